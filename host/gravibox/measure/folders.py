"""A live run's journal, in `<data>/measuring/<name>/` until the store has its record."""

import logging
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError

from gravibox.common.atomic import rename, sync_folder, write_durably
from gravibox.common.errors import CheckFailed
from gravibox.measure import conditions
from gravibox.measure.live import Connection
from gravibox.records import MEASURE_BOX
from gravicore.record import UNCOUNTED
from gravicore.shapes.record import Conditions, Header
from gravicore.shapes.setup import Setup
from gravifw.storage import files
from gravifw.storage.journal import Journal

_Saved = TypeVar("_Saved")

_CONNECTION, _FORM = "balance.json", "form.json"
_LOCK_WAIT_S = 0.3  # long enough for another process that is only listing the runs
_connections, _forms = TypeAdapter(Connection), TypeAdapter(dict[str, str])
files._rename = rename  # the journal's own would fail while a virus scanner has the file open


class InUse(CheckFailed):
    """The run is going on in another process, or has just been finished there."""


@dataclass(frozen=True)
class Unfinished:
    name: str
    header: Header
    setup: Setup
    readings: int  # how many are counted
    last_at: datetime
    connection: Connection | None
    conditions: Conditions  # of its last reading


def _root(data_dir: Path) -> Path:
    return data_dir / "measuring"


@contextmanager
def opened(data_dir: Path, name: str | None = None) -> Iterator[tuple[Path, Journal]]:
    """Lock the named run's folder, or a new one, and open its journal."""
    root = _root(data_dir)
    root.mkdir(parents=True, exist_ok=True)
    folder = root / (name or secrets.token_hex(4))
    if name and name not in names(data_dir):
        raise InUse("that run is no longer open")
    lock = FileLock(folder.with_suffix(".lock"), timeout=_LOCK_WAIT_S)
    try:
        lock.acquire()
    except Timeout:
        raise InUse("that run is going on in another window") from None
    try:
        if name and not folder.is_dir():
            raise InUse("that run is no longer open")
        journal = Journal(str(folder), MEASURE_BOX)
        sync_folder(root)
        yield folder, journal
    finally:
        lock.release()
        if not folder.exists():
            with suppress(OSError):
                folder.with_suffix(".lock").unlink()


def names(data_dir: Path) -> list[str]:
    return sorted(path.parent.name for path in _root(data_dir).glob("*/journal"))


def remove(folder: Path) -> None:
    # Renamed first, so that a crash cannot leave half a journal to be taken for a damaged one.
    gone = folder / "stored"
    rename(folder / "journal", gone)
    shutil.rmtree(folder, ignore_errors=True)  # a virus scanner may hold a file; that can stay


def describe(folder: Path, journal: Journal) -> Unfinished | None:
    """The journal's open run, or None if there is none that can be resumed."""
    header, setup, observed, rejected = None, None, set[int](), set[int]()
    typed: Conditions = {}
    last_s = 0.0
    for line in journal.open_lines():
        if line[0] == "header":
            header = line[1]
        elif line[0] == "setup":
            setup = line[1]
        elif line[0] == "obs":
            observed.add(line[1]["n"])
            rejected.update(line[1].get("replaces", ()))
            if line[1]["kind"] in UNCOUNTED:
                rejected.add(line[1]["n"])
            last_s = float(line[1]["time_s"])
            typed = conditions.among(line[1]) if "water_temp_c" in line[1] else typed
        elif line[0] == "reject":
            rejected.add(line[1]["n"])
        elif line[0] == "end":
            return None
    if not (header and setup and observed) or journal.last_seq:  # the latter is a shared run's copy
        return None
    last_at = datetime.fromisoformat(header["utc"]) + timedelta(seconds=last_s)
    count, connection = len(observed - rejected), _read(folder / _CONNECTION, _connections)
    return Unfinished(folder.name, header, setup, count, last_at, connection, typed)


def keep_connection(folder: Path, connection: Connection) -> None:
    """Save the balance's port and settings, to resume this run and to offer for the next."""
    _write(folder / _CONNECTION, _connections, connection)
    remember_connection(folder.parent.parent, connection)


def remember_connection(data_dir: Path, connection: Connection) -> None:
    _write(_root(data_dir) / _CONNECTION, _connections, connection)


def remember_form(data_dir: Path, values: dict[str, str]) -> None:
    """Save the page's start form, to offer the same again."""
    _write(_root(data_dir) / _FORM, _forms, values)


def last_form(data_dir: Path) -> dict[str, str]:
    return _read(_root(data_dir) / _FORM, _forms) or {}


def last_connection(data_dir: Path) -> Connection | None:
    return _read(_root(data_dir) / _CONNECTION, _connections)


def _write(path: Path, shape: TypeAdapter[_Saved], content: _Saved) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_durably(path, shape.dump_json(content))


def _read(path: Path, shape: TypeAdapter[_Saved]) -> _Saved | None:
    try:
        return shape.validate_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        logging.getLogger(__name__).warning("%s is not readable", path)
        return None
