"""Whether a record's test points, limits and run warnings follow from its setup."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal

from gravibox.common.errors import BadInput
from gravibox.crosscheck import meter_plan, procedure_module
from gravibox.records.editions import rules_of
from gravibox.records.model import Record
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES  # only the data
from gravicore.shapes.record import GroupParams
from gravicore.shapes.setup import Instrument, Setup
from gravicore.shapes.tables import SizeRow, VolumeTable

_FIGURES = (
    *("mpe_ml", "mpe_under_ml", "span_ml", "random_ml"),
    *("mpe_pct", "hot_mpe_pct", "mpe_under_pct"),
)
_Point = tuple[Decimal, str | None, int | None, str | None]
_OVERDUE = {"balance": "balance-overdue", "water_temp": "thermometer-overdue"}
_SHIPPED = {*VOLUME_TABLES, *METER_TABLES, *METER_PLANS}
_OF_A_PLAN = ("least_l_h", "most_l_h", "repeats", "weight")


def run_problems(record: Record) -> list[str]:
    """Check a complete record's test points and warnings. An import may lack some points."""
    found = Counter(_point(group.params) for group in record.groups)
    planned = Counter(_planned(record.procedure, record.setup["instrument"]))
    problems = []
    if found - planned:
        problems.append("it has a test point that its setup does not plan")
    elif planned - found and record.header["origin"] != "imported":
        problems.append("it lacks a test point that its setup plans")
    if "utc" in record.header:
        lacking = _run_warnings(record) - set(record.end.get("warnings", []))
        problems += [f"it lacks the warning {code}" for code in sorted(lacking)]
    return problems


def _point(params: GroupParams) -> _Point:
    size = params.get("volume_ml") or params.get("flow_l_h") or 0
    return Decimal(size), params.get("flow"), params.get("channel"), params.get("phase")


def _planned(procedure: str, instrument: Instrument) -> list[_Point]:
    module = procedure_module(procedure)
    if not hasattr(module, "planned"):
        return [_point({"label": ""})]
    return list(map(_point, module.planned(instrument)))


def _run_warnings(record: Record) -> set[str]:
    day, codes = record.header["utc"][:10], set()
    for kind, item in record.setup["equipment"].items():
        if isinstance(item, dict) and item.get("due", day) < day:
            codes.add(_OVERDUE.get(kind, "air-sensor-overdue"))
    return codes if record.header["clock_trusted"] else codes | {"clock-not-set"}


def flow_problems(setup: Setup, group: GroupParams) -> list[str]:
    """Check a test point's band, quantity, runs and weight against a meter's plan."""
    if "plan" not in setup["instrument"]:
        return [f"{key}: the setup gives none" for key in _OF_A_PLAN if key in group]
    planned = _flow(setup, group)
    planned["repeats"] = max(planned["repeats"], setup["method"]["repeats"])
    return [
        f"{key}: the setup gives {planned.get(key, 'none')}"
        for key in ("flow_l_h", "volume_l", *_OF_A_PLAN)
        if Decimal(str(group.get(key, -1))) != Decimal(str(planned.get(key, -1)))
    ]


def _flow(setup: Setup, group: GroupParams) -> GroupParams:
    for each in meter_plan.flows(setup["instrument"]):
        if each["flow"] == group["flow"]:
            return each
    raise BadInput(f"its plan has no flow {group['flow']!r}")


def limit_problems(setup: Setup, group: GroupParams) -> list[str]:
    limit, name = dict(group.get("limit") or {}), setup["instrument"].get("limit")
    expected = figures(setup, group)
    if {key: Decimal(str(limit[key])) for key in _FIGURES if key in limit} != expected:
        shown = ", ".join(f"{key} {value.normalize():f}" for key, value in expected.items())
        return [f"limit: the setup gives {shown or 'none'}"]
    # The laboratory's own limits, and any routine check, must never appear under a standard's name.
    own = _own_figures(setup, group) or setup["method"].get("purpose") == "check"
    name = "own" if own and (not name or name in _SHIPPED) else name
    if "plan" in setup["instrument"] and (planned := _flow(setup, group)["limit"]):
        name = planned["name"]
    if limit and limit.get("name") != name:
        return ["limit: its name is not the one that the setup gives"]
    return []


def figures(setup: Setup, group: GroupParams) -> dict[str, Decimal]:
    """Return the figures of the limit at a test point."""
    if "plan" in setup["instrument"]:
        limit = dict(_flow(setup, group)["limit"] or {})
        return {key: Decimal(str(limit[key])) for key in _FIGURES if key in limit}
    own, name = _own_figures(setup, group), setup["instrument"].get("limit")
    if not own:
        return _table_figures(setup, group) if name else {}
    if name not in VOLUME_TABLES or not rules_of(setup).every_limit:
        return own
    table = (
        _table_figures(setup, group) if _is_for(VOLUME_TABLES[name], setup["instrument"]) else {}
    )
    if "span_ml" in table and "mpe_ml" in own:
        own["span_ml"] = max(own["mpe_ml"], own.get("mpe_under_ml", Decimal(0)))
    return table | own


def _is_for(table: VolumeTable, instrument: Instrument) -> bool:
    """Whether a table sets one limit for this instrument."""
    nominal_ml = Decimal(instrument["nominal_ml"])
    divisions = [x for x in table["rows"] if "division" in x]
    limits = {x["mpe"] for x in divisions if _fits(x, nominal_ml, instrument.get("division_ml"))}
    return (
        instrument["procedure"] in table["procedures"]
        and table.get("multichannel", False) == (instrument.get("channels", 1) > 1)
        and nominal_ml <= Decimal(table.get("largest_ml", "inf"))
        and len(limits) < 2
    )


def _own_figures(setup: Setup, group: GroupParams) -> dict[str, Decimal]:
    instrument, of_meter = setup["instrument"], "volume_ml" not in group
    size = Decimal(group.get("volume_ml", 100))
    rows = {Decimal(row.get("point_ml", 0)): row for row in instrument.get("point_limits", [])}
    given: list[Mapping[str, object]] = [instrument]
    given += [rows[size if size in rows else Decimal(0)]] if rows else []

    def least(*kinds: str) -> Decimal | None:
        found = [
            abs(Decimal(str(each[key]))) * scale
            for each in given
            for kind in kinds
            for key, scale in ((kind + "_ml", Decimal(1)), (kind + "_pct", size / 100))
            if key in each
        ]
        # Editions 1 and 2 take only the first limit: one in mL hides one in per cent.
        return min(found if rules_of(setup).every_limit else found[:1], default=None)

    over, under, unit = least("mpe", "upper"), least("mpe", "lower"), "pct" if of_meter else "ml"
    found = {f"mpe_{unit}": over, "random_ml": least("random")}
    found |= {f"mpe_under_{unit}": under} if under != over else {}
    return {key: value for key, value in found.items() if value is not None}


def _table_figures(setup: Setup, group: GroupParams) -> dict[str, Decimal]:
    instrument, every_limit = setup["instrument"], rules_of(setup).every_limit
    name = instrument["limit"]
    if name not in (METER_TABLES if "flow" in group else VOLUME_TABLES):
        raise BadInput(f"it knows no limit table {name!r}")
    if "flow" in group:
        [flow] = [row for row in METER_TABLES[name]["rows"] if row["flow"] == group["flow"]]
        return {key: Decimal(str(x)) for key, x in flow.items() if key in _FIGURES}
    table, nominal_ml = VOLUME_TABLES[name], Decimal(instrument["nominal_ml"])
    unit_ml = Decimal("0.001" if table["unit"] == "µL" else 1)
    scale = nominal_ml / 100 if table.get("percent") else unit_ml
    cap_pct = Decimal(table.get("cap_pct", "inf") if every_limit else "inf")
    cap_ml = cap_pct * Decimal(group["volume_ml"]) / 100
    for row in table["rows"]:
        if _fits(row, nominal_ml / unit_ml, instrument.get("division_ml")):
            span = row["mpe"] if table.get("span") and every_limit else None
            found = {"mpe_ml": row["mpe"], "random_ml": row.get("sd"), "span_ml": span}
            return {key: min(scale * Decimal(x), cap_ml) for key, x in found.items() if x}
    return {}


def _fits(row: SizeRow, nominal: Decimal, division: str | None) -> bool:
    if "size" not in row:
        return nominal <= Decimal(row.get("up_to", "inf"))
    other = division and "division" in row and Decimal(row["division"]) != Decimal(division)
    return nominal == Decimal(row["size"]) and not other
