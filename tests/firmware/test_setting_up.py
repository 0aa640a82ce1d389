"""Setting an instrument up with four keys: how many presses it takes, and what BACK does."""

import pytest

from gravibox.settings import catalogue
from gravibox.settings.lab import LabSettings
from gravibox.simulator.bench import scenarios
from gravifw.menus.entered import next_name
from tests.support.registers import register_of


@pytest.fixture
def box(simulated):
    scenario = scenarios.scenario("contained") | {"pace_ms": 40}
    scenario["jobs"][0]["method"]["repeats"] = 2
    made = simulated(scenario)
    made.stop_at("Instrument")  # which has settled who the operator is
    made.press("back", "back")
    return made


def open_unlisted(box, name):
    box.pick("Calibrate")
    box.press("up", "ok")
    box.spell(name)


def enter_flask(box, name):
    open_unlisted(box, name)
    while "pick" in box.rows[7]:
        box.press("ok")
    box.wait_for("Weigh it empty", 2000)


def measure(box):
    box.go_on()
    box.call("let_go")
    box.set("operator.finished", 0)
    box.set("operator.done", False)
    return box.records()[-1]


@pytest.mark.parametrize(("name", "following"), [("F12", "F13"), ("Z99", "Z100"), ("MNO", "MNO2")])
def test_an_unlisted_flask_takes_25_presses_at_most_and_the_next_one_5(box, name, following):
    before = box.get("key_presses")
    enter_flask(box, name)
    assert box.get("key_presses") - before <= 25
    first = measure(box)
    expected = {"id": name, "nominal_ml": "100", "gamma_per_k": "0.0000099", "limit": "iso1042-a"}
    assert first.setup["instrument"].items() >= expected.items() and first.verdict == "pass"

    box.cut_power()
    box.wait(2000)
    before = box.get("key_presses")
    box.pick("Calibrate")
    assert f"Same again: {name}" in box.text
    box.pick("Same, next: " + following)
    box.wait_for("Weigh it empty", 2000)
    assert box.get("key_presses") - before <= 5
    assert measure(box).setup == first.setup | {
        "instrument": first.setup["instrument"] | {"id": following}
    }
    box.pick("Calibrate")
    box.pick("Entered here")
    assert box.rows[1:4] == [">" + following, " " + name, ""]
    box.press("down", "ok")
    assert measure(box).setup == first.setup


@pytest.mark.parametrize(
    ("name", "following"), [("F09", "F10"), ("007", "008"), ("7B", "8B"), ("A1-9", "A1-10")]
)
def test_the_next_number(name, following):
    assert next_name(name) == following


def test_back_goes_back_one_question_and_keeps_every_answer(box):
    box.set("rig.pt100.temp_c", 27)  # so that a warning is the last screen before the run
    open_unlisted(box, "F7")
    box.pick("contained")
    box.pick("Other...")
    box.key_in("00110.000")
    box.pick("Soda-lime glass")
    box.pick("Defaults, pure water")
    box.wait_for("Warning", 3000)
    for shown in (
        ">Defaults, pure",
        ">Soda-lime glass",
        "00110.000",
        ">Other...",
        ">contained",
        "F7_",
    ):
        box.press("back")
        box.wait_for(shown, 1000)
    box.press("back")  # which erases the 7
    box.spell("8")
    box.press("ok", "ok")
    box.key_in("00100.000")
    assert ">Soda-lime glass" in box.rows
    box.press("ok")
    box.pick("iso1042-b")
    box.pick("Defaults, pure water")
    record = measure(box)
    expected = {"id": "F8", "nominal_ml": "100", "gamma_per_k": "0.000027"}
    assert record.setup["instrument"].items() >= expected.items()
    assert record.groups[0].params["limit"]["mpe_ml"] == "0.2"
    box.pick("Calibrate")
    assert "F7" not in box.text and "Entered here" not in box.text


def test_an_entry_that_is_refused_leaves_the_answers_to_be_corrected(box):
    open_unlisted(box, "F7")
    box.pick("contained")
    box.pick("Other...")
    box.key_in("00000.000")
    box.pick("PMP")
    box.pick("Defaults, pure water")
    assert "Cannot go on" in box.text
    box.press("ok", "back")
    assert ">PMP" in box.rows


@pytest.mark.parametrize("count", [3, 500])
def test_a_name_that_the_host_lists_is_measured_by_the_hosts_settings(box, count):
    instruments = register_of(count, "p{}")
    lists = catalogue.lists_for(LabSettings(instruments=instruments), "demo-lab")
    (box.root / "catalogue.jsonl").write_bytes(lists.catalogue)
    (box.root / "register.jsonl").write_bytes(lists.register)
    open_unlisted(box, f"P{count - 1}")
    assert f"p{count - 1} is on the host's list" in box.text
    box.press("ok")
    assert measure(box).setup["instrument"].items() >= instruments[1].items()


def test_the_next_number_never_gives_a_known_instrument_another_class(box):
    for name, limit in (("B2", "iso1042-a"), ("B1", "iso1042-b")):
        open_unlisted(box, name)
        box.press("ok", "ok", "ok")
        box.pick(limit)
        box.pick("Defaults")
        measure(box)
    box.pick("Calibrate")
    assert box.rows[1] == ">Entered: B2"
    box.press("ok")
    box.stop_at("OK save")
    assert "PASS iso1042-a" in box.text


def test_an_operator_is_entered_by_initials(box):
    box.pick("Operator")
    box.pick("Other...")
    box.press("back")
    box.pick("Other...")
    box.spell("AB")
    assert "Operator: AB" in box.text and measure(box).setup["operator"] == "AB"
