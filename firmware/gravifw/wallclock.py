"""UTC from the DS3231, interpolated between its readings by the tick clock."""

from gravicore import utc
from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.clock import Clock
    from gravifw.drivers.ds3231 import RealTimeClock

_EARLIEST_S = 1735689600  # 2025-01-01: anything before it is a clock that was never set
_SLIP_S = 5


class WallClock:
    """Never uses the port's own time, whose epoch is 1970 on rp2 and 2000 on the ESP32."""

    def __init__(self, rtc: "RealTimeClock", clock: "Clock") -> None:
        self._rtc = rtc
        self._clock = clock
        chip_s = self._read()
        self.trusted = chip_s is not None
        self._anchor(chip_s or 0)

    def utc_s(self) -> int:
        return self._anchor_s + (self._clock.now_ms() - self._anchor_ms) // 1000

    def text(self) -> str:
        return utc.to_text(self.utc_s())

    def set(self, utc_s: int) -> None:
        self._anchor(utc_s)
        self.trusted = True
        try:
            self._rtc.set(utc_s)
        except Fault:
            pass  # without the chip, the time is kept until power-off

    def follow_chip(self) -> None:
        """Correct the time from the chip, about once a minute. A large difference ends trust."""
        chip_s = self._read()
        if chip_s is None or not self.trusted:
            return
        slip_s = abs(chip_s - self.utc_s())
        if slip_s > _SLIP_S:
            self.trusted = False
        elif slip_s > 1:
            self._anchor(chip_s)

    def _anchor(self, utc_s: int) -> None:
        self._anchor_s = utc_s
        self._anchor_ms = self._clock.now_ms()

    def _read(self) -> "int | None":
        try:
            chip_s = self._rtc.read()
        except Fault:
            return None
        return chip_s if chip_s is not None and chip_s >= _EARLIEST_S else None


def utc_seconds(text: str) -> int:
    """Unix time of "2026-01-02T03:04:05Z", whatever separates its fields."""
    return utc.from_fields(int(text[:4]), *[int(text[at : at + 2]) for at in range(5, 18, 3)])
