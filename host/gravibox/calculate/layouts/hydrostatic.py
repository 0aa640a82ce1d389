"""A row for each immersion; for a comparison, a row for each R or T reading."""

from decimal import Decimal

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.common.errors import Question
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.record import Observation
from gravicore.shapes.setup import Instrument

LAYOUT = Layout(("immersed_g|kind+reading_g", "water_temp_c"), ("holder_g", "air_g", "zero_g"))
TEMPLATE = Template("air_g holder_g immersed_g")


def points(rows: list[Row], instrument: Instrument) -> Points:
    if not cells.first(rows, "immersed_g"):
        instrument.setdefault("mode", "comparison")
    if instrument.get("mode") == "comparison":
        return [({}, _comparison(rows))]
    observations = [] if instrument.get("mode") in ("fluid", "fixed-support") else _in_air(rows)
    cells.carry_down(rows, "holder_g")
    for row in rows:
        observations += [
            {"kind": "holder", "reading_g": row.values.get("holder_g", "0")},
            {"kind": "immersed", "reading_g": row.need("immersed_g"), **cells.conditions(row)},
        ]
    return [({}, observations)]


def _in_air(rows: list[Row]) -> list[Observation]:
    dry = next((row for row in rows if "air_g" in row.values), None)
    if dry is None:
        raise Question(
            "a suspension needs air_g, the reading in air",
            {
                "--set mode=fluid": "a fluid's density was measured",
                "--set mode=fixed-support": "the body hung from a fixed support",
            },
        )
    for row in rows:
        for name in ("air_g", "zero_g"):
            if name in row.values and Decimal(row.values[name]) != Decimal(dry.values.get(name, 0)):
                raise row.error(f"{name} differs from row {dry.number}'s; give one weighing in air")
    return [
        {"kind": "zero", "reading_g": dry.values.get("zero_g", "0")},
        {"kind": "air", "reading_g": dry.values["air_g"], **cells.conditions(dry)},
    ]


def _comparison(rows: list[Row]) -> list[Observation]:
    observations: list[Observation] = []
    for index, row in enumerate(rows):
        kind = row.choice("kind", cells.SERIES_KINDS)
        if kind != "RT"[index % 2] or (row is rows[-1] and (kind == "T" or not index)):
            raise row.error("the readings must run R, T, R, T and so on, and end with R")
        conditions = cells.conditions(row) if kind == "T" else {}
        observations.append({"kind": kind, "reading_g": row.need("reading_g"), **conditions})
    return observations
