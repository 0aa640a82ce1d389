"""A water meter's test plan: its flows in the order in which they are run, each with its limit."""

from gravicore.decimals import product
from gravicore.errors import InputError
from gravicore.fixed import parse
from gravicore.limit_tables import METER_PLANS
from gravicore.limits import for_flow, of_planned_flow
from gravicore.meter_run import OWN_KEYS
from gravicore.meter_units import IN_SI

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping

    from gravicore.shapes.record import Between, GroupParams
    from gravicore.shapes.setup import Instrument, PlannedFlow, Setup
    from gravicore.shapes.tables import MeterPlan

OIML = "oiml"  # the plan of Q1, Q2 and Q3, which the meter's own ratings define
MOST_METERS = 12  # on one tank
_MOST_FLOWS = 8
_SET_BY_A_PLAN = "limit mpe_pct lower_pct upper_pct q1_l_h q2_l_h q3_l_h volumes_l"
# A register's usual step in its own unit
_STEPS = {"gal": "0.01", "ft3": "0.001", "m3": "0.0001"}
MAINS_KPA, U_MAINS_KPA = "300", "200"  # anything from an open tank to a high main


def with_defaults(given: "Mapping[str, object]") -> "Mapping[str, object]":
    """Add what follows from the plan to a meter's settings, before they are checked."""
    meter, name = dict(given), str(given.get("plan") or "own")
    if "flows" not in meter:
        if name == OIML:
            del meter["plan"]
            return meter
        if METER_PLANS.get(name) is None:
            raise InputError("Unknown test plan: " + name[:40])
        meter.setdefault("flow_unit", "gpm")
    meter["plan"] = name
    for key in _SET_BY_A_PLAN.split():
        if key in meter:
            raise InputError("The plan sets the flows and their limits: leave out " + key)
    if meter.get("flow_unit") == "gpm":
        meter.setdefault("register_unit", "gal")
    unit = str(meter.get("register_unit"))
    if unit in _STEPS:
        meter.setdefault("register_resolution_l", product(_STEPS[unit], IN_SI[unit]))
    if "line_pressure_kpa" not in meter:
        meter["line_pressure_kpa"] = MAINS_KPA
        meter.setdefault("u_line_pressure_kpa", U_MAINS_KPA)
    return meter


def check(instrument: "Instrument") -> None:
    if "plan" not in instrument:
        if len(instrument["volumes_l"]) != 3:
            raise InputError("volumes_l must list three volumes: Q1, Q2, Q3")
        q1, q2, q3 = map(parse, _ratings_l_h(instrument))
        if not q1 < q2 < q3:
            raise InputError("Flows must rise from q1_l_h to q3_l_h")
    elif "flows" in instrument:
        flows = instrument["flows"]
        if len({each["flow"].lower() for each in flows}) != len(flows) or flows[_MOST_FLOWS:]:
            raise InputError("A plan has 1 to %d flows, each with a name of its own" % _MOST_FLOWS)
        if not any(parse(each["weight"]) for each in flows):
            raise InputError("At least one flow of a plan needs a weight above zero")
        for each in flows:
            rate = each["flow_l_h"]
            band = [
                parse(str(x)) for x in (each.get("least_l_h", rate), each.get("most_l_h", rate))
            ]
            if not band[0] <= parse(rate) <= band[1]:
                raise InputError("The rate of the flow %s is outside its band" % each["flow"])


def beside(first: "Mapping[str, object]", other: "Mapping[str, object]") -> "Instrument":
    """Return what a meter has of its own on the first one's tank. The rest must be the same."""
    own = {key: other[key] for key in OWN_KEYS.split() if key in other}
    if any(key not in own and other[key] != first.get(key) for key in other):
        raise InputError(
            "%s is listed with other settings than %s. Test it apart" % (other["id"], first["id"])
        )
    return own  # type: ignore[return-value]


def _ratings_l_h(instrument: "Instrument") -> "list[str]":
    return [instrument["q1_l_h"], instrument["q2_l_h"], instrument["q3_l_h"]]


def fastest_l_h(instrument: "Instrument") -> str:
    """Return the plan's highest rate. The settings need not have their defaults yet."""
    shipped = METER_PLANS.get(instrument.get("plan", ""))
    flows = instrument.get("flows") or (_in_litres(shipped, instrument) if shipped else ())
    return max([each["flow_l_h"] for each in flows] or [instrument.get("q3_l_h", "0")], key=parse)


def points(setup: "Setup") -> "list[GroupParams]":
    """List the test points of one phase."""
    instrument, found = setup["instrument"], []
    if "plan" not in instrument:
        for at, flow_l_h in enumerate(_ratings_l_h(instrument)):
            name, volume_l = "Q%d" % (at + 1), instrument["volumes_l"][at]
            point: GroupParams = {"label": name, "flow": name, "flow_l_h": flow_l_h}
            point["volume_l"], point["limit"] = volume_l, for_flow(instrument, name)
            found.append(point)
        return found
    shipped = None if "flows" in instrument else METER_PLANS[instrument["plan"]]
    flows = list(_in_litres(shipped, instrument)) if shipped else instrument["flows"]
    for each in flows:
        point = {"label": each["flow"], "flow": each["flow"], "flow_l_h": each["flow_l_h"]}
        point["volume_l"], point["weight"] = each["volume_l"], each["weight"]
        point["repeats"] = max(each["repeats"], setup["method"]["repeats"])
        point["limit"] = of_planned_flow(instrument["plan"], shipped, each)
        if "least_l_h" in each:
            point["least_l_h"] = each["least_l_h"]
        if "most_l_h" in each:
            point["most_l_h"] = each["most_l_h"]
        slower = [x["flow_l_h"] for x in flows if parse(x["flow_l_h"]) < parse(each["flow_l_h"])]
        if slower and not ("least_l_h" in each or "most_l_h" in each):
            # "The highest available" is no test of its own if it is slower than the next flow.
            point["least_l_h"] = max(slower, key=parse)
        found.append(point)
    between = _between(found)
    for point in found:
        point["between"] = between
    return found


def _between(points: "list[GroupParams]") -> "Between":
    """A plan does not say which limit holds between its flows, so there the widest does."""
    limits = [each["limit"] for each in points if each["limit"]]
    between: Between = {
        "least_l_h": min([each.get("least_l_h", "0") for each in points], key=parse),
        "mpe_pct": max([each["mpe_pct"] for each in limits], key=parse),
        "mpe_under_pct": max([x.get("mpe_under_pct", x["mpe_pct"]) for x in limits], key=parse),
    }
    if all("most_l_h" in each for each in points):
        between["most_l_h"] = max([each["most_l_h"] for each in points], key=parse)
    return between


def _in_litres(plan: "MeterPlan", instrument: "Instrument") -> "Iterator[PlannedFlow]":
    """A register in cubic feet is tested with a tenth as many of them as gallons."""
    in_ft3 = instrument.get("register_unit") == "ft3"
    per_gal_l = product("0.1", IN_SI["ft3"]) if in_ft3 else IN_SI["gal"]
    for row in plan["flows"]:
        flow_l_h = product(row["gpm"], IN_SI["gpm"])
        flow: PlannedFlow = {
            "flow": row["flow"],
            "flow_l_h": flow_l_h,
            "volume_l": product(row["gal"], per_gal_l),
            "repeats": 1,
            "lower_pct": row["lower_pct"],
            "upper_pct": row["upper_pct"],
            "weight": row["weight"],
        }
        if "band" in row:
            flow["least_l_h"], flow["most_l_h"] = [product(flow_l_h, x) for x in row["band"]]
        yield flow
