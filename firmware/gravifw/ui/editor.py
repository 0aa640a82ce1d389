"""Entering digits and letters with four keys. BACK at the first character returns None."""

from gravifw.ui.layout import page, plain, trimmed, wrap
from gravifw.ui.screen import BLANK, COLUMNS, PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.ui.panel import Panel

_DIGITS = "0123456789"
_LETTERS = "_ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-"  # "_" ends the text
_TEXT_CHARS = 12


async def enter_digits(panel: "Panel", title: str, prompt: str, template: str) -> "str | None":
    """Edit the digits of `template`, keeping its punctuation."""
    return await _edit(panel, title, prompt, template, _DIGITS)


async def enter_number(panel: "Panel", title: str, prompt: str, template: str) -> "str | None":
    text = await enter_digits(panel, title, prompt, template)
    return None if text is None else trimmed(text)


async def enter_text(panel: "Panel", title: str, prompt: str) -> "str | None":
    text = await _edit(panel, title, prompt, "_" * _TEXT_CHARS, _LETTERS)
    return text or None


async def _edit(panel: "Panel", title: str, prompt: str, text: str, alphabet: str) -> "str | None":
    cells = [i for i, character in enumerate(text[:COLUMNS]) if character in alphabet]
    at = 0
    while 0 <= at < len(cells):
        i = cells[at]
        body = plain(wrap(prompt), 2) + [BLANK, (PLAIN, text), (PLAIN, " " * i + "^")]
        panel.show(page(title, body, "↑↓ set  OK next  BACK"))
        key = await panel.key()
        if key == "ok" and text[i] == "_":
            return text[:i]
        if key in ("ok", "back"):
            at += 1 if key == "ok" else -1
        else:
            letter = (alphabet.find(text[i]) + (1 if key == "up" else -1)) % len(alphabet)
            text = text[:i] + alphabet[letter] + text[i + 1 :]
    return text if at > 0 else None
