"""Rows of text on the display. Only rows that changed are drawn and sent."""

from gravifw.errors import Fault
from gravifw.ui.font import FIRST_CODE, GLYPHS, WIDTH_PX, glyph_codes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.clock import Clock
    from gravifw.drivers.panel import Display

    Row = tuple[int, str | bytes]  # a style and its text, or else 128 columns of pixels

COLUMNS = 21
BIG_COLUMNS = 14
PLAIN, INVERSE, BIG_TOP, BIG_BOTTOM = 0, 1, 2, 3
BLANK: "Row" = (PLAIN, "")

_RETRY_MS = 2000
_DARK = bytes(128)
# Each bit of a nibble, twice: a big glyph is two pages high.
_DOUBLED = b"\x00\x03\x0c\x0f\x30\x33\x3c\x3f\xc0\xc3\xcc\xcf\xf0\xf3\xfc\xff"


def draw(page: bytearray, style: int, text: "str | bytes") -> None:
    """Fill one 128-byte page of the display."""
    if isinstance(text, bytes):
        page[:] = text
        return
    page[:] = _DARK
    x = 1
    if style <= INVERSE:
        for code in glyph_codes(text)[:COLUMNS]:
            start = (code - FIRST_CODE) * WIDTH_PX
            if start:
                page[x : x + WIDTH_PX] = GLYPHS[start : start + WIDTH_PX]
            x += 6
        if style == INVERSE:
            page[:] = ((1 << 1024) - 1 - int.from_bytes(page, "little")).to_bytes(128, "little")
        return
    shift = 4 if style == BIG_BOTTOM else 0
    for code in glyph_codes(text)[:BIG_COLUMNS]:
        at = (code - FIRST_CODE) * WIDTH_PX
        if at:
            page[x] = page[x + 1] = _DOUBLED[GLYPHS[at] >> shift & 15]
            page[x + 2] = _DOUBLED[GLYPHS[at + 1] >> shift & 15]
            page[x + 3] = page[x + 4] = _DOUBLED[GLYPHS[at + 2] >> shift & 15]
            page[x + 5] = _DOUBLED[GLYPHS[at + 3] >> shift & 15]
            page[x + 6] = page[x + 7] = _DOUBLED[GLYPHS[at + 4] >> shift & 15]
        x += 9


class Screen:
    def __init__(self, display: "Display", clock: "Clock") -> None:
        self.fault: str | None = None
        self._display = display
        self._clock = clock
        self._page = bytearray(128)
        self._wanted: list[Row] = [BLANK] * 8
        self._shown: list[Row | None] = []  # empty until the display has been started
        self._retry_at_ms = 0

    def show(self, rows: "list[Row]") -> None:
        self._wanted = rows
        self.refresh()

    def show_hint(self, hint: str) -> None:
        self.show(self._wanted[:7] + [(INVERSE, hint)])

    def refresh(self) -> None:
        """Send the rows that changed. A faulty display is retried later, and never stops a run."""
        if self.fault and self._clock.now_ms() < self._retry_at_ms:
            return
        try:
            if not self._shown:
                self._display.start()
                self._shown = [None] * 8
            for number, row in enumerate(self._wanted):
                if row != self._shown[number]:
                    draw(self._page, row[0], row[1])
                    self._display.write_page(number, self._page)
                    self._shown[number] = row
            self.fault = None
        except Fault as fault:
            self.fault = str(fault)
            self._shown = []
            self._retry_at_ms = self._clock.now_ms() + _RETRY_MS
