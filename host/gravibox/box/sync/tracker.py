"""Compares each box's report with the store, keeps the box's status, and logs its problems."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

from gravibox.box.sync import sent
from gravibox.box.sync.log import BoundedLog, printable
from gravibox.box.sync.status import KIND, ROLLED_BACK, BoxStatus, from_state, to_state
from gravibox.common.clock import utc_now
from gravibox.common.errors import GraviboxError
from gravibox.records.model import Record
from gravibox.store import Store
from gravibox.store.restored import unconfirmed
from gravicore.record import record_id
from gravicore.shapes.sync import DocumentName, Offer, Status

_MAX_LISTED = 32
_MAX_MISSING = 200_000


class Report(NamedTuple):
    status: BoxStatus
    settled: bool  # nothing is left to exchange


class Tracker:
    """A failure to write a status never holds up a record or a reply."""

    def __init__(self, store: Store, via: str, troubles: BoundedLog) -> None:
        self.latest: Report | None = None
        self._store = store
        self._via = via
        self._troubles = troubles
        self._holes: dict[str, tuple[object, list[int]]] = {}
        # Not stored, so a restart gives each record another try: its key may be known by then.
        self._refused: dict[tuple[str, str], set[int]] = defaultdict(set)

    def report(
        self,
        box: str,
        key_id: str,
        boot: str,
        told: Status,
        offers: Mapping[DocumentName, Offer],
        left_out: int,
    ) -> int | None:
        """Note a box's status. Return the first record that the box holds and the store lacks."""
        wanted = None
        with self._editing(box) as (before, status):
            if status.journal != told["journal"]:
                status.earlier_journals = _with(status.earlier_journals, status.journal)
                status.journal, status.refused, status.corrupt = told["journal"], [], []
                status.left_behind = status.backlog or 0
            status.last_seen_utc = utc_now()
            status.via, status.key_id = self._via, key_id
            status.firmware = printable(told["firmware"])
            status.last_seq, status.backlog = told["last"], told["backlog"]
            status.free_bytes, status.clock_trusted = told["free_bytes"], told["clock_trusted"]
            status.corrupt = sorted(told["corrupt"])[-_MAX_LISTED:]
            status.crash, status.left_out = None, left_out
            if crash := told.get("crash"):
                status.crash = {
                    "utc": printable(crash["utc"]),
                    "reason": printable(crash["reason"]),
                }
            status.versions, status.edition = told["versions"], told.get("edition", 1)
            status.rolled_back = None
            if "rolled_back" in told:
                status.rolled_back = printable(told["rolled_back"]) or "no reason given"
                self._note_rollback(before, boot, ROLLED_BACK.format(status.rolled_back))
            if restore := unconfirmed(self._store, box):
                same = [x for x in offers if offers[x][0] == told["versions"].get(x)]
                status.agreed = status.agreed | dict.fromkeys(same, restore.position)
            status.compare(offers, restore)
            wanted = self._compare(status, told, boot)
            waiting = self.has_more_to_send(box, told) or not told["clock_trusted"]
            self.latest = Report(status, not (wanted or waiting or status.awaiting))
            self._announce_changes(before, status)
        return wanted

    def has_more_to_send(self, box: str, told: Status) -> bool:
        return told["backlog"] > len(self._refused[box, told["journal"]])

    def withheld(self, box: str, offers: Iterable[DocumentName]) -> list[DocumentName]:
        """List the offers to hold back, since after a restore they may be older than the box's."""
        restore = unconfirmed(self._store, box)
        if restore is None:
            return []
        return from_state(box, self._store.derived(KIND).get(box)).held_back(offers, restore)

    def refused(self, box: str, journal: str, seq: int, reason: str) -> None:
        self._refused[box, journal].add(seq)
        with self._editing(box) as (_, status):
            if status.journal == journal and seq not in status.refused:
                status.refused = [*status.refused, seq][-_MAX_LISTED:]
                self.announce("refused", record_id(box, journal, seq), printable(reason))

    def forked(self, record: Record, reason: str) -> None:
        with self._editing(record.header["box"]) as (_, status):
            if record.id not in status.forks:
                status.forks = _with(status.forks, record.id)
                self.announce("fork", record.id, reason)

    def announce(self, action: str, subject: str, reason: str) -> None:
        """Write a problem to the log and the audit trail."""
        self._troubles.warn(f"{subject}: {reason}")
        self._store.append_event(action, subject, "sync", reason)

    def _note_rollback(self, before: BoxStatus, boot: str, reason: str) -> None:
        with suppress(GraviboxError, OSError):  # the status still shows it; the next report retries
            if sent.note_rollback(self._store, before.box, boot, reason, bool(before.rolled_back)):
                self._troubles.warn(f"{before.box}: {reason}")

    def _compare(self, status: BoxStatus, told: Status, boot: str) -> int | None:
        head = self._store.head(status.box, told["journal"])
        top = head.seq if head else 0
        holes = self._missing(status.box, told, top, boot)
        lacking = set(holes)
        status.refused = [seq for seq in status.refused if seq > top or seq in lacking]
        gone = {seq for seq in told["corrupt"] if seq > top or seq in lacking}
        spans = [[seq, seq] for seq in gone.union(seq for seq in holes if seq < told["first"])]
        if top + 1 < told["first"]:
            spans.append([top + 1, told["first"] - 1])
        status.gaps = _merged(spans)[-_MAX_LISTED:]
        useless = gone.union(status.refused)
        start = max(top + 1, told["first"])
        above = range(start, min(told["last"], start + len(useless)) + 1)
        held = (seq for seq in [*holes, *above] if told["first"] <= seq <= told["last"])
        return next((seq for seq in held if seq not in useless), None)

    def _missing(self, box: str, told: Status, top: int, boot: str) -> list[int]:
        # The store reads a whole journal to answer, so cache the answer that nothing is missing.
        situation = (told["journal"], told["last"], told["backlog"], top, boot)
        known = self._holes.get(box)
        if known is None or known[0] != situation or known[1]:
            known = (situation, self._store.missing(box, told["journal"], _MAX_MISSING))
            self._holes[box] = known
        return known[1]

    def _announce_changes(self, before: BoxStatus, now: BoxStatus) -> None:
        same = before.journal == now.journal
        if before.journal and not same:
            reason = f"started journal {now.journal} after {before.journal}"
            if before.backlog:
                reason += f", which still had {before.backlog} to send"
            self.announce("new-journal", now.box, reason)
        for seq in now.corrupt:
            if not same or seq not in before.corrupt:
                name = record_id(now.box, str(now.journal), seq)
                self.announce("corrupt", name, "the box found its copy corrupt")
        for first, last in now.gaps:
            if not same or [first, last] not in before.gaps:
                reason = f"neither box nor host holds {first} to {last} of journal {now.journal}"
                self.announce("gap", now.box, reason)
        if now.crash and now.crash != before.crash:
            self.announce("crash", now.box, f"crashed: {now.crash['reason']}")

    @contextmanager
    def _editing(self, box: str) -> Iterator[tuple[BoxStatus, BoxStatus]]:
        """Yield (stored status, copy to change), then save. The copy is shallow: replace lists."""
        before = from_state(box, self._store.derived(KIND).get(box))
        status = replace(before)
        try:
            yield before, status
            if _worth_writing(before, status):
                self._store.put_state(KIND, box, to_state(status))
        except (GraviboxError, OSError) as error:
            self._troubles.warn(f"could not note the status of {box}: {error}")


def _worth_writing(before: BoxStatus, now: BoxStatus) -> bool:
    """Whether to save the status. With no news, that is once a minute."""
    same_minute = str(before.last_seen_utc)[:16] == str(now.last_seen_utc)[:16]
    return not same_minute or replace(now, last_seen_utc=before.last_seen_utc) != before


def _with(items: list[str], item: str | None) -> list[str]:
    return [*items, item][-_MAX_LISTED:] if item and item not in items else items


def _merged(spans: list[list[int]]) -> list[list[int]]:
    merged: list[list[int]] = []
    for first, last in sorted(spans):
        if merged and first <= merged[-1][1] + 1:
            merged[-1][1] = max(last, merged[-1][1])
        else:
            merged.append([first, last])
    return merged
