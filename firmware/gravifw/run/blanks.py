"""Finds evaporation blanks in the readings: whole cycles with no delivery, or plain waits."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.run.detector import StepDetector
    from gravifw.run.levels import Level, Sample

    Span = tuple[Sample, Sample]

WAIT_MS = 10000
_PACE_MS = 2000
_PACES = 2  # so many in a row, faster or as slow as at rest, begin or end a cycle
_DIGITS = 3  # by which a pace's loss may differ from that at rest


class BlankFinder:
    """Opening a trap may not move the reading off its level, but the vessel then loses faster.

    So the loss over each two seconds is held against the least that has been seen.
    """

    def __init__(self, detector: "StepDetector") -> None:
        self.start: Sample | None = None  # of the next cycle: the load has rested there
        self.cycle_end: Sample | None = None
        self.waits: list[Span] = []  # undisturbed, since the load last moved
        self.wait_start: Sample | None = None
        self._detector = detector
        self._level: Level | None = None
        self._paced: Sample | None = None
        self._least: int | None = None
        self._calm = self._fast = 0  # paces in a row
        self._stirred = False

    def begin_anew(self, start: "Sample | None" = None) -> None:
        self.start, self.cycle_end, self._stirred = start, None, False
        self.waits, self.wait_start, self._calm, self._fast = [], None, 0, 0

    def follow(self, settled: bool) -> None:
        """`settled`: the reading is on a level that is accounted for."""
        finder = self._detector.finder
        level = finder.level
        if level is not self._level:
            self._level, self._paced, self.wait_start, self._calm = level, None, None, 0
        if not (level and settled):
            return
        now = level.mass, level.at_ms
        paced = self._paced = self._paced or now
        if now[1] - paced[1] >= _PACE_MS:
            loss = abs(paced[0] - now[0]) * _PACE_MS // (now[1] - paced[1])
            self._least = loss if self._least is None else min(self._least, loss)
            slack = max(_DIGITS * finder.resolution, finder.scatter // 2, self._least)
            self._pace(loss <= self._least + slack, now)
        if level.rested and not self._stirred:
            start = self.wait_start = self.wait_start or now
            if now[1] - start[1] >= WAIT_MS:
                self.waits.append((start, now))
                self.wait_start = now

    def _pace(self, calm: bool, now: "Sample") -> None:
        self._paced = now
        self._calm, self._fast = (self._calm + 1, 0) if calm else (0, self._fast + 1)
        if self._fast >= _PACES and self.start:
            self._stirred, self.waits, self.wait_start = True, [], None
        elif self._calm >= _PACES and self._stirred:
            self.cycle_end = now
        elif calm and not self.start:
            self.start = now
