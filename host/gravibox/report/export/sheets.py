"""Writing CSV and xlsx so that text stays text when a spreadsheet opens it."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import BinaryIO

from gravibox.common.errors import BadInput

Cell = str | Decimal | None

MAX_SHEET_ROWS = 1_048_576
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(
    file: BinaryIO, kind: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]
) -> None:
    """`kind` is csv or xlsx."""
    (write_csv if kind == "csv" else write_xlsx)(file, columns, rows)


def write_csv(file: BinaryIO, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write UTF-8 with a byte-order mark, without which Excel guesses a code page."""
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file))
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else f"{cell:f}"
    # A spreadsheet set for semicolons splits there, whatever the quotes say.
    return ";".join(map(_defused, cell.split(";")))


def _defused(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    start = unicodedata.normalize("NFKC", text).lstrip(' \t\r\n"')
    return "'" + text if start.startswith(_FORMULA_STARTS) else text


def write_xlsx(file: BinaryIO, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import Cell as SheetCell
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def typed(content: Cell) -> Cell | SheetCell:
        if not content or not isinstance(content, str):
            return None if content == "" else content
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", content))
        cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
        return cell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Gravibox")
    sheet.freeze_panes = "B2"
    for index, name in enumerate(columns, 1):
        width = {"id": 28, "utc": 21}.get(name, max(14, len(name) + 2))
        sheet.column_dimensions[get_column_letter(index)].width = width
    sheet.append([typed(name) for name in columns])
    try:
        for number, row in enumerate(rows, 2):
            if number > MAX_SHEET_ROWS:
                raise BadInput(f"a sheet holds {MAX_SHEET_ROWS} rows: export fewer, or to CSV")
            sheet.append([typed(cell) for cell in row])
    finally:
        book.save(file)  # even after an error, since saving removes openpyxl's temporary file
