"""Runs, faults, an update and the self-test, on the emulated Pico W."""

import json
import re
import time

import pytest

from gravibox.settings import write_box_template
from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.machine import Rig
from gravicore import methods
from tests.rp2040.box import BOX, brisk, stored_records
from tests.rp2040.emulator import Pico
from tests.rp2040.heap import STACK_BYTES, deepest_stack
from tests.rp2040.network import online
from tests.rp2040.port import run_on_port
from tests.rp2040.wiring import Wiring
from tests.support.simulated import estimate, regression_of, shown_regression

# Just long enough for every kind of step: (instrument, method).
SHORTENED = {
    "delivered": ({"points_ml": ["5", "25"]}, {"repeats": 2}),
    "pycnometer": ({}, {"repeats": 1, "cycles": 3}),
    "pipette": ({"points_ml": ["0.1"]}, {"repeats": 3, "blanks": 1}),
    "pycnometer/capped": ({}, {"repeats": 1, "cycles": 2}),
    "pipette/vessel": ({}, {"repeats": 1, "blanks": 0}),
    # The contact bounces, and closes for 12 ms at a time.
    "meter": ({"pulses_per_l": "20", "volumes_l": ["2", "3", "4"]}, {"repeats": 1}),
    "meter/register": ({}, {"repeats": 1}),
}


@pytest.mark.parametrize("name", [x for x in scenarios.NAMES if x != "meter/shop"])
def test_a_procedure_gives_what_cpython_gives(switch_on, name):
    instrument, method = SHORTENED.get(name, ({}, {"repeats": 2}))
    scenario = brisk(name, **method)
    job = scenario["jobs"][0]
    job["instrument"].update(instrument)
    scenario["settings"] = {"pulses": {"debounce_ms": 5}}
    box = switch_on(scenario)
    box.finish()
    [stored] = box.sync()
    record = stored.record
    assert record.complete and stored.check.agree, stored.check.problems
    for group in record.groups:
        evaluate = methods.load(record.procedure).evaluate
        assert group.result == evaluate(record.setup, group.params, group.accepted)
        value, expanded = estimate(group)
        assert abs(value - scenarios.true_value(job, group.params)) <= 2 * expanded
    counted = [each.get("pulses", 0) for group in record.groups for each in group.accepted]
    assert sum(counted) == box.bench.rig.pulses.total
    assert deepest_stack(box.pico) < STACK_BYTES - 512


def test_a_short_stroke_is_asked_about_and_fails_the_pipette(switch_on):
    scenario = brisk("pipette", repeats=3, blanks=0)
    scenario["jobs"][0]["instrument"]["points_ml"] = ["0.1"]
    box = switch_on(scenario)
    box.bench.attended = True
    box.wait_for("2/3")
    box.bench.let_go()
    box.pico.run_for(1)
    box.bench.hands.follow("Deliver 30 µL")
    box.wait_for("far from the set")
    for move in (box.bench.rig.keys.press, box.bench.rig.keys.release):
        move("foot")
        box.pico.run_for(0.15)
    box.pick("Count as a delivery")
    box.finish()
    [stored] = box.sync()
    volumes_ml = stored.record.groups[0].result["values"]["volumes_ml"]
    assert list(map(float, volumes_ml)) == pytest.approx([0.0997, 0.0299, 0.0997], abs=0.0003)
    assert stored.check.agree and stored.record.verdict == "fail"
    assert deepest_stack(box.pico) < STACK_BYTES - 512


def test_a_flask_is_keyed_in_with_no_balance(switch_on):
    scenario = brisk("contained", repeats=1)
    scenario["balance"]["silent"] = True
    box = switch_on(scenario)
    box.bench.attended = True
    box.wait_for("type weights")
    box.bench.let_go()
    box.pico.run_for(0.5)
    box.press("down")
    box.pick("0.01 g")
    for prompt, digits in (("Weigh it empty", "002000"), ("Fill to the mark", "011970")):
        box.wait_for(prompt)
        for digit in map(int, digits):
            box.press(*["up"] * digit if digit < 5 else ["down"] * (10 - digit), "ok")
    box.finish()
    [stored] = box.sync()
    assert stored.check.agree and stored.record.header["readings"] == "typed"
    # Z at 20.6 °C and 1008 hPa: ISO 8655-6, table A.1
    assert estimate(stored.record.groups[0])[0] == pytest.approx(99.7 * 1.0030, abs=0.01)
    assert deepest_stack(box.pico) < STACK_BYTES - 512


def test_the_gate_lets_pulses_and_time_be_counted_only_while_it_is_closed(uf2):
    pico = Pico(uf2).load()
    rig = Rig(pico.now_ms)
    Wiring(pico, rig)
    pico.run("""
import machine
from gravifw.boards.pins import PICO
from gravifw.drivers.pulses import Pulses
pulses = Pulses(machine, PICO, {})
pulses.start()
gate = pulses.gate()
""")
    for closed, count in ((False, 3), (True, 5), (False, 2)):
        rig.pulses.divert(closed)
        rig.pulses.add(count)
        pico.run_for(0.2)
    rig.pulses.add(20)  # reading the counter, as zeroing it does, must not open it to these
    pico.run("for _ in range(1500): gate.totals()")
    pico.run_for(0.5)
    counted, gated, ticks = map(int, pico.run("print(pulses.count(), *gate.totals())").split())
    assert (counted, gated) == (30, 5)
    assert ticks / 10 == pytest.approx(rig.pulses.gated_ms, abs=5)  # the wires move every 4 ms


def test_an_update_on_a_running_box_keeps_its_journal_and_its_run(switch_on):
    box = switch_on(brisk("contained", repeats=2))
    box.finish()
    box.bench.operator.finished = 0
    box.wait_for("2/2")
    box.bench.let_go()
    box.pico.run_for(1)
    assert box.pico.mcu.watchdog._enable
    write_box_template(box.data_dir, BOX)
    settings = box.data_dir / "boxes" / f"{BOX}.toml"
    settings.write_text('[balance]\nfamily = "sics"\n')
    command = "gravibox", "install", "--data", box.data_dir, "--port", "PORT"
    status, said = run_on_port(box.pico, *command)
    assert status == 0, said
    box.wait_for("Unfinished run")
    box.run_again()
    assert [each.record.complete for each in box.sync()] == [True, True]


def test_a_hang_is_ended_by_the_watchdog_and_reported(switch_on):
    hang = """
import machine
def hang(_):
    while True: machine.idle()
machine.Pin(20, machine.Pin.IN).irq(hang, machine.Pin.IRQ_RISING)
"""
    box = switch_on(brisk("contained"), boot=hang)
    box.pico.run_for(7)  # the watchdog starts 5 s after the application
    for level in (True, False):
        box.pico.mcu.gpio[20].set_input_value(level)
    box.wait_for("the box hung", 15)
    assert json.loads(box.pico.run("print(open('crash.json').read())"))["task"] == "watchdog"


def test_every_name_is_taken_at_power_on(switch_on):
    """The next pool of names would take 8 KB, for good."""
    box = switch_on(brisk("contained"))
    box.wait_for("OK pick")
    assert "n_pool=6," in box.pico.run("import micropython; micropython.qstr_info()")


def test_a_traceback_has_the_functions_own_names(switch_on):
    box = switch_on(brisk("contained"), **{"state.json": "7"})
    box.wait_for("by a fault")
    crash = json.loads(box.pico.run("print(open('crash.json').read())"))
    assert '"__init__" in _owes_records' in crash["trace"]


def test_tls_opens_after_a_run_and_a_stalled_write_is_no_restart(switch_on, tmp_path):
    scenario = brisk("contained", repeats=2)
    with online(switch_on, tmp_path / "data", scenario) as (box, network):
        box.finish()
        network.stall_next_write(10_000)
        box.wait_for("online")
        assert box.pico.resets == 1  # the power-on
        assert deepest_stack(box.pico) < STACK_BYTES  # TLS is C, which nothing checks
    assert len(stored_records(box.data_dir)) == 1


def self_test(box, report, swapped=False, *options):
    """A builder does what the display says. Returns the status, the output and the report."""
    rig, last, answered = box.bench.rig, [""], [""]

    def follow():
        text = " ".join(" ".join(box.bench.screen()[1:7]).split())
        word = text.split()[-1].lower() if text.startswith("Press") else ""
        key = {"switch": "foot"}.get(word, word)
        key = {"ok": "back", "back": "ok"}.get(key, key) if swapped else key
        was_down = rig.pulses.gate["gate"] == 0 or 0 in rig.keys.levels.values()
        box.bench.let_go()
        rig.pulses.divert("gate input" in text and not was_down)
        rig.pulses.add("pulse input" in text)
        box.wiring.looped_back = "pins 2 and 3" in text and not swapped
        # Once a prompt: it stays up until the host's next one, however long that takes.
        if key in rig.keys.levels and not was_down and answered[0] != text == last[0]:
            rig.keys.press(key)
            answered[0] = text
        last[0] = text

    box.pico.every(130, follow)
    command = "gravibox", "selftest", "PORT", "--wait", "1", "-o", report, *options
    status, said = run_on_port(box.pico, *command)
    return status, said, json.loads(report.read_text()) if report.exists() else None


def test_a_sound_box_passes_its_self_test_and_keeps_its_secrets(switch_on, tmp_path):
    journal = (
        "import os; print([(n, open('journal/' + n, 'rb').read()) for n in os.listdir('journal')])"
    )
    with online(switch_on, tmp_path / "data", brisk("contained")) as (box, _):
        box.wait_for("OK pick")
        before = box.pico.run(journal)
        box.bench.rig.rtc.set(int(time.time()))
        status, said, report = self_test(box, tmp_path / "report.json")
    assert status == 0 and {each["state"] for each in report["checks"]} == {"passed"}, said
    for secret in (box.bench.settings["key"], "laboratory", "127.0.0.1"):
        assert secret not in json.dumps(report)
    assert box.pico.run(journal) == before
    assert not re.search("crash|selftest", box.pico.run("print(os.listdir())"))


def test_the_self_test_names_the_wires_of_planted_faults(switch_on, tmp_path):
    box = switch_on(brisk("contained"))  # whose clock is months out
    box.wait_for("OK pick")
    box.bench.rig.pt100.temp_c = 41  # as a wrong reference resistor would have it
    box.bench.rig.pulses.add = lambda count: None
    skip = "--skip", "core,flash,watchdog,gate"
    status, said, report = self_test(box, tmp_path / "report.json", True, *skip)
    failed = {
        each["check"]: each["remark"] for each in report["checks"] if each["state"] == "failed"
    }
    wires = {"pt100": "reference_ohm", "clock": "GP4", "rs232": "GP0", "pulse": "GP15"}
    wires |= {"ok": "saw BACK in place of OK", "back": "GP13"}
    assert status == 1 and set(failed) == set(wires), said
    assert all(wires[name] in failed[name] for name in wires), said


def test_a_pycnometer_from_the_keys_outlasts_a_power_cut_and_is_found_again(switch_on):
    scenario = brisk("pycnometer")
    scenario["jobs"][0]["truth"]["evaporation_g_s"] = 5e-5
    box = switch_on(scenario)
    box.enter_pycnometer()
    box.bench.restart_operator()
    box.wait_for("2/3 T2", 120)
    box.bench.let_go()
    box.switch_on()
    box.pick("Fill again")
    box.finish()
    box.bench.let_go()
    assert deepest_stack(box.pico) < STACK_BYTES - 512

    box.switch_on()
    box.pick("Results")
    box.pick("1 P4")
    box.wait_for("Record 1")
    result, fillings = box.bench.screen(), []
    for number in (1, 2, 3):
        box.press("down")
        box.wait_for(f"Filling {number}")
        box.wait_for("page")
        fillings.append(shown_regression(" ".join(" ".join(box.bench.screen()).split())))
    box.press("back", "back", "back")
    assert deepest_stack(box.pico) < STACK_BYTES - 512

    [stored] = box.sync()
    [group], [host] = stored.record.groups, stored.check.host
    assert stored.check.agree and group.rejections == dict.fromkeys(
        range(29, 33), "lost to a restart"
    )
    volume = host["estimates"]["volume_ml"]
    assert result[1] == f"{volume['value']:.4f} mL" and f"±{volume['U']:.4f} mL" in result[3]
    assert abs(volume["value"] - 50 * scenario["jobs"][0]["truth"]["ratio"]) < 2 * volume["U"]
    assert fillings == [regression_of(group, number) for number in (1, 2, 3)]
    rates = [1e6 * each for each in host["values"]["test_slopes_g_s"]]
    assert [each[2] for each in fillings] == pytest.approx(rates, abs=0.006)
