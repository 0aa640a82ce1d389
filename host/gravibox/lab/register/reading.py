"""Turning each row of a register into the settings of one instrument."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from gravibox.common.errors import BadInput, Question, at
from gravibox.common.wording import argument, quoted
from gravibox.report.procedures import PROCEDURES
from gravibox.settings import keys_of
from gravibox.sheets import registers
from gravibox.sheets.dates import Order
from gravibox.sheets.table import ReadOptions, Row, Source, Table
from gravibox.sheets.units import spaced
from gravibox.sheets.vocabulary import LOG, REGISTER

# Settings of a piston pipette that its description may give away.
_TRAITS = {
    r"\bfix|festvolumen": ("pipette_type", "fixed"),
    "positive displacement|direktverdr": ("displacement", "positive"),
}
_POSITIVE = r"\b(pos|pd\b|dire[ck]t|d[12]?$)"  # in a column for the mechanism
_SPAN = r" (?:days?|weeks?|months?|years?|tage|monate|jahre)\b"
_KINDS = sorted(
    ((kind, name) for name, procedure in PROCEDURES.items() for kind in procedure.kinds),
    key=lambda pair: pair[0].rank,
)


@dataclass
class Entry:
    """What one row says about an instrument."""

    values: dict[str, str]  # settings; an empty cell gives none
    procedure: str = ""  # empty if the row names no known kind of instrument
    table: str = ""  # the limit table for that kind; {} stands for `grade`
    called: str = ""  # the row's own word for the kind
    grade: str = ""  # the accuracy class, a or b
    by_unit: bool = False  # the row names no kind, but its volume is in µL
    retired: bool = False
    odd_status: str = ""  # one that means neither "in use" nor "retired"
    lacks_channels: bool = False  # it is called multichannel, with no number


def read_register(source: Source, options: ReadOptions) -> Table:
    return registers.read(source, options, keys_of("instrument"))


def read_entry(
    row: Row, headers: Mapping[str, str], unit: str | None, order: Order | None, of_meters: bool
) -> Entry:
    """Interpret a row. `unit` applies to a volume with no unit in its cell or its header."""
    # Our export puts an apostrophe before a leading = or -, so that it is not taken for a formula.
    cells = {name: re.sub(r"(^|;)'(?= *[=+@-])", r"\1", text) for name, text in row.values.items()}
    keys = {registers.RENAMED.get(key, key): key for key in keys_of("instrument")}
    entry = Entry({keys[name]: text for name, text in cells.items() if name in keys})
    if "id" not in headers and "serial" in cells:
        entry.values["id"] = cells["serial"]
    if "id" not in entry.values:
        raise BadInput("it has no id")
    for key, other in (("pipette_type", "kind"), ("displacement", "mechanism")):
        # Under "Pipette Type" or "Displacement", a customer's list has words of its own.
        if headers.get(key, key) != key and key in cells:
            word = entry.values.pop(key)
            if word.casefold() in keys_of("instrument")[key].choices:
                entry.values[key] = word.casefold()
            else:
                cells["words" if other in cells else other] = word
    kind = _take_kind(
        entry, cells, "meter" if of_meters else f"{cells.get('plan')} {headers.get('id')}"
    )
    named = ("kind", "description", "maker", "model", "words", *registers.SIZES)
    said = spaced(" ".join(cells.get(x, "") for x in named))
    said += " positive displacement" * bool(
        re.search(_POSITIVE, spaced(cells.get("mechanism", "")))
    )
    grade = re.search(
        r"(?:class|klasse) ([ab])s?\b", f"class {spaced(cells.get('grade', ''))} {said}"
    )
    entry.grade = grade[1] if grade else ""
    # Most lists are of pipettes. Anything else is looked for by its type, which our export omits.
    keeps_type = entry.procedure not in ("", "pipette") and headers.get("kind") != "procedure"
    if description := _description(cells, entry.called * keeps_type):
        entry.values["description"] = description
    name = next((name for name in registers.SIZES if name in cells), None)
    if name and entry.procedure == "meter":  # its size is a bore, such as DN20
        entry.values.setdefault("size", cells[name])
        if description or re.search("[A-Za-z]", cells[name]):  # a bare 2 describes nothing
            entry.values["description"] = f"{description} {cells[name]}".strip()
    elif name:
        stated = re.sub(r"\b([mu]) l$", r"\1l", spaced(headers[name])).split()[-1]
        with at(f"column {quoted(headers[name])}"):
            entry.values = registers.read_size(cells[name], stated, unit) | entry.values
        unnamed = not (kind or entry.called or "description" in cells)
        entry.by_unit = unnamed and bool(
            re.search("ul|mcl", spaced(f"{cells[name]} {stated} {unit}"))
        )
    if entry.by_unit or entry.procedure == "pipette":
        traits = (trait for words, trait in _TRAITS.items() if re.search(words, said))
        entry.values = dict(traits) | entry.values
    if channels := registers.read_channels(entry.values.pop("channels", ""), said):
        entry.values["channels"] = channels
    entry.lacks_channels = channels is None
    _take_status(entry, cells)
    header = headers.get("interval", "")
    if headers.get("interval_months") != "interval_months" and "interval_months" in entry.values:
        header = headers["interval_months"]  # a customer's list may have words in that column
        entry.values["interval"] = entry.values.pop("interval_months")
    if re.fullmatch(
        r"[0-9]{1,3}(\.[0-9]+)?([eE]\+?0?[0-2])?", count := entry.values.get("interval", "")
    ):
        span = "".join(re.findall(_SPAN, " " + spaced(header))[:1])
        entry.values["interval"] = f"{Decimal(count).normalize():f}{span}"
    for key in entry.values.keys() & {"due", "retired"}:
        try:
            entry.values[key] = registers.read_day(entry.values[key], order)
        except BadInput as why:
            cause, ways = (why.cause, why.answers) if isinstance(why, Question) else (why, {})
            leave = {f"--ignore {argument(headers[key])}": "those dates may be left out"}
            raise Question(f"column {quoted(headers[key])}: {cause}", {**ways, **leave}) from why
    return entry


def _take_kind(entry: Entry, cells: dict[str, str], hint: str) -> bool:
    """With no type, `hint` may show a meter: it is the row's plan, or the header of its id."""
    entry.called = cells.get("kind", "")
    kind = _kind(f"{entry.called} {cells.get('words', '')}")
    if not kind and (kind := _kind(cells.get("description", ""))):
        cells.setdefault("model", entry.called)  # in a German register, "Typ" is the model
    elif not entry.called and "description" not in cells:
        kind = _kind(cells.get("model", ""))
    if not (kind or entry.called) and re.search(r"\b(meter|awwa)\b", spaced(hint)):
        kind = _kind("meter")
    entry.procedure, entry.table = kind or ("", "")
    return bool(kind)


def _take_status(entry: Entry, cells: Mapping[str, str]) -> None:
    """Read "Status", "Active" and "Retired". The last may hold a date, or just yes or no."""
    yes, no = LOG.true.split(), LOG.false.split()
    if (flag := spaced(cells.get("retired", ""))) in (*yes, *no):
        del entry.values["retired"]
    entry.retired = flag in yes
    for name in cells.keys() & {"status", "active"}:
        word, is_flag = spaced(cells[name]), name == "active"
        if re.search(rf"(?<!not )\b({REGISTER.retired})\b", word) or is_flag and word in no:
            entry.retired = True
        elif not (re.fullmatch(REGISTER.in_use, word) or is_flag and word in yes):
            entry.odd_status = cells[name]


def _kind(text: str) -> tuple[str, str] | None:
    """Return the procedure and limit table for a kind of instrument, or for a procedure's name."""
    words = spaced(text)
    found = [(name, kind.limit) for kind, name in _KINDS if re.search(kind.pattern, words)]
    found += [(name, "") for name in PROCEDURES if spaced(name) == words]
    return found[0] if found else None


def _description(cells: Mapping[str, str], kind: str) -> str:
    """Join the type, the description, the maker and the model, without repeating any."""
    own, maker, model = (cells.get(name, "") for name in ("description", "maker", "model"))
    make = [
        maker * (maker.casefold() not in f"{own} {model}".casefold()),
        model * (model.casefold() not in own.casefold()),
    ]
    rest = ", ".join(filter(None, [own, " ".join(make).strip()]))
    fits = len(f"{kind}, {rest}") <= keys_of("instrument")["description"].max_chars
    return ", ".join(filter(None, [kind * (fits and kind.casefold() not in rest.casefold()), rest]))
