"""Deals with a record that a restart left open: seals it, closes it, or resumes it."""

from gravicore import EDITION, methods
from gravicore.decimals import to_scaled
from gravifw import procedures
from gravifw.run.log import RunLog
from gravifw.run.positions import Positions
from gravifw.storage.journal import CorruptRecord
from gravifw.ui import dialogs
from gravifw.wallclock import utc_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.box import Box
    from gravifw.run.shapes.station import Station

_TITLE = "Unfinished run"


async def begin(box: "Box") -> "RunLog | None":
    log = RunLog(box)
    reload(box, log)
    if log.status:
        box.seal()
        return None
    name = log.setup["instrument"]["id"][:12]
    if log.setup.get("edition") != EDITION:  # one record cannot follow two sets of rules
        log.close("interrupted", "the methods changed with the firmware")
        text = "The run on %s was begun by other firmware. Its readings are kept." % name
        await dialogs.tell(box.panel, "Run closed", text)
        return None
    question, goes_on = _offer(log)
    text, warning = "The run on %s was cut short. %s" % (name, question), "It will have no verdict."
    while True:
        chosen = await dialogs.choose(box.panel, _TITLE, [goes_on, "No: close it"], text)
        if chosen != 1 or await dialogs.choose(box.panel, _TITLE, ["Go back", "Close it"], warning):
            break
    box.panel.busy()
    if chosen == 1:
        log.close("interrupted", "closed after a restart")
    return log if chosen == 0 else None


async def finish_shared(box: "Box") -> bool:
    """Write the records of a shared run's other meters."""
    methods.load("meter")  # by itself, since nested imports fill the board's stack
    from gravifw.run.sharing import write_others

    lost = None
    try:
        write_others(box, box.state["shared"])
    except CorruptRecord as error:
        lost = error
    del box.state["shared"]
    box.remember()
    if lost:
        raise lost
    return True


def _offer(log: RunLog) -> "tuple[str, str]":
    """Return what to ask about the run, and the answer that goes on with it."""
    name, step, count = log.header["procedure"], None, 0
    for group in methods.load(name).groups(log.setup):
        if count == log.groups_done:
            positions = Positions(log, lambda: procedures.load(name).plan(log.setup, group))  # noqa: B023
            step = positions.step(positions.next())
        count += 1
    if step is None and log.groups_done + 1 >= count:
        return "It has all its readings.", "Show its result"
    # A timed series is a comparison that starts again, so the balance's zero does not matter.
    if step and step.about.startswith("Filling"):
        return "Only %s is lost. Go on?" % step.about[:-2].lower(), "Fill again"
    if step and step.timed:
        return "Its timed series is lost. Go on?", "Start it again"
    if step and step.kind.startswith("start_"):
        return "Its readings are kept. Go on?", "Yes: resume it"
    return "Is the balance's zero unchanged?", "Yes: resume it"


def reload(box: "Station", log: RunLog) -> None:
    """Replay the open record into a new log, and restore the run's elapsed time."""
    log.take_up()
    elapsed_ms = to_scaled(log.last_time_s, 3)
    if log.header["clock_trusted"] and box.wallclock.trusted:
        since_s = box.wallclock.utc_s() - utc_seconds(log.header["utc"])
        elapsed_ms = max(elapsed_ms, since_s * 1000)
    log.started_ms = box.clock.now_ms() - elapsed_ms
