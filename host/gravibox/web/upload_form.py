"""The fields of an upload's preview, and the request that they add up to."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from gravibox.calculate import mappings
from gravibox.calculate.identity import DESCRIBING
from gravibox.calculate.request import Request, fill_values
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.settings import LabSettings
from gravibox.sheets.account import Account
from gravibox.sheets.columns import GROUP, SPLIT
from gravibox.sheets.options import MARKS, ReadOptions
from gravibox.sheets.titles import AIR_COLUMNS
from gravibox.web.asking import Fields, Form
from gravibox.web.forms import DETAILS, Field, field_groups
from gravibox.web.marked import IGNORE
from gravicore.setup import EQUIPMENT, PROCEDURES

NONE = "-"  # in a field: the file's text is taken out, or no listed equipment was used
IN_GRID = ("as.", "unit.")  # the start of a field's name that a column's header ends
ALWAYS_USED = ("balance", "water_temp")
LABELS = {
    "procedure": "Procedure",
    "nominal_ml": "Nominal volume (mL)",
    "water_temp_c": "Water temperature (°C)",
    "limit": "Limit table",
    "plan": "Test plan of a water meter",
    "instrument": "Instrument",
    "customer": "Customer",
    "serial": "Serial number",
    "description": "Maker and model",
    "operator": "Operator",
    "date": "Date of the work",
    "point_ml": "Test volume (mL)",
    "air_temp_c": "Air temperature (°C)",
    "pressure_hpa": "Air pressure (hPa)",
    "humidity_pct": "Humidity (%)",
    "air_density_kg_m3": "Assumed air density (kg/m³)",
    "cycle_s": "Time of a cycle (s)",
    "empty_g": "Mass of the empty vessel (g)",
    "before_g": "Mass before each delivery (g)",
    "method": "Method",
    "settings": "Other settings",
    "skip_rows": "Rows to leave out",
    "keep_rows": "Rows that are readings",
    "start_rows": "Rows with the starting weight",
    "sheet": "Sheet",
    "cell_range": "Cells",
    "unit.mass": "Unit of all masses",
    "cumulative": "The balance was tared",
    "across": "Each numbered column is",
    "accept_far": "Masses far from their volume",
    "date_order": "03/04/2026 is",
    "decimal": "Decimal mark",
    "encoding": "Code page",
}

_OPTIONS = TypeAdapter(ReadOptions)
_PLAIN = ("sheet", "cell_range", "encoding", "decimal", "across", "date_order", "cumulative")
_ROWS = ("skip_rows", "keep_rows", "start_rows")
_FILLS = ("water_temp_c", *AIR_COLUMNS, "point_ml", "cycle_s", "empty_g", "before_g")
_SETTINGS = ("nominal_ml", "limit", "plan", "air_density_kg_m3", *DESCRIBING)
_NOT_OPTIONS = ("token", "action", "digest", "save_as", "page")
_RENAMED = {"range": "cell_range", "air_density": "air_density_kg_m3"}


def _field_for(option: str, value: str) -> tuple[str, str]:
    name, (left, _, right) = option[2:].replace("-", "_"), value.partition("=")
    match name:
        case "column":
            return f"as.{right}", left
        case "group" | "split" | "ignore":
            return f"as.{value}", name
        case "unit":
            return f"unit.{value.rpartition('=')[0] or 'mass'}", value.rpartition("=")[2]
        case "set" | "fill":
            return left if left in LABELS else f"set.{left}" if left else "settings", right
        case "cumulative" | "not_cumulative":
            return "cumulative", str(name == "cumulative").lower()
        case "decimal":
            return name, MARKS.get(value, "")
    # --skip-row is skip_rows, and --water-temp is water_temp_c.
    own = (x for x in LABELS if x in (name, f"{name}s") or x.rpartition("_")[0] == name)
    return _RENAMED.get(name) or next(own, name), "yes" if name == "accept_far" else value


FORM = Form(LABELS | {"as.": "Meaning"}, _field_for, dict.fromkeys(_ROWS, ", "))


def given_in(typed: Mapping[str, str]) -> Fields:
    """The fields that a person filled in. One that still shows the file's own text is not."""
    given = {}
    for key, text in typed.items():
        was = typed.get(f"was.{key}", "")
        if key not in _NOT_OPTIONS and not key.startswith("was.") and text.strip() != was:
            given[key] = text.strip() or NONE * (key in DESCRIBING)
    return {key: text for key, text in given.items() if text}


def equipment_in(given: Fields, lab: LabSettings) -> dict[str, tuple[list[str], str]]:
    """For each kind that is listed: its ids, and the one used, which is "" if that is open."""
    found = {}
    for kind in EQUIPMENT:
        if ids := [each["id"] for each in lab.equipment if each["kind"] == kind]:
            usual = ids[0] if not ids[1:] else "" if kind in ALWAYS_USED else NONE
            ticked = (x for x in ids if f"equipment.{x}" in given)  # as in a saved address
            found[kind] = ids, given.get(f"used.{kind}") or next(ticked, usual)
    return found


def more_settings(lab: LabSettings, procedure: str | None) -> dict[str, Field]:
    """The procedure's settings that have no field of their own, by the name of the one they get."""
    sections = ("instrument", "method") if procedure in PROCEDURES else ()
    groups = (x for section in sections for x in field_groups(lab, section, procedure, {}).items())
    fields = (x for title, own in groups if title != DETAILS for x in own if x.kind != "tables")
    return {f"set.{x.key}": x for x in fields if x.key not in LABELS}


def request_of(given: Fields, lab: LabSettings, data_dir: Path, account: Account) -> Request:
    settings = {key: given[key] * (given[key] != NONE) for key in _SETTINGS if key in given}
    settings |= {key[4:]: text for key, text in given.items() if key.startswith("set.")}
    for line in given.get("settings", "").splitlines():
        key, _, value = map(str.strip, line.partition("="))
        settings |= {key: value} if key else {}
    read = _read_options(given)
    if "mapping" in given:
        read = mappings.apply(data_dir, given["mapping"], read)
    equipment = [used for _, used in equipment_in(given, lab).values() if used not in ("", NONE)]
    named = given.get("instrument"), given.get("method")
    return Request(
        settings, read, lab, *named, equipment, owner=given.get("owner", ""), account=account
    )


def _read_options(given: Fields) -> ReadOptions:
    """A column's role and unit are keyed by its header, so that they suit the next file too."""
    roles = {key[3:]: role for key, role in given.items() if key.startswith("as.")}
    headers = {role: header for header, role in roles.items() if role != IGNORE}
    if len(headers) < sum(role != IGNORE for role in roles.values()):
        raise BadInput("two columns are marked as the same thing")
    try:
        plain = _OPTIONS.validate_python({key: given[key] for key in _PLAIN if key in given})
    except ValidationError as error:
        raise BadInput("{loc[0]}: {msg}".format_map(error.errors()[0])) from None
    return replace(
        plain,
        group=headers.pop(GROUP, None),
        split=headers.pop(SPLIT, None),
        columns=headers,
        ignore=tuple(header for header, role in roles.items() if role == IGNORE),
        units={key[5:]: unit for key, unit in given.items() if key.startswith("unit.")},
        skip_rows=_numbers(given.get("skip_rows", "")),
        keep_rows=_numbers(given.get("keep_rows", "")),
        start_rows=_numbers(given.get("start_rows", "")),
        accept_far="accept_far" in given,
        fill=fill_values({key: text for key, text in given.items() if key in _FILLS}),
    )


def _numbers(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"([0-9]{1,7}([,; ]+|$))*", text):
        raise BadInput(f"{quoted(text)} is not a list of rows such as 7, 12")
    return tuple(map(int, re.findall("[0-9]+", text)))
