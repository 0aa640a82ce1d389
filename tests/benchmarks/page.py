"""How fast the page's lists answer, over HTTP, from `gravibox serve` on a large store."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from gravibox.lab import worklists
from gravibox.lab.listing import lab_settings
from gravibox.settings import lab_path
from gravibox.store import Query, open_store
from gravibox.store.verify import verify
from tests.benchmarks import large_store
from tests.support.lab import acting
from tests.support.page import serving

TARGET_MS, EDIT_TARGET_S = 200, 0.5
JOBS = 50
REQUESTS = 20
APPROVALS = 10_000
LISTS = {
    "Newest records": "/",
    "Middle page of all records": "/?page={middle}",
    "Search for a common word": "/?text=flask",
    "Search for one instrument": "/?text=pi-1000-0004",
    "Search that finds nothing": "/?text=flask+nothing",
    "Procedure, operator and year": (
        "/?procedure=pipette&operator=Operator+3&since=2022-01-01&until=2022-12-31"
    ),
    "One customer's records": "/?customer=Customer+249",
    "Failures": "/?verdict=fail",
    "Customers": "/customers",
    "Approved records": "/?review=approved",
    "Flagged records": "/?agree=no",
    "Instruments": "/instruments",
    "One instrument's history": "/instrument?id=PI-1000-0004",
    "Status": "/status",
    "Records to review": "/review",
    "Jobs": "/jobs",
    "A job's worklist": "/job?id=Order+0",
    "A job's review": "/review?job=Order+0",
    "Audit trail": "/audit",
}


def prepare(data_dir, count):
    """The records, the oldest of them approved, and every instrument listed and overdue."""
    large_store.build(data_dir, count)
    with open_store(data_dir) as store:
        if store.latest_events(limit=0)[0]:
            return
        wanted = min(APPROVALS, count)
        with store.exclusive():
            for each in store.search(offset=count - wanted, limit=wanted).items:
                store.append_event("approve", each.id, "Operator 1", "Readings checked")
        blocks, names = ["format = 1"], store.distinct("instrument")
        for number, name in enumerate(names):
            procedure = store.search(Query(instrument=name), limit=1).items[0].procedure
            keys = f'id = "{name}"\nprocedure = "{procedure}"\nnominal_ml = 1\ndue = 2024-01-01\n'
            keys += (
                f'customer = "Customer {number // 40}"\nserial = "{number}"\ninterval_months = 12'
            )
            blocks.append(f"[[instrument]]\n{keys}")
        lab_path(data_dir).write_text("\n".join(blocks))
        # Fifty customers have an open job of forty, received before their latest records.
        newest = datetime.fromisoformat(store.search(limit=1).items[0].utc)
        received = str((newest - timedelta(days=140)).date())
        for first in range(0, len(names), 40)[-JOBS:]:
            own = {"customer": f"Customer {first // 40}", "instruments": names[first : first + 40]}
            name = f"Order {len(store.values(worklists.OPEN))}"
            acting(store).start_job(worklists.Job(id=name, received=received, **own))


def edits_s(data_dir):
    """The slowest of six, each with the list that is read after it."""
    with open_store(data_dir) as store:
        lab, names = acting(store), [each["id"] for each in lab_settings(store).instruments]
        actions = {
            "Editing one instrument": lambda n: lab.edit(
                "instrument", names[n], {"room": f"{time.time()}"}, "Moved"
            ),
            "Retiring ten": lambda n: lab.retire(names[:10], undo=bool(n % 2)),
        }
        for name, action in actions.items():
            found = []
            for n in range(6):
                start_s = time.perf_counter()
                action(n)
                lab_settings(store)
                found.append(time.perf_counter() - start_s)
            yield name, max(found)


def times_ms(url):
    opener = build_opener(ProxyHandler({}))
    for _ in range(REQUESTS):
        start_s = time.perf_counter()
        with opener.open(url) as response:
            response.read()
        yield 1000 * (time.perf_counter() - start_s)


def cpu_ms(process):
    """On a busy machine this still says what an answer costs. Not a number without /proc."""
    stat = Path(f"/proc/{process.pid}/stat")
    if not stat.exists():
        return float("nan")
    user, system = stat.read_text().rpartition(")")[2].split()[11:13]
    return 1000 * (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(data_dir, count):
    print(f"Building {count:,} records in {data_dir}", file=sys.stderr)
    prepare(data_dir, count)
    print(
        f"{count:,} records, {os.cpu_count()} cores; {REQUESTS} requests each, the first included"
    )
    print(f"{'List':<32}{'Median':>9}{'Slowest':>10}{'Mean CPU':>10}")
    slowest_ms = 0
    with serving(data_dir) as served:
        for name, path in LISTS.items():
            before_ms = cpu_ms(served.process)
            found = list(times_ms(served.url + path.format(middle=count // 100)))
            slowest_ms = max(slowest_ms, *found)
            figures = (
                statistics.median(found),
                max(found),
                (cpu_ms(served.process) - before_ms) / REQUESTS,
            )
            print("{:<32}{:>6.0f} ms{:>7.0f} ms{:>7.0f} ms".format(name, *figures))
    met = slowest_ms <= TARGET_MS
    print(
        f"Slowest answer {slowest_ms:.0f} ms, target {TARGET_MS} ms: {'met' if met else 'MISSED'}"
    )
    for name, taken_s in edits_s(data_dir):
        met &= (is_met := taken_s < EDIT_TARGET_S)
        print(f"{name}: {taken_s:.2f} s, target {EDIT_TARGET_S} s: {'met' if is_met else 'MISSED'}")
    with open_store(data_dir) as store:
        problems = verify(store).problems
    print(f"verify: {problems[:3] or 'all in order'}")
    return met and not problems


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="build the store here, to reuse it"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if measure(options.keep or Path(scratch), options.records) else 1


if __name__ == "__main__":
    sys.exit(main())
