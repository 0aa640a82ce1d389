"""Walks a procedure's steps, records what they give, and closes the record."""

from gravicore import methods
from gravicore.decimals import split, to_scaled
from gravicore.errors import InputError
from gravicore.record import UNCOUNTED
from gravifw import overlays, procedures
from gravifw.run.log import reading_places, size_of_unit
from gravifw.run.positions import Positions
from gravifw.run.steps import Run
from gravifw.ui.layout import quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Cycle, Observation
    from gravifw.run.log import RunLog
    from gravifw.run.shapes.station import Station
    from gravifw.run.view import StepView

_IMPLAUSIBLE = "far from the expected value"
_WRONG_LOAD = "Wrong load"
_IMPLAUSIBLE_PCT = 20
_NOTES = {"touch": "Touch, no water", "surplus": "Not used: enough"}
# Modules that are unloaded after use, to save heap.
_UNITS = "gravicore.meter_units"
_ASKING = "gravifw.run.asking"
_STEPS = (
    "gravifw.run.blanks",
    "gravifw.run.flow",
    "gravifw.run.handsfree",
    "gravifw.run.keyed",
    "gravifw.run.loads",
    "gravifw.run.registers",
    "gravifw.run.shutoff",
    "gravifw.run.tank",
    "gravifw.ui.editor",
)
_ARITHMETIC = (
    "gravicore.decision",
    "gravicore.evaporation",
    "gravicore.f_test",
    "gravicore.iso8655",
    "gravicore.own_terms",
    "gravicore.pipetting",
)
_RESULTS = (
    "gravifw.run.results",
    "gravifw.run.details",
    "gravifw.run.fillings",
    "gravifw.run.plot",
    "gravifw.run.sharing",
    "gravicore.departures",
    "gravicore.rounding",
    "gravicore.warning_texts",
)


class Runner(Run):
    """Runs a procedure. Its position follows from the journal alone, so a run can resume."""

    positions: Positions

    def __init__(self, box: "Station", log: "RunLog", view: "StepView") -> None:
        super().__init__(box, log, view)
        self._procedure = procedures.load(log.header["procedure"])
        self._method = methods.load(log.header["procedure"])
        self._result_is_next = False  # the current step is the last of its group or series
        self._warned: set[str] = set()
        self._to_warn: set[str] = set()

    async def carry_out(self, resumed: bool) -> None:
        """Measure, and close the record."""
        log = self.log
        total = sum(1 for _ in self._method.groups(log.setup))
        self.panel.on_tick = self._watch
        try:
            for index, group in enumerate(self._method.groups(log.setup)):
                self.group, self.last_group = group, index + 1 == total
                if index < log.groups_done:
                    continue
                overlays.unload(overlays.LIMITS + self._procedure.arithmetic)
                self.positions = Positions(log, lambda: self._procedure.plan(log.setup, self.group))
                self.view.note = self._procedure.length(log.setup, group)
                if resumed:
                    log.note("resumed after a restart")
                    self.positions.redo(self.positions.next(), "lost to a restart", True)
                resumed = False
                if not log.group_open:
                    log.add(("group", group))
                if not await self._measure():
                    self._stop_watching()
                    log.close("abandoned", "Abandoned by the operator")
                    return
        finally:
            self.panel.on_tick = None
        self._procedure.keep(self.box, log)
        log.close("complete")

    def _watch(self) -> None:
        if self.watcher:
            self.watcher.poll()

    def _stop_watching(self) -> None:
        self.watcher = None
        overlays.scrap(self.watching_code)
        self.watching_code = []

    async def _measure(self) -> bool:
        """Take the group's observations and record its result. False if abandoned."""
        intro = self._procedure.intro(self.log.setup, self.group)
        at = self.positions.next()
        if at and (self.positions.continues(at) or not self.positions.step(at)):
            intro = ""  # resumed within a repeat or after the last, so too late to prepare
        while intro and not await self.view.tell(self.view.name, intro):
            if not await self._ask():
                return False
        if intro:
            self.panel.busy()  # the first step may have code to load
        groups_done = self.log.groups_done
        while self.log.groups_done == groups_done:
            if not (await self._advance() or await self._ask()):
                return False
        return True

    async def _advance(self) -> bool:
        """Settle a doubt, take a step, or compute the result. Return False to open the menu."""
        doubtful = self._doubtful()
        if doubtful:
            return await self._ask(doubtful)
        self.view.forget()
        position = self.positions.next()
        step = self.positions.step(position)
        if step:  # do the slow work before the prompt, so that no key press is missed
            self.view.note = step.note or self.view.note
            is_last = not (step.hands_free or self.positions.step(position + 1))
            self._result_is_next = is_last or step.ends_series
            if is_last and not step.ends_series:
                overlays.load(_RESULTS[0])
            self.box.journal.erase_ahead()
            self.balance.discard()
        step = step or self._procedure.last_step()
        if step:
            observation = await (self.typist.take(self, step) if self.typist else step.take(self))
            if observation:
                await self.accept(observation)
                return await self._procedure.review(self, self.positions, position)
            if self.spoiled:
                reason, self.spoiled = self.spoiled, None
                await self._redo(reason)
                return True
            if not step.done:
                return False
        step = None  # so that its code is freed before the result
        self.positions.forget()
        return await self._conclude()

    def _doubtful(self) -> "Cycle | None":
        """Return the latest doubtful change to ask about. Unattended, it withholds the verdict."""
        if self.view.attended and not (self.watcher and self.watcher.more_to_come):
            for each in self.log.accepted[::-1]:
                if "doubt" in each:
                    return each
        return None

    async def accept(self, observation: "Observation") -> None:
        log, position = self.log, self.positions.next()
        overlays.collect_early(not self._result_is_next)
        self.panel.busy("Computing..." if self._result_is_next else "Saving...")
        if observation["kind"] in UNCOUNTED:
            self.view.note = _NOTES.get(observation["kind"], self.view.note)
            log.observe(observation)
            return
        step = self.positions.step(position)
        pre_wets, about = getattr(step, "pre_wets", None), step.about if step else ""
        if pre_wets is not None and self.view.attended and "before_g" in observation:
            observation["pre_wets"] = pre_wets
        doubt = self._wrong_load(observation, position)
        if doubt and not await self._keeps(observation, about + doubt, _WRONG_LOAD):
            return
        try:
            taken = log.taken[:position] + [observation]
            latest = self._method.latest(log.setup, self.group, taken)
        except InputError as error:
            log.observe_rejected(observation, str(error))
            await self._redo(str(error), about)
            return
        if latest:
            name, value = latest
            like = size_of_unit(log.setup, self.group)
            shown = quantity(name, value, reading_places(name, log.setup), like)
            # The watcher has already checked the size of a stroke that it timed.
            odd = "cycle_s" not in observation and self._is_implausible(value)
            text = about + shown + " is " + _IMPLAUSIBLE
            if odd and not await self._keeps(observation, text, _IMPLAUSIBLE):
                return
            self.view.note = "Last " + shown
        log.observe_at(position, observation)

    def _is_implausible(self, value: str) -> bool:
        """Whether a volume is so far off that the load must be wrong."""
        nominal = self.group.get("volume_ml")
        if nominal is None:
            return False
        places = split(nominal)[1] + 3
        expected = to_scaled(nominal, places)
        return 100 * abs(to_scaled(value, places) - expected) > _IMPLAUSIBLE_PCT * expected

    def _wrong_load(self, observation: "Observation", position: int) -> str:
        kind = observation["kind"]
        # A script may have tared the dry vessel, and expects no question. If the pan was really
        # empty, the fills are then far from nominal, which is asked about.
        if kind not in ("R", "T") and (kind != "empty" or self.view.scripted):
            return ""
        from gravifw.run.loads import doubt

        return doubt(self.log.setup, self.log.taken[:position], observation)

    async def _keeps(self, observation: "Observation", text: str, reason: str) -> bool:
        keeps = await self.view.choose(self.view.name, ["Redo it", "Keep it"], text + ".") == 1
        self.panel.busy()
        if keeps:
            self.log.note(text + ". The operator kept it.")
        else:
            self.log.observe_rejected(observation, reason)
            # An implausible value comes from a whole timed series, so all of that is repeated.
            self.positions.redo(self.positions.next(), reason, reason == _IMPLAUSIBLE)
        return keeps

    async def _redo(self, reason: str, about: str = "") -> None:
        self.positions.redo(self.positions.next(), reason, True)
        await self.view.tell("Not accepted", about + reason)
        self.panel.busy()

    async def _conclude(self) -> bool:
        log = self.log
        self.panel.busy("Computing...")
        if not self.balance.recorded:  # in a recording, the next group continues from this level
            self._stop_watching()
        overlays.discard(_STEPS)
        overlays.unload((_UNITS,))
        overlays.collect_early(False)
        try:
            result = self._method.evaluate(log.setup, self.group, log.accepted)
        except InputError as error:
            await self.view.tell("No result", str(error))
            return False
        finally:
            overlays.unload(_ARITHMETIC + self._procedure.arithmetic)
            overlays.collect_early(True)
        goes_on = self._procedure.goes_on(log.setup, self.group)
        glance = goes_on and "fail" not in (result["verdict"] or "")
        saved = await self._procedure.present(self, result, glance)
        codes = overlays.load(_RESULTS[0]).named(log, result["warnings"])
        overlays.unload(_RESULTS)
        if not saved:
            return False
        if self.view.attended and not (goes_on or self._procedure.is_undisturbed(self)):
            return True  # something was added while the result was shown: ask about it
        self.panel.busy("Saving...")
        log.conclude(result)
        self._to_warn.update([code for code in codes if code not in self._warned])
        if not goes_on:
            await self.view.warn(sorted(self._to_warn))
            self._warned.update(self._to_warn)
            self._to_warn.clear()
        return True

    async def _ask(self, doubtful: "Cycle | None" = None) -> bool:
        """Ask about a doubtful change if one is given, or else show the menu behind BACK."""
        self.panel.busy()
        from gravifw.run import asking

        overlays.unload((_ASKING,))
        answered = await (asking.answer_for(self, doubtful) if doubtful else asking.pause(self))
        overlays.scrap([asking])
        self.panel.busy()
        return answered
