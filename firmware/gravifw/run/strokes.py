"""Classifies each change on the pan, so that all of the water is accounted for.

A change that is neither a delivery nor harmless becomes a finding with a doubt, which a person must
answer (docs/auditing/detector.md).
"""

from gravicore.plan import SMALL_UL
from gravifw.run.detector import DIP_MG, LIFT_MG, NO_PAUSE, SOON_MS, Change

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal

    from gravifw.run.detector import StepDetector
    from gravifw.run.levels import Sample

    # "rest" is the remainder of the last delivery. The others are kinds of observation.
    Found = Literal["delivery", "rest", "change", "touch", "reset"]

# Shares of the set volume, in per cent.
_TINY_PCT = 1  # a smaller change is a draught, or the tail of a stroke
_LEAST_PCT = 4  # a smaller rise cannot be told from a blow-out
_WHOLE_PCT = 3  # two parts that add up to the set volume this closely are one stroke
_USUAL_PCT = 10
_MOST_PCT = 195

_HEAVY_MG = 2000  # a larger rise could be the vessel coming back
_TAIL_MS = 30000  # after this long, a tiny change is unrelated to the previous stroke
_CYCLE_MS = 60000  # a longer pause is no part of a delivery's cycle

# The doubts, as shown and recorded.
REST = "may be the rest of the stroke before"
SMALL = "may be a drop, or a resting tip"
OBJECT = "may be an object, or several strokes"
FELL = "mass was lost, or a tip was lifted"
LIFTED = "the vessel was off the pan"
NOT_DRAWN = "not drawn from the vessel"
CREPT = "crept up with no stroke"
UNWATCHED = "came while the pan was not watched"


class Finding:
    def __init__(
        self, kind: "Found", before: "Sample", after: "Sample", doubt: "str | None"
    ) -> None:
        self.kind, self.before, self.after, self.doubt = kind, before, after, doubt


class Accountant:
    """Turns a detector's changes into `findings`.

    A rise of the set volume is a delivery at once. Any other change is held for SOON_MS, since the
    next change may show that it was a tip in the water.
    """

    def __init__(self, detector: "StepDetector") -> None:
        self.findings: list[Finding] = []
        self.mark: Sample | None = None  # the pan is accounted for up to this reading
        self.held: Change | None = None
        self.awaits_blank = False  # if so, even the faintest touch is reported
        self._detector = detector
        self._stroke = 0  # the mass of the last delivery, or 0 if anything came after it
        self._pull = 0  # how far that delivery's tip lowered the reading beforehand
        self._left: Change | None = None  # the change in which the vessel may have left the pan
        self._drawn = 0
        self._whole_seen = False  # whether any stroke so far had the set volume
        self._half: Sample | None = None  # the end of a stroke that may be the second half of one

    @property
    def is_small(self) -> bool:
        """Whether the set volume is so small that an open evaporation trap matters."""
        return self._detector.expected <= SMALL_UL * self._detector.milligram

    def is_usual(self, mass: int, usual: int = 0) -> bool:
        usual = usual or self._detector.expected
        return 100 * abs(mass - usual) <= _USUAL_PCT * usual

    def new_volume(self) -> None:
        self._stroke, self._whole_seen, self._half = 0, False, None

    def begin(self, first: "Sample", recorded: "Sample | None") -> None:
        """Start at the first level. `recorded` is the last reading of a resumed test."""
        self.mark = recorded or first
        self._account_up_to(first, UNWATCHED)
        self.mark = first

    def pass_blank(self, start: "Sample", end: "Sample") -> None:
        if self.mark and start[1] > self.mark[1]:
            self._account_up_to(start, CREPT)
        self.mark, self._stroke = end, 0

    def follow(self, ended: bool) -> None:
        """Call after each reading. `ended`: no further reading could explain a held change."""
        changes = self._detector.changes
        while changes:
            self._take(changes.pop(0))
        if ended or self._detector.rested_ms >= SOON_MS:
            self._release()
        base = self._detector.base
        if ended and base:
            self._account_up_to((base.mass, base.at_ms), CREPT)

    def _share(self, pct: int) -> int:
        return self._detector.expected * pct // 100

    def _is_slight(self, size: int) -> bool:
        """Whether a change is no larger than a blow-out, or the pull of a tip."""
        pull = min(DIP_MG * self._detector.milligram, self._share(25))
        return abs(size) <= max(self._share(_LEAST_PCT), pull)

    def is_nothing(self, change: "Change | Finding") -> bool:
        """Whether evaporation and noise explain a change."""
        detector, before, after = self._detector, change.before, change.after
        lost = detector.evaporation(after[1] - before[1])
        return -lost - detector.finder.band <= after[0] - before[0] <= detector.finder.band

    def _completes(self, first: int, second: int, within_pct: int) -> bool:
        """Whether two changes make a better stroke together than either does alone."""
        expected = self._detector.expected
        off = abs(first + second - expected)
        alone = min(abs(first - expected), abs(second - expected))
        return off < alone and off <= self._share(within_pct)

    def _take(self, change: Change) -> None:
        held = self.held
        if held and change.soon and self._is_one_stroke(held, change):
            # The level between the two changes is not used, so a doubt about it is dropped.
            change.doubt = change.doubt if self._is_slight(change.size) else held.doubt
            change.before, change.soon = held.before, held.soon
            change.above = max(change.above, held.above, held.size - max(change.size, 0))
            change.below = max(change.below, held.below, min(change.size, 0) - held.size)
            self.held = None
        self._release()
        if change.doubt == NO_PAUSE:
            self._report("change", change, NO_PAUSE)
        elif not (self._took_vessel(change) or self._took_draw(change) or self._took_part(change)):
            self.held = change
            if self.is_usual(change.size) or self.is_nothing(change):
                self._release()

    def _is_one_stroke(self, held: Change, change: Change) -> bool:
        """Whether two changes are one, because a tip or a hand caused the level between them."""
        first, second = held.size, change.size
        if change.tared or min(second, -change.below) < -first - self._detector.lift:
            return False  # the balance was tared, or the vessel lifted
        if second < 0:  # a rise that falls again was not water
            drawn = self._detector.from_vessel and not self._is_slight(second)
            return first > 0 and (first + second > self._share(50) or not drawn)
        if self.is_rest(held):
            return self._is_slight(second) and self._is_slight(first + second)
        if self._detector.from_vessel and first < -self._share(_LEAST_PCT):
            return False  # it may be a small draw
        if abs(first) < self._share(_TINY_PCT) or abs(first + second) < self._share(_TINY_PCT):
            return abs(first) <= max(DIP_MG * self._detector.milligram, self._share(_LEAST_PCT))
        if first < 0:
            return self._completes(first, second, _USUAL_PCT)
        if first < second:  # the tip may have pressed on the vessel before the water came
            return self._is_slight(first) and self._completes(first, second, _WHOLE_PCT)
        return self._is_late_part(first, held.below, second)

    def _is_late_part(self, stroke: int, pull: int, rise: int) -> bool:
        """Whether a rise is a blow-out, or the release of a tip that pulled before the stroke."""
        explained = rise <= max(self._share(_LEAST_PCT), 2 * pull) and self._is_slight(rise)
        return explained and self._completes(stroke, rise, _WHOLE_PCT)

    def _took_vessel(self, change: Change) -> bool:
        """Handle a tare, or the vessel leaving or returning. False if the change is neither."""
        detector, size, left = self._detector, change.size, self._left
        # Returning water that was drawn from a tared vessel also brings the reading to zero.
        returned = self._drawn and self.is_usual(size, self._drawn)
        zeroed = (change.tared and not returned) or (change.to_zero and size < -self._share(25))
        # If the pan is known to be bare, a heavy load that is not a stroke must be the vessel.
        bare = left and left.to_zero and not left.tared and not self.is_usual(size)
        if zeroed or size < -detector.lift:
            going = left if left and not (left.tared or change.tared) else change
            self._left, self._drawn = going if size < 0 else None, 0
            detector.quiet = detector.quiet if size < 0 else None
            self._report("reset", change)
        elif left and size > max(LIFT_MG * detector.milligram, 0 if bare else self._share(300)):
            self._left = detector.quiet = None  # a bare pan shows no evaporation
            gain = change.after[0] - left.before[0]
            self._report("reset", change)
            if gain > self._share(_TINY_PCT):  # the water was delivered off the pan
                self._report("change", Change(left.before, change.after), LIFTED)
        elif change.below > detector.lift:  # it left and came back with no level between
            gained = size > self._share(_TINY_PCT)
            self._report("change" if gained else "reset", change, LIFTED if gained else None)
        else:
            return False
        return True

    def _took_draw(self, change: Change) -> bool:
        """Handle water drawn from the vessel, or the tip then leaving it. False otherwise."""
        size, drawn = change.size, self._drawn
        if self._is_slight(size):
            tiny = abs(size) < self._share(_TINY_PCT)
            if not (drawn and (tiny or size < 0 or self._completes(drawn, -size, _USUAL_PCT))):
                return False
        elif size > 0 or not self._detector.from_vessel:
            return False
        elif drawn > self._share(50):  # the previous draw was never delivered
            self._report("touch", Change(self.mark or change.before, change.before))
            self._drawn = 0
        self._drawn -= size
        self._stroke = 0
        return True

    def is_rest(self, change: Change) -> bool:
        """Whether a change is clearly part of the last delivery, such as a late blow-out."""
        size, stroke = change.size, self._stroke
        if not (stroke and change.soon and self._is_slight(size)):
            return False
        return size < self._share(_TINY_PCT) or self._is_late_part(stroke, self._pull, size)

    def _took_part(self, change: Change) -> bool:
        """Doubt a change that completes the last stroke but is too late or large to be added."""
        size, stroke = change.size, self._stroke
        if not stroke or self.is_rest(change) or self._is_tiny(change):
            return False
        if not self._completes(stroke, size, _USUAL_PCT):
            return False
        if not self._whole_seen and self.is_usual(size, stroke):
            self._half = change.after  # the pipette may always give half
            return False
        self._report("change", change, REST if size > 0 else FELL)
        return True

    def _is_tiny(self, change: Change) -> bool:
        return self.is_nothing(change) or abs(change.size) < self._share(_TINY_PCT)

    def _is_touch(self, change: Change) -> bool:
        band = self._detector.finder.band
        least = min(self._share(2), self._detector.milligram)
        least = band if self.awaits_blank else max(2 * band, least)
        return max(change.above, change.below) > least

    def _release(self) -> None:
        """Classify and report the held change, now that nothing more belongs to it."""
        change, self.held = self.held, None
        if change is None:
            return
        size = change.size
        if self.is_nothing(change) and self._is_touch(change):
            self._report("touch", change)
        elif self.is_rest(change) and abs(size) > self._detector.finder.band:
            self._report("rest", change)
        elif self._is_tiny(change):
            recent = self.mark and change.after[1] - self.mark[1] < _TAIL_MS
            if self._is_touch(change):
                self._report("touch", change)
            elif self._stroke and recent and not self.is_nothing(change):
                self._report("rest", change)
        elif self._detector.from_vessel and size < -self._share(_LEAST_PCT):
            self._drawn, self._stroke = self._drawn - size, 0  # probably a small draw
        elif size < self._share(_LEAST_PCT):
            self._report("change", change, SMALL if size > 0 else FELL)
        elif size > self._share(_MOST_PCT):
            self._report("change", change, OBJECT)
        else:
            self._deliver(change)

    def _deliver(self, change: Change) -> None:
        detector, size, doubt, left = self._detector, change.size, change.doubt, self._left
        if self.is_usual(size):
            if self._half and self._half == self.mark:  # the last two may be halves after all
                self.findings.append(Finding("rest", self._half, self._half, REST))
            self._whole_seen = True
        if left and not left.tared and (left.to_zero or size > _HEAVY_MG * detector.milligram):
            doubt = LIFTED
        elif detector.from_vessel and size > self._drawn + self._share(_USUAL_PCT):
            doubt = NOT_DRAWN
        elif detector.from_vessel and self._is_slight(size):
            doubt = SMALL
        self._report("delivery", change, doubt)
        self._left, self._drawn, self._pull = None, 0, change.below

    def _report(self, kind: "Found", change: Change, doubt: "str | None" = None) -> None:
        before, mark = change.before, self._account_up_to(change.before, CREPT)
        # Start at the previous reading (ISO 8655-6), so that no loss from the open trap is missed.
        small = self.is_small and not self._detector.from_vessel
        whole_cycle = small and kind in ("delivery", "touch")
        if whole_cycle and mark and before[1] - mark[1] < _CYCLE_MS:
            before = mark
        self.findings.append(Finding(kind, before, change.after, doubt))
        self.mark = change.after
        if kind == "rest":
            self._stroke += change.size
        else:
            self._stroke = change.size if kind == "delivery" else 0

    def _account_up_to(self, sample: "Sample", doubt: str) -> "Sample | None":
        """Report any unexplained gain between the mark and `sample`. Return the mark."""
        mark, least = self.mark, self._share(2) + self._detector.finder.resolution * 8
        if mark and sample[0] - mark[0] > least:
            self.findings.append(Finding("change", mark, sample, doubt))
            self.mark = sample
        return self.mark
