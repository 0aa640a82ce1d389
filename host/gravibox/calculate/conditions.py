"""The conditions that a file states around its table, and air of which only part is known."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

from gravibox.calculate.cells import carry_down, first, results
from gravibox.calculate.request import AIR_CHOICES, Entries, Request
from gravibox.common.errors import Question
from gravibox.sheets.grid import MAX_TITLE_ROWS
from gravibox.sheets.table import FoundTable, Row
from gravibox.sheets.titles import AIR_COLUMNS, CONDITIONS, facts_of
from gravicore import calc
from gravicore.shapes.record import Observed

USUAL_ROOM_C = (10, 30)  # outside it, the assumed air density is plainly wrong

ASSUME = {"--air-density 1.2": "the air's density may be assumed"}


def take_stated(table: FoundTable, request: Request) -> None:
    """Give the rows each condition from the text that no column or option gives."""
    _take_by_section(table)
    _take_merged(table)
    known = {name for row in table.rows for name in row.values} | request.settings.keys()
    facts = {name: table.facts[name] for name in CONDITIONS if name in table.facts}
    stated = {name: value for name, value in facts.items() if value and name not in known}
    if set(table.body.header.match.lacks) - stated.keys() - known:
        if facts.get("water_temp_c") == "":
            cause = "the text states the water's temperature, but not as one value for all readings"
            raise Question(f"{cause}; a column can give each row its own", {"--water-temp": ""})
        raise table.body.header.refusal()
    if (
        "pressure_hpa" in facts.keys() - known
        and not 500 < float(facts["pressure_hpa"] or 0) < 1200
    ):
        cause = "the text around the table states a pressure, but not as one value of the air's"
        raise Question(cause, {"--pressure": "", "--air-temp": ""} | ASSUME)
    for name in facts.keys() - stated.keys():
        why = "a column or your own value is used" if name in known else "it is not one clear value"
        table.remark(f"{name} in the text around the table is left out: {why}")
    if stated:
        shown = ", ".join(f"{name} = {float(value):g}" for name, value in stated.items())
        table.remark(f"taken from the text around the table: {shown}")
        if stated.keys() & set(AIR_COLUMNS):
            carry_down(table.rows, *table.rows[0].values.keys() & set(AIR_COLUMNS))
        for row in table.rows:
            row.supplied, row.values = row.supplied.union(stated), row.values | stated


def _take_by_section(table: FoundTable) -> None:
    """Where the sections' titles differ on a condition, give each row its own section's value."""
    unclear = [x for x in CONDITIONS if table.facts.get(x) == "" and first(table.rows, x) is None]
    if not unclear:
        return
    sections = table.body.sections
    text = sorted([*sections[0].titles, *table.body.text_rows[:MAX_TITLE_ROWS]])
    ends = [0, *(each.readings[-1][0] for each in sections if each.readings), math.inf]
    *above, below = (
        facts_of([line for line in text if top < line[0] < end], [], table.layout)
        for top, end in pairwise(ends[:MAX_TITLE_ROWS])
    )
    for name in unclear if len(above) == len(sections) else ():
        if name not in below and all(each.get(name) for each in above):
            del table.facts[name]
            for row in table.rows:
                row.values[name] = above[row.section][name]


def _take_merged(table: FoundTable) -> None:
    """Carry down a condition that each result gives in its first row, as a merged cell does."""
    runs = results(table.rows)
    for name in CONDITIONS if len(runs) > 1 and "series" not in table.layout.names else ():
        if all([name in row.values for row in run[:2]] == [True, False] for run in runs):
            carry_down(table.rows, name)


def settle_air(entries: Entries, rows: Sequence[Row], request: Request) -> list[str]:
    """Choose how the air's density is found. Drop air readings that go unused, and note them."""
    read = {x: [float(row.values[x]) for row in rows if x in row.values] for x in AIR_COLUMNS}
    given = [name for name in AIR_COLUMNS if read[name]]
    is_partial = bool(given) and not (read["air_temp_c"] and read["pressure_hpa"])
    # A value that was typed in is meant to count, so the pressure that it needs is asked for.
    is_partial &= "pressure_hpa" in given or request.read.fill.keys().isdisjoint(given)
    note = f"The method assumes the air's density, so {' and '.join(given)} went unused."
    if is_partial and not entries.method.keys() & AIR_CHOICES:
        note = _assume_air(entries, rows, read)
    if entries.settle_air(bool(given)) or not given:
        return []
    for row in rows:
        row.values = {key: row.values[key] for key in row.values if key not in AIR_COLUMNS}
    return [note]


def _assume_air(entries: Entries, rows: Sequence[Row], read: dict[str, list[float]]) -> str:
    """The density stays an assumed one, so that the room never counts as measured."""
    mean = {name: statistics.fmean(values) for name, values in read.items() if values}
    if "pressure_hpa" not in mean:
        if not USUAL_ROOM_C[0] <= (air_c := mean.get("air_temp_c", 20)) <= USUAL_ROOM_C[1]:
            cause = f"the air is stated to be at {air_c:g} °C, which counts only with its pressure"
            raise Question(cause, {"--pressure": ""} | ASSUME)
        entries.method["air_model"] = "fixed"
        return "The file gives no air pressure, so what it says about the air was not used."
    water_c = float(first(rows, "water_temp_c") or 20)
    air_c = min(max(water_c, 15), 27)  # water may be hotter or colder than any room
    room: Observed = {"water_temp_c": "20", "air_temp_c": f"{air_c:.2f}"}
    room["pressure_hpa"] = f"{mean['pressure_hpa']:.2f}"
    room["humidity_pct"] = f"{mean.get('humidity_pct', 50):.1f}"
    plain = Entries(Request({"nominal_ml": 1}), "contained").resolve()
    entries.method["air_density_kg_m3"] = f"{float(calc.z(plain, room)['air_density_kg_m3']):.4f}"
    return (
        f"No air temperature was given. The air's density is estimated for {air_c:g} °C "
        f"and the stated {mean['pressure_hpa']:g} hPa."
    )
