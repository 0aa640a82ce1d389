"""A row for each fill of one pycnometer, with pure water or with tap water."""

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.common.errors import BadInput
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.setup import Instrument

LAYOUT = Layout(("kind", cells.DRY_AND_FILLED, "water_temp_c"), nouns=("flask",))
TEMPLATE = Template("kind empty_g filled_g", {"kind": "pure,tap"})

_WATERS = {"pure": "distilled deionised deionized", "tap": ""}


def points(rows: list[Row], instrument: Instrument) -> Points:
    weighed = cells.fills(rows)
    cells.carry_down([row for row, _ in weighed], "kind")
    empty, *filled = cells.against_one_dry(weighed)
    for (row, _), each in zip(weighed, filled, strict=True):
        if row.choice("kind", _WATERS) == "tap":
            each["kind"] = "tap"
    if len({each["kind"] for each in filled}) < 2:
        raise BadInput("it needs fills of both kinds: pure and tap")
    return [({}, [empty, *sorted(filled, key=lambda each: each["kind"] == "tap")])]
