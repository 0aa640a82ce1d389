"""What an operator does besides following the prompts."""

import pytest

from gravibox.records.incidents import incidents
from gravibox.report.incidents import sentences
from gravibox.simulator.bench import scenarios
from tests.support.simulated import estimate


@pytest.fixture
def box(simulated):
    scenario = scenarios.scenario("contained")
    scenario["jobs"][0]["method"]["repeats"] = 3
    return simulated(scenario)


def test_the_result_screen_has_u_the_largest_contribution_and_the_verdict(box):
    box.stop_at("OK save")
    shown = box.text
    box.go_on()
    [group] = box.records()[0].groups
    value, expanded = estimate(group)
    budget = group.result["estimates"]["volume_ml"]["budget"]
    largest = max(budget, key=lambda name: float(budget[name]))
    assert f"{value:.3f} mL ±{expanded:.3f} mL" in shown
    assert f"Most: {largest} PASS" in shown


def test_a_rejected_reading_stays_in_the_record_and_out_of_the_result(box):
    box.stop_at("3/3")
    box.press("back")
    box.pick("Reject last reading")
    box.pick("Air bubble")
    assert "2/3" in box.text
    box.go_on()
    [group] = box.records()[0].groups
    assert group.rejections == {3: "Air bubble"}
    assert (len(group.observations), group.result["n"]) == (5, 3)


def test_an_earlier_reading_is_repeated_and_the_later_ones_stay(box):
    box.stop_at("OK save")
    box.press("back")
    box.pick("Reject an older one")
    box.pick("1/3")
    box.pick("Air bubble")
    assert "1/3" in box.text
    box.go_on()
    [group] = box.records()[0].groups
    assert group.rejections == {2: "Air bubble"}
    assert [each["n"] for each in group.accepted] == [1, 5, 3, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "during", "wrong", "rejected"),
    [
        ("delivered", "OK when the flow", "1/3", [1, 2]),
        ("pycnometer", "2/3 T2", "1/3 R3", list(range(15, 29))),
    ],
)
def test_an_earlier_repeat_goes_whole_after_the_one_under_way(
    simulated, name, during, wrong, rejected
):
    scenario = scenarios.scenario(name)
    scenario["jobs"][0]["instrument"].update({"points_ml": ["25"]} if name == "delivered" else {})
    box = simulated(scenario)
    box.stop_at("2/3")
    box.stop_at(during)
    box.press("back")
    box.pick("Reject an older one")
    box.pick(wrong)
    box.pick("Wrong load")
    assert "2/3" in box.rows[0]
    box.go_on()
    [group] = box.records()[0].groups
    assert sorted(group.rejections) == rejected and group.result["n"] == 3
    value, expanded = estimate(group)
    assert abs(value - scenarios.true_value(scenario["jobs"][0], group.params)) < expanded


def test_one_filling_cannot_be_confirmed_twice_by_a_tap(box):
    box.stop_at("1/3")
    box.call("follow")
    box.press("foot")
    box.wait_for("2/3", 5000)
    for _ in range(3):
        box.press("foot")
        box.wait(3000)
        assert "has not moved" in box.text
    box.pick("Go back and load it")
    assert "2/3" in box.rows[0]
    box.press("foot")
    box.pick("It is a new load")
    box.go_on()
    [record] = box.records()
    assert [(each.what, each.n) for each in incidents(record)] == [("unmoved", 3)]
    assert sentences(record)[0].startswith("The load had not moved")


def test_a_flask_that_was_lifted_may_weigh_the_same_again(box):
    box.stop_at("1/3")
    box.call("follow")
    box.press("foot")
    box.wait_for("2/3", 5000)
    for prompt in ("Weigh with no load", "Load the pycnometer"):  # off the pan, and back on
        box.call("hands.follow", prompt)
        box.wait(3000)
    box.press("foot")
    box.wait_for("3/3", 3000)


def test_an_abandoned_run_keeps_its_readings_and_has_no_result(box):
    box.stop_at("2/3")
    box.press("back")
    box.pick("Abandon the run")
    box.pick("Abandon")
    assert "Its readings are kept" in box.text
    [record] = box.records()
    assert record.end["status"] == "abandoned"
    assert len(record.groups[0].observations) == 2 and record.groups[0].result is None


@pytest.mark.parametrize(
    ("load_g", "message"), [(0, "zero or negative"), (110, "far from the expected value")]
)
def test_the_wrong_thing_on_the_pan_is_not_taken_for_a_fill(box, load_g, message):
    box.stop_at("1/3")
    box.call("hands.follow", "Weigh with no load")
    box.set("rig.balance.load_g", load_g)
    box.press("foot")
    box.wait(4000)
    assert message in box.text
    box.press("ok")
    box.call("follow")
    box.go_on()
    [group] = box.records()[0].groups
    assert list(group.rejections) == [2]
    assert estimate(group)[0] == pytest.approx(100.023, abs=0.02)


def test_a_run_resumes_after_a_power_cut(box):
    box.stop_at("3/3")
    box.cut_power()
    box.pick("Yes: resume it")
    box.wait_for("3/3", 1000)
    box.go_on()
    [record] = box.records()
    assert record.complete and len(record.groups[0].observations) == 4
    assert record.notes[0]["text"] == "resumed after a restart"


@pytest.mark.slow
def test_a_result_that_nobody_answers_is_saved(box):
    box.stop_at("OK save")
    box.wait_for("Saved", 125_000)
    assert box.records()[0].complete


def test_a_name_in_another_script_is_shown_in_ascii_and_recorded_whole(simulated):
    scenario = scenarios.scenario("contained")
    scenario["jobs"][0]["instrument"]["id"] = "Колба-Ω"
    box = simulated(scenario)
    box.stop_at("Instrument")
    box.pick("Kolba-O")
    box.go_on()
    assert box.records()[0].setup["instrument"]["id"] == "Колба-Ω"


def test_the_self_test_names_each_faulty_part(box):
    def findings():
        box.pick("Self-test")
        box.wait_for("Faults:", 5000)
        pages = []
        while box.rows[0] == "Self-test":
            pages += box.rows[1:7]
            box.press("ok")
        return " ".join(pages)

    box.stop_at(">Calibrate")
    assert "Faults: 0" in findings()
    for path in ("rig.pt100.present", "rig.air.present", "rig.rtc.present"):
        box.set(path, False)
    box.set("rig.balance.silent", True)
    box.wait(7000)
    said = findings()
    for part in ("Balance silent", "MAX31865", "BME280", "DS3231"):
        assert part in said


def test_the_clock_can_be_set_by_hand(box):
    box.set("rig.rtc.stopped", True)
    box.stop_at(">Calibrate")
    box.pick("Set the clock")
    box.key_in("2027-02-30 08:15")
    assert "no such date" in box.text
    box.press("ok")
    box.pick("Set the clock")
    box.key_in("2027-02-28 08:15")
    box.cut_power()
    box.go_on()
    header = box.records()[0].header
    assert header["utc"].startswith("2027-02-28T08:15") and header["clock_trusted"]


def test_a_two_point_calibration_corrects_the_thermometer(box):
    box.set("rig.pt100.reference_ohm", 428.5)  # so the box reads about 1 K high
    box.stop_at(">Calibrate")
    box.pick("Calibrate PT100")
    for true_c in (15, 25):
        box.set("rig.pt100.temp_c", true_c)
        box.wait(13_000)
        box.press("ok")
        box.key_in(f"{true_c:06.3f}")
    box.key_in("0.020")
    box.pick("Save")
    box.set("rig.pt100.temp_c", 20.6)
    box.go_on()
    [record] = box.records()
    [group] = record.groups
    assert float(group.accepted[1]["water_temp_c"]) > 21.5
    assert float(group.result["values"]["water_temp_c"]) == pytest.approx(20.6, abs=0.04)
    assert "two-point" in record.setup["equipment"]["water_temp"]["certificate"]


def test_a_burette_waits_out_its_drain_time(simulated):
    box = simulated(scenarios.scenario("delivered"))
    box.stop_at("OK when the flow")
    box.press("ok")
    box.wait(3000)
    box.press("ok")
    assert "Let it drain: 2 s" in box.text
    box.wait_for("Weigh the receiver", 2500)
