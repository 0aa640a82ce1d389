"""Time, heap and stack over the first test point of each procedure, on the emulated Pico W."""

from collections import defaultdict

from tests.benchmarks.board_heap import Watch
from tests.benchmarks.board_timing import PACE_MS, Stopwatch
from tests.rp2040.box import brisk
from tests.support.shop import brisk_shop

# Flows at which two seconds fill these volumes, so that the runs count.
_METER = {"q1_l_h": "3600", "q3_l_h": "14400", "volumes_l": ["2", "3.2", "8"]}


def scenario_of(name):
    scenario = brisk(name, **({"repeats": 10} if name in ("contained", "delivered") else {}))
    scenario["pace_ms"], instrument = PACE_MS, scenario["jobs"][0]["instrument"]
    if name.startswith("meter"):
        instrument.update(_METER)
    if handling := scenario["jobs"][0]["truth"].get("handling"):
        handling.update(dip_s=0.3, ramp_s=1)  # the pause after a draw stays, since it is weighed
    if "pulses_per_l" in instrument:
        instrument["pulses_per_l"], scenario["settings"] = "10", {"pulses": {"debounce_ms": 5}}
    return scenario


def first_point(box):
    """The times, and the watch on the heap, from the home screen until the result is saved."""
    box.wait_for("OK pick")
    watch, stopwatch, times = Watch(box), Stopwatch(box), defaultdict(list)
    box.pico.run_for(4)  # the link has been loaded, as on any box that stood idle
    box.bench.attended = True
    box.wait_for("OK save", 400)
    box.pico.run_until(lambda: not (box.shows("OK save") or box.shows("...")), 20)
    box.bench.let_go()
    box.pico.run_for(1)
    stopwatch.add_to(times)
    return times, watch


def twelve_meters(switch_on):
    """From the home screen to the last meter's record, with the valve."""
    box = switch_on(brisk_shop(12) | {"pace_ms": PACE_MS})
    box.wait_for("OK pick")
    watch, stopwatch = Watch(box), Stopwatch(box)
    box.pico.run_for(4)
    box.bench.attended = True
    box.wait_for("Weigh the tank after", 900)
    box.wait_for("Settling", 10)
    box.wait_for("Computing", 10)
    weighed_ms = box.pico.now_ms()
    box.wait_for("OK more", 30)
    result_ms = box.pico.now_ms() - weighed_ms
    box.wait_for("OK home", 120)
    box.bench.let_go()
    box.pico.run_for(1)
    return result_ms, max(stopwatch.keys_ms()), watch, box
