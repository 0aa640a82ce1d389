"""Reports every lasting change of a balance's load (docs/auditing/detector.md).

A *level* is a stretch of steady readings, and the *base* is the last accepted level. A *stroke* is
one action of the pipette. A tip that is *dipped* in the water shifts the reading briefly.
"""

from gravifw.run.levels import BRIEF_MS, SURE_MS, Level, LevelFinder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.run.levels import Sample

SOON_MS = 8000  # a change this soon after the previous one may be part of the same stroke
DIP_MG = 25  # water's surface tension around a tip of 1 mm
LIFT_MG = 250  # no vessel is lighter

_LONGEST_MS = 20000  # no delivery takes longer to arrive and settle
_LONGEST_SILENT_MS = 60000  # the same, for a balance that is silent while its load moves
_SILENCE_MS = 3000
_QUIET_MS = 5000  # a rest that lasts this long after the creep is measured without the creep
_UNMARKED_MS = 1200  # least time for a level not flagged stable; a ramp may repeat a value for 1 s
_MISSED = 4  # a rise of this many volumes is an object, not deliveries that ran together
_STILL = 200  # a reading has nearly settled if it moves by under 1/200 of its rise
_PRESS_MG = 5000
_EVAPORATION_UG_S = 20  # the most that an open vessel loses

# Reasons to doubt a change, as shown and recorded.
TOO_SLOW = "too slow for a delivery"
UNSETTLED = "no clear level to weigh by"
IN_PARTS = "may be two strokes, or one with a pause"
NO_PAUSE = "drawn and put back with no pause to weigh"


class Change:
    """A step from one level to the next. A touch that leaves the load as it was has size zero."""

    def __init__(self, before: "Sample", after: "Sample", doubt: "str | None" = None) -> None:
        self.before, self.after, self.doubt = before, after, doubt
        self.soon = False  # the level before lasted less than SOON_MS
        self.below = self.above = 0  # how far the reading overshot both levels on the way
        self.to_zero = self.tared = False  # copied from the level after

    @property
    def size(self) -> int:
        return self.after[0] - self.before[0]


class StepDetector:
    """Picks the levels to weigh by, and appends each step between two of them to `changes`.

    A level that has held for SURE_MS is accepted at once. A briefer level may be a dipped tip, so
    it is accepted only when the next step also looks like pipetting.
    """

    def __init__(self, milligram: int, from_vessel: bool) -> None:
        self.changes: list[Change] = []
        self.base: Level | None = None  # the last accepted level
        self.quiet: tuple[Sample, Sample] | None = None  # the longest rest; the caller clears it
        self.finder = LevelFinder()
        self.milligram, self.from_vessel = milligram, from_vessel
        self.expected = 0  # the mass of one delivery
        self._sure_ms = SURE_MS
        self._rest_ms = 0  # the length of the rest that `quiet` is from
        self._brief: Level | None = None  # one stroke from the base, not yet accepted
        self._passing: Level | None = None  # the last level that was too short to count
        self._pause: Level | None = None  # a brief level, part of a stroke above the base
        self._top: Level | None = None  # the last level, if it lies above the base
        self._peak: Level | None = None  # the last nearly settled reading above the base
        self._latest = 0  # the last reading
        self._placed: Level | None = None
        self._range: tuple[int, int] | None = None  # lowest and highest since the base or `_brief`
        self._dipped = False
        self._silent_ms = -1  # when the balance last resumed after a silence

    def expect(self, mass: int, resolution: int) -> None:
        self.expected = mass
        self.finder.scale(mass, resolution, self.evaporation(1000), _PRESS_MG * self.milligram)

    def evaporation(self, duration_ms: int) -> int:
        """Return the most that an open vessel loses in this time."""
        return _EVAPORATION_UG_S * self.milligram * duration_ms // 1000000

    @property
    def lift(self) -> int:
        """The fall beyond which the vessel must have been lifted or emptied."""
        return max(2 * self.expected, LIFT_MG * self.milligram)

    @property
    def rested_ms(self) -> int:
        """How long the reading has stayed at the base; 0 while it is elsewhere."""
        base = self.base
        return base.ended_ms - base.began_ms if base and base is self.finder.level else 0

    def feed(self, mass: int, mark: "bool | None", at_ms: int) -> None:
        last = self.finder.level
        if last and at_ms - last.ended_ms > _SILENCE_MS:
            self._silent_ms = at_ms
        level = self.finder.feed(mass, mark, at_ms)
        if last and last is not level:
            if last is not self._placed:
                self._place(last, False)
            if level.tared and not self.from_vessel:
                self._tare(last, level)
        self._mind_a_lift(mass, at_ms)
        low, high = self._range or (mass, mass)
        self._range = None if level is self.base else (min(low, mass), max(high, mass))
        if level is not self._placed and level.steady and level.held_ms >= self._sure_ms:
            self._place(level, True)
        if level.settled and len(level.notes) == 2:
            start, end = level.settled, level.before_the_tip()
            if end[1] - start[1] > (self._rest_ms if self.quiet else 0):
                self._rest_ms = end[1] - start[1]
                if level.rested and end[1] - level.rested[1] >= _QUIET_MS:
                    start = level.rested
                self.quiet = start, end

    def feed_printed(self, mass: int, at_ms: int) -> None:
        """Take a reading sent by the print key, which counts as a level at once."""
        base, level = self.base, Level((mass, at_ms), SURE_MS)
        if base and abs(mass - base.mass) <= self.finder.band:
            base.mass, base.at_ms, base.ended_ms = mass, at_ms, at_ms
        else:
            level.began_ms = base.ended_ms if base else at_ms
            level.at_zero = level.tared = abs(mass) <= self.finder.band
            level.marked = True
            self._step_to(level)
            level.began_ms, level.rival_ms = at_ms, 0
        self.finder.level = self.base

    def finish(self) -> None:
        """Accept the pending levels, because the signal has ended."""
        level = self.finder.level
        if level and level is not self._placed:
            self._place(level, False)
        if self._brief:
            self._step_to(self._brief)
        if self._top:
            self._step_to(self._top)

    def _mind_a_lift(self, mass: int, at_ms: int) -> None:
        """When the vessel is lifted, first report a last stroke that had not settled."""
        base, change, self._latest = self.base, abs(mass - self._latest), mass
        if base is None or self.from_vessel:
            return
        if base.mass - mass > self.lift:
            for level in (self._top, self._peak):
                if level and self.base and self._is_above(level.mass, self.base):
                    self._step_to(level)
        elif self._is_above(mass, base) and _STILL * change <= mass - base.mass:
            self._peak = Level((mass, at_ms), 0)

    def _is_above(self, mass: int, level: Level) -> bool:
        """Whether `mass` is above `level` by enough for a stroke: 4 % of the set volume."""
        return 25 * (mass - level.mass) > self.expected

    def _is_stair(self, lower: Level, upper: Level) -> bool:
        """Whether the rise between two levels is more than a blow-out or a tip could cause."""
        return (
            self._is_above(upper.mass, lower) and upper.mass - lower.mass > DIP_MG * self.milligram
        )

    def _tare(self, last: Level, zero: Level) -> None:
        """Handle a tare. It hides the level before it, so accept that level however brief."""
        top = self._top
        if self.base and top and top is not last and self._is_stair(self.base, top):
            self._step_to(top)
        if self.base and abs(last.mass - self.base.mass) > self.finder.band:
            self._step_to(last)
        zero.held_ms, self._placed, self._passing = SURE_MS, zero, None
        self._step_to(zero)

    def _place(self, level: Level, sure: bool) -> None:
        self._placed = level
        if not level.steady or 4 * level.held_ms < BRIEF_MS:
            return
        passing, self._passing = self._passing, None
        base, top = self.base, self._top
        # A level between two rises ends one stroke and starts the next, however brief it is.
        held = top and (top.marked or top.held_ms >= _UNMARKED_MS)
        if base and top and held and self._is_stair(base, top) and self._is_stair(top, level):
            self._step_to(top)
            passing = None
        above = self.base and self._is_above(level.mass, self.base)
        self._top = level if above and not self.from_vessel else None
        if passing and self._near(passing, level):
            level = self._better(passing, level, sure)
        elif passing and not self.from_vessel and self._follows(passing, level):
            self._take_up(passing)
        base, brief = self.base, self._brief
        if brief and self._near(brief, level):
            self._brief = self._better(brief, level, sure)
            self._top = self._top and self._brief
            if sure:
                self._step_to(level)
        elif (
            level.held_ms >= BRIEF_MS
            or (base and not brief and self._near(base, level))
            or (base and self._follows(brief or base, level))
        ):
            self._confirm_by(level)
            self._arrive(level, sure)
        else:
            self._passing = level

    def _take_up(self, level: Level) -> None:
        """Make `level` the base when quick deliveries start, or go on after a missed level."""
        last = self._brief or self.base
        if last is None or self.expected < level.mass - last.mass < _MISSED * self.expected:
            self._confirm_by(level)
            self._step_to(level)

    def _confirm_by(self, level: Level) -> None:
        """Accept the pending brief level, if the step from it to `level` fits a stroke too."""
        base, brief, since = self.base, self._brief, self._range
        if base and brief:
            step = level.mass - brief.mass
            if self.from_vessel and brief.mass > base.mass:
                step = -step
            in_rhythm = brief.held_ms >= BRIEF_MS or step < _MISSED * self.expected
            if in_rhythm and 4 * step >= 3 * self.expected:
                self._range = None
                self._step_to(brief)
                self._range = since

    def _arrive(self, level: Level, sure: bool) -> None:
        base = self.base
        if base is None:
            self._step_to(level)
            return
        step, expected = level.mass - base.mass, self.expected
        if self._near(base, level) and (sure or not self._is_stair(base, level)):
            self._return_to(base, level, sure)
        elif sure or self._was_lifted(base) or step > expected * 5 // 4 + DIP_MG * self.milligram:
            self._step_to(level)
        elif self._fits(step):
            self._brief, self._range = level, None
        elif step > 0:
            self._pause = level

    def _return_to(self, base: Level, level: Level, sure: bool) -> None:
        """Handle a level near the base: the reading has settled with no whole delivery between."""
        same = abs(level.mass - base.mass) <= self.finder.band
        lost = self.evaporation(level.at_ms - base.at_ms)
        lowest, highest = self._range or (level.mass, level.mass)
        touched = 0 < base.mass - level.mass <= lost < max(highest - base.mass, level.mass - lowest)
        least = self.expected * 3 // 4 + DIP_MG * self.milligram
        if self.from_vessel:
            least = min(self.expected * 3 // 4, self.expected // 25 + DIP_MG * self.milligram)
        # A draw only lowers the reading, whereas a knock swings it both ways.
        drawn = min(base.mass, level.mass) - lowest >= max(least, 2 * (highest - base.mass))
        if drawn and level.held_ms >= BRIEF_MS and not self._was_lifted(base):
            before, after = (lowest, base.ended_ms), (level.mass, level.at_ms)
            self.changes.append(Change(before, after, NO_PAUSE))
            self._step_from(level)
        elif not same and (sure or (touched and level.held_ms >= BRIEF_MS)):
            self._step_to(level)
            if base.ended_ms - base.began_ms < SOON_MS and self._apart(base, level):
                # The new level must outlast the old to be clear.
                level.rival_ms = base.held_ms * 2 // 3
        else:
            if same and level.held_ms >= BRIEF_MS:
                self._step_to(level)
            self.base = self._better(base, level, sure)

    def _near(self, one: Level, other: Level) -> bool:
        return 4 * abs(one.mass - other.mass) < self.expected

    def _apart(self, one: Level, other: Level) -> bool:
        """Whether two levels differ by enough to matter to the result."""
        least = max(self.expected // 250, 8 * self.finder.resolution, self.evaporation(2000))
        return abs(one.mass - other.mass) > least

    def _fits(self, step: int) -> bool:
        size = abs(step) if self.from_vessel else step
        return 4 * abs(size - self.expected) <= self.expected

    def _follows(self, one: Level, other: Level) -> bool:
        """Whether two levels are one stroke apart, at a volume too large for a dipped tip."""
        return self.expected > 3 * DIP_MG * self.milligram and self._fits(other.mass - one.mass)

    def _unclear(self, level: Level) -> bool:
        """Whether a level is too short to trust: it may be a dipped tip or part of a ramp."""
        if level.held_ms < BRIEF_MS and (self._dipped or self.from_vessel):
            return True
        short = level.held_ms < _UNMARKED_MS and not level.marked
        return short or 3 * level.rival_ms > 2 * level.held_ms

    def _better(self, old: Level, new: Level, sure: bool) -> Level:
        """Of two levels with no delivery between, pick the longer: the other is a dipped tip."""
        agree, apart = abs(new.mass - old.mass) <= self.finder.band, self._apart(old, new)
        if agree:  # one level, split by a knock or a damaged line
            new.began_ms = old.began_ms
        else:  # the operator dips slowly, so wait twice as long as a dip from now on
            self._sure_ms = max(self._sure_ms, 2 * min(old.held_ms, new.held_ms, SURE_MS))
        self._dipped = self._dipped or apart
        if sure:
            return new
        if agree:
            kept = new if new.held_ms >= BRIEF_MS else old
            kept.held_ms, kept.rival_ms = old.held_ms + new.held_ms, max(old.rival_ms, new.rival_ms)
        else:
            kept, rival = (new, old) if new.held_ms > old.held_ms else (old, new)
            kept.rival_ms = max(kept.rival_ms, rival.held_ms if apart else 0)
        kept.ended_ms = new.ended_ms
        return kept

    def _was_lifted(self, base: Level) -> bool:
        return self._range is not None and base.mass - self._range[0] > self.lift

    def _step_to(self, level: Level) -> None:
        base = self.base
        if base:
            after = level.mass, level.at_ms
            change = Change(base.before_the_tip(), after, self._doubt(base, level))
            change.soon = base.ended_ms - base.began_ms < SOON_MS
            change.to_zero, change.tared = level.at_zero, level.tared
            if self._range:
                change.below = min(base.mass, level.mass) - self._range[0]
                change.above = self._range[1] - max(base.mass, level.mass)
            self.changes.append(change)
        self._step_from(level)

    def _step_from(self, level: Level) -> None:
        self.base = level
        self._brief = self._pause = self._peak = self._range = None
        if self._top and self._top.began_ms <= level.ended_ms:
            self._top = None

    def _doubt(self, before: Level, after: Level) -> "str | None":
        silent, pause = self._silent_ms > before.ended_ms, self._pause
        if after.began_ms - before.ended_ms > (_LONGEST_SILENT_MS if silent else _LONGEST_MS):
            return TOO_SLOW
        if self._unclear(before) or self._unclear(after):
            return UNSETTLED
        if pause and 4 * (after.mass - pause.mass) > self.expected:
            paused_ms = pause.ended_ms - pause.began_ms
            return IN_PARTS if 3 * paused_ms > 2 * min(before.held_ms, after.held_ms) else None
        return None
