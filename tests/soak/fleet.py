"""Boxes sync on a bad network while broker and host are killed (docs/auditing/reliability.md)."""

import argparse
import asyncio
import hashlib
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from unittest.mock import patch

from gravibox.store.ledger import RECORDS
from gravibox.store.verify import verify
from gravifw.link import mqtt
from gravifw.storage.journal import JournalFull
from tests.support import postgres
from tests.support.barebox import BareBox, hurried_clock
from tests.support.micropython import REPO
from tests.support.mosquitto import Mosquitto, find_mosquitto
from tests.support.site import Site, sample_lines, write_run

FAULT_RATE = 0.02  # of each kind, in each direction
STALL_S = 180
_SPEED = 5
_JOURNAL_BYTES = 120_000  # small, so that boxes erase what has been receipted


def unreliable(rng, tally):
    """The firmware's MQTT client, with messages dropped, repeated and overtaken both ways."""

    def disturb(message, held):
        [fate] = rng.choices(
            ["dropped", "repeated", "reordered", "sound"], [FAULT_RATE] * 3 + [1 - 3 * FAULT_RATE]
        )
        tally[fate] += 1
        if fate == "reordered":
            held.append(message)
            return []
        passing = [message] * {"dropped": 0, "repeated": 2, "sound": 1}[fate] + held
        held.clear()
        return passing

    class Unreliable(mqtt.Mqtt):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.held_up, self.held_down, self.arrived = [], [], []

        def send(self, route, message):
            for each in disturb((route, message), self.held_up):
                super().send(*each)

        def poll(self):
            if message := super().poll():
                self.arrived += disturb(message, self.held_down)
            return self.arrived.pop(0) if self.arrived else None

    return Unreliable


def _write_unsynced(path, mode, data):
    """The boxes are not what is killed here, so they need not wait for the disk."""
    with open(path, mode) as file:
        file.write(data)


class Host:
    """A `gravibox sync` process."""

    def __init__(self, site, port, program):
        self.log = site.folder / "sync.log"
        self._command = [sys.executable, "-m", program, "sync", *site.options]
        self._command += ["--broker", f"127.0.0.1:{port}"]

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self._command, cwd=REPO, stdout=log, stderr=log)

    def kill(self):
        self.process.kill()
        self.process.wait()


def check_receipts(boxes, store, problems):
    """A box may erase a record at its receipt, so at that moment the ledger must hold its bytes.

    The end state cannot show this: a box that still has a lost record is asked for it again.
    """
    held, read = set(), 0

    def checking(box, receipt):
        def checked(seq):
            nonlocal read
            # Through the backend alone: the index would wait for a writer that has not finished.
            first, read = read + 1, store.backend.tips()[RECORDS].position
            for _, entry in store.backend.intact(RECORDS, first, read):
                held.add(hashlib.sha256(entry["record"].encode()).digest())
            if hashlib.sha256(b"".join(box.journal.read(seq))).digest() not in held:
                problems.append(f"{box.settings['box']} had a receipt for {seq} before it was held")
            receipt(seq)

        return checked

    for box in boxes:
        box.journal.receipt = checking(box, box.journal.receipt)


async def _work(boxes, records, kills, rng, made, tally):
    """Measure and sync until every record has its receipt, killing servers along the way."""
    links = [asyncio.create_task(box.link.run()) for box in boxes]
    due = sorted((rng.randrange(1, records * 3 // 4), n) for n in range(len(kills)))
    receipted, progress_s = 0, time.monotonic()
    while receipted < records and time.monotonic() - progress_s < STALL_S:
        for box in boxes:
            if box.journal.backlog < 3 and box.journal.last_seq < records // len(boxes):
                with suppress(JournalFull):
                    raw = write_run(box.journal, box.settings, sample_lines(rng.randrange(8)))
                    made.append(hashlib.sha256(raw).digest())
                await asyncio.sleep(0)
        await asyncio.sleep(rng.uniform(0, 0.02))
        if (now := len(made) - sum(box.journal.backlog for box in boxes)) > receipted:
            receipted, progress_s = now, time.monotonic()
        if due and receipted >= due[0][0]:
            server = kills[due.pop(0)[1]]
            server.kill()
            tally[f"{type(server).__name__} kills"] += 1
            await asyncio.sleep(rng.uniform(0, 0.5))
            server.start()
    for box, link in zip(boxes, links, strict=True):
        link.cancel()
        box.link.close()
    tally["receipts"] = receipted


def soak(folder, boxes, records, kills, seed=1, url=None, hosts=1, program="gravibox"):
    """Returns (what happened, what is wrong). Broker and hosts each die `kills` times."""
    site, rng, tally, made = Site(folder, url), random.Random(seed), Counter(), []
    problems = []
    with ExitStack() as stack:
        stack.enter_context(patch.object(mqtt, "Mqtt", unreliable(random.Random(seed), tally)))
        for module in ("files", "segments"):
            stack.enter_context(patch(f"gravifw.storage.{module}.write_through", _write_unsynced))
        broker = stack.enter_context(Mosquitto(folder))
        roots = [site.install(f"box-{n:02d}", broker.port) for n in range(boxes)]
        fleet = [BareBox(r, hurried_clock(_SPEED), capacity_bytes=_JOURNAL_BYTES) for r in roots]
        check_receipts(fleet, stack.enter_context(site.open()), problems)
        servers = [Host(site, broker.port, program) for _ in range(hosts)]
        for server in servers:
            server.start()
            stack.callback(server.kill)
        victims = [broker] * kills + rng.choices(servers, k=kills)
        asyncio.run(_work(fleet, records, victims, rng, made, tally))
    tally["erased by the boxes"] = sum(box.journal.first_seq - 1 for box in fleet)
    with site.open() as store:
        stored = [hashlib.sha256(each.record.raw).digest() for each in store.records()]
        tally["stored"] = store.catch_up()[RECORDS].position  # a second copy would count here
        problems += [f"{each.subject}: {each.message}" for each in verify(store).problems]
        problems += [f"{event.subject}: {event.reason}" for event in store.events()]
    if not tally["receipts"] == tally["stored"] == records or sorted(stored) != sorted(made):
        problems.append(f"the store differs from what the boxes made: {dict(tally)}")
    if "Traceback" in (log := servers[0].log.read_text()):
        problems.append(log[log.index("Traceback") :][:2000])
    return tally, problems


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--postgresql", action="store_true", help="with three sync processes")
    options, began_s = parser.parse_args(), time.monotonic()
    if not find_mosquitto() or (options.postgresql and not postgres.find_binaries()):
        sys.exit("this needs Mosquitto, and with --postgresql also PostgreSQL")
    with ExitStack() as stack:
        folder, store = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        if options.postgresql:
            server = stack.enter_context(postgres.running(postgres.find_binaries()))
            store = {"url": server.url(), "hosts": 3}
        tally, problems = soak(folder, 50, 10_000, 10, options.seed, **store)
    for name, count in sorted(tally.items()):
        print(f"{name}: {count}")
    print("".join(f"problem: {problem}\n" for problem in problems[:10]), end="")
    print(
        f"50 boxes, {tally['stored']} records, in {time.monotonic() - began_s:.0f} s;"
        f" target: 10000, each stored exactly once: {'MISSED' if problems else 'met'}"
    )
    sys.exit(1 if problems else 0)


if __name__ == "__main__":
    main()
