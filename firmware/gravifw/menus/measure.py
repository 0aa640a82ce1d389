"""A run from start to end. The set-up code is unloaded before the run's code is loaded."""

from gravifw import overlays
from gravifw.box import WORKLIST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Coroutine

    from gravifw.box import Box
    from gravifw.run.log import RunLog

_START, _RESUME = "gravifw.menus.start", "gravifw.menus.resume"


def check(box: "Box") -> "Coroutine[None, None, bool]":
    return calibrate(box, True)


async def calibrate(box: "Box", is_check: bool = False) -> bool:
    """Start a run, or resume the one that a restart left open. Return False if none was made."""
    resumed = box.journal.is_open
    log: RunLog | None = await (
        overlays.load(_RESUME).begin(box) if resumed else overlays.load(_START).begin(box, is_check)
    )
    if log is None:
        return False
    overlays.discard((_START, _RESUME, "gravifw.ui.interview"))
    # A meter's steps were loaded to count them, and do not fit beside its plan's tables.
    overlays.discard(("gravifw.run.flow", "gravifw.run.registers", "gravifw.run.tank"))
    from gravifw.run.view import StepView
    from gravifw.runner import Runner

    balance = box.hardware.balance
    if "readings" in log.header:
        box.hardware.balance = overlays.load("gravifw.run.typed").Typist()
    try:
        runner = Runner(box, log, StepView(box, log, log.setup))
        await runner.carry_out(resumed)
    finally:
        box.hardware.balance = balance
    waiting = (line["instrument"]["id"] for line in box.catalogue("instrument", WORKLIST))
    measured = [name for name in waiting if name in runner.names]
    if measured and log.status == "complete" and log.setup["method"].get("purpose") != "check":
        box.state["measured"] = measured[-1]
        box.remember()
    return True
