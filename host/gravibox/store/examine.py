"""Checks a snapshot of a store or a backup: its hash chains, seals and issued files."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from gravibox.common.errors import BadInput
from gravibox.records.keys import parse_keys
from gravibox.records.model import Record
from gravibox.records.seal import is_authentic
from gravibox.store.checkpoint import Checkpoint
from gravibox.store.findings import Finding, Report, SignOffs, entries_name, loss_of
from gravibox.store.ledger import EVENTS, FORKS, RECORDS, Progress, as_event, file_name, unpack
from gravibox.store.model import ACCEPT, LOSS, Document, Event, Stored
from gravibox.store.seal import TrailKey, key_file, no_key
from gravibox.store.snapshot import Snapshot
from gravibox.store.summary import body_sha256
from gravibox.store.walk import walk


class Examination:
    """One pass over a snapshot. `verify` extends the `check_` methods for a live store."""

    def __init__(self, snapshot: Snapshot, progress: Progress) -> None:
        self.snapshot, self.report = snapshot, Report(checkpoint=str(Checkpoint.of(snapshot)))
        self.held: dict[str, str] = {}  # record id -> SHA-256 of its body
        self._progress, self._done = progress, 0
        self._keys = cache(self._keys_of)
        self._journals: dict[str, dict[int, tuple[str, str]]] = defaultdict(dict)
        self._acceptances: list[Event] = []

    def run(self) -> Report:
        for position, stored, intact in self._stored(RECORDS):
            self.check_record(position, stored, intact)
        for name, links in self._journals.items():
            self.report.problems += _check_journal(name, links)
        for _, stored, _ in self._stored(FORKS):
            self.report.forks += 1
            self._check_seal(stored.record)
            self._found_fork(stored.record)
        for event in self._events():
            self.check_event(event)
        self.check_rest()
        report, signed = self.report, SignOffs(self._acceptances)
        found, report.problems, report.records = report.problems, [], len(self.held)
        for finding in dict.fromkeys(found):
            if by := signed.of(finding):
                who = {"name": by.name, "reason": by.reason, "utc": by.utc}
                report.accepted.append(vars(finding) | who)
            else:
                report.problems.append(finding)
        return report

    def check_record(self, position: int, stored: Stored, intact: bool) -> bool:
        """Check a record. Return whether it is intact and is the first with its id."""
        record, sha256 = stored.record, body_sha256(stored.record)
        if not (self._check_seal(record) or intact):
            sha256 = record.seal["sha256"]  # already reported; do not also report a broken chain
        if self.held.setdefault(record.id, sha256) != sha256:
            self._found_fork(record)
            return False
        journal = f"{record.header['box']}-{record.header['journal']}"
        self._journals[journal][record.header["seq"]] = record.header["prev"], sha256
        return intact

    def check_event(self, event: Event) -> None:
        self.report.events += 1
        if event.action == ACCEPT:
            self._acceptances.append(event)
        elif event.action == LOSS:
            self.report.problems.append(loss_of(event))
        named = event.details.get("record_sha256")
        if named and self.held.get(event.subject) != named:
            self.found(
                "audit", event.subject, f"the record that event {event.position} names is not held"
            )
        for kind, sha256 in event.details.get("files", {}).items():
            content = self.snapshot.read_issued(file_name(event, kind))
            if content is None or hashlib.sha256(content).hexdigest() != sha256:
                what = (
                    f"the {kind.upper()} file that event {event.position} issued is gone or altered"
                )
                self.found("damaged", event.subject, what)

    def check_rest(self) -> None:
        for kind in self.snapshot.damaged_states:
            self.found("damaged", f"state {kind}", "cannot be read")
        for box, report in self.snapshot.states.get("box", {}).items():
            self._check_tail(box, report)

    def found(self, kind: str, subject: str, message: str) -> None:
        self.report.problems.append(Finding(kind, subject, message))

    def _check_tail(self, box: str, report: Document) -> None:
        """Find lost records at a journal's end, from the receipts that the box last reported."""
        match report:
            case {
                "journal": str(journal),
                "last_seq": int(last),
                "backlog": int(backlog),
                "corrupt": list(corrupt),
            }:
                top = max(self._journals.get(f"{box}-{journal}", ()), default=0)
                receipted = last - backlog - sum(isinstance(x, int) and x > top for x in corrupt)
                if receipted > top:
                    what = f"{_records(top + 1, receipted)} gone, although the box had a receipt"
                    self.found("missing", f"journal {box}-{journal}", what)

    def _entries(self, ledger: str, key: TrailKey) -> Iterator[tuple[int, Document, bool]]:
        tips = self.snapshot.tips
        total = sum(tip.position for tip in tips.values())
        for step in walk(self.snapshot, ledger, key):
            if isinstance(step, Finding):
                self.report.problems.append(step)
            else:
                yield step
                self._progress(self._done + step[0], total)
        self._done += tips[ledger].position

    def _stored(self, ledger: str) -> Iterator[tuple[int, Stored, bool]]:
        for position, entry, intact in self._entries(ledger, TrailKey()):
            try:
                yield position, unpack(entry), intact
            except BadInput as error:
                self.found("damaged", entries_name(ledger, position, position), str(error))

    def _events(self) -> Iterator[Event]:
        name = key_file(self.snapshot.trail_key)
        key = TrailKey.parse(self.snapshot.read_file(name)) or TrailKey()
        if key.id != self.snapshot.trail_key:
            self.found("unauthentic", "audit trail", no_key(name))
        for at, entry, intact in self._entries(EVENTS, key):
            if intact:
                try:
                    yield as_event(entry)
                except BadInput as error:
                    self.found("damaged", entries_name(EVENTS, at, at), str(error))

    def _keys_of(self, box: str) -> dict[str, bytes] | None:
        content = self.snapshot.read_file(f"keys/{box}.json")
        with suppress(BadInput):
            return (
                {key.id: key.secret for key in parse_keys(content, box)}
                if content is not None
                else {}
            )
        return None

    def _check_seal(self, record: Record) -> bool:
        box, key_id = record.header["box"], record.seal["key"]
        keys = self._keys(box)
        if keys is None:
            problem = f"keys/{box}.json is damaged"
        elif key_id not in keys:
            problem = f"the data folder holds no key {key_id} of box {box}"
        elif is_authentic(record, keys[key_id]):
            return True
        else:
            problem = "its seal does not match its content"
        self.found("unauthentic", record.id, problem)
        return False

    def _found_fork(self, record: Record) -> None:
        other = f"of {record.header['utc']}, SHA-256 {body_sha256(record)[:12]}"
        self.found("fork", record.id, f"a second, different record ({other}) has this id")


def _check_journal(name: str, links: dict[int, tuple[str, str]]) -> Iterator[Finding]:
    last_seq, last_sha256 = 0, ""
    for seq, (prev, sha256) in sorted(links.items()):
        if seq > last_seq + 1:
            yield Finding("gap", f"journal {name}", f"{_records(last_seq + 1, seq - 1)} missing")
        elif prev != last_sha256:
            yield Finding("chain", f"{name}-{seq:06d}", "does not follow the record before it")
        last_seq, last_sha256 = seq, sha256


def _records(first: int, last: int) -> str:
    return f"record {last} is" if first == last else f"records {first} to {last} are"
