"""The journal, link and core of an earlier release, as a program of their own.

python -I -S released_box.py FIRMWARE FLASH RUNS.json

It journals the runs and syncs. Each message is a line of hex on standard output, answered by one
on standard input. The last line is JSON: how it went, and what the box makes of its lists.
"""

import asyncio
import json
import sys
from pathlib import Path
from types import SimpleNamespace

sys.path.insert(0, sys.argv[1])

import gravicore
from gravicore import methods
from gravicore.setup import resolve
from gravifw.clock import Clock
from gravifw.errors import Fault
from gravifw.storage.files import Files
from gravifw.storage.journal import Journal
from gravifw.wallclock import WallClock

SYNC_MS = 120_000


class Board:
    """A USB console, a clock that never waits, and no clock chip."""

    knocked, now_ms, _answer = True, 0, None

    async def sleep_ms(self, duration_ms):
        self.now_ms += max(duration_ms, 1)
        await asyncio.sleep(0)

    def send(self, route, message):
        self._answer = bytes.fromhex(input(message.hex() + "\n"))

    def poll(self):
        answer, self._answer = self._answer, None
        return answer or None

    def listen(self):
        pass

    def close(self):
        self.knocked = True

    def read(self, utc_s=None):
        raise Fault("No clock")

    set = read


async def sync(link, board):
    task = asyncio.create_task(link.run())
    while board.now_ms < SYNC_MS:
        await asyncio.sleep(0)
    task.cancel()


def plans(files):
    """The test points of each listed instrument, found as the box's menu finds them."""
    entries = [json.loads(line).popitem() for line in files.lines("catalogue.jsonl")]
    listed = {entry["name"]: entry for tag, entry in entries if tag == "method"}
    equipment = dict(entries).get("equipment", {})
    found = {}
    for each in (entry for tag, entry in entries if tag == "instrument"):
        method = listed[each["method"]] if "method" in each else {}
        setup = resolve(each["procedure"], "Operator 1", each, method, equipment)
        found[each["id"]] = [x["label"] for x in methods.load(each["procedure"]).groups(setup)]
    return found


def link_of(board, settings, journal, files, clock):
    parts = {"settings": settings, "journal": journal, "files": files, "clock": clock}
    parts["wallclock"] = WallClock(board, clock)
    if not hasattr(gravicore, "EDITION"):
        from gravifw.link import Link

        return Link(**parts, console=board)
    from gravifw.link.rounds import Link

    return Link(SimpleNamespace(**parts), console=board)


def main(root, runs):
    files, board = Files(root), Board()
    settings = files.read_json("settings.json", {})
    journal, clock = Journal(root, settings["box"]), Clock(lambda: board.now_ms, board.sleep_ms)
    for lines in json.loads(Path(runs).read_bytes()):
        journal.begin(lines[0][1], lines[1][1], len(lines))
        for line in lines[2:]:
            journal.append(*line)
        journal.seal(settings["key_id"], bytes.fromhex(settings["key"]))
    link = link_of(board, settings, journal, files, clock)
    asyncio.run(sync(link, board))
    outcome = {"problem": link.problem, "backlog": journal.backlog, "plans": plans(files)}
    print(json.dumps(outcome | {"clock_trusted": bool(link.wallclock.trusted)}))


if __name__ == "__main__":
    main(*sys.argv[2:])
