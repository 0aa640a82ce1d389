"""Whether a record's test points, limits and run warnings follow from its setup."""

from collections import Counter
from decimal import Decimal

from gravibox.common.errors import BadInput
from gravibox.crosscheck import procedure_module
from gravibox.records.model import Record
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES  # only the data is shared
from gravicore.shapes.record import GroupParams
from gravicore.shapes.setup import Instrument, Setup
from gravicore.shapes.tables import SizeRow

_FIGURES = ("mpe_ml", "random_ml", "mpe_pct", "hot_mpe_pct", "mpe_under_pct")
_Point = tuple[Decimal, str | None, int | None, str | None]
_OVERDUE = {"balance": "balance-overdue", "water_temp": "thermometer-overdue"}
_SHIPPED = {*VOLUME_TABLES, *METER_TABLES}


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


def limit_problems(setup: Setup, group: GroupParams) -> list[str]:
    instrument, limit = setup["instrument"], dict(group.get("limit") or {})
    own, name = _own_figures(instrument, group), instrument.get("limit")
    expected = figures(instrument, group)
    if {key: Decimal(str(limit[key])) for key in _FIGURES if key in limit} != expected:
        shown = ", ".join(f"{key} {value.normalize():f}" for key, value in expected.items())
        return [f"limit: the setup gives {shown or 'none'}"]
    # The laboratory's own limits must never appear under a standard's name.
    if limit and limit.get("name") != ("own" if own and (not name or name in _SHIPPED) else name):
        return ["limit: its name is not the one that the setup gives"]
    return []


def figures(instrument: Instrument, group: GroupParams) -> dict[str, Decimal]:
    """Return the figures of the limit at a test point."""
    own = _own_figures(instrument, group)
    return own or (_table_figures(instrument, group) if instrument.get("limit") else {})


def _own_figures(instrument: Instrument, group: GroupParams) -> dict[str, Decimal]:
    if "volume_ml" not in group:
        return {"mpe_pct": Decimal(instrument["mpe_pct"])} if "mpe_pct" in instrument else {}
    found = {}
    for key, absolute_ml, relative_pct in (
        ("mpe_ml", instrument.get("mpe_ml"), instrument.get("mpe_pct")),
        ("random_ml", instrument.get("random_ml"), instrument.get("random_pct")),
    ):
        if absolute_ml:
            found[key] = Decimal(absolute_ml)
        elif relative_pct:
            found[key] = Decimal(relative_pct) * Decimal(group["volume_ml"]) / 100
    return found


def _table_figures(instrument: Instrument, group: GroupParams) -> dict[str, Decimal]:
    name = instrument["limit"]
    if name not in (METER_TABLES if "flow" in group else VOLUME_TABLES):
        raise BadInput(f"it knows no limit table {name!r}")
    if "flow" in group:
        [flow] = [row for row in METER_TABLES[name]["rows"] if row["flow"] == group["flow"]]
        return {key: Decimal(str(x)) for key, x in flow.items() if key in _FIGURES}
    table, nominal_ml = VOLUME_TABLES[name], Decimal(instrument["nominal_ml"])
    unit_ml = Decimal("0.001" if table["unit"] == "µL" else 1)
    scale = nominal_ml / 100 if table.get("percent") else unit_ml
    for row in table["rows"]:
        if _fits(row, nominal_ml / unit_ml, instrument.get("division_ml")):
            found = {"mpe_ml": row["mpe"], "random_ml": row.get("sd")}
            return {key: scale * Decimal(x) for key, x in found.items() if x}
    return {}


def _fits(row: SizeRow, nominal: Decimal, division: str | None) -> bool:
    if "size" not in row:
        return nominal <= Decimal(row.get("up_to", "inf"))
    other = division and "division" in row and Decimal(row["division"]) != Decimal(division)
    return nominal == Decimal(row["size"]) and not other
