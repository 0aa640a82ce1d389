"""The Store class, which works on either backend.

A write goes to a ledger first and to the index second. Every call begins by indexing whatever a
killed writer left unindexed, so the ledgers alone decide what is stored.
"""

import hashlib
import logging
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, Self, TypeVar

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.records.model import Check, Record
from gravibox.store import model, trail_index
from gravibox.store.index import Index
from gravibox.store.ledger import (
    EVENTS,
    FILE_NAME,
    FORKS,
    FORMAT,
    RECORDS,
    Backend,
    Tip,
    as_event,
    chain,
    file_name,
    pack,
    plain,
    unpack,
)
from gravibox.store.model import (
    FORMERLY_STATE,
    LOADING,
    MOVED,
    OWN_KIND,
    RESTORED,
    SECRETS,
    Details,
    Document,
    Event,
    Query,
    Stored,
    StoreDamaged,
    StoreError,
)
from gravibox.store.seal import TrailKey
from gravibox.store.summary import body_sha256, storable
from gravibox.store.tables import Cache, Row, Table
from gravibox.store.tip_file import read_tip, write_tip
from gravibox.store.trail import Trail
from gravibox.store.trail_index import Stale

_KIND = re.compile(r"[a-z0-9_-]{1,64}")
_DERIVED = ("box", "backup", "check", "clock", "control", "handed-out", "number", SECRETS)
_SLOW_CATCH_UP = 2000
_BATCH = 64
_Found = TypeVar("_Found")
_log = logging.getLogger(__name__)


class Store:
    """Safe across threads and processes. Every write is durable when it returns."""

    def __init__(self, backend: Backend, data_dir: Path, url: str | None = None) -> None:
        self.data_dir, self.url = data_dir, url  # to open it again
        self.backend = backend
        self.index = Index(backend)
        self.location = backend.location  # for messages: never holds a password
        self.mutex = threading.RLock()  # also guards what this process caches about the store
        self._locked = False
        self._tip_copy: Path | None = None
        self._uncopied_tip: Tip | None = None
        self._issued = Tip()
        self._steady: dict[str, Tip] | None = None
        self._tables: Cache = {}
        self._checked: tuple[object, dict[str, Table]] = None, {}  # read since the last event

    def add(self, record: Record, check: Check) -> model.Outcome:
        """Keep an authenticated record. A different one under a known id is kept as a fork."""
        sha256, stored = body_sha256(record), Stored(record, check, utc_now())
        with self._writing() as tips:
            known = self.index.place(record.id)
            if known and known[1] != sha256:
                copies = [at for at, _, fork in self.index.forks() if fork == sha256]
                if not any(self.backend.read(FORKS, position) for position in copies):
                    self.index.add_fork(self._append(FORKS, tips, pack(stored)), stored)
                return "fork"
            # Our receipt lets the box erase its copy, so store the record again if ours is damaged.
            held = known and self.backend.read(RECORDS, known[0])
            if held and str(held.get("record")).startswith(record.body.decode()):
                return "duplicate"
            self.index.add_record(self._append(RECORDS, tips, pack(stored)), stored)
            return "stored"

    def get(self, record_id: str) -> Stored | None:
        """Return a record, or None. Raises StoreDamaged if it changed after it was stored."""
        with self.current():
            place = self.index.place(record_id)
            entry = place and self._entry(RECORDS, place[0], f"record {record_id}")
            stored = self.index.with_identity(unpack(entry)) if entry else None
        if stored and stored.record.id != record_id:
            raise _damaged(f"the index of {record_id}")
        return stored

    def summary(self, record_id: str) -> model.Summary | None:
        with self.current():
            row = self.index.row(record_id)
        return row and row.summary

    def search(
        self, query: Query | None = None, offset: int = 0, limit: int | None = 50
    ) -> model.Page:
        """Return a page of matches, newest first. With `limit=None`, return them all."""
        with self.current():
            return self.index.search(query or Query(), offset, limit)

    def distinct(self, facet: model.Facet) -> list[str]:
        with self.current():
            return self.index.distinct(facet)

    def customers(self) -> tuple[list[str], list[str]]:
        """The customers that records name, and those that approvers put on certificates."""
        with self.current():
            return self.index.customers()

    def records(self, query: Query | None = None) -> Iterator[Stored]:
        """Yield matches in order of arrival, then raise StoreDamaged if any was unreadable."""
        with self.current():
            wanted = self.index.positions(query or Query())
        for batch in sorted({(position - 1) // _BATCH for position in wanted}):
            near = [p for p in range(batch * _BATCH + 1, (batch + 1) * _BATCH + 1) if p in wanted]
            with self.mutex:
                entries = self.backend.intact(RECORDS, near[0], near[-1])
                found = [unpack(entry) for at, entry in entries if wanted.pop(at, None)]
                found = list(map(self.index.with_identity, found))
            yield from found
        if wanted:
            others = f", like {len(wanted) - 1} more," if len(wanted) > 1 else ""
            raise _damaged(f"record {next(iter(wanted.values()))}{others}")

    def forks(self, record_id: str | None = None) -> list[Stored]:
        """List the records that arrived with an id that a different record already had."""
        with self.current():
            latest = {sha256: (at, name) for at, name, sha256 in self.index.forks()}
            return [
                unpack(self._entry(FORKS, position, f"a fork of {name}"))
                for position, name in latest.values()
                if record_id in (None, name)
            ]

    def head(self, box: str, journal: str) -> model.Head | None:
        with self.current():
            return self.index.head(box, journal)

    def missing(self, box: str, journal: str, limit: int = 1000) -> list[int]:
        """List the lowest sequence numbers that a journal lacks. Slow if there are any."""
        with self.current():
            return self.index.missing(box, journal, limit)

    def put_state(self, kind: str, key: str, value: Mapping[str, object] | None) -> None:
        """Replace a small JSON document, or remove it with None."""
        with self._writing():
            self.backend.put_state(checked_kind(kind), key, None if value is None else plain(value))

    def get_state(self, kind: str, key: str) -> Document | None:
        return self.states(kind).get(key)

    def states(self, kind: str) -> dict[str, Document]:
        with self.mutex:
            return dict(sorted(self.backend.states(checked_kind(kind)).items()))

    def derived(self, kind: str) -> dict[str, Document]:
        """Read a kind of state that can be rebuilt. If damaged, it is set aside and is empty."""
        with suppress(StoreDamaged, StoreError):
            return self.states(kind)
        with suppress(StoreError), self._writing():
            try:
                return self.states(kind)  # another process may have set it aside
            except StoreDamaged as damage:
                self.backend.set_aside(kind)
                _log.warning("%s; it was set aside, and will be rebuilt", damage)
        return {}

    def set_aside_damaged(self) -> None:
        for kind in _DERIVED:
            self.derived(kind)

    def note(self, kind: str, value: Mapping[str, object]) -> None:
        """Note the last backup, check or the like, unless the store is read-only."""
        with suppress(StoreError):
            self.derived(kind)
            self.put_state(kind, "last", value)

    def append_event(
        self,
        action: str,
        subject: str,
        name: str,
        reason: str = "",
        details: Details | None = None,
        *,
        files: Mapping[str, bytes] | None = None,
        utc: str | None = None,
        key: TrailKey | None = None,
    ) -> Event:
        """Append a sealed event. `files` (kind -> bytes) are kept, and it names their hashes."""
        files, details = files or {}, details or {}
        if files:
            details = details | {"files": {kind: _sha256(files[kind]) for kind in files}}
        content = {"utc": utc or utc_now(), "action": action, "subject": subject, "name": name}
        with self._writing() as tips:
            trail, tip = self.trail(), tips[EVENTS]
            key = key or trail.writing_key()
            at = self.backend.free_position(EVENTS, tip.position)
            entry = chain(plain({**content, "reason": reason, "details": details}), at, tip.sha256)
            event = as_event(entry)
            with self.backend.adding_files({file_name(event, x): files[x] for x in files}):
                self.backend.append(EVENTS, {at: key.sealed(entry)})
            self._index_entries(EVENTS, tip, Tip.at(at, entry))
        return event

    def history(self, subject: str) -> model.History:
        """Return the subject's authentic events, and any reason to think that some are lost."""
        return self._from_index(lambda: self._history(subject))

    def table(self, name: str) -> Table:
        """Return a table that is derived from the events; the same object until it changes."""
        return self.tables(name)[0]

    def tables(self, *names: str) -> list[Table]:
        with self.current() as tips:
            if self._checked[0] != (seal := (tips[EVENTS], self.index.table_seal())):
                self._checked = seal, {}
            if missing := [name for name in names if name not in self._checked[1]]:
                self._checked[1].update(self._from_index(lambda: self._read_tables(missing)))
            return [self._checked[1][name] for name in names]

    def _read_tables(self, names: list[str]) -> dict[str, Table]:
        tables, mark = self.trail().tables, self.index.marks()[EVENTS]
        found = {name: tables.read(name, mark, self._tables) for name in names}
        if self.backend.format() < FORMAT:  # as on a read-only disk, which cannot migrate
            for name in set(names).intersection(FORMERLY_STATE):
                held = {key: Row(0, "", value) for key, value in self.states(name).items()}
                found[name] = held or found[name]
        return found

    def values(self, name: str) -> dict[str, Mapping[str, Any]]:
        """Return a table's rows that have not been removed."""
        return {key: row.value for key, row in self.table(name).items() if row.value is not None}

    def _from_index(self, read: Callable[[], _Found]) -> _Found:
        with self.current(), suppress(Stale):
            return read()
        with self.exclusive(), self.current() as tips:
            with suppress(Stale):  # the first read may have raced with another process
                return read()
            self.trail().rebuild(tips[EVENTS])
            return read()

    def events(self, subject: str | None = None) -> list[Event]:
        """List events, oldest first. For a subject, raise StoreDamaged if any may be lost."""
        if subject is None:
            with self.current() as tips:
                return self._events_between(1, tips[EVENTS].position)
        history = self.history(subject)
        if history.doubt:
            raise StoreDamaged(f"{subject} is in doubt: {history.doubt}")
        return list(history.events)

    def file(self, event: Event, kind: str) -> bytes:
        """Return a file that an event issued, after checking its hash."""
        with self.mutex:
            content = self.backend.file(file_name(event, kind))
        if content is None or _sha256(content) != event.details["files"][kind]:
            raise StoreDamaged(
                f"the {kind.upper()} file issued for {event.subject} is damaged or missing;"
                " run gravibox verify --repair BACKUP, or reissue it"
            )
        return content

    def issued(self, content: bytes) -> Event | None:
        """The event that issued these bytes, if any did."""
        self.history(model.STORE)  # rebuilds the index if it is stale
        with self.current():
            trail, sha256 = self.trail(), _sha256(content)
            for at in trail.rows.with_file(sha256):
                event = next(trail.accepted(at, at), None)
                if event is None:
                    raise _damaged(f"event {at}, which issued that file,")
                if sha256 in event.details.get("files", {}).values():
                    return event
        return None

    def numbers(self, start: str) -> dict[str, str]:
        """Map the laboratory's own certificate numbers that begin with `start` to record ids."""
        self.history(model.STORE)  # rebuilds the index if it is stale
        with self.current():
            return self.trail().rows.numbers(storable(start).replace("\\", "_"))

    def trail(self) -> Trail:
        return Trail(self.backend, self.index, self.data_dir)

    def trail_rows(self) -> list[trail_index.Row]:
        """The index's row for each event, rebuilt first if it fails its seal."""
        return self._from_index(lambda: self.trail().all_rows())

    def keep_tip_copy(self, path: Path) -> None:
        """Keep a copy of the trail's tip at `path`, outside the store, to detect a rollback."""
        with self.mutex:
            self._tip_copy = path
            if named := FILE_NAME.fullmatch(self.backend.last_file()):
                self._issued = Tip(int(named[1]))
            if (tip := self.backend.tips()[EVENTS]).position > read_tip(path).position:
                write_tip(path, tip)

    def latest_events(self, offset: int = 0, limit: int = 50) -> tuple[int, list[Event]]:
        """The length of the audit trail, and one page of it, newest first."""
        with self.current() as tips:
            total = tips[EVENTS].position
            last = total - max(offset, 0)
            return total, self._events_between(max(last - limit, 0) + 1, last)[::-1]

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Keep every other writer out. Re-entrant; durable once the outermost block ends."""
        with self.mutex:
            if self._locked:
                yield
                return
            with self.backend.locked():
                self._locked = True
                try:
                    yield
                finally:
                    self._locked, self._steady = False, None
                    tip, self._uncopied_tip = self._uncopied_tip, None
            if tip and self._tip_copy:  # copy the tip only after the commit
                write_tip(self._tip_copy, tip)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Lock the store, and keep all of the block's events or none. May be nested."""
        is_written, is_outermost = False, not self.is_locked
        try:
            with self.exclusive():
                with self._savepoint():
                    yield
                is_written = is_outermost and not self.url
        except StoreError as error:
            if not is_written:
                raise
            # A folder's ledgers are written before its index commits, and they decide.
            raise StoreError(f"the change is saved, but the disk may be full: {error}") from None

    @contextmanager
    def _savepoint(self) -> Iterator[None]:
        self.catch_up()
        tip, sql = self._uncopied_tip, self.backend.sql
        sql("SAVEPOINT action")
        try:
            with self.backend.together():
                yield
        except BaseException:
            self._uncopied_tip = tip
            with suppress(StoreError):
                sql("ROLLBACK TO SAVEPOINT action")
                sql("RELEASE SAVEPOINT action")
            raise
        sql("RELEASE SAVEPOINT action")

    @property
    def is_locked(self) -> bool:
        """Whether this thread is inside `exclusive`."""
        with self.mutex:
            return self._locked

    def close(self) -> None:
        with self.mutex:
            self.backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def current(self) -> Iterator[dict[str, Tip]]:
        """Take this process's lock, bring the index up to date, and yield the ledgers' tips."""
        with self.mutex:
            yield self._steady if self._steady and not self._locked else self.catch_up()

    @contextmanager
    def steady(self) -> Iterator[None]:
        """For many small reads: look for a killed writer's entries once, and not before each."""
        with self.mutex:
            self._steady = self.catch_up()
            try:
                yield
            finally:
                self._steady = None

    def catch_up(self) -> dict[str, Tip]:
        with self.mutex:
            seen = read_tip(self._tip_copy) if self._tip_copy else Tip()
            tips, marks = self.backend.tips(), self.index.marks()
            tips[EVENTS] = max(tips[EVENTS], seen, self._issued, key=lambda tip: tip.position)
            behind = [name for name in tips if tips[name].position > marks[name].position]
            if behind and not self._locked:
                with self.exclusive():
                    return self.catch_up()
            for name in behind:
                self._index_entries(name, marks[name], tips[name])
            return {name: self._real_tip(name, tips[name], marks[name]) for name in tips}

    def _real_tip(self, ledger: str, tip: Tip, mark: Tip) -> Tip:
        """Return a ledger's real end: its noted `tip` or the index's `mark`, whichever is later.

        If both name one position but differ in hash, the entry there decides if it is intact.
        Otherwise the mark does.
        """
        if tip.position != mark.position or tip == mark:
            return max(tip, mark)
        key = self.trail().key if ledger == EVENTS else TrailKey()
        entry = self.backend.read(ledger, tip.position)
        if entry and key.accepts(tip.position, entry):
            return Tip.at(tip.position, entry)
        return mark if mark.sha256 else tip

    def reindex(self) -> None:
        """Rebuild the index. Damaged records drop out, so sync asks their boxes for them again."""
        with self.exclusive():
            self.set_aside_damaged()
            tips = self.catch_up()
            for name, tip in tips.items():
                self.backend.set_tip(name, tip)
            if not (trail := self.trail()).obstacle:
                trail.rebuild(tips[EVENTS])
            self.index.clear_records()
            self.catch_up()

    @contextmanager
    def _writing(self) -> Iterator[dict[str, Tip]]:
        with self.exclusive():
            if obstacle := self.write_obstacle():
                raise StoreError(obstacle)
            yield self.catch_up()

    def write_obstacle(self) -> str | None:
        try:
            own = self.states(OWN_KIND)
        except StoreDamaged as damage:
            advice = "remove it, unless a restore or move into this store has not finished"
            raise StoreDamaged(f"{damage}; {advice}") from None
        if LOADING in own:
            return f"a restore or move into {self.location} has not finished; if it died, repeat it"
        if MOVED in own:
            return f"{self.location} has moved to {own[MOVED]['to']} and takes no more writes"
        return None

    def _history(self, subject: str) -> model.History:
        history, own = self.trail().history(subject), self.states(OWN_KIND)
        if RESTORED in own and not history.doubt:
            return history._replace(doubt="a restore is not in the trail yet; run gravibox verify")
        if moved := own.get(MOVED):
            where = "give that as --store" if "://" in str(moved["to"]) else "use that data folder"
            return history._replace(doubt=f"{self.location} has moved to {moved['to']}; {where}")
        return history

    def _index_entries(self, ledger: str, mark: Tip, tip: Tip) -> None:
        if tip.position - mark.position > _SLOW_CATCH_UP:
            _log.warning(
                "Indexing %d %s in %s", tip.position - mark.position, ledger, self.location
            )
        if ledger == EVENTS:
            self.trail().extend(mark, tip)
            self._uncopied_tip = tip
        else:
            add = self.index.add_record if ledger == RECORDS else self.index.add_fork
            for position, entry in self.backend.intact(ledger, mark.position + 1, tip.position):
                with suppress(BadInput):  # left for verify to report
                    add(position, unpack(entry))
        self._advance(ledger, tip)

    def _append(self, ledger: str, tips: dict[str, Tip], content: Document) -> int:
        position = self.backend.free_position(ledger, tips[ledger].position)
        entry = chain(content, position, tips[ledger].sha256)
        self.backend.append(ledger, {position: entry})
        self._advance(ledger, Tip.at(position, entry))
        return position

    def _advance(self, ledger: str, tip: Tip) -> None:
        self.backend.set_tip(ledger, tip)
        self.index.mark(ledger, tip)

    def _events_between(self, first: int, last: int) -> list[Event]:
        events = list(self.trail().accepted(first, last))
        unbroken = all(a.sha256 == b.prev for a, b in pairwise(events))
        if last >= first and not (events and events[-1].position == last and unbroken):
            _log.warning("%s", _damaged("part of the audit trail"))
        return events

    def _entry(self, ledger: str, position: int, what: str) -> Document:
        entry = self.backend.read(ledger, position)
        if entry is None:
            raise _damaged(what)
        return entry


def checked_kind(kind: str) -> str:
    if not _KIND.fullmatch(kind):  # a kind is used as a file name
        raise BadInput(f"{kind[:70]!r} is not a kind of state")
    return kind


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _damaged(what: str) -> StoreDamaged:
    return StoreDamaged(f"{what} is damaged or missing; run gravibox verify")
