"""Turning each row of a register into the settings of one instrument."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.report.procedures import PROCEDURES
from gravibox.settings import keys_of
from gravibox.sheets import registers
from gravibox.sheets.dates import Order
from gravibox.sheets.table import ReadOptions, Row, Source, Table
from gravibox.sheets.units import spaced
from gravibox.sheets.vocabulary import REGISTER

# Settings of a piston pipette that its description may give away.
_TRAITS = {
    r"\bfix|festvolumen": ("pipette_type", "fixed"),
    "positive displacement|direktverdr": ("displacement", "positive"),
}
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


def read_register(source: Source, options: ReadOptions) -> Table:
    return registers.read(source, options, keys_of("instrument"))


def read_entry(
    row: Row, headers: Mapping[str, str], unit: str | None, order: Order | None
) -> Entry:
    """Interpret a row. `unit` applies to a volume with no unit in its cell or its header."""
    # Our export puts an apostrophe before a leading = or -, so that it is not taken for a formula.
    cells = {name: re.sub(r"(^|;)'(?= *[=+@-])", r"\1", text) for name, text in row.values.items()}
    keys = {registers.RENAMED.get(key, key): key for key in keys_of("instrument")}
    entry = Entry({keys[name]: text for name, text in cells.items() if name in keys})
    if "id" not in headers and "serial" in cells:
        entry.values["id"] = cells["serial"]
    if "id" not in entry.values:
        raise BadInput(f"it has no id; fill it in, or give --skip-row {row.number}")
    entry.called = cells.get("kind", "")
    kind = _kind(entry.called)
    if not kind and (kind := _kind(cells.get("description", ""))):
        cells.setdefault("model", entry.called)  # in a German register, "Typ" is the model
    elif not entry.called and "description" not in cells:
        kind = _kind(cells.get("model", ""))
    entry.procedure, entry.table = kind or ("", "")
    said = spaced(" ".join(cells.get(x, "") for x in ("kind", "description", "maker", "model")))
    grade = re.search(
        r"(?:class|klasse) ([ab])s?\b", f"class {spaced(cells.get('grade', ''))} {said}"
    )
    entry.grade = grade[1] if grade else ""
    if description := _description(cells):
        entry.values["description"] = description
    if name := next((name for name in registers.SIZES if name in cells), None):
        stated = re.sub(r"\b([mu]) l$", r"\1l", spaced(headers[name])).split()[-1]
        with at(f"column {quoted(headers[name])}"):
            entry.values = registers.read_size(cells[name], stated, unit) | entry.values
        unnamed = not (kind or entry.called or "description" in cells)
        entry.by_unit = unnamed and "ul" in spaced(f"{cells[name]} {stated} {unit}")
    if entry.by_unit or entry.procedure == "pipette":
        traits = (trait for words, trait in _TRAITS.items() if re.search(words, said))
        entry.values = dict(traits) | entry.values
    entry.retired = bool(re.fullmatch(REGISTER.retired, spaced(cells.get("status", ""))))
    if channels := registers.read_channels(entry.values.pop("channels", ""), said):
        entry.values["channels"] = channels
    for key in entry.values.keys() & {"due", "retired"}:
        with at(f"column {quoted(headers[key])}"):
            entry.values[key] = registers.read_day(entry.values[key], order)
    return entry


def _kind(text: str) -> tuple[str, str] | None:
    """Return the procedure and limit table for a kind of instrument, or for a procedure's name."""
    words = spaced(text)
    found = [(name, kind.limit) for kind, name in _KINDS if re.search(kind.pattern, words)]
    found += [(name, "") for name in PROCEDURES if spaced(name) == words]
    return found[0] if found else None


def _description(cells: Mapping[str, str]) -> str:
    """Join the description, the maker and the model, without repeating any."""
    own, maker, model = (cells.get(name, "") for name in ("description", "maker", "model"))
    make = [
        maker * (maker.casefold() not in f"{own} {model}".casefold()),
        model * (model.casefold() not in own.casefold()),
    ]
    return ", ".join(filter(None, [own, " ".join(make).strip()]))
