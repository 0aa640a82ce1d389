"""The parts of `machine`, `rp2` and `network` that the firmware uses, from MicroPython's manual."""

from collections.abc import Callable, MutableMapping
from typing import Literal, NotRequired, Protocol, TypedDict, overload

Bytes = bytes | bytearray | memoryview


class Pins(TypedDict):
    """A board's bus and GPIO numbers."""

    counter: Literal["pio", "pcnt"]
    uart: int
    tx: int
    rx: int
    i2c: int
    sda: int
    scl: int
    air_ok: NotRequired[int]  # held low, it takes the air sensor off the bus
    spi: int
    miso: int
    cs: int
    sck: int
    mosi: int
    up: int
    down: int
    ok: int
    back: int
    foot: int
    pulse: int
    gate: NotRequired[int]  # needs the PIO
    valve: NotRequired[int]  # likewise


class Pin(Protocol):
    @overload
    def value(self) -> int: ...
    @overload
    def value(self, level: int, /) -> None: ...


class PinClass(Protocol):
    IN: int
    OUT: int
    ALT: int
    PULL_UP: int

    def __call__(
        self, id: int, mode: int = ..., pull: int = ..., /, *, value: int = ..., alt: int = ...
    ) -> Pin: ...


class I2C(Protocol):
    def readfrom_mem(self, address: int, register: int, count: int, /) -> bytes: ...
    def writeto_mem(self, address: int, register: int, data: Bytes, /) -> None: ...


class SPI(Protocol):
    def write_readinto(self, data: bytes, reply: bytearray, /) -> None: ...


class UART(Protocol):
    def any(self) -> int: ...
    def read(self, count: int, /) -> bytes | None: ...
    def write(self, data: bytes, /) -> int | None: ...


class Watchdog(Protocol):
    def feed(self) -> None: ...


class Timer(Protocol):
    def deinit(self) -> None: ...


class Counter(Protocol):
    def value(self) -> int: ...


class CounterClass(Protocol):
    """ESP32 only."""

    FALLING: int

    def __call__(self, id: int, source: Pin, /, *, edge: int, filter_ns: int) -> Counter: ...


class Machine(Protocol):
    Pin: PinClass
    Counter: CounterClass
    WDT_RESET: int
    mem32: MutableMapping[int, int]

    def I2C(self, id: int, /, *, sda: "_Pin", scl: "_Pin", freq: int) -> I2C: ...
    def SPI(
        self,
        id: int,
        /,
        *,
        baudrate: int,
        polarity: int,
        phase: int,
        sck: "_Pin",
        mosi: "_Pin",
        miso: "_Pin",
    ) -> SPI: ...
    def UART(
        self,
        id: int,
        /,
        *,
        baudrate: int,
        bits: int,
        parity: int | None,
        stop: int,
        tx: "_Pin",
        rx: "_Pin",
        rxbuf: int,
    ) -> UART: ...
    def WDT(self, *, timeout: int) -> Watchdog: ...
    def freq(self) -> int: ...
    def reset(self) -> None: ...
    def reset_cause(self) -> int: ...


_Pin = Pin  # inside Machine, `Pin` names the attribute


class StateMachine(Protocol):
    def put(self, word: int, /) -> None: ...
    def get(self) -> int: ...
    def rx_fifo(self) -> int: ...
    def exec(self, instruction: int, /) -> None: ...
    def active(self, on: int, /) -> None: ...


class Program(Protocol):
    """Assembled for the PIO."""


class Rp2(Protocol):
    def asm_pio(self) -> Callable[[Callable[[], None]], Program]: ...
    def StateMachine(
        self, id: int, program: Program, /, *, freq: int, jmp_pin: Pin, in_base: Pin
    ) -> StateMachine: ...


class Wlan(Protocol):
    PM_NONE: int

    def config(self, *, pm: int = ..., reconnects: int = ...) -> None: ...
    def status(self) -> int: ...
    def active(self, on: bool, /) -> None: ...
    def connect(self, ssid: str, password: str, /) -> None: ...
    def disconnect(self) -> None: ...
    def isconnected(self) -> bool: ...
    def ifconfig(self) -> tuple[str, str, str, str]: ...


class Network(Protocol):
    STA_IF: int
    STAT_WRONG_PASSWORD: int
    STAT_NO_AP_FOUND: int

    def country(self, code: str, /) -> None: ...
    def hostname(self, name: str, /) -> None: ...
    def WLAN(self, interface: int, /) -> Wlan: ...


class Transport(Protocol):
    """MQTT or the USB console. No call blocks."""

    def send(self, route: str, message: bytes) -> None: ...
    def poll(self) -> bytes | None: ...
    def close(self) -> None: ...
