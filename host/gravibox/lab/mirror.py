"""Keeping a file that people may edit, such as lab.toml, and the store's tables the same.

The tables decide. Beside the file, a hidden one says what it held when the two last agreed: its
*base*. So an edit by hand can be told from a change that another server made, and both are kept.
"""

import hashlib
import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

from gravibox.common.atomic import rename, write_durably
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, GraviboxError
from gravibox.common.text import read_bounded
from gravibox.lab import changes
from gravibox.lab.changes import Items, Puts
from gravibox.report.summaries import some
from gravibox.settings.lab import Item
from gravibox.settings.toml import MAX_BYTES
from gravibox.store import Store, StoreError
from gravibox.store.model import SYNCED
from gravibox.store.tables import Row, Table

_NEXT = ".tmp"  # ends the name of a base that counts once its file is written
_TICK_S = 2
_log = logging.getLogger(__name__)


class File(NamedTuple):
    name: str
    sections: tuple[str, ...]
    # (store, content, known items) -> the file's items. An item that is known keeps its key.
    read: Callable[[Store, bytes, Items], Items]
    # (store, content, old items, new items) -> the new content. A new file's content is None.
    write: Callable[[Store, bytes | None, Items, Items], bytes]
    # (store, items, changes): adds what follows from an edit by hand, or raises to refuse it.
    settle: Callable[[Store, Items, Puts], None] = lambda *_: None
    is_private: bool = False


class _Base(NamedTuple):
    sha256: str
    position: int  # the length of the audit trail when the file and the tables agreed
    utc: str
    items: Items


@dataclass
class _Known:
    """What this process knows of one file."""

    content: bytes | None = None
    settled: list[Table] | None = None  # the tables when `content` was last dealt with
    held: Items = field(default_factory=dict)  # the items that the file holds
    mistake: BadInput | None = None
    is_unrecorded: bool = False  # the store takes no event, so the file alone is read
    tables: list[Table] | None = None
    items: Items = field(default_factory=dict)  # of `tables`, in the file's order
    order: Items | None = None  # the `held` that gave that order
    base: tuple[bytes, _Base] | None = None  # as last written, so that it need not be parsed


_known: "WeakKeyDictionary[Store, dict[str, _Known]]" = WeakKeyDictionary()


def items(store: Store, file: File, despite_mistake: bool = False) -> Items:
    """The items in force; the same object until one changes. Raises for a mistake in the file."""
    sync(store, file)
    with store.mutex:
        known = _known[store][file.name]
        if known.mistake and not despite_mistake:
            raise known.mistake.with_traceback(None)
        return known.held if known.is_unrecorded else _current(store, file, known)


def is_unrecorded(store: Store, file: File) -> bool:
    """Whether the last `sync` found an edit that the store could not take, as on a full disk."""
    return _known[store][file.name].is_unrecorded


def sync(store: Store, file: File) -> None:
    """Take in an edit by hand, and then write to the file what it lacks.

    Inside a lock nothing is written, since a database has not committed yet.
    """
    with store.mutex:
        is_first = file.name not in _known.setdefault(store, {})
        known, is_nested = _known[store].setdefault(file.name, _Known()), store.is_locked
        if is_nested and not is_first:
            return
        try:
            known.content, last = None, known.content  # None if the next line fails
            known.content = _content(store, file)
            if known.content == last and _is_same(store, file, known.settled):
                return
            known.settled, known.mistake, known.is_unrecorded = None, None, False
            with store.exclusive():
                base = take_in(store, file)
        except BadInput as mistake:
            known.mistake, known.settled = mistake, known.tables
            return
        except StoreError:
            known.is_unrecorded = known.content is not None and bool(known.held)
            return
        try:
            if not is_nested:
                with store.exclusive():
                    _write_back(store, file, known, base)
        except (GraviboxError, OSError) as error:
            _log.warning("%s lacks the latest changes: %s", store.data_dir / file.name, error)


def take_in(store: Store, file: File, who: str = "", reason: str = "") -> _Base | None:
    """Record what was changed in the file. Hold the lock. Returns the file's base."""
    known = _known[store][file.name]
    content = known.content = _content(store, file)
    base, now = _load_base(store, file, known), _current(store, file, known)
    if content is None:  # it is written again: a lost file must not empty the laboratory
        known.held = {}
        return None
    # With no base, a folder's only file is compared with the tables. A database's server may be
    # new, so its file is taken as a list of additions.
    was = base.items if base else {} if store.url else now
    is_unedited = base and base.sha256 == _sha256(content) and not file.is_private
    keyed = {section: now[section] | was.get(section, {}) for section in file.sections}
    known.held = was if is_unedited else file.read(store, content, keyed)
    puts: Puts = {section: {} for section in file.sections}
    is_at_odds = False
    for section, own in puts.items():
        rows, before, held = store.table(section), was.get(section, {}), known.held.get(section, {})
        for key in before | held | now[section]:
            old, new, current = before.get(key), held.get(key), now[section].get(key)
            if new == current:
                continue
            if base is None and store.url and key in rows:
                is_at_odds |= new is not None
            elif old != new:
                own[key] = _merged(old, new, current)
            elif base and _has_lost(rows.get(key), base):
                own[key] = new
    if obstacle := store.write_obstacle():  # e.g. the store was moved, so the file is newer
        raise StoreError(obstacle)
    if is_at_odds:
        _set_aside(store, file, content)
    if any(puts.values()):
        file.settle(store, now, puts)
        if not who and (gone := [k for own in puts.values() for k, x in own.items() if not x]):
            _log.warning("The edit of %s removed %s", file.name, some(gone))
        is_first = not any(store.tables(*file.sections))
        reason = reason or ("Taken in as the file stood" if is_first else "The file was edited")
        changes.record(store, puts, who or file.name, reason, ("edit", file.name))
    return base


def _merged(old: Item | None, new: Item | None, current: Item | None) -> Item | None:
    if not (old and new and current) or old == current:
        return new
    edited = {key: each["new"] for key, each in changes.changes_between(old, new).items()}
    return {key: value for key, value in {**current, **edited}.items() if value is not None}


def _has_lost(row: Row | None, base: _Base) -> bool:
    """Whether a row that differs from the base is older than it, as after damage or a restore."""
    return row is None or (row.position <= base.position and row.utc <= base.utc)


def _set_aside(store: Store, file: File, content: bytes) -> None:
    path = store.data_dir / f"{file.name}.set-aside"
    if not (path.exists() and path.read_bytes() == content):
        write_durably(path, content, 0o600)
        _log.warning("%s differs from the store, which decides. It is kept as %s", file.name, path)


def _write_back(store: Store, file: File, known: _Known, base: _Base | None) -> None:
    path, content, now = store.data_dir / file.name, known.content, _current(store, file, known)
    if _content(store, file) != content or not store.backend.trail_key():
        return  # it was edited just now, which the next call takes in
    if differs := any(now[section] != known.held.get(section, {}) for section in now):
        content = file.write(store, content, known.held, now)
    if content is not None and (differs or not base or base.sha256 != _sha256(content)):
        own, position = _base_path(store, file), store.latest_events(limit=0)[0]
        draft, mode = own.with_name(own.name + _NEXT), 0o600 if file.is_private else None
        base = _Base(_sha256(content), position, utc_now(), now)
        known.base = json.dumps(base).encode(), base
        write_durably(draft, known.base[0], mode)
        if differs:
            write_durably(path, content, mode)
        rename(draft, own)
    known.content, known.held, known.settled = content, now, known.tables


def _load_base(store: Store, file: File, known: _Known) -> _Base | None:
    own = _base_path(store, file)
    for path in (own.with_name(own.name + _NEXT), own):
        with suppress(OSError, ValueError, TypeError):
            text = path.read_bytes()
            base = (
                known.base[1] if known.base and known.base[0] == text else _Base(*json.loads(text))
            )
            if path == own or base.sha256 == _sha256(known.content or b""):
                with suppress(OSError):
                    path.replace(own)
                return base
    return None


def _current(store: Store, file: File, known: _Known) -> Items:
    """The tables' items, in the file's order. The same object is returned until either changes."""
    are_tables_same = _is_same(store, file, known.tables)
    if are_tables_same and known.order is known.held:
        return known.items
    known.tables, known.order, found = store.tables(*file.sections), known.held, Items()
    for section, rows in zip(file.sections, known.tables, strict=True):
        held = known.held.get(section, {})
        new = sorted(rows.keys() - held.keys(), key=lambda key: rows[key].place)
        values = ((key, rows[key].value or {}) for key in (*held, *new) if key in rows)
        found[section] = {key: row["item"] for key, row in values if row["item"]}
    if not are_tables_same or any([*found[x].items()] != [*known.items[x].items()] for x in found):
        known.items = found
    return known.items


def _is_same(store: Store, file: File, tables: list[Table] | None) -> bool:
    now = store.tables(*file.sections)
    return tables is not None and all(a is b for a, b in zip(now, tables, strict=True))


def _content(store: Store, file: File) -> bytes | None:
    try:
        status = (path := store.data_dir / file.name).stat()
    except FileNotFoundError:
        return None
    # A file that was just written may be written again within one tick of its time stamps.
    if time.time() - max(status.st_mtime, status.st_ctime) < _TICK_S:
        return read_bounded(path, MAX_BYTES)
    return _read_once(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4)
def _read_once(path: Path, *_version: int) -> bytes:
    return read_bounded(path, MAX_BYTES)


def _base_path(store: Store, file: File) -> Path:
    """One for each store, since a forgotten --store makes a second one in the same folder."""
    return store.data_dir / f".{file.name}.{store.backend.trail_key()}{SYNCED}"


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
