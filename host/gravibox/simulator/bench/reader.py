"""Reads the text off the display's pixels, as an operator does."""

from gravifw.ui.font import EXTRAS
from gravifw.ui.screen import BIG_BOTTOM, BIG_COLUMNS, BIG_TOP, COLUMNS, PLAIN, draw


def _shapes(*styles: int) -> "dict[bytes, str]":
    shapes, page = {}, bytearray(128)
    for character in [chr(code) for code in range(32, 127)] + EXTRAS.split():
        shape = b""
        for style in styles:
            draw(page, style, character)
            shape += bytes(page[1 : 7 if style == PLAIN else 10])
        shapes[shape] = character
    return shapes


_SMALL = _shapes(PLAIN)
_BIG = _shapes(BIG_TOP, BIG_BOTTOM)


def read_rows(frame: bytes) -> "list[str]":
    """Eight rows; big text stands in the upper of its two, and a picture's rows are empty."""
    rows: list[str] = []
    while len(rows) < 8:
        at = 128 * len(rows)
        page = bytes(frame[at : at + 128])
        if page[0]:
            page = bytes(byte ^ 0xFF for byte in page)
        small = [_SMALL.get(page[x : x + 6], "") for x in range(1, 6 * COLUMNS, 6)]
        if "" not in small:
            rows.append("".join(small).rstrip())
            continue
        below = bytes(frame[at + 128 : at + 256])
        cells = [page[x : x + 9] + below[x : x + 9] for x in range(1, 9 * BIG_COLUMNS, 9)]
        big = [_BIG.get(cell, "") for cell in cells]
        rows += [""] if "" in big else ["".join(big).strip(), ""]
    return rows[:8]
