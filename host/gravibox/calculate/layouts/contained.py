"""A row for each fill of a vessel."""

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.setup import Instrument

LAYOUT = Layout(
    (cells.DRY_AND_FILLED, "water_temp_c"),
    ("nominal_ml", "limit_table"),
    nouns=("flask", "receiver"),
)
TEMPLATE = Template("nominal_ml limit_table empty_g filled_g")


def points(rows: list[Row], instrument: Instrument) -> Points:
    return [({}, cells.against_one_dry(cells.fills(rows)))]
