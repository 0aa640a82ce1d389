"""A pycnometer's fillings one by one: their warnings and their regressions."""

from gravicore.evaluation import Evaluation
from gravicore.methods.pycnometer import Series, split_series
from gravifw.run import plot
from gravifw.ui import dialogs
from gravifw.ui.layout import page, spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Observation
    from gravicore.shapes.setup import Setup
    from gravifw.run.log import RunLog
    from gravifw.ui.panel import Panel


def _examined(setup: "Setup", part: "list[Observation]") -> "tuple[Series, Evaluation]":
    run = Evaluation(setup, part)
    return Series(run, part), run


def named(log: "RunLog", codes: "list[str]") -> "list[str]":
    """Put the fillings that a warning is about before its code."""
    found = [_examined(log.setup, part)[1].warnings for part in split_series(log.accepted)[1:]]
    texts = []
    for code in codes:
        numbers = [str(number) for number, own in enumerate(found, 1) if code in own]
        about = "Fillings %s: " if numbers[1:] else "Filling %s: "
        texts.append(about % ", ".join(numbers) + code if numbers else code)
    return texts


async def review(
    panel: "Panel", setup: "Setup", part: "list[Observation]", number: int, volume: str
) -> "bool | str":
    """Show a filling that has just been weighed. Return False for BACK, or a reason to redo it."""
    series, evaluation = _examined(setup, part)
    if series.fit:
        body = plot.rows_of(setup, part, series.fit[1])
        panel.show(page(spread("Fill %d" % number, volume), body, "OK go on    BACK menu"))
        key: str | None = "up"
        while key in ("up", "down"):
            key = await panel.key(dialogs.UNATTENDED_MS)
        if key == "back":
            return False
    for code in sorted(evaluation.warnings)[:1]:
        reason = dialogs.warning_lines([code])[0][2:]
        text = "Filling %d: %s" % (number, reason)
        if await dialogs.choose(panel, "Warning", ["Keep it", "Fill again"], text) == 1:
            return reason
    return True
