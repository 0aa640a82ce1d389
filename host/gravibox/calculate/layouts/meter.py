"""A row for each run: at a flow of the plan (--set plan=NAME), or else at Q1, Q2 or Q3."""

from decimal import Decimal
from typing import cast

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.common.errors import Question
from gravibox.sheets import numbers, units
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.record import Flow, Observation
from gravicore.shapes.setup import Instrument, Phase

RATE = "measured_flow_l_h"
LAYOUT = Layout(
    (
        "flow",
        cells.BEFORE_AND_AFTER,
        "register_start_l+register_end_l|indicated_l|pulses",
        f"duration_s|{RATE}",
        "water_temp_c",
    ),
    ("line_pressure_kpa", "q1_l_h", "q3_l_h", "limit_table", "phase", "plan")
    + ("account", "size", "reason"),
    nouns=("meter",),
)
TEMPLATE = Template(
    """q1_l_h q3_l_h limit_table flow register_start_l register_end_l before_g after_g
    duration_s line_pressure_kpa""",
    {"flow": "Q1,Q2,Q3"},
    {"g": "kg"},
)

_FLOWS = {"Q1": "", "Q2": "", "Q3": ""}


def template_of(meter: Instrument, flows: list[str]) -> Template:
    """Return the workbook for a plan, in its units."""
    american = {"l": "gal", "g": "lb", "c": "f"} if meter.get("flow_unit") == "gpm" else {}
    return Template(
        f"account size reason phase flow {RATE} register_start_l register_end_l net_g",
        {"phase": "as-found,as-left", "flow": ",".join(flows)},
        {"g": "kg", "lh": units.spelling(meter.get("flow_unit", "L/h"))} | american,
        title=("Plan:", meter["plan"]),
    )


def points(rows: list[Row], instrument: Instrument) -> Points:
    counted, planned = "pulses_per_l" in instrument, "plan" in instrument
    if not (counted or cells.first(rows, "register_end_l") or cells.first(rows, "indicated_l")):
        raise Question("pulses need the meter's rate", {"--set pulses_per_l=NUMBER": ""})
    cells.carry_down(rows, "line_pressure_kpa")
    found: dict[tuple[str, Phase | None], list[Observation]] = {}
    timing = (
        RATE if cells.first(rows, RATE) and not cells.first(rows, "duration_s") else "duration_s"
    )
    usual, sizes_l = next(iter(instrument.get("phases", ())), None), {}
    for row in rows:
        flow = row.need("flow") if planned else row.choice("flow", _FLOWS)
        phase = row.choice("phase", cells.PHASES) if "phase" in row.values else usual
        tank = cells.gain(row, "before_g", "after_g")
        found.setdefault((flow, phase), []).extend(_run(row, tank, counted, timing))
        sizes_l[flow] = numbers.plain(f"{Decimal(cells.net_g(tank)) / 1000:.2g}")
    if not planned:
        instrument.setdefault("volumes_l", [sizes_l.get(each, sizes_l[flow]) for each in _FLOWS])
    if phases := sorted({phase for _, phase in found if phase}):
        instrument["phases"] = phases
    return [
        ({"flow": flow} | ({"phase": phase} if phase else {}), observations)
        for (flow, phase), observations in found.items()
    ]


def _run(row: Row, tank: tuple[str, str], counted: bool, timing: str) -> list[Observation]:
    if Decimal(row.need(timing)) <= 0:
        raise row.error(f"{timing} is zero or negative")
    # `meter_runs.take_durations` turns a rate into the duration, once the water's density is known.
    timed = {"duration_s": "1", timing: row.values[timing]}
    flow = cast(Flow, {"kind": "flow", **timed, **cells.conditions(row)})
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
        raise row.error(
            "the meter's reading went backwards. If the register rolled over, write a 1 before it"
        )
    return [
        {"kind": "register_start", "register_l": start},
        flow,
        {"kind": "register_end", "register_l": end},
    ]
