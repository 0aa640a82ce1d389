"""What an assessor looks for: nothing missing unnoticed, nothing claimed, and the right words."""

import json

import pytest

from gravibox.common.errors import CheckFailed
from gravibox.web.app import create_app
from tests.support.lab import acting, by_people
from tests.support.page import Visitor
from tests.support.records import make_record

LABORATORY = {"name": "Example laboratory", "address": "1 Example Street"}
LABORATORY |= {"traceability": "Traceable to the SI."}
ACCREDITED = LABORATORY | {"accreditation": "Accredited, no. 0000"}
KNOWN = {"serial": "S-77", "customer": "Example customer"}
UNNAMED = {"balance": {"id": None}}


def both(office):
    """The text of the PDF, and that of the DCC."""
    return office.text(), " ".join(" ".join(office.dcc().itertext()).split())


def test_what_is_lacking_is_listed_before_approval_and_stops_nothing(office, gravibox, tmp_path):
    office.receive(make_record("pipette", equipment=UNNAMED))
    expected = ["the laboratory's name", "the laboratory's address", "the customer"]
    expected += ["the item's serial number", "the item's condition", "the type of tip"]
    expected += ["the laboratory's statement of traceability"]
    expected += ["traceable equipment (not named: balance)"]
    command = "review", office.id, "--data", tmp_path
    assert json.loads(gravibox(*command, "--json").out)["lacking"] == expected
    visitor = Visitor(create_app(office.store))
    shown = gravibox(*command).out, visitor.get(f"/records/{office.id}").text
    for text in (*shown, visitor.get("/review").text):
        assert all(gap in text for gap in expected[1:])
        assert "laboratory's name" in text.lower()  # the page has a field for it
    approved = gravibox(*command, "approve", "--name", "Operator 2", "--reason", "Read")
    assert approved.status == 0 and "lacks the laboratory's name" in approved.out


def test_under_an_accreditation_a_gap_is_filled_or_answered_for(office):
    office.receive(make_record("pipette", instrument=KNOWN)).describe(**ACCREDITED)
    for given in ({"condition": "Clean"}, {"condition": "Clean", "answer": " ."}):
        with pytest.raises(CheckFailed, match=r"lack the type of tip\."):
            office.sign(**given)
    assert by_people(office.store) == []
    office.sign(condition="Clean", answer="The tips came unlabelled")
    (details,) = (event.details for event in by_people(office.store))
    assert details["lacking"] == ["the type of tip"]
    assert details["particulars"]["answer"] == "The tips came unlabelled"
    assert not any("unlabelled" in text for text in both(office))
    office.sign("reissue", remarks="The answer still covers that gap")
    with pytest.raises(CheckFailed, match="the item's condition"):
        office.sign("reissue", condition="")
    office.sign("reissue", tip="Plain, 1000 µL", answer="")
    assert "lacking" not in by_people(office.store)[-1].details
    assert all("Plain, 1000 µL" in text for text in both(office))


@pytest.mark.parametrize("path", ["/records/{}", "/review?tick=all"])
def test_the_page_takes_the_answer(office, path):
    office.receive(make_record(instrument=KNOWN)).describe(**ACCREDITED)
    visitor = Visitor(create_app(office.store))
    typed = {"reason": "Read", "signer": "Operator 2", "action": "approve"}
    refused = visitor.submit(visitor.get(path.format(office.id)), **typed)
    assert refused.status >= 400 and "lack the item's condition" in refused.text
    visitor.submit(refused, answer="Nobody noted it", **typed)
    assert office.store.summary(office.id).review == "approved"
    assert "Nobody noted it" in visitor.get("/audit").text


@pytest.mark.parametrize("name", ["", "Example laboratory"])
def test_an_accreditation_entered_after_approval_needs_an_answer_too(office, name):
    office.receive(make_record()).describe(name=name)
    office.sign()
    office.describe(**ACCREDITED)
    assert "Accredited" not in office.text()
    with pytest.raises(CheckFailed, match="accreditation"):
        acting(office.store).amend(office.id, {"description": "Flask"}, "Mistyped")
    assert "amend" not in [event.action for event in by_people(office.store)]
    office.sign("reissue", answer="It is our own flask")
    assert "Accredited" in office.text()


@pytest.mark.parametrize(
    ("equipment", "fault"),
    [
        ({"balance": {"due": "2026-01-02"}}, None),  # the day of the work
        ({"balance": {"due": "2026-01-01"}}, "overdue for calibration: balance"),
        ({"pressure": {"due": "2022-05-06"}}, "overdue for calibration: barometer"),
        ({"water_temp": {"id": None}, **UNNAMED}, "not named: balance, water thermometer"),
        (
            {"balance": {"certificate": None, "due": None}},
            "with no certificate or due date: balance",
        ),
    ],
)
def test_traceability_is_not_claimed_over_overdue_or_unnamed_equipment(office, equipment, fault):
    office.receive(make_record(equipment=equipment)).describe(**LABORATORY)
    for text in both(office):
        assert ("Traceable to the SI" in text) == (fault is None)
        assert (f"No traceability is claimed. Equipment {fault}." in text) == bool(fault)


@pytest.mark.parametrize("pressures_kpa", [("300", "300"), ("180", "420")])
def test_a_meter_has_the_line_pressures_of_its_runs(office, gravibox, tmp_path, pressures_kpa):
    rows = ["flow,register_start_l,register_end_l,before_kg,after_kg,duration_s,line_pressure_kpa"]
    rows += [f"Q3,0.00,100.00,0.700,100.805,152,{each}" for each in pressures_kpa]
    (tmp_path / "m.csv").write_text("\n".join(rows))
    options = ["--set", "q1_l_h=25", "--set", "q3_l_h=2500", "--water-temp", "15", "--json"]
    options += ["--instrument", "M1", "--operator", "Operator 1", "--date", "2026-01-02"]
    assert gravibox("import", "meter", tmp_path / "m.csv", *options, "--data", tmp_path).status == 0
    (office.id,) = (each.id for each in office.store.search().items)
    pdf, dcc = both(office)
    assert f"Line pressure {' to '.join(dict.fromkeys(pressures_kpa))} kPa" in pdf
    assert all(f"Line pressure (kPa): {each}." in dcc for each in pressures_kpa)
    for text in (pdf, dcc):
        assert " 0 kPa" not in text and "pure" not in text.lower()


def test_customary_units_are_shown_as_entered(office):
    # 5 × 3785.411784 mL, and (60 − 32) × 5/9 °C
    prover, method = {"nominal_ml": "18927.05892"}, {"reference_temp_c": "15.555555555555556"}
    office.receive(make_record(instrument=prover, method=method))
    page = Visitor(create_app(office.store)).get(f"/records/{office.id}").text
    for text in (*both(office), page):
        assert "5 gal (18927.1 mL)" in text and "60 °F (15.5556 °C)" in text
        assert "18927.05892" not in text and "15.55555" not in text


@pytest.mark.parametrize(
    ("procedure", "instrument", "said", "unsaid"),
    [
        ("contained", {}, ["In (to contain)"], ["8655"]),
        ("delivered", {}, ["Ex (to deliver)", "Test volume"], ["8655"]),
        ("pipette", {}, ["Piston pipette", "Selected volume", "ISO 8655-6:2022", "of tip"], []),
        (
            "pipette",
            {"nominal_ml": "10", "limit": "iso8655-5", "displacement": "positive"},
            ["Piston dispenser", "Systematic error", "Ex (to deliver)"],
            ["Piston pipette", "Air cushion", "type of tip"],
        ),
        ("delivered", {"limit": "iso8655-3-manual"}, ["Piston burette", "ISO 8655-6:2022"], []),
    ],
)
def test_the_standards_own_words(office, procedure, instrument, said, unsaid):
    office.receive(make_record(procedure, instrument=instrument | {"description": None}))
    for text in both(office):
        assert [each for each in said + unsaid if each in text] == said
