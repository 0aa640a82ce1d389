"""The SQLite file that indexes a folder store. It can be rebuilt from the ledgers."""

import sqlite3
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

from gravibox.common.ownership import hand_over
from gravibox.store.index import SCHEMA
from gravibox.store.ledger import SqlValue
from gravibox.store.model import StoreError

_CORRUPT = ("SQLITE_CORRUPT", "SQLITE_NOTADB")
_VERSION = 4


class IndexFile:
    def __init__(self, path: Path, lock: AbstractContextManager[object]) -> None:
        self._path = path
        self._lock = lock
        self._connection: sqlite3.Connection | None = None

    def sql(self, statement: str, values: Sequence[SqlValue] = ()) -> list[tuple[Any, ...]]:
        try:
            self._connection = self._connection or self._connect()
            return self._connection.execute(statement, values).fetchall()
        except sqlite3.DatabaseError as error:
            if _is_corrupt(error):
                remedy = "try again to rebuild it"
                try:
                    self._discard()
                except PermissionError:  # Windows deletes no file that another process has open
                    self._connection = self._open(":memory:")
                    remedy = "stop Gravibox wherever it runs, and " + remedy
                raise StoreError(f"{self._path} was damaged; {remedy}") from None
            raise StoreError(f"{self._path}: {error}") from None

    def roll_back(self) -> None:
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.rollback()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connect(self) -> sqlite3.Connection:
        try:
            try:
                return self._open(self._path)
            except sqlite3.DatabaseError as error:
                if not _is_corrupt(error):
                    raise
                self._discard()
                return self._open(self._path)
        except (sqlite3.OperationalError, OSError):
            return self._open(":memory:")  # a full or read-only disk must still be readable

    def _open(self, path: Path | str) -> sqlite3.Connection:
        connection = sqlite3.connect(path, 60, isolation_level=None, check_same_thread=False)
        if isinstance(path, Path):
            hand_over(path)  # SQLite gives its other files the same owner
        try:
            # A power cut may cost the last commits, which are then replayed from the shards.
            connection.execute("PRAGMA synchronous = NORMAL")
            if connection.execute("PRAGMA user_version").fetchone() < (_VERSION,):
                with self._lock if isinstance(path, Path) else nullcontext():
                    connection.execute("PRAGMA journal_mode = WAL")
                    connection.executescript(
                        f"BEGIN; {SCHEMA} PRAGMA user_version = {_VERSION}; COMMIT;"
                    )
        except BaseException:
            connection.close()
            raise
        return connection

    def _discard(self) -> None:
        self.close()
        with self._lock:
            for suffix in ("", "-wal", "-shm"):
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)


def _is_corrupt(error: sqlite3.Error) -> bool:
    mangled = str(error).startswith(("no such table", "no such column", "Could not decode"))
    return mangled or getattr(error, "sqlite_errorname", "").startswith(_CORRUPT)
