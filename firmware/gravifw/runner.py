"""Walks a procedure's steps, lets the operator reject or abandon, and closes the record."""

from gravicore import conditions, methods
from gravicore.decimals import split, to_scaled
from gravicore.errors import InputError
from gravifw import overlays, procedures
from gravifw.run.log import nominal_of, reading_places
from gravifw.run.steps import Run
from gravifw.ui.layout import page, plain, quantity, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams, Observation, Status
    from gravifw.run.log import RunLog
    from gravifw.run.shapes.station import Station
    from gravifw.run.steps import Step
    from gravifw.run.view import StepView
    from gravifw.ui.screen import Row

REJECT = "Reject last reading"
_REASONS = ["Spill or drop", "Air bubble", "Misread or mis-keyed", "Wrong load", "Other"]
_IMPLAUSIBLE = "far from the expected value"
_IMPLAUSIBLE_PCT = 20
# Not on the heap while the next test point is made and measured.
_RESULTS = (
    "gravifw.run.results",
    "gravifw.run.details",
    "gravicore.rounding",
    "gravicore.warning_texts",
)


class Runner(Run):
    """Where a run stands follows from its accepted observations alone, so it can resume."""

    def __init__(self, box: "Station", log: "RunLog", view: "StepView") -> None:
        super().__init__(box, log, view)
        self._name = log.setup["instrument"]["id"]
        self._procedure = procedures.load(log.header["procedure"])
        self._method = methods.load(log.header["procedure"])
        self._plan: Iterator[Step] = iter(())
        self._position = -1
        self._steps = 0  # in the group
        self._step: Step | None = None
        self._warned: set[str] = set()

    async def carry_out(self, resumed: bool) -> "list[Row]":
        """Measure, close the record, and return the screen that says how it ended."""
        log = self.log
        for index, group in enumerate(self._method.groups(log.setup)):
            if index < log.groups_done:
                self.group = group
                continue
            self._enter(group)
            if resumed and not self._resume():
                return self._give_up("interrupted", "A timed series cannot resume")
            resumed = False
            if not log.group_open:
                log.add(("group", group))
            if not await self._measure():
                return self._give_up("abandoned", "Abandoned by the operator")
        self._procedure.keep(self.box, log)
        log.close("complete")
        from gravifw.run.ending import saved_screen

        return saved_screen(log, self.group)

    def _give_up(self, status: "Status", reason: str) -> "list[Row]":
        conditions.AHEAD.clear()
        overlays.collect_early(True)
        self.log.close(status, reason)
        return page(self._name, plain(wrap(reason + ". Its readings are kept."), 6), "OK home")

    def _enter(self, group: "GroupParams") -> None:
        self.group, self.view.note = group, ""
        overlays.unload(overlays.LIMITS)
        self._steps = sum(1 for _ in self._procedure.plan(self.log.setup, group))
        self._restart_plan()

    def _resume(self) -> bool:
        step = self._step_at(len(self.log.accepted))
        if step and step.timed:
            return False
        self.log.note("resumed after a restart")
        self._reject_from(len(self.log.accepted), "restart")
        return True

    async def _measure(self) -> bool:
        """Take the group's observations and record its result. False if abandoned."""
        intro = self._procedure.intro(self.log.setup, self.group)
        while intro and not await self.view.tell(self._name, intro):
            if not await self._pause():
                return False
        if intro:
            self.panel.busy()  # the first step may have code to load
        self.view.forget()
        while True:
            step = self._step_at(len(self.log.accepted))
            if step is None:
                if await self._conclude():
                    return True
            else:
                overlays.collect_early(True)
                self._work_ahead()
                observation = await step.take(self)
                if observation:
                    await self._accept(step, observation)
                    continue
                if self.spoiled:
                    reason, self.spoiled = self.spoiled, None
                    await self._redo(reason)
                    continue
            if not await self._pause():
                return False

    def _work_ahead(self) -> None:
        """What the result would wait for. Done before the prompt, since it would miss a key."""
        last = self._at_last_step()
        if last:
            overlays.load(_RESULTS[0])
        self.box.journal.erase_ahead(self.panel.clock.now_ms if last else None)
        self.balance.discard()

    def _at_last_step(self) -> bool:
        return len(self.log.accepted) + 1 == self._steps

    async def _accept(self, step: "Step", observation: "Observation") -> None:
        log = self.log
        more = not self._at_last_step()
        overlays.collect_early(more)
        self.panel.busy("Saving..." if more else "Computing...")
        self.view.forget()
        conditions.work_ahead(log.setup, observation)
        try:
            latest = self._method.latest(log.setup, self.group, log.accepted + [observation])
        except InputError as error:
            log.observe_rejected(observation, str(error))
            await self._redo(str(error))
            return
        if latest:
            name, value = latest
            places = reading_places(name, log.setup)
            nominal = nominal_of(self.group, name)
            shown = quantity(name, value, places, nominal)
            if not step.hands_free and _implausible(name, value, nominal):
                log.observe_rejected(observation, _IMPLAUSIBLE)
                text = shown + " is " + _IMPLAUSIBLE + "."
                keep = await self.view.choose(self._name, ["Redo it", "Keep it"], text)
                self.panel.busy()
                self.view.forget()
                if keep != 1:
                    self._reject_from(len(log.accepted), _IMPLAUSIBLE)
                    return
            self.view.note = "Last " + shown
        log.observe(observation)

    async def _redo(self, reason: str) -> None:
        position = len(self.log.accepted)
        while getattr(self._step_at(position), "timed", False):  # the whole series is at fault
            position -= 1
        self._reject_from(position, reason)
        await self.view.tell("Not accepted", reason)
        self.panel.busy()
        self.watcher = None
        self.view.forget()

    async def _conclude(self) -> bool:
        self.panel.busy("Computing...")
        # A recording goes on from the level that it has reached.
        if self.watcher and not self.balance.recorded:
            self.watcher.close()
            self.watcher = None
        try:
            result = self._method.evaluate(self.log.setup, self.group, self.log.accepted)
        except InputError as error:
            await self.view.tell("No result", str(error))
            return False
        finally:
            conditions.AHEAD.clear()
        saved = await self.view.review(self.group, result)
        overlays.collect_early(True)
        overlays.unload(_RESULTS)
        if not saved:
            return False
        self.panel.busy("Saving...")
        self.log.conclude(result)
        fresh = [code for code in result["warnings"] if code not in self._warned]
        self._warned.update(fresh)
        await self.view.warn(fresh)
        return True

    async def _pause(self) -> bool:
        """The menu behind BACK. False if the operator abandons the run."""
        labels = ["Continue", "Abandon the run"]
        if self.log.accepted:
            labels.insert(1, REJECT)
        chosen = await self.view.choose(self._name, labels)
        if chosen == len(labels) - 1:
            text = "The readings so far stay in the record."
            if await self.view.choose("Abandon?", ["No, go on", "Abandon"], text) == 1:
                return False
        elif chosen:
            reason = await self.view.choose("Why reject it?", _REASONS)
            if reason is not None:
                self._reject_from(len(self.log.accepted) - 1, _REASONS[reason])
                self.view.note = "Rejected"
        self.panel.busy()
        self.watcher = None
        self.view.forget()
        return True

    def _reject_from(self, position: int, reason: str) -> None:
        """Go back to redo the step at `position`, and the steps it is joined to."""
        while getattr(self._step_at(position), "joined", False):
            position -= 1
        while len(self.log.accepted) > position:
            self.log.reject_last(reason)

    def _step_at(self, position: int) -> "Step | None":
        # The plan is a generator: a long series would not fit in memory as a list.
        if position < self._position:
            self._restart_plan()
        while self._position < position:
            self._position += 1
            try:
                self._step = next(self._plan)
            except StopIteration:
                self._step = None
        return self._step

    def _restart_plan(self) -> None:
        self._plan, self._position = self._procedure.plan(self.log.setup, self.group), -1


def _implausible(name: str, value: str, nominal: "str | None") -> bool:
    """A forgotten flask or a mis-keyed register, rather than a bad instrument."""
    if name == "error_pct":
        return abs(to_scaled(value, 0)) > _IMPLAUSIBLE_PCT
    if nominal is None:
        return False
    places = split(nominal)[1] + 3
    expected = to_scaled(nominal, places)
    return 100 * abs(to_scaled(value, places) - expected) > _IMPLAUSIBLE_PCT * expected
