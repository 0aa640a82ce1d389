"""Meters with the valve, on the emulated Pico W. The water follows the output's real pin."""

import pytest

from gravibox.simulator.bench import scenarios
from tests.benchmarks.board_heap import Watch, with_every_option
from tests.rp2040.heap import STACK_BYTES, deepest_stack
from tests.support.shop import GAL_L, brisk_shop
from tests.support.simulated import estimate

# A rising edge on a spare pin breaks the program, in one of these ways.
BOOT = """
import machine, sys
def mishap(_):
    {}
machine.Pin(20, machine.Pin.IN).irq(mishap, machine.Pin.IRQ_RISING)
"""
CRASH = "sys.modules['gravifw.run.tank'].__dict__.clear()"
HANG = "while True: machine.idle()"


def flowing(switch_on, scenario=None, **files):
    box = switch_on(scenario or brisk_shop(seconds=30), **files)
    box.bench.attended = True
    box.wait_for("Any key stops it", 120)
    box.bench.let_go()
    box.pico.run_for(1.5)
    assert box.bench.valve_is_open
    return box


def assert_shuts(box, within_s):
    box.pico.run_until(lambda: not box.bench.valve_is_open, within_s, "shut valve")
    until_ms = box.pico.now_ms() + 3000
    box.pico.run_until(lambda: box.bench.valve_is_open or box.pico.now_ms() > until_ms, 4)
    assert not box.bench.valve_is_open


def test_three_meters_outlast_a_power_cut_while_their_records_are_written(switch_on):
    scenario = brisk_shop(3)
    box = switch_on(scenario)
    box.bench.attended = True
    box.wait_for("Saving 2 of 3", 300)
    box.pico.run_for(0.5)
    assert deepest_stack(box.pico) < STACK_BYTES - 512
    box.switch_on()
    box.finish()
    stored = box.sync()
    assert [each.record.setup["instrument"]["id"] for each in stored] == ["71234567", "1", "2"]
    for at, each in enumerate(stored):
        [group] = each.record.groups
        assert each.check.agree and each.record.complete, each.check.problems
        true_pct = scenarios.true_value(scenario["jobs"][0], group.params, at)
        assert estimate(group)[0] == pytest.approx(true_pct, abs=0.11)


@pytest.mark.parametrize(
    ("mistake", "within_s", "said"),
    [
        (lambda bench: setattr(bench.rig.balance, "silent", True), 2, "sent no"),
        (lambda bench: setattr(bench.rig.balance, "capacity_g", 1), 0.6, "overload"),
        (lambda bench: setattr(bench.hands.line, "spills", True), 5.6, "did not"),
        (lambda bench: bench.rig.keys.press("down"), 0.1, ""),
    ],
    ids=["silent", "overloaded", "no rise", "key"],
)
def test_the_run_shuts_the_valve(switch_on, mistake, within_s, said):
    box = flowing(switch_on)
    mistake(box.bench)
    assert_shuts(box, within_s)
    assert box.shows(said)


def test_it_shuts_at_the_tanks_capacity(switch_on):
    scenario = brisk_shop(seconds=8)
    scenario["settings"]["valve"] = {"tank_l": "70"}
    box = switch_on(scenario)
    box.bench.attended = True
    box.wait_for("Tank too full", 120)
    box.bench.let_go()
    box.pick("Stop when")
    box.bench.restart_operator()
    box.wait_for("Register after", 60)
    # It has seen no overshoot yet: 0.3 s of closing and 0.3 s of the balance, at 4.7 L/s.
    assert 70 < box.bench.rig.balance.load_g / 997 < 70 + 0.6 * 10 * GAL_L / 8


@pytest.mark.parametrize(
    ("code", "shown"), [(CRASH, "by a fault"), (HANG, ""), ("machine.reset()", "")]
)
def test_it_shuts_on_a_crash_a_hang_and_a_restart(switch_on, code, shown):
    box = flowing(switch_on, boot=BOOT.format(code))
    for level in (True, False):
        box.pico.mcu.gpio[20].set_input_value(level)
        box.pico.run_for(0.01)
    assert_shuts(box, 1.2)
    assert box.shows(shown)


def test_it_shuts_on_ctrl_c(switch_on):
    box = flowing(switch_on)
    box.pico.send(b"\x03")
    assert_shuts(box, 1.2)
    assert b"KeyboardInterrupt" in box.pico.output or b">>>" in box.pico.output


def test_an_unlisted_meter_by_a_shipped_plan_fits_the_stack_and_the_heap(switch_on):
    scenario = with_every_option(brisk_shop(2))
    job = scenario["jobs"][0]
    del job["method"]["cmc_ml"], job["method"]["budget_lines"][1]
    scenario["equipment"]["balance"]["loads_g"] = ["1", "5", "10", "20", "500000"]
    job["truth"]["rates"] = {"high": 300}  # so that its 100 gal take no time
    box = switch_on(scenario)
    box.wait_for("OK pick")
    watch = Watch(box)
    for label in ("Calibrate", "Operator 1", "Water meters", "awwa-5/8"):
        box.pick(label)
    box.press("up", "up", "ok")  # the number 0
    box.pick("0000000.00 gal")
    box.pick("Demo meter")
    box.wait_for("Place 1")
    box.bench.hands.line.names[0] = "0"
    box.bench.restart_operator()
    box.wait_for("Set the flow to inter", 400)
    assert deepest_stack(box.pico) < STACK_BYTES - 512 and watch.lowest[0] >= 40 << 10
