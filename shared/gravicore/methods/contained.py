"""Volume contained: one dry weighing, then n fills (MSL, SOP 13)."""

from gravicore import plan, vessels
from gravicore.evaluation import in_order

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.methods import Accepted, Latest
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Setup


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    yield plan.group(setup, setup["instrument"]["nominal_ml"])


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    fills = in_order(accepted, "empty", "filled")
    return vessels.from_pairs(setup, group, [(accepted[0], fill[0]) for fill in fills], once=1)


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    return vessels.from_pair(setup, accepted[-1], accepted[0]) if accepted[1:] else None
