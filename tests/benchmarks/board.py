"""The box's figures on the emulated Pico W: `python -m tests.benchmarks.board UF2 [PART ...]`."""

import json
import shutil
import statistics
import sys
import tempfile
from functools import cached_property, partial
from pathlib import Path

from gravibox.simulator.bench import scenarios
from tests.benchmarks import board_heap, board_procedures, board_timing, core_on_board
from tests.rp2040.box import EmulatedBox, brisk, install
from tests.rp2040.emulator import SLOWEST_FLASH_MS, TYPICAL_FLASH_MS, BoardError
from tests.rp2040.heap import STACK_BYTES, deepest_stack
from tests.support.micropython import run_micropython

_FILL = "import sys; from tests.benchmarks.board_capacity import main; main(sys.argv[1])"
USUAL_PARTS = (
    "core",
    "response",
    "capacity",
    "heap",
    "ballast",
    "procedures",
    "shop",
    "register",
    "menus",
    "tls",
)
LEAST_HEAP_KIB, BALLAST_KIB, ANSWER_MS, RESULT_MS = 40, 16, 100, 750


def report(measure, found, target, met):
    print(f"{measure}: {found}; target {target}: {'met' if met else 'MISSED'}", flush=True)
    return met


def report_heap(measure, watch):
    found = "{} bytes at '{}', the lowest of {} samples".format(*watch.lowest, watch.samples)
    return report(measure, found, f"{LEAST_HEAP_KIB} KiB", watch.lowest[0] >= LEAST_HEAP_KIB << 10)


def spread(times_ms):
    return f"median {statistics.median(times_ms):.0f} ms, worst {max(times_ms)} of {len(times_ms)}"


class Benchmark:
    def __init__(self, uf2, folder):
        self._uf2, self._folder = uf2, folder

    @cached_property
    def _installed(self):
        data_dir = self._folder / "installed"
        data_dir.mkdir()
        return install(self._uf2, data_dir), data_dir

    def _new_host(self):
        """Every box starts from the same flash, so their records' ids would clash in one store."""
        return shutil.copytree(self._installed[1], Path(tempfile.mkdtemp(dir=self._folder), "data"))

    def switch_on(self, scenario, filesystem=None, **files):
        filesystem = filesystem or self._installed[0]
        return EmulatedBox(self._uf2, filesystem, self._new_host(), scenario, **files)

    @cached_property
    def _filled(self):
        """How many ten-reading runs fill the journal; that flash, and the same after a sync."""
        scenario = scenarios.scenario("contained") | {"runs": 5}
        scenario["jobs"][0]["method"]["repeats"] = 10
        image = self._folder / "flash"
        image.write_bytes(self.switch_on(scenario).pico.filesystem())
        runs = int(run_micropython("-c", _FILL, image, stdin=json.dumps(scenario), timeout_s=3600))
        return runs, image.read_bytes(), (self._folder / "flash-synced").read_bytes()

    def switch_on_used(self, scenario):
        """A box keeps its records until it needs the room, so one in service is always full."""
        return self.switch_on(scenario, self._filled[2])

    def core(self):
        return core_on_board.main([str(self._uf2)]) == 0

    def response(self):
        times = board_timing.responses_ms(self.switch_on_used, TYPICAL_FLASH_MS)
        print("Settled reading to the next step, once on flash:", spread(times["next step"]))
        met = [
            report(label, spread(times[name]), f"{most_ms} ms", max(times[name]) <= most_ms)
            for label, name, most_ms in (
                ("Key to display", "key", ANSWER_MS),
                ("Reading to display", "reading", ANSWER_MS),
                ("Last reading to the result screen", "result", RESULT_MS),
            )
        ]
        return all(met)

    def slow_flash(self):
        times = board_timing.responses_ms(self.switch_on_used, SLOWEST_FLASH_MS)
        for name, times_ms in times.items():
            print(f"With the datasheet's slowest flash, {name}: {spread(times_ms)}")
        return True

    def capacity(self):
        """Also the start-up time, which is longest with a full journal."""
        empty_ms = board_timing.power_on_ms(self.switch_on(brisk("contained")))
        runs, unsent, _ = self._filled
        box = self.switch_on(brisk("contained"), unsent)
        full_ms = board_timing.power_on_ms(box)
        assert box.shows(f"{runs} unsent")
        started = f"{empty_ms} ms, or {full_ms} ms with a full journal"
        met = report("Ten-reading runs held offline", runs, "400", runs >= 400)
        return report("Power-on to ready", started, "2 s", full_ms <= 2000) and met

    def heap(self, channels=1, points_ml=("0.1", "0.01")):
        """Every later point is like the second, so two stand for all."""
        watch = board_heap.worst_moment(self.switch_on, channels, list(points_ml))
        print("Largest free piece, at its least: {} bytes at '{}'".format(*watch.narrowest))
        return report_heap("Least free heap", watch)

    def ballast(self):
        """The heaviest run, on a box whose boot.py has taken some of the heap for good."""
        switch_on = partial(self.switch_on, boot=f"ballast = bytearray({BALLAST_KIB << 10})")
        measure = f"A pipette's run with {BALLAST_KIB} KiB of ballast"
        try:
            watch = board_heap.worst_moment(switch_on, 2, ["0.01"])
        except (AssertionError, BoardError) as error:
            return report(measure, str(error), "it finishes", False)
        return report(measure, f"{watch.lowest[0]} bytes free at least", "it finishes", True)

    def procedures(self, names=scenarios.NAMES):
        met = []
        for name in (
            each for each in names if each not in ("pipette", "meter/shop")
        ):  # these have parts
            box = self.switch_on_used(board_procedures.scenario_of(name))
            times, watch = board_procedures.first_point(box)
            result_ms, answer_ms = max(times["result"]), max(times["key"] + times["reading"])
            print(f"{name}: stack {deepest_stack(box.pico)} of {STACK_BYTES} bytes")
            for label, time_ms, most_ms in (
                ("  Slowest answer", answer_ms, ANSWER_MS),
                ("  Last reading to the result screen", result_ms, RESULT_MS),
            ):
                met.append(report(label, f"{time_ms} ms", f"{most_ms} ms", time_ms <= most_ms))
            met.append(report_heap("  Least free heap", watch))
        return all(met)

    def shop(self):
        result_ms, answer_ms, watch, box = board_procedures.twelve_meters(self.switch_on_used)
        print(f"Twelve meters: stack {deepest_stack(box.pico)} of {STACK_BYTES} bytes")
        print(f"  Last reading to all their results: {result_ms} ms")
        met = report(
            "  Slowest answer", f"{answer_ms} ms", f"{ANSWER_MS} ms", answer_ms <= ANSWER_MS
        )
        return report_heap("  Least free heap", watch) and met

    def register(self):
        (_, short), (presses, long) = (board_heap.finding(self.switch_on, n) for n in (100, 5000))
        found = f"{presses} presses, {long.lowest[0]} bytes free against {short.lowest[0]} with 100"
        # What happens to be alive varies by some hundred bytes.
        met = long.lowest[0] >= max(short.lowest[0] - 1024, LEAST_HEAP_KIB << 10)
        return report("One of 5,000 instruments", found, "no more heap", met)

    def menus(self):
        met = [report_heap(*each) for each in board_heap.in_menus(self.switch_on)]
        return all(met)

    def tls(self, runs=10):
        largest_bytes, synced = board_heap.tls_after_runs(self.switch_on, self._new_host(), runs)
        found = f"largest free piece {largest_bytes} bytes"
        return report(f"TLS after {runs} runs", found, "a sync with no restart", synced)

    def whole_heap(self):
        return self.heap(12, ("0.01", "0.05", "0.1"))

    def growth(self):
        free_bytes = board_heap.growth(self.switch_on, 200)
        first, last = (statistics.median(part) for part in (free_bytes[:21], free_bytes[-21:]))
        found = f"{first} bytes in the first runs, {last} in the last"
        # Less than one 16-byte block in ten runs is the scatter of what happens to be alive.
        return report("Free heap over 200 runs", found, "no growth", first - last < 320)


def main(uf2, *parts):
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(uf2), Path(folder))
        met = [getattr(benchmark, part)() for part in parts or USUAL_PARTS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
