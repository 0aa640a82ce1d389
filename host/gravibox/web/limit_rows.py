"""The rows of a laboratory's limit table or test plan as cells of a form."""

import re
from collections.abc import Mapping

from gravibox.common.errors import BadInput
from gravibox.report import formats

Cells = dict[str, str]  # by column

# Column -> its title, and the keys that it can hold. A cell's unit picks its key.
COLUMNS = {
    "nominal": ("Nominal volume", ("nominal_ml",)),
    "point": ("Test volume", ("point_ml",)),
    "channels": ("Channels", ("channels",)),
    "division": ("Scale division", ("division_ml",)),
    "q3": ("Meter's Q3", ("q3_l_h",)),
    "mpe": ("Error ±", ("mpe_ml", "mpe_pct")),
    "lower": ("Lowest error", ("lower_ml", "lower_pct")),
    "upper": ("Highest error", ("upper_ml", "upper_pct")),
    "random": ("Random error", ("random_ml", "random_pct")),
}
TITLES = {key: title for title, keys in COLUMNS.values() for key in keys}
OF_A_PLAN = {
    "flow": "Name of the flow",
    "rate": "Rate",
    "lowest_rate": "Lowest rate",
    "highest_rate": "Highest rate",
    "quantity": "Quantity",
    "runs": "Runs",
    "lowest_pct": "Lowest accuracy (%)",
    "highest_pct": "Highest accuracy (%)",
    "weight": "Weight",
}


def cells_of(row: Mapping[str, object]) -> Cells:
    small = formats.all_small(str(row.get(key)) for key in ("nominal_ml", "point_ml"))

    def shown(key: str) -> str:
        return formats.quantity(key, row[key], small).partition(" (")[0]

    return {
        column: "; ".join(shown(key) for key in keys if key in row)
        for column, (_, keys) in COLUMNS.items()
    }


def row_of(cells: Cells) -> dict[str, str]:
    """Return the typed figures by key. Each needs its unit, since 8 could be µL, mL or %."""
    row: dict[str, str] = {}
    for column, (title, keys) in COLUMNS.items():
        for figure in filter(None, (each.strip("± ") for each in cells[column].split(";"))):
            key = keys[-1] if figure.endswith("%") else keys[0]
            if formats.unit(key) and re.fullmatch(r"[-−+\d.,eE ]+", figure):
                units = "L/h or m3/h" if column == "q3" else "µL or mL" + ", or %" * len(keys[1:])
                raise BadInput(f"“{title}”: write {figure} with its unit, such as {units}")
            if key in row:
                raise BadInput(f"“{title}” has two figures of one kind")
            row[key] = figure.replace("−", "-")
    return row
