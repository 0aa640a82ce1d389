"""Deals with a record that a restart left open: seals it, closes it, or resumes it."""

from gravicore import EDITION
from gravicore.decimals import to_scaled
from gravifw import procedures
from gravifw.run.log import RunLog
from gravifw.ui import dialogs
from gravifw.wallclock import utc_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.box import Box
    from gravifw.run.shapes.station import Station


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
    question, goes_on = procedures.load(log.header["procedure"]).after_a_cut(log)
    text = "The run on %s was cut short. %s" % (name, question)
    labels = [goes_on, "No: close it"]
    chosen = await dialogs.choose(box.panel, "Unfinished run", labels, text)
    box.panel.busy()
    if chosen == 1:
        log.close("interrupted", "closed after a restart")
    return log if chosen == 0 else None


def reload(box: "Station", log: RunLog) -> None:
    """Replay the open record into a new log, and restore the run's elapsed time."""
    log.take_up()
    elapsed_ms = to_scaled(log.last_time_s, 3)
    if log.header["clock_trusted"] and box.wallclock.trusted:
        since_s = box.wallclock.utc_s() - utc_seconds(log.header["utc"])
        elapsed_ms = max(elapsed_ms, since_s * 1000)
    log.started_ms = box.clock.now_ms() - elapsed_ms
