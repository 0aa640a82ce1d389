"""UTC kept through power cuts by a DS3231."""

from gravicore import utc
from gravicore.errors import InputError
from gravifw.drivers import I2CPart
from gravifw.errors import Fault

_CONTROL, _STATUS = 0x0E, 0x0F


def _from_bcd(byte: int) -> int:
    if byte & 15 > 9 or byte > 0x99:
        raise InputError("Not BCD")
    return byte - 6 * (byte >> 4)


class RealTimeClock(I2CPart):
    missing = "Clock (DS3231) not found"
    address = 0x68

    def read(self) -> "int | None":
        """Return Unix seconds, or None if the oscillator has stopped since the clock was set."""
        second, minute, hour, _, day, month, year = self._read(0, 7)
        if self._read(_STATUS, 1)[0] & 0x80:
            return None
        try:
            if hour & 0x40:  # left in 12-hour mode by another program
                hour = _from_bcd(hour & 0x1F) % 12 + (12 if hour & 0x20 else 0)
            else:
                hour = _from_bcd(hour)
            year = (2100 if month & 0x80 else 2000) + _from_bcd(year)
            date = year, _from_bcd(month & 0x1F), _from_bcd(day)
            return utc.from_fields(*date, hour, _from_bcd(minute), _from_bcd(second))
        except InputError:
            return None

    def set(self, utc_s: int) -> None:
        year, month, day, hour, minute, second = utc.to_fields(utc_s)
        if not 2000 <= year <= 2099:
            raise Fault("The clock takes the years 2000 to 2099")
        weekday = (utc_s // 86400 + 3) % 7 + 1
        fields = second, minute, hour, weekday, day, month, year - 2000
        self._write(0, bytes(value + 6 * (value // 10) for value in fields))
        self._write(_CONTROL, b"\x1c")  # the oscillator runs on the battery too
        self._write(_STATUS, b"\x00")  # clear the "stopped" flag last
