"""A shop's own test plans for water meters. They are kept as typed, and a box gets them in SI."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Literal, cast

from typing_extensions import TypedDict

from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted, suggestion
from gravibox.settings.quantities import in_own_unit
from gravibox.settings.values import Key
from gravibox.sheets import units
from gravicore import methods, setup
from gravicore.limit_tables import METER_PLANS
from gravicore.shapes.setup import Instrument, PlannedFlow

OIML = "oiml"  # the plan of Q1, Q2 and Q3
SET_BY_A_PLAN = (
    *("limit", "mpe_pct", "lower_pct", "upper_pct"),
    *("q1_l_h", "q2_l_h", "q3_l_h", "volumes_l"),
)
# A flow's keys. Its limits are per cent registration, so an error of -1.5 % is 98.5.
COLUMNS = {
    "flow": Key("text", max_chars=14),  # it must fit a line of the box's display
    **dict.fromkeys(("rate", "lowest_rate", "highest_rate", "quantity"), Key("text", max_chars=30)),
    "runs": Key("count", span=("1", "30")),
    "lowest_pct": Key("number", span=("50", "100")),
    "highest_pct": Key("number", span=("100", "150")),
    "weight": Key("number", span=("0", "1000")),
}
_IN_SI = {"rate": "flow_l_h", "lowest_rate": "least_l_h", "highest_rate": "most_l_h"}
_IN_SI |= {"quantity": "volume_l"}
_FLOW_UNITS: tuple[Literal["L/h", "L/min", "m3/h"], ...] = ("L/h", "L/min", "m3/h")

Flow = Mapping[str, str | int]


class OwnPlan(TypedDict, total=False):
    name: str
    source: str
    flows: list[Flow]


def check_plan(plan: OwnPlan) -> None:
    if plan["name"].casefold() == OIML:
        raise BadInput(f"{quoted(plan['name'])} stands for Q1, Q2 and Q3; choose another name")
    if not plan.get("flows"):
        raise BadInput("a plan needs at least one flow")
    if len({"weight" in each for each in plan["flows"]}) > 1:
        raise BadInput("give every flow a weight, or none for a plain mean")
    flows = list(
        methods.load("meter").groups(setup.resolve("meter", "", {**inlined(plan)}, {}, {}))
    )
    for each in sorted(flows, key=lambda each: Decimal(each["flow_l_h"]))[:-1]:
        if "most_l_h" not in each:  # or a run at any faster rate, which is easier, would pass it
            raise BadInput(
                f"the flow {quoted(each['flow'])} is not the fastest, so it needs its highest_rate"
            )


def inlined(plan: OwnPlan) -> Instrument:
    """Return the plan as a meter's settings. Rates are shown in the unit of the first."""
    flows = []
    for number, each in enumerate(plan["flows"], 1):
        with at(f"row {number}"):
            flows.append(_in_si(each))
    unit = units.spelling(re.sub(r"^[\d.]*", "", str(plan["flows"][0]["rate"])))
    metric = (x for x in _FLOW_UNITS if units.are_same(unit, units.spelling(x)))
    if re.search("g|f", unit):  # gallons or cubic feet
        return {"plan": plan["name"], "flows": flows, "flow_unit": "gpm"}
    return {"plan": plan["name"], "flows": flows, "flow_unit": next(metric, "L/h")}


def _in_si(flow: Flow) -> PlannedFlow:
    for key in ("flow", "rate", "quantity", "lowest_pct", "highest_pct"):
        if key not in flow:
            raise BadInput(f"{key}: it is missing")
    found = {
        "flow": flow["flow"],
        "repeats": flow.get("runs", 1),
        "weight": flow.get("weight", "1"),
    }
    for key in filter(flow.__contains__, _IN_SI):
        with at(key):
            if (number := in_own_unit(_IN_SI[key], str(flow[key]))) == flow[key]:
                example = "10 gal or 50 L" if key == "quantity" else "0.25 gpm or 60 L/h"
                raise BadInput(f"write {quoted(number)} as a number and its unit, like {example}")
        found[_IN_SI[key]] = number
    for key, typed in (("lower_pct", "lowest_pct"), ("upper_pct", "highest_pct")):
        found[key] = f"{Decimal(flow[typed]) - 100:f}"
    return cast(PlannedFlow, found)


def plan_title(name: str) -> str:
    """A shipped plan's name in words: awwa-1-1/2 is "AWWA, 1 1/2 inch"."""
    source, _, size = name.partition("-")
    return f"{source.upper()}, {size.replace('-', ' ')} inch"


def plan_names(own: Sequence[OwnPlan]) -> dict[str, str]:
    """Return a caption for each plan that a meter may name, the shop's own first."""
    found = {each["name"]: f"{each['name']} (the laboratory's)" for each in own}
    taken = {name.casefold() for name in found}
    shipped = {
        name: f"{plan_title(name)} (figures {x['status']})" for name, x in METER_PLANS.items()
    }
    return found | {name: caption for name, caption in shipped.items() if name not in taken}


def with_own_plan(instrument: Instrument, own: Sequence[OwnPlan]) -> Instrument:
    """Add the flows of the plan that a meter names. An own plan replaces a shipped namesake."""
    if "plan" not in instrument or "flows" in instrument:
        return instrument
    name, rest = instrument["plan"].casefold(), instrument.copy()
    del rest["plan"]
    if plan := next((each for each in own if each["name"].casefold() == name), None):
        return inlined(plan) | rest
    if name not in (OIML, *METER_PLANS):
        known = suggestion(name, [*plan_names(own), OIML])
        raise BadInput(f"there is no test plan {quoted(instrument['plan'])}{known}")
    return rest if name == OIML else instrument | {"plan": name}
