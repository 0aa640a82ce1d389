"""A row for each run at Q1, Q2 or Q3."""

from decimal import Decimal

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.common.errors import Question
from gravibox.sheets import numbers
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.record import Flow, Observation
from gravicore.shapes.setup import Instrument

LAYOUT = Layout(
    (
        "flow",
        cells.BEFORE_AND_AFTER,
        "register_start_l+register_end_l|indicated_l|pulses",
        "duration_s",
        "water_temp_c",
    ),
    ("line_pressure_kpa", "q1_l_h", "q3_l_h", "limit_table"),
    nouns=("meter",),
)
TEMPLATE = Template(
    """q1_l_h q3_l_h limit_table flow register_start_l register_end_l before_g after_g
    duration_s line_pressure_kpa""",
    {"flow": "Q1,Q2,Q3"},
    {"g": "kg"},
)

_FLOWS = {"Q1": "", "Q2": "", "Q3": ""}


def points(rows: list[Row], instrument: Instrument) -> Points:
    counted = "pulses_per_l" in instrument
    if not (counted or cells.first(rows, "register_end_l") or cells.first(rows, "indicated_l")):
        raise Question("pulses need the meter's rate", {"--set pulses_per_l=NUMBER": ""})
    cells.carry_down(rows, "flow", "line_pressure_kpa")
    found: dict[str, list[Observation]] = {}
    sizes_l = {}
    for row in rows:
        flow, tank = row.choice("flow", _FLOWS), cells.gain(row, "before_g", "after_g")
        found.setdefault(flow, []).extend(_run(row, tank, counted))
        sizes_l[flow] = numbers.plain(f"{Decimal(cells.net_g(tank)) / 1000:.2g}")
    instrument.setdefault("volumes_l", [sizes_l.get(each, sizes_l[flow]) for each in _FLOWS])
    return [({"flow": flow}, observations) for flow, observations in found.items()]


def _run(row: Row, tank: tuple[str, str], counted: bool) -> list[Observation]:
    flow: Flow = {"kind": "flow", "duration_s": row.need("duration_s"), **cells.conditions(row)}
    if Decimal(flow["duration_s"]) <= 0:
        raise row.error("duration_s is zero or negative")
    if "line_pressure_kpa" in row.values:
        flow["line_pressure_kpa"] = row.values["line_pressure_kpa"]
    if counted:
        flow["pulses"] = row.count("pulses")
    return [
        {"kind": "before", "reading_g": tank[0]},
        *([flow] if counted else _registered(row, flow)),
        {"kind": "after", "reading_g": tank[1]},
    ]


def _registered(row: Row, flow: Flow) -> list[Observation]:
    if "indicated_l" in row.values and "register_end_l" not in row.values:
        start, end = "0", row.values["indicated_l"]
    else:
        start, end = row.need("register_start_l"), row.need("register_end_l")
    if Decimal(end) < Decimal(start):
        raise row.error("the meter's reading went backwards")
    return [
        {"kind": "register_start", "register_l": start},
        flow,
        {"kind": "register_end", "register_l": end},
    ]
