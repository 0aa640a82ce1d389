"""A laboratory's own limit tables. The box is sent the figures of the row that applies."""

from decimal import Decimal
from typing import cast

from typing_extensions import TypedDict

from gravibox.common.errors import BadInput, at
from gravibox.settings.schema import check_ranges, keys_of
from gravibox.settings.values import Value, clean
from gravicore.shapes.setup import Instrument

FIGURES = ("mpe_ml", "mpe_pct", "random_ml", "random_pct")
# A row applies to the instruments that have these values; a row with none applies to all.
_SELECTORS = ("nominal_ml", "division_ml", "channels", "q3_l_h")


class OwnLimit(TypedDict, total=False):
    name: str
    source: str
    rows: list[Instrument]


def clean_rows(rows: object) -> list[dict[str, Value]]:
    if not isinstance(rows, list) or not rows:
        raise BadInput("it needs rows, such as rows = [{ nominal_ml = 100, mpe_ml = 0.08 }]")
    keys = {name: keys_of("instrument")[name] for name in _SELECTORS + FIGURES}
    cleaned = []
    for number, given in enumerate(rows, 1):
        with at(f"row {number}"):
            cleaned.append(row := clean(given, keys))
            check_ranges("instrument", row)
            if row.keys().isdisjoint(FIGURES):
                raise BadInput("it sets no limit; give mpe_ml or mpe_pct")
    return cleaned


def with_own_limit(instrument: Instrument, tables: list[OwnLimit]) -> Instrument:
    """Add the figures from the laboratory's own table that the instrument names, if there is one.

    That table replaces a shipped one of the same name. The instrument's own figures override both.
    """
    table = next((each for each in tables if each["name"] == instrument.get("limit")), None)
    if table is None:
        return instrument
    size = {("channels", Decimal(instrument.get("channels", 1))), *_size(instrument)}
    rows = [row for row in table["rows"] if _size(row) <= size]
    if len(rows) != 1:
        raise BadInput(f"limit: {len(rows)} rows of {table['name']!r} fit it; exactly one must fit")
    figures = {key: value for key, value in rows[0].items() if key in FIGURES}
    return cast(Instrument, {**figures, **instrument})


def _size(item: Instrument) -> set[tuple[str, Decimal]]:
    return {(key, Decimal(str(value))) for key, value in item.items() if key in _SELECTORS}
