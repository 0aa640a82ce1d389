"""A water meter proved against a weighed tank (MSL; EA-4/02 S12). Late imports save heap."""

from gravicore.fixed import to_text
from gravicore.meter_run import last_run
from gravicore.weigher import Weigher

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.methods import Accepted, Latest
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Instrument, Setup


def complete(instrument: "Instrument") -> None:
    from gravicore import meter_plans

    meter_plans.check(instrument)


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    phases = setup["instrument"].get("phases", [])
    for turn in range(len(phases) or 1):
        for at in range(len(_points(setup))):
            group = _points(setup)[at]
            if phases:
                group["phase"] = phases[turn]
                group["label"] += " " + phases[turn] if phases[1:] else ""
            yield group


def _points(setup: "Setup") -> "list[GroupParams]":
    from gravicore import meter_plans  # apart from the generator, which would keep it loaded

    return meter_plans.points(setup)


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    from gravicore import metering

    return metering.evaluate(setup, group, accepted)


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    if not accepted or accepted[-1]["kind"] != "after":
        return None
    return "error_pct", to_text(last_run(Weigher(setup), accepted).error_pct, 8)
