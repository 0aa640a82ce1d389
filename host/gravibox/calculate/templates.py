"""A blank workbook for each procedure, which reads back with no options."""

from typing import BinaryIO

from gravibox.calculate import layouts
from gravibox.sheets import units
from gravibox.sheets.grid import column_letter
from gravibox.sheets.titles import AIR_COLUMNS

_ROWS = 2000
_ONCE = "Once for each instrument"
_HINTS = {
    "instrument": "Its id. It holds for the rows below, until another is given",
    "operator": "Who measured. Once is enough",
    "date": "The day of the work. Once is enough",
    "nominal_ml": f"{_ONCE}, unless the laboratory lists it",
    "limit_table": f"{_ONCE}, for a verdict: a table that `gravibox limits` lists",
    "point_ml": "The nominal volume if empty. It holds for the rows below",
    "channel": "Only for a multichannel pipette. It holds for the rows below",
    "net_g": "In place of the two readings, if the balance is tared each time",
    "empty_g": "It holds for the rows below",
    "cycle_s": "Needed only with evaporation blanks",
    "series": "The word empty, then a name or number for each filling",
    "time_s": "Since the filling",
    "air_g": "The reading in air, once",
    "air_temp_c": "With the pressure. If both are empty, air of 1.2 kg/m³ is assumed",
}
_LABELS = {"point": "test volume", "nominal": "nominal volume", "air": "in air"}


def columns(procedure: str) -> list[str]:
    own = layouts.load(procedure).TEMPLATE.columns.split()
    return ["instrument", "operator", "date", *own, "water_temp_c", *AIR_COLUMNS]


def header(procedure: str, name: str) -> str:
    stem = name.removesuffix(units.suffix_of(name))
    unit = units.own_unit(name)
    unit = layouts.load(procedure).TEMPLATE.units.get(unit, unit)
    label = _LABELS.get(stem, stem).replace("_", " ").capitalize()
    return f"{label} ({units.symbol(unit)})" if unit else label


def write_template(procedure: str, file: BinaryIO) -> None:
    """Write the workbook. Its sheet has the procedure's name, so that an upload is recognised."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = procedure, "B2"
    sheet.row_dimensions[1].height = 32
    for index, name in enumerate(columns(procedure)):
        letter = column_letter(index)
        cell = sheet.cell(1, index + 1, header(procedure, name))
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E9F1F7")
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        sheet.column_dimensions[letter].width = 16 if index < 3 or name == "limit_table" else 13
        # An id keeps its leading zeros only as text.
        formats = {"instrument": "@", "date": "yyyy-mm-dd"}
        sheet.column_dimensions[letter].number_format = formats.get(name, "General")
        words = layouts.load(procedure).TEMPLATE.choices.get(name)
        rule = DataValidation("list" if words else None, words and f'"{words}"', allow_blank=True)
        rule.prompt, rule.showInputMessage = _HINTS.get(name), name in _HINTS
        if words or name in _HINTS:
            rule.add(f"{letter}2:{letter}{_ROWS}")
            sheet.add_data_validation(rule)
    book.save(file)
