"""Stand-ins for a box's clock, sensors and panel, so that its runner works on this computer."""

import asyncio
import time
from typing import Self

from gravibox.measure.dialog import Answer, Dialog
from gravibox.sheets.logs import Sample
from gravicore.balance.frames import Frame
from gravicore.shapes.box import BoardSettings, State
from gravicore.shapes.record import Origin
from gravifw.clock import Clock
from gravifw.drivers.pulses import Pulses
from gravifw.drivers.valve import Valve
from gravifw.errors import Fault
from gravifw.sensors import Sensors
from gravifw.storage.journal import Journal
from gravifw.ui.panel import Panel
from gravifw.wallclock import WallClock

NO_PULSES = (
    "a computer has no pulse input: list the meter without pulses_per_l, and type its register"
)


class WeightSource:
    """The source of weights and time. This base class has no weights; it serves to close a run."""

    reading: Frame | None = None
    problem: str | None = None
    mode = "stream"
    recorded = ended = False
    origin: Origin = "computer"

    def __init__(self) -> None:
        self.clock = Clock(self.ticks_ms, lambda ms: asyncio.sleep(ms / 1000))

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def utc_s(self) -> float:
        return time.time()

    def poll(self) -> None:
        """Update `reading` and `problem`. Called at every tick of the run."""

    def discard(self) -> None:
        """Drop all input that has arrived so far."""

    def close(self) -> None:
        pass


class SourceTime(WallClock):
    def __init__(self, source: WeightSource) -> None:
        self.trusted = True
        self._source = source

    def utc_s(self) -> int:
        return int(self._source.utc_s())


class TypedSensors(Sensors):
    def __init__(self, dialog: Dialog) -> None:
        self.water_fault = self.air_fault = None
        self._dialog = dialog
        self.follow(0)

    def follow(self, now_ms: int) -> None:
        """Take the typed conditions, and count one sensor reading a second, as a box does."""
        self.air = self._dialog.conditions.copy()
        self.water_temp_c = self.air.pop("water_temp_c", None)
        self.rounds = now_ms // 1000


class DialogPanel(Panel):
    """A panel with no display and no watchdog, whose key presses are the dialog's answers."""

    def __init__(self, source: WeightSource, sensors: TypedSensors, dialog: Dialog) -> None:
        self.clock = source.clock
        self.answer = Answer("ok")  # the last answer; `tick` returns only its key
        self._source = source
        self._sensors = sensors
        self._dialog = dialog
        self._seen: Frame | None = None

    async def tick(self) -> str | None:
        self._source.poll()
        reading, now_ms = self._source.reading, self.clock.now_ms()
        if reading and reading.grams and reading is not self._seen:
            self._seen = reading
            stable = reading.stable if reading.mark is None else reading.mark
            self._dialog.weigh(Sample(reading.at_ms, reading.grams, stable))
        if self.on_tick:
            self.on_tick()
        answer = self._dialog.take(now_ms, self._source.problem)
        self._sensors.follow(now_ms)
        if answer is None:
            return None
        self.answer = answer
        return "ok" if answer.key == "ok" else "back"

    def busy(self, hint: str = "") -> None:
        pass

    def keep_alive(self) -> None:
        pass


class BoxOnHost:
    def __init__(
        self, source: WeightSource, dialog: Dialog, journal: Journal, key: tuple[str, bytes]
    ) -> None:
        self.balance = source
        self.dialog = dialog
        self.journal = journal
        self.clock = source.clock
        self.wallclock: WallClock = SourceTime(source)
        self.sensors = TypedSensors(dialog)
        self.panel = DialogPanel(source, self.sensors, dialog)
        self.settings: BoardSettings = {}
        self.state: State = {"format": 1}
        self._key = key

    @property
    def hardware(self) -> Self:
        return self

    @property
    def pulses(self) -> Pulses:
        raise Fault(NO_PULSES)

    @property
    def valve(self) -> Valve:
        raise Fault("a computer has no output for a valve")

    def remember(self) -> None:
        """Keeps nothing. A box saves its tap-water factor; here that comes from the method."""

    def seal(self) -> None:
        self.journal.seal(*self._key)
