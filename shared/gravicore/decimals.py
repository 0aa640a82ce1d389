"""Decimal text to and from exact scaled integers.

Texts are taken apart as bytes, because MicroPython slowly looks up each new string among its
interned names.
"""

from gravicore.errors import InputError

_MAX_CHARS = 64
_MAX_EXPONENT = 60


def split(text: str) -> "tuple[int, int]":
    """Return (digits, places): the text's value is exactly digits * 10**-places."""
    if not isinstance(text, str) or len(text) > _MAX_CHARS:
        raise InputError("Not decimal text: " + repr(text)[:20])
    body, marker, power = text.encode().lower().partition(b"e")
    exponent = 0
    if marker:
        exponent = _integer(power, text)
        if abs(exponent) > _MAX_EXPONENT:
            raise InputError("Number out of range: " + text)
    whole, _, fraction = body.partition(b".")
    if fraction and not fraction.isdigit():
        raise InputError("Not a number: " + text)
    return _integer(whole + fraction, text), len(fraction) - exponent


def _integer(digits: bytes, text: str) -> int:
    # int() alone would accept spaces and underscores.
    if digits.isdigit() or (digits[1:].isdigit() and digits[:1] in b"+-"):
        return int(digits)
    raise InputError("Not a number: " + text)


def to_scaled(text: str, places: int) -> int:
    """The value in units of 10**-places, rounded half away from zero."""
    digits, own_places = split(text)
    if own_places <= places:
        return digits * 10 ** (places - own_places)
    return divide_rounded(digits, 10 ** (own_places - places))


def from_scaled(value: int, places: int) -> str:
    """Text for a value in units of 10**-places, keeping trailing zeros."""
    if places <= 0:
        return str(value * 10**-places)
    whole, fraction = divmod(abs(value), 10**places)
    return "%s%d.%0*d" % ("-" if value < 0 else "", whole, places, fraction)


def to_places(text: str, places: int) -> str:
    """The same number written with exactly this many decimals."""
    return from_scaled(to_scaled(text, places), places)


def divide_rounded(numerator: int, denominator: int) -> int:
    """Quotient for a positive denominator, rounded half away from zero."""
    quotient = (2 * abs(numerator) + denominator) // (2 * denominator)
    return -quotient if numerator < 0 else quotient


def product(*factors: str) -> str:
    """The exact product of decimal texts, without trailing zeros."""
    value, places = 1, 0
    for factor in factors:
        digits, own_places = split(factor)
        value, places = value * digits, places + own_places
    text = from_scaled(value, places)
    return text.rstrip("0").rstrip(".") if "." in text else text
