"""The parts of a box that the link uses: everything but the panel and the sensors."""

from typing import Protocol

from gravicore.shapes.box import BoardSettings
from gravifw.clock import Clock
from gravifw.storage.files import Files
from gravifw.storage.journal import Journal
from gravifw.wallclock import WallClock


class Parts(Protocol):
    settings: BoardSettings
    journal: Journal
    files: Files
    clock: Clock
    wallclock: WallClock
