"""A blank workbook for each procedure, which reads back with no options."""

from typing import BinaryIO

from gravibox.calculate import layouts
from gravibox.calculate.layouts import Template
from gravibox.calculate.layouts.meter import template_of
from gravibox.common.errors import BadInput, at
from gravibox.records.whole import flows_of
from gravibox.settings import LabSettings
from gravibox.sheets import units
from gravibox.sheets.grid import column_letter
from gravibox.sheets.titles import AIR_COLUMNS
from gravicore.setup import resolve

_ROWS = 2000
_ONCE = "Once for each instrument"
_TANK = "The water alone. For meters in series, give it and the rate in the first meter's rows"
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
    "phase": "Empty, unless a meter is tested again after a repair",
    "register_start_l": "If the registers count in another unit, such as ft3, change both headers",
}
_LABELS = {"point": "test volume", "nominal": "nominal volume", "air": "in air"}
_LABELS |= {"measured_flow": "rate"}


def template_for(
    procedure: str, plan: str | None = None, lab: LabSettings | None = None
) -> Template:
    if plan and procedure != "meter":
        raise BadInput("only a meter has a test plan")
    meter = (lab or LabSettings()).inlined({"plan": plan}) if plan else {}
    if "plan" not in meter:
        return layouts.load(procedure).TEMPLATE
    with at(plan):
        meter = resolve(procedure, "", {**meter}, {}, {})["instrument"]
    return template_of(meter, flows_of(meter))


def columns(template: Template) -> list[str]:
    air = () if template.title else AIR_COLUMNS  # a meter shop does not measure it
    return ["instrument", "operator", "date", *template.columns.split(), "water_temp_c", *air]


def header(template: Template, name: str) -> str:
    stem = name.removesuffix(units.suffix_of(name))
    unit = units.own_unit(name)
    unit = template.units.get(unit, unit)
    label = _LABELS.get(stem, stem).replace("_", " ").capitalize()
    return f"{label} ({units.symbol(unit)})" if unit else label


def write_template(procedure: str, template: Template, file: BinaryIO) -> None:
    """Write the workbook. Its sheet has the procedure's name, so that an upload is recognised."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    book = Workbook()
    sheet = book.worksheets[0]
    top = 2 if template.title else 1
    for index, text in enumerate(template.title, 1):
        sheet.cell(1, index, text).data_type = "s"  # a plan's name is never a formula
    sheet.title, sheet.freeze_panes = procedure, f"B{top + 1}"
    sheet.row_dimensions[top].height = 32
    for index, name in enumerate(columns(template)):
        letter = column_letter(index)
        cell = sheet.cell(top, index + 1, header(template, name))
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E9F1F7")
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        sheet.column_dimensions[letter].width = 16 if index < 3 or name == "limit_table" else 13
        # Only as text does an id keep its leading zeros, and 5/8 not become a date.
        formats = dict.fromkeys(("instrument", "account", "size"), "@") | {"date": "yyyy-mm-dd"}
        sheet.column_dimensions[letter].number_format = formats.get(name, "General")
        words = template.choices.get(name, "").replace('"', '""') or None
        rule = DataValidation("list" if words else None, words and f'"{words}"', allow_blank=True)
        hint = _TANK if template.title and name == "net_g" else _HINTS.get(name)
        rule.prompt, rule.showInputMessage = hint, bool(hint)
        if words or hint:
            rule.add(f"{letter}{top + 1}:{letter}{_ROWS}")
            sheet.add_data_validation(rule)
    book.save(file)
