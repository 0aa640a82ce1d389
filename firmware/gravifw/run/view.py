"""Everything that a run shows or asks on the display. `gravibox measure` has its own view."""

from gravicore import conditions
from gravicore.errors import InputError
from gravifw.run.log import in_units, size_of
from gravifw.ui import dialogs
from gravifw.ui.layout import big, page, plain, spread, weight_text, wrap
from gravifw.ui.screen import PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable
    from typing import Protocol

    from gravicore.balance.frames import Frame
    from gravicore.shapes.record import GroupParams, Observation, Result
    from gravicore.shapes.setup import Setup
    from gravifw.run.log import RunLog
    from gravifw.run.shapes.station import Station

    class Shown(Protocol):
        """A step, as far as a view needs it."""

        prompt: str
        count: str
        weighs: bool
        hands_free: bool
        conditions: bool

        @property
        def kind(self) -> str: ...


_LINGER_MS = 600  # how long the old weight stays up while a new one is requested
_REVIEW_KEYS = "OK save  ↓ more  BACK"
GLANCE_MS = 4000  # a result that needs no answer stays for this long


class StepView:
    attended = True  # whether there is a person to ask
    scripted = False  # the answers come from a script, which expects only the usual questions
    draws = True  # whether it shows plots

    def __init__(self, box: "Station", log: "RunLog", setup: "Setup") -> None:
        self.note = ""  # the last value measured, shown from step to step
        self.name = setup["instrument"]["id"]
        if "shared" in setup:
            self.name = "%d meters" % setup["shared"]["meters"]
        # While a meter's tank fills: the time left, the quantity, the rate and its band
        self.figures: tuple[str, ...] = ()
        self._box = box
        self._log = log
        self._setup = setup
        self._needs_air = setup["method"]["air_model"] not in ("fixed", "altitude")
        self._checked_round = -1
        self._conditions_problem: str | None = None
        self._reading: Frame | None = None
        self._drawn: tuple[object, ...] = ()  # the state last drawn, to skip redrawing

    def problem(self, step: "Shown") -> "str | None":
        """Why this step cannot be taken now, if it cannot."""
        problem = self._box.hardware.balance.problem if step.weighs else None
        return problem or (self.conditions_problem() if step.conditions else None)

    def conditions_problem(self) -> "str | None":
        sensors = self._box.sensors
        if sensors.water_fault or (self._needs_air and sensors.air_fault):
            return sensors.water_fault or sensors.air_fault
        if self._checked_round != sensors.rounds:
            self._checked_round, self._conditions_problem = sensors.rounds, None
            try:
                conditions.check(self._setup, sensors.add_to({}))
            except InputError as error:
                self._conditions_problem = str(error)
        return self._conditions_problem

    def show(
        self,
        step: "Shown",
        prompt: str = "",
        ok: str = "",
        status: str = "",
        back: str = "menu",
        problem: "str | None" = None,
    ) -> None:
        """Draw a step. `ok` and `back` label those keys; `prompt` overrides the step's.

        Cheap when nothing has changed, since every step calls it on every tick.
        """
        box = self._box
        reading, now_ms = box.hardware.balance.reading, box.clock.now_ms()
        if reading is None and self._reading and now_ms - self._reading.at_ms < _LINGER_MS:
            reading = self._reading
        self._reading = reading
        weight = self.figures or (reading and (reading.grams, reading.stable))
        state = (step, ok, status, back, problem, prompt, weight, self.note, box.sensors.summary)
        if state == self._drawn:
            return
        self._drawn = state
        body = plain(wrap(prompt or step.prompt), 2)
        corner = self.figures[0] if self.figures else step.count
        if problem:
            lines = wrap("! " + problem)
            body = body[: 6 - len(lines)] + plain(lines, min(len(lines), 6))
        elif self.figures:
            body += big(self.figures[1]) + plain(list(self.figures[2:]), 2)
        else:
            setup, summary = self._setup, box.sensors.summary
            if setup["instrument"].get("flow_unit") == "gpm" and box.sensors.water_temp_c:
                summary = in_units(setup, "Water %s °C" % box.sensors.water_temp_c)
            body += big(weight_text(reading, lambda text: in_units(setup, text)))
            body += [(PLAIN, self.note), (PLAIN, summary)]
        hint = "OK " + ok if ok else status
        hint = spread(hint, "BACK " + back) if back else hint
        box.panel.show(page(spread(self.name, corner), body, hint))

    def forget(self) -> None:
        """Make the next `show` redraw. Call it after drawing anything else."""
        self._drawn = ()

    def tell(self, title: str, text: str) -> "Awaitable[bool]":
        self.forget()
        return dialogs.tell(self._box.panel, title, *text.split("\n"))

    def choose(
        self, title: str, labels: "list[str]", text: str = "", deliberate: bool = False
    ) -> "Awaitable[int | None]":
        self.forget()
        return dialogs.choose(self._box.panel, title, labels, text, -deliberate)

    def warn(self, codes: "list[str]") -> "Awaitable[bool]":
        return dialogs.warn(self._box.panel, codes, dialogs.UNATTENDED_MS)

    def describe(self, observation: "Observation") -> str:
        """Describe a reading for a list of choices."""
        return in_units(self._setup, size_of(observation))

    def pointed_at(self) -> "Observation | None":
        """Return the reading that was picked for rejection, in a view that lists readings."""
        return None

    async def reason_in_words(self) -> "str | None":
        """Return the reason behind "Other". The box has no keyboard to ask for one."""
        return "Other"

    def enter_digits(
        self, step: "Shown", prompt: str, last: str, cursor: int
    ) -> "Awaitable[str | None]":
        from gravifw.ui.editor import enter_digits

        return enter_digits(self._box.panel, spread(self.name, step.count), prompt, last, cursor)

    async def review(self, group: "GroupParams", result: "Result", glance: bool) -> bool:
        """Show a result before it is recorded. Return False if the operator goes back.

        With `glance`, it is saved after a few seconds with no key press.
        """
        from gravifw.run.results import summary

        panel, log = self._box.panel, self._log
        title = spread(self.name, "n=%d" % result["n"])
        while True:  # the rows are not kept, since the pages need their room
            panel.show(page(title, summary(log, result, group, group["label"]), _REVIEW_KEYS))
            key = await panel.key(GLANCE_MS if glance else dialogs.UNATTENDED_MS)
            if key not in ("up", "down"):
                return key != "back"
            glance = False
            panel.busy()
            from gravifw.run import details

            await details.show(panel, log, group, result)
