"""Questions during a run: the menu behind BACK, and what a doubtful change on the pan was."""

from gravicore.decimals import to_scaled
from gravifw.run.log import extended

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal, Protocol

    from gravicore.shapes.record import Cycle, GroupParams, Observation
    from gravifw.run.log import RunLog
    from gravifw.run.positions import Positions
    from gravifw.run.shapes.station import Station
    from gravifw.run.view import StepView

    class Runner(Protocol):
        """What these questions need of the runner."""

        box: Station
        log: RunLog
        view: StepView
        group: GroupParams
        positions: Positions

        async def accept(self, observation: Observation) -> None: ...

    Answer = Literal["count", "join", "reject"]

_REASONS = ["Spill or drop", "Air bubble", "Misread or mis-keyed", "Wrong load", "Other"]
_STROKE_REASONS = ["Object, not water", "Pre-wetting", "Slip of the hand", "Spill or drop", "Other"]
_LABELS = {
    "count": "Count as a delivery",
    "join": "Add to last delivery",
    "reject": "Leave it out",
}


async def pause(run: "Runner") -> bool:
    """Show the run's menu. Return False if the operator abandons the run."""
    view, log = run.view, run.log
    wanted = view.pointed_at()
    if wanted is None:
        labels = ["Continue", "Abandon the run"]
        if log.newest():
            labels[1:] = ["Reject last reading", "Abandon the run", "Reject an older one"]
        chosen = await view.choose(view.name, labels)
        if chosen == labels.index("Abandon the run"):
            text = "The readings so far stay in the record."
            return await view.choose("Abandon?", ["No, go on", "Abandon"], text) != 1
        if chosen:
            wanted = log.newest() if chosen == 1 else await _pick(run)
    reason = wanted and await _reason(run, wanted, _REASONS)
    if wanted and reason:
        run.positions.reject(wanted, reason)
        view.note = "Rejected"
    return True


async def _pick(run: "Runner") -> "Observation | None":
    log, readings, labels = run.log, [], []
    for position, each in enumerate(log.taken):
        step = run.positions.step(position)
        if step and log.is_taken(position) and "copy_of" not in each:
            readings.append(each)
            labels.append(step.count + ": " + run.view.describe(each))
    chosen = await run.view.choose("Reject which?", labels)
    return None if chosen is None else readings[chosen]


async def _reason(run: "Runner", observation: "Observation", reasons: "list[str]") -> "str | None":
    text = run.view.describe(observation)
    chosen = await run.view.choose("Why reject it?", reasons, text, "doubt" in observation)
    if chosen is None:
        return None
    return reasons[chosen] if chosen < len(reasons) - 1 else await run.view.reason_in_words()


async def answer_for(run: "Runner", cycle: "Cycle") -> bool:
    """Ask what a doubtful change was, and record the answer. Return False for BACK."""
    answers, view = possible_answers(run, cycle), run.view
    labels = [_LABELS[each] for each in answers]
    text = view.describe(cycle) + ": " + cycle["doubt"]
    chosen = await view.choose("What was that?", labels, text, True)
    if chosen is None:
        return False
    if answers[chosen] == "reject":
        reason = await _reason(run, cycle, _STROKE_REASONS)
        if reason:
            await settle(run, cycle, "reject", reason)
    elif "water_temp_c" not in cycle and view.conditions_problem():
        await view.tell("Not yet", view.conditions_problem() or "")
    else:
        await settle(run, cycle, answers[chosen], "")
    return True


def possible_answers(run: "Runner", cycle: "Cycle") -> "list[Answer]":
    answers: list[Answer] = []
    step = run.positions.step(run.positions.next())
    gain_ng = _ng(cycle["reading_g"]) - _ng(cycle["before_g"])
    has_room = step and step.kind == "delivery" and (gain_ng > 0 or cycle["kind"] == "touch")
    if cycle["kind"] == "delivery" or has_room:
        answers.append("count")
    answers.append("reject")
    stroke = _stroke_before(run, cycle)
    if stroke:  # offer "join" first if it brings that stroke nearer the set volume
        wanted_ng = _ng(stroke["before_g"]) + _ng(run.group["volume_ml"])
        better = abs(_ng(cycle["reading_g"]) - wanted_ng) < abs(
            _ng(stroke["reading_g"]) - wanted_ng
        )
        answers.insert(0 if better else len(answers), "join")
    return answers


async def settle(run: "Runner", cycle: "Cycle", answer: "Answer", reason: str) -> None:
    """Record one of the `possible_answers`."""
    if answer == "reject":
        run.positions.reject(cycle, reason)
        run.view.note = "Left out"
        return
    stroke = _stroke_before(run, cycle) if answer == "join" else None
    delivery = extended(stroke or cycle, cycle)
    delivery.pop("doubt", None)
    if stroke:
        delivery["replaces"].append(cycle["n"])
    elif cycle["kind"] != "delivery":
        delivery["kind"] = "delivery"
        run.box.sensors.add_to(delivery)
    await run.accept(delivery)


def _stroke_before(run: "Runner", cycle: "Cycle") -> "Cycle | None":
    """Return the delivery that ended where `cycle` began, if the two could be one stroke."""
    volume_ng = _ng(run.group["volume_ml"])
    earlier = [
        (to_scaled(each["time_s"], 1), each["n"], each)
        for each in run.log.accepted
        if each["kind"] == "delivery"
    ]
    earlier = [each for each in earlier if each[0] < to_scaled(cycle["time_s"], 1)]
    found = max(earlier)[2] if earlier else None
    if not found or abs(_ng(found["reading_g"]) - _ng(cycle["before_g"])) > volume_ng // 20:
        return None
    together_ng = _ng(cycle["reading_g"]) - _ng(found["before_g"])
    return found if 0 < 2 * together_ng < 3 * volume_ng else None


def _ng(grams: str) -> int:
    return to_scaled(grams, 9)
