"""The front panel: a 128 x 64 OLED, four keys and a foot switch."""

from gravifw.drivers import I2CPart
from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Final

    from gravicore.shapes.box import DisplaySettings
    from gravifw.clock import Clock
    from gravifw.shapes.ports import I2C, Bytes, Pin

KEYS: "Final" = ("up", "down", "ok", "back", "foot")
_REPEAT_AFTER_MS, _REPEAT_EVERY_MS = 500, 120

# Clock, 64 rows, no offset, first line, mirrored columns and rows, row wiring, contrast,
# precharge, deselect level, show the RAM, not inverted.
_SETUP = b"\xd5\x80\xa8\x3f\xd3\x00\x40\xa1\xc8\xda\x12\x81\xcf\xd9\xf1\xdb\x30\xa4\xa6"


class Display(I2CPart):
    """An SSD1306 or SH1106, written a page at a time, a mode that both support."""

    missing = "Display not found"
    address = 0x3C

    def __init__(self, i2c: "I2C", settings: "DisplaySettings") -> None:
        super().__init__(i2c)
        self._sh1106 = settings.get("controller") == "sh1106"

    def start(self) -> None:
        """Set up and switch on. The picture is kept, so this may be repeated at any time."""
        # The charge pump; the SSD1306 must also be told to address by pages.
        own = b"\xad\x8b" if self._sh1106 else b"\x8d\x14\x20\x02"
        commands = _SETUP + own + b"\xaf"
        try:
            self._write(0x00, commands)
        except Fault:
            self.address ^= 1  # 0x3C or 0x3D, by the module's jumper
            self._write(0x00, commands)

    def write_page(self, page: int, data: "Bytes") -> None:
        """Write 128 columns of eight rows, the top row in bit 0. Takes 3 ms on the bus."""
        # The SH1106's glass is centred on 132 columns.
        self._write(0x00, bytes((0xB0 | page, 2 * self._sh1106, 0x10)))
        self._write(0x40, data)


class Keys:
    """Switches to ground, debounced: a change counts once two polls in a row have seen it."""

    def __init__(self, pins: "list[Pin]", clock: "Clock") -> None:
        self._levels = [pin.value for pin in pins]
        self._clock = clock
        # A key that is down at power-on (stuck, or a normally closed pedal) is not a press.
        self._down = self._seen = self._scan()
        self._pending = 0
        self._repeat_ms: int | None = None

    def _scan(self) -> int:
        up, down, ok, back, foot = self._levels
        return 31 ^ (up() | down() << 1 | ok() << 2 | back() << 3 | foot() << 4)

    @property
    def press_pending(self) -> bool:
        """Whether a key has been seen down once, so that the next poll may confirm a press."""
        return bool(self._seen & ~self._down)

    def glance(self) -> None:
        """Note released keys before a wait, so that the next poll can confirm the release."""
        if self._down:
            self._seen &= self._scan()

    def held(self) -> "list[str]":
        return [name for bit, name in enumerate(KEYS) if self._down >> bit & 1]

    def poll(self) -> "str | None":
        """Return the next key pressed, if any. Call it every 20 ms. Up and down auto-repeat."""
        seen, before = self._scan(), self._seen
        if not (seen or before or self._down or self._pending):
            return None
        down = seen & before | self._down & (seen | before)
        now_ms = self._clock.now_ms()
        if down != self._down:
            self._pending |= down & ~self._down
            self._repeat_ms = now_ms + _REPEAT_AFTER_MS if down in (1, 2) else None
        elif self._repeat_ms is not None and now_ms >= self._repeat_ms:
            self._pending |= down & seen
            self._repeat_ms = now_ms + _REPEAT_EVERY_MS
        self._down, self._seen = down, seen
        for bit, name in enumerate(KEYS):
            if self._pending >> bit & 1:
                self._pending ^= 1 << bit
                return name
        return None
