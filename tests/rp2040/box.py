"""The installed product on the emulated Pico W, with a simulated bench on its pins."""

import json
import re

from gravibox.records.keys import Keyring
from gravibox.settings import box_path, write_box_template
from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.bench import TICK_MS, Bench
from gravibox.store import Query, open_store
from tests.rp2040.emulator import BoardError, Pico
from tests.rp2040.heap import paint_stack
from tests.rp2040.port import run_on_port
from tests.rp2040.wiring import Wiring

BOX = "bench-1"
_DRAWING_MS = 30  # the operator does not read a screen that is still being drawn


def install(uf2, data_dir):
    """Run `gravibox install` on a new board; return its filesystem."""
    write_box_template(data_dir, BOX)
    pico = Pico(uf2)
    Wiring(pico, Bench(pico.now_ms, scenarios.scenario("contained")).rig)
    status, said = run_on_port(pico, "gravibox", "install", "--data", data_dir, "--port", "PORT")
    assert status == 0 and "Clock: set to UTC" in said, said
    box_path(data_dir, BOX).unlink()  # or sync would replace each scenario's settings with these
    return pico.filesystem()


def brisk(name, **method):
    """A scenario with next to no waiting, since the emulator is ten times slower than a board."""
    built = scenarios.scenario(name)
    built["pace_ms"], built["balance"]["settle_s"] = 40, 0.1
    job = built["jobs"][0]
    job["instrument"].pop("drain_s", None)
    job["method"].update(method)
    job["truth"]["flow_s"] = 2.0
    return built


class EmulatedBox:
    """Switched on, with the scenario's settings and lists, unless the flash is taken `as_is`."""

    def __init__(self, uf2, filesystem, data_dir, scenario, as_is=False, **files):
        key_id, key = Keyring(data_dir).current(BOX)
        identity = {"box": BOX, "key_id": key_id, "key": key.hex()}
        scenario["settings"] = scenario.get("settings", {}) | identity
        self.data_dir = data_dir
        self.pico = pico = Pico(uf2, filesystem)
        self.bench = bench = Bench(pico.now_ms, scenario)
        self.wiring = Wiring(pico, bench.rig)
        if not as_is:
            pico.put("settings.json", json.dumps(bench.settings).encode())
            pico.put("catalogue.jsonl", bench.catalogue)
        for name, text in files.items():
            pico.put(name if "." in name else name + ".py", text.encode())
        bench.attended = False
        pico.every(TICK_MS, self._tick)
        self.switch_on()

    def _tick(self):
        if self.pico.now_ms() - self.wiring.drawn_ms > _DRAWING_MS:
            self.bench.tick()

    def switch_on(self):
        self.bench.rig.display.power_on()
        self.bench.rig.display.writes += 1
        self.pico.power_cycle()
        paint_stack(self.pico)

    def shows(self, text):
        return text in " ".join(self.bench.screen())

    def wait_for(self, text, timeout_s=60):
        self._until(lambda: self.shows(text), timeout_s, repr(text))

    def press(self, *keys):
        """Press each key once the box is ready for it."""
        for key in keys:
            self.pico.run_until(lambda: not self.bench.screen()[7].endswith("..."), 30)
            self.pico.run_for(0.1)
            for move in (self.bench.rig.keys.press, self.bench.rig.keys.release):
                move(key)
                self.pico.run_for(0.15)

    def pick(self, label):
        """Take over from the scripted operator, and choose from a list."""
        self.pico.run_until(lambda: re.search("pick|open", self.bench.screen()[7]), 60)
        for _ in range(30):
            if self.shows(">" + label):
                return self.press("ok")
            self.press("down")
        raise AssertionError(f"no {label!r} in {self.bench.screen()}")

    def enter_pycnometer(self):
        """Key in P4, which is like the scenario's own, from the home screen."""
        for label in ("Calibrate", "Operator 1", "Not on the list"):
            self.pick(label)
        self.press("up", "ok", "down", "up", "down", "ok", "ok", "ok")  # P, 4, and done
        for label in ("pycnometer", "50 mL"):
            self.pick(label)
        for grams in (30, 80):
            self.press("ok", *["up"] * (grams // 10), *["ok"] * 7)
        self.pick("Borosilicate 3.3")
        self.pick("Defaults, pure water")

    def finish(self, timeout_s=180):
        """Let the scripted operator do all the scenario's jobs."""
        if not self.bench.attended:
            self.bench.restart_operator()
        self._until(lambda: self.bench.done, timeout_s, "end of the run")

    def run_again(self):
        self.bench.operator.finished, self.bench.operator.done = 0, False
        self.finish()

    def _until(self, condition, timeout_s, what):
        def over():
            assert not self.shows("Cannot go on"), self.bench.screen()
            return condition() or self.shows("by a fault")

        try:
            self.pico.run_until(over, timeout_s, what)
        except BoardError as error:
            raise BoardError(f"{error}\nand the display: {self.bench.screen()}") from None
        assert condition(), self.pico.run("print(open('crash.json').read())")

    def sync(self):
        """Run `gravibox sync` over USB; return what the store then holds, oldest first."""
        self.pico.run_for(4)  # the link is loaded once the box is at rest
        command = "gravibox", "sync", "--data", self.data_dir, "--port", "PORT"
        status, said = run_on_port(self.pico, *command)
        assert status == 0, said
        return stored_records(self.data_dir)


def stored_records(data_dir):
    with open_store(data_dir) as store:
        ids = sorted(each.id for each in store.search(Query(), limit=None).items)
        return [store.get(each) for each in ids]
