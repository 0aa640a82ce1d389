"""Times receiving, checking and durably storing a record (docs/auditing/reliability.md)."""

import argparse
import json
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from statistics import mean, median

from tinydb import TinyDB

from gravibox.box.sync.exchange import Exchange
from gravibox.store import open_store
from gravibox.store.ledger import pack
from gravibox.store.shards import SHARD_ENTRIES
from tests.benchmarks import large_store
from tests.support.records import KEY, make_record
from tests.support.site import Caller

SIZES = (1000, 10_000, 100_000)
ROUNDS = 12


@cache
def _sync_process(data):
    store = open_store(data)
    return store, Exchange(data, store, "mqtt")


def receive(data):
    """Mean seconds from a record's first part to its receipt, over one shard's worth."""
    (store, exchange), took_s = _sync_process(data), []
    for n in range(SHARD_ENTRIES):
        box = large_store.box_name(n)
        head = store.head(box, large_store.JOURNAL)
        raw = make_record(seed=n, box=box, seq=head.seq + 1, prev=head.sha256)
        parts = Caller(exchange, box, "k1", KEY).parts(raw, large_store.JOURNAL, head.seq + 1)
        began_s = time.perf_counter()
        answers = [exchange.answer(part, box) for part in parts]
        took_s.append(time.perf_counter() - began_s)
        assert b'"receipt"' in answers[-1] and store.head(box, large_store.JOURNAL) != head
    return mean(took_s)


def peak_memory_mb():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def fill_stock(data, path):
    """One stock TinyDB file with the store's own documents."""
    with open_store(data) as store:
        table = {str(n): pack(stored) for n, stored in enumerate(store.records(), 1)}
    path.write_text(json.dumps({"_default": table}))
    return table["1"]


def insert_stock(path, document):
    with TinyDB(path) as stock:
        stock.insert(document)  # the first also looks for the next id
        began_s = time.perf_counter()
        stock.insert(document)
        return time.perf_counter() - began_s


def measure(folder):
    """Each store has a process of its own, and they take turns, so that load hits all alike."""
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        workers = {
            name: stack.enter_context(ProcessPoolExecutor(1, spawn)) for name in (*SIZES, "stock")
        }

        def call(name, function, *arguments):
            return workers[name].submit(function, *arguments).result()

        for size in SIZES:
            print(f"Building a store of {size} records", file=sys.stderr)
            call("stock", large_store.build, folder / str(size), size, None, ("contained",))
        stock = folder / "stock.json"
        document = call("stock", fill_stock, folder / str(SIZES[1]), stock)
        for size in SIZES:
            call(size, receive, folder / str(size))  # to warm up
        took_s = {name: [] for name in workers}
        for n in range(ROUNDS):
            for size in SIZES:
                took_s[size].append(call(size, receive, folder / str(size)))
            if n % 3 == 0:
                took_s["stock"].append(call("stock", insert_stock, stock, document))
        took_ms = {name: median(values) * 1000 for name, values in took_s.items()}
        return took_ms, call(SIZES[-1], peak_memory_mb), len(document["record"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="build the stores (0.7 GB) here, and reuse them")
    keep = parser.parse_args().keep
    # Not in /tmp, which may be in memory, where syncing a file costs nothing.
    with tempfile.TemporaryDirectory(prefix=".benchmark-", dir=".") as scratch:
        took_ms, memory_mb, record_bytes = measure(keep or Path(scratch))
    for size in SIZES:
        print(f"A record of {record_bytes} bytes, at {size} records: {took_ms[size]:.2f} ms")
    print(f"One stock TinyDB insert at {SIZES[1]} records: {took_ms['stock']:.0f} ms")
    speed_up, growth = took_ms["stock"] / took_ms[SIZES[1]], took_ms[SIZES[2]] / took_ms[SIZES[0]]
    targets = [
        (f"Speed against stock: {speed_up:.0f} times", "at least 50", speed_up >= 50),
        (f"Cost at 100000 against 1000 records: {growth:.2f} times", "at most 1.5", growth <= 1.5),
        (f"Peak memory at 100000 records: {memory_mb:.0f} MB", "under 300", memory_mb < 300),
    ]
    for figure, target, met in targets:
        print(f"{figure}; target: {target}: {'met' if met else 'MISSED'}")
    sys.exit(0 if all(met for *_, met in targets) else 1)


if __name__ == "__main__":
    main()
