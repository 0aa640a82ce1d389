"""Reading a cell as an exact number. A cell that could be read in two ways is refused."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import quoted
from gravibox.sheets.grid import StoredNumber
from gravibox.sheets.units import spelling, spellings

MISSING = {"", "-", "--", "–", "—", "−", "n/a", "N/A", "N/a", "n/A", "na", "NA", "Na", "nA"}
_MAX_CHARS = 60
_MAX_MAGNITUDE = 12

PLAIN = re.compile(r"(?:0|[1-9]\d{0,11})(?:\.\d{1,15})?", re.ASCII)  # needs no rewriting
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d{1,6}))?", re.ASCII)
_CELL = re.compile(r"([-+]?) ?([.,]?\d(?:[\d.,' ]*[\d.,])?)(e[-+]?\d{1,3})? ?([^\W\d].*|[°%].*)?")
EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction, or thousands
_SPELLINGS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)(?:[{mark}](\d*|(?:\d{{3}} )+\d{{1,3}}))?"
    )
    for mark, other in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell in MISSING


def looks_numeric(cell: str) -> bool:
    if PLAIN.fullmatch(cell):
        return True
    found = _parts(cell)
    return found is not None and not found[4]


def looks_like(name: str, cell: str) -> bool:
    """Whether the cell is a number, bare or in a unit of this column."""
    if PLAIN.fullmatch(cell):
        return True
    found = _parts(cell)
    return found is not None and (not found[4] or spelling(found[4]) in spellings(name))


def roughly(cell: str) -> Decimal | None:
    """Read a number only to classify its row or column: 1,234 counts as 1.234. None for text."""
    try:
        return read_number(cell, ";")[0]
    except BadInput:
        return None


def plain(text: str) -> str:
    """Drop trailing zeros, so that 5.0 and 5 compare equal as text."""
    return f"{Decimal(text).normalize():f}"


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def read_duration_s(cell: str, unit: str) -> Decimal:
    """Read h:mm:ss or mm:ss as seconds. Under a header in hours, two parts mean h:mm."""
    first, second, third, fraction = re.findall(_CLOCK, cell)[0]
    if third and int(first) and third == "00" and spellings("_s").get(unit) == "60":
        raise BadInput(f"{quoted(cell)} looks like mm:ss that a spreadsheet took for hours")
    if not third and unit in ("hmmss", "hhmmss", "hms", "hmins", "hminsec"):
        unit = "min"
    whole = int(first) * 60 + int(second)
    if third or spellings("_s").get(unit) == "3600":
        whole = whole * 60 + int(third or 0)
    return Decimal(f"{whole}.{fraction}")


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """Return the decimal mark that the unambiguous cells use, or None if they use both.

    With no such cell, return ";" for a file separated by semicolons, and otherwise "".
    """
    seen: set[str] = set()
    for cell in cells:
        if "." in seen and "," not in cell and cell.count(".") < 2:
            continue
        found = _parts(cell)
        if found and not isinstance(cell, StoredNumber) and not EITHER_WAY.fullmatch(found[2]):
            seen.update(m for m in ".," if m in found[2] and _SPELLINGS[m].fullmatch(found[2]))
    if len(seen) == 2:
        return None
    return seen.pop() if seen else ";" if separator == ";" else ""


def read_number(cell: str, mark: str | None, forced: str | None = None) -> tuple[Decimal, str]:
    """Return the number and any unit typed after it. `mark` comes from `decimal_mark`."""
    found = _parts(cell)
    if found is None:
        raise BadInput(f"{quoted(cell)} is not a number")
    sign, digits, exponent, unit = found.groups("")
    if isinstance(cell, StoredNumber):
        marks = "."
    elif forced:
        marks = forced
    elif EITHER_WAY.fullmatch(digits) and not exponent:
        marks = "," if "," in digits else "."
        if mark not in (marks, ";") and (marks, mark) != (".", ""):
            own, other = ("comma", "point") if marks == "," else ("point", "comma")
            answers = {f"--decimal {own}": "it is a fraction", f"--decimal {other}": "it is whole"}
            raise Question(f"{quoted(cell)} could be a fraction or thousands", answers)
    else:
        marks = ",." if digits.rfind(",") > digits.rfind(".") else ".,"
    spelled = next(filter(None, (_SPELLINGS[each].fullmatch(digits) for each in marks)), None)
    if spelled is None:
        raise BadInput(f"{quoted(cell)} is not a number")
    whole, fraction = (re.sub(r"\D", "", part) for part in spelled.groups(""))
    value = Decimal(f"{sign}0{whole}.{fraction}{exponent}")
    if value and value.adjusted() > _MAX_MAGNITUDE:
        raise BadInput(f"{quoted(cell)} is too large")
    return value, spelling(unit)


@lru_cache(maxsize=4096)
def _parts(cell: str) -> re.Match[str] | None:
    # Reject superscripts and fractions first, because NFKC would turn 5² into 52.
    if len(cell) > _MAX_CHARS or re.search(r"\d[²³¹¼-¾\u2070-\u209f]", cell):
        return None
    text = unicodedata.normalize("NFKC", cell.replace("º", "°"))
    return _CELL.fullmatch(text.replace("−", "-").replace("’", "'").lower())
