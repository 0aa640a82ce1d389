"""The last screen of a run."""

from gravifw.run.results import summary
from gravifw.ui.layout import big, page, plain, spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import GroupParams
    from gravifw.run.log import RunLog
    from gravifw.ui.screen import Row

_VERDICTS = ("fail", "no verdict", "conditional-fail", "conditional-pass", "pass", "no limit")


def saved_screen(log: "RunLog", group: "GroupParams") -> "list[Row]":
    """Show the run's result or, if it has several test points, a count of their verdicts."""
    instrument = log.setup["instrument"]
    # A pipette's verdict holds only for the volumes that were tested.
    alone = "channel" in group and instrument.get("pipette_type") != "fixed"
    if log.groups_done == 1 and log.last_result:
        last_line = "Record %d" % log.seq
        if alone and log.last_result["verdict"]:
            last_line = "This volume only"
        body = summary(log.last_result, group, log.left_out, last_line)
    else:
        found = [verdict for verdict in _VERDICTS if verdict in log.verdicts]
        lines = [spread(verdict, str(log.verdicts[verdict])) for verdict in found[:3]]
        worst = found[0].replace("conditional-", "cond. ")
        if 3 in (log.verdicts.get("over"), log.verdicts.get("under")):
            worst, lines = "fail", ["Errors of one sign,", "all over half limit"]
        elif alone and len(instrument["points_ml"]) < 3:
            lines.insert(0, "Tested volumes only")
        if log.left_out_in_all:
            lines.insert(0, spread("Readings left out", str(log.left_out_in_all)))
        body = big(worst.upper()) + plain(lines, 3) + plain(["Record %d" % log.seq], 1)
    return page(spread(instrument["id"], "Saved"), body, "OK home")
