"""Starts the application on a real board, and stops it on Ctrl-C for maintenance."""

import asyncio
import os
import sys
import time

from gravifw.clock import Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Coroutine

    from gravifw.shapes.ports import Machine

WATCHDOG_TEST = "/selftest.wdt"  # marks a watchdog reset by `gravibox selftest` as intended


def start() -> None:
    """Run until the application asks for a restart, or Ctrl-C arrives on the console."""
    import machine

    try:
        asyncio.run(_application(machine))
    except KeyboardInterrupt:
        stop_watchdog(machine)
        print("Gravibox is in maintenance mode: reset the board to measure again.")
        return
    machine.reset()


def _application(machine: "Machine") -> "Coroutine[None, None, None]":
    from gravifw import app, overlays

    overlays.load("gravifw.names")  # made by the installer: see gravibox/box/install/bundle.py
    overlays.unload(("gravifw.names",))
    overlays.collect_early(True)

    try:
        import network
    except ImportError:
        network = None
    clock = Clock(time.ticks_ms, asyncio.sleep_ms)  # type: ignore[attr-defined]
    return app.run(machine, clock, "/", network, True, _watchdog_fired(machine))


def _watchdog_fired(machine: "Machine") -> bool:
    if machine.reset_cause() != machine.WDT_RESET:
        return False
    try:
        os.remove(WATCHDOG_TEST)
        return False
    except OSError:
        pass
    if sys.platform != "rp2":
        return True
    # On rp2, machine.reset() uses the watchdog too, but clears the Pico SDK's marker in SCRATCH4.
    base = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
    return machine.mem32[base + 0x1C] == 0x6AB73121


def stop_watchdog(machine: "Machine") -> None:
    """Stop the watchdog, which outlives the program and would reset the board during a copy.

    The installer sends this function's source to the board, so it may use no global but `sys`.
    """
    if sys.platform == "rp2":
        control_register = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
        machine.mem32[control_register] = 0
    elif sys.platform == "esp32":
        machine.WDT(timeout=3_600_000)  # it cannot be stopped, only postponed
