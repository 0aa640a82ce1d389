"""The box's runner, with what a run needs when nobody is there to answer."""

import asyncio
from collections.abc import Iterator

from gravibox.common.errors import BadInput
from gravibox.measure import answers
from gravibox.measure.box_on_host import BoxOnHost
from gravibox.measure.dialog import NoRest, Stopped
from gravibox.measure.typed import TypedRunner
from gravibox.measure.view import DialogLog, DialogView
from gravicore.shapes.record import Cycle, Observation
from gravifw.run import asking, detector, watcher
from gravifw.runner import Runner

_NO_REST = "The load did not rest after the last delivery, so blanks were left out."
_ENDED = "The recording ended before all the deliveries and blanks of the plan were found."
_UNANSWERED = "Steps of the recording lack an answer. To give one, read the recording again."
_FROM_VESSEL = "If the pipette draws from the vessel on the pan, give --set draw_from=vessel."
_IN_ORDER = (
    "Check that no volume lacks a delivery, and give --set points_ml in the order in which they "
    "were delivered."
)
_TOUCH = "If the touch at {0} s was a stroke that gave nothing, --count-step {0} counts it."
_LISTED_STEPS = 12
_SMALLEST_PIPETTE_UL = 2


def carry_out(box: BoxOnHost, log: DialogLog, view: DialogView, resumed: bool) -> None:
    if view.attended:
        asyncio.run(
            (TypedRunner if box.dialog.typed else Runner)(box, log, view).carry_out(resumed)
        )
        return
    runner = _Unattended(box, log, view)
    try:
        asyncio.run(runner.carry_out(resumed))
    except Stopped as stopped:
        raise Stopped(f"{stopped}. {' '.join(runner.shortfall())}") from None
    if box.dialog.given:
        raise BadInput(f"{box.dialog.given[0]}: the recording has no step at that time")


class _Unattended(Runner):
    """Where a person would be asked, it ends with a warning or no verdict, and keeps the result."""

    def __init__(self, box: BoxOnHost, log: DialogLog, view: DialogView) -> None:
        super().__init__(box, log, view)
        self._dialog = box.dialog
        self._advice: dict[int, str] = {}  # how to answer for each doubtful observation
        self._earlier_doubts: list[Cycle] = []  # of the test points that are done

    async def accept(self, observation: Observation) -> None:
        await super().accept(observation)
        if "before_g" not in observation or observation["kind"] == "blank":
            return
        possible = asking.possible_answers(self, observation)
        given = answers.take(self._dialog.given, observation)
        if given and given.answer not in possible:
            others = " or ".join(answers.OPTIONS[each] for each in possible)
            raise BadInput(f"{given} does not fit that step; give {others}")
        if given:
            await asking.settle(self, observation, given.answer, given.reason)
        elif "doubt" in observation:
            self._advice[observation["n"]] = answers.advice(observation, possible)
        elif observation["kind"] == "touch" and "count" in possible and self.balance.recorded:
            self._dialog.tell(_TOUCH.format(observation["time_s"]))

    async def _measure(self) -> bool:
        try:
            return await super()._measure()
        except NoRest:
            self.log.note(_NO_REST)
        except Stopped:
            if not (self.balance.ended and self.last_group and self._is_whole()):
                raise
            self.log.note(_ENDED)
        return await self._conclude()

    def _is_whole(self) -> bool:
        """Whether all that is missing is blanks, or deliveries that may be the doubtful steps."""
        doubts, found = len(self._earlier_doubts + self._doubts()), self._count("delivery")
        if found + doubts < self.log.setup["method"]["repeats"]:
            return False
        return bool(found and (doubts or self._count("blank")))

    async def _conclude(self) -> bool:
        doubts = self._doubts()
        if doubts:
            if not self._earlier_doubts:
                self.log.note(_UNANSWERED)
            self._dialog.tell("\n".join(self._how_to_answer(doubts)))
        self._earlier_doubts += doubts
        return await super()._conclude()

    def _doubts(self) -> list[Cycle]:
        return [each for each in self.log.accepted if "doubt" in each]

    def _count(self, kind: str) -> int:
        return sum(each["kind"] == kind for each in self.log.accepted)

    def _how_to_answer(self, doubts: list[Cycle]) -> Iterator[str]:
        doubts = sorted(doubts, key=lambda each: float(each["time_s"]))
        if doubts:
            yield f"Steps that need an answer: {len(doubts)}. {answers.HOW}"
        for each in doubts[:_LISTED_STEPS]:
            yield self._advice.get(each["n"]) or answers.advice(each, ["reject"])
        if doubts[_LISTED_STEPS:]:
            yield f"{len(doubts) - _LISTED_STEPS} more are not listed."
        reasons = [each["doubt"] for each in doubts]
        if self.log.setup["method"].get("draw_from") == "vessel":
            if detector.NO_PAUSE in reasons:
                yield "The reading must hold still for 2 s after each draw."
        elif sum(map(self._may_be_a_draw, doubts)) > 1:
            yield _FROM_VESSEL
        if reasons.count(watcher.OTHER_POINT) > 1:
            yield _IN_ORDER

    def _may_be_a_draw(self, cycle: Cycle) -> bool:
        fall_g = float(cycle["before_g"]) - float(cycle["reading_g"])
        return cycle["doubt"] == detector.NO_PAUSE or 2 * fall_g > float(self.group["volume_ml"])

    def shortfall(self) -> Iterator[str]:
        """How far the run came, and what may have kept it from going on."""
        log, found, doubts = self.log, self._count("delivery"), self._doubts()
        method, nominal = log.setup["method"], log.setup["instrument"]["nominal_ml"]
        blanks = f" and {self._count('blank')} of {method['blanks']} blanks"
        blanks = blanks if found == method["repeats"] else ""
        yield f"Found {found} of {method['repeats']} deliveries{blanks} at {self._dialog.point}."
        yield from self._how_to_answer(self._earlier_doubts + doubts)
        if blanks:
            yield "If there is no pause for blanks, give --set blanks=0."
        elif {each.stable for each in self._dialog.signal()} == {False}:
            yield "No reading was stable."
        elif log.groups_done and self.balance.recorded and log.setup["instrument"]["points_ml"][1:]:
            yield _IN_ORDER
        elif self._count("touch") > 1 and method.get("draw_from") != "vessel":
            yield _FROM_VESSEL
        elif log.groups_done:
            yield "Check that no earlier point or channel lacks a delivery."
        elif not (found or doubts):
            yield "The reading must hold still for 2 s before and after each delivery."
        if not (found or log.groups_done) and float(nominal) >= _SMALLEST_PIPETTE_UL:
            yield f"A bare volume is in mL; if you meant {nominal} µL, write {nominal}uL."
