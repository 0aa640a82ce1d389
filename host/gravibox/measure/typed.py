"""Readings that are typed, pasted or piped in, in place of a balance's."""

import re
import time
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, cast

from gravibox.calculate import steps
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.measure.box_on_host import BoxOnHost, WeightSource
from gravibox.measure.dialog import Prompt, Stopped
from gravibox.measure.run_request import FINEST_G
from gravibox.measure.view import DialogLog, DialogView
from gravibox.sheets import numbers, units
from gravicore import meter_units, methods
from gravicore.shapes.record import Flow, GroupParams, Observation, Result, WeighingKind
from gravicore.shapes.setup import Setup
from gravifw.run.keyed import Deliver, Mark
from gravifw.run.steps import Run, Step
from gravifw.run.typed import Typist, unit_of
from gravifw.runner import Runner

if TYPE_CHECKING:
    from collections.abc import Callable

    from gravifw.run.view import Shown

_TICK_S = 0.02
_KEEP = "Keep it"
_FINEST_G = Decimal(FINEST_G)
_HEAVIEST_G = 30_000_000
_FAR_LIMITS = 10  # an error this many times the limit is more likely a slip than the instrument's
_ONE_COLUMN = (
    "that is a row of several values, which may be of different channels or volumes. "
    "Give one column at a time, with the deliveries of the channel that is asked for"
)
_TIME_FIRST = "From paper, put the seconds since the filling first: 75 49.8123"


class TypedView(DialogView):
    """Takes values from the dialog's queue. Through a pipe, it asks for nothing else."""

    def __init__(self, box: BoxOnHost, log: DialogLog, setup: Setup) -> None:
        super().__init__(box, log, setup)
        self.was_waiting = False  # the last value came with others, and not at its prompt
        self._last, self._insists = "", False

    @property
    def has_more(self) -> bool:
        return self.scripted or bool(self._dialog.entered)

    async def value(
        self,
        count: str,
        text: str,
        read: "Callable[[str], str]",
        status: str = "",
        splits: bool = True,
    ) -> str | None:
        """Return the next value, as `read` gives it, or None if the operator goes back.

        With `splits`, each cell of a pasted row is a value of its own.
        """
        entered = self._dialog.entered
        prompt = Prompt("number", text, count, "Enter", back="Menu", status=status)
        prompt = replace(prompt, can_reject=bool(self._log.newest()))
        while True:
            self.was_waiting = self.has_more
            if not await self._arrived(prompt):
                if self.scripted:
                    raise Stopped("standard input ended before the last value")
                return None
            cells = [entered.popleft()]
            cells = re.split(r"\s*[\t;]\s*", cells[0]) if splits else cells
            entered.extendleft(filter(None, cells[:0:-1]))
            self.was_waiting |= bool(entered)
            self._last, self._insists = cells[0], cells[0].endswith("!")
            try:
                if any(cells[1:]) and self._has_many_series():
                    raise BadInput(_ONE_COLUMN)
                return read(cells[0].rstrip("!, ").strip('"'))
            except BadInput as error:
                if self.scripted:
                    raise Stopped(f"{count} {text}: {error}".strip()) from None
                self._dialog.drop_entered()
                prompt = replace(prompt, problem=f"Not taken: {error}")

    def _has_many_series(self) -> bool:
        """Whether this is a pipette with several channels or volumes.

        Its channels weigh alike, so a value that went to the wrong one would not be noticed.
        """
        is_pipette = self._setup["instrument"]["procedure"] == "pipette"
        return is_pipette and len([*methods.load("pipette").groups(self._setup)]) > 1

    async def _arrived(self, prompt: Prompt) -> bool:
        """Wait for a value. Through a pipe, OK says that there are no more."""
        while not self._dialog.entered:
            self._dialog.show(prompt)
            key = await self._panel.tick()
            if key == "back" or (key and self.scripted):
                return False
        self._dialog.show(replace(prompt, ok="", back="", can_reject=False))
        return True

    async def enter_digits(self, step: "Shown", prompt: str, last: str, cursor: int) -> str | None:
        status = f"Last reading: {Decimal(last):f}" if Decimal(last) else ""
        return await self.value(step.count, prompt, _register, status)

    async def tell(self, title: str, text: str) -> bool:
        if title not in (self.name, "Warning"):  # a reading was not accepted
            if self.scripted:
                raise Stopped(f"{quoted(self._last)}: {text}")
            self._dialog.drop_entered()
        elif self.scripted:
            self._dialog.tell(text)
            return True
        return await super().tell(title, text)

    async def choose(
        self, title: str, labels: list[str], text: str = "", deliberate: bool = False
    ) -> int | None:
        if not self.scripted:
            chosen = await super().choose(title, labels, text, deliberate)
            if chosen is None or labels[chosen] != _KEEP:
                self._dialog.drop_entered()  # they would now go to the wrong steps
            return chosen
        if _KEEP in labels and self._insists:
            return labels.index(_KEEP)
        advice = f" If it is right, write {self._last}! to keep it." * (_KEEP in labels)
        raise Stopped(f"{quoted(self._last)} was not taken: {text}{advice}")

    async def review(self, group: GroupParams, result: Result, glance: bool) -> bool:
        while True:
            if self._dialog.last_point:
                await self._settle_surplus()
            saved = self.scripted or await super().review(group, result, glance and self.has_more)
            if not (saved and self._dialog.last_point and self._dialog.entered):
                return saved

    async def _settle_surplus(self) -> None:
        """A value too many may mean that all went to the wrong steps."""
        end = Prompt("number", "That was the last value. Waiting for the input to end", ok="End")
        if not (await self._arrived(end) if self.scripted else self._dialog.entered):
            return
        surplus = quoted(", ".join(self._dialog.entered))
        if self.scripted:
            raise Stopped(f"there are more values than the plan has readings, from {surplus} on")
        self._dialog.entered.clear()
        self._log.note(f"More values were entered than the plan has readings. Not used: {surplus}.")
        told = f"Values were left over: {surplus}. Check that each reading is at its own step."
        await super().tell(self.name, told)


class TypedBalance(Typist, WeightSource):
    """The computer's typist. Pasted or piped values were weighed earlier, so no step waits."""

    def poll(self) -> None:
        time.sleep(_TICK_S)  # reading a port would wait this long; without it the run would spin

    async def take(self, run: Run, step: Step) -> Observation | None:
        if step.kind == "flow":
            return await self._flow(run, step)
        if _view(run).has_more:
            if isinstance(step, Mark):
                return step.stamp(run, self.clock.now_ms(), {"kind": step.kind})
            if isinstance(step, Deliver):
                return await self.weigh(run, step, step.kind)
        return await super().take(run, step)

    async def weigh(self, run: Run, step: Step, kind: WeighingKind) -> Observation | None:
        setup, view, after_s = run.log.setup, _view(run), list[Decimal]()
        is_fitted = "cycles" in setup["method"] and setup["method"].get("scheme") != "capped"

        def with_time(text: str) -> str:
            found = re.fullmatch(r"(\d[\d:.,]*)[\s;]+([-+−]?\d.*)", text)
            if not found and view.was_waiting:
                raise BadInput("this series is fitted against time. " + _TIME_FIRST)
            grams = _grams(setup, found[2] if found else text)
            if found:
                started_s, last_s = (Decimal(x["time_s"]) for x in _series(run))
                if (at_s := started_s + _seconds(found[1])) <= last_s:
                    raise BadInput(f"{found[1]} s is not later than the reading before")
                after_s.append(at_s)
            return grams

        if is_fitted:
            grams = await view.value(
                step.count, step.prompt + " (reading in g)", with_time, _TIME_FIRST, splits=False
            )
        else:
            grams = await self.grams(run, step, step.prompt)
        if grams is None:
            return None
        weighing = step.stamp(run, self.clock.now_ms(), {"kind": kind, "reading_g": grams})
        if after_s:
            weighing["time_s"] = f"{after_s[0]:.1f}"
        return weighing

    async def grams(self, run: Run, step: Step, prompt: str) -> str | None:
        setup = run.log.setup
        text = f"{prompt} (in {unit_of(setup['instrument'])[0]})"
        return await _view(run).value(step.count, text, lambda typed: _grams(setup, typed))

    async def _flow(self, run: Run, step: Step) -> Observation | None:
        meter = run.log.setup["instrument"]
        wanted = meter_units.trimmed(meter_units.volume(meter, run.group["volume_l"]))
        text = f"Run {wanted} into the tank. How long did it take (in s, or as 7:02)?"
        duration_s = await _view(run).value(step.count, text, lambda x: f"{_seconds(x):f}")
        if duration_s is None:
            return None
        flow: Flow = {"kind": "flow", "duration_s": duration_s}
        flow["line_pressure_kpa"] = meter["line_pressure_kpa"]
        return step.stamp(run, self.clock.now_ms(), flow)


class TypedRunner(Runner):
    def _is_implausible(self, value: str) -> bool:
        """A person is asked sooner than with a balance, since one wrong digit is a common slip."""
        limit = self.group.get("limit")
        mpe_ml = limit.get("mpe_ml") if limit else None
        if mpe_ml and not self.view.scripted:
            error_ml = Decimal(value) - Decimal(self.group["volume_ml"])
            if abs(error_ml) > _FAR_LIMITS * Decimal(mpe_ml):
                return True
        return super()._is_implausible(value)

    async def _conclude(self) -> bool:
        setup, accepted = self.log.setup, self.log.accepted
        stated_g = setup["equipment"]["balance"].get("resolution_g")
        read = [each["reading_g"] for each in accepted if "reading_g" in each]
        if stated_g and setup["instrument"]["procedure"] != "meter":
            step_g = min(map(steps.step_of, read))
            for text in steps.contradiction("balance", Decimal(stated_g), step_g, read, "g"):
                self.log.note(text)
        return await super()._conclude()


async def scale_step_g(view: TypedView, setup: Setup) -> str:
    """Ask for a tank scale's step, which the digits no longer show once they are in grams."""
    unit, unit_g = unit_of(setup["instrument"])

    def read(text: str) -> str:
        step_g = _converted(text, unit, Decimal(unit_g))[0]
        if not 0 < step_g <= 10_000:
            raise BadInput(f"{quoted(text)} cannot be a scale's step")
        return numbers.plain(str(step_g))

    found = await view.value("", f"The scale's smallest step, {unit}", read)
    if found is None:
        raise Stopped("nothing was measured")
    return found


def _view(run: Run) -> TypedView:
    return cast(TypedView, run.view)


def _series(run: Run) -> tuple[Observation, Observation]:
    """Return the start of the series that is being weighed, and its last observation."""
    earlier = run.log.taken[: run.positions.next()]
    return [each for each in earlier if "reading_g" not in each][-1], earlier[-1]


def _converted(text: str, usual: str, usual_g: Decimal) -> tuple[Decimal, Decimal]:
    """Return a mass in g, and the size of the unit that it was typed in."""
    number, unit = numbers.read_number(text, ";")
    if unit and unit not in units.LOG_GRAMS:
        raise BadInput(f"{quoted(text)} is not a mass. Type it in {usual}")
    unit_g = Decimal(units.LOG_GRAMS[unit]) if unit else usual_g
    return number * unit_g, unit_g


def _grams(setup: Setup, text: str) -> str:
    unit, unit_g = unit_of(setup["instrument"])
    grams, typed_g = _converted(text, unit, Decimal(unit_g))
    keeps_digits = typed_g <= 1 and typed_g.normalize().as_tuple().digits == (1,)
    if not (keeps_digits or "resolution_g" in setup["equipment"]["balance"]):
        raise BadInput("type it in g or mg, so that its digits show the balance's resolution")
    if abs(grams) > _HEAVIEST_G:
        raise BadInput(f"{quoted(text)} is too large")
    if steps.step_of(f"{grams:f}") < _FINEST_G:  # a spreadsheet's sum, such as 0.09970000000000001
        grams = grams.quantize(_FINEST_G).normalize()
    return f"{grams:f}"


def _seconds(text: str) -> Decimal:
    if numbers.is_clock(text):
        seconds, unit = numbers.read_duration_s(text, ""), ""
    else:
        seconds, unit = numbers.read_number(text, ";")
    if unit not in ("", "s") or not 0 < seconds < 10**6:
        raise BadInput(f"{quoted(text)} is not a time such as 75 or 1:15")
    return seconds


def _register(text: str) -> str:
    reading, unit = numbers.read_number(text, ";")
    if unit or reading < 0 or len(text) > 16:
        raise BadInput(f"{quoted(text)} is not a register's reading, such as 1234.567")
    return f"{reading:f}"
