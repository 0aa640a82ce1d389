"""The journal's files: packed lines in checksummed frames, which can be found after damage."""

import os
import struct
from binascii import crc32

from gravifw.storage.files import Files, erase_ahead, split_file, write_through
from gravifw.storage.packing import pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

HEADER = b"H"
LINE = b"L"
SEAL = b"S"

_SUFFIX = ".j1"
# A segment takes no new record past this size, so that most end just short of eight blocks.
_FULL_BYTES = 31000
_SCAN_BYTES = 1024


def _escape(data: bytes) -> bytes:
    return data.replace(b"\xff", b"\xff\x01").replace(b"\n", b"\xff\x02")


def to_frame(body: bytes, seed: int = 0) -> bytes:
    return _escape(body + struct.pack(">I", crc32(body, seed))) + b"\n"


def from_frame(piece: bytes, seed: int = 0) -> "bytes | None":
    """Return the body of a frame (given without its newline), or None if it is damaged."""
    data = piece.replace(b"\xff\x02", b"\n").replace(b"\xff\x01", b"\xff")
    body = data[:-4]
    return body if body and struct.pack(">I", crc32(body, seed)) == data[-4:] else None


def _seed(seq: int, index: int) -> int:
    # The CRC depends on the line's position, so a lost or moved line is noticed.
    return ((seq & 0x3FFF) << 16) + (index & 0xFFFF)


def line_frame(kind: bytes, seq: int, index: int, line: bytes) -> bytes:
    line = pack(line)
    if kind == LINE:
        return to_frame(kind + line, _seed(seq, index))
    # Headers and seals carry their position. An extra newline isolates a header from damage.
    frame = to_frame(kind + struct.pack(">IH", seq, index) + line)
    return b"\n" + frame if kind == HEADER else frame


class Segments:
    """The segment files of a journal, each named after the first record in it."""

    def __init__(self, files: Files, journal_id: "str | None") -> None:
        self._files = files
        names = sorted([name for name in os.listdir(files.root) if name.endswith(_SUFFIX)])
        self.id = journal_id or (names[-1][:8] if names else "")
        self.firsts = [int(name[9:-3]) for name in names if name[:8] == self.id]
        self._found = (0, 0)  # the last header looked up: seq, offset

    def _path(self, first: int) -> str:
        return self._files.path("%s-%08d%s" % (self.id, first, _SUFFIX))

    def size(self, first: int) -> int:
        return os.stat(self._path(first))[6]

    def start_record(self, seq: int, frames: bytes) -> None:
        offset = self.size(self.firsts[-1]) if self.firsts else _FULL_BYTES
        if offset < _FULL_BYTES:
            self.append(frames)
        else:
            write_through(self._path(seq), "wb", frames)
            self.firsts.append(seq)
            offset = 0
        self._found = (seq, offset + 1)

    def append(self, frames: bytes) -> None:
        write_through(self._path(self.firsts[-1]), "ab", frames)

    def erase_ahead(self) -> None:
        erase_ahead(self._path(self.firsts[-1]))

    def remove_oldest(self) -> None:
        os.remove(self._path(self.firsts[0]))
        self.firsts.pop(0)

    def marks_after(self, seq: int) -> "Iterator[tuple[int, bytes, bytes]]":
        """Yield (seq, kind, packed line) of the last segment's headers and seals from `seq` on."""
        if self.firsts:
            path = self._path(self.firsts[-1])
            for piece in split_file(path, max(self._find(path, seq), 0)):
                body = from_frame(piece) if piece[:1] != LINE else None
                if body:
                    yield struct.unpack(">I", body[1:5])[0], body[:1], body[7:]

    def _find(self, path: str, seq: int) -> int:
        """Return the offset of a record's header, or -1."""
        if self._found[0] == seq and path == self._holder(seq):
            return self._found[1]
        mark = b"\n" + _escape(HEADER + struct.pack(">IH", seq, 0))
        offset, window = 0, b""
        with open(path, "rb") as file:
            while True:
                chunk = file.read(_SCAN_BYTES)
                if not chunk:
                    return -1
                window = window[-len(mark) :] + chunk
                offset += len(chunk)
                at = window.find(mark)
                if at >= 0:
                    self._found = (seq, offset - len(window) + at + 1)
                    return self._found[1]

    def _holder(self, seq: int) -> "str | None":
        firsts = [first for first in self.firsts if first <= seq]
        return self._path(firsts[-1]) if firsts else None

    def record(self, seq: int) -> "Iterator[tuple[bytes, bytes]]":
        """Yield a record's (kind, packed line) up to its seal. Raises ValueError on damage."""
        path = self._holder(seq)
        offset = self._find(path, seq) if path else -1
        if not path or offset < 0:
            raise ValueError
        pieces = split_file(path, offset)
        index, piece = 0, next(pieces)
        for following in pieces:
            kind = piece[:1]
            body = from_frame(piece, _seed(seq, index) if kind == LINE else 0)
            if not body or (kind != LINE and body[1:7] != struct.pack(">IH", seq, index)):
                raise ValueError
            yield kind, body[1 if kind == LINE else 7 :]
            if kind == SEAL:
                return
            index, piece = index + 1, following
        if piece:
            raise ValueError
