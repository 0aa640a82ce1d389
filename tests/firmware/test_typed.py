"""Keying in the weights on a box whose balance is not connected."""

import pytest

from gravibox.simulator.bench import scenarios
from tests.support.simulated import estimate

Z = 1.00298  # mL/g at 20.6 °C and 1008 hPa: ISO 8655-6, table A.1, gives 1.0030


def without_balance(simulated, name, step, **method):
    scenario = scenarios.scenario(name)
    scenario["balance"]["silent"] = True
    scenario["jobs"][0]["method"].update(method)
    if name == "pipette":
        scenario["jobs"][0]["instrument"].update(nominal_ml="1", points_ml=["1"])
    box = simulated(scenario)
    box.stop_at("type weights")
    box.press("ok")  # a foot switch must not choose it
    box.press("down")
    box.pick(step)
    return box


def test_a_flask_outlasts_a_slip_and_a_power_cut(simulated):
    box = without_balance(simulated, "contained", "0.001 g", repeats=2)
    box.wait_for("Weigh it empty", 20_000)
    box.key_in("0061.237")
    box.key_in("0190.960")
    box.pick("Redo it")
    box.key_in("0160.960")
    box.wait_for("2/2", 5000)
    box.cut_power()
    scenario = scenarios.scenario("contained")
    box = simulated(scenario)  # even with a balance, it goes on as it began
    box.stop_at("2/2")
    box.key_in("0160.962")
    box.go_on()
    [record] = box.records()
    assert record.header["readings"] == "typed"
    assert record.setup["equipment"]["balance"]["resolution_g"] == "0.001"
    assert estimate(record.groups[0])[0] == pytest.approx(99.724 * Z, abs=0.002)


def test_a_pipette_and_then_a_run_with_the_balance(simulated):
    box = without_balance(simulated, "pipette", "0.0001 g", repeats=2, blanks=1)
    box.stop_at("mass, g")
    for grams in ("0.9970", "0.9974", "0.0002"):
        box.key_in(grams)
    box.stop_at("OK home")
    box.press("ok")
    box.set("rig.balance.silent", False)
    box.set("operator.finished", 0)
    box.go_on()
    typed, weighed = box.records()
    assert estimate(typed.groups[0])[0] == pytest.approx(0.9974 * Z, abs=0.00002)
    assert "readings" not in weighed.header and weighed.complete


def test_a_pycnometer_is_timed_when_it_is_read_and_not_when_it_is_keyed_in(simulated):
    box = without_balance(simulated, "pycnometer", "0.01 g", repeats=1, cycles=3)
    listed = scenarios.scenario("pycnometer")["jobs"][0]["instrument"]
    for key, more_g in (("reference_empty_g", 0.2), ("reference_filled_g", 0.1)):
        box.stop_at("OK now")
        box.press("ok")
        for at in range(7):
            box.wait_for("OK read it", 10_000)
            box.press("ok")
            box.wait(60_000 * (at == 6))
            box.key_in(f"{float(listed[key]) + more_g * (at % 2):06.2f}")
    box.go_on()
    [group] = box.records()[0].groups
    *_, before_s, last_s = (float(each["time_s"]) for each in group.accepted)
    assert last_s - before_s < 30
    assert float(group.result["values"]["differences_g"][0]) == pytest.approx(0.1, abs=0.01)


def test_a_meters_tank_is_keyed_in_kilograms(simulated):
    box = without_balance(simulated, "meter/register", "0.01 kg", repeats=1)
    box.stop_at("Weigh the tank before")
    assert ", kg" in box.text
    box.key_in("0" * (len(box.rows[4]) - 5) + "18.40")
    box.stop_at("Weigh the tank after")
    box.key_in("0" * (len(box.rows[4]) - 5) + "99.00")
    box.wait_for("Meter says", 10_000)
    assert "tank 80.8" in box.text  # 80.6 kg times Z = 1.003 L/kg
