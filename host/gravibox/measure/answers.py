"""What a person says, on the command line, about the doubtful steps of a recording."""

from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, NamedTuple

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravicore.shapes.record import Cycle
from gravifw.run.log import size_of

if TYPE_CHECKING:
    from gravifw.run.asking import Answer

OPTIONS: "dict[Answer, str]" = {
    "count": "--count-step",
    "join": "--join-step",
    "reject": "--reject-step",
}
MAX_REASON_CHARS = 100

_WITHIN_S = 2  # steps are recorded further apart than this
HOW = (
    "To answer for a step, give gravibox measure --trace its time: --count-step TIME counts it as "
    "a delivery, --reject-step TIME=REASON leaves it out, and --join-step TIME adds it to the "
    "delivery before, which is right for a late blow-out or a tip that had rested."
)


class Given(NamedTuple):
    answer: "Answer"
    time_s: Decimal
    reason: str

    def __str__(self) -> str:
        return f"{OPTIONS[self.answer]} {self.time_s}"


def read(counted: Iterable[str], joined: Iterable[str], rejected: Iterable[str]) -> list[Given]:
    """Parse the values of --count-step, --join-step and --reject-step."""
    texts = zip(OPTIONS, (counted, joined, rejected), strict=True)
    return [_parse(answer, text) for answer, own in texts for text in own]


def _parse(answer: "Answer", text: str) -> Given:
    when, _, reason = text.partition("=")
    reason = " ".join(reason.split())
    try:
        time_s = Decimal(when.strip().rstrip("s. ").replace(",", "."))
    except InvalidOperation:
        time_s = Decimal("NaN")
    if not time_s.is_finite() or not 0 <= time_s < 10**9:
        raise BadInput(f"{OPTIONS[answer]} takes a step's time in seconds, not {quoted(when)}")
    if answer == "reject" and (reason == "REASON" or not 0 < len(reason) <= MAX_REASON_CHARS):
        raise BadInput(
            f"give a reason of up to {MAX_REASON_CHARS} characters, "
            f'as in --reject-step "{time_s}=a lid was put on"'
        )
    if reason and answer != "reject":
        raise BadInput(f"{OPTIONS[answer]} takes a time alone")
    return Given(answer, time_s, reason)


def take(given: list[Given], cycle: Cycle) -> Given | None:
    """Remove and return the answer for this step, if there is one."""
    near = [each for each in given if abs(each.time_s - Decimal(cycle["time_s"])) < _WITHIN_S]
    if near[1:]:
        raise BadInput(f"{near[0]} and {near[1]} name the same step")
    return given.pop(given.index(near[0])) if near else None


def advice(cycle: Cycle, possible: "Sequence[Answer]") -> str:
    when = cycle["time_s"]
    ways = " or ".join(f"{OPTIONS[x]} {when}{'=REASON' * (x == 'reject')}" for x in possible)
    return f"{size_of(cycle)} at {when} s ({cycle['doubt']}): give {ways}."
