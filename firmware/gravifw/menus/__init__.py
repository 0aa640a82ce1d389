"""The menus. Each is loaded when it is chosen, and unloaded afterwards to free the heap."""

import asyncio

from gravifw import overlays
from gravifw.errors import Fault
from gravifw.ui.dialogs import UNATTENDED_MS
from gravifw.ui.layout import page, plain, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine

    from gravifw.box import Box
    from gravifw.ui.screen import Row

_HOME = "gravifw.menus.home"
_FOR_POWER_ON = ("gravifw.boards.pins", "gravicore.balance.families", "gravifw.storage.unpacking")


async def run(box: "Box") -> None:
    """Run the menus for ever. A menu may return a last screen, which is shown during sync."""
    overlays.unload(_FOR_POWER_ON)
    resident = overlays.loaded()
    await overlays.load(_HOME).report_trouble(box)
    opens_result = False
    while True:
        module, function = ("results", "latest") if opens_result else ("measure", "calibrate")
        if not (opens_result or box.journal.is_open):
            module, function = await overlays.load(_HOME).pick(box)
        box.panel.busy()
        await box.uplink.stop()
        overlays.keep_only(resident)
        try:
            # A new task starts with an empty stack, and a Pico's holds only 27 calls.
            last_screen = await asyncio.create_task(_menu(module, function)(box))
            is_result = True
        except Fault as fault:
            is_result = False
            last_screen = page("Cannot go on", plain(wrap(str(fault)), 6), "OK")
        if last_screen:
            box.panel.show(last_screen)
        overlays.keep_only(resident)
        key = None
        if last_screen:
            box.uplink.start()
            while not (key or box.uplink.wants_restart):
                key = await box.panel.key(UNATTENDED_MS)
            box.panel.busy()
        opens_result = key == "down" and is_result


def _menu(module: str, function: str) -> "Callable[[Box], Coroutine[None, None, list[Row] | None]]":
    return getattr(overlays.load("gravifw.menus." + module), function)
