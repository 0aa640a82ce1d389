"""A water meter's pulses, counted in hardware so that a flash erase loses none."""

# The assembler supplies the names in the PIO program.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"

from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravicore.shapes.box import PulseSettings
    from gravifw.shapes.ports import Counter, Machine, Pin, Pins, Rp2, StateMachine

_PIO_HZ = 20000
_SAMPLES_PER_MS = 10  # a sample takes two instructions
_SHORTEST_LEVEL_US = 200  # the input filter plus four instructions; gating adds four more
_COUNT_TO_ISR, _PUSH = 0xA0C9, 0x8000  # mov(isr, invert(x)) and push(noblock)


def _debounced_count() -> None:
    """PIO: decrement X each time the pin stays high, then low, for OSR samples in a row."""
    pull()
    wrap_target()
    label("await_high")
    mov(y, osr)
    label("sample_high")
    jmp(pin, "still_high")
    jmp("await_high")
    label("still_high")
    jmp(y_dec, "sample_high")
    label("await_low")
    mov(y, osr)
    label("sample_low")
    jmp(pin, "await_low")
    jmp(y_dec, "sample_low")
    jmp(x_dec, "await_high")
    wrap()


def _gated_count() -> None:
    """PIO: like `_debounced_count`, but only while the gate, the first input pin, is low."""
    pull()
    wrap_target()
    label("await_high")
    mov(y, osr)
    label("sample_high")
    jmp(pin, "still_high")
    jmp("await_high")
    label("still_high")
    jmp(y_dec, "sample_high")
    label("await_low")
    mov(y, osr)
    label("sample_low")
    jmp(pin, "await_low")
    jmp(y_dec, "sample_low")
    # Reading the count clears the ISR, and is done while the gate is open: so zero means open.
    mov(isr, invert(pins))
    in_(null, 31)
    mov(y, isr)
    jmp(not_y, "await_high")
    jmp(x_dec, "await_high")
    wrap()


def _gated_time() -> None:
    """PIO: decrement X for each sample at which the pin is low."""
    label("await_low")
    jmp(pin, "await_low")
    jmp(x_dec, "await_low")


class _PioCounter:
    def __init__(self, machine: "StateMachine", samples: int) -> None:
        self._machine = machine
        machine.put(samples)
        machine.active(1)

    def value(self) -> int:
        # Pause the program for some microseconds, so that it cannot change the ISR meanwhile.
        self._machine.active(0)
        self._machine.exec(_COUNT_TO_ISR)
        self._machine.exec(_PUSH)
        self._machine.active(1)
        return self._machine.get()


class Gate:
    """A diverter's switch. Pulses and time are counted while it is closed.

    Both counters see the same bounces, so the switch needs no debouncing, which would delay it.
    """

    def __init__(self, switch: "Pin", pulses: _PioCounter, time: _PioCounter) -> None:
        self._switch, self._counters = switch, (pulses, time)
        self.start()

    @property
    def closed(self) -> bool:
        return not self._switch.value()

    def start(self) -> None:
        self._zeros = [counter.value() for counter in self._counters]

    def totals(self) -> "list[int]":
        """Return pulses and tenths of a ms since `start`. Call it while the switch is open."""
        pairs = zip(self._counters, self._zeros)
        return [(counter.value() - zero) & 0xFFFFFFFF for counter, zero in pairs]


class Pulses:
    def __init__(self, machine: "Machine", wiring: "Pins", settings: "PulseSettings") -> None:
        self._machine, self._wiring = machine, wiring
        self._debounce_ms = settings.get("debounce_ms", 5)
        self._counter: Counter | None = None
        self._zero = 0
        self._gate: Gate | None = None

    def start(self) -> None:
        """Count from zero. The hardware counter is opened once and never stopped."""
        if self._counter is None:
            try:
                self._counter = self._open()
            except (AttributeError, OSError, ValueError):
                raise Fault("Pulse counter unavailable: needs MicroPython 1.26")
        self._zero = self._counter.value()

    def count(self) -> int:
        """Closures of the contact since `start`."""
        if self._counter is None:
            raise Fault("Pulse counter not started")
        return (self._counter.value() - self._zero) & 0xFFFFFFFF

    def shortest_level_us(self, gated: bool) -> int:
        """Return the shortest time closed, or open, that still counts as part of a pulse."""
        debounce_us = 0 if self._wiring["counter"] == "pcnt" else 1000 * self._debounce_ms
        return debounce_us + _SHORTEST_LEVEL_US * (1 + gated)

    def gate(self) -> Gate:
        if "gate" not in self._wiring:
            raise Fault("A flying start needs a Pico: this board has no gate input")
        if self._gate is None:
            pin_class = self._machine.Pin
            switch = pin_class(self._wiring["gate"], pin_class.IN, pin_class.PULL_UP)
            pulses = self._in_pio(1, _gated_count, self._source(), switch)
            self._gate = Gate(switch, pulses, self._in_pio(2, _gated_time, switch, switch))
        return self._gate

    def _source(self) -> "Pin":
        return self._machine.Pin(self._wiring["pulse"], self._machine.Pin.IN)

    def _open(self) -> "Counter":
        machine, source = self._machine, self._source()
        if self._wiring["counter"] == "pcnt":
            # The counter's longest filter. The input's RC network deals with contact bounce.
            return machine.Counter(0, source, edge=machine.Counter.FALLING, filter_ns=12700)
        return self._in_pio(0, _debounced_count, source, source)

    def _in_pio(
        self, number: int, program: "Callable[[], None]", tested: "Pin", sampled: "Pin"
    ) -> _PioCounter:
        """Start a counter on PIO 0. A Pico W's radio uses a state machine of PIO 1."""
        rp2: Rp2 = getattr(self._machine, "rp2", None) or __import__("rp2")
        assembled = rp2.asm_pio()(program)
        machine = rp2.StateMachine(number, assembled, freq=_PIO_HZ, jmp_pin=tested, in_base=sampled)
        return _PioCounter(machine, self._debounce_ms * _SAMPLES_PER_MS)
