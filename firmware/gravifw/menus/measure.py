"""A run from start to end. The set-up code is unloaded before the run's code is loaded."""

from gravifw import overlays
from gravifw.box import WORKLIST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Coroutine

    from gravifw.box import Box
    from gravifw.run.log import RunLog
    from gravifw.ui.screen import Row

_START, _RESUME = "gravifw.menus.start", "gravifw.menus.resume"


def check(box: "Box") -> "Coroutine[None, None, list[Row] | None]":
    return calibrate(box, True)


async def calibrate(box: "Box", is_check: bool = False) -> "list[Row] | None":
    """Start a run, or resume the one that a restart left open."""
    resumed, before = box.journal.is_open, overlays.loaded()
    log: RunLog | None = await (
        overlays.load(_RESUME).begin(box) if resumed else overlays.load(_START).begin(box, is_check)
    )
    if log is None:
        return None
    overlays.unload((_START, _RESUME, "gravifw.menus.interview"))
    from gravifw.run.view import StepView
    from gravifw.runner import Runner

    await Runner(box, log, StepView(box, log, log.setup)).carry_out(resumed)
    name = log.setup["instrument"]["id"]
    waiting = (line["instrument"]["id"] for line in box.catalogue("instrument", WORKLIST))
    if (
        log.status == "complete"
        and log.setup["method"].get("purpose") != "check"
        and name in waiting
    ):
        box.state["measured"] = name
        box.remember()
    del log, Runner, StepView
    overlays.keep_only(before)
    from gravifw.run.ending import Stored

    return Stored(box, box.journal.last_seq).screen("Saved", "OK home  ↓ more")
