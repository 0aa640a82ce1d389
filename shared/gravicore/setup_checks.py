"""Checks on settings that depend on each other. A separate module, so the box can unload it."""

from gravicore.errors import InputError
from gravicore.fixed import parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.setup import Balance, Instrument, Method


def plan_points(instrument: "Instrument", is_check: bool) -> None:
    """Unless they are given, test the volumes that have limits. A check needs only the largest."""
    rows = instrument.get("point_limits", [])
    points_ml = [row["point_ml"] for row in rows if "point_ml" in row]
    if "points_ml" in instrument or instrument["procedure"] not in ("pipette", "delivered"):
        return
    if is_check:
        points_ml = [max(points_ml or [instrument["nominal_ml"]], key=parse)]
    if points_ml:
        instrument["points_ml"] = points_ml


def budget_lines(method: "Method", finds_volume: bool) -> None:
    names = [line["name"] for line in method["budget_lines"]]
    for line in method["budget_lines"]:
        if names.count(line["name"]) > 1:
            raise InputError("Two budget lines are named " + line["name"])
        if ("value_ml" in line) == ("value_pct" in line):
            raise InputError("Budget line %s needs either value_ml or value_pct" % line["name"])
        if "value_ml" in line and not finds_volume:
            raise InputError("Budget line %s needs value_pct for this procedure" % line["name"])


def load_table(balance: "Balance") -> None:
    if "loads_g" not in balance:
        raise InputError("The balance's corrections_g or errors_g need loads_g")
    loads = [parse(each) for each in balance["loads_g"]]
    if not loads[-1] or any(low >= high for low, high in zip(loads, loads[1:])):
        raise InputError("loads_g must rise, each load once")
    if ("corrections_g" in balance) == ("errors_g" in balance):
        raise InputError("loads_g needs either corrections_g or errors_g")
    printed = balance.get("corrections_g") or balance["errors_g"]
    if not len(loads) == len(printed) == len(balance["expanded_g"]):
        raise InputError("Give one correction or error, and one expanded_g, for each of loads_g")
    if any(100 * abs(parse(each)) > loads[-1] for each in printed + balance["expanded_g"]):
        raise InputError("A correction, error or U is over 1 % of the top load: is it in mg?")
    if parse(balance["correction_rel"]):
        raise InputError("Give correction_rel or loads_g, not both")
