"""What a run needs from its surroundings: a box, or `gravibox measure` on a computer."""

from typing import Protocol

from gravicore.balance.frames import Frame
from gravicore.shapes.box import BoardSettings, State
from gravifw.clock import Clock
from gravifw.drivers.pulses import Pulses
from gravifw.drivers.valve import Valve
from gravifw.sensors import Sensors
from gravifw.storage.journal import Journal
from gravifw.ui.panel import Panel
from gravifw.wallclock import WallClock


class Weigher(Protocol):
    reading: Frame | None
    problem: str | None
    mode: str
    recorded: bool
    ended: bool

    def poll(self) -> None: ...
    def discard(self) -> None: ...


class Inputs(Protocol):
    @property
    def balance(self) -> Weigher: ...
    @property
    def pulses(self) -> Pulses: ...
    @property
    def valve(self) -> Valve: ...


class Station(Protocol):
    clock: Clock
    journal: Journal
    settings: BoardSettings
    state: State
    wallclock: WallClock

    @property
    def hardware(self) -> Inputs: ...
    @property
    def sensors(self) -> Sensors: ...
    @property
    def panel(self) -> Panel: ...
    def remember(self) -> None: ...
    def seal(self) -> None: ...
