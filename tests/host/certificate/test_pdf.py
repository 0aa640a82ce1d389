import io
import os
from decimal import ROUND_HALF_UP, Decimal

import pytest
from PIL import Image
from pypdf import PdfReader

from gravibox.records.parse import parse_record
from gravibox.report.certificate import fonts
from tests.support.needs import need
from tests.support.records import content, make_record
from tests.support.truth import CASES


def reported(estimate, scale):
    """ILAC P14: two digits of U, and the value to match."""
    value, expanded = (Decimal(estimate[key]) * scale for key in ("value", "U"))
    step = Decimal(1).scaleb(Decimal(f"{expanded:.1e}").adjusted() - 1)
    return " ".join(f"{each.quantize(step, ROUND_HALF_UP):f}" for each in (value, expanded))


@pytest.mark.parametrize("case", CASES)
def test_every_procedure_reports_each_estimate_with_u_and_k(office, case):
    procedure, instrument = CASES[case]
    raw = make_record(procedure, instrument=instrument)
    text = office.receive(raw).text().replace("−", "-")
    for group in parse_record(raw).groups:
        for estimate in group.result["estimates"].values():
            figures = reported(estimate, 1000 if procedure == "pipette" else 1)
            assert f"{figures} {float(estimate['k']):.2f}" in text


def test_what_a_meters_budget_assumes_is_stated(office):
    text = office.receive(make_record("meter")).text()
    assert "Register resolution 0.05 L" in text[text.index("Taken as stated") :]


def test_the_contents_of_iso_17025(office):
    def edit(lines):
        lines.insert(3, ("obs", {"n": 99, "kind": "empty", "time_s": "0", "reading_g": "1.23"}))
        lines.insert(4, ("reject", {"n": 99, "reason": "Wet outside"}))
        content(lines, "end")["warnings"] = ["water-drift"]

    instrument = {"serial": "S-77", "customer": "Example customer"}
    office.receive(make_record(origin="box", instrument=instrument, edit=edit))
    office.describe(name="Example laboratory", address="1 Example Street", traceability="To SI.")
    office.sign(condition="Clean", received="2026-01-01")
    pages = office.pages()
    for number, page in enumerate(pages, 1):
        assert f"Certificate {office.id}/1 Page {number} of {len(pages)}" in page
    assert pages[-1].endswith("End of certificate —")
    text = " ".join(pages)
    for expected in (
        "Example laboratory 1 Example Street Calibration certificate",
        "Serial number S-77",
        "Condition Clean",
        "Customer Example customer",
        "Place of work The laboratory",
        "Date of receipt 2026-01-01",
        "Date of calibration 2026-01-02",
        f"Date of issue {office.store.events()[0].utc[:10]}",
        "PASS",
        "Specification ISO 1042",
        "Decision rule Simple acceptance",
        "coverage probability of 95.45 %",
        "Air pressure",
        "Water temperature drifted",
        "Rejected and not used (Wet outside): empty weighing of 1.23 g at 0 s.",
        "Calibrated by Operator 1 Approved by Operator 2",
        "relate only to the item",
        "weighed dry",
        "Taken as stated",
        "C-BAL-1",
        "To SI.",
    ):
        assert expected in text


def test_nothing_is_claimed_that_was_not_entered(office):
    office.receive(make_record(origin="box", equipment={"balance": {"due": "2031-05-06"}}))
    office.describe(name="Example laboratory")
    office.sign()
    for text in (office.text(), office.issue("xml").decode()):
        for claim in ("accredit", "17025", "traceable", "next calibration", "2031", "draft"):
            assert claim not in text.lower()
        assert "SIMULATED" not in text


@pytest.mark.parametrize("origin", ["simulated", "imported"])
def test_every_page_is_marked(office, origin):
    office.receive(make_record(origin=origin))
    assert all("DRAFT" in page and origin.upper() in page for page in office.pages())
    office.sign("review")
    assert all("DRAFT" in page for page in office.pages())
    office.sign("approve")
    assert all("DRAFT" not in page and origin.upper() in page for page in office.pages())
    office.sign("void", reason="Wrong flask")
    assert all("VOID" in page for page in office.pages()) and "Wrong flask" in office.text()


def test_a_failed_instrument_gets_one(office):
    office.receive(make_record(bias=0.003, method={"decision": "guard-band"})).sign()
    text = office.text()
    assert "FAIL The item does not meet" in text and "Guard band w = 1 × U" in text
    assert "PASS" not in text


def test_one_determination_claims_no_repeatability(office):
    text = office.receive(make_record(method={"repeats": 1})).text()
    assert "does not include repeatability" in text and "It includes" not in text


def test_names_in_three_scripts_stay_text(office):
    names = ["Łaboratoř Žďár & <b>Söhne</b>", "Εργαστήριο Όγκου", "Лаборатория объёма"]
    office.receive(make_record(operator=names[1], instrument={"customer": "שלום"}))
    office.describe(name=names[0])
    office.sign(name=names[2])
    text = office.text()
    assert all(name in text for name in names)
    assert "Customer [U+05E9]" in text  # it would print in reverse


@pytest.mark.parametrize("embedded", [True, False])
def test_chinese_japanese_and_korean_names_are_text(office, monkeypatch, embedded):
    if embedded:
        need(any(map(os.path.exists, fonts._SYSTEM_FONTS)), "fonts-wqy-microhei")
    else:
        monkeypatch.setattr(fonts, "_SYSTEM_FONTS", ())
    names = ["上海计量测试研究院", "株式会社さくら分析・働", "한국표준연구소 A&B", "臺灣檢驗"]
    office.receive(make_record(operator=names[2], instrument={"customer": names[1]}))
    office.describe(name=names[0])
    office.sign(name=names[3])
    first, second, *_ = (page.replace(" ", "") for page in office.pages())
    assert all(name.replace(" ", "") in first + second for name in names) and names[0] in second
    assert "[U+" not in first and fonts.relies_on_viewer(office.issue()) != embedded


@pytest.mark.slow
def test_the_longest_texts_fit(office):
    long = dict.fromkeys(("id", "description", "serial", "customer"), "W" * 200)
    office.receive(make_record(operator="Ω" * 200, instrument=long))
    lines = "W\n" * 199
    office.describe(name="W" * 200, address=lines, accreditation=lines, traceability=lines * 2)
    office.sign(customer=lines, condition="W" * 200, remarks="Ж " * 499)
    office.sign("reissue", name="Ж" * 100, reason="why " * 249)
    assert "End of certificate" in office.pages()[-1]


def test_twelve_channels_before_and_after_adjustment(office):
    instrument = {"channels": 12, "phases": ["as-found", "as-left"]}
    raw = make_record("pipette", instrument=instrument, method={"repeats": 4})
    text = office.receive(raw).text()
    tables = [f"As {when}, {size} µL" for when in ("found", "left") for size in (1000, 500, 100)]
    assert sorted(tables, key=text.index) == tables
    for group in parse_record(raw).groups:
        figures = reported(group.result["estimates"]["volume_ml"], 1000)
        assert f"{group.params['channel']} {figures}" in text


def test_the_logo_is_that_of_the_approval(office, tmp_path):
    def colour():
        (picture,) = PdfReader(io.BytesIO(office.issue())).pages[0].images
        return picture.image.convert("RGB").getpixel((0, 0))

    Image.new("RGB", (40, 20), (0, 0, 255)).save(tmp_path / "logo.png")
    office.receive(make_record()).describe(name="Example laboratory", logo="logo.png")
    office.sign()
    Image.new("RGB", (40, 20), (255, 0, 0)).save(tmp_path / "logo.png")
    assert colour() == (0, 0, 255)
    office.sign("reissue")
    assert colour() == (255, 0, 0)
