"""Recognising a quantity that was entered in a customary unit, such as 60 °F or 5 gal.

A record holds only SI. A value with many digits in SI and few in another unit was entered in that
unit. Either way the two are equal, so a wrong guess still prints the truth.
"""

from decimal import Context, Decimal

from gravibox.sheets import units

# Spelling -> symbol, the likeliest first.
_SYMBOLS = {"f": "°F", "gal": "gal", "ft3": "ft³", "impgal": "imp gal", "gpm": "gal/min"}
_SYMBOLS |= {"gph": "gal/h", "cfm": "ft³/min", "cfh": "ft³/h", "psi": "psi", "mmhg": "mmHg"}
_SYMBOLS |= {"lb": "lb", "oz": "oz"}
_TRUSTED = Context(prec=11)  # a converted rate is stored to twelve digits
_FEW_DIGITS, _DIGITS_SAVED = 7, 4


def entered(key: str, value: Decimal) -> tuple[Decimal, str] | None:
    """Return the amount and its customary unit, or None if the value is round enough in SI."""
    most = min(_FEW_DIGITS, _digits(value) - _DIGITS_SAVED)
    for unit in filter(units.spellings(key).__contains__, _SYMBOLS if most > 0 else ()):
        zero, one = (Decimal(units.convert(Decimal(x), unit, key)) for x in (0, 1))
        is_rate, is_difference = "_per_" in key, key.startswith(("u_", "correction_"))
        amount = value * one if is_rate else (value - (0 if is_difference else zero)) / (one - zero)
        if _digits(amount := _TRUSTED.normalize(amount)) <= most:
            return amount, "per " * is_rate + _SYMBOLS[unit]
    return None


def _digits(value: Decimal) -> int:
    return len(value.normalize().as_tuple().digits)
