"""What one line from a balance means, and the exact conversion of its digits to grams."""

import re

from gravicore.decimals import from_scaled, split

# Grams per unit. All are exact by definition but tls, which is 1/12 lb.
_GRAMS = (
    " g=1 kg=1e3 mg=1e-3 ug=1e-6 tonne=1e6 ct=0.2 carat=0.2 lb=453.59237 oz=28.349523125"
    " lb:oz=28.349523125 ozt=31.1034768 dwt=1.55517384 gn=0.06479891 gr=0.06479891"
    " grain=0.06479891 mom=3.75 tol=11.6638038 tola=11.6638038 tlh=37.429 tls=37.799364167"
    " tlt=37.5 "
)
_FIELD = re.compile(r"([-+]?) *(\.?[0-9][0-9.,:/\[\]]*)")
_NUMBER = re.compile(r"([0-9]+:)?([0-9]+\.?|\.)([0-9]*)$")
# Digits that are not verified for trade stand last, in brackets or after a slash.
_MARKED = re.compile(r"[0-9.]+(/\.?[0-9]|(\[\.?[0-9]+\])+)$")


class Frame:
    """`kind` is weight, overload, underload, busy, error or other."""

    grams: "str | None" = None
    stable: "bool | None" = None  # None on a weight: the frame does not say
    mark: "bool | None" = None  # `stable` as the balance sent it; a Session never changes this
    step_g = ""  # one unit of the last digit shown
    number = ""  # signed, as shown
    unit = ""
    increment = 1  # of the last digit: some scales count in twos or fives
    count = 0  # the weight in steps
    column = 0  # where the number ends; fixed for a balance, so a change reveals lost bytes
    unusual = False  # a width that no manual lists: accepted only if it repeats
    headed = False  # its header or its fields show that it is not the tail of a longer line
    gross = False
    text = ""
    at_ms = 0

    def __init__(self, kind: str = "other", reason: str = "") -> None:
        self.kind = kind
        self.reason = reason


def field(text: str) -> "tuple[str, int, str]":
    """Return (signed number, its end column, the rest), or ("", 0, "") if no number leads."""
    body = text.lstrip(" ")
    found = _FIELD.match(body)
    if not found:
        return "", 0, ""
    rest = body[len(found.group(0)) :]
    return ("-" if found.group(1) == "-" else "") + found.group(2), len(text) - len(rest), rest


def weight(number: str, unit: str, stable: "bool | None", column: int) -> Frame:
    """Make a frame of a weight as shown, which `convert` has yet to check."""
    frame = Frame("weight")
    frame.number, frame.unit, frame.stable, frame.column = number, unit.strip(), stable, column
    frame.mark = stable
    return frame


def out_of_range(negative: bool) -> Frame:
    return Frame("underload" if negative else "overload")


def grams_per(unit: str) -> str:
    """Return the grams in a unit as decimal text, or "" if it is not a known unit of mass."""
    key = " " + unit.lower() + "="
    start = _GRAMS.find(key) + len(key)
    return _GRAMS[start : _GRAMS.find(" ", start)] if start >= len(key) else ""


def convert(frame: Frame) -> Frame:
    """Fill in the grams, or return an `other` frame if the number or the unit is not one."""
    factor = grams_per(frame.unit)
    if not factor:
        return Frame("other", "unit " + frame.unit[:8] + " is not a known mass")
    number = frame.number.lstrip("-").replace(",", ".")
    if _MARKED.match(number):
        number = number.replace("[", "").replace("]", "").replace("/", "")
    found = _NUMBER.match(number)
    if not found or len(number) > 13 or bool(found.group(1)) != (frame.unit == "lb:oz"):
        return Frame()
    pounds, _, number = number.rpartition(":")
    places = len(found.group(3))
    count = int(number.replace(".", "")) + int(pounds or "0") * 16 * 10**places
    count = -count if frame.number[0] == "-" else count
    frame.count = count // frame.increment
    digits, shift = split(factor)
    frame.step_g = from_scaled(digits * frame.increment, places + shift)
    frame.grams = from_scaled(count * digits, places + shift)
    if digits != 1:
        frame.grams = frame.grams.rstrip("0").rstrip(".")
    return frame
