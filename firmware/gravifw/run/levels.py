"""Finds levels: stretches where a balance's readings hold still. Masses share one integer unit."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Sample = tuple[int, int]  # mass, at_ms

BRIEF_MS = 1800  # a dipped tip holds the reading off its level for up to 1.5 s
SURE_MS = 4000
_CREEP_MS = 8000  # a balance creeps for this long after a step, while it says "stable"
_WINDOW_MS = 2000
_KEEP_EVERY_MS = 190
_NOISE_EVERY_MS = 390  # successive readings are often one measurement, sent twice
_NOISE_MEMORY = 16
_ZERO_DIGITS = 6  # the first reading after a tare is within this many digits of zero


def _median(window: "list[Sample]") -> "Sample":
    """Return the median mass and the middle time, which belong together on a steady drift."""
    return sorted(window)[len(window) // 2][0], window[(len(window) - 1) // 2][1]


class Level:
    """Readings that agree, apart from drift. `mass` and `at_ms` describe the last two seconds."""

    def __init__(self, sample: "Sample", held_ms: int) -> None:
        self.mass, self.at_ms = sample
        self.began_ms = self.ended_ms = sample[1]
        self.held_ms = held_ms  # time flagged as moving counts for less
        self.rival_ms = 0  # how long the reading held at a competing mass close by
        self.steady = True
        self.marked = False  # the balance has flagged it as stable
        self.at_zero = False
        self.tared = False  # it reached zero in one jump, unlike a lifted vessel
        self.rested: Sample | None = None  # the reading once the creep was over
        self.settled: Sample | None = None  # the reading once it had held for SURE_MS
        self.notes: list[Sample] = []  # the readings at the ends of the last two windows

    def before_the_tip(self) -> "Sample":
        """Return a reading from before the last seconds, in which a tip may have dipped."""
        return self.notes[0] if len(self.notes) == 2 else (self.mass, self.at_ms)


class LevelFinder:
    """Splits readings into levels. `band` is how far the readings of one level may scatter."""

    def __init__(self) -> None:
        self.level: Level | None = None
        self.resolution = self._firmest = self._narrowest = self._widest = 0
        self._window: list[Sample] = []
        self._interval_ms = BRIEF_MS
        self._ever_stable = False
        self._noise = self._change = self._note_due_ms = 0
        self._probed: Sample | None = None

    def scale(self, expected: int, resolution: int, loss_per_s: int, firmest: int) -> None:
        """Set the band's limits. `firmest` is the most that a hand presses on the vessel."""
        self.resolution, self._firmest = resolution, firmest
        self._widest = max(2 * resolution, expected // 50)
        self._narrowest = min(max(8 * resolution, expected // 2000, loss_per_s), self._widest)

    @property
    def scatter(self) -> int:
        """Six standard deviations of the noise.

        The mean turn that `_probe_noise` measures is 0.6 of one deviation, hence the factor 10.
        """
        return 10 * self._noise // _NOISE_MEMORY

    @property
    def band(self) -> int:
        return min(max(self.scatter, self._narrowest), self._widest)

    def feed(self, mass: int, mark: "bool | None", at_ms: int) -> Level:
        """Return the level that a reading continues or starts. `mark` is its stable flag."""
        self._probe_noise(mass, at_ms)
        self._ever_stable = self._ever_stable or mark is not False
        level, window = self.level, self._window
        if level:
            gap_ms = at_ms - level.ended_ms
            self._interval_ms = min(self._interval_ms, gap_ms)
            lately, then_ms = _median(window[-3:])
            # A level may drift by one band a second, which matters if readings are far apart.
            if abs(mass - lately) * 1000 <= self.band * min(max(at_ms - then_ms, 1000), 4000):
                level.ended_ms, level.marked = at_ms, level.marked or bool(mark)
                if self._ever_stable:
                    level.held_ms += gap_ms * 3 // 5 if mark is False else gap_ms
                if at_ms - window[-1][1] >= _KEEP_EVERY_MS:
                    self._keep(level, (mass, at_ms))
                return level
        # If readings are far apart, one that is flagged as stable counts for a whole interval.
        self.level = new = Level((mass, at_ms), self._interval_ms if mark and level else 0)
        new.marked, new.at_zero, self._window = bool(mark), abs(mass) <= self.band, [(mass, at_ms)]
        if level and abs(mass) <= _ZERO_DIGITS * self.resolution:
            # Letting go of a tared vessel also returns to zero, but not from a steady level.
            rested = level.steady and 4 * level.held_ms >= BRIEF_MS
            new.tared = abs(level.mass) > (4 * self.band if rested else self._firmest)
        return new

    def _keep(self, level: Level, sample: "Sample") -> None:
        window = self._window
        window.append(sample)
        while len(window) > 3 and sample[1] - window[0][1] > _WINDOW_MS:
            window.pop(0)
        level.mass, level.at_ms = _median(window)
        span_ms = max(sample[1] - window[0][1], _WINDOW_MS)
        if level.held_ms >= SURE_MS and level.at_ms >= self._note_due_ms:
            level.notes = level.notes[-1:] + [(level.mass, level.at_ms)]
            level.settled = level.settled or level.notes[0]
            self._note_due_ms = level.at_ms + _WINDOW_MS
        if not level.rested and level.at_ms - level.began_ms >= _CREEP_MS:
            level.rested = level.mass, level.at_ms
        drift = abs(sample[0] - window[0][0])
        level.steady = bool(level.rested) or drift * 1000 <= self.band * span_ms

    def _probe_noise(self, mass: int, at_ms: int) -> None:
        """Estimate the noise from how far the reading turns back between samples.

        Ramps, creep and evaporation go one way only, so they add nothing.
        """
        probed = self._probed or (mass, at_ms - _NOISE_EVERY_MS)
        if at_ms - probed[1] < _NOISE_EVERY_MS:
            return
        change, last = mass - probed[0], self._change
        self._probed, self._change = (mass, at_ms), change
        turns = change * last < 0 and max(abs(change), abs(last)) <= 2 * self._widest
        turn = min(abs(change), abs(last), self.band) if turns else 0
        self._noise += turn - self._noise // _NOISE_MEMORY
