"""Water temperature: a PT100 on a MAX31865."""

import struct

from gravicore.decimals import divide_rounded, from_scaled, to_scaled
from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import Pt100Settings
    from gravifw.clock import Clock
    from gravifw.shapes.ports import SPI, Pin

_BIAS, _ONE_SHOT, _THREE_WIRE, _FAULT_CYCLE, _CLEAR_FAULTS = 0x80, 0x20, 0x10, 0x04, 0x02
# A PT100 at -20 and 150 degrees: beyond these the probe is broken, not cold or hot.
_LOWEST_MOHM, _HIGHEST_MOHM = 92160, 157325


def millidegrees(code: int, reference_mohm: int) -> int:
    """Solve IEC 60751's R/R0 = 1 + At + Bt^2; its C term is 1 mK at -20 degrees, and left out."""
    rise = code * reference_mohm * 10**14 // 32768 - 10**19  # R/R0 - 1, times 1e19
    t_uk = 0
    for _ in range(7):  # each pass gains a factor of 40 or more
        t_uk = rise * 1000 // (39083 * 10**9 - 5775 * t_uk)
    return divide_rounded(t_uk, 1000)


class Thermometer:
    def __init__(
        self, spi: "SPI", select: "Pin", clock: "Clock", settings: "Pt100Settings"
    ) -> None:
        self._spi, self._select, self._clock = spi, select, clock
        self._reference_mohm = to_scaled(str(settings.get("reference_ohm") or 430), 3)
        self._idle = _THREE_WIRE * (settings.get("wires") == 3) | (settings.get("mains_hz") != 60)
        self._busy = False

    async def read(self) -> str:
        """Return °C, uncorrected. The bias is on for only 0.1 s, to limit self-heating."""
        while self._busy:
            await self._clock.sleep_ms(10)
        self._busy = True
        try:
            return from_scaled(millidegrees(await self._convert(), self._reference_mohm), 3)
        finally:
            self._busy = False
            self._transfer(bytes((0x80, self._idle)))

    async def _convert(self) -> int:
        # Everything is set afresh, so that a board plugged in a moment ago works at once.
        high, low = (
            min(mohm * 32768 // self._reference_mohm, 32767) << 1
            for mohm in (_HIGHEST_MOHM, _LOWEST_MOHM)
        )
        self._transfer(struct.pack(">BHH", 0x83, high, low))
        biased = self._idle | _BIAS
        for command, wait_ms in ((_CLEAR_FAULTS, 10), (_FAULT_CYCLE, 10), (_ONE_SHOT, 70)):
            self._transfer(bytes((0x80, biased | command)))
            await self._clock.sleep_ms(wait_ms)
        registers = struct.unpack(">BBHHHB", self._transfer(bytes(9)))
        _, config, result, read_high, read_low, faults = registers
        if (config, read_high, read_low) != (biased, high, low):
            raise Fault("Water sensor board (MAX31865) not found")
        if faults & 0x04:
            raise Fault("PT100 input voltage fault: check its cable")
        if faults & 0xB0 or result > high:
            raise Fault("PT100 open: check the probe and its wires")
        if faults & 0x08:
            raise Fault("PT100 shorted or a lead is open: check its wires")
        if faults or result & 1 or result < low:
            raise Fault("PT100 shorted: check the probe and its wires")
        return result >> 1

    def _transfer(self, data: bytes) -> bytearray:
        reply = bytearray(len(data))
        self._select.value(0)
        self._spi.write_readinto(data, reply)
        self._select.value(1)
        return reply
