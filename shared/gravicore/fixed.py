"""Fixed-point numbers: plain integers scaled by 2**56. No other module knows the scale.

One step is 1.4e-17, or 1.4e-13 of the smallest volume. A variance is a product left unshifted,
so squaring loses nothing. Most products stay within 128 bits, one block of MicroPython's heap.

On the box a new string costs as much as three multiplications, since MicroPython looks it up
among the interned ones. So digits are handled as bytes where they can be.

fixed.pyi has the types. The installer writes the one-line operations out where they are used.
"""

from gravicore import decimals
from gravicore.errors import InputError

BITS = 56
ZERO = 0
ONE = 1 << BITS
HALF = ONE >> 1
# Decimal text is not exact in binary, so a threshold counts as passed only by more than 1e-9.
SLACK = ONE // 1_000_000_000

_POWERS = tuple(10**places for places in range(17))


def parse(text: str, shift: int = 0) -> int:
    """Decimal text, times 2**shift."""
    if text == "0":  # as most corrections are
        return 0
    bare = text.encode().replace(b".", b"", 1) if type(text) is str else b""
    if bare.isdigit() and len(bare) < 17:  # as nearly every reading is
        point = text.find(".")
        value = int(bare) << BITS + shift
        return value if point < 0 else value // _POWERS[len(bare) - point]
    digits, places = decimals.split(text)
    if places <= 0:
        return digits * 10**-places << BITS + shift
    return (digits << BITS + shift) // (_POWERS[places] if places < 17 else 10**places)


def field(text: "str | None", key: str) -> int:
    """Parse a value that may be missing, naming `key` in the error."""
    if text is None:
        raise InputError("Missing " + key)
    return parse(text)


def coefficient(printed: str, times: str) -> int:
    """Parse a paper's figure, multiplied exactly by `times` to convert its unit."""
    return parse(decimals.product(printed, times))


def mul(a: int, b: int) -> int:
    return a * b >> BITS


def div(a: int, b: int) -> int:
    return (a << BITS) // b


def mul_div(a: int, b: int, c: int) -> int:
    """a b / c, rounded once."""
    return a * b // c


def as_fixed(product: int) -> int:
    return product >> BITS


def floor(value: int) -> int:
    return value >> BITS


def total(values: "list[int]") -> int:
    return sum(values)


def excess(a: int, b: int) -> int:
    """a - b, but not less than zero."""
    return max(0, a - b)


def root(square: int) -> int:
    """Integer square root: takes a variance to a fixed-point standard deviation."""
    if square <= 0:
        if square:
            raise InputError("Square root of a negative number")
        return 0
    # Newton's method from above, begun on the leading 28 bits, where integers need no heap.
    shift = 0
    while square >> 2 * shift + 56:
        shift += 14
    top = square >> 2 * shift
    while top >> 28:
        top >>= 4
        shift += 2
    top, guess = int(top), 1 << 14
    while guess * guess > top:
        guess = guess + top // guess >> 1
    guess = guess + 1 << shift
    while guess * guess > square:
        guess = guess + square // guess >> 1
    return guess


def quadrature(parts: "list[int]") -> int:
    """The root of the sum of squares."""
    return root(sum([part * part for part in parts]))


_EXP_STEP = parse("0.693147180559945309417") >> 4  # ln 2 / 16
_EXP_MIDDLE = _EXP_STEP >> 1
_E6, _E5, _E4, _E3 = [ONE // factorial for factorial in (720, 120, 24, 6)]


def _powers_of_two() -> "list[int]":
    """2**((k + 0.5) / 16) for k from 0 to 15."""
    ratio = parse("1.04427378242741384032196647874", 16)
    power, table = parse("1.02189714865411667823448013478", 16), []
    for _ in range(16):
        table.append(power >> 16)
        power = power * ratio >> BITS + 16
    return table


_EXP_TABLE = _powers_of_two()


def exp(value: int) -> int:
    """Within 1e-14 relative up to e**25, plus one step: a table and a short Taylor series."""
    steps = int(value // _EXP_STEP)
    x = value - steps * _EXP_STEP - _EXP_MIDDLE
    tail = (((_E6 * x >> BITS) + _E5) * x >> BITS) + _E4
    tail = (((tail * x >> BITS) + _E3) * x >> BITS) + HALF
    result = ((((tail * x >> BITS) + ONE) * x >> BITS) + ONE) * _EXP_TABLE[steps & 15]
    shift = BITS - (steps >> 4)
    return result >> shift if shift >= 0 else result << -shift


def polynomial(*printed: str, times: str = "1", x_about: int = 1) -> "tuple[int, tuple[int, ...]]":
    """Prepare a polynomial for `horner`: coefficients from the constant up, each times `times`.

    x is divided by `x_about`, a power of two, so that small coefficients keep their digits.
    """
    bits = len(bin(x_about)) - 3
    terms = [parse(decimals.product(a, times), bits * power) for power, a in enumerate(printed)]
    return BITS + bits, tuple(reversed(terms))


def horner(terms: "tuple[int, tuple[int, ...]]", x: int) -> int:
    """A polynomial's value."""
    shift, value = terms[0], 0
    for term in terms[1]:
        value = (value * x >> shift) + term if value else term
    return value


def to_text(value: int, places: int) -> str:
    """Rounded half away from zero."""
    scale = _POWERS[places] if places > 0 else 1
    digits = abs(value) * scale + HALF >> BITS
    sign = "-" if value < 0 and digits else ""
    if places <= 0:
        return sign + str(digits)
    return "%s%d.%0*d" % (sign, digits // scale, places, digits % scale)


def places_for(value: int, digits: int = 12, most: int = 16) -> int:
    """How many decimals give this many significant digits."""
    return min(most, digits + 16 - len(b"%d" % (abs(value) * _POWERS[16] >> BITS)))


def significant(value: int, digits: int = 12, most: int = 16) -> str:
    return to_text(value, places_for(value, digits, most))
