"""The default backend: TinyDB files under `<data>/store`, shared through a file lock."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from tinydb import TinyDB, where

from gravibox.common.atomic import patiently, read_file, rename, sync_folder, write_durably
from gravibox.common.errors import BadInput
from gravibox.common.ownership import hand_over
from gravibox.store import ledger as ledgers
from gravibox.store.index_file import IndexFile
from gravibox.store.ledger import (
    EVENTS,
    LEDGERS,
    LOCK_WAIT_S,
    RECORDS,
    Backend,
    SqlValue,
    Tip,
    Unreadable,
)
from gravibox.store.model import (
    MOVED,
    OWN_KIND,
    SECRETS,
    Document,
    NoStore,
    StoreDamaged,
    StoreError,
)
from gravibox.store.shards import ShardedLedger
from gravibox.store.storage import AtomicStorage

STORE_FOLDER = "store"
_STATE, _ISSUED, _DRAFT = "state", "issued", ".new"
_MOVED = "moved.json"
_UNSEALED = {"format": ledgers.UNSEALED_FORMAT}


class FolderBackend(Backend):
    def __init__(self, data_dir: Path, create: bool) -> None:
        self._root = data_dir / STORE_FOLDER
        self.location = str(self._root)
        self._lock = FileLock(
            self._root / "lock", LOCK_WAIT_S, thread_local=False, poll_interval=0.002
        )
        self._ledgers = {name: ShardedLedger(self._root / name) for name in LEDGERS}
        self._index = IndexFile(self._root / "index.sqlite", self._lock)
        self._manifest = self._root / "format.json"
        with self._reporting():
            if not self._manifest.exists():
                if not create:
                    raise NoStore(
                        f"there is no store in {data_dir}; check --data, or sync, measure or "
                        "import first"
                    )
                self._create()
        self.trail_key()
        self._writable = os.access(self._root, os.W_OK)
        self._tidied = False
        self._drafts: list[str] | None = None  # the files issued inside `together`

    @contextmanager
    def locked(self) -> Iterator[None]:
        with ExitStack() as stack:
            if self._writable:  # a read-only store can change only its in-memory index
                with self._reporting():
                    stack.enter_context(self._lock)
                    hand_over(self._root / "lock")
                    self._tidy()
            self.sql("BEGIN IMMEDIATE")
            stack.callback(self._index.roll_back)
            yield
            self.sql("COMMIT")

    def sql(self, statement: str, values: Sequence[SqlValue] = ()) -> list[tuple[Any, ...]]:
        return self._index.sql(statement, values)

    @contextmanager
    def together(self) -> Iterator[None]:
        is_outermost, drafts = self._drafts is None, list(self._drafts or [])
        self._drafts = list(drafts)
        try:
            # The records are written first, since an event may name one.
            events, records = (self._ledgers[x].holding(self._writing) for x in (EVENTS, RECORDS))
            with events, records:
                yield
            drafts = self._drafts
        finally:
            self._drafts = None if is_outermost else drafts
        if is_outermost:
            self._publish(drafts)

    def trail_key(self) -> str:
        return str(self._about().get("trail_key", ""))

    def set_trail_key(self, key_id: str) -> None:
        about = {"format": max(self.format(), ledgers.SEALED_FORMAT), "trail_key": key_id}
        with self._writing():
            write_durably(self._manifest, _line(about if key_id else _UNSEALED))

    def format(self) -> int:
        return int(str(self._about()["format"]))

    def set_format(self, number: int) -> None:
        with self._writing():
            write_durably(self._manifest, _line(self._about() | {"format": number}))

    def _about(self) -> Document:
        with self._reporting():
            found = ledgers.as_object(read_file(self._manifest)) or {}
        if "format" not in found:
            raise StoreDamaged(f'{self._manifest} is damaged; write {{"format": 1}} in it')
        ledgers.require_format(found["format"], self._manifest)
        return found

    def tips(self) -> dict[str, Tip]:
        with self._reporting():
            return {name: ledger.tip() for name, ledger in self._ledgers.items()}

    def set_tip(self, ledger: str, tip: Tip) -> None:
        self._ledgers[ledger].set_tip(tip)

    def free_position(self, ledger: str, after: int) -> int:
        with self._reporting():
            return self._ledgers[ledger].free_position(after)

    def append(self, ledger: str, entries: Mapping[int, Document]) -> None:
        with self._writing():
            self._ledgers[ledger].append(entries)

    def replace(self, ledger: str, entries: Mapping[int, Document]) -> None:
        with self._writing():
            (self._root / ledger).mkdir(exist_ok=True)
            self._ledgers[ledger].replace(entries)

    def scan(
        self, ledger: str, first: int, last: int
    ) -> Iterator[tuple[int, Document] | Unreadable]:
        with self._reporting():
            yield from self._ledgers[ledger].scan(first, last)

    def put_state(self, kind: str, key: str, value: Document | None) -> None:
        with self._writing():
            # A move is also noted outside `state/`, so that deleting that folder cannot undo it.
            if (kind, key) == (OWN_KIND, MOVED) and value:
                write_durably(self._root / _MOVED, _line(value))
            elif (kind, key) == (OWN_KIND, MOVED):
                patiently(lambda: (self._root / _MOVED).unlink(missing_ok=True))
            if value is None:
                self._state(kind).remove(where("key") == key)
            else:
                self._state(kind).upsert({"key": key, "value": value}, where("key") == key)

    def states(self, kind: str) -> dict[str, Document]:
        try:
            with self._reporting():
                found = {str(each["key"]): {**each["value"]} for each in self._state(kind)}
                if kind == OWN_KIND and (self._root / _MOVED).exists():
                    moved = ledgers.as_object(read_file(self._root / _MOVED)) or {}
                    found.setdefault(MOVED, {"to": "another place", "utc": ""} | moved)
                return found
        except (KeyError, TypeError):
            raise StoreDamaged(f"{self._root / _STATE / kind}.json is damaged") from None

    def state_kinds(self) -> list[str]:
        return sorted(path.stem for path in (self._root / _STATE).glob("*.json"))

    def set_aside(self, kind: str) -> None:
        path = self._root / _STATE / f"{kind}.json"
        with self._writing():
            rename(path, path.with_suffix(".json.damaged"))

    @contextmanager
    def adding_files(self, files: Mapping[str, bytes]) -> Iterator[None]:
        # Files stay drafts until the event is written. A file with no event means a lost event.
        with self._writing():
            for name, content in files.items():
                self._issued(name).parent.mkdir(parents=True, exist_ok=True)
                write_durably(self._issued(name + _DRAFT), content)
                sync_folder(self._root / _ISSUED)
        yield
        if self._drafts is None:
            self._publish(files)
        else:
            self._drafts += files

    def _publish(self, names: Iterable[str]) -> None:
        for name in names:
            with suppress(OSError):  # its event is written, and a draft is read just as well
                rename(self._issued(name + _DRAFT), self._issued(name))

    def file(self, name: str) -> bytes | None:
        for each in (name, name + _DRAFT, name):  # a writer may rename it meanwhile
            with suppress(OSError):
                return read_file(self._issued(each))
        return None

    def file_names(self) -> list[str]:
        names = {path.name.removesuffix(_DRAFT) for path in self._root.glob(f"{_ISSUED}/*/*")}
        return sorted(filter(ledgers.FILE_NAME.fullmatch, names))

    def last_file(self) -> str:
        for folder in sorted(self._root.glob(f"{_ISSUED}/*/"), reverse=True):
            if names := [x.name for x in folder.glob("*") if ledgers.FILE_NAME.fullmatch(x.name)]:
                return max(names)
        return ""

    def close(self) -> None:
        self._index.close()

    def _state(self, kind: str) -> TinyDB:
        mode = 0o600 if kind == SECRETS else None
        return TinyDB(self._root / _STATE / f"{kind}.json", mode, storage=AtomicStorage)

    def _issued(self, name: str) -> Path:
        return self._root / _ISSUED / name[3:9] / name  # a folder for each thousand events

    def _create(self) -> None:
        self._root.mkdir(parents=True, exist_ok=True)
        with self._lock:
            if not self._manifest.exists():  # another process may have just made it
                write_durably(self._manifest, _line(_UNSEALED))
        sync_folder(self._root.parent)
        sync_folder(self._root.resolve().parent.parent)

    def _tidy(self) -> None:
        """On first use, make the folders and delete the drafts of killed writers."""
        if not self._tidied:
            for name in (*LEDGERS, _STATE, _ISSUED):
                (self._root / name).mkdir(exist_ok=True)
                hand_over(self._root / name)
                for draft in (self._root / name).glob(".*.tmp"):
                    with suppress(PermissionError):  # a virus scanner has it
                        draft.unlink()
            sync_folder(self._root)
            self._tidied = True

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if not self._writable:
            raise StoreError(f"{self._root} is read-only")
        try:
            with self._reporting():
                yield
        except BadInput as error:  # raised by an atomic write that cannot create its draft
            raise StoreError(str(error)) from None

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Timeout:
            raise StoreError(f"{self._root} is held by another process; try again") from None
        except OSError as error:
            raise StoreError(f"{error.filename or self._root}: {error.strerror}") from None


def _line(about: Mapping[str, object]) -> bytes:
    return json.dumps(about).encode() + b"\n"
