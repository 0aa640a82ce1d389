"""How many ten-reading runs a Pico W holds. MicroPython only; the scenario comes on stdin.

The application makes a few runs on the Unix port, over littlefs in the flash image of the emulated
board. Their lines are then written to the journal again and again.
"""

import asyncio
import json
import sys

from gravibox.simulator.bench.session import Session
from gravicore.record import decode_line
from gravifw.storage.journal import Journal, JournalFull
from tests.soak.flash import BLOCK_BYTES, BLOCKS, ROOT, Flash


async def fill(scenario):
    session = Session(ROOT, scenario)
    assert await session.run(1 << 29, "")
    journal = Journal(ROOT, "bench-1")
    runs = [[decode_line(line) for line in journal.read(n + 1)] for n in range(journal.last_seq)]
    try:
        while True:
            lines = runs[journal.last_seq % len(runs)]
            journal.begin(lines[0][1], lines[1][1], len(lines))
            for line in lines[2:-1]:
                journal.append(*line)
            journal.seal(lines[-1][1]["key"], bytes(32))
    except JournalFull:
        return journal.last_seq


def save(flash, path):
    with open(path, "wb") as file:
        for block in flash.blocks:
            file.write(block)


def main(path):
    """Fills the image, and leaves a copy in which the host has every record."""
    with open(path, "rb") as file:
        flash = Flash([file.read(BLOCK_BYTES) for _ in range(BLOCKS)])
    with flash:
        print(asyncio.run(fill(json.load(sys.stdin))))
        save(flash, path)
        journal = Journal(ROOT, "bench-1")
        for seq in range(journal.last_seq):
            journal.receipt(seq + 1)
        save(flash, path + "-synced")
