"""A crash-safe TinyDB storage. TinyDB's own rewrites its file in place."""

import json
import os
from contextlib import suppress
from pathlib import Path

from tinydb.storages import Storage

from gravibox.common.atomic import open_to_read, write_durably
from gravibox.store.model import Document, StoreDamaged

Tables = dict[str, dict[str, Document]]


class AtomicStorage(Storage):
    """Writes a new file, syncs it, renames it over the old one and syncs the folder."""

    def __init__(self, path: Path, mode: int | None = None) -> None:
        self._path, self._mode = path, mode
        self._cached: tuple[tuple[int, ...], Tables] | None = None

    def read(self) -> Tables | None:
        try:
            with open_to_read(self._path) as file:
                version = _version(os.fstat(file.fileno()))
                if self._cached is None or self._cached[0] != version:
                    self._cached = version, self._parse(file.read())
        except FileNotFoundError:
            return None
        # Return a copy: TinyDB edits what it is given, even if its write then fails.
        return dict(self._cached[1])

    def write(self, data: Tables) -> None:
        self._cached = None
        write_durably(self._path, json.dumps(data).encode(), self._mode)
        self._cached = _version(self._path.stat()), data

    def _parse(self, content: bytes) -> Tables:
        with suppress(ValueError, RecursionError):
            tables = json.loads(content)
            if isinstance(tables, dict) and all(map(_is_table, tables.values())):
                return tables
        raise StoreDamaged(f"{self._path} is damaged")


def _version(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _is_table(table: object) -> bool:
    return isinstance(table, dict) and all(
        key.isdecimal() and isinstance(document, dict) for key, document in table.items()
    )
