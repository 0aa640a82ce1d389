"""Whatever goes wrong, the display names it and no volume comes of it."""

import json
import shutil

import pytest

from gravibox.simulator.bench import scenarios
from tests.support.simulated import estimate

FAULTS = {
    "open": ("rig.pt100.fault", "open", "PT100 open"),
    "shorted": ("rig.pt100.fault", "short", "PT100 shorted"),
    "no converter": ("rig.pt100.present", False, "(MAX31865) not found"),
    "no air sensor": ("rig.air.present", False, "(BME280) not found"),
    "silent": ("rig.balance.silent", True, "Balance silent"),
    "overloaded": ("rig.balance.capacity_g", 100, "Balance overload"),
    "unstable": ("rig.balance.unstable", True, "Balance not stable"),
    "too warm": ("rig.pt100.temp_c", 44, "outside 0 to 40 C (tanaka)"),
    "frozen": ("rig.pt100.temp_c", -2, "outside 0 to 40 C (tanaka)"),
}


@pytest.fixture
def flask():
    scenario = scenarios.scenario("contained")
    scenario["jobs"][0]["method"].update(repeats=2, water_model="tanaka")
    return scenario


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_holds_the_run_until_it_is_mended(simulated, flask, fault):
    path, value, message = FAULTS[fault]
    box = simulated(flask)
    box.stop_at("1/2")
    box.call("follow")
    sound = box.get(path)
    box.set(path, value)
    box.wait(7000)
    box.press("ok")
    box.wait(35_000)
    assert message in box.text and "1/2" in box.text and "mL" not in box.text
    box.set(path, sound)
    box.wait(2000)
    box.go_on()
    [group] = box.records()[0].groups
    assert len(group.observations) == 3
    assert estimate(group)[0] == pytest.approx(100.023, abs=0.02)


@pytest.mark.parametrize("fault", ["open", "no converter", "silent"])
def test_a_run_does_not_start_without_its_sensors(simulated, flask, fault):
    path, value, message = FAULTS[fault]
    box = simulated(flask)
    box.set(path, value)
    box.stop_at("Not ready")
    box.wait(5000)
    assert message in box.text
    box.press("back")
    box.wait_for(">FLASK-100", 1000)
    assert box.records() == []


@pytest.mark.parametrize("altitude_m", [None, "850"])
def test_without_an_air_sensor_the_operator_chooses_and_the_record_says_so(
    simulated, flask, altitude_m
):
    box = simulated(flask)
    box.set("rig.air.present", False)
    box.stop_at("Air density")
    assert "(BME280) not found" in box.text
    box.pick("Air by altitude" if altitude_m else "Assume 1.2")
    if altitude_m:
        box.key_in("0850")
    box.go_on()
    [record] = box.records()
    assert record.setup["method"]["air_model"] == ("altitude" if altitude_m else "fixed")
    assert record.warnings == ["air-density-assumed"]
    air_kg_m3 = float(record.groups[0].result["values"]["air_density_kg_m3"])
    assert air_kg_m3 == pytest.approx(1.081 if altitude_m else 1.2)


def test_a_bmp280_gives_a_result_with_assumed_humidity(simulated, flask):
    box = simulated(flask)
    box.set("rig.air.bmp280", True)
    box.wait_for("Humidity assumed", 60_000)
    box.finish()
    assert box.records()[0].warnings == ["humidity-assumed"]


def test_an_sh1106_shows_the_same(simulated, flask):
    flask["settings"] = {"display": {"controller": "sh1106"}}
    box = simulated(flask)
    box.set("rig.display.controller", "sh1106")
    box.finish()
    assert box.records()[0].complete


def test_a_display_that_is_unplugged_and_put_back_shows_the_step_again(simulated, flask):
    box = simulated(flask)
    box.stop_at("1/2")
    for present in (False, True):
        box.set("rig.display.present", present)
        box.wait(3000)
    assert "Fill to the mark" in box.text


def test_a_stopped_clock_and_an_overdue_balance_are_shown_and_recorded(simulated, flask):
    box = simulated(flask)
    box.set("rig.rtc.stopped", True)
    box.wait_for("Clock not set", 30_000)
    box.finish()
    [record] = box.records()
    assert record.warnings == ["clock-not-set"] and not record.header["clock_trusted"]

    flask["equipment"]["balance"]["due"] = "2025-12-31"
    box = simulated(flask)
    box.wait_for("Balance calibration", 30_000)
    box.finish()
    assert box.records()[1].warnings == ["balance-overdue"]


def test_a_clock_that_jumps_is_no_longer_trusted(simulated, flask):
    box = simulated(flask)
    box.stop_at(">Calibrate")
    box.call("rig.rtc.set", flask["utc_s"] + 3600)
    box.wait(61_000)
    box.go_on()
    assert box.records()[0].warnings == ["clock-not-set"]


@pytest.mark.slow
def test_ticks_that_wrap_in_a_timed_series_change_nothing(simulated):
    scenario = scenarios.scenario("pycnometer")
    box = simulated(scenario)
    box.finish()
    [plain] = box.records()
    shutil.rmtree(box.root)  # or the second run would begin differently, and meet other noise
    box = simulated(scenario | {"first_tick_ms": 2**30 - 60_000})
    box.finish()
    [wrapped] = box.records()
    assert wrapped.groups[0].result == plain.groups[0].result
    assert box.resets == 0 and box.get("rig.watchdog.longest_ms") < 1000


def test_a_crash_is_shown_written_down_and_survived(simulated, flask):
    box = simulated(flask)
    box.stop_at("2/2")
    box.set("rig.pt100.registers", None)  # the driver's next transfer raises
    box.wait_for("Stopped by a fault", 5000)
    box.call("rig.pt100.power_on")
    box.wait_for("Last fault", 10_000)
    crash = json.loads((box.root / "crash.json").read_text())
    assert crash["task"] == "sensors" and "TypeError" in crash["reason"] and "TypeError" in box.text
    assert box.resets == 1
    box.go_on()
    assert box.records()[0].complete


def test_a_box_with_no_key_says_how_to_set_it_up(simulated, flask):
    box = simulated(flask)
    box.wait(100)
    (box.root / "settings.json").unlink()
    box.cut_power()
    box.wait_for("Not set up", 1000)
    assert "gravibox install" in box.text


@pytest.mark.slow
def test_a_filling_whose_evaporation_slows_at_once_is_redone(simulated):
    scenario = scenarios.scenario("pycnometer")
    scenario["jobs"][0]["method"]["repeats"] = 1
    scenario["jobs"][0]["truth"]["wicking"] = [2e-4, 8]
    box = simulated(scenario)
    box.wait_for("Not accepted")
    assert "slowed too early" in box.text
    box.press("ok")
    box.wait(500)
    assert "Fill, stopper" in box.text
