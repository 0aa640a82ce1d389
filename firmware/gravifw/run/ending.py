"""The last screen of a run."""

from gravicore import plan, whole
from gravicore.fixed import parse
from gravifw.run.results import departing, summary
from gravifw.ui.layout import big, page, plain, spread, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import GroupParams
    from gravifw.run.log import RunLog
    from gravifw.ui.screen import Row


def saved_screen(log: "RunLog", group: "GroupParams") -> "list[Row]":
    """Show the run's result or, if it has several test points, its verdict and their count."""
    instrument, method = log.setup["instrument"], log.setup["method"]
    last_line = ("Check, record %d" if plan.is_check(method) else "Record %d") % log.seq
    if log.groups_done == 1 and log.last_result:
        body = summary(log, log.last_result, group, last_line)
    else:
        verdict, why = whole.verdict(method, log.verdicts, log.codes, log.spanned)
        counted = [each for each in whole.WORST_FIRST if each in log.verdicts]
        lines = wrap(why) if why else [spread(x, str(log.verdicts[x])) for x in counted]
        if log.left_out_in_all:
            lines.insert(0, spread("Readings left out", str(log.left_out_in_all)))
        smallest_ml = min(instrument.get("points_ml", "0"), key=parse)
        if verdict == "pass" and departing(log, smallest_ml, log.codes):
            lines.insert(0, "with departures")
        headline = verdict.replace("conditional-", "cond. ").upper()
        body = big(headline) + plain(lines, 3) + plain([last_line], 1)
    return page(spread(instrument["id"], "Saved"), body, "OK home")
