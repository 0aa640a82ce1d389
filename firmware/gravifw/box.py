"""The parts of a running box, and what it remembers between runs."""

import json
from binascii import unhexlify

from gravifw.boards import Hardware
from gravifw.sensors import Sensors
from gravifw.storage.files import Files
from gravifw.ui.panel import Panel
from gravifw.wallclock import WallClock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.box import BoardSettings, ListLine, State
    from gravicore.shapes.setup import Equipment, Method
    from gravifw.clock import Clock
    from gravifw.shapes.ports import Machine
    from gravifw.storage.journal import Journal
    from gravifw.uplink import Uplink

CATALOGUE, REGISTER, WORKLIST = "catalogue.jsonl", "register.jsonl", "worklist.jsonl"
_STATE = "state.json"


class Box:
    journal: "Journal"  # opened once the display can report a failure
    uplink: "Uplink"

    def __init__(self, machine: "Machine", clock: "Clock", root: str) -> None:
        self.machine = machine
        self.clock = clock
        self.files = Files(root)
        not_set_up: BoardSettings = {}
        first_state: State = {"format": 1}
        self.settings = self.files.read_json("settings.json", not_set_up)
        self.state = self.files.read_json(_STATE, first_state)
        self.hardware = Hardware(machine, clock, self.settings)
        self.panel = Panel(machine, self.hardware, clock)
        self.sensors = Sensors(self.hardware, clock)
        self.wallclock = WallClock(self.hardware.rtc, clock)

    def seal(self) -> None:
        key = unhexlify(self.settings["key"])
        self.journal.seal(self.settings["key_id"], key, self.panel.keep_alive)

    def remember(self) -> None:
        """Save `state` to flash."""
        self.files.write_json(_STATE, self.state)

    def catalogue(self, tag: str, file: str = CATALOGUE) -> "Iterator[ListLine]":
        """Yield the lines with this tag from one of the lists that the host sent."""
        prefix = b'{"' + tag.encode() + b'"'
        for line in self.files.lines(file):
            if line.startswith(prefix):
                yield json.loads(line)

    def method(self, name: str) -> "Method | None":
        for line in self.catalogue("method"):
            if line["method"]["name"] == name:
                return line["method"]
        return None

    def equipment(self) -> "Equipment":
        for line in self.catalogue("equipment"):
            return line["equipment"]
        return {}
