"""Reading a column's cells as decimal text, in the unit that ends the column's name."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal

from gravibox.common.errors import BadInput, Question, at
from gravibox.common.wording import argument, quoted
from gravibox.sheets import noise, numbers, units
from gravibox.sheets.columns import Column
from gravibox.sheets.grid import StoredNumber

_FREEZING_F = 32
_HOUR_S = 3600
_ONLY_HPA = (820, 1100)  # no air pressure in mmHg or kPa is in this range


class Converted(str):
    """A value that the file gave in another unit. Its own digits no longer show the file's step."""

    step: Decimal
    unit: str


def step_of(text: str) -> Decimal:
    """Return one unit of the last digit that the file showed, in the value's own unit."""
    return text.step if isinstance(text, Converted) else Decimal(1).scaleb(-noise.places(text))


def read_column(
    name: str,
    column: Column,
    cells: Iterable[tuple[int, str]],
    mark: str | None,
    forced: str | None,
    place: Callable[[int], str],
) -> tuple[dict[int, str], bool]:
    """Return the values by line number, and whether float noise was removed from any."""
    is_own = column.unit == units.own_unit(name) and mark in (".", "") and forced != ","
    known: dict[tuple[str, bool], str] = {}
    found = {}
    for number, cell in cells:
        if is_own and numbers.PLAIN.fullmatch(cell):
            found[number] = str.__str__(cell)
        elif not numbers.is_missing(cell):
            if (key := (cell, isinstance(cell, StoredNumber))) not in known:
                with at(place(number) + quoted(column.header)), _skippable(number, name, cell):
                    known[key] = read_quantity(name, column, cell, mark, forced)
            found[number] = known[key]
    clean = noise.denoised(set(found.values())) if units.suffix_of(name) == "_g" else {}
    for noisy in filter(clean.__contains__, known.values()):
        if isinstance(noisy, Converted) and noisy.step > step_of(clean[noisy]):
            clean[noisy] = kept = Converted(clean[noisy])
            kept.step, kept.unit = noisy.step, noisy.unit
    return {number: clean.get(text, text) for number, text in found.items()}, bool(clean)


@contextmanager
def _skippable(number: int, name: str, cell: str) -> Iterator[None]:
    """Offer to skip the row if the error is about a mass that is no number, such as "spilt"."""
    try:
        yield
    except BadInput as why:
        if isinstance(why, Question) or not name.endswith("_g") or numbers.roughly(cell):
            raise
        raise Question(str(why), {f"--skip-row {number}": "it may be left out"}) from why


def read_quantity(
    name: str, column: Column, cell: str, mark: str | None, forced: str | None
) -> str:
    if units.suffix_of(name) == "_s" and numbers.is_clock(cell):
        seconds = numbers.read_duration_s(cell, column.unit)
        if name == "time_s" and (seconds >= _HOUR_S * 6 or not column.unit and cell.count(":") < 2):
            raise BadInput(f"{quoted(cell)} may be a time of day; give the time since the filling")
        if not column.unit and column.said.concepts == {"time"} and seconds > _HOUR_S * 6:
            raise BadInput(f"{quoted(cell)} may be a time of day; call the column Duration if not")
        return f"{seconds:f}"
    value, typed = numbers.read_number(cell, mark, forced)
    unit = _unit(name, column, value, typed, cell)
    text = units.convert(value, unit, name)
    if units.suffix_of(name) not in ("_g", "_l") or units.spellings(name)[unit] == "1":
        return text
    shown = value if len(value.as_tuple().digits) < 13 else Decimal(f"{value:.12g}").normalize()
    found = Converted(text)
    found.unit = unit
    found.step = Decimal(units.spellings(name)[unit]).scaleb(int(shown.as_tuple().exponent))
    return found


def _unit(name: str, column: Column, value: Decimal, typed: str, cell: str) -> str:
    if typed and typed not in units.spellings(name):
        raise BadInput(f"{quoted(cell)} is not a number in a known unit")
    if typed and column.unit and not units.same_unit(name, typed, column.unit):
        raise BadInput(f"{quoted(cell)} is not in the header's unit")
    if not typed and column.unit in units.CLOCK_FORMATS:
        raise BadInput(f"{quoted(cell)} is not a duration such as 24:12")
    if typed or column.unit:
        return typed or column.unit
    # Assume a unit only if no other fits: water below 32 is not in °F, and 45 is not a fraction.
    own = units.own_unit(name)
    is_hpa = own == "hpa" and _ONLY_HPA[0] < value < _ONLY_HPA[1]
    if (own == "c" and value < _FREEZING_F) or (own == "pct" and value > 1) or is_hpa:
        return own
    prefix = "" if own == "g" else f"{column.header}="
    ways = {f"--unit {argument(prefix + x)}": f"it is in {x}" for x in units.choices(name)}
    raise Question(f"{quoted(cell)} has no unit", ways)
