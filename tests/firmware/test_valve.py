"""The valve in a run: it stops at the quantity, and whatever fails, the floor stays dry."""

import pytest

from tests.support.shop import GAL_L, quick_shop


def flowing(simulated, scenario=None):
    box = simulated(scenario or quick_shop(seconds=60, flows=["low"]))
    box.stop_at("Any key stops it")
    box.wait(3000)
    assert box.get("valve_is_open")
    return box


def ms_to_shut(box):
    taken_ms = 0
    while box.get("valve_is_open") and taken_ms < 20000:
        box.wait(100)
        taken_ms += 100
    box.wait(3000)
    assert not box.get("valve_is_open")
    return taken_ms


def collected_gal(record):
    return [float(x) / GAL_L for g in record.groups for x in g.result["values"]["references_l"]]


def test_it_allows_for_the_overshoot_of_the_run_before(simulated):
    scenario = quick_shop(seconds=30)
    scenario["jobs"][0]["truth"]["closing_s"] = 3
    box = simulated(scenario)
    box.finish()
    first, second = collected_gal(box.records()[0])
    assert first == pytest.approx(12, abs=0.2)  # 3 s at 40 gal/min
    assert second == pytest.approx(10, abs=0.15)  # and not 11


def test_it_is_off_unless_it_is_set_up(simulated):
    box = simulated(quick_shop(valve=False))
    box.stop_at("shut the valve and")
    box.wait(500)
    assert not box.get("valve_is_open")


@pytest.mark.parametrize(
    ("path", "value", "within_ms", "said"),
    [
        ("rig.balance.silent", True, 2000, "sent no weight"),
        ("rig.balance.capacity_g", 1, 500, "overload"),
        ("hands.line.spills", True, 5500, "did not rise"),
        ("rig.pt100.fault", "open", 1500, "PT100"),
    ],
)
def test_a_fault_shuts_it_and_the_flow_is_run_again(simulated, path, value, within_ms, said):
    box = flowing(simulated)
    sound = box.get(path)
    box.set(path, value)
    assert ms_to_shut(box) <= within_ms
    assert "Not accepted" in box.text and said in box.text
    box.set(path, sound)
    box.press("ok")
    box.go_on()
    assert collected_gal(box.records()[0]) == [pytest.approx(10, abs=0.2)]


@pytest.mark.parametrize("key", ["up", "down", "ok", "back", "foot"])
def test_any_key_shuts_it_and_a_short_run_is_no_bare_pass(simulated, key):
    box = flowing(simulated)
    box.wait(30000)
    box.press(key)
    assert ms_to_shut(box) == 0
    if key == "back":
        assert "Flow cut short" in box.text
        return
    box.go_on()
    assert box.records()[0].departures == ["runs-too-small"]


def test_it_shuts_at_the_tanks_capacity(simulated):
    scenario = quick_shop(seconds=60, flows=["low"])
    scenario["settings"]["valve"] = {"tank_l": "70"}  # the balance counts the tank's own 41 kg
    box = simulated(scenario)
    box.stop_at("room for only 7.5")
    box.pick("Stop when it is full")
    box.go_on()
    assert collected_gal(box.records()[0]) == [pytest.approx((70 - 41.3) / GAL_L, abs=0.1)]


def test_a_full_tank_must_be_drained(simulated):
    scenario = quick_shop()
    scenario["settings"]["valve"] = {"tank_l": "45"}
    box = simulated(scenario)
    box.stop_at("Tank too full")
    assert "Stop when" not in box.text
    box.press("ok")
    assert "no room" in box.text and not box.get("valve_is_open")


def test_a_valve_that_sticks_open_is_reported_and_spoils_the_run(simulated):
    box = flowing(simulated, quick_shop())
    box.set("hands.line.sticks", True)
    box.wait_for("shut it off by hand", 30000)
    box.call("hands.line.shut_valve")
    box.wait_for("did not shut", 10000)


@pytest.mark.parametrize(
    ("change", "said"), [({"board": "esp32"}, "needs a Pico"), ({"mode": "print"}, "by itself")]
)
def test_a_box_that_cannot_guard_it_says_so_before_the_run(simulated, change, said):
    scenario = quick_shop() | change
    scenario["balance"]["mode"] = scenario.pop("mode", "poll")
    box = simulated(scenario)
    box.stop_at("Cannot go on")
    assert said in box.text


def test_it_throws_a_diverter_for_a_flying_start(simulated):
    scenario = quick_shop(start="flying", pulses_per_l="100")
    scenario["settings"]["pulses"] = {"debounce_ms": 0}
    box = simulated(scenario)
    box.finish()
    [record] = box.records()
    errors_pct = [float(g.result["estimates"]["error_pct"]["value"]) for g in record.groups]
    assert errors_pct == pytest.approx([0.2, -1.8], abs=0.06)
