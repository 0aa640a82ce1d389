"""Reads the audit trail so that it fails closed (docs/records/store.md).

An event counts only if its seal is right. A damaged or lost event puts its subject in doubt, or
every subject if the event's subject is unknown, until it is repaired or signed off.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gravibox.common.errors import BadInput
from gravibox.store.findings import SignOffs, entries_name, loss_of
from gravibox.store.index import Index
from gravibox.store.ledger import EVENTS, RECORDS, Backend, Tip, Unreadable, as_event, unpack
from gravibox.store.model import (
    AMEND,
    IN_DOUBT,
    LOSS,
    STATE_AFTER,
    STORE,
    Event,
    History,
    StoreError,
    review_state,
)
from gravibox.store.seal import TrailKey, files_of, key_file, no_key
from gravibox.store.summary import storable
from gravibox.store.tables import Tables
from gravibox.store.trail_index import Row, Stale, TrailIndex

_ADVICE = "run gravibox verify, then --repair BACKUP, or sign it off with --accept"

_UNLINKED = "unlinked"  # replaces an event's hash if the next event names a different `prev`


class Trail:
    """Make one for each use, since it reads the key only once. Writing needs the store's lock."""

    def __init__(self, backend: Backend, index: Index, data_dir: Path) -> None:
        self._backend, self._index, self._data_dir = backend, index, data_dir
        key_id = backend.trail_key()
        self.key = TrailKey.parse(files_of(data_dir)(key_file(key_id))) or TrailKey()
        self.obstacle = None  # why no event can be authenticated, if so
        if key_id != self.key.id:
            self.obstacle = no_key(data_dir / key_file(key_id))
        elif not key_id and any(data_dir.glob(key_file("*"))):
            self.obstacle = (
                "the audit trail is unsealed, although this data folder has sealed one before;"
                " restore a backup, or vouch for it with gravibox verify --reseal"
            )
        self.rows = TrailIndex(backend, self.key, checked=not self.obstacle)
        self.tables = Tables(backend, self.key, checked=not self.obstacle)

    def writing_key(self) -> TrailKey:
        if not self.key.id:
            unsealed = f"the audit trail could not be sealed in {self._data_dir}; check --data"
            raise StoreError(self.obstacle or unsealed)
        return self.key

    def accepted(self, first: int, last: int) -> Iterator[Event]:
        for found in self._backend.scan(EVENTS, first, last):
            if not isinstance(found, Unreadable) and self.key.accepts(*found):
                with suppress(BadInput):
                    yield as_event(found[1])

    def history(self, subject: str) -> History:
        """Return a subject's history. Raises Stale if the index must be rebuilt first."""
        general, lost = self._read(STORE)
        events, own_lost = self._read(storable(subject)) if subject != STORE else (general, [])
        signed = SignOffs(general)
        unsigned = [
            row for row in own_lost + lost if not signed.cover(EVENTS, row.position, row.last)
        ]
        losses = [each for each in general if each.action == LOSS and not signed.of(loss_of(each))]
        unsure = _may_be_withdrawn(events, own_lost)
        doubt = None
        if unsigned or unsure:
            row = (unsigned or own_lost)[0]
            whose = (
                "which may concern any record" if row.subject == STORE else "part of its history"
            )
            what = entries_name(EVENTS, row.position, row.last)
            doubt = f"the store has lost or cannot authenticate {what}, {whose}; {_ADVICE}"
        elif losses:
            doubt = f"{losses[0].reason}; sign that off with gravibox verify --accept"
        epoch = next((each for each in reversed(general) if "mark" in each.details), None)
        events = [each for each in events if each.subject == subject]
        return History(tuple(events), self.obstacle or doubt, bool(own_lost or lost), unsure, epoch)

    def extend(self, mark: Tip, tip: Tip) -> None:
        """Index the events after `mark`."""
        events: list[Event] = []
        rows = list(self._rows_between(mark, tip, {}, events))
        try:
            self.rows.extend(rows, mark, tip)
            self.tables.extend(events, mark, tip)
            self._index.list_addressees(events)
            self._index.mark(EVENTS, tip)
            if any(not row.action or row.subject == STORE for row in rows):
                return self._relist()
            for subject in {row.subject for row in rows if row.action in STATE_AFTER}:
                self._index.list_review(subject, self._listed(subject))
            self._list_identities({row.subject for row in rows if row.action == AMEND})
        except Stale:
            self.rebuild(tip)

    def rebuild(self, tip: Tip, known: list[Row] | None = None) -> None:
        """Rebuild the index of events, keeping what a valid old index knew of lost events."""
        if known is None:
            known = []
            with suppress(Stale):
                known = [] if self.obstacle else self.all_rows()
        by_position = {row.position: row for row in known if row.action or row.subject != STORE}
        self.rows.clear()
        events: list[Event] = []
        self.rows.extend(self._rows_between(Tip(), tip, by_position, events), Tip(), tip)
        lost = by_position.keys() - {event.position for event in events}
        self.tables.rebuild(events, self._index.marks()[EVENTS], tip, lost)
        self._index.list_addressees(events, afresh=True)
        self._index.mark(EVENTS, tip)
        self._relist()

    def all_rows(self) -> list[Row]:
        return self.rows.all_rows(self._index.marks()[EVENTS])

    def _read(self, subject: str) -> tuple[list[Event], list[Row]]:
        """Return the subject's events, and the index rows of its lost events."""
        events, lost = [], []
        for row in self.rows.rows(subject, self._index.marks()[EVENTS]):
            found = next(self.accepted(row.position, row.last), None)
            if found and not row.sha256 and not self.obstacle:
                raise Stale
            if found and found.sha256 == row.sha256:
                events.append(found)
            else:
                lost.append(row)
        return events, lost

    def _rows_between(
        self, mark: Tip, tip: Tip, known: dict[int, Row], events: list[Event]
    ) -> Iterator[Row]:
        """Yield the index's rows. The events that count are added to `events`."""
        rows, follows = dict(known), {}
        for found in self._backend.scan(EVENTS, mark.position + 1, tip.position):
            if isinstance(found, Unreadable):
                continue
            at, entry = found
            if self.key.accepts(at, entry):
                with suppress(BadInput):
                    event = as_event(entry)
                    if at not in rows or rows[at].sha256 in ("", event.sha256):
                        rows[at], follows[at] = _row(event), event.prev
                        events.append(event)
            elif subject := self.key.subject_of(at, entry):
                rows.setdefault(at, Row(at, at, storable(subject)))
        passed, prev = mark
        follows[tip.position + 1] = tip.sha256
        for at in [*sorted(each for each in rows if each <= tip.position), tip.position + 1]:
            # A gap is no loss if the chain links across it: the writer skipped a damaged file.
            if at > passed + 1 and not (prev and follows.get(at) == prev):
                yield Row(passed + 1, at - 1, STORE)
            elif prev and follows.get(at) not in (None, "", prev):
                yield Row(passed, passed, STORE, sha256=_UNLINKED)
            if at <= tip.position:
                yield rows[at]
                passed, prev = at, rows[at].sha256

    def _relist(self) -> None:
        """Update each record's review state in the index. Events are read only if some are lost."""
        signed = SignOffs(self._read(STORE)[0])
        states: dict[str, str] = {}
        harmed: dict[str, bool] = defaultdict(bool)
        amended = self._index.amended_ids()
        for row in self.all_rows():
            amended |= {row.subject} if row.action == AMEND else set()
            harmed[row.subject] |= not row.sha256 or signed.cover(EVENTS, row.position, row.last)
            if row.action in STATE_AFTER:
                states[row.subject] = STATE_AFTER[row.action]
        states |= {subject: self._listed(subject) for subject in harmed if harmed[subject]}
        self._index.list_reviews(
            states, doubted=bool(self.history(STORE).doubt) and not self.obstacle
        )

        self._list_identities(set() if self.obstacle else amended)

    def _list_identities(self, record_ids: set[str]) -> None:
        for record_id in record_ids:
            found = [x.details["identity"] for x in self._read(record_id)[0] if x.action == AMEND]
            self._index.list_identity(record_id, found[-1] if found else None)
            place = self._index.place(record_id)
            if place and (entry := self._backend.read(RECORDS, place[0])):
                self._index.add_record(place[0], unpack(entry))

    def _listed(self, subject: str) -> str:
        history = self.history(subject)
        state = review_state(history.events)
        return IN_DOUBT if history.doubt and state != "void" and not self.obstacle else state


def _row(event: Event) -> Row:
    files = " ".join(event.details.get("files", {}).values())
    if not (number := event.details.get("number", event.subject)).startswith(event.subject):
        files += f"#{storable(number)}"
    at = event.position
    return Row(at, at, storable(event.subject), storable(event.action) or "?", event.sha256, files)


def _may_be_withdrawn(events: list[Event], lost: list[Row]) -> bool:
    """Whether a lost event may have voided or replaced what the remaining events approve."""
    state = review_state(events)
    latest = max((each.position for each in events if each.action in STATE_AFTER), default=0)
    harmful = ("", *STATE_AFTER) if state == "approved" else () if state == "void" else ("void",)
    return any(row.position > latest and row.action in harmful for row in lost)
