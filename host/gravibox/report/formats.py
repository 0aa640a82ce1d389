"""Formatting names, units and numbers for display. A key's ending gives its unit.

Nothing here raises on unexpected content: a value that is not a number is shown as it is.
`small` asks for microlitres in place of millilitres; `is_small` decides it for a record.
"""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple, TypeVar

from gravibox.records.model import Record
from gravibox.report import customary
from gravibox.report.names import COLUMNS, EQUIPMENT, NAMES, ORDER, UNITS
from gravibox.report.procedures import PROCEDURES
from gravicore import decimals, warnings
from gravicore.errors import InputError
from gravicore.rounding import to_uncertainty

MISSING = "–"
SMALL_ML = 1

Value = TypeVar("Value")

_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
_PLACES = {"kg/m³": 4, "mL/g": 7, "°C": 2, "hPa": 1, "kPa": 1, "%": 3, "s": 1}
_SIGNIFICANT = {"L/h": 4, "/L": 5, "g/s": 3}
_CONVERTED_DIGITS = 6
_LONG_VOLUME = re.compile(r"(?<![\d.])(\d+\.\d+) mL")


class Rounded(NamedTuple):
    """An estimate, rounded to two significant digits of its expanded uncertainty."""

    value: str
    U: str
    unit: str

    def __str__(self) -> str:
        return f"{self.value} ± {self.U} {self.unit}".strip()


def number(value: object) -> Decimal | None:
    """The value of decimal text, an integer or a finite float; None for anything else."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        return None
    try:
        decimals.split(str(value))
        return Decimal(str(value))
    except (ValueError, InputError, ArithmeticError):
        return None


def text(value: object) -> str:
    """Return any value as one line, with control characters replaced."""
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, str):
        value = json.dumps(value, ensure_ascii=False, default=str)
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in value)


def is_small(record: Record) -> bool:
    """Whether the record's volumes read best in µL."""
    sizes = [record.setup["instrument"].get("nominal_ml")]
    sizes += [group.params.get("volume_ml") for group in record.groups]
    return all_small(sizes)


def all_small(sizes_ml: Iterable[str | None]) -> bool:
    known = [size for size in map(number, sizes_ml) if size is not None]
    return bool(known) and max(known) <= SMALL_ML


def _split(key: str) -> tuple[str, str]:
    ending = next((each for each in UNITS if key.endswith(each)), "")
    return key.removesuffix(ending), UNITS.get(ending, "")


def name(key: str) -> str:
    """`water_temp_c` is "Water temperature", `u_z_ml_g` is "u(Z factor)"."""
    if key.startswith("own:"):  # a laboratory's own budget line
        return text(key[4:]) + " (laboratory's)"
    stem = _split(key)[0]
    if known := NAMES.get(key) or NAMES.get(stem):
        return known
    if key.startswith("u_") and not key.startswith("u_u_"):
        inner = name(key[2:])
        return f"u({inner[0].lower() + inner[1:] if inner[1:2].islower() else inner})"
    return words(stem)


def words(code: str | None) -> str:
    """`conditional-pass` is "Conditional pass"."""
    spaced = text(code).replace("_", " ").replace("-", " ")
    return spaced[:1].upper() + spaced[1:]


def outcome(verdict: str | None, departures: Collection[str] | bool) -> str:
    """Return a verdict's code for `words`. Only a pass with no departure is "pass"."""
    if verdict in ("pass", "conditional-pass") and departures:
        return f"{verdict}-with-departures"
    return verdict or "no-verdict"


def unit(key: str, small: bool = False) -> str:
    found = _split(key)[1]
    return "µL" if small and found == "mL" else found


def heading(key: str, small: bool = False, called: str | None = None) -> str:
    """The name and the unit: "Volume (µL)"."""
    called = called or name(key)
    return f"{called} ({unit(key, small)})" if unit(key) else called


def column(key: str, small: bool = False) -> str:
    """A heading short enough for a table of readings."""
    return heading(key, small, COLUMNS.get(key))


def procedure(code: str) -> str:
    """Return a procedure's title. A list may hold a record from newer firmware, with a new code."""
    return PROCEDURES[code].title if code in PROCEDURES else words(code)


def equipment(kind: str) -> str:
    return next((name for each, name in EQUIPMENT.items() if each == kind), words(kind))


def warning(code: str) -> str:
    return text(warnings.describe(code))


def time(utc: str) -> str:
    """`2026-01-02T03:04:05Z` is "2026-01-02 03:04:05 UTC"."""
    return text(utc).replace("T", " ", 1).replace("Z", " UTC")


def minute(utc: str) -> str:
    return utc[:16].replace("T", " ")


def scaled(key: str, value: object, small: bool = False) -> Decimal | None:
    """Return the number converted to the unit that `unit(key, small)` names."""
    found = number(value)
    return _EXACT.scaleb(found, 3) if found is not None and unit(key, small) == "µL" else found


def to_places(value: Decimal, places: int) -> str:
    result = _EXACT.quantize(value, Decimal(1).scaleb(-places))
    return f"{result if result else abs(result):f}"


def significant(value: object, digits: int) -> str:
    found = number(value)
    if found is None:
        return text(value)
    short = Context(prec=digits, rounding=ROUND_HALF_UP).plus(found)
    return to_places(short, digits - 1 - short.adjusted()) if short else "0"


def exact(key: str, value: object, small: bool = False) -> str:
    """Format a reading or setting with the digits that were recorded, without its unit."""
    if isinstance(value, dict):
        rest = settings({k: v for k, v in value.items() if k != "name"}, small)
        return f"{text(value.get('name', ''))} ({', '.join(map(' '.join, rest))})".lstrip()
    if isinstance(value, list):
        between = "; " if any(isinstance(each, dict) for each in value) else ", "
        return between.join(exact(key, each, small) for each in value)
    found = scaled(key, value, small)
    return f"{found:f}" if found is not None and unit(key, small) == "µL" else text(value)


def rounded(key: str, value: object, small: bool = False, like: Rounded | None = None) -> str:
    """Format a computed value without its unit. In the unit of `like`, match its decimals."""
    if isinstance(value, list):
        return ", ".join(rounded(key, text(each), small, like) for each in value) or MISSING
    found, own_unit = scaled(key, value, small), unit(key, small)
    if found is None or isinstance(value, int):
        return text(value) if found is None else f"{found:f}"
    if key.startswith("u_"):
        return significant(found, 2)
    if {"sd", "cv", "random", "dof", "evaporation"} & set(key.split("_")):
        return significant(found, 3)
    if key.startswith("mpe_"):
        return f"{found:f}"
    if like and like.unit == own_unit and number(like.U) and not key.startswith(("air_", "water_")):
        return to_places(found, len(like.U.partition(".")[2]))
    if own_unit in _PLACES:
        return to_places(found, _PLACES[own_unit])
    return significant(found, _SIGNIFICANT.get(own_unit, 7))


def with_unit(key: str, shown: str, small: bool = False) -> str:
    return shown if shown == MISSING else f"{shown} {unit(key, small)}".strip()


def as_entered(key: str, value: object, small: bool = False) -> str | None:
    """Return "60 °F (15.5556 °C)" for a value that was entered in a customary unit, else None."""
    if (found := number(value)) is None or not (given := customary.entered(key, found)):
        return None
    in_si = significant(scaled(key, found, small), _CONVERTED_DIGITS)
    return f"{given[0]:f} {given[1]} ({with_unit(key, in_si, small)})"


def quantity(key: str, value: object, small: bool = False) -> str:
    """Format a setting with its unit: the one that it was entered in, if that was not SI."""
    if isinstance(value, list) and any(as_entered(key, each) for each in value):
        return ", ".join(quantity(key, each, small) for each in value)
    return as_entered(key, value, small) or with_unit(key, exact(key, value, small), small)


def label(content: str) -> str:
    """Return a test point's label, or a sentence that names it, with volumes as entered."""
    return _LONG_VOLUME.sub(lambda x: as_entered("volume_ml", x[1]) or x[0], text(content))


def estimate(key: str, value: str, expanded: str | None, small: bool = False) -> Rounded:
    """A value with its U, rounded as the box's display rounds them."""
    numbers = scaled(key, value, small), scaled(key, expanded, small)
    try:
        pair = to_uncertainty(f"{numbers[0]:f}", f"{numbers[1]:f}")
    except (TypeError, ValueError, InputError, ArithmeticError):
        pair = exact(key, value, small), exact(key, expanded, small)
    return Rounded(*pair, unit(key, small))


def in_order(content: Mapping[str, Value] | None) -> list[tuple[str, Value]]:
    """Sort fields for display, with `u_x` after `x`. MicroPython writes them in any order."""

    def place(key: str) -> tuple[int, str, str]:
        subject = key.removeprefix("u_")
        rank = ORDER.index(subject if subject in ORDER else "*")
        return rank, subject, "" if key == subject else key

    return sorted((content or {}).items(), key=lambda field: place(field[0]))


def settings(content: Mapping[str, object] | None, small: bool = False) -> list[tuple[str, str]]:
    """Return (name, value with its unit) for each field of an instrument, a method or a limit."""
    return [
        (name(key), quantity(key, value, small))
        for key, value in in_order(content)
        if value is not None and value != ""
    ]
