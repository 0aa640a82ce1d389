import json
import shutil
from pathlib import Path

import pytest

from gravibox.common.errors import BadInput
from gravibox.records.model import Check
from gravibox.records.parse import parse_record
from tests.support.page import abandon, pdf_pages, wrong_result
from tests.support.records import make_record

SAMPLE = Path(__file__).parents[2] / "fixtures" / "approval-format-1.json"


@pytest.fixture
def command(gravibox, tmp_path):
    return lambda *arguments: gravibox(*arguments, "--data", tmp_path)


def test_the_command_writes_either_kind(office, command, tmp_path, monkeypatch):
    office.receive(make_record())
    monkeypatch.chdir(tmp_path)
    outcome = command("certificate", office.id)
    assert "(draft, simulated)" in outcome.out and "Name the laboratory" in outcome.err
    assert (tmp_path / f"{office.id}.pdf").read_bytes().startswith(b"%PDF")
    assert command("certificate", office.id, "-o", "a.XML").status == 0
    assert b"digitalCalibrationCertificate" in (tmp_path / "a.XML").read_bytes()


@pytest.mark.parametrize(
    ("name", "cause"), [("a.docx", ".pdf or .xml"), ("no/a.pdf", "no such folder")]
)
def test_a_bad_file_name_is_one_line(office, command, tmp_path, name, cause):
    outcome = command("certificate", office.receive(make_record()).id, "-o", tmp_path / name)
    assert outcome.status == 2 and cause in outcome.err and outcome.err.count("\n") == 1


@pytest.mark.parametrize("name", ["a.pdf", "a.xml"])
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"edit": wrong_result}, "fails the cross-check"),
        ({"edit": abandon}, "abandoned"),
        ({"key": bytes(32)}, "fails authentication"),
        ({"key_id": "k9"}, "key k9 is unknown"),
    ],
)
def test_an_unsound_record_gets_none(office, command, tmp_path, name, settings, cause):
    office.receive(make_record(**settings))
    outcome = command("certificate", office.id, "-o", tmp_path / name)
    assert outcome.status == 1 and cause in outcome.err
    assert not (tmp_path / name).exists()


def test_the_cross_check_is_repeated_whatever_the_store_says(office, command, tmp_path):
    office.receive(make_record())
    record = parse_record(make_record(seq=2, edit=wrong_result))
    office.store.add(record, Check(True, [], []))
    assert "cross-check" in command("certificate", record.id, "-o", tmp_path / "a.pdf").err


def test_an_issued_certificate_never_changes(office, command, tmp_path):
    office.receive(make_record()).describe(name="Example laboratory")
    office.sign()
    issued = office.issue(), office.issue("xml")
    office.describe(name="Example laboratory", accreditation="Accredited later")
    assert (office.issue(), office.issue("xml")) == issued
    assert "a reissue takes them" in command("certificate", office.id, "-o", tmp_path / "a.pdf").err
    (tmp_path / "lab.toml").write_text("[broken")
    assert command("certificate", office.id, "-o", tmp_path / "a.pdf").status == 0


def test_a_laboratory_named_after_approval_is_still_shown(office):
    office.receive(make_record()).sign()
    office.describe(name="Example laboratory")
    assert "Example laboratory" in office.text()


def test_a_reissue_refers_to_the_original_and_keeps_what_is_not_corrected(office, command):
    office.receive(make_record()).sign(customer="Exmaple customer", due="2027-01-02")
    assert "2027-01-02, as agreed with the customer" in office.text()
    signed = ["review", office.id, "reissue", "--name", "Operator 3", "--reason"]
    assert command(*signed, "Misspelt name", "--customer", "Example customer").status == 0
    text = office.text()
    assert f"No. {office.id}/2" in text and f"replaces {office.id}/1" in text
    assert "Reason: Misspelt name" in text and "Approved by Operator 3" in text
    assert "Example customer" in text and "2027-01-02" in text

    assert command(*signed, "No date was agreed", "--due", "").status == 0
    text = office.text()
    assert f"replaces {office.id}/2" in text and f"the original was {office.id}/1" in text
    assert "Next calibration" not in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["approve", "--due", "soon"], "not a date"),
        (["approve", "--due", "2026-01-02"], "after the calibration"),
        (["approve", "--received", "2026-01-03"], "received after"),
        (["void", "--remarks", "x"], "--remarks goes with approve or reissue"),
    ],
)
def test_bad_particulars_sign_nothing(office, command, options, cause):
    office.receive(make_record())
    outcome = command("review", office.id, *options, "--name", "Operator 2", "--reason", "Fine")
    assert outcome.status == 2 and cause in outcome.err
    assert not office.store.events()


def test_a_logo_that_is_no_picture_is_named(office, tmp_path):
    shutil.copy(SAMPLE, tmp_path / "logo.png")
    (tmp_path / "lab.toml").write_text('format = 1\n[laboratory]\nname = "A"\nlogo = "logo.png"\n')
    office.receive(make_record())
    for step in (office.issue, office.sign):
        with pytest.raises(BadInput, match="PNG or JPEG"):
            step()


def test_an_approval_of_format_1_is_read(office):
    details = json.loads(SAMPLE.read_text())
    store = office.receive(make_record()).store
    details["record_sha256"] = store.get(office.id).record.seal["sha256"]
    store.append_event("approve", office.id, "A", "Fine", details)  # as that release wrote it
    text = " ".join(pdf_pages(office.issue()))
    del details["laboratory"]["country"]  # only a DCC has it
    for value in (details["laboratory"] | details["particulars"]).values():
        assert value.replace("\n", " ") in text
