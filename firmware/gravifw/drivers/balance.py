"""The balance's serial port. The protocol is gravicore.balance's."""

from gravicore.balance import port_settings
from gravicore.balance.session import Session
from gravifw import overlays

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import BalanceSettings
    from gravifw.clock import Clock
    from gravifw.shapes.ports import Machine, Pins

_BUFFER_BYTES = 256
_UNWATCHED_MS = 1000


class Balance(Session):
    """A balance Session on a UART. Callers read its `reading`, `problem` and `mode`."""

    unexplained = b""  # bytes that held no weight, kept for `explain` to diagnose

    def __init__(
        self, machine: "Machine", pins: "Pins", clock: "Clock", settings: "BalanceSettings"
    ) -> None:
        self._clock = clock
        self._polled_ms = clock.now_ms()
        super().__init__(settings, self._polled_ms)
        baud, bits, parity, stop = port_settings(self.line)
        self._uart = machine.UART(
            pins["uart"],
            baudrate=baud,
            bits=bits,
            parity={"even": 0, "odd": 1}.get(parity),
            stop=stop,
            tx=machine.Pin(pins["tx"]),
            rx=machine.Pin(pins["rx"]),
            rxbuf=_BUFFER_BYTES,
        )
        if parity != "none" and pins["counter"] == "pio":
            from gravifw.drivers.parity import CheckedUart

            rx = machine.Pin(pins["rx"])
            self._uart = CheckedUart(machine, self._uart, rx, baud, parity == "odd")

    def poll(self) -> None:
        """Read the port and send any request. Never blocks; call it every 20 ms."""
        now_ms, data = self._clock.now_ms(), self._waiting()
        # A full buffer has lost bytes, and a weight that waited long in it is out of date.
        late = now_ms - self._polled_ms > _UNWATCHED_MS and self.mode != "print"
        if late or len(data) >= _BUFFER_BYTES - 1:
            self.forget(now_ms, data)
            data = b""
        if late:  # the box was busy and asked nothing, so the balance was not silent
            self._frame_ms += now_ms - self._polled_ms
        self._polled_ms = now_ms
        request = self.step(now_ms, data)
        if request:
            self._uart.write(request)

    def discard(self) -> None:
        """Discard all input so far. Call it after every flash write, which loses bytes."""
        self.forget(self._clock.now_ms(), self._waiting())

    def _explain(self, sample: bytes) -> None:
        self.unexplained = sample

    async def explain(self) -> None:
        """Diagnose `unexplained`. Run it as its own task: it needs most of the board's stack."""
        sample, self.unexplained, resident = self.unexplained, b"", overlays.loaded()
        super()._explain(sample)
        overlays.keep_only(resident)  # the diagnosis loaded every family's parser

    def _waiting(self) -> bytes:
        count = self._uart.any()
        return (count and self._uart.read(count)) or b""
