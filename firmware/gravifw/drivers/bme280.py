"""Air: a BME280, or a BMP280, which has no humidity. Bosch's integer compensation."""

import struct

from gravicore.decimals import divide_rounded, from_scaled
from gravifw.drivers import I2CPart
from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Conditions
    from gravifw.clock import Clock
    from gravifw.shapes.ports import I2C, PinClass

_SKIPPED = 0x80000  # what a data register holds when nothing was measured
_FAULTY = "Air sensor (BME280) gives impossible values"


def fine_temperature(raw: int, trim: "tuple[int, ...]") -> int:
    """Return the temperature in 1/5120 degree."""
    t1, t2, t3 = trim[:3]
    return (((raw >> 3) - 2 * t1) * t2 >> 11) + ((((raw >> 4) - t1) ** 2 >> 12) * t3 >> 14)


def pressure(raw: int, fine: int, trim: "tuple[int, ...]") -> int:
    """Return the pressure in 1/256 Pa."""
    p1, p2, p3, p4, p5, p6, p7, p8, p9 = trim[3:12]
    t = fine - 128000
    offset = t * t * p6 + (t * p5 << 17) + (p4 << 35)
    scale = ((1 << 47) + (t * t * p3 >> 8) + (t * p2 << 12)) * p1 >> 33
    if scale <= 0:
        raise Fault(_FAULTY)
    p = (((1048576 - raw) << 31) - offset) * 3125 // scale
    return ((p + (p9 * (p >> 13) ** 2 >> 25) + (p8 * p >> 19)) >> 8) + (p7 << 4)


def humidity(raw: int, fine: int, h1: int, block: bytes) -> int:
    """Return the humidity in 1/1024 %. `block` is the seven trim bytes from register 0xE1."""
    h2, h3, h4, shared, h5, h6 = struct.unpack("<hBbBbb", block)
    h4, h5 = h4 * 16 + (shared & 15), h5 * 16 + (shared >> 4)
    t = fine - 76800
    gain = (((t * h6 >> 10) * ((t * h3 >> 11) + 32768) >> 10) + 2097152) * h2 + 8192 >> 14
    h = ((raw << 14) - (h4 << 20) - h5 * t + 16384 >> 15) * gain
    h -= ((h >> 15) ** 2 >> 7) * h1 >> 4
    return min(max(h, 0), 419430400) >> 12


class AirSensor(I2CPart):
    missing = "Air sensor (BME280) not found"
    address = 0x76

    def __init__(self, i2c: "I2C", clock: "Clock", pin: "PinClass", air_ok: "int | None") -> None:
        super().__init__(i2c)
        self._clock, self._pin, self._air_ok = clock, pin, air_ok
        self._drop()

    def _drop(self) -> None:
        """Cut the sensor off the I2C bus: a short in its cable would stop display and clock."""
        self._dropped = self._air_ok
        if self._air_ok is not None:
            self._pin(self._air_ok, self._pin.OUT, value=0)

    async def read(self) -> "Conditions":
        """Take one uncorrected measurement. The chip then sleeps, so it does not warm itself."""
        if self._dropped is not None:
            # Release the pin, never drive it high: the current limiter can pull it low too.
            self._pin(self._dropped, self._pin.IN)
            self._dropped = None
            await self._clock.sleep_ms(2)  # the buffer waits for an idle bus
        try:
            return await self._measure()
        except Fault:
            self._drop()
            raise

    async def _measure(self) -> "Conditions":
        try:
            chip = self._read(0xD0, 1)[0]
        except Fault:
            self.address ^= 1  # 0x76 or 0x77, by the module's jumper
            chip = self._read(0xD0, 1)[0]
        if chip not in (0x56, 0x57, 0x58, 0x60):
            raise Fault("Air sensor is not a BME280 or BMP280")
        if chip == 0x60:
            self._write(0xF2, b"\x01")  # takes effect with the write to 0xF4
        self._write(0xF4, b"\x25")
        for _ in range(5):
            await self._clock.sleep_ms(12)
            if not self._read(0xF3, 1)[0] & 0x09:
                return self._result(chip == 0x60)
        raise Fault("Air sensor (BME280) does not finish measuring")

    def _result(self, has_humidity: bool) -> "Conditions":
        # The trim is read every time: another sensor may have been plugged in since.
        trim = struct.unpack("<HhhHhhhhhhhhBB", self._read(0x88, 26))
        if trim[0] in (0, 0xFFFF):  # a stuck data line; the formulas would give plausible values
            raise Fault(_FAULTY)
        data = self._read(0xF7, 8 if has_humidity else 6)
        raw_p, raw_t = (int.from_bytes(data[at : at + 3], "big") >> 4 for at in (0, 3))
        if raw_p == raw_t == _SKIPPED:
            raise Fault("Air sensor (BME280) restarted: check its cable")
        fine = fine_temperature(raw_t, trim)
        centidegrees, pa = (fine * 5 + 128) >> 8, divide_rounded(pressure(raw_p, fine, trim), 256)
        if not (-4000 <= centidegrees <= 8500 and 30000 <= pa <= 110000):
            raise Fault(_FAULTY)
        air: Conditions = {
            "air_temp_c": from_scaled(centidegrees, 2),
            "pressure_hpa": from_scaled(pa, 2),
        }
        if has_humidity:
            value = humidity(data[6] << 8 | data[7], fine, trim[13], self._read(0xE1, 7))
            air["humidity_pct"] = from_scaled(divide_rounded(value * 10, 1024), 1)
        return air
