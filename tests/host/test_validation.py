"""`gravibox validate`, whose cases are also the tests of the papers' examples and of each rule."""

import json
import shutil
import subprocess

import pytest

from gravibox.validation import outcome, papers, rules
from gravicore import EDITION, VERSION, decision, density
from tests.support.needs import need

CASES = [*papers.cases(), *rules.cases()]


@pytest.mark.parametrize("case", CASES, ids=[f"{x.source}: {x.subject}" for x in CASES])
def test_the_core_and_the_reference_give_what_the_source_says(case):
    lines = list(outcome.of_case(case))
    assert [line for line in lines if not line["ok"]] == []
    assert [line["figure"] for line in lines] == list(case.expected)


def test_the_report_has_the_version_and_each_source(gravibox, tmp_path):
    need(shutil.which("pdftotext"), "pdftotext")
    done = gravibox("validate", "--json", "-o", tmp_path / "report.pdf")
    report = json.loads(done.out)
    assert (done.status, report["ok"]) == (0, True)
    assert (report["version"], report["edition"]) == (VERSION, EDITION)
    text = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True)
    for each in (
        "MSL",
        "SOP 13",
        "Win",
        "NRC",
        "NMISA",
        "5.0055",
        f"edition {EDITION}",
        "are right",
    ):
        assert each in text


@pytest.mark.parametrize("fault", ["formula", "rule", "reference"])
def test_a_fault_in_either_code_fails_the_validation(gravibox, monkeypatch, fault):
    if fault == "formula":
        monkeypatch.setitem(density.WATER, "msl", density.WATER["jones-harris"])
    elif fault == "rule":
        monkeypatch.setattr(decision, "decide", lambda *_: "pass")
    else:
        monkeypatch.setattr("gravibox.crosscheck.verdict._guarded_scatter", lambda *_: 1)
    done = gravibox("validate")
    assert done.status == 1 and "WRONG" in done.out and "do not use" in done.err
