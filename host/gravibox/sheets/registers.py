"""Reading a register of instruments: its table, and its cells of volumes, channels and dates."""

import re
from collections.abc import Iterable

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.sheets import numbers, units
from gravibox.sheets.columns import Layout
from gravibox.sheets.dates import Order, read_date
from gravibox.sheets.table import ReadOptions, Row, Source, Table, read_table
from gravibox.sheets.units import spaced
from gravibox.sheets.vocabulary import REGISTER

UNITS = ("µL", "mL", "L")
SIZES = ("volume", "range")  # the columns that give the nominal volume
RENAMED = REGISTER.renamed

_UNIT = r"[^\W\d_]+[³3]?"
_NUMBER = r"[\d.,' ]*\d"
# 1000 µL, 100-1000 µL, 0.5 µL to 10 µL, 8 x 300 µL
_SIZE = re.compile(
    rf"(?i)(?:(\d+) ?[x×] ?)?(?:{_NUMBER} ?(?:{_UNIT})? ?(?:[-–—…]|\.\.\.?|to|bis) ?)?"
    rf"({_NUMBER}(?:e[-+]?\d\d?)?) ?({_UNIT})?"
)


def read(source: Source, options: ReadOptions, settings: Iterable[str]) -> Table:
    """Return the register's rows. Each key in `settings` may have a column of its own."""
    headers = {name: tuple(re.split(r",\s+", text)) for name, text in REGISTER.headers.items()}
    for name in SIZES:  # read as text, since a cell may hold a range
        endings = ["", *UNITS, *(f"in {unit}" for unit in UNITS)]
        headers[name] = tuple(f"{header} {end}" for header in headers[name] for end in endings)
    own = [RENAMED.get(key, key) for key in settings if key not in ("nominal_ml", "procedure")]
    layout = Layout(("id|serial",), tuple(dict.fromkeys([*headers, *own])), headers=headers)
    table = read_table(source, layout, options)
    if "id" not in table.headers:
        table.notes.append("there is no column of ids, so the serial numbers serve as ids")
    while table.rows[1:] and _is_footer(table.rows[-1]):
        table.notes.append(f"row {table.rows.pop().number} was taken as a footer")
    if table.guessed_encoding:
        _check_code_page(table)
    return table


def read_size(cell: str, header_end: str, given_unit: str | None) -> dict[str, str]:
    """Return `nominal_ml`, which is the top of a range, and `channels` if the cell gives them."""
    found = _SIZE.fullmatch(" ".join(cell.split()))
    if found is None:
        raise BadInput(f"{quoted(cell)} is not a volume such as 1000 µL or 20-200 µL")
    channels, digits, typed = found.groups("")
    known = units.spellings("_ml")
    unit = spaced(typed) or (header_end if header_end in known else spaced(given_unit or ""))
    if unit not in known:
        advice = "write µL, mL or L" if typed else "put it in the header, or give --unit µL or mL"
        raise BadInput(f"{quoted(cell)} has no known unit; {advice}")
    if numbers.EITHER_WAY.fullmatch(digits):
        # 1.000 µL is surely a thousand, but 1.000 mL is a millilitre to some and a litre to others.
        if unit != "ul":
            raise BadInput(
                f"{quoted(cell)} could be a fraction or thousands; write it like 2.5 mL or 2500 mL"
            )
        digits = re.sub(r"\D", "", digits)
    nominal_ml = numbers.plain(units.convert(numbers.read_number(digits, "")[0], unit, "_ml"))
    return {"nominal_ml": nominal_ml} | ({"channels": channels} if channels else {})


def read_channels(cell: str, description: str) -> str:
    """Return the number of channels from its cell, or else from words such as "8 channel"."""
    words = spaced(cell)
    named = re.search(r"\b(\d\d?) ?(?:ch\b|channel|kanal)", words or description)
    if named or re.search(REGISTER.single_channel, words):
        return named[1] if named else "1"
    if cell == "1" and re.search(REGISTER.many_channels, description):
        raise BadInput("it is called multichannel, and has one channel")
    if re.search(REGISTER.many_channels, words or description):
        raise BadInput("it is multichannel: give the number of its channels")
    return cell


def read_day(cell: str, order: Order | None) -> str:
    # `read_date` would settle this form by preferring a past day, but a due date is in the future.
    if order is None and re.fullmatch(r"\d\d-\d\d?-\d\d", cell):
        raise BadInput(f"{quoted(cell)} may start with its year or its day; give --date-order")
    return read_date(cell, order).date().isoformat()


def _is_footer(row: Row) -> bool:
    """Whether the row holds nothing but a text such as "Checked by: ..."."""
    return len(row.values) <= 1 and all(re.search(r":(\s|$)", x) for x in row.values.values())


def _check_code_page(table: Table) -> None:
    texts = [text for row in table.rows for text in row.values.values()]
    accented = [text for text in texts if not re.sub("[µ–°×]", "", text).isascii()]
    # Read as cp1252, a script such as Cyrillic becomes long runs of accented letters.
    for text in accented:
        if re.search("[^\0-\x7f]{4}|\ufffd", text):
            raise BadInput(
                f"{quoted(text)} is garbled; name the code page, as in --encoding cp1251"
            )
    if accented:
        table.notes.append(f"it was read as Western European text; check {quoted(accented[0])}")
