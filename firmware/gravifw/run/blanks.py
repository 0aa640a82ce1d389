"""A pipette's evaporation blanks: whole cycles with no delivery, or plain waits."""

from gravicore.decimals import to_scaled
from gravicore.plan import SMALL_UL
from gravifw.run.handsfree import Watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Cycle
    from gravifw.run.detector import StepDetector
    from gravifw.run.levels import Level, Sample
    from gravifw.run.steps import Run
    from gravifw.run.watcher import Watcher

    Span = tuple[Sample, Sample]

_WAIT_MS = 10000
_SHORTEST_CYCLE_MS = 4000  # an earlier OK was meant for the previous blank
_PATIENCE = 3  # plain waits to let pass before they replace whole cycles
_PACE_MS = 2000
_PACES = 2  # fast intervals in a row that begin a cycle, and calm ones that end it
_DIGITS = 3  # balance digits by which a calm interval's loss may exceed the least


class BlankFinder:
    """Finds blanks in the signal, from the rate of evaporation.

    Opening the trap may not move the reading off its level, but the vessel then loses water faster.
    So the loss in each 2 s interval (a "pace") is compared with the least loss seen.
    """

    def __init__(self, detector: "StepDetector") -> None:
        self.start: Sample | None = None  # a calm reading where the next cycle starts
        self.cycle_end: Sample | None = None
        self.waits: list[Span] = []  # undisturbed spans since the load last moved
        self.wait_start: Sample | None = None
        self._detector = detector
        self._level: Level | None = None
        self._paced: Sample | None = None
        self._least: int | None = None
        self._calm = self._fast = 0  # intervals in a row
        self._stirred = False

    def begin_anew(self, start: "Sample | None" = None) -> None:
        self.start, self.cycle_end, self._stirred = start, None, False
        self.waits, self.wait_start, self._calm, self._fast = [], None, 0, 0

    def follow(self, settled: bool) -> None:
        """Call after each reading. `settled`: it is on a level, and no change awaits judging."""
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
            if now[1] - start[1] >= _WAIT_MS:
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


class Blank(Watch):
    """A whole cycle with no delivery, or else an undisturbed wait."""

    def __init__(self, count: str, volume_ml: str) -> None:
        self._small = to_scaled(volume_ml, 6) <= SMALL_UL * 1000
        prompt = "Blank: add nothing, leave the vessel"
        super().__init__(
            "blank", "Blank: open, close, add no water" if self._small else prompt, count
        )

    def keys(self, run: "Run", watcher: "Watcher") -> "tuple[str, str]":
        blanks = watcher.blanks if isinstance(watcher.blanks, BlankFinder) else None
        start = watcher.accountant.mark if watcher.printing else blanks and blanks.wait_start
        left_ms = _WAIT_MS - (run.panel.clock.now_ms() - start[1] if start else 0)
        if watcher.printing and left_ms <= 0:
            return "", "PRINT key"
        if self._small and not watcher.printing:
            return ("done", "") if blanks and blanks.start else ("", "Wait")
        return "", "%d s" % max(0, (left_ms + 999) // 1000)

    def look(self, run: "Run", watcher: "Watcher", ok: bool) -> "Cycle | None":
        if not isinstance(watcher.blanks, BlankFinder):
            watcher.blanks = BlankFinder(watcher.detector)
        blanks, findings = watcher.blanks, watcher.accountant.findings
        if findings and findings[0].kind == "touch" and watcher.accountant.is_nothing(findings[0]):
            touch = findings.pop(0)
            blanks.begin_anew()
            return self._blank(watcher, touch.before, touch.after, False)
        if findings:
            blanks.begin_anew()
            return watcher.observe(self)
        if watcher.printing:
            start, end = watcher.accountant.mark, watcher.printed
            if start and end and end[1] - start[1] >= _WAIT_MS:
                return self._blank(watcher, start, end, not (self._small and run.view.attended))
        else:
            return self._found(run, watcher, blanks, ok and self._small)
        return None

    def _found(
        self, run: "Run", watcher: "Watcher", blanks: BlankFinder, ok: bool
    ) -> "Cycle | None":
        start, level = blanks.start, watcher.detector.base
        if ok and start and level and level.at_ms - start[1] >= _SHORTEST_CYCLE_MS:
            blanks.cycle_end = level.mass, level.at_ms  # OK ends the cycle
        if start and blanks.cycle_end:  # a cycle that the detector did not report as a touch
            end = blanks.cycle_end
            blanks.begin_anew(end)
            return self._blank(watcher, start, end, False)
        taken = [each for each in run.log.accepted if each["kind"] == "blank"]
        needed = run.log.setup["method"]["blanks"] - len(taken)
        if not self._small or any("still" in each for each in taken):
            needed = 1
        elif taken or run.view.attended:
            needed = _PATIENCE
        if len(blanks.waits) < needed:
            return None
        start, end = blanks.waits.pop(0)
        blanks.start = end
        return self._blank(watcher, start, end, True)

    def _blank(self, watcher: "Watcher", start: "Sample", end: "Sample", still: bool) -> "Cycle":
        watcher.accountant.pass_blank(start, end)
        blank = watcher.cycle("blank", start, end)
        if still:
            blank["still"] = True
        return blank
