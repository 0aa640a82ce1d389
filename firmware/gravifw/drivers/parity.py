"""Checks the parity after eight data bits on a Pico, where MicroPython drops the UART's flag."""

# The assembler supplies the names in the PIO program.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.shapes.ports import UART, Machine, Pin, Rp2

_LAST_OF_PIO1 = 7  # PIO 0 is full, and a Pico W's radio takes the first that is free
_CYCLES_PER_BIT = 16
_SPOILT = 1  # a control character, which no line of a weight holds


def _watch() -> None:
    """PIO: push a word, in the middle of the stop bit, for each character of the wrong parity."""
    pull()  # all zeros for even, all ones for odd
    wrap_target()
    label("idle")
    wait(1, pin, 0)
    wait(0, pin, 0)
    mov(y, osr)
    set(x, 8)[21]
    label("bit")
    jmp(pin, "one")
    jmp("next")
    label("one")
    mov(y, invert(y))
    label("next")
    jmp(x_dec, "bit")[13]
    jmp(not_y, "idle")
    push(noblock)
    wrap()


class CheckedUart:
    """A UART, with a state machine listening to the same pin."""

    def __init__(self, machine: "Machine", uart: "UART", rx: "Pin", baud: int, odd: bool) -> None:
        rp2: Rp2 = getattr(machine, "rp2", None) or __import__("rp2")
        self._uart, self.any, self.write = uart, uart.any, uart.write
        self._errors = rp2.StateMachine(
            _LAST_OF_PIO1,
            rp2.asm_pio()(_watch),
            freq=baud * _CYCLES_PER_BIT,
            jmp_pin=rx,
            in_base=rx,
        )
        self._errors.put(0xFFFFFFFF * odd)
        self._errors.active(1)

    def read(self, count: int) -> "bytes | None":
        """Spoil every line that has a part in what is read, if any character was bad."""
        data = self._uart.read(count) or b""
        if not self._errors.rx_fifo():
            return data
        while self._errors.rx_fifo():
            self._errors.get()
        # The bad character may have come since `count` was taken, or just before the last read.
        count = self.any()
        data = b" " + data + ((count and self._uart.read(count)) or b"")
        return bytes(byte if byte < 32 else _SPOILT for byte in data)
