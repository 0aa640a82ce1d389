"""Volume delivered: a receiver weighed before and after each delivery (MSL)."""

from gravicore import plan, vessels
from gravicore.evaluation import in_order

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.methods import Accepted, Latest
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Instrument, Setup


def complete(instrument: "Instrument") -> None:
    plan.choose_points(instrument, ("1",))


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    for volume_ml in setup["instrument"]["points_ml"]:
        yield plan.group(setup, volume_ml)


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    return vessels.from_pairs(setup, group, in_order(accepted, "", "before after"), once=0)


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    if len(accepted) < 2 or accepted[-1]["kind"] != "after":
        return None
    return vessels.from_pair(setup, accepted[-1], accepted[-2])
