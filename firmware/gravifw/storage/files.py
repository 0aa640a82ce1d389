"""Small files that a power cut leaves either wholly old or wholly new."""

import json
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping
    from typing import BinaryIO, TypeVar

    Stored = TypeVar("Stored")

DRAFT = ".new"  # suffix of a file that is still being written
_ENOENT = 2
_CHUNK_BYTES = 768
_rename = getattr(os, "replace", os.rename)
_ON_DESKTOP = sys.implementation.name != "micropython"
# The file that `erase_ahead` left open. If the collector closed it, it could undo a later write.
AHEAD: "dict[str, BinaryIO]" = {}


def write_through(path: str, mode: str, data: bytes) -> None:
    """Write and close. littlefs commits on close; a desktop's filesystem needs fsync."""
    if AHEAD and path not in AHEAD:
        AHEAD.popitem()[1].close()
    with AHEAD.pop(path, None) or open(path, mode) as file:
        file.write(data)
        if hasattr(os, "fsync"):
            file.flush()
            os.fsync(file.fileno())


def erase_ahead(path: str) -> None:
    """Do an append's slow erase early. littlefs appends to a copy of the file's last block."""
    if not (AHEAD or _ON_DESKTOP):
        file = AHEAD[path] = open(path, "r+b")  # noqa: SIM115
        # Rewrite the last byte, which makes the copy but leaves the content unchanged.
        file.seek(-1, 2)
        last = file.read(1)
        file.seek(-1, 2)
        file.write(last)


def split_file(path: str, offset: int = 0) -> "Iterator[bytes]":
    """Yield the pieces between newlines. The last follows the last newline, and is often empty.

    The file is closed between pieces, because MicroPython never closes an abandoned generator.
    """
    data, at, more = b"", 0, True
    while True:
        end = data.find(b"\n", at)
        if end >= 0:
            yield data[at:end]
            at = end + 1
        elif more:
            data, at = data[at:], 0
            with open(path, "rb") as file:
                file.seek(offset)
                chunk = file.read(_CHUNK_BYTES)
            offset += len(chunk)
            data, more = data + chunk, len(chunk) == _CHUNK_BYTES
            del chunk, file  # littlefs gives each file a 1 KB cache
        else:
            yield data[at:]
            return


class Replacement:
    """A file's next content. Readers see the old content until `commit`, which may be skipped."""

    def __init__(self, path: str, resume: bool) -> None:
        self._path = path
        self._mode = "ab" if resume else "wb"
        self._held = b""

    def write(self, data: bytes) -> None:
        self._held += data
        if len(self._held) >= _CHUNK_BYTES:
            self.flush()

    def commit(self) -> None:
        self.flush()
        _rename(self._path + DRAFT, self._path)

    def flush(self) -> None:
        write_through(self._path + DRAFT, self._mode, self._held)
        self._mode, self._held = "ab", b""


class Files:
    """The files of one folder, which is created if need be."""

    def __init__(self, root: str) -> None:
        self.root = str(root).rstrip("/")
        try:
            os.stat(self.root or "/")
        except OSError:
            os.mkdir(self.root)

    def path(self, name: str) -> str:
        return self.root + "/" + name

    def size(self, name: str) -> int:
        """Return a file's size; 0 if it is absent."""
        try:
            return os.stat(self.path(name))[6]
        except OSError:
            return 0

    def read_json(self, name: str, default: "Stored") -> "Stored":
        """Return a file's JSON value, or `default` if it is absent or is not JSON."""
        try:
            return json.loads(b"".join(self.lines(name)))
        except ValueError:
            return default

    def write_json(self, name: str, value: "Mapping[str, object]") -> None:
        writer = self.replace(name)
        writer.write(json.dumps(value, separators=(",", ":")).encode())
        writer.commit()

    def lines(self, name: str) -> "Iterator[bytes]":
        """Yield each line with its newline; nothing if the file is absent."""
        last = None
        try:
            for piece in split_file(self.path(name)):
                if last is not None:
                    yield last + b"\n"
                last = piece
        except OSError as error:
            if error.errno != _ENOENT:
                raise
        if last:
            yield last

    def replace(self, name: str, resume: bool = False) -> Replacement:
        """Start replacing a file. With `resume`, append to the draft of an earlier attempt."""
        return Replacement(self.path(name), resume)
