import hashlib
import json
from pathlib import Path

import pytest
from pypdf import PdfReader

from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record

WHO = ["--operator", "Operator 1", "--date", "2026-01-31"]
FLASKS = ["contained", "examples/flasks.csv", "--group", "flask", "--nominal", "100"]
EXAMPLES = {
    "delivered": "burette.csv --nominal 5 --limit iso385-a",
    "pipette": "pipette.csv --nominal 1 --limit iso8655-2-2022",
    "pycnometer": "pycnometer.csv --nominal 50 --set reference_empty_g=30"
    " --set reference_filled_g=79.85",
    "tap-water": "tap-water.csv",
    "hydrostatic": "hydrostatic.csv",
    "meter": "meter.csv --set q1_l_h=25 --set q3_l_h=2500 --limit eu-water-meter",
}


def imported(gravibox, *arguments):
    outcome = gravibox("import", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def test_imported_records_are_marked_and_name_their_file(gravibox):
    first, second = imported(gravibox, *FLASKS, *WHO, "--skip-row", "4")
    assert (first["instrument"], second["instrument"]) == ("FL-1", "FL-2")
    listed = json.loads(gravibox("records", "--json").out)
    assert {(each["origin"], each["utc"][:10]) for each in listed} == {("imported", "2026-01-31")}
    notes = json.dumps(json.loads(gravibox("show", first["id"], "--json").out)["notes"])
    assert hashlib.sha256(Path(FLASKS[1]).read_bytes()).hexdigest() in notes
    assert "left out: 4" in notes


@pytest.mark.parametrize("procedure", EXAMPLES)
def test_each_procedure_verifies_and_gets_a_certificate(gravibox, procedure):
    arguments = ("examples/" + EXAMPLES[procedure]).split()
    [record] = imported(gravibox, procedure, *arguments, *WHO, "--instrument", "ITEM-1")
    assert gravibox("verify").status == gravibox("show", record["id"]).status == 0
    for name in ("c.pdf", "c.xml"):
        assert gravibox("certificate", record["id"], "-o", name).status == 0
    assert "IMPORTED" in PdfReader("c.pdf").pages[0].extract_text()


def test_the_same_readings_are_kept_once(gravibox):
    first = imported(gravibox, *FLASKS, *WHO)
    Path("again.csv").write_text("Title\n" + Path(FLASKS[1]).read_text().replace(",", ";"))
    again = imported(gravibox, "contained", "again.csv", *FLASKS[2:], *WHO)
    assert [(x["id"], x["new"]) for x in again] == [(x["id"], False) for x in first]
    assert all(each["new"] for each in imported(gravibox, *FLASKS, *WHO, "--gamma", "27e-6"))
    assert gravibox("verify").status == 0


def test_who_when_and_what_may_be_columns(gravibox):
    content = (
        "Date;Operator;Instrument;net_g;water_temp_c\n31.01.2026;Opérateur 1;B-5;4,9911;21,2\n"
    )
    command = ["delivered", "own.csv", "--nominal", "5", "--set", "balance.due=2025-12-31"]
    Path("own.csv").write_bytes(content.replace("Opérateur", "Оператор").encode("cp1251"))
    assert "--encoding cp1251" in gravibox("import", *command).err
    Path("own.csv").write_bytes(content.encode("cp1252"))
    outcome = gravibox("import", *command, "--json")
    assert "check 'Opérateur 1'" in outcome.err
    [record] = json.loads(outcome.out)
    [listed] = json.loads(gravibox("records", "--json").out)
    found = [listed[key] for key in ("operator", "instrument", "utc")]
    assert found == ["Opérateur 1", "B-5", "2026-01-31T00:00:00Z"]
    assert "balance-overdue" in record["warnings"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*FLASKS, *WHO[:2]], "give --date"),
        ([*FLASKS, *WHO[2:]], "give --operator"),
        ([*FLASKS, *WHO[:3], "2999-01-01"], "in the future"),
        (["delivered", "examples/burette.csv", "--nominal", "5", *WHO], "give --instrument"),
        (["contained", "late.csv", *FLASKS[2:], *WHO], "group 'FL-3': row 8"),
    ],
)
def test_a_refusal_stores_nothing(gravibox, arguments, cause):
    Path("late.csv").write_text(Path(FLASKS[1]).read_text() + "FL-3,50,-,20,20,1000,50\n")
    outcome = gravibox("import", *arguments)
    assert outcome.status == 2 and cause in outcome.err
    assert not Path("gravibox-data").exists()


def test_a_record_of_the_first_format_still_agrees():
    raw = (Path(__file__).parents[2] / "fixtures" / "imported-record-format-1.jsonl").read_bytes()
    record = parse_record(raw)
    assert check_record(record).agree and record.verdict == "pass"
