"""An uploaded file's preview: its cells, marked with how each row and column was read."""

from dataclasses import dataclass

from gravibox.calculate import layouts
from gravibox.common.errors import BadInput
from gravibox.sheets import units
from gravibox.sheets.account import Account, marks_text, role
from gravibox.sheets.columns import GROUP, SPLIT, Column
from gravibox.sheets.grid import cell_at, column_letter
from gravibox.sheets.titles import AIR_COLUMNS

IGNORE = "ignore"

_MOST_COLUMNS = 40
_COMMON = ("net_g", "point_ml", "water_temp_c", "pressure_hpa", "duration_s")


@dataclass(frozen=True)
class MarkedColumn:
    letter: str
    header: str  # the name by which the user's corrections refer to the column
    reading: str  # what the column was read as; empty if it is not used
    units: list[tuple[str, str]]


@dataclass(frozen=True)
class MarkedRow:
    number: int
    cells: list[str]
    kind: str  # header, reading, stating (a condition or name), out (left out), or "" if not read
    why: str


@dataclass(frozen=True)
class Sheet:
    columns: list[MarkedColumn]
    rows: list[MarkedRow]
    total: int
    roles: list[tuple[str, str]]
    is_turned: bool
    titles: list[tuple[int, str]]  # the rows that were not turned with the table


def sheet(account: Account, procedure: str | None, offset: int, size: int) -> Sheet | None:
    if (header := account.header) is None or procedure is None:
        return None
    try:
        lines = header.grid.lines
    except BadInput:  # the page already shows this refusal
        lines = header.grid.head
    shown = lines[offset : offset + size]
    filled = {at for _, cells in [*shown, (0, header.cells)] for at, x in enumerate(cells) if x}
    indexes = sorted(filled)[:_MOST_COLUMNS]
    rows = []
    for number, cells in shown:
        why = "" if number in account.stating else account.left_out.get(number, "")
        if header.top <= number <= header.bottom:
            kind = "header"
        elif number in account.stating:
            kind = "stating"
        elif number in account.readings:
            kind = "reading"
        else:
            kind = "out" if why else ""
        own = [cell_at(cells, index) for index in indexes]
        rows.append(MarkedRow(number, own, kind, why))
    columns = [_column(account, index) for index in indexes]
    titles = [(number, " ".join(filter(None, cells))) for number, cells in header.grid.aside]
    return Sheet(columns, rows, len(lines), _roles(procedure), header.grid.line != "row", titles)


def _column(account: Account, index: int) -> MarkedColumn:
    assert account.header
    match, letter = account.header.match, column_letter(index)
    readings = [(name, role(name, x)) for name, x in match.shared.items() if x.index == index]
    readings += [
        (name, f"{role(name, column)}, {marks_text(series.marks)}")
        for series in match.wide
        for name, column in series.columns.items()
        if column.index == index
    ]
    header = next((each.header for each in account.header.heads if each.index == index), letter)
    names = [name for name, _ in readings] or _COMMON
    known = [(unit, unit) for name in names for unit in units.choices(name)]
    place = letter if account.header.grid.line == "row" else f"Row {index + 1}"
    return MarkedColumn(place, header, "; ".join(text for _, text in readings), known)


def _roles(procedure: str) -> list[tuple[str, str]]:
    names = [*layouts.load(procedure).LAYOUT.names, *AIR_COLUMNS, "operator", "date"]
    return [
        (IGNORE, "Not used"),
        (GROUP, "Instrument"),
        (SPLIT, "Separate calibrations"),
        *((name, role(name, Column(0, "")).partition(" in ")[0].capitalize()) for name in names),
    ]
