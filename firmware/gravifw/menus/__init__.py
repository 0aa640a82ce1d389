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
    while True:
        module, function = "measure", "calibrate"
        if not box.journal.is_open:
            module, function = await overlays.load(_HOME).pick(box)
        box.panel.busy()
        await box.uplink.stop()
        overlays.keep_only(resident)
        try:
            # A new task starts with an empty stack, and a Pico's holds only 27 calls.
            last_screen = await asyncio.create_task(_menu(module, function)(box))
        except Fault as fault:
            last_screen = page("Cannot go on", plain(wrap(str(fault)), 6), "OK")
        if last_screen:
            box.panel.show(last_screen)
        overlays.keep_only(resident)
        if last_screen:
            box.uplink.start()
            while not (await box.panel.key(UNATTENDED_MS) or box.uplink.wants_restart):
                pass
            box.panel.busy()


def _menu(module: str, function: str) -> "Callable[[Box], Coroutine[None, None, list[Row] | None]]":
    return getattr(overlays.load("gravifw.menus." + module), function)
