"""A meter shop on the box: setting up, the registers, and several meters on one tank."""

import json
import re
import shutil

import pytest

from gravibox.measure.box_on_host import BoxOnHost, WeightSource
from gravibox.measure.dialog import Dialog
from gravibox.simulator.bench import scenarios
from gravifw.run.sharing import write_others
from gravifw.storage import segments
from gravifw.storage.journal import Journal
from tests.support.shop import GAL_L, quick_shop
from tests.support.simulated import estimate


def key_in(box, value):
    """Key a register from its first digit, whichever the cursor is at."""
    box.wait_for("OK next", 5000)
    while box.rows[5] != "^":
        box.press("back")
    box.key_in(f"{value:0{len(box.rows[4])}.2f}")


def true_reading(box):
    return box.call("hands.line.register", " ".join(box.rows[1:4]))


def assert_true(scenario, records):
    for at, record in enumerate(records):
        for group in record.groups:
            value, expanded = estimate(group)
            assert abs(value - scenarios.true_value(scenario["jobs"][0], group.params, at)) < max(
                1.5 * expanded, 0.11
            )


@pytest.mark.parametrize(("plan", "presses"), [("awwa-5/8", 0), ("OIML", 1)])
def test_an_unlisted_meter_takes_at_most_45_presses_and_the_next_fewer(simulated, plan, presses):
    box = simulated(quick_shop())
    box.set("attended", False)
    box.wait_for("OK pick")
    counts = []
    for number in ("98989898", "43434343"):  # these digits take the most presses
        before = box.get("key_presses")
        box.pick("Calibrate")
        if not counts:
            box.pick("Operator 1")
        box.wait_for("Water meters")
        box.press("up", "up", "ok")
        box.wait_for("Plan")
        box.press(*["up"] * presses * (not counts), "ok")
        box.spell_number(number)
        while "Weigh the tank" not in box.text:
            box.wait(300)
            box.press("ok")
            box.wait(300)
        box.press("ok")
        box.wait_for("Register before", 5000)
        counts.append(box.get("key_presses") - before)
        box.press("back")
        box.pick("Abandon the run")
        box.pick("Abandon")
        box.wait_for("OK home")
        box.press("ok")
    assert counts[1] < counts[0] <= 45
    first, second = (each.setup["instrument"] for each in box.records())
    assert first | {"id": "43434343"} == second and first["id"] == "98989898"
    wanted = {"plan": plan} if not presses else {"q3_l_h": "2500", "q1_l_h": "15.625"}
    assert first | wanted == first


def test_the_flow_shows_its_quantity_its_rate_and_the_time_left(simulated):
    scenario = quick_shop(valve=False, seconds=100, flows=["low"])
    scenario["jobs"][0]["truth"]["rates"] = {"low": 0.8}
    box = simulated(scenario)
    box.stop_at("shut the valve and")
    box.call("follow")
    box.wait(50_000)  # at 4.8 gal/min, so 4 gal are in and 75 s are left
    assert box.rows[0].split()[1:] in (["1:15", "left"], ["1:16", "left"])
    assert float(box.rows[3].split()[0]) == pytest.approx(4, abs=0.12)
    rate, *remark = box.rows[5].split()
    assert float(rate) == pytest.approx(4.8, abs=0.05) and remark == ["gal/min", "SLOW"]
    assert box.rows[6] == "Band 5.4 to 6.6"
    for gpm, remark in ((6, "OK"), (7, "FAST")):
        box.set("hands.line.rate_l_s", gpm * GAL_L / 60)
        box.wait(6000)
        assert box.rows[5].endswith(remark)


def test_a_register_starts_from_its_last_reading_even_after_a_power_cut(simulated):
    box = simulated(quick_shop(2, register_digits=5))
    box.stop_at("71234567 before")
    assert box.rows[4] == "00000.00"
    box.stop_at("71234567 after")
    box.cut_power()
    box.pick("Yes: resume it")
    box.wait_for("71234567 after", 5000)  # and not "Purge the line", which would spoil the flow
    start_gal = float(box.rows[4])
    assert start_gal == pytest.approx(true_reading(box) - 10.6, abs=0.5)
    box.stop_at("71234568 after")
    assert float(box.rows[4]) == pytest.approx(true_reading(box) - 10.6, abs=0.5)
    box.cut_power()  # the first meter's reading goes with it
    box.pick("Yes: resume it")
    box.wait_for("71234567 after", 5000)
    assert float(box.rows[4]) == start_gal
    box.go_on()
    assert [each.verdict for each in box.records()] == ["pass", "pass"]


def test_a_slip_in_either_reading_is_asked_about_and_corrected(simulated):
    scenario = quick_shop(2, flows=["low"])
    box = simulated(scenario)
    box.stop_at("71234568 before")
    start_gal = true_reading(box)
    key_in(box, start_gal + 100)
    box.stop_at("71234567 after")
    first_gal = true_reading(box)
    key_in(box, first_gal + 1)
    second_gal = true_reading(box)
    key_in(box, second_gal)
    box.wait_for("went backwards", 1000)
    box.pick("Correct the start")
    key_in(box, start_gal)
    key_in(box, second_gal)
    box.wait_for("OK weigh", 5000)
    box.press("ok")
    box.wait_for("Meter says", 5000)
    assert box.rows[0] == "71234567"
    box.pick("Key it in again")
    key_in(box, first_gal)
    box.go_on()
    records = box.records()
    assert_true(scenario, records)
    assert [x.verdict for x in records] == ["pass"] * 2 and not records[1].groups[0].left_out


def test_a_stuck_meter_is_kept_and_fails_alone(simulated):
    scenario = quick_shop(2, flows=["low"])
    scenario["jobs"][0]["truth"]["others"][0][1]["low"] = -100
    box = simulated(scenario)
    box.stop_at("Meter says 0.00 gal")
    box.pick("Keep it")
    box.stop_at("OK home")
    assert [row.split() for row in box.rows[1:3]] == [["71234568", "FAIL"], ["71234567", "PASS"]]
    assert all("Place 2" in record.notes[0]["text"] for record in box.records())


def test_a_drained_tank_does_not_ask_for_its_weighing_for_ever(simulated):
    scenario = quick_shop(flows=["low"])
    box = simulated(scenario)
    box.stop_at("Weigh the tank after")
    box.call("hands.follow", "Weigh the tank before")
    box.wait(1000)
    box.press("ok")
    box.pick("Repeat the flow")
    box.wait_for("run again", 5000)
    box.press("ok")
    box.go_on()
    [record] = box.records()
    assert_true(scenario, [record])
    assert len(record.groups[0].left_out) == 5 and record.verdict == "pass"


def test_rejecting_after_a_corrected_start_repeats_the_whole_flow(simulated):
    scenario = quick_shop(flows=["low"])
    box = simulated(scenario)
    box.stop_at("Register before")
    key_in(box, true_reading(box) - 5)
    box.stop_at("Meter says")
    box.pick("Correct the start")
    key_in(box, float(box.rows[4]) + 1)
    box.wait_for("Meter says", 5000)
    box.press("back")
    for label in ("Reject last reading", "Misread"):
        box.pick(label)
    box.go_on()
    assert_true(scenario, box.records())


@pytest.mark.slow
def test_twelve_meters_as_found_and_as_left_each_get_their_own_record(simulated):
    scenario = quick_shop(12, phases=["as-found", "as-left"])
    box = simulated(scenario)
    box.stop_at("Place 12")
    assert "Add a meter" not in box.text
    box.stop_at("OK home")
    assert box.rows[1].split() == ["70981142", "FAIL"] and box.rows[6] == "and 7 that pass"
    records = box.records()
    assert_true(scenario, records)
    assert [each.verdict == "fail" for each in records] == [n == 3 for n in range(12)]
    assert [(x.setup["shared"]["run"], x.setup["shared"]["place"]) for x in records] == [
        (records[0].id, n + 1) for n in range(12)
    ]
    assert all(len(each.groups) == 4 for each in records)
    assert b"71234567" not in records[1].raw and "description" not in records[1].setup["instrument"]


def test_a_meter_is_not_put_on_the_bench_twice(simulated):
    box = simulated(quick_shop())
    box.stop_at("Place 1")
    box.pick("Add a meter")
    box.spell_number("71234567")
    box.wait_for("on the bench already", 5000)


def test_a_power_cut_at_any_write_of_the_other_records_loses_none(simulated, tmp_path, monkeypatch):
    scenario = quick_shop(3, flows=["low"])
    with simulated(scenario) as box:
        box.finish()
        whole = box.records()
    first = [json.loads(line).popitem() for line in whole[0].body.splitlines()]
    journal = Journal(str(tmp_path / "first"), "demo-shop")
    journal.begin(first[0][1], first[1][1], 0)
    for line in first[2:]:
        journal.append(*line)
    journal.seal("k1", bytes(32))
    write, left = segments.write_through, [0]

    def failing(*given):
        left[0] -= 1
        if left[0] == 0:
            raise SystemExit
        write(*given)

    def copy_others():
        opened = Journal(str(box.root), "demo-shop")
        write_others(BoxOnHost(WeightSource(), Dialog(), opened, ("k1", bytes(32))), 1)

    def assert_whole():
        assert [(x.setup, x.groups, x.end) for x in box.records()] == [
            (x.setup, x.groups, x.end) for x in whole
        ]

    def cut_at(number):
        shutil.rmtree(box.root)
        shutil.copytree(tmp_path / "first", box.root)
        left[0] = number
        with pytest.raises(SystemExit):
            copy_others()

    monkeypatch.setattr(segments, "write_through", failing)
    for number in range(1, 2 * len(first) + 1):  # header and setup are one write, the seal another
        cut_at(number)
        copy_others()
        assert_whole()
    for number in (1, 5, len(first) + 1):  # and the box finds by itself that records are owed
        cut_at(number)
        (box.root / "state.json").write_text('{"format": 1, "shared": 1}')
        with simulated(scenario) as box:
            box.stop_at("OK home")
        assert box.rows[0].startswith("3 meters")
        assert_whole()


def test_the_display_weighs_the_flows_as_the_plan_says(simulated):
    scenario = quick_shop()
    for row, weight in zip(scenario["jobs"][0]["instrument"]["flows"], ("75", "25"), strict=True):
        row["weight"] = weight
    box = simulated(scenario)
    box.stop_at("OK home")
    shown = re.search(r"Weighted (\S+)% by 75:25", box.text)
    assert float(shown[1]) == pytest.approx(0.75 * 100.2 + 0.25 * 98.2, abs=0.1)


def test_a_start_below_the_last_reading_is_asked_about(simulated):
    box = simulated(quick_shop())
    box.stop_at("to low")
    box.stop_at("Register before")
    key_in(box, float(box.rows[4]) - 0.5)  # which would lift 93 % to 98 %
    box.wait_for("went backwards", 1000)
    box.pick("Keep it")
    box.go_on()
    assert "went backwards" in box.records()[0].notes[0]["text"]


def test_after_each_cancelled_flow_the_register_must_be_read_anew(simulated):
    box = simulated(quick_shop(flows=["low"]))
    for _ in range(2):
        box.stop_at("OK lets")
        start_gal = box.call("hands.line.register", "Register before, gal")
        box.press("ok")
        box.wait(2000)
        box.press("back", "ok")
    box.stop_at("Register before")
    assert float(box.rows[4]) == pytest.approx(start_gal, abs=0.006)
    key_in(box, float(box.rows[4]))
    box.wait_for("water may have run", 1000)


def test_the_bench_takes_a_person_s_own_numbers(simulated):
    scenario = quick_shop(2, flows=["low"])
    box = simulated(scenario)
    box.stop_at("Place 1")
    box.pick("Add a meter")
    box.spell_number("5")
    box.pick("Start")
    box.go_on()
    assert [each.setup["instrument"]["id"] for each in box.records()] == ["71234567", "5"]
    assert_true(scenario, box.records())
