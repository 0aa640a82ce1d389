"""The process that runs the firmware on a bench, under `gravibox.simulator.box`."""

import asyncio
import json
import sys
from binascii import hexlify

from gravibox.simulator.bench.bench import TICK_MS, Bench
from gravibox.simulator.bench.virtual_time import VirtualTime
from gravifw import app
from gravifw.clock import Clock
from gravifw.storage.files import Files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravibox.simulator.bench.shapes import Scenario, Setting

REPLY = "reply "  # sets a reply apart from anything that the firmware prints


class Session:
    def __init__(self, root: str, scenario: "Scenario") -> None:
        self.time = VirtualTime(scenario.get("first_tick_ms", 0))
        self.bench = Bench(self.time.now_ms, scenario)
        self.resets = 0
        self._root = root
        self._running = False
        self._task: asyncio.Task[None] | None = None

    def provision(self) -> None:
        files = Files(self._root)
        files.write_json("settings.json", self.bench.settings)
        writer = files.replace("catalogue.jsonl")
        writer.write(self.bench.catalogue)
        writer.commit()

    async def _firmware(self) -> None:
        try:
            clock = Clock(self.time.ticks_ms, self.time.sleep_ms)
            await app.run(self.bench.rig.machine, clock, self._root)
        except asyncio.CancelledError:  # a Reset, which CPython's gather turns into this
            self.resets += 1
            self._running = False

    async def tick(self) -> None:
        if not self._running:
            self.time.forget_sleepers()
            self._running, self._task = True, asyncio.create_task(self._firmware())
        await self.time.advance(TICK_MS)
        self.bench.tick()

    async def run(self, limit_ms: int, until: "str | None") -> bool:
        """Run until the text `until` is shown or, if it is "", until the operator is done."""
        end_ms, rows = self.time.now_ms() + limit_ms, None
        while self.time.now_ms() < end_ms:
            await self.tick()
            if until and self.bench.screen() is not rows:
                rows = self.bench.screen()
                if until in " ".join(rows):
                    return True
            elif until == "" and self.bench.done:
                return True
        return False

    async def press(self, key: str) -> None:
        for _ in self.bench.press(key):
            await self.tick()

    async def cut_power(self) -> None:
        self._running = False
        self.bench.rig.display.power_on()

    async def call(self, path: str, arguments: "list[Setting]") -> "Setting":
        return getattr(*self._find(path))(*arguments)

    async def set(self, path: str, value: "Setting") -> None:
        owner, name = self._find(path)
        getattr(owner, name)  # a misspelt name must not pass unnoticed
        setattr(owner, name, value)

    async def get(self, path: str) -> "Setting":
        return getattr(*self._find(path))

    async def screenshots(self) -> str:
        taken, self.bench.screenshots = self.bench.screenshots or [], []
        return " ".join(hexlify(frame).decode() for frame in taken)

    def _find(self, path: str) -> "tuple[object, str]":
        owner, names = self.bench, path.split(".")
        for name in names[:-1]:
            owner = getattr(owner, name)
        return owner, names[-1]


async def _serve() -> None:
    root, scenario, provision = json.loads(sys.stdin.readline())
    session = Session(root, scenario)
    if provision:
        session.provision()
    while True:
        line = sys.stdin.readline()
        if not line:
            sys.exit(0)
        command = json.loads(line)
        reply = {"value": await getattr(session, command[0])(*command[1:])}
        reply["frame"] = hexlify(session.bench.rig.display.frame()).decode()
        reply["resets"] = session.resets
        print(REPLY + json.dumps(reply))
        getattr(sys.stdout, "flush", int)()


def main() -> None:
    asyncio.run(_serve())
