"""A store of any size, built in bulk. Its records are sealed and chained, and pass `verify`."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from itertools import count as counting
from itertools import islice

from gravibox.crosscheck.check import check_record
from gravibox.records.keys import Keyring
from gravibox.records.parse import parse_record, split_seal
from gravibox.records.seal import seal_record
from gravibox.store import open_store
from gravibox.store.ledger import RECORDS, Tip, chain, pack
from gravibox.store.model import Stored
from gravicore.record import decode_line
from tests.support.records import KEY, make_record

BOXES, INSTRUMENTS, OPERATORS = 50, 10_000, 20
JOURNAL = "0a1b2c3d"
PROCEDURES = ("contained", "contained", "contained", "delivered", "pipette")
_FIRST_UTC = datetime(2022, 1, 1)
_BATCH = 1024


def box_name(number):
    return f"site-{number % BOXES:02d}"


@cache
def _sample(procedure, seed):
    record = parse_record(make_record(procedure, seed=seed))
    lines = [decode_line(line) for line in record.body.splitlines()]
    return record, lines[2:], check_record(record)


def _records(store, first, procedures):
    """Record `first` (from 0) and all after it: one each 20 minutes, from the boxes in turn."""
    heads = {box_name(n): store.head(box_name(n), JOURNAL) for n in range(BOXES)}
    prev = {box: head.sha256 if head else "" for box, head in heads.items()}
    for n in counting(first):
        number, box = n % INSTRUMENTS, box_name(n)
        sample, rest, check = _sample(procedures[number % len(procedures)], n // INSTRUMENTS % 8)
        utc = (_FIRST_UTC + timedelta(minutes=20 * n)).isoformat() + "Z"
        header = sample.header | {"box": box, "seq": n // BOXES + 1, "prev": prev[box], "utc": utc}
        instrument = sample.setup["instrument"]
        setup = sample.setup | {
            "operator": f"Operator {n // 7 % OPERATORS + 1}",
            "instrument": instrument | {"id": f"{instrument['id']}-{number:04d}"},
        }
        end = sample.end | {"utc": utc}
        lines = [("header", header), ("setup", setup), *rest[:-1], ("end", end)]
        raw = seal_record(lines, "k1", KEY)
        body, seal = split_seal(raw)
        prev[box] = seal["sha256"]
        record = replace(sample, raw=raw, body=body, header=header, setup=setup, end=end, seal=seal)
        yield Stored(record, check, utc)


def build(data_dir, count, url=None, procedures=PROCEDURES):
    """Fill the store up to `count` records; one that an earlier call left is topped up."""
    for n in range(BOXES):
        Keyring(data_dir).add(box_name(n), "k1", KEY)
    with open_store(data_dir, url, create=True) as store:
        tip = store.catch_up()[RECORDS]
        coming = islice(_records(store, tip.position, procedures), max(count - tip.position, 0))
        while batch := list(islice(coming, _BATCH)):
            with store.exclusive():
                entries = {}
                for stored in batch:
                    entry = chain(pack(stored), tip.position + 1, tip.sha256)
                    tip = Tip(entry["position"], entry["sha256"])
                    entries[tip.position] = entry
                    store.index.add_record(tip.position, stored)
                store.backend.append(RECORDS, entries)
                store.backend.set_tip(RECORDS, tip)
                store.index.mark(RECORDS, tip)
