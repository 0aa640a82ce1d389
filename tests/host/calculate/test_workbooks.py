"""Blank workbooks, and the cells that only a workbook has."""

import csv
import json
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from gravibox.calculate import layouts, templates
from tests.support.sheets import MASSES, expected, figures_of

# Each example, with what it needs besides: as options, and as the workbook's columns.
EXAMPLES = {
    "contained": ("flasks.csv --group flask --nominal 100", {"nominal_ml": 100}),
    "delivered": (
        "burette.csv --nominal 5 --limit iso385-a",
        {"nominal_ml": 5, "limit_table": "iso385-a"},
    ),
    "pipette": ("pipette.csv --nominal 1", {"nominal_ml": 1000}),
    "pycnometer": (
        "pycnometer.csv --nominal 50 --set reference_empty_g=30 --set reference_filled_g=79.85",
        {"nominal_ml": 50, "reference_empty_g": 30, "reference_filled_g": 79.85},
    ),
    "tap-water": ("tap-water.csv", {}),
    "hydrostatic": ("hydrostatic.csv", {}),
    "meter": ("meter.csv --set q1_l_h=25 --set q3_l_h=2500", {"q1_l_h": 25, "q3_l_h": 2500}),
}
RENAMED = {
    "flask": "instrument",
    "point_ul": "point_ml",
    "before_kg": "before_g",
    "after_kg": "after_g",
}
A, B = ([float(each) for each in MASSES[letter].split()] for letter in "ab")


def save(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("f.xlsx")


@pytest.fixture
def calc(gravibox):
    line = "calc pipette f.xlsx --nominal 1 --water-temp 20 --json"
    return lambda *options: gravibox(*line.split(), *options)


@pytest.mark.parametrize("procedure", layouts.names())
def test_a_filled_template_reads_back_with_no_options(gravibox, procedure):
    line, once = EXAMPLES[procedure]
    assert gravibox("template", procedure, "-o", "t.xlsx").status == 0
    assert "no readings" in gravibox("calc", procedure, "t.xlsx").err
    book, seen = openpyxl.load_workbook("t.xlsx"), set()
    for row in csv.DictReader(Path("examples", line.split()[0]).read_text().splitlines()):
        cells = {RENAMED.get(key, key): text for key, text in row.items() if text != "-"}
        cells = {key: float(x) if x.replace(".", "").isdigit() else x for key, x in cells.items()}
        if (name := cells.pop("instrument", "ITEM-1")) not in seen:
            cells |= {"instrument": name, **once}
            cells |= {} if seen else {"operator": "Operator 1", "date": datetime(2026, 1, 31)}
            seen.add(name)
        book.active.append(
            [cells.pop(each, None) for each in templates.columns(templates.template_for(procedure))]
        )
        assert not cells
    book.save("t.xlsx")
    wanted = gravibox("calc", procedure, *f"examples/{line} --json".split())
    assert figures_of(gravibox("calc", procedure, "t.xlsx", "--json")) == figures_of(wanted)
    kept = json.loads(gravibox("import", procedure, "t.xlsx", "--json").out)
    assert {each["instrument"] for each in kept} == seen
    assert gravibox("template", procedure, "-o", "t.xlsx").status == 2


def test_blocks_are_listed_and_chosen_by_sheet_and_range(calc):
    head = ["Trial", "Mass (g)", None] * 2
    block = [head, *([n, a, None, n, b] for n, (a, b) in enumerate(zip(A, B, strict=True), 1))]
    mean = ["Average", "=AVERAGE(B2:B5)", None, None, "=AVERAGE(E2:E5)"]
    save(Notes=[["Read me"]], Monday=[*block, mean, [], *block], Tuesday=[x[:2] for x in block])
    refusal = calc()
    assert refusal.status == 2 and "5 tables" in refusal.err
    assert all(each in refusal.err for each in ("'Monday' D1:E5", "D8:E12", "'Tuesday' A1:B5"))
    assert figures_of(calc("--sheet", "Monday", "--range", "D1:E6")) == expected("b")
    assert figures_of(calc("--sheet", "Tuesday")) == expected("a")


def test_no_warning_of_the_library_reaches_the_user(calc, recwarn):
    save(Data=[["net_g"], *([each] for each in A)])
    with zipfile.ZipFile("f.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    extension = b'<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst></worksheet>'
    with zipfile.ZipFile("f.xlsx", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(b"</worksheet>", extension))
    assert figures_of(calc()) == expected("a") and not recwarn.list


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Duration", timedelta(minutes=24, seconds=12)),
        ("Duration (h:mm:ss)", time(0, 24, 12)),
        ("Test time", "0:24:12"),
        ("Time (mm:ss)", "24:12"),
        ("Dauer [min:s]", "24:12,0"),
        ("Elapsed time (hh:mm:ss)", "00:24:12"),
        ("Messzeit in min", 24.2),
    ],
)
def test_durations(gravibox, header, cell):
    heads = ["Prüfpunkt", "Meter start (L)", "Meter end (L)", "Weight (kg)", "Temp (°C)", header]
    save(Data=[heads, ["Q1", 5, 15.1, 10.062, 15, cell]])
    found = gravibox("calc", "meter", "f.xlsx", "--set=q1_l_h=25", "--set=q3_l_h=2500", "--json")
    flow_l_h = json.loads(found.out)["host"]["points"][0]["values"]["flow_l_h"]
    assert flow_l_h == pytest.approx(10.062 / 0.99805 / (24.2 / 60), rel=1e-3), found.err


def test_minutes_that_a_spreadsheet_took_for_hours_are_refused(gravibox):
    heads = ["flow", "indicated_l", "net_kg", "water_temp_c", "Duration (mm:ss)"]
    save(Data=[heads, ["Q1", 10.1, 10.062, 15, timedelta(hours=24, minutes=12)]])
    assert "took for hours" in gravibox("calc", "meter", "f.xlsx").err
