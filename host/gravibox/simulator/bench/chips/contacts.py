"""Models of the keys, the meter's contact, the hardware counters and the valve's output."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravifw.shapes.ports import Pin

    Program = Callable[[], None]


class Keys:
    """The driver needs a key down, and then up, for two polls: hold each state for 60 ms."""

    def __init__(self) -> None:
        self.levels = {"up": 1, "down": 1, "ok": 1, "back": 1, "foot": 1}

    def press(self, name: str) -> None:
        self._set(name, 0)

    def release(self, name: str) -> None:
        self._set(name, 1)

    def _set(self, name: str, level: int) -> None:
        if name not in self.levels:
            raise KeyError(name)
        self.levels[name] = level


class Pulses:
    """Clean closures of the meter's contact. Bounce needs the real PIO program, on an emulator."""

    def __init__(self, now_ms: "Callable[[], int]") -> None:
        self.total = 0
        self.gate = {"gate": 1}  # its level: low while the diverter's switch is closed
        self.gated = self.gated_ms = 0  # pulses and time with that switch closed
        self._now_ms = now_ms

    def add(self, count: int) -> None:
        self.total += count
        self.gated += 0 if self.gate["gate"] else count

    def divert(self, into_tank: bool) -> None:
        if into_tank == self.gate["gate"]:
            self.gated_ms += -self._now_ms() if into_tank else self._now_ms()
            self.gate["gate"] = int(not into_tank)


class Valve:
    """The output, as `machine.mem32` reaches its state machine. Only an emulator runs the PIO."""

    def __init__(self, now_ms: "Callable[[], int]") -> None:
        self._now_ms = now_ms
        self._shuts_ms = 0

    @property
    def is_open(self) -> bool:
        return self._now_ms() < self._shuts_ms

    def hold(self, time_ms: int) -> None:
        self._shuts_ms = self._now_ms() + time_ms

    def __setitem__(self, address: int, word: int) -> None:
        if address == 0x50200120:  # SM3_INSTR: bit 12 is the side-set
            self.hold(1000 if word >> 12 & 1 else 0)


class Counter:
    """`machine.Counter` of the ESP32."""

    RISING, FALLING = 1, 2
    pulses: Pulses

    def __init__(self, unit: int, source: "Pin", edge: int = 1, filter_ns: int = 0) -> None:
        self._zero = self.pulses.total

    def value(self) -> int:
        return self.pulses.total - self._zero


class Rp2:
    """The `rp2` module. Its state machines run no program, but count what the driver's would."""

    def __init__(self, pulses: Pulses) -> None:
        totals = (lambda: pulses.total, lambda: pulses.gated, lambda: 10 * pulses.gated_ms)
        self.machines = [_StateMachine(total) for total in totals]

    def asm_pio(self) -> "Callable[[Program], Program]":
        return lambda program: program

    def StateMachine(
        self, number: int, program: "Program", freq: int, jmp_pin: "Pin", in_base: "Pin"
    ) -> "_StateMachine":
        # PIO 1 watches the balance's parity, which is never wrong here.
        return self.machines[number] if number < 4 else _StateMachine(int)


class _StateMachine:
    """Like the real program, it counts down in register X."""

    def __init__(self, total: "Callable[[], int]") -> None:
        self._total = total
        self._fifo: list[int] = []
        self._isr = 0

    def put(self, word: int) -> None:
        self.debounce_samples = word

    def active(self, on: int) -> None:
        pass

    def exec(self, instruction: int) -> None:
        if instruction == 0xA0C9:  # mov(isr, invert(x))
            self._isr = ~-self._total() & 0xFFFFFFFF
        elif instruction == 0x8000:  # push(noblock)
            self._fifo.append(self._isr)

    def rx_fifo(self) -> int:
        return len(self._fifo)

    def get(self) -> int:
        return self._fifo.pop(0)
