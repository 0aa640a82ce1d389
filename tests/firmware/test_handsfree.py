"""A pipette test takes each delivery by itself, and asks about whatever else adds to the pan."""

import re

import pytest

from gravibox.simulator.bench import scenarios
from tests.support.simulated import estimate

TRUE_ML = 0.1 * 0.9968


@pytest.fixture
def scenario():
    built = scenarios.scenario("pipette")
    built["jobs"][0]["instrument"]["points_ml"] = ["0.1"]
    return built


@pytest.mark.slow
def test_thirty_deliveries_need_no_key_within_a_volume(simulated):
    box = simulated(scenarios.scenario("pipette"))
    for _ in range(3):
        box.wait_for("Watching")
        box.wait(200)
        presses = box.get("key_presses")
        box.wait_for("OK save")
        assert box.get("key_presses") == presses
    box.finish()
    assert [group.result["n"] for group in box.records()[0].groups] == [10, 10, 10]


def knock(box):
    for _ in range(3):
        box.call("hands.knock")
        box.wait(4000)


def volumes_ml(group):
    return [float(each) for each in group.result["values"]["volumes_ml"]]


def empty_the_vessel(box):
    box.call("hands.follow", "Weigh with no load")
    box.wait(6000)
    box.call("hands.follow", "Weigh it empty")
    box.call("hands.follow", "Let the vessel settle")


@pytest.fixture
def at_the_fourth(simulated, scenario):
    box = simulated(scenario)
    box.stop_at("4/10")
    box.wait(9000)
    return box


def finished(box):
    box.go_on()
    [record] = box.records()
    return record, record.groups[0]


@pytest.mark.slow
@pytest.mark.parametrize("mishap", [knock, empty_the_vessel])
def test_a_mishap_is_not_a_delivery(at_the_fourth, mishap):
    box = at_the_fourth
    mishap(box)
    box.wait(9000)
    assert "4/10" in box.rows[0]
    record, group = finished(box)
    assert volumes_ml(group) == pytest.approx([TRUE_ML] * 10, abs=0.0003)
    assert ("touch-without-water" in record.warnings) == (mishap is knock)


def short_stroke(box):
    box.call("hands.follow", "Deliver 30 µL")
    box.wait_for("far from the set volume", 12000)


def test_a_short_stroke_stops_the_run_and_no_tap_answers_for_it(at_the_fourth):
    box = at_the_fourth
    short_stroke(box)
    for key in ("foot", "foot", "ok", "back", "ok"):  # the last two: the menu, and Continue
        box.press(key)
    box.wait_for("What was that?", 1000)
    box.pick("Count as a delivery")
    record, group = finished(box)
    assert volumes_ml(group)[3] == pytest.approx(0.3 * TRUE_ML, abs=0.0003)
    assert (record.verdict, group.left_out) == ("fail", [])


@pytest.mark.slow
def test_what_is_left_out_stands_beside_the_verdict(at_the_fourth):
    box = at_the_fourth
    short_stroke(box)
    box.call("hands.follow", "Deliver 100 µL")  # the operator is looking at the pipette
    box.wait(6000)
    box.pick("Leave it out")
    box.pick("Slip of the hand")
    box.wait_for("5/10", 1000)
    box.stop_at("OK save")
    assert re.search(r"departures 1 left out: \+0\.029\d+ g Slip of the hand", box.text)
    box.press("down")
    assert "Slip of the hand" in box.text
    box.press("back")
    record, group = finished(box)
    assert volumes_ml(group) == pytest.approx([TRUE_ML] * 10, abs=0.0003)
    assert [reason for _, reason in group.left_out] == ["Slip of the hand"]


@pytest.mark.slow
def test_a_question_outlasts_a_power_cut(at_the_fourth):
    box = at_the_fourth
    short_stroke(box)
    box.cut_power()
    box.pick("Yes: resume it")
    box.wait_for("pre-wet", 2000)
    box.press("ok")
    box.pick("Count as a delivery")
    assert finished(box)[0].verdict == "fail"


@pytest.mark.slow
def test_a_stroke_in_two_parts_is_asked_about_once(at_the_fourth):
    box = at_the_fourth
    box.call("hands.follow", "Deliver 65 µL")
    box.wait(7000)
    box.call("hands.follow", "Deliver 35 µL")
    box.pick("Add to last delivery")
    box.wait_for("5/10", 1000)
    record, group = finished(box)
    assert volumes_ml(group) == pytest.approx([TRUE_ML] * 10, abs=0.0003)
    assert (record.verdict, group.left_out) == ("pass", [])


def test_a_delivery_made_while_the_menu_is_open_counts(at_the_fourth):
    box = at_the_fourth
    box.press("back")
    box.call("hands.follow", "Deliver 100 µL")
    box.wait(8000)
    box.pick("Continue")
    box.wait_for("5/10", 1000)


@pytest.mark.slow
def test_a_delivery_made_while_the_power_is_off_is_asked_about(at_the_fourth):
    box = at_the_fourth
    box.cut_power()
    box.call("hands.follow", "Deliver 100 µL")
    box.pick("Yes: resume it")
    box.wait_for("pre-wet", 2000)
    box.press("ok")
    box.wait_for("not watched", 9000)
    box.pick("Count as a delivery")
    assert volumes_ml(finished(box)[1]) == pytest.approx([TRUE_ML] * 10, abs=0.0003)


@pytest.mark.slow
def test_a_delivery_made_while_the_result_is_shown_is_asked_about(at_the_fourth):
    box = at_the_fourth
    box.stop_at("OK save")
    box.call("hands.follow", "Deliver 30 µL")
    box.wait(4000)
    box.press("ok")
    box.pick("Leave it out")
    box.pick("Pre-wetting")
    assert [reason for _, reason in finished(box)[1].left_out] == ["Pre-wetting"]


@pytest.mark.slow
def test_an_earlier_delivery_is_repeated_in_its_place(at_the_fourth):
    box = at_the_fourth
    box.press("back")
    box.pick("Reject an older one")
    box.pick("2/10")
    box.pick("Air bubble")
    box.wait_for("2/10", 1000)
    box.call("follow")
    box.wait_for("4/10", 8000)
    _, group = finished(box)
    assert [each["n"] for each in group.accepted[:4]] == [1, 4, 3, 5]


@pytest.mark.slow
def test_eight_channels_share_their_blanks_and_need_no_key_between_them(simulated, scenario):
    scenario["jobs"][0]["instrument"].update(channels=8, limit="iso8655-2-2022-multi")
    box = simulated(scenario)
    box.stop_at("from channel 1")
    presses = box.get("key_presses")
    for channel in range(2, 9):
        box.stop_at("OK save")
        box.wait_for(f"from channel {channel}", 12000)
    box.stop_at("OK save")
    assert box.get("key_presses") == presses
    record, first = finished(box)
    blanks = [[x for x in group.accepted if x["kind"] == "blank"] for group in record.groups]
    assert [x["copy_of"] for x in blanks[7]] == [x["n"] for x in first.accepted[10:]]
    assert len(blanks[7]) == 3 and record.verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("how", ["a touch", "the key", "a plain wait"])
def test_a_small_volume_asks_for_whole_cycles_as_blanks(simulated, scenario, how):
    scenario["jobs"][0]["instrument"]["points_ml"] = ["0.01"]
    box = simulated(scenario)
    box.stop_at("open, close")
    for _ in range(3):
        box.wait(14000)
        if how == "a touch":
            box.call("hands.knock")
        elif how == "the key":
            box.press("foot")
    box.wait_for("OK save", 9000)
    record, group = finished(box)
    waited = how == "a plain wait"
    assert ["still" in x for x in group.accepted[10:]] == [waited] * 3
    assert ("trap-loss-assumed" in record.warnings) == waited
    assert estimate(group)[0] == pytest.approx(TRUE_ML / 10, abs=5e-5)


@pytest.mark.slow
def test_a_touch_that_takes_a_drop_away_is_no_blank(simulated, scenario):
    box = simulated(scenario)
    box.stop_at("blank 1/3")
    box.wait(9000)
    box.call("hands.knock")
    box.set("hands._held_g", box.get("hands._held_g") - 0.0008)
    record, group = finished(box)
    assert "touch-without-water" in record.warnings
    assert estimate(group)[0] == pytest.approx(TRUE_ML, abs=1e-4)


def test_evaporation_is_added_back(simulated, scenario):
    scenario["jobs"][0]["truth"].update(evaporation_g_s=6.5e-6, scatter_ml=0)
    scenario["pace_ms"] = 6000
    box = simulated(scenario)
    box.finish()
    [group] = box.records()[0].groups
    assert float(group.result["values"]["evaporation_g"]) > 15e-6
    assert estimate(group)[0] == pytest.approx(TRUE_ML, abs=4e-6)


@pytest.mark.slow
def test_channels_as_found_and_as_left_by_the_print_key(simulated, scenario):
    scenario["balance"]["mode"] = "print"
    job = scenario["jobs"][0]
    job["instrument"].update(
        channels=2, phases=["as-found", "as-left"], limit="iso8655-2-2022-multi"
    )
    job["method"]["blanks"] = 1
    box = simulated(scenario)
    box.finish()
    [record] = box.records()
    points = [(group.params["phase"], group.params["channel"]) for group in record.groups]
    assert points == [("as-found", 1), ("as-found", 2), ("as-left", 1), ("as-left", 2)]
    for group in record.groups:
        assert estimate(group)[0] == pytest.approx(TRUE_ML, abs=1e-4)


def test_a_delivery_printed_while_the_result_is_shown_is_reported(simulated, scenario):
    scenario["balance"]["mode"] = "print"
    box = simulated(scenario)
    box.stop_at("OK save")
    box.call("hands.follow", "Deliver 100 µL")
    box.wait(3000)
    box.call("rig.balance.press_print")
    box.wait(1000)
    assert "deliveries-not-used" in finished(box)[0].warnings


def real_signal(**balance):
    built = scenarios.scenario("pipette/vessel")
    built["balance"].update(resolution_g=1e-5, noise_g=1e-5, settle_s=0.6, creep_g=5e-5, **balance)
    built["jobs"][0]["method"].update(repeats=4, blanks=1)
    built["jobs"][0]["truth"]["scatter_ml"] = 0
    return built


@pytest.mark.slow
def test_deliveries_drawn_from_the_vessel_by_a_hand(simulated):
    box = simulated(real_signal(flicker=0.3))
    box.finish()
    [group] = box.records()[0].groups
    assert volumes_ml(group) == pytest.approx([0.2 * 0.9961] * 4, abs=0.0001)


@pytest.mark.slow
def test_without_blanks_evaporation_comes_from_the_rests(simulated):
    scenario = real_signal()
    scenario["pace_ms"] = 25000
    scenario["jobs"][0]["method"].update(repeats=3, blanks=0)
    scenario["jobs"][0]["truth"]["evaporation_g_s"] = 2e-5
    box = simulated(scenario)
    box.finish()
    [group] = box.records()[0].groups
    assert "evaporation-from-quiet" in group.result["warnings"]
    assert float(group.result["values"]["evaporation_g"]) > 1.5e-4
    assert estimate(group)[0] == pytest.approx(0.2 * 0.9961, abs=5e-5)


@pytest.mark.slow
def test_a_balance_that_answers_only_once_it_is_stable(simulated):
    scenario = real_signal(waits_for_stable=True)
    scenario["jobs"][0]["truth"]["handling"]["ramp_s"] = 12
    box = simulated(scenario)
    while "OK save" not in box.text:
        box.wait(500)
        assert "silent" not in box.text and "What was" not in box.text
    box.finish()
    assert estimate(box.records()[0].groups[0])[0] == pytest.approx(0.2 * 0.9961, abs=1e-4)
