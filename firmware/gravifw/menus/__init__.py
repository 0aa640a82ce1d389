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

_HOME = "gravifw.menus.home"
_FOR_POWER_ON = ("gravifw.boards.pins", "gravicore.balance.families", "gravifw.storage.unpacking")


async def run(box: "Box") -> None:
    """Run the menus for ever. One that returns True has ended a run, whose result is then shown."""
    overlays.unload(_FOR_POWER_ON)
    resident = overlays.loaded()
    await overlays.load(_HOME).report_trouble(box)
    opens_result = False
    while True:
        module, function = ("results", "latest") if opens_result else ("measure", "calibrate")
        if not (opens_result or box.journal.is_open or _owes_records(box)):
            module, function = await overlays.load(_HOME).pick(box)
        box.panel.busy()
        await box.uplink.stop()
        overlays.keep_only(resident)
        has_ended = has_failed = False
        try:
            # A new task starts with an empty stack, and a Pico's holds only 27 calls.
            if not _owes_records(box):
                has_ended = bool(await asyncio.create_task(_menu(module, function)(box)))
                overlays.keep_only(resident)
            if _owes_records(box):
                has_ended = bool(await asyncio.create_task(_menu("resume", "finish_shared")(box)))
                overlays.keep_only(resident)
            if has_ended:
                await asyncio.create_task(_menu("results", "show_saved")(box))
        except Fault as fault:
            box.panel.show(page("Cannot go on", plain(wrap(str(fault)), 6), "OK"))
            has_failed = True
        overlays.keep_only(resident)
        key = None
        if has_ended or has_failed:  # the box syncs while that screen waits
            box.uplink.start()
            while not (key or box.uplink.wants_restart):
                key = await box.panel.key(UNATTENDED_MS)
            box.panel.busy()
        opens_result = key == "down" and not has_failed


def _owes_records(box: "Box") -> bool:
    """Whether a shared run has ended, and its other meters' records are still to be written."""
    return 0 < box.state.get("shared", 0) <= box.journal.last_seq


def _menu(module: str, function: str) -> "Callable[[Box], Coroutine[None, None, bool | None]]":
    return getattr(overlays.load("gravifw.menus." + module), function)
