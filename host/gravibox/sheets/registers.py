"""Reading a register of instruments: its table, and its cells of volumes, channels and dates."""

import re
from collections.abc import Iterable
from itertools import pairwise

from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import quoted
from gravibox.sheets import numbers, units
from gravibox.sheets.columns import Layout
from gravibox.sheets.dates import Order, read_date
from gravibox.sheets.table import ReadOptions, Row, Source, Table, read_table
from gravibox.sheets.units import spaced
from gravibox.sheets.vocabulary import LIST_HEADERS, REGISTER

UNITS = ("µL", "mL", "L")
SIZES = ("volume", "range")  # the columns that give the nominal volume
RENAMED = REGISTER.renamed

_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_DITTO = ('"', "''", "”", "〃", "ditto", "dito", "do.", "dto.", "same", "s.o.", "as above")
_UNIT = r"[^\W\d_]+[³3]?"
_NUMBER = r"[\d.,' ]*\d"
# 1000 µL, 100-1000 µL, 0.5 µL to 10 µL, 8 x 300 µL
_SIZE = re.compile(
    rf"(?i)(?:(\d+) ?[x×] ?)?(?:{_NUMBER} ?(?:{_UNIT})? ?(?:[-–—…]|\.\.\.?|to|bis) ?)?"
    rf"({_NUMBER}(?:e[-+]?\d\d?)?) ?({_UNIT})?"
)


def read(source: Source, options: ReadOptions, settings: Iterable[str]) -> Table:
    """Return the register's rows. Each key in `settings` may have a column of its own."""
    headers = {name: tuple(own) for name, own in LIST_HEADERS.items()}
    for name in SIZES:  # read as text, since a cell may hold a range
        endings = ["", *UNITS, *(f"in {unit}" for unit in UNITS)]
        headers[name] = tuple(f"{header} {end}" for header in headers[name] for end in endings)
    own = [RENAMED.get(key, key) for key in settings if key not in ("nominal_ml", "procedure")]
    layout = Layout(("id|serial",), tuple(dict.fromkeys([*headers, *own])), headers=headers)
    try:
        table = read_table(source, layout, options)
    except Question:  # "Meter" heads the ids only in a list that has no others
        headers["id"] += ("Meter", "Meter ID", "Meter No", "Meter number")
        table = read_table(source, layout, options)
    if "id" not in table.headers:
        table.notes.append("there is no column of ids, so the serial numbers serve as ids")
    while table.rows[1:] and _is_footer(table.rows[-1]):
        table.notes.append(f"row {table.rows.pop().number} was taken as a footer")
    for above, row in pairwise(table.rows):
        row.values |= {
            x: above.values[x] for x in above.values if row.values.get(x, "").lower() in _DITTO
        }
    cells = (text for row in table.rows for text in row.values.values())
    table.check_spelling([*table.facts.values(), *cells])
    return table


def read_size(cell: str, header_end: str, given_unit: str | None) -> dict[str, str]:
    """Return `nominal_ml`, which is the top of a range, and `channels` if the cell gives them."""
    text = " ".join(cell.split())
    # Words and a number of channels may stand around the volume. Any other number is refused.
    bare = re.sub(r"(?i)\b\d\d?[ -]?(ch|kanal)\w*", "", text)
    bare = re.sub(r"(?i)^[^\d.]*[ ,:(]|(?<=[l3³])\b\D*$", "", bare)
    if not (found := _SIZE.fullmatch(text) or _SIZE.fullmatch(bare)):
        raise BadInput(f"{quoted(cell)} is not a volume such as 1000 µL or 20-200 µL")
    channels, digits, typed = found.groups("")
    known = units.spellings("_ml")
    unit = spaced(typed) or (header_end if header_end in known else spaced(given_unit or ""))
    if unit not in known:
        ways = {} if typed else {f"--unit {x}": f"such volumes are in {x}" for x in UNITS}
        raise Question(f"{quoted(cell)} has no known unit", ways)
    if numbers.EITHER_WAY.fullmatch(digits):
        # 1.000 µL is surely a thousand, but 1.000 mL is a millilitre to some and a litre to others.
        if unit != "ul":
            raise BadInput(
                f"{quoted(cell)} could be a fraction or thousands; write it like 2.5 mL or 2500 mL"
            )
        digits = re.sub(r"\D", "", digits)
    nominal_ml = numbers.plain(units.convert(numbers.read_number(digits, "")[0], unit, "_ml"))
    return {"nominal_ml": nominal_ml} | ({"channels": channels} if channels else {})


def read_channels(cell: str, description: str) -> str | None:
    """Return the number of channels from its cell or from words; None for an unstated "multi"."""
    words = spaced(cell)
    named = re.search(r"\b(\d\d?) ?(?:ch\b|channel|kanal)", words or description)
    if named or re.search(REGISTER.single_channel, words):
        return named[1] if named else "1"
    if cell == "1" and re.search(REGISTER.many_channels, description):
        raise BadInput("it is called multichannel, and has one channel")
    return None if re.search(REGISTER.many_channels, words or description) else cell


def read_day(cell: str, order: Order | None) -> str:
    # `read_date` would settle this form by preferring a past day, but a due date is in the future.
    if order is None and re.fullmatch(r"\d\d-\d\d?-\d\d", cell):
        ways = {f"--date-order {x}": f"the {y} is first" for x, y in _FIRST.items()}
        raise Question(f"{quoted(cell)} may start with its year or its day", ways)
    return read_date(cell, order).date().isoformat()


def _is_footer(row: Row) -> bool:
    """Whether the row holds nothing but a text such as "Checked by: ..."."""
    return len(row.values) <= 1 and all(re.search(r":(\s|$)", x) for x in row.values.values())
