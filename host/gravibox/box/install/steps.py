"""The steps of an install, ordered so that it can be interrupted anywhere and run again.

The box measures only while its bundle is named gravibox.bin. The first step renames it to
gravibox.off and the last renames it back. A file with either name is always complete.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gravibox.box.install import bundle, provision
from gravibox.box.install.board import Board
from gravibox.common.errors import BadInput

_ACTIVE = "gravibox.bin"
_INACTIVE = "gravibox.off"
_LOOSE_MODULES = ("gravicore", "gravifw", "lib/gravicore", "lib/gravifw")
_MARGIN_BYTES = 16384
_MOUNT = f"import main; main.mount({_INACTIVE!r})\n"
_MAKE_ROOM = """
from gravifw.storage.journal import Journal, JournalFull
try: Journal('.', '').make_room({})
except JournalFull: pass
"""
_OPEN_CLOCK = """
import asyncio, json, time
from gravifw import boards, clock, errors
settings = json.loads(read('settings.json'))
rtc = boards.Hardware(machine, clock.Clock(time.ticks_ms, asyncio.sleep_ms), settings).rtc
def set_clock(utc_s):
    try: rtc.set(utc_s)
    except errors.Fault as fault: return str(fault)
    return ''
"""


@dataclass(frozen=True)
class Outcome:
    box: str
    firmware_copied: bool
    settings_sent: bool
    clock_problem: str | None
    heap_problem: str


def install(
    board: Board,
    firmware: bytes,
    data_dir: Path,
    box: str | None = None,
    take_over: bool = False,
    advance: Callable[[int], None] | None = None,
) -> Outcome:
    try:
        provision.check_micropython(board, bundle.mpy_version(firmware))
        plan = provision.plan(board, data_dir, box, take_over)
    except BadInput:
        board.restart()  # nothing has changed, so a box that was measuring goes on
        raise
    board.rename(_ACTIVE, _INACTIVE)
    board.remove(*_LOOSE_MODULES, _INACTIVE + ".new")
    _write_main(board, plan.first_time)
    copy = not board.holds(_INACTIVE, firmware)
    _make_room(board, len(firmware) - board.size(_INACTIVE) + sum(map(len, plan.files.values())))
    if copy:
        board.remove(_INACTIVE)
        board.write(_INACTIVE, firmware, advance)
    board.remove(*plan.remove)
    for name, content in plan.files.items():
        if not board.holds(name, content):
            board.write(name, content)
    # Too small a heap is only a warning, so that a box in service can still be updated.
    heap_bytes = provision.heap_bytes(board, provision.stored_settings(board))
    clock_problem = _set_clock(board)
    board.rename(_INACTIVE, _ACTIVE)
    board.restart()
    return Outcome(
        plan.box, copy, bool(plan.files), clock_problem, provision.heap_problem(heap_bytes)
    )


def _write_main(board: Board, first_time: bool) -> None:
    script = bundle.main_script()
    if not board.holds("main.py", script):
        if first_time and not board.size("main.py.bak"):
            board.rename("main.py", "main.py.bak")  # someone's own program
        board.write("main.py", script)


def _make_room(board: Board, growth_bytes: int) -> None:
    """Erase synced records if space is short. A box keeps them until it needs the room."""

    def fits() -> bool:
        status = board.value("os.statvfs('.')", list[int])
        return status[1] * status[4] >= growth_bytes + _MARGIN_BYTES

    if fits():
        return
    if board.size(_INACTIVE):
        board.run(_MOUNT + _MAKE_ROOM.format(growth_bytes))
        board.take_control()
    if not fits():
        board.rename(_INACTIVE, _ACTIVE)
        board.restart()
        raise BadInput("the board's flash is too full for this firmware; sync the box first")


def _set_clock(board: Board) -> str | None:
    """Set the DS3231 through the new firmware's own driver, which also proves that it loads."""
    board.run(_MOUNT + _OPEN_CLOCK)
    return board.value(f"set_clock({round(time.time())})", str) or None
