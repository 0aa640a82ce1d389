"""Tables derived from the audit trail: instruments, customers, jobs, users and the like.

An event's `tables` holds the new value of each row that it changes. The index keeps the latest
values under a seal, so an edited or deleted row is noticed, and rebuilt from the events.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

from gravibox.store.ledger import Backend, Tip
from gravibox.store.model import Event
from gravibox.store.seal import TrailKey
from gravibox.store.summary import storable
from gravibox.store.trail_index import Stale


class Row(NamedTuple):
    position: int  # of the event that last changed it
    utc: str
    value: Mapping[str, Any] | None  # None once it is removed
    rank: int = 0  # among the rows of that event

    @property
    def place(self) -> tuple[int, int]:
        return self.position, self.rank


Table = Mapping[str, Row]
_Line = tuple[str, int, str, str]  # a row as the index holds it: key, position, utc, [value, rank]
Cache = dict[str, tuple[str, Table, dict[_Line, Row]]]  # by name: the hash, the rows, and by line


class Tables:
    def __init__(self, backend: Backend, key: TrailKey, checked: bool) -> None:
        """`checked` is False on a host that lacks the key, which must not discard the index."""
        self._sql, self._key, self._checked = backend.sql, key, checked

    def read(self, name: str, mark: Tip, cache: Cache) -> Table:
        """Return the same object for as long as the table is unchanged. Raises Stale."""
        sha256 = self._hashes(mark).get(name, "")
        if name not in cache or cache[name][0] != sha256:
            known = cache[name][2] if name in cache else {}
            parsed = {
                line: known.get(line) or Row(line[1], line[2], *json.loads(line[3]))
                for line in self._lines(name, sha256)
            }
            cache[name] = sha256, {line[0]: row for line, row in parsed.items()}, parsed
        return cache[name][1]

    def extend(self, events: Iterable[Event], mark: Tip, new_mark: Tip) -> None:
        self._put(_lines_of(events), self._hashes(mark), new_mark)

    def rebuild(self, events: Iterable[Event], mark: Tip, tip: Tip, lost: Container[int]) -> None:
        """Fill the tables from the events. A sealed row is kept if its event is among the lost."""
        new = _lines_of(events)
        try:
            for name, sha256 in self._hashes(mark).items() if self._checked else ():
                for line in self._lines(name, sha256):
                    if line[1] in lost and line[1] > new[name].get(line[0], ("", 0))[1]:
                        new[name][line[0]] = line
        except Stale:
            pass
        self._sql("DELETE FROM table_rows")
        self._put(new, {}, tip)

    def _put(self, new: Mapping[str, dict[str, _Line]], hashes: dict[str, str], mark: Tip) -> None:
        for name, lines in new.items():
            held = {line[0]: line for line in self._lines(name, hashes.get(name, ""))}
            for key, line in lines.items():
                if key in held:
                    self._sql("DELETE FROM table_rows WHERE name = ? AND key = ?", [name, key])
                self._sql("INSERT INTO table_rows VALUES (?, ?, ?, ?, ?)", [name, *line])
            hashes[name] = _hash(sorted((held | lines).values()))
        text = json.dumps(hashes)
        self._sql("DELETE FROM table_seal")
        self._sql(
            "INSERT INTO table_seal VALUES (?, ?)", [text, self._key.mac("tables", text, *mark)]
        )

    def _lines(self, name: str, sha256: str) -> list[_Line]:
        query = "SELECT key, position, utc, value FROM table_rows WHERE name = ?"
        lines = sorted(self._sql(query, [name]), key=lambda line: str(line[0]))
        if self._checked and _hash(lines) != sha256:
            raise Stale
        return lines

    def _hashes(self, mark: Tip) -> dict[str, str]:
        for text, mac in self._sql("SELECT hashes, mac FROM table_seal"):
            if not self._checked or mac == self._key.mac("tables", str(text), *mark):
                return json.loads(text)
        if self._checked:
            raise Stale
        return {}


def _lines_of(events: Iterable[Event]) -> dict[str, dict[str, _Line]]:
    found: dict[str, dict[str, _Line]] = defaultdict(dict)
    for event in events:
        for name, rows in event.details.get("tables", {}).items():
            for rank, (key, value) in enumerate((storable(k), v) for k, v in rows.items()):
                found[name][key] = key, event.position, event.utc, json.dumps([value, rank])
    return found


def _hash(lines: list[_Line]) -> str:
    return hashlib.sha256(json.dumps(lines, default=repr).encode()).hexdigest() if lines else ""
