"""The pages behind a result. Loaded only on request, to save heap."""

from gravifw import overlays
from gravifw.run.results import summary
from gravifw.ui import dialogs
from gravifw.ui.layout import page, plain, spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import GroupParams, Result
    from gravifw.run.log import RunLog
    from gravifw.ui.panel import Panel
    from gravifw.ui.screen import Row

_ROWS = 6


async def show(
    panel: "Panel", log: "RunLog", group: "GroupParams", result: "Result", with_result: bool = False
) -> None:
    """Page through a result: its own screen if wanted, any regressions, and its figures."""
    lines, title = _worksheet(log, group, result), log.setup["instrument"]["id"]
    first_text = with_result + len(result["values"].get("test_slopes_g_s", ()))
    at, count = 0, first_text + (len(lines) + _ROWS - 1) // _ROWS
    while 0 <= at < count:
        heading = title
        if at >= first_text:
            if not lines:
                body: list[Row] = []  # to free the regression's pixels
                panel.show(page(title, body, "One moment..."))
                lines = _worksheet(log, group, result)
            body = plain(lines[(at - first_text) * _ROWS :], _ROWS)
        elif at < with_result:
            body = summary(log, result, group, group["label"])
        else:
            panel.busy()
            lines = []  # a regression needs their room
            number = at - with_result + 1
            heading, body = "Filling %d" % number, _regression(log, result, number)
        panel.show(page(spread(heading, "p.%d/%d" % (at + 1, count)), body, "↑↓ page  BACK"))
        key = await panel.key(dialogs.UNATTENDED_MS)
        if key in (None, "back"):
            return
        at += -1 if key == "up" else 1


def _regression(log: "RunLog", result: "Result", number: int) -> "list[Row]":
    from gravicore.methods.pycnometer import split_series
    from gravifw.run import plot

    part, fitted = split_series(log.accepted)[number], result["values"].get("fitted_readings")
    return plot.rows_of(log.setup, part, int(fitted[number - 1]) if fitted else len(part))


def _worksheet(log: "RunLog", group: "GroupParams", result: "Result") -> "list[str]":
    overlays.discard(("gravifw.run.plot",))
    from gravifw.run import worksheet

    text = worksheet.Worksheet(log, group, result).text()
    overlays.discard((worksheet.__name__, "gravifw.run.fillings", "gravifw.run.plot"))
    lines: list[str] = []
    for row in text.split("\n"):
        if row[:1] == " " and not len(lines) % _ROWS:
            lines.insert(-1, "")  # a page never begins with a figure that has no name
        lines.append(row)
    return lines
