"""A register's rows, as the settings that each one gives for its instrument."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.lab.register import vocabulary
from gravibox.lab.register.vocabulary import RENAMED, Kind
from gravibox.settings import keys_of
from gravibox.sheets import numbers, units
from gravibox.sheets.columns import Layout
from gravibox.sheets.dates import Order, read_date
from gravibox.sheets.table import ReadOptions, Row, Source, Table, read_table

UNITS = ("µL", "mL", "L")

_NOMINAL = "nominal_ml"
_SIZES = ("volume", "range")
_DESCRIBING = ("description", "maker", "model")
_LARGEST_PISTON_ML = 200
_UNIT = r"[^\W\d_]+[³3]?"
_NUMBER = r"[\d.,' ]*\d"
# 1000 µL, 100-1000 µL, 0.5 µL to 10 µL, 8 x 300 µL
_SIZE = re.compile(
    rf"(?i)(?:(\d+) ?[x×] ?)?(?:{_NUMBER} ?(?:{_UNIT})? ?(?:[-–—…]|\.\.\.?|to|bis) ?)?"
    rf"({_NUMBER}(?:e[-+]?\d\d?)?) ?({_UNIT})?"
)


@dataclass
class Entry:
    """What one row says. A key that it leaves empty is absent."""

    values: dict[str, str] = field(default_factory=dict)
    kind: Kind | None = None
    called: str = ""  # the row's own word for its kind
    grade: str = ""  # the accuracy class, a or b
    by_unit: bool = False  # nothing says what it is, but its volume is in µL
    retired: bool = False


def read_register(source: Source, options: ReadOptions) -> Table:
    headers = {name: tuple(text.split(", ")) for name, text in vocabulary.HEADERS.items()}
    for name in _SIZES:  # read as text, since a cell may hold a range
        endings = ["", *UNITS, *(f"in {unit}" for unit in UNITS)]
        headers[name] = tuple(f"{header} {end}" for header in headers[name] for end in endings)
    own = [RENAMED.get(key, key) for key in keys_of("instrument")]
    names = [
        name for name in dict.fromkeys([*headers, *own]) if name not in (_NOMINAL, "procedure")
    ]
    table = read_table(source, Layout(("id|serial",), tuple(names), headers=headers), options)
    if "id" not in table.headers:
        table.notes.append("there is no column of ids, so the serial numbers serve as ids")
    while table.rows[1:] and _is_footer(table.rows[-1]):
        table.notes.append(f"row {table.rows.pop().number} was taken as a footer")
    if table.guessed_encoding:
        _check_code_page(table)
    return table


def read_entry(
    row: Row, headers: Mapping[str, str], unit: str | None, order: Order | None
) -> Entry:
    """`unit` is that of a volume for which neither its cell nor its header names one."""
    # An export guards a leading = or - from a spreadsheet with an apostrophe.
    cells = {name: re.sub(r"(^|;)'(?= *[=+@-])", r"\1", text) for name, text in row.values.items()}
    keys = {RENAMED.get(key, key): key for key in keys_of("instrument")}
    entry = Entry({keys[name]: text for name, text in cells.items() if name in keys})
    if "id" not in headers and "serial" in cells:
        entry.values["id"] = cells["serial"]
    if "id" not in entry.values:
        raise BadInput(f"it has no id; fill it in, or give --skip-row {row.number}")
    entry.called = cells.get("kind", "")
    entry.kind = _kind(entry.called)
    if entry.kind is None and (described := _kind(cells.get("description", ""))):
        entry.kind = described
        cells.setdefault("model", entry.called)  # as a German register's "Typ" is
    elif not entry.called and "description" not in cells:
        entry.kind = _kind(cells.get("model", ""))
    said = _words(" ".join(cells.get(name, "") for name in ("kind", *_DESCRIBING)))
    grade = re.search(
        r"(?:class|klasse) ([ab])s?\b", f"class {_words(cells.get('grade', ''))} {said}"
    )
    entry.grade = grade[1] if grade else ""
    if description := _description(cells):
        entry.values["description"] = description
    if name := next((name for name in _SIZES if name in cells), None):
        stated = re.sub(r"\b([mu]) l$", r"\1l", _words(headers[name])).split()[-1]
        with at(f"column {quoted(headers[name])}"):
            entry.values = _size(cells[name], stated, unit) | entry.values
        unnamed = not (entry.kind or entry.called or "description" in cells)
        entry.by_unit = unnamed and "ul" in _words(f"{cells[name]} {stated} {unit}")
    if entry.by_unit or (entry.kind and entry.kind.procedure == "pipette"):
        traits = (trait for words, trait in vocabulary.TRAITS.items() if re.search(words, said))
        entry.values = dict(traits) | entry.values
    entry.retired = bool(re.fullmatch(vocabulary.RETIRED, _words(cells.get("status", ""))))
    if channels := _channels(entry.values.pop("channels", ""), said):
        entry.values["channels"] = channels
    for key in entry.values.keys() & {"due", "retired"}:
        with at(f"column {quoted(headers[key])}"):
            entry.values[key] = _day(entry.values[key], order)
    return entry


def check_size(procedure: str, nominal_ml: str) -> None:
    if procedure == "pipette" and Decimal(nominal_ml) > _LARGEST_PISTON_ML:
        raise BadInput(f"no piston pipette holds {nominal_ml} mL; is the unit µL?")


def _is_footer(row: Row) -> bool:
    """Such as "Checked by: ..." alone in its row."""
    return len(row.values) <= 1 and all(re.search(r":(\s|$)", x) for x in row.values.values())


def _day(text: str, order: Order | None) -> str:
    # The reader prefers a day in the past, which a due date is not.
    if order is None and re.fullmatch(r"\d\d-\d\d?-\d\d", text):
        raise BadInput(f"{quoted(text)} may start with its year or its day; give --date-order")
    return read_date(text, order).date().isoformat()


def _words(text: str) -> str:
    return " ".join(units.words(text))


def _kind(text: str) -> Kind | None:
    return next((kind for kind in vocabulary.KINDS if re.search(kind.pattern, _words(text))), None)


def _description(cells: Mapping[str, str]) -> str:
    own = cells.get("description", "")
    maker, model = (cells.get(name, "") for name in ("maker", "model"))
    said = f"{own} {model}".casefold()
    make = [
        maker * (maker.casefold() not in said),
        model * (model.casefold() not in own.casefold()),
    ]
    return ", ".join(filter(None, [own, " ".join(make).strip()]))


def _size(cell: str, header_end: str, given_unit: str | None) -> dict[str, str]:
    """The nominal volume, which is the top of a range, and the channels if the cell has them."""
    found = _SIZE.fullmatch(" ".join(cell.split()))
    if found is None:
        raise BadInput(f"{quoted(cell)} is not a volume such as 1000 µL or 20-200 µL")
    channels, digits, typed = found.groups("")
    known = units.spellings(_NOMINAL)
    unit = _words(typed) or (header_end if header_end in known else _words(given_unit or ""))
    if unit not in known:
        advice = "write µL, mL or L" if typed else "put it in the header, or give --unit µL or mL"
        raise BadInput(f"{quoted(cell)} has no known unit; {advice}")
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
        # Nothing is made to the nanolitre; but 1.000 mL is a millilitre to some, a litre to others.
        if unit != "ul":
            raise BadInput(f"{quoted(cell)} could be a fraction or thousands; write it shorter")
        digits = re.sub(r"\D", "", digits)
    nominal_ml = Decimal(units.convert(numbers.read_number(digits, "")[0], unit, _NOMINAL))
    return {_NOMINAL: f"{nominal_ml.normalize():f}"} | ({"channels": channels} if channels else {})


def _channels(cell: str, said: str) -> str:
    """From their own cell, or else from words such as "8-channel pipette"."""
    named = re.search(r"\b(\d\d?) ?(?:ch\b|channel|kanal)", _words(cell) or said)
    if named or re.search(vocabulary.SINGLE_CHANNEL, _words(cell)):
        return named[1] if named else "1"
    many = re.search(vocabulary.MANY_CHANNELS, said)
    if many and cell == "1":
        raise BadInput("it is called multichannel, and has one channel")
    if re.search(vocabulary.MANY_CHANNELS, _words(cell) or said):
        raise BadInput("it is multichannel: give the number of its channels")
    return cell


def _check_code_page(table: Table) -> None:
    texts = [text for row in table.rows for text in row.values.values()]
    accented = [text for text in texts if not re.sub("[µ–°×]", "", text).isascii()]
    # Another script, read as Western, is accented letters from end to end.
    if garbled := next(
        (text for text in accented if re.search("[^\0-\x7f]{4}|\ufffd", text)), None
    ):
        raise BadInput(f"{quoted(garbled)} is in some code page; name it, as in --encoding cp1251")
    if accented:
        table.notes.append(f"it was read as Western European text; check {quoted(accented[0])}")
