"""Converting a setting typed with a unit, such as `200 µL`, to the unit that its key names."""

import re
from decimal import Decimal, localcontext

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.sheets import units

_WITH_UNIT = re.compile(r"([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d\d?)?)\s*(\D.*)")
_BEFORE_A_UNIT = re.compile(r"(?<=[\d.])\s+(?=[^\W\d]|[%/°])|(?<=per)\s+")
_RATE_DIGITS = 12
_DEGREES_PER_K = {x: "1.8" if to_c == "5/9" else "1" for x, to_c in units.spellings("_c").items()}


def joined(text: str) -> str:
    """Remove the spaces before units, so that `1 mL, 500 µL` splits at spaces into two items."""
    return _BEFORE_A_UNIT.sub("", text)


def in_own_unit(name: str, text: str) -> str:
    """Convert a number with a unit to the unit of the key `name`. Other text is unchanged."""
    found = _WITH_UNIT.fullmatch(text.strip())
    if not found or not (unit := units.spelling(found[2])):
        return text
    if name.endswith("_per_k") and re.match("/|per", found[2]):
        per_k = _DEGREES_PER_K.get(unit.removeprefix("per"))
        return f"{Decimal(found[1]) * Decimal(per_k):f}" if per_k else text
    if not units.suffix_of(name):  # nothing to convert, as in neck_diameter_mm = "13 mm"
        return found[1] if name.endswith(f"_{unit}") and "_per_" not in name else text
    if unit[0].isdigit() or re.fullmatch(r"e\d+", unit):  # 1,5 or 1e-3
        return text
    value, rate = Decimal(found[1]), "_per_" in name
    if rate and not re.match("/|per", found[2]):
        raise BadInput(f"write {quoted(text)} as a rate, such as 10/gal")
    unit = unit.removeprefix("per") if rate else unit
    if unit not in units.spellings(name):
        raise BadInput(f"{quoted(found[2])} is not one of {', '.join(units.choices(name))}")

    def converted(amount: Decimal | int) -> Decimal:
        return Decimal(units.convert(Decimal(amount), unit, name))

    with localcontext(prec=_RATE_DIGITS if rate else 80):
        if rate:
            own = value / converted(1)
        elif name.startswith(("u_", "correction_")):  # a temperature difference takes no offset
            own = converted(value) - converted(0)
        else:
            own = converted(value)
        return f"{own.normalize():f}"
