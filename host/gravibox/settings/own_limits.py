"""A laboratory's own limit tables. The box is sent the figures of the rows that apply."""

from decimal import Decimal
from typing import cast

from typing_extensions import TypedDict

from gravibox.common.errors import BadInput, at
from gravibox.settings.schema import check_ranges, keys_of
from gravibox.settings.values import Key, Value, clean
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES
from gravicore.shapes.setup import Instrument

OF_ERROR = ("mpe_ml", "mpe_pct", "lower_ml", "upper_ml", "lower_pct", "upper_pct")
OF_SCATTER = ("random_ml", "random_pct")
FIGURES = OF_ERROR + OF_SCATTER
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
    keys["point_ml"] = Key("number", span=("0.00001", "20000000"))
    cleaned = []
    for number, given in enumerate(rows, 1):
        with at(f"row {number}"):
            cleaned.append(row := clean(given, keys))
            _check_signs(row)
            check_ranges("instrument", row)
            if row.keys().isdisjoint(FIGURES):
                raise BadInput("it sets no limit; give mpe_ml or mpe_pct")
    return cleaned


def _check_signs(row: dict[str, Value]) -> None:
    for unit in ("ml", "pct"):
        lower, upper = row.get(f"lower_{unit}"), row.get(f"upper_{unit}")
        if (lower is None) != (upper is None):
            raise BadInput(f"give both lower_{unit} and upper_{unit}")
        if Decimal(str(lower or 0)) > 0:
            raise BadInput(f"lower_{unit} is the most negative error allowed, such as -{lower}")


def with_own_limit(instrument: Instrument, tables: list[OwnLimit]) -> Instrument:
    """Add the figures from the laboratory's own table that the instrument names, if there is one.

    That table replaces a shipped one of the same name. The instrument's own figures override both.
    """
    table = next((each for each in tables if each["name"] == instrument.get("limit")), None)
    if table is None:
        return instrument
    size = {("channels", Decimal(instrument.get("channels", 1))), *_size(instrument)}
    kept = ["point_ml"]
    for kind in (OF_ERROR, OF_SCATTER):
        kept += kind if instrument.keys().isdisjoint(kind) else ()
    rows = [
        {key: value for key, value in row.items() if key in kept}
        for row in table["rows"]
        if _size(row) <= size
    ]
    points = {Decimal(str(row.get("point_ml", 0))) for row in rows}
    if len(points) != len(rows) or not rows:
        raise BadInput(
            f"limit: {len(rows)} rows of {table['name']!r} fit it; exactly one must fit"
            + " each test volume" * any(points)
        )
    found = {**({"point_limits": rows} if any(points) else rows[0]), **instrument}
    if table["name"] in VOLUME_TABLES or table["name"] in METER_TABLES:
        found["limit"] = "own"  # or the shipped table would supply the figures that this one lacks
    return cast(Instrument, found)


def _size(item: Instrument) -> set[tuple[str, Decimal]]:
    return {(key, Decimal(str(value))) for key, value in item.items() if key in _SELECTORS}
