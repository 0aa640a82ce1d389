import io
from xml.etree import ElementTree

import pytest
from rich.console import Console

from gravibox.crosscheck.check import check_record
from gravibox.records.model import Group
from gravibox.records.parse import parse_record
from gravibox.report import charts, series, tables, terminal
from tests.support.records import content, make_record
from tests.support.truth import CASES


def printed(printer, raw):
    record, output = parse_record(raw), io.StringIO()
    printer(record, check_record(record), Console(file=output, width=80))
    return output.getvalue()


@pytest.mark.parametrize("case", CASES)
def test_every_procedure_prints_its_results_whole_at_80_columns(case):
    procedure, instrument = CASES[case]
    raw = make_record(procedure, instrument=instrument)
    compact, full = printed(terminal.print_record, raw), printed(terminal.print_full_record, raw)
    record = parse_record(raw)
    for point in tables.points(record, check_record(record)):
        for estimate in point.estimates:
            both = point.compared(estimate)
            assert float(both.box) == pytest.approx(float(both.host), rel=1e-8, abs=2e-8)
            assert both.box in compact and both.host in compact
            assert str(estimate.rounded) in full
            assert sum(part.share_pct for part in estimate.budget) == pytest.approx(100)
    assert "Box and host agree" in compact
    for observation in record.groups[0].observations:
        figures = [value for key, value in observation.items() if key != "kind"]
        assert set(map(str, figures)) <= set(full.split())


def test_a_wrong_result_and_users_text_are_printed_as_they_are():
    def edit(lines):
        content(lines, "setup")["instrument"]["id"] = "[bold]A[/x] :smile:"
        content(lines, "result")["estimates"]["volume_ml"]["value"] = "123.456"

    text = printed(terminal.print_record, make_record(edit=edit))
    assert "[bold]A[/x] :smile:" in text
    assert "123.456" in text and "DISAGREE" in text and "Pass" not in text


def test_the_budget_is_in_shares_of_the_variance():
    budget = {"weighing": "0.0003", "meniscus": "0.0004"}
    stored = {"value": "1", "u": "0.0005", "dof": None, "k": "2", "U": "0.001", "budget": budget}
    result = {"main": "volume_ml", "estimates": {"volume_ml": stored}}
    (estimate,) = tables.estimates(result, small=True)
    assert estimate.budget == [("Meniscus", "0.400", 64), ("Weighing", "0.300", 36)]
    assert ElementTree.fromstring(charts.budget(estimate)).tag.endswith("svg")
    assert charts.budget(estimate, "png").startswith(b"\x89PNG")


def test_the_evaporation_fit_starts_at_the_filling_and_skips_rejected_readings():
    readings = [("T", 110, "9.999"), ("T", 120, "9.998"), ("T", 125, "5"), ("T", 130, "9.997")]
    observations = [{"n": 1, "kind": "start_filled", "time_s": "100"}] + [
        {"n": n, "kind": kind, "time_s": str(time_s), "reading_g": grams}
        for n, (kind, time_s, grams) in enumerate(readings, 2)
    ]
    ((title, (trace,)),) = series.timed_series(Group({}, observations, {4: "knock"}))
    assert (title, trace.times_s) == ("Filled", [10, 20, 30])
    assert trace.changes_mg == pytest.approx([-1, -2, -3])
    assert trace.slope_mg_s == pytest.approx(-0.1)
