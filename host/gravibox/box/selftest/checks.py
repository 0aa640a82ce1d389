"""The self-test's checks: what the builder must do, what passes, and where to look on failure."""

import json
import secrets
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Literal

from pydantic import TypeAdapter

from gravibox.box.install.board import Board
from gravibox.box.install.provision import heap_bytes, heap_problem
from gravibox.box.selftest import examples
from gravibox.validation import papers
from gravicore.shapes.box import BoardSettings, Finding, Probe
from gravifw.boards.pins import BOARDS
from gravifw.drivers.panel import KEYS

_I2C = "SDA ({sda}), SCL ({scl}), and its 3V3 and ground"
# For each check, in running order: where to look if it fails.
WHERE_TO_LOOK = {
    "display": _I2C,
    "air": _I2C,
    "pt100": "CS ({cs}), SCK ({sck}), MOSI ({mosi}), MISO ({miso}), the probe's leads, and "
    "reference_ohm and wires in [pt100]",
    "clock": _I2C + ", and its cell; `gravibox install` sets it",
    "flash": "the supply and the USB cable; then flash MicroPython again",
    "core": "the firmware: run `gravibox install`, and send us this report if it fails again",
    "wifi": "ssid, password and country in [wifi]",
    "broker": "host, port, username, password and ca in [broker], and that `gravibox sync` runs",
    "heap": "the board and its MicroPython image: an ESP32 needs PSRAM",
    **{key: f"the switch between {key.upper()} ({{{key}}}) and ground" for key in KEYS},
    "picture": "controller in [display]: many 1.3-inch modules are sh1106",
    "rs232": "the plug on pins 2 and 3, TX ({tx}), RX ({rx}), and the level converter's supply",
    "pulse": "PULSE ({pulse}), the input's supply, and debounce_ms in [pulses]",
    "gate": "GATE ({gate}) and the input's supply",
    "watchdog": "the MicroPython image: flash the stock one",
}
_PROMPTS = {
    **{key: f"Press and release {key.upper()}" for key in KEYS},
    "foot": "Press and release the foot switch",
    "rs232": "Join pins 2 and 3 of the balance's socket",
    "pulse": "Close the pulse input for a moment",
    "gate": "Close the gate input for a moment",
}
_CLOCK_SLIP_S = 300
_PROBE_TO_AIR_K = 10  # a 400-ohm reference resistor set as 430 reads 20 K too high
_FINDING = TypeAdapter(Finding)


@dataclass
class Outcome:
    check: str
    state: Literal["passed", "failed", "skipped"]
    measured: Finding = field(default_factory=dict)
    remark: str = ""


class Checks:
    """Runs the checks on a board. `ask` tells the builder what to do next."""

    def __init__(
        self, board: Board, settings: BoardSettings, wait_s: float, ask: Callable[[str], None]
    ) -> None:
        self._board, self._settings, self._wait_s, self._ask = board, settings, wait_s, ask
        self._board_name = settings.get("board") or "pico_w"
        self._passed: dict[str, Finding] = {}

    def run(self, skip: Collection[str]) -> Iterator[Outcome]:
        """Run every check but the watchdog's, which restarts the board."""
        for name in list(WHERE_TO_LOOK)[:-1]:
            reason = "as asked" if name in skip else self._reason_to_skip(name)
            yield Outcome(name, "skipped", remark=reason) if reason else self._check(name)

    def failed(self, name: str, fault: str, measured: Finding | None = None) -> Outcome:
        prefix = "IO" if self._board_name.startswith("esp") else "GP"
        pins = {signal: f"{prefix}{number}" for signal, number in BOARDS[self._board_name].items()}
        where = WHERE_TO_LOOK[name].format(**pins)
        return Outcome(name, "failed", measured or {}, f"{fault}. Look at {where}.")

    def _reason_to_skip(self, name: str) -> str:
        if name == "gate" and name not in BOARDS[self._board_name]:
            return "this board has no gate input"
        if name in ("wifi", "broker") and not self._settings.get(name):
            return "not in the settings"
        needs = {"picture": ("display", "up", "down"), "broker": ("wifi",)}.get(name, ())
        lacking = [each for each in needs if each not in self._passed]
        return f"it needs {' and '.join(lacking)}" if lacking else ""

    def _check(self, name: str) -> Outcome:
        probe: Probe = {"prompt": _PROMPTS.get(name, ""), "wait_ms": int(1000 * self._wait_s)}
        if name == "picture":
            probe["key"] = secrets.choice(["up", "down"])
            probe["prompt"] = _PROMPTS[probe["key"]]
            self._ask("Do what the display says, if you can read it")
        elif probe["prompt"]:
            probe["key"] = name
            self._ask(probe["prompt"])
        on_host = {"core": self._core, "heap": self._heap}.get(name)
        found = on_host() if on_host else self._prove(name, probe)
        if fault := found.pop("fault", "") or self._fault_seen_by_host(name, probe, found):
            return self.failed(name, str(fault), found)
        found.pop("pressed", "")
        self._passed[name] = found
        return Outcome(name, "passed", found)

    def _prove(self, name: str, probe: Probe) -> Finding:
        # The network checks start the watchdog, so stop it again.
        code = f"print(tester.prove({name!r}, {json.dumps(probe)!r})); stop_watchdog(machine)"
        printed = self._board.run(code, 600 + 3 * self._wait_s)
        return _FINDING.validate_json(printed.strip().splitlines()[-1])

    def _fault_seen_by_host(self, name: str, probe: Probe, found: Finding) -> str:
        """Return a fault that only the host can see, such as a wrong key or time, or ""."""
        if "pressed" in found and found["pressed"] != probe["key"]:
            return f"The box saw {str(found['pressed']).upper()} in place of {probe['key'].upper()}"
        if name == "clock":
            found["ahead_s"] = ahead_s = int(found.pop("utc_s")) - round(time.time())
            return f"It is {ahead_s:+} s from this computer's" * (abs(ahead_s) > _CLOCK_SLIP_S)
        if name == "pt100" and "air" in self._passed:
            water_c, air_c = float(found["water_temp_c"]), float(self._passed["air"]["air_temp_c"])
            if abs(water_c - air_c) > _PROBE_TO_AIR_K:
                return f"It reads {water_c:.1f} °C in a room at {air_c:.1f} °C"
        return ""

    def _heap(self) -> Finding:
        size_bytes = heap_bytes(self._board, self._settings)
        return {"heap_bytes": size_bytes, "fault": heap_problem(size_bytes)}

    def _core(self) -> Finding:
        faults, slowest_ms = [], 0
        for case in papers.cases():
            record = case.record()
            probe: Probe = {"setup": record.setup, "observations": record.groups[0].observations}
            found = self._prove("core", probe)
            if "fault" in found:
                return found
            faults += examples.faults(case, json.loads(str(found["result"])))
            slowest_ms = max(slowest_ms, int(found["result_ms"]))
        faults += ["The HMAC differs from RFC 4231's"] * (found["hmac"] != examples.HMAC)
        return {"slowest_result_ms": slowest_ms, "fault": "; ".join(faults)}
