"""Turning text and quantities into rows."""

from gravicore.decimals import from_scaled, split, to_places
from gravifw.ui.screen import BIG_BOTTOM, BIG_COLUMNS, BIG_TOP, BLANK, COLUMNS, INVERSE, PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravicore.balance.frames import Frame
    from gravifw.ui.screen import Row

_UNITS = (
    ("_ml", " mL"),
    ("_kg_m3", " kg/m³"),
    ("_pct", " %"),
    ("_l_h", " L/h"),
    ("_ml_g", ""),
    ("_g", " g"),
)


def spread(left: str, right: str) -> str:
    """Return a row with `right` against the right edge, cutting `left` short if needed."""
    room = COLUMNS - len(right)
    left = left[: room - 1] if right else left
    return left + " " * (room - len(left)) + right


def wrap(text: str) -> "list[str]":
    lines = []
    while len(text) > COLUMNS:
        cut = text.rfind(" ", 0, COLUMNS + 1)
        cut = cut if cut > 0 else COLUMNS
        lines.append(text[:cut])
        text = text[cut:].lstrip()
    return lines + [text]


def plain(lines: "list[str]", count: int) -> "list[Row]":
    """Return exactly `count` rows of plain text."""
    rows: list[Row] = [(PLAIN, line) for line in lines[:count]]
    return rows + [BLANK] * (count - len(lines))


def big(text: str) -> "list[Row]":
    """Two rows, right-aligned. A number too long for big digits is shown small, never cut."""
    if len(text) > BIG_COLUMNS:
        return plain(wrap(text), 2)
    text = " " * (BIG_COLUMNS - len(text)) + text
    return [(BIG_TOP, text), (BIG_BOTTOM, text)]


def page(title: str, body: "list[Row]", hint: str) -> "list[Row]":
    return [(INVERSE, title)] + body + [BLANK] * (6 - len(body)) + [(INVERSE, hint)]


def trimmed(number: str) -> str:
    """Plain decimal text without trailing zeros."""
    text = from_scaled(*split(number))
    return text.rstrip("0").rstrip(".") if "." in text else text


def unit_for(name: str, value: str) -> "tuple[str, int]":
    """The unit to show a quantity in, and the places its decimal point moves to the right."""
    if name.endswith("_ml"):
        digits, places = split(value)
        if places >= 0 and abs(digits) <= 10**places:  # up to 1 mL, as on a certificate
            return " µL", 3
        if len(str(abs(digits))) - places > 4:
            return " L", -3
    for suffix, unit in _UNITS:
        if name.endswith(suffix):
            return unit, 0
    return "", 0


def shifted(number: str, places_right: int) -> str:
    digits, places = split(number)
    return from_scaled(digits, places - places_right)


def quantity(name: str, value: str, places: "int | None" = None, like: "str | None" = None) -> str:
    """Format a value with its unit. `places` is in `name`'s unit; `like` picks µL, mL or L."""
    unit, shift = unit_for(name, like or value)
    value = shifted(value, shift)
    return (trimmed(value) if places is None else to_places(value, places - shift)) + unit


def weight_text(reading: "Frame | None", restated: "Callable[[str], str]" = str) -> str:
    """The live weight; a tilde marks one that is still moving."""
    if not (reading and reading.grams):
        return "---"
    text = restated(reading.grams + " g")
    return text if reading.stable else "~" + " " * (BIG_COLUMNS - 1 - len(text)) + text
