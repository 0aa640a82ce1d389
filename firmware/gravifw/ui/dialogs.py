"""Lists and messages for the operator. BACK answers None."""

from gravifw import overlays
from gravifw.ui.layout import page, plain, wrap
from gravifw.ui.screen import PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.ui.panel import Panel
    from gravifw.ui.screen import Row

# A result that nobody answers is saved after this long, so that it cannot wait unsent.
UNATTENDED_MS = 120000

_STEPS = {"up": -1, "down": 1}


def menu_rows(labels: "list[str]", chosen: int, count: int) -> "list[Row]":
    first = max(chosen, 0) // count * count
    shown = enumerate(labels[first : first + count])
    return plain([(">" if first + i == chosen else " ") + label for i, label in shown], count)


def moved(chosen: int, key: "str | None", count: int) -> int:
    return (chosen + _STEPS.get(key or "", 0)) % count


async def choose(
    panel: "Panel",
    title: str,
    labels: "list[str]",
    text: str = "",
    chosen: int = 0,
    timeout_ms: int = 0,
) -> "int | None":
    """Let the operator pick from a list, under optional text. Return the index, or None.

    `chosen` is marked at first. With -1 nothing is, so a tap on the foot switch cannot choose.
    """
    head = [(PLAIN, line) for line in wrap(text)[:4]] if text else []
    while True:
        hint = "↓ to pick  BACK" if chosen < 0 else "↑↓ OK pick  BACK"
        panel.show(page(title, head + menu_rows(labels, chosen, 6 - len(head)), hint))
        key = await panel.key(timeout_ms)
        if key in (None, "back"):
            return None
        if key != "ok":
            chosen = 0 if chosen < 0 else moved(chosen, key, len(labels))
        elif chosen >= 0:
            return chosen


async def tell(panel: "Panel", title: str, *paragraphs: str, timeout_ms: int = 0) -> bool:
    """Show text a page at a time. True once OK has passed the last page."""
    lines = [line for paragraph in paragraphs for line in wrap(paragraph)]
    first = 0
    while True:
        more = first + 6 < len(lines)
        panel.show(page(title, plain(lines[first:], 6), "OK more  BACK" if more else "OK  BACK"))
        key = await panel.key(timeout_ms)
        if key in (None, "back") or (key == "ok" and not more):
            return key == "ok"
        if key == "up":
            first = max(0, first - 6)
        elif more:
            first += 6


def warning_lines(codes: "list[str]") -> "list[str]":
    """Put warning codes into words. A prefix is kept, as in "Filling 2: loss-not-linear"."""
    from gravicore.warnings import describe

    parts = [code.rpartition(" ") for code in codes]
    lines = ["! " + about + gap + describe(code) for about, gap, code in parts]
    overlays.unload(("gravicore.warning_texts",))
    return lines


async def warn(panel: "Panel", codes: "list[str]", timeout_ms: int = 0) -> bool:
    lines = warning_lines(codes)
    return not lines or await tell(panel, "Warning", *lines, timeout_ms=timeout_ms)
