"""A stand-in for MicroPython's `machine`, with the chip models wired to a board's pins."""

import asyncio

from gravibox.simulator.bench.balance import Balance
from gravibox.simulator.bench.chips import contacts
from gravibox.simulator.bench.chips.bme280 import Bme280
from gravibox.simulator.bench.chips.ds3231 import Ds3231
from gravibox.simulator.bench.chips.max31865 import Max31865
from gravibox.simulator.bench.chips.oled import Oled
from gravibox.simulator.bench.chips.uart import Uart
from gravifw.boards.pins import BOARDS
from gravifw.drivers.panel import KEYS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravifw.shapes.ports import Machine

_EIO = 5


class Reset(asyncio.CancelledError):
    """The board restarts: `machine.reset()` was called, or the watchdog was fed too late.

    It is a CancelledError so that the firmware's handlers miss it, while MicroPython still passes
    it from task to task.
    """


class Rig:
    """All the hardware below the drivers. The firmware gets `machine`; tests change the models."""

    def __init__(
        self,
        now_ms: "Callable[[], int]",
        board: str = "pico_w",
        family: str = "sics",
        mode: str = "poll",
        resolution_g: float = 0.0001,
        seed: int = 0,
    ) -> None:
        self.now_ms, self.board, self.pins = now_ms, board, BOARDS[board]
        self.pt100 = Max31865(now_ms)
        self.air = Bme280(now_ms)
        self.air_joined = True  # connected to the bus by the board's I2C buffer
        self.air_sda_on_scl = False
        self.rtc = Ds3231(now_ms)
        self.display = Oled(now_ms)
        self.keys = contacts.Keys()
        self.pulses = contacts.Pulses(now_ms)
        self.valve = contacts.Valve(now_ms)
        self.balance = Balance(now_ms, family, mode, resolution_g, seed)
        self.uart: Uart | None = None
        self.watchdog: Watchdog | None = None
        self.machine: Machine = _Machine(self)  # type: ignore[assignment]  # takes only its own pins

    def i2c_chip(self, address: int) -> "Oled | Bme280 | Ds3231 | None":
        """The model that acknowledges this address, or None."""
        if self.air_joined and self.air_sda_on_scl:
            return None
        for chip in (self.display, self.air, self.rtc):
            if chip.address == address and chip.present:
                return chip if chip is not self.air or self.air_joined else None
        return None


class Watchdog:
    def __init__(self, now_ms: "Callable[[], int]", timeout_ms: int) -> None:
        self._now_ms, self.timeout_ms = now_ms, timeout_ms
        self._fed_ms = now_ms()
        self.longest_ms = 0  # between two feeds

    @property
    def starved(self) -> bool:
        return max(self.longest_ms, self._now_ms() - self._fed_ms) > self.timeout_ms

    def feed(self) -> None:
        now_ms = self._now_ms()
        self.longest_ms = max(self.longest_ms, now_ms - self._fed_ms)
        self._fed_ms = now_ms
        if self.longest_ms > self.timeout_ms:
            raise Reset("watchdog starved for %d ms" % self.longest_ms)


class _Pin:
    IN, OUT, ALT, PULL_UP = 0, 1, 3, 1
    rig: Rig

    def __init__(
        self, number: int, mode: int = 0, pull: "int | None" = None, value: int = 1, alt: int = 0
    ) -> None:
        self.number = number
        self._name = ""
        self._levels = {"": value}
        if number == self.rig.pins.get("air_ok"):
            self.rig.air_joined = mode == self.IN or bool(value)
        for name in KEYS:
            if self.rig.pins[name] == number:
                self._name, self._levels = name, self.rig.keys.levels
        if self.rig.pins.get("gate") == number:
            self._name, self._levels = "gate", self.rig.pulses.gate

    def value(self, level: "int | None" = None) -> int:
        if level is not None and not self._name:
            if self.number == self.rig.pins["cs"] and self._levels[""] and not level:
                self.rig.pt100.select()
            self._levels[""] = level
        return self._levels[self._name]


class _Buses:
    """The SPI and I2C methods that the drivers use."""

    def __init__(self, rig: Rig, phase: int = 1) -> None:
        self._rig, self._phase = rig, phase

    def write_readinto(self, data: bytes, reply: bytearray) -> None:
        for index, byte in enumerate(data):
            # Sampled on the wrong clock edge, every bit arrives one place late.
            reply[index] = self._rig.pt100.transfer(byte) >> (not self._phase)

    def _addressed(self, address: int, register: int) -> "Oled | Bme280 | Ds3231":
        chip = self._rig.i2c_chip(address)
        if chip is None:
            raise OSError(_EIO)
        chip.begin()
        chip.write(bytes((register,)))
        return chip

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        return self._addressed(address, register).read(count)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._addressed(address, register).write(bytes(data))


class _Rtc:
    """The processor's own calendar. It holds what it is given, and does not run."""

    _fields: "tuple[int, ...]" = (2021, 1, 1, 4, 0, 0, 0, 0)

    def datetime(self, fields: "tuple[int, ...]" = ()) -> "tuple[int, ...]":
        self._fields = fields or self._fields
        return self._fields


class _Machine:
    PWRON_RESET, WDT_RESET = 1, 3

    def __init__(self, rig: Rig) -> None:
        self._rig, self._rtc = rig, _Rtc()
        self.cause = self.PWRON_RESET
        self.Pin = type("Pin", (_Pin,), {"rig": rig})
        if rig.pins["counter"] == "pio":
            self.rp2 = contacts.Rp2(rig.pulses)
            self.mem32 = rig.valve
        else:
            self.Counter = type("Counter", (contacts.Counter,), {"pulses": rig.pulses})

    def _check_wiring(self, bus: str, number: int, **pins: _Pin) -> None:
        wired = dict(self._rig.pins)
        if number != wired[bus] or any(wired[name] != pins[name].number for name in pins):
            raise ValueError("nothing is wired to those %s pins on %s" % (bus, self._rig.board))

    def SPI(self, number: int, baudrate: int, polarity: int, phase: int, **pins: _Pin) -> _Buses:
        self._check_wiring("spi", number, **pins)
        return _Buses(self._rig, phase)

    def I2C(self, number: int, freq: int, **pins: _Pin) -> _Buses:
        self._check_wiring("i2c", number, **pins)
        return _Buses(self._rig)

    def UART(
        self,
        number: int,
        baudrate: int,
        bits: int,
        parity: "int | None",
        stop: int,
        rxbuf: int,
        **pins: _Pin,
    ) -> Uart:
        self._check_wiring("uart", number, **pins)
        line = baudrate, bits, {None: "none", 0: "even", 1: "odd"}[parity], stop
        self._rig.uart = Uart(self._rig.balance, line, rxbuf)
        return self._rig.uart

    def WDT(self, id: int = 0, timeout: int = 5000) -> Watchdog:
        if timeout > 8388 and self._rig.board in ("pico", "pico_w"):
            raise ValueError("timeout exceeds 8388")
        self._rig.watchdog = Watchdog(self._rig.now_ms, timeout)
        return self._rig.watchdog

    def RTC(self) -> _Rtc:
        return self._rtc

    def freq(self) -> int:
        return 125_000_000

    def reset(self) -> None:
        self._rig.valve.hold(0)
        self.cause = self.WDT_RESET  # as on the RP2040, which resets itself by its watchdog
        raise Reset("machine.reset()")

    def reset_cause(self) -> int:
        return self.cause
