"""A routine check gets a report and a control chart, and is never taken for a calibration."""

import csv
import io
import json
import re

import pytest

from gravibox.common.errors import CheckFailed
from gravibox.lab import worklists
from gravibox.lab.histories import history_of
from tests.support.lab import acting, certificate_file, save_item
from tests.support.page import pdf_pages
from tests.support.records import make_chain, make_record

CHECK = {"method": {"purpose": "check"}}
PIPETTE = {"id": "PI-1000", "procedure": "pipette", "nominal_ml": "1", "due": "2026-02-01"}


@pytest.mark.parametrize("channels", [1, 24])
def test_the_report_is_one_page_and_claims_nothing(store, keep, data, channels):
    about = {"name": "Example laboratory", "accreditation": "Accredited", "traceability": "To SI"}
    save_item(data, "laboratory", about)
    instrument = {"limit": "iso8655-2-2022" + "-multi" * (channels > 1), "channels": channels}
    instrument |= {"nominal_ml": "0.2", "points_ml": ["0.2", "0.1", "0.02"]}
    (check,) = keep(make_record("pipette", instrument=instrument, **CHECK))
    (page,) = pdf_pages(certificate_file(store, check, "pdf"))
    assert "This is not a calibration certificate" in page and "PASS" in page
    assert not re.search("ISO|ILAC|JCGM|Accredited|To SI|DRAFT|No\\. ", page)


def test_it_gets_no_certificate_number_or_label(store, keep, lab, data, tmp_path):
    save_item(data, "certificates", {"number": "CAL-{serial}"})
    check, calibration = keep(make_record("pipette", **CHECK), make_record("pipette", seq=2))
    for command in (
        ["review", check, "approve", "--name", "Operator 2", "--reason", "Read"],
        ["labels", check, "-o", tmp_path / "labels.pdf"],
        ["certificate", check, "-o", tmp_path / "c.xml"],
        ["certificate", check, "-o", tmp_path / "c.zip"],
    ):
        outcome = lab(*command)
        assert outcome.status == 1 and "routine check" in outcome.err
    with pytest.raises(CheckFailed, match="routine check"):
        acting(store).link(check, calibration, "Repaired")
    assert worklists.earlier_records(store, calibration) == []
    acting(store, "Operator 2").review(calibration, "approve", "Read")
    assert store.events()[-1].details["number"] == "CAL-1"


def test_it_is_marked_in_lists_and_counts_as_no_calibration(store, keep, lab, visitor, data):
    save_item(data, "instrument", PIPETTE)
    job = worklists.Job(id="J", received="2026-01-01", instruments=["PI-1000"])
    acting(store).start_job(job)
    (check,) = keep(make_record("pipette", **CHECK))
    assert [line.state for line in worklists.worklist(store, job)] == ["waiting"]
    for path in ("/", "/review", "/instruments", "/instrument?id=PI-1000", f"/records/{check}"):
        assert "Routine check: Pass" in visitor.get(path).text
    assert "Never" in visitor.get("/instruments").text
    assert "2026-01-02" not in visitor.get("/status").rows("Due")[0]
    assert "Routine check" in lab("records").out and "routine check" in lab("show", check).out
    assert json.loads(lab("show", check, "--json").out)["purpose"] == "check"
    (row,) = csv.DictReader(io.StringIO(visitor.client.get("/export.csv").text))
    assert row["purpose"] == "check"
    (calibration,) = keep(make_record("pipette", seq=2, operator="routine check x"))
    for purpose, expected in (("check", check), ("calibration", calibration)):
        (found,) = json.loads(lab("records", "--purpose", purpose, "--json").out)
        assert (found["id"], found["purpose"]) == (expected, purpose)


def test_a_failed_check_is_noticed_until_it_is_reviewed(store, keep, visitor):
    keep(make_record("pipette", **CHECK))
    assert "failed its" not in visitor.get("/status").text
    (failed,) = keep(make_record("pipette", seq=2, bias=0.03, **CHECK))
    for path in ("/status", "/instrument?id=PI-1000"):
        assert "PI-1000 failed its routine check" in visitor.get(path).text
    visitor.submit(visitor.get("/review"), reason="Sent away", signer="Operator 2", record=failed)
    assert store.summary(failed).review == "reviewed"
    assert "failed its" not in visitor.get("/status").text


def test_checks_have_a_control_chart_of_their_own(store, keep):
    fixed = {"instrument": {"pipette_type": "fixed"}}
    keep(*make_chain(5, "pipette", **fixed))
    before = history_of(store, "PI-1000")
    checks = keep(*make_chain(6, "pipette", box="bench-2", scatter=0.002, **fixed, **CHECK))
    assert acting(store).set_baseline("PI-1000", 1, [checks[1], checks[5]], "Settled")
    history = history_of(store, "PI-1000")
    calibrations, checked = history.tracks
    assert (calibrations.limits, history.pooled()) == (before.tracks[0].limits, before.pooled())
    assert [entry.summary.id for entry in checked.entries] == checks and checked.limits.count == 5


def test_a_failed_check_is_out_of_control_even_among_the_first(store, keep):
    keep(*make_chain(6, "pipette", **CHECK))
    keep(make_record("pipette", box="bench-2", utc="2026-02-01T00:00:00Z", bias=0.02, **CHECK))
    (track,) = history_of(store, "PI-1000").tracks
    assert track.signals == [None] * 6 + ["Beyond a control limit"]
