"""Entering digits and letters with four keys. BACK at the first character returns None."""

from gravifw.ui.layout import page, plain, trimmed, wrap
from gravifw.ui.screen import COLUMNS, PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.ui.panel import Panel

_DIGITS = "0123456789"
_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
_TEXT_CHARS = 12
_KEYS = ("up", "ok", "down")


async def enter_digits(
    panel: "Panel", title: str, prompt: str, text: str, cursor: int = 0
) -> "str | None":
    """Edit the digits of `text`, keeping its punctuation."""
    cells = [i for i, character in enumerate(text[:COLUMNS]) if character in _DIGITS]
    at = sum(i < cursor for i in cells)
    while 0 <= at < len(cells):
        i = cells[at]
        body = plain(wrap(prompt), 3) + [(PLAIN, text), (PLAIN, " " * i + "^")]
        panel.show(page(title, body, "↑↓ set  OK next  BACK"))
        key = await panel.key()
        if key in ("ok", "back"):
            at += 1 if key == "ok" else -1
        else:
            digit = (int(text[i]) + (1 if key == "up" else -1)) % 10
            text = text[:i] + _DIGITS[digit] + text[i + 1 :]
    return text if at > 0 else None


async def enter_number(panel: "Panel", title: str, prompt: str, template: str) -> "str | None":
    text = await enter_digits(panel, title, prompt, template)
    return None if text is None else trimmed(text)


async def enter_text(
    panel: "Panel", title: str, prompt: str, text: str = "", is_number: bool = False
) -> "str | None":
    """Spell a name. Each key keeps a third of the characters, so none takes over four presses.

    With `is_number`, only digits are offered, at three presses or fewer, until letters are chosen.
    """
    narrowed: list[str] = []
    while True:
        if narrowed:
            left = narrowed[-1]
            thirds = [left[len(left) * n // 3 : len(left) * (n + 1) // 3] for n in range(3)]
            shown = thirds
        else:
            thirds, shown = [_LETTERS, "", _DIGITS], ["A to Z and -", text and "Done", "0 to 9"]
            if is_number:
                thirds = [_DIGITS[:5], "", _DIGITS[5:]]
                shown = ["0 to 4", shown[1] or "It has letters", "5 to 9"]
            if len(text) >= _TEXT_CHARS:
                thirds, shown = [""] * 3, ["", shown[1], ""]
        offers = [each and key + each for key, each in zip((" ↑  ", " OK ", " ↓  "), shown)]
        hint = "BACK undo" if narrowed or text else "BACK"
        panel.show(page(title, plain([prompt, text + "_", ""] + offers, 6), hint))
        key = await panel.key()
        if key == "ok" and not narrowed:
            if text:
                return text
            is_number = False
        elif key in _KEYS:
            kept = thirds[_KEYS.index(key)]
            if len(kept) == 1:
                text, narrowed = text + kept, []
            elif kept:
                narrowed.append(kept)
        elif narrowed:
            narrowed.pop()
        elif text:
            text = text[:-1]
        else:
            return None
