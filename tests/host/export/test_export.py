import csv
import io
import json

import openpyxl
import pytest

from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.store import open_store
from tests.support.lab import acting
from tests.support.records import content, make_record

FORMULAS = {"id": "=1+1", "description": " @SUM(A1)", "serial": "-2+3", "customer": "A;=B1\x07"}


@pytest.fixture
def data(tmp_path):
    def abandon(lines):
        del lines[-2]
        lines.insert(-1, ("reject", {"n": 2, "reason": "+spill"}))
        content(lines, "end")["status"] = "abandoned"

    raws = [
        make_record(instrument=FORMULAS, operator="+Оператор", bias=-1e-4),
        make_record("pipette", seq=2),
        make_record("hydrostatic", seq=3),
        make_record(seq=4, edit=abandon),
        make_record(seq=5, edit=lambda lines: content(lines, "result").update(estimates={"=": 1})),
    ]
    with open_store(tmp_path, create=True) as store:
        for record in map(parse_record, raws):
            store.add(record, check_record(record))
        acting(store).review(parse_record(raws[1]).id, "void", "a test")
    return tmp_path


def exported(gravibox, data, name, *options):
    outcome = gravibox("export", "--data", data, "-o", data / name, *options)
    assert outcome.status == 0, outcome.err
    return data / name


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def test_csv_has_a_row_for_each_estimate(gravibox, data):
    rows = rows_of(exported(gravibox, data, "all.csv"))
    assert [row["id"][-1] for row in rows] == list("12223345")
    assert [row["quantity"] for row in rows[4:6]] == ["volume_ml", "density_kg_m3"]
    assert (rows[1]["review"], rows[6]["status"], rows[7]["agree"]) == ("void", "abandoned", "no")
    assert float(rows[0]["value"]) == pytest.approx(100 + float(rows[0]["error_ml"]))
    assert float(rows[0]["error_ml"]) < 0 and rows[0]["mpe_ml"] == "0.1"


def test_no_text_starts_a_formula_in_csv(gravibox, data):
    row = rows_of(exported(gravibox, data, "all.csv"))[0]
    shown = [row[key] for key in ("instrument", "description", "serial", "customer", "operator")]
    assert shown == ["'=1+1", "' @SUM(A1)", "'-2+3", "A;'=B1\ufffd", "'+Оператор"]


def test_xlsx_keeps_text_as_text_and_numbers_as_numbers(gravibox, data):
    head, *rows = openpyxl.load_workbook(exported(gravibox, data, "all.xlsx")).active
    first = {name.value: cell for name, cell in zip(head, rows[0], strict=True)}
    assert first["instrument"].value == "=1+1" and abs(first["value"].value - 100) < 0.1
    assert {cell.data_type for row in rows for cell in row} == {"s", "n"}


def test_readings_include_the_rejected_ones(gravibox, data):
    rows = rows_of(exported(gravibox, data, "readings.csv", "--readings", "000004"))
    assert [row["rejected"] for row in rows] == ["", "'+spill", "", "", "", ""]


def test_json_holds_both_sides(gravibox, data):
    [found] = json.loads(
        gravibox("export", "--data", data, "--format", "json", "--procedure", "pipette").out
    )
    box, host = (found["groups"][0][side]["estimates"]["volume_ml"] for side in ("box", "host"))
    assert float(box["value"]) == pytest.approx(host["value"]) and found["review"] == "void"
    assert json.loads(exported(gravibox, data, "none.json", "nothing").read_text()) == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "a.ods"], "name a .csv"),
        (["--format", "xlsx"], "needs a file"),
        (["-o", "absent/a.csv"], "No such file"),
        (["-o", "kept.csv", "--since", "May"], "not a date"),
    ],
)
def test_a_refusal_leaves_the_old_file(gravibox, data, options, cause, monkeypatch):
    monkeypatch.chdir(data)
    (data / "kept.csv").write_text("old")
    outcome = gravibox("export", "--data", data, *options)
    assert outcome.status == 2 and cause in outcome.err
    assert (data / "kept.csv").read_text() == "old"
