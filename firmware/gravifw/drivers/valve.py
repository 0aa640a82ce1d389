"""A valve's output, which a state machine of PIO 0 drops a second after its last renewal.

A soft reset stops each state machine that `rp2` has handed out, and leaves its pin as it was
(ports/rp2/rp2_pio.c). So this one is set up through its registers, which are the same on the
RP2040 and the RP2350, and counts on through a soft reset.
"""

from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.shapes.ports import Machine, Pins

# PIO 0 and its state machine 3. The pulse counters have the others, and fill the instruction
# memory from the top.
_CTRL_SET = 0x50202000
_TXF = 0x5020001C
_INSTR_MEM0 = 0x50200048
_INSTR_MEM1 = 0x5020004C
_CLKDIV = 0x50200110
_INSTR = 0x50200120
_PINCTRL = 0x50200124
_FUNCTION_PIO0 = 6
_DIVIDER = 62500

# Each instruction also sets the pin, by its side-set bit.
_HOLD = 0x1040  # 0: jmp(x_dec, 0).side(1)
_REST = 0x0001  # 1: jmp(1).side(0)
_PULL = 0x8080  # pull(noblock).side(0)
_DRIVE = 0xE081  # set(pindirs, 1).side(0)
_RELOAD = 0xA027  # mov(x, osr).side(0)


class Valve:
    def __init__(self, machine: "Machine", wiring: "Pins") -> None:
        if "valve" not in wiring:
            # An ESP32's RMT cannot prolong a pulse, and may panic if a long one is cut short.
            raise Fault("A valve needs a Pico")
        gpio = wiring["valve"]
        self._memory = memory = machine.mem32
        memory[_INSTR_MEM0], memory[_INSTR_MEM1] = _HOLD, _REST
        memory[_CLKDIV] = _DIVIDER << 16
        memory[_PINCTRL] = 0x24000000 | gpio << 10 | gpio << 5  # one pin, for side-set and set
        self.drop()
        memory[_TXF] = machine.freq() // _DIVIDER  # a second's cycles
        memory[_INSTR] = _PULL
        memory[_INSTR] = _DRIVE
        memory[_CTRL_SET] = 1 << 3
        machine.Pin(gpio, machine.Pin.ALT, alt=_FUNCTION_PIO0)

    def renew(self) -> None:
        """Go high for a second. The brief low before it retriggers the driver's own timer."""
        memory = self._memory
        memory[_INSTR] = _REST
        memory[_INSTR] = _RELOAD
        memory[_INSTR] = _HOLD

    def drop(self) -> None:
        self._memory[_INSTR] = _REST
