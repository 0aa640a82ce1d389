"""A row for each delivery, at one test point or several."""

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.record import Observation
from gravicore.shapes.setup import Instrument

LAYOUT = Layout(
    (cells.BEFORE_AND_AFTER + "|empty_g+filled_g", "water_temp_c"),
    ("point_ml", "nominal_ml", "limit_table"),
    nouns=("pipette",),
)
TEMPLATE = Template("nominal_ml limit_table point_ml before_g after_g net_g")


def points(rows: list[Row], instrument: Instrument) -> Points:
    cells.take_test_points(rows, instrument)
    if cells.first(rows, "filled_g") and not cells.first(rows, "after_g"):
        weighed = cells.fills(rows)
    else:
        weighed = [(row, cells.gain(row, "before_g", "after_g")) for row in rows]
    found: dict[str, list[Observation]] = {}
    for row, (before, after) in weighed:
        found.setdefault(row.values["point_ml"], []).extend(
            [
                {"kind": "before", "reading_g": before},
                {"kind": "after", "reading_g": after, **cells.conditions(row)},
            ]
        )
    return [({"volume_ml": volume_ml}, each) for volume_ml, each in found.items()]
