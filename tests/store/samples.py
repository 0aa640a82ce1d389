"""Records for the store's tests, and ways to damage a store from outside."""

import json
from contextlib import suppress
from functools import cache

from gravibox.crosscheck.check import check_record
from gravibox.records.keys import Keyring
from gravibox.records.parse import parse_record
from gravibox.store import open_store
from gravibox.store.index import TABLES
from gravibox.store.shards import SHARD_ENTRIES
from tests.support.postgres import execute
from tests.support.records import KEY, content, make_chain, make_record

BOX, JOURNAL = "bench-1", "0a1b2c3d"
COUNT = 2 * SHARD_ENTRIES + 4


def checked(raw):
    record = parse_record(raw)
    return record, check_record(record)


@cache
def chain():
    """(record, check) for one journal that fills two shards and begins a third."""
    return [checked(raw) for raw in make_chain(COUNT)]


def one(procedure="contained", **options):
    return checked(make_record(procedure, **options))


def record_id(seq):
    return f"{BOX}-{JOURNAL}-{seq:06d}"


def wrong_result(lines):
    content(lines, "result")["estimates"]["volume_ml"]["value"] = "123.456"


def abandoned(lines):
    content(lines, "end")["status"] = "abandoned"
    return [line for line in lines if line[0] != "result"]


class Place:
    """Where a store lives: a data folder with the box's key, and perhaps a database."""

    def __init__(self, data, url=None):
        self.data, self.url = data, url
        self.options = ["--data", data, *(["--store", url] if url else [])]

    def open(self, create=True):
        return open_store(self.data, self.url, create)

    def fill(self, pairs):
        Keyring(self.data).add(BOX, "k1", KEY)
        with self.open() as store:
            for pair in pairs:
                store.add(*pair)
        return self

    def shard(self, position, ledger="records"):
        return self.data / "store" / ledger / f"{(position - 1) // SHARD_ENTRIES + 1:06d}.json"

    def entry(self, position, ledger="records"):
        if self.url:
            query = "SELECT entry FROM gravibox.entries WHERE ledger = %s AND position = %s"
            return json.loads(execute(self.url, query, [ledger, position])[0][0])
        return json.loads(self.shard(position, ledger).read_text())["_default"][str(position)]

    def overwrite(self, position, entry, ledger="records"):
        """Put `entry` there behind the store's back; None removes what is there."""
        if self.url:
            row = "WHERE ledger = %s AND position = %s"
            execute(self.url, f"DELETE FROM gravibox.entries {row}", [ledger, position])
            if entry:
                values = [ledger, position, json.dumps(entry)]
                execute(self.url, "INSERT INTO gravibox.entries VALUES (%s, %s, %s)", values)
            return
        path = self.shard(position, ledger)
        entries = json.loads(path.read_text())["_default"] | {str(position): entry}
        path.write_text(json.dumps({"_default": {k: v for k, v in entries.items() if v}}))

    def drop_index(self):
        if self.url:
            tables = ", ".join(TABLES)
            execute(self.url, f"SET search_path = gravibox; DROP TABLE IF EXISTS {tables}")
        for path in [] if self.url else self.data.glob("store/index.sqlite*"):
            path.unlink()

    def cut(self, position, ledger):
        """Remove this entry and all after it, and the tip and the index that would tell of them."""
        if self.url:
            rows = "gravibox.entries WHERE ledger = %s AND position >= %s"
            execute(self.url, f"DELETE FROM {rows}", [ledger, position])
            last = self.entries(ledger).get(position - 1)
            execute(self.url, "DELETE FROM gravibox.tips WHERE ledger = %s", [ledger])
            if position > 1:
                tip = [ledger, position - 1, last["sha256"] if last else ""]
                execute(self.url, "INSERT INTO gravibox.tips VALUES (%s, %s, %s)", tip)
        else:
            for each in self.entries(ledger):
                if each >= position:
                    self.overwrite(each, None, ledger)
            (self.data / "store" / ledger / "tip").unlink(missing_ok=True)
        self.drop_index()

    def entries(self, ledger):
        """All that can be read, by position."""
        if self.url:
            query = "SELECT position, entry FROM gravibox.entries WHERE ledger = %s"
            return {at: json.loads(text) for at, text in execute(self.url, query, [ledger])}
        found = {}
        for path in (self.data / "store" / ledger).glob("*.json"):
            with suppress(ValueError):
                found |= {int(k): v for k, v in json.loads(path.read_text())["_default"].items()}
        return found

    def spoil_state(self, kind):
        if self.url:
            execute(self.url, "UPDATE gravibox.states SET value = '{\"fo' WHERE kind = %s", [kind])
        else:
            (self.data / "store" / "state" / f"{kind}.json").write_text('{"_default": {"1": {"ke')

    def spoil_issued(self):
        if self.url:
            execute(self.url, "UPDATE gravibox.issued SET content = content || 'x'::bytea")
        for path in [] if self.url else self.data.glob("store/issued/*/*"):
            path.write_bytes(path.read_bytes() + b"x")

    def edit_index(self, statement):
        with self.open() as store, store.exclusive():
            store.backend.sql(statement)


def contents(place):
    """Everything that a user can read from a store."""
    with place.open(create=False) as store:
        return (
            list(store.records()),
            store.search(limit=None),
            store.forks(),
            [event for event in store.events() if event.action != "restore"],
            store.states("box"),
        )
