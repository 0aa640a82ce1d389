"""A whole self-test: stop the box, run the checks, start it again, and say what was found."""

import json
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from mpremote.transport import TransportError

from gravibox.box.install.board import Board, connect
from gravibox.box.install.provision import check_board, stored_settings
from gravibox.box.selftest.checks import Checks, Outcome
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, CheckFailed
from gravicore import VERSION
from gravicore.shapes.box import BoardSettings, Finding
from gravifw.boot import WATCHDOG_TEST

_START = """
import asyncio, gc, main, time
main.mount()
from gravicore import VERSION
from gravifw.clock import Clock
from gravifw.selftest import Tester
try: import network
except ImportError: network = None
tester = Tester(machine, Clock(time.ticks_ms, asyncio.sleep_ms), network)
gc.collect()
"""
_FACTS = """dict(board=sys.implementation._machine, micropython=sys.version, firmware=VERSION,
cpu_hz=machine.freq(), heap_bytes=gc.mem_free() + gc.mem_alloc(), heap_free_bytes=gc.mem_free())"""
_STARVE = f"open({WATCHDOG_TEST!r}, 'w').close(); machine.WDT(timeout=500); time.sleep(3)"
# Only these settings go into a report. The others hold the key, passwords and network names.
_HARMLESS = ("board", "balance", "pt100", "display", "pulses")
_RECONNECT_S = 30


@dataclass
class Report:
    settings: BoardSettings
    facts: Finding
    outcomes: list[Outcome] = field(default_factory=list)

    def as_json(self) -> str:
        document = {
            "format": 1,
            "utc": utc_now(),
            "host": VERSION,
            **self.facts,
            "settings": {key: value for key, value in self.settings.items() if key in _HARMLESS},
            "checks": [asdict(each) for each in self.outcomes],
        }
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def prove(
    port: str,
    skip: Collection[str],
    wait_s: float,
    ask: Callable[[str], None],
    tell: Callable[[Outcome], None],
) -> Report:
    def note(outcome: Outcome) -> None:
        report.outcomes.append(outcome)
        tell(outcome)

    with connect(port) as board:
        try:
            report = _begin(board)
            checks = Checks(board, report.settings, wait_s, ask)
            for outcome in checks.run(skip):
                note(outcome)
        except (BadInput, KeyboardInterrupt):
            board.take_control()
            board.restart()
            raise
        if "watchdog" in skip:
            note(Outcome("watchdog", "skipped", remark="as asked"))
            board.restart()
            return report
        survived = False
        with suppress(OSError, TransportError):  # the port goes when the board restarts
            board.run(_STARVE, 10)
            survived = True
    fired = _after_watchdog(port) and not survived
    note(Outcome("watchdog", "passed") if fired else checks.failed("watchdog", "It did not fire"))
    return report


def _begin(board: Board) -> Report:
    settings = stored_settings(board)
    if not settings:
        raise BadInput("this board is not set up; run gravibox install first")
    check_board(board, settings.get("board") or "pico_w")
    try:
        board.run(_START)
    except CheckFailed as error:
        raise BadInput(f"this box's firmware cannot start the self-test: {error}") from None
    return Report(settings, board.value(_FACTS, Finding))


def _after_watchdog(port: str) -> bool:
    give_up_s = time.monotonic() + _RECONNECT_S
    while True:
        try:
            with connect(port) as board:
                # The firmware removes this file only after a watchdog reset.
                asked = f"not kind({WATCHDOG_TEST!r}) or machine.reset_cause() == machine.WDT_RESET"
                fired = board.value(asked, bool)
                board.remove(WATCHDOG_TEST)
                board.restart()
                return fired
        except BadInput:
            if time.monotonic() > give_up_s:
                raise
            time.sleep(1)
