"""The audit trail's index: which events concern which subject.

Deleting a row could hide that a certificate was voided, so the index is sealed too. Rows are hashed
into 256 chains by subject, and one MAC covers the chains' ends, so checking a subject reads only
its chain.
"""

import hashlib
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from gravibox.store.ledger import Backend, Tip
from gravibox.store.seal import TrailKey

_CHAINS, _DIGITS = 256, 32
_START = "0" * _DIGITS


class Row(NamedTuple):
    """One event, or a range of positions that were unreadable when they were indexed."""

    position: int
    last: int
    subject: str
    action: str = ""  # empty if it is not known
    sha256: str = ""
    files: str = ""  # hashes of the issued files, then "#" and any laboratory certificate number


class Stale(Exception):
    """The index fails its seal, or an event that it lists as lost has been put back."""


class TrailIndex:
    def __init__(self, backend: Backend, key: TrailKey, checked: bool) -> None:
        """`checked` is False on a host that lacks the key, which must not discard the index."""
        self._sql, self._key, self._checked = backend.sql, key, checked

    def rows(self, subject: str, mark: Tip) -> list[Row]:
        rows = self._chains(mark, _chain_of(subject), _chain_of(subject))
        return [row for row in rows if row.subject == subject]

    def all_rows(self, mark: Tip) -> list[Row]:
        return self._chains(mark, 0, _CHAINS - 1)

    def with_file(self, sha256: str) -> list[int]:
        found = self._sql("SELECT position FROM trail WHERE files LIKE ?", [f"%{sha256}%"])
        return [position for (position,) in found]

    def numbers(self, start: str) -> dict[str, str]:
        """Map the laboratory's own certificate numbers that begin with `start` to record ids."""
        found = self._sql("SELECT files, subject FROM trail WHERE files LIKE ?", [f"%#{start}%"])
        return {files.partition("#")[2]: subject for files, subject in found}

    def extend(self, rows: Iterable[Row], mark: Tip, new_mark: Tip) -> None:
        ends = self._ends(mark)
        for row in rows:
            chain = _chain_of(row.subject)
            ends[chain] = _link(ends[chain], row)
            self._sql("INSERT INTO trail VALUES (?, ?, ?, ?, ?, ?, ?)", [chain, *row])
        self._seal(ends, new_mark)

    def clear(self) -> None:
        self._sql("DELETE FROM trail")
        self._seal([_START] * _CHAINS, Tip())

    def _chains(self, mark: Tip, first: int, last: int) -> list[Row]:
        query = f"SELECT {', '.join(Row._fields)} FROM trail WHERE chain BETWEEN ? AND ?"
        sealed, ends = self._ends(mark), [_START] * _CHAINS
        rows = [
            Row(*x) for x in self._sql(f"{query} ORDER BY position, action DESC", [first, last])
        ]
        for row in rows:
            chain = _chain_of(str(row.subject))
            ends[chain] = _link(ends[chain], row)
        if self._checked and ends[first : last + 1] != sealed[first : last + 1]:
            raise Stale
        return rows

    def _ends(self, mark: Tip) -> list[str]:
        for ends, mac in self._sql("SELECT ends, mac FROM trail_seal"):
            if mac == self._key.mac("index", str(ends), *mark):
                return [ends[at : at + _DIGITS] for at in range(0, len(ends), _DIGITS)]
        if self._checked:
            raise Stale
        return [_START] * _CHAINS

    def _seal(self, ends: list[str], mark: Tip) -> None:
        text = "".join(ends)
        self._sql("DELETE FROM trail_seal")
        self._sql(
            "INSERT INTO trail_seal VALUES (?, ?)", [text, self._key.mac("index", text, *mark)]
        )


def _chain_of(subject: str) -> int:
    return zlib.crc32(subject.encode()) % _CHAINS


def _link(end: str, row: Row) -> str:
    return hashlib.sha256(ascii((end, *row)).encode()).hexdigest()[:_DIGITS]
