"""A CSV, TSV or xlsx file as numbered rows of text, before any column has a meaning."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Number
from typing import TYPE_CHECKING

from gravibox.common.errors import BadInput
from gravibox.common.text import decode_any, tidy
from gravibox.common.wording import quoted

if TYPE_CHECKING:
    from openpyxl.cell.read_only import EmptyCell, ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

MAX_BYTES = 10 << 20
MAX_UNPACKED_BYTES = 50 << 20
MAX_ROWS = 100_000
MAX_COLUMNS = 500
MAX_TITLE_ROWS = 100
MAX_STYLE_ELEMENTS = 250_000  # Excel itself allows 65 490 cell formats
MAX_STORED_CELLS = 2_500_000  # of a workbook, counting those with only a format
MAX_CELLS = 20_000_000  # of a sheet, counting empty ones to the left of a formatted cell
UNSAVED = "a formula with no saved value"

_SEPARATORS = ",;\t|"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_RANGE = re.compile(r"(?i)\$?([A-Z]{1,3})\$?(\d{1,7})?:\$?([A-Z]{1,3})\$?(\d{1,7})?")
_AGGREGATE = re.compile(
    r"(?i)=.*\b(AVERAGE|STDEV|VAR|MEDIAN|SUM|MIN|MAX|COUNT)[.\w]*\(\$?([A-Z]+)\$?\d+:\$?\2\$?\d"
)

Line = tuple[int, list[str]]


class StoredNumber(str):
    """A cell that the workbook stored as a number, so its point is always a decimal point."""


class Aggregate(StoredNumber):
    """The result of a formula such as AVERAGE over the cell's own column."""


@dataclass
class Grid:
    """One way to read the file: a sheet of a workbook, or text split at one separator."""

    source: Iterator[Line]
    sheet: str = ""
    separator: str = ""
    guessed_encoding: bool = False
    line: str = "row"  # what messages call a line: "column" once the grid is transposed
    aside: list[Line] = field(default_factory=list)  # titles, left out before it was transposed

    @cached_property
    def head(self) -> list[Line]:
        """The first lines: enough to find a header, with a few rows below it."""
        return list(itertools.islice(self.source, MAX_TITLE_ROWS + 10))

    @cached_property
    def lines(self) -> list[Line]:
        """All lines that are not empty."""
        filled = (line for line in itertools.chain(self.head, self.source) if any(line[1]))
        lines = list(itertools.islice(filled, MAX_ROWS + MAX_TITLE_ROWS))
        if sum(number > lines[0][0] for number, _ in lines) > MAX_ROWS:
            raise BadInput(f"it has more than the limit of {MAX_ROWS} rows")
        return lines

    def within(self, cell_range: str) -> "Grid":
        """Blank every cell outside a range such as B3:D12 or B3:D3,B9:D12. No cell moves."""
        areas = [_area(each) for each in cell_range.split(",")]
        end = max(rows.stop for rows, _ in areas)

        def cut(number: int, cells: list[str]) -> Line:
            own = [columns for rows, columns in areas if number in rows]
            return number, [
                x if any(at in each for each in own) else "" for at, x in enumerate(cells)
            ]

        lines = itertools.takewhile(
            lambda line: line[0] < end, itertools.chain(self.head, self.source)
        )
        inside = (line for line in lines if any(line[0] in rows for rows, _ in areas))
        return replace(self, source=itertools.starmap(cut, inside))

    def turned(self, titles: Collection[int] = ()) -> "Grid":
        """Transpose the grid. A long sheet cannot be a transposed table, and comes out empty."""
        lines = self.head if len(self.head) <= MAX_TITLE_ROWS else []
        rows = ([] if number in titles else cells for number, cells in lines)
        columns = enumerate(map(list, itertools.zip_longest(*rows, fillvalue="")), 1)
        return replace(
            self, source=columns, line="column", aside=[x for x in lines if x[0] in titles]
        )


def _area(text: str) -> tuple[range, range]:
    """Return the row numbers and the column indexes of a range such as B3:D12."""
    if not (found := _RANGE.fullmatch(text.strip())):
        raise BadInput(f"{quoted(text)} is not a range of cells such as B3:D12")
    left, right = sorted(column_index(found[each]) for each in (1, 3))
    top, bottom = sorted((int(found[2] or 1), int(found[4] or 1 << 30)))
    return range(top, bottom + 1), range(left, right + 1)


def cell_at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index > 25 else "") + chr(ord("A") + index % 26)


def column_index(letters: str) -> int:
    return sum(26**at * (ord(x) - ord("@")) for at, x in enumerate(letters.upper()[::-1])) - 1


def grids(data: bytes, encoding: str | None, sheet: str | None) -> list[Grid]:
    """Return a lazy grid for each sheet or likely separator. The caller picks by the header."""
    if data.startswith(_OLD_OFFICE_MARK):
        raise BadInput("it is an old or password-protected workbook; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, sheet)
    text, guessed = decode_any(data, encoding)
    if not (text := tidy(text)).strip():
        raise BadInput("the file is empty")
    marks = [mark for mark in _SEPARATORS if mark in text or mark in ",;"]
    for line in re.findall(f"(?m)^.{{{MAX_COLUMNS},}}", text):
        if max(map(line.rstrip(_SEPARATORS).count, marks)) >= MAX_COLUMNS:
            raise BadInput(f"it has more than the limit of {MAX_COLUMNS} columns")
    return [Grid(_split(text, mark), "", mark, guessed) for mark in marks]


def grid_of(rows: Sequence[Mapping[str, object]]) -> Grid:
    """Return a grid of rows given through the Python API. Their keys are the header, in row 0."""
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise BadInput("give a file, or a list of rows that map column names to values")
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [list(map(str, names)), *([_plain(row.get(name)) for name in names] for row in rows)]
    return Grid(enumerate(cells))


def _plain(value: object) -> str:
    if isinstance(value, Number) and not isinstance(value, bool):
        return StoredNumber(f"{value:.15g}" if isinstance(value, float) else value)
    return "" if value is None else str(value).strip()


def _split(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield number, [cell.strip() for cell in cells[:MAX_COLUMNS]]
            number = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"row {number}: a cell is too long, or its quote is not closed") from error


def _sheets(data: bytes, wanted: str | None) -> list[Grid]:
    import openpyxl

    try:
        formulas = _inspect_archive(data)
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            source = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True) if formulas else values
            )
    except BadInput:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise BadInput("it is not a readable xlsx workbook; save it as xlsx or CSV") from error
    names = [each.title for each in values.worksheets]
    chosen = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if not chosen:
        raise BadInput(f"no sheet {quoted(wanted)}; it has {', '.join(map(quoted, names))}")
    return [Grid(_sheet_lines(values[name], source[name]), name) for name in chosen]


def _inspect_archive(data: bytes) -> bool:
    """Refuse a workbook that unpacks past the limit, and say whether it holds any formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise BadInput(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
        styles = (archive.read(name) for name in archive.namelist() if "styles" in name)
        if sum(each.count(b"<") - each.count(b"</") for each in styles) > MAX_STYLE_ELEMENTS:
            raise BadInput(
                f"it has more than the limit of {MAX_STYLE_ELEMENTS} styles; save it as CSV"
            )
        sheets = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
        if sum(sheet.count(b"<c") for sheet in sheets) > MAX_STORED_CELLS:
            raise BadInput(f"it has more than the limit of {MAX_STORED_CELLS} cells")
        return any(re.search(rb"<(\w+:)?f[ >]", sheet) for sheet in sheets)


def _sheet_lines(values: "ReadOnlyWorksheet", source: "ReadOnlyWorksheet") -> Iterator[Line]:
    values.reset_dimensions()  # some programs write a wrong size, which would hide rows
    source.reset_dimensions()
    formulas = itertools.repeat(()) if source is values else source.rows
    rows = enumerate(zip(values.rows, formulas, strict=False), 1)
    filled, count = (each for each in rows if each[1][0] or each[0] <= MAX_TITLE_ROWS + 10), 0
    try:
        while True:
            with warnings.catch_warnings(action="ignore"):  # about extensions and invalid dates
                number, (row, written) = next(filled, (0, ((), ())))
            if not number:
                return
            far = row if number > MAX_ROWS + MAX_TITLE_ROWS else row[MAX_COLUMNS:]
            if (count := count + len(row)) > MAX_CELLS or any(x.value is not None for x in far):
                limits = f"{MAX_ROWS} rows, {MAX_COLUMNS} columns or {MAX_CELLS} cells"
                raise BadInput(
                    f"row {number} of {quoted(values.title)} is past the limit of {limits}"
                )
            cells = [_cell_text(cell) for cell in row[:MAX_COLUMNS]]
            for index, cell in enumerate(written[:MAX_COLUMNS]):
                over = cell.data_type == "f" and _AGGREGATE.match(str(cell.value))
                if over and over[2].upper() == column_letter(index):
                    cells[index] = Aggregate(cells[index] or cell.value)
                elif cell.data_type == "f" and row[index].data_type == "n" and not cells[index]:
                    cells[index] = UNSAVED
            yield number, cells
    except BadInput:
        raise
    except Exception as error:  # openpyxl raises many kinds
        raise BadInput(f"sheet {quoted(values.title)} is damaged") from error


def _cell_text(cell: "ReadOnlyCell | EmptyCell") -> str:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    if isinstance(value, timedelta):
        return _clock_text(value, "s" in cell.number_format.lower())
    if type(value) in (int, float):
        digits = f"{value:.15g}"  # all that a spreadsheet keeps; the rest is binary noise
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return StoredNumber(f"{Decimal(digits).scaleb(2):f} %")
        return StoredNumber(digits)
    return "" if value is None else tidy(str(value)).strip()


def _clock_text(span: timedelta, shows_seconds: bool) -> str:
    """Format a duration as the sheet shows it. Spreadsheets store any typed 2:25 as hours."""
    minutes, ms = divmod(round(span.total_seconds() * 1000), 60_000)
    seconds = f":{ms / 1000:06.3f}".rstrip("0").rstrip(".") if shows_seconds or ms else ""
    return f"{minutes // 60}:{minutes % 60:02}{seconds}"
