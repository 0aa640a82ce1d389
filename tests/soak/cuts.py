"""The box's half of `tests.soak.power`, on MicroPython. It reports; the other half judges.

A stage's work is done once, noting the flash and what the box had shown or said before each write
and erase. The firmware then starts afresh on each of those moments, torn in each way.
"""

import asyncio
import json
import os
import random
import sys
from binascii import hexlify, unhexlify

from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.session import Session
from gravicore.record import decode_line
from gravifw.storage.files import Files
from gravifw.storage.journal import Journal, JournalFull
from gravifw.storage.segments import _FULL_BYTES
from tests.soak.flash import ROOT, TEARS, Flash, torn
from tests.support.cable import WiredBox

_LIMIT_MS = 600_000
_KEY = unhexlify(scenarios.KEY_HEX)


def tell(kind, content):
    """Send the other half a message, and return its reply."""
    print(json.dumps([kind, content]))
    return json.loads(sys.stdin.readline())


def text_of(journal, seq):
    return b"".join(journal.read(seq)).decode()


def copy_run(journal, record):
    lines = [decode_line(line) for line in record.split("\n")[:-2]]
    journal.begin(lines[0][1], lines[1][1], len(lines))
    for line in lines[2:]:
        journal.append(*line)
    journal.seal(scenarios.KEY_ID, _KEY)


def fill(journal, record):
    try:
        while True:
            copy_run(journal, record)
    except JournalFull:
        pass


def segments():
    """Name -> content"""
    found = {}
    for name in os.listdir(ROOT + "/journal"):
        if name.endswith(".j1"):
            with open(ROOT + "/journal/" + name, "rb") as file:
                found[name] = file.read()
    return found


class Run:
    """The whole application on the bench. Each new title on its display confirms a reading."""

    procedure, method = "contained", {}

    def __init__(self):
        self.scenario = scenarios.scenario(self.procedure)
        self.scenario["pace_ms"], self.scenario["balance"]["settle_s"] = 40, 0.1
        self.scenario["jobs"][0]["method"].update(self.method)
        self.titles = []

    def prepare(self):
        Session(ROOT, self.scenario).provision()
        self.operate([])
        self.sample = text_of(self.journal(), 1)
        self.crowd()
        self.take_stock()

    def take_stock(self):
        journal = self.journal()
        self.seq, self.backlog = journal.last_seq + 1, journal.backlog
        self.first_unsent, self.segments = journal.next_pending(), segments()

    def crowd(self):
        pass

    def journal(self):
        return Journal(ROOT, self.scenario["box"])

    def operate(self, titles, steps=None):
        """Switch on, and work until a run is saved, closed or refused, or for so many steps."""
        asyncio.new_event_loop()  # the tasks of the last start died with the power
        session = Session(ROOT, self.scenario)
        self.bench, name = session.bench, self.scenario["jobs"][0]["instrument"]["id"] + " "

        def look():
            rows = self.bench.screen()
            if rows[0].startswith(name) and rows[0] not in titles:
                titles.append(rows[0])
            ended = rows[7].startswith("OK home") or "cannot" in " ".join(rows).lower()
            return ended or len(titles) == steps

        async def work():
            while not look():
                assert session.time.now_ms() < _LIMIT_MS and not session.resets, self.bench.screen()
                await session.tick()

        self.look = look
        asyncio.run(work())

    def work(self):
        self.operate(self.titles)
        journal = self.journal()
        record, first_held = text_of(journal, self.seq), journal.first_seq
        return {"record": record, "first_held": first_held, "shown": self.titles}

    def witness(self):
        self.look()
        return list(self.titles)

    def recover(self):
        self.operate([])
        journal, held = self.journal(), segments()
        copy_run(journal, self.sample)
        lost = [
            name for name, old in self.segments.items() if held.get(name, b"")[: len(old)] != old
        ]
        first_kept = min([int(name[9:-3]) for name in held])
        return {
            "records": [text_of(journal, seq) for seq in range(self.seq, journal.last_seq + 1)],
            "corrupt": journal.corrupt,
            "older_records_safe": first_kept <= self.first_unsent == journal.next_pending()
            and all(int(name[9:-3]) < first_kept for name in lost)
            and journal.backlog == self.backlog + journal.last_seq + 1 - self.seq,
        }


class FirstRun(Run):
    """The box has never been switched on, so the journal is made too."""

    def crowd(self):
        for name in os.listdir(ROOT + "/journal"):
            os.remove(ROOT + "/journal/" + name)
        os.rmdir(ROOT + "/journal")
        os.remove(ROOT + "/state.json")

    def take_stock(self):
        self.seq, self.backlog, self.first_unsent, self.segments = 1, 0, 1, {}


class NewSegment(Run):
    method = {"repeats": 10}

    def crowd(self):
        journal = self.journal()
        while len(list(segments().values())[0]) < _FULL_BYTES:
            copy_run(journal, self.sample)


class TimedSeries(Run):
    procedure, method = "pycnometer", {"repeats": 1}


class Resume(Run):
    """A second cut, while the box takes up the run that the first one left open."""

    def prepare(self):
        super().prepare()
        self.operate(self.titles, steps=3)


class Reclaim(Run):
    """The flash is full, and the receipts end in the middle of the third segment."""

    def crowd(self):
        journal = self.journal()
        fill(journal, self.sample)
        for seq in range(1, int(sorted(segments())[2][9:-3]) + 3):
            journal.receipt(seq)


class RemoteHost:
    def __init__(self):
        self.heard = {"receipts": 0, "key_id": scenarios.KEY_ID}

    def answer(self, message):
        self.heard["key_id"] = message.split(b"\n")[0].split()[-1].decode()
        answer = unhexlify(tell("message", hexlify(message).decode()))
        self.heard["receipts"] += b'"receipt"' in answer
        return answer


class Settings(Run):
    """The link takes a new key, certificate, settings and list, and receipts for two records."""

    def crowd(self):
        copy_run(self.journal(), self.sample)

    def prepare(self):
        super().prepare()
        self.before = self.files()

    def files(self):
        files, names = Files(ROOT), ("ca.pem", "catalogue.jsonl")
        found = {name: b"".join(files.lines(name)).decode() for name in names}
        settings = files.read_json("settings.json", {})
        found["key"] = [settings.pop("key_id", None), settings.pop("key", None)]
        return dict(found, settings=settings)

    def work(self):
        asyncio.new_event_loop()
        self.host = RemoteHost()
        box = WiredBox(self.host, ROOT)
        box.run(limit_s=20)
        return {"before": self.before, "after": self.files(), "backlog": box.journal.backlog}

    def witness(self):
        return dict(self.host.heard)

    def recover(self):
        journal = self.journal()
        found = {"files": self.files(), "backlog": journal.backlog}
        return dict(found, synced=self.work())


STAGES = {
    "first run": FirstRun,
    "new segment": NewSegment,
    "timed series": TimedSeries,
    "resume": Resume,
    "reclaim": Reclaim,
    "settings": Settings,
}


def main():
    name, seed, most = json.loads(sys.stdin.readline())
    random.seed(seed)
    stage, moments = STAGES[name](), []
    with Flash() as flash:
        stage.prepare()
        flash.watch = lambda blocks, change: moments.append((blocks, change, stage.witness()))
        tell("uncut", stage.work())
    cuts = [(index, tear) for index in range(len(moments)) for tear in TEARS]
    while most and len(cuts) > most:
        cuts.pop(random.randrange(len(cuts)))
    for index, tear in cuts:
        blocks, change, witness = moments[index]
        try:
            with torn(blocks, change, tear):
                found = stage.recover()
        except Exception as error:
            found = {"error": repr(error)}
        tell("cut", {"change": index, "tear": tear, "witness": witness, "found": found})
