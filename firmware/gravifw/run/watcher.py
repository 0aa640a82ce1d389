"""Follows the pan through a pipette's test, and turns the findings into observations."""

from gravicore.decimals import from_scaled, split, to_scaled
from gravifw.run.detector import SOON_MS, StepDetector
from gravifw.run.log import extended
from gravifw.run.steps import SETTLE_TIMEOUT_MS, UNSTABLE
from gravifw.run.strokes import REST, SMALL, Accountant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal, Protocol

    from gravicore.balance.frames import Frame
    from gravicore.shapes.record import Cycle, Uncounted
    from gravifw.run.levels import Sample
    from gravifw.run.steps import Run, Step
    from gravifw.run.strokes import Finding

    class Follower(Protocol):
        def follow(self, settled: bool) -> None: ...


WRONG_SIZE = "far from the set volume"
OTHER_POINT = "has the size of another test point"

_MOST_FINDINGS = 20  # queued while a question is open; any more show as one large rise
_MOST_TOUCHES = 10  # recorded per test point, so that a shaking bench cannot fill the heap


class Watcher:
    """Lives across steps, so that no change between them is missed."""

    def __init__(self, run: "Run") -> None:
        setup = run.log.setup
        resolution_g = setup["equipment"]["balance"]["resolution_g"]
        self._shown_places = max(split(resolution_g)[1], 0)
        # Two extra decimals hold readings that were converted from another unit.
        self._places = max(self._shown_places + 2, 3)
        self._resolution = to_scaled(resolution_g, self._places)
        self.printing = run.balance.mode == "print"
        self.printed: Sample | None = None  # the last stable printout
        from_vessel = setup["method"].get("draw_from") == "vessel"
        self.detector = StepDetector(10 ** (self._places - 3), from_vessel)
        self.accountant = Accountant(self.detector)
        self.blanks: Follower | None = None  # the blank finder, while a blank is awaited
        self.exhausted = False  # a recording has ended, and all of it has been judged
        self._run = run
        self._seen: Frame | None = None
        self._settled_ms = run.panel.clock.now_ms()
        self._stroke: Cycle | None = None  # the last stroke, which a late part may extend
        self._earlier = 0  # the mass of the last delivery, if that was at another volume
        self._stroke_ms = self._gap_ms = 0  # when the last stroke ended, and the gap before it
        self._volume_ml = ""

    @property
    def more_to_come(self) -> bool:
        findings = self.accountant.findings
        return bool(findings) and findings[0].doubt == REST

    @property
    def settled(self) -> bool:
        """Whether the reading is on a level, with no change that is yet to be judged."""
        return self.detector.rested_ms > 0 and not self.accountant.held

    def has_rested(self) -> bool:
        """Whether every change is reported, and the time for a late blow-out has passed."""
        base = self.detector.base
        if self.printing or self.exhausted:
            return True
        return bool(base and not self.accountant.held and base.ended_ms - base.began_ms >= SOON_MS)

    def expect(self, volume_ml: str) -> None:
        if volume_ml != self._volume_ml:
            self._earlier = self._gain(self._stroke) if self._stroke else 0
            self._volume_ml, self._stroke, self.blanks = volume_ml, None, None
            self.detector.expect(self._mass_of(volume_ml), self._resolution)
            self.accountant.new_volume()
            recorded = self._recorded()
            if self.printing and recorded and not self.detector.base:
                self.detector.feed_printed(*recorded)
                self.accountant.mark = recorded

    def poll(self) -> None:
        balance, detector, accountant = self._run.balance, self.detector, self.accountant
        reading = balance.reading
        if len(accountant.findings) >= _MOST_FINDINGS:
            return
        if reading and reading.grams and reading is not self._seen:
            self._seen, mass = reading, to_scaled(reading.grams, self._places)
            if not self.printing:
                detector.feed(mass, reading.mark, reading.at_ms)
            elif reading.stable:
                self.printed = mass, reading.at_ms
                detector.feed_printed(mass, reading.at_ms)
            ended = self.printing
        elif balance.ended:
            detector.finish()
            ended = self.exhausted = True
        else:
            return
        base = detector.base
        if base:
            self._settled_ms = max(self._settled_ms, base.ended_ms)
            if not accountant.mark:
                first = detector.changes[0].before if detector.changes else (base.mass, base.at_ms)
                accountant.begin(first, self._recorded())
        accountant.awaits_blank = bool(self.blanks)
        accountant.follow(ended)
        if self.blanks:
            self.blanks.follow(self.settled)

    def unstable(self) -> "str | None":
        late = self._run.panel.clock.now_ms() - self._settled_ms > SETTLE_TIMEOUT_MS
        return UNSTABLE if late and not self.printing else None

    def observe(self, step: "Step") -> "Cycle | None":
        """Turn the next finding into an observation for this step; None if it needs no record."""
        found, log = self.accountant.findings.pop(0), self._run.log
        if found.kind == "rest":
            return self._restated(found)
        mass, is_usual = found.after[0] - found.before[0], self.accountant.is_usual
        like_earlier = self._earlier and is_usual(mass, self._earlier) and not is_usual(mass)
        if like_earlier or found.kind == "delivery":
            # Setting a new volume takes time, so a stroke at the old pace is a surplus one.
            gap_ms, self._stroke_ms = found.after[1] - self._stroke_ms, found.after[1]
            in_pace, self._gap_ms = 2 * gap_ms < 3 * self._gap_ms, gap_ms
            if step.kind != "delivery" or (like_earlier and in_pace):
                self._stroke = self.cycle("surplus", found.before, found.after)
            elif like_earlier:
                return self.cycle("change", found.before, found.after, OTHER_POINT)
            else:
                self._stroke = self._delivery(found, mass)
            return self._stroke
        if found.kind == "touch":
            touches = sum(1 for each in log.uncounted if each["kind"] == "touch")
            if touches >= _MOST_TOUCHES:
                return None
        return self.cycle(found.kind, found.before, found.after, found.doubt)

    def cycle(
        self,
        kind: 'Literal["delivery", "blank"] | Uncounted',
        before: "Sample",
        after: "Sample",
        doubt: "str | None" = None,
    ) -> "Cycle":
        cycle: Cycle = {
            "before_g": self._grams(before[0]),
            "reading_g": self._grams(after[0]),
            "cycle_s": _seconds(before[1], after[1]),
            "kind": kind,
            "time_s": self._run.log.time_s(after[1]),
        }
        if doubt:
            cycle["doubt"] = doubt
        return cycle

    def _add_quiet_stretch(self, delivery: "Cycle") -> None:
        """Add the loss over the longest rest to a delivery, if the evaporation needs it."""
        quiet, self.detector.quiet = self.detector.quiet, None
        if quiet and (self.accountant.is_small or not self._run.log.setup["method"]["blanks"]):
            delivery["quiet_loss_g"] = self._grams(quiet[0][0] - quiet[1][0])
            delivery["quiet_s"] = _seconds(quiet[0][1], quiet[1][1])

    def _delivery(self, found: "Finding", mass: int) -> "Cycle":
        run, is_usual = self._run, self.accountant.is_usual
        self._earlier, doubt, last = 0, found.doubt, run.log.newest()
        if not (doubt or is_usual(mass)):
            points_ml = run.log.setup["instrument"]["points_ml"]
            if run.view.attended:
                # Once a person has counted a stroke of odd size, do not ask about similar ones.
                known = last and last["kind"] == "delivery" and "doubt" not in last
                if not (known and last and "before_g" in last and is_usual(mass, self._gain(last))):
                    doubt = WRONG_SIZE
            elif any(is_usual(mass, self._mass_of(each)) for each in points_ml):
                doubt = OTHER_POINT
        delivery = self.cycle("delivery", found.before, found.after, doubt)
        run.box.sensors.add_to(delivery)
        self._add_quiet_stretch(delivery)
        return delivery

    def _restated(self, found: "Finding") -> "Cycle":
        """Extend the last stroke by its late part. If that stroke was rejected, raise a doubt."""
        log, stroke = self._run.log, self._stroke
        for each in log.accepted:
            if stroke and "before_g" in each and each["time_s"] == stroke["time_s"]:
                cycle = self._stroke = extended(
                    each, self.cycle("change", found.before, found.after)
                )
                if found.doubt:
                    cycle["doubt"] = found.doubt
                return cycle
        return self.cycle("change", found.before, found.after, found.doubt or SMALL)

    def _recorded(self) -> "Sample | None":
        log = self._run.log
        last = log.last_cycle
        if last is None:
            return None
        at_ms = log.started_ms + to_scaled(last["time_s"], 3)
        return to_scaled(last["reading_g"], self._places), at_ms

    def _gain(self, cycle: "Cycle") -> int:
        places = self._places
        return to_scaled(cycle["reading_g"], places) - to_scaled(cycle["before_g"], places)

    def _mass_of(self, volume_ml: str) -> int:
        density = self._run.log.setup["method"].get("liquid_density_kg_m3", "998")
        return to_scaled(volume_ml, self._places) * to_scaled(density, 0) // 1000

    def _grams(self, mass: int) -> str:
        spare = self._places - self._shown_places
        if mass % 10**spare:
            return from_scaled(mass, self._places)
        return from_scaled(mass // 10**spare, self._shown_places)


def _seconds(start_ms: int, end_ms: int) -> str:
    return from_scaled(max(1, (end_ms - start_ms) // 100), 1)
