"""A balance on a serial line. It settles, drifts and is noisy, and its bytes take time."""

import math

from gravibox.simulator.bench.balance_formats import PROTOCOLS, RANGES, ended, weight_line
from gravibox.simulator.bench.chance import Chance
from gravibox.simulator.bench.wire import carry

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravicore.balance import Line

_UNIT_G = {"g": 1.0, "kg": 1000.0, "mg": 0.001, "ct": 0.2, "lb": 453.59237}
_STREAM_EVERY_MS = 200
_CREEP_MS = 3000  # a time constant
_DISTURBING_STEPS = 3  # a smaller change of load, such as evaporation, leaves it stable


class Balance:
    settle_s = 1.0
    noise_g = 0.0  # standard deviation of each reading
    capacity_g = 1e9  # a value too wide for the frame is an overload too
    unit = "g"
    silent = False
    unstable = False
    reply_ms = 10
    creep_g = 0.0  # after a move, the reading starts this far short and makes it up slowly
    flicker = 0.0  # the share of readings on a level that are flagged as moving
    waits_for_stable = False  # it answers a request, or streams, only once the load is still

    def __init__(
        self,
        now_ms: "Callable[[], int]",
        family: str = "sics",
        mode: str = "poll",
        resolution_g: float = 0.0001,
        seed: int = 0,
    ) -> None:
        self._now_ms = now_ms
        self.family, self.mode, self.resolution_g = family, mode, resolution_g
        self.line: Line = PROTOCOLS[family][0]
        self.commands: tuple[str, ...] = PROTOCOLS[family][1]
        self.refused = 0  # commands that it did not know
        self._chance = Chance(seed * 7919 + 1)
        self._load_g = self._jump_g = self._drifted_g = self._drift_g_s = 0.0
        self._moved_ms: int | None = None
        self._drift_ms = self._stream_ms = now_ms()
        self._command = ""
        self._owes_reply = False
        self._queue: list[tuple[float, bytes]] = []  # when each burst starts, and its bytes
        self._idle_ms = 0.0

    @property
    def load_g(self) -> float:
        return self._load_g

    @load_g.setter
    def load_g(self, load_g: float) -> None:
        now_ms = self._now_ms()
        self._stream(now_ms)
        if abs(load_g - self._load_g) > _DISTURBING_STEPS * self.resolution_g:
            self._jump_g = self._load_g + self._unsettled_g(now_ms) - load_g
            self._moved_ms = now_ms
        self._load_g = load_g

    @property
    def drift_g_s(self) -> float:
        return self._drift_g_s

    @drift_g_s.setter
    def drift_g_s(self, drift_g_s: float) -> None:
        now_ms = self._now_ms()
        self._drifted_g += self._drift_g_s * (now_ms - self._drift_ms) / 1000
        self._drift_g_s, self._drift_ms = drift_g_s, now_ms

    def press_print(self) -> None:
        self._send_weight(self._now_ms(), asked=False)

    def send(self, data: bytes, at_ms: "float | None" = None) -> None:
        """Put any bytes on the line, after those already waiting."""
        start_ms = max(self._now_ms() if at_ms is None else at_ms, self._idle_ms)
        self._queue.append((start_ms, data))
        self._idle_ms = start_ms + len(data) * self._character_ms()

    def receive(self, data: bytes, port: "Line | None" = None) -> None:
        """Take bytes sent with the `port` settings, by default those that suit the balance."""
        if self.silent or self.mode != "poll":
            return
        port, now_ms = port or self._suited_port(), self._now_ms()
        if port != self.line:
            # With the right parity, a character survives the trip there and back unchanged.
            heard = carry(data, port, self.line) if port[0] != self.line[0] else data
            plain = bytes(byte & 0x7F for byte in heard)
            intact = port[0] == self.line[0] and carry(plain, self.line, port) == data
            data = plain if intact else b"?" * len(heard) + b"\r"
        for byte in data:
            if byte not in (10, 13):
                self._command = self._command[-20:] + chr(byte & 0x7F if byte < 128 else 63)
            if self._command and (byte in (10, 13) or self._command == "w"):
                self._obey(self._command, now_ms + self.reply_ms)
                self._command = ""

    def transmit(self, port: "Line | None" = None) -> bytes:
        """Return the bytes sent since the last call, as received with the `port` settings."""
        if self._owes_reply:
            self._send_weight(self._now_ms())
        if not self._queue and self.mode != "stream":
            return b""
        now_ms, sent = self._now_ms(), b""
        self._stream(now_ms)
        while self._queue:
            start_ms, data = self._queue[0]
            count = max(0, int((now_ms - start_ms) / self._character_ms()))
            sent += data[:count]
            if count < len(data):
                self._queue[0] = start_ms + count * self._character_ms(), data[count:]
                break
            self._queue.pop(0)
        return b"" if self.silent else carry(sent, self.line, port or self._suited_port())

    def _suited_port(self) -> "Line":
        return (self.line[0], 8, "none", 1) if self.line[1] == 7 else self.line

    def _character_ms(self) -> float:
        baud, bits, parity, stop = self.line
        return (1 + bits + (parity != "none") + stop) * 1000 / baud

    def _obey(self, command: str, at_ms: int) -> None:
        if command in self.commands:
            self._send_weight(at_ms)
            return
        self.refused += 1
        refusal = PROTOCOLS[self.family][2]
        if refusal:
            self.send(ended(self.family, refusal), at_ms)

    def _stream(self, now_ms: int) -> None:
        if self.mode == "stream":
            # Skip what nobody was listening to.
            self._stream_ms = max(self._stream_ms, now_ms - 5000)
            while self._stream_ms <= now_ms:
                self._send_weight(self._stream_ms)
                self._stream_ms = max(self._stream_ms + _STREAM_EVERY_MS, int(self._idle_ms))

    def _moving(self, at_ms: int) -> bool:
        return self._moved_ms is not None and at_ms - self._moved_ms < self.settle_s * 1000

    def _unsettled_g(self, at_ms: int) -> float:
        """Return the settling error, which decays to a tenth of a digit in `settle_s`."""
        if self._moved_ms is None or not self._moving(at_ms) or not self._jump_g:
            return 0.0
        progress = max(0, at_ms - self._moved_ms) / (self.settle_s * 1000)
        return self._jump_g * (self.resolution_g / 10 / abs(self._jump_g)) ** progress

    def _send_weight(self, at_ms: int, asked: bool = True) -> None:
        waiting = self.waits_for_stable and (self.unstable or self._moving(at_ms))
        self._owes_reply = waiting and self.mode == "poll"
        if waiting:
            return
        grams = self._load_g + self._unsettled_g(at_ms)
        if self.creep_g and self._moved_ms is not None:
            grams -= self.creep_g * math.exp(min(0, self._moved_ms - at_ms) / _CREEP_MS)
        grams += self._drifted_g + self._drift_g_s * (at_ms - self._drift_ms) / 1000
        if self.noise_g:
            grams += self.noise_g * self._chance.normal()
        if self.unstable:
            grams += (self._chance.uniform() - 0.5) * 200 * self.resolution_g
        step = self.resolution_g / _UNIT_G[self.unit]
        places = max(0, math.ceil(-math.log(step) / math.log(10) - 1e-6))
        value = "%.*f" % (places, math.floor(grams / self.resolution_g + 0.5) * step)
        room, overload, underload = RANGES[self.family]
        if abs(grams) > self.capacity_g or len(value) > room:
            text = overload if grams > 0 else underload
        else:
            flickers = self.flicker and self._chance.uniform() < self.flicker
            stable = not (self.unstable or flickers or self._moving(at_ms))
            text = weight_line(self.family, value, self.unit, stable, asked)
        self.send(ended(self.family, text), at_ms)
