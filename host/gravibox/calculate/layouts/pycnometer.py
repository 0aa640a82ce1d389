"""A row for each R or T reading. The series is "empty", or any other name for a filling."""

from typing import Literal

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.common.errors import BadInput
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.record import Observation
from gravicore.shapes.setup import Instrument

LAYOUT = Layout(
    ("series", "kind", "reading_g", "water_temp_c"),
    ("time_s", "nominal_ml", "reference_empty_g", "reference_filled_g"),
    nouns=("flask",),
)
TEMPLATE = Template(
    "nominal_ml reference_empty_g reference_filled_g series time_s kind reading_g", {"kind": "R,T"}
)


def points(rows: list[Row], instrument: Instrument) -> Points:
    rows[0].need("series")
    cells.carry_down(rows, "series")
    series: dict[str, list[Row]] = {}
    for row in rows:
        name = row.values["series"].casefold()
        series.setdefault("empty" if name == "dry" else name, []).append(row)
    empty = series.pop("empty", None)
    if not empty or not series:
        raise BadInput('it needs a series named "empty", and one or more of the filled pycnometer')
    observations = _series("start_empty", empty, next(iter(series.values())))
    for own in series.values():
        observations += _series("start_filled", own, [])
    return [({}, observations)]


def _series(
    kind: Literal["start_empty", "start_filled"], rows: list[Row], water_from: list[Row]
) -> list[Observation]:
    """Return a series with the first conditions in its rows, or the temperature in `water_from`."""
    values: dict[str, str] = {}
    if water_temp_c := cells.first(water_from, "water_temp_c"):
        values["water_temp_c"] = water_temp_c
    for row in reversed(rows):
        values |= row.values
    conditions = cells.conditions(Row(rows[0].number, values))
    start: Observation = {"kind": kind, "time_s": "0", **conditions}
    if not cells.first(rows, "time_s"):  # only a capped pycnometer needs no times
        return [start, *map(_untimed, rows)]
    found = cells.series_of(rows)
    kinds = "".join(each["kind"] for each in found)
    if min(map(kinds.count, "RT")) < 3 and kinds not in ("RTR", "RTRTR"):
        raise rows[0].error("this series needs three R and three T readings, or more")
    return [start, *found]


def _untimed(row: Row) -> Observation:
    return {"kind": row.choice("kind", cells.SERIES_KINDS), "reading_g": row.need("reading_g")}
