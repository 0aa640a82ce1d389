"""The application's three tasks: the operator's menus, the sensors and the clock."""

import asyncio

from gravifw import crash, menus
from gravifw.box import Box
from gravifw.storage.journal import Journal
from gravifw.ui import dialogs
from gravifw.ui.layout import page, plain, wrap
from gravifw.uplink import Uplink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable

    from gravifw.clock import Clock
    from gravifw.shapes.ports import Machine, Network

_FOLLOW_CHIP_MS = 60000
_CRASH_SHOWN_MS = 4000


async def run(
    machine: "Machine",
    clock: "Clock",
    root: str,
    network: "Network | None" = None,
    usb: bool = False,
    after_watchdog: bool = False,
) -> None:
    """Run until power-off. A failure is logged and shown, and then the box restarts."""
    box = Box(machine, clock, root)
    box.uplink = Uplink(box, network, usb)
    if after_watchdog:
        crash.write(box, "watchdog", RuntimeError("the box hung, and was restarted"))
    while "key" not in box.settings:
        await dialogs.tell(box.panel, "Not set up", "Connect a computer and run gravibox install.")
    await asyncio.gather(
        _vital(box, "sensors", box.sensors.run()),
        _vital(box, "clock", _follow_clock_chip(box)),
        _vital(box, "operator", _operate(box, root)),
    )


async def _operate(box: Box, root: str) -> None:
    box.journal = Journal(root, box.settings["box"])
    await menus.run(box)


async def _follow_clock_chip(box: Box) -> None:
    while True:
        await box.clock.sleep_ms(_FOLLOW_CHIP_MS)
        box.wallclock.follow_chip()


async def _vital(box: Box, name: str, task: "Awaitable[None]") -> None:
    try:
        await task
    except Exception as error:
        # The other tasks' state may now be inconsistent, so the panel is frozen until the restart.
        reason = crash.write(box, name, error)
        box.panel.show(page("Stopped by a fault", plain(wrap(reason), 6), "Restarting..."))
        box.panel.freeze()
        await box.clock.sleep_ms(_CRASH_SHOWN_MS)
        box.machine.reset()
