"""The box's records, kept at least until the host has them (docs/developing/journal.md)."""

import json
import os
from binascii import hexlify

from gravicore.record import FIRST_PREV, FORMAT, Sealer, decode_line, encode_line, record_id
from gravifw.errors import Fault
from gravifw.storage.files import Files
from gravifw.storage.segments import HEADER, LINE, SEAL, Segments, from_frame, line_frame, to_frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping

    from gravicore.shapes.box import JournalState
    from gravicore.shapes.record import Line, Opening, Seal
    from gravicore.shapes.setup import Setup

_LINE_BYTES = 112  # reserved for each packed line; the average is about 80
_CLOSING_BYTES = 16384  # kept free so that a run can always be closed (littlefs copies on write)
_GRANT_BYTES = 2048
_MAX_RANGES = 12
_MAX_CORRUPT = 24


class JournalFull(Fault):
    """There is no room, and every record that is left still has to be sent."""


class CorruptRecord(Fault):
    """A record failed its checksums. It is now listed in `corrupt` and no longer pending."""


def _unpack(packed: bytes) -> bytes:
    from gravifw.storage.unpacking import unpack

    return unpack(packed)


def sealed_digest(seal_line: bytes) -> str:
    seal: Seal = json.loads(seal_line)["seal"]
    return seal["sha256"]


class Journal:
    """The records on flash. In a desktop folder, `capacity_bytes` simulates the flash's size."""

    def __init__(self, root: str, box_id: str, capacity_bytes: "int | None" = None) -> None:
        self._box_id = box_id
        self._capacity_bytes = capacity_bytes
        self._files = Files(Files(root).path("journal"))
        body = from_frame(b"".join(self._files.lines("state"))[:-1])
        state: JournalState = json.loads(body) if body else {}
        self._segments = segments = Segments(self._files, state.get("id"))
        self.id = segments.id = segments.id or hexlify(os.urandom(4)).decode()
        self._begun = max(state.get("begun", 0), segments.firsts[-1] - 1 if segments.firsts else 0)
        self._sealed, self._prev = state.get("sealed", (0, FIRST_PREV))
        self.corrupt = state.get("corrupt", [])
        # Ranges [first, last] of records that need no sending, starting with those already erased.
        self._done = state.get("done", [[0, self.first_seq - 1]])
        self._lines = 0  # in the open record
        self._granted_bytes = 0
        self._recover(bool(state))

    def _recover(self, saved: bool) -> None:
        """Catch up after a power cut: segments are written first, so the state may lag behind."""
        before = (self._begun, self._sealed)
        for seq, kind, packed in self._segments.marks_after(self._begun):
            self._begun = max(self._begun, seq)
            if kind == SEAL and seq > self._sealed:
                self._sealed, self._prev = seq, sealed_digest(_unpack(packed))
        if self._begun > self._sealed and self._begun not in self.corrupt:
            try:
                self._lines = sum(1 for _ in self.frames(self._begun, False))
            except CorruptRecord:
                pass
        if not saved or before != (self._begun, self._sealed):
            self._save()

    def _save(self) -> None:
        state: JournalState = {
            "id": self.id,
            "begun": self._begun,
            "sealed": (self._sealed, self._prev),
            "done": self._done,
            "corrupt": self.corrupt,
        }
        writer = self._files.replace("state")
        writer.write(to_frame(json.dumps(state, separators=(",", ":")).encode()))
        writer.commit()

    @property
    def is_open(self) -> bool:
        return self._lines > 0

    @property
    def first_seq(self) -> int:
        """The number of the oldest record held; `last_seq + 1` if there is none."""
        firsts = self._segments.firsts
        return firsts[0] if firsts else self._begun + 1

    @property
    def last_seq(self) -> int:
        """The number of the newest finished record; 0 if there has been none."""
        return self._begun - self.is_open

    @property
    def next_id(self) -> str:
        return record_id(self._box_id, self.id, self._begun + 1)

    @property
    def backlog(self) -> int:
        return self.last_seq + 1 - sum(last - first + 1 for first, last in self._done)

    def begin(self, opening: "Opening", setup: "Setup", expected_lines: int) -> str:
        """Open the next record, once there is room for all of it, and return its id."""
        if self.is_open:
            raise ValueError("a record is open")
        seq, name = self._begun + 1, self.next_id
        header = dict(opening)
        header.update(format=FORMAT, box=self._box_id, journal=self.id, seq=seq, prev=self._prev)
        frames = line_frame(HEADER, seq, 0, encode_line("header", header))
        frames += line_frame(LINE, seq, 1, encode_line("setup", setup))
        self.make_room(len(frames) + expected_lines * _LINE_BYTES)
        self._segments.start_record(seq, frames)
        self._begun, self._lines = seq, 2
        self._granted_bytes -= len(frames)
        self._save()
        return name

    def append(self, tag: str, content: "Mapping[str, object]") -> None:
        """Write a line durably. May raise JournalFull in an overlong run, but never for `end`."""
        frame = line_frame(LINE, self._open_seq(), self._lines, encode_line(tag, content))
        if len(frame) > self._granted_bytes and tag != "end":
            self.make_room(len(frame) + _GRANT_BYTES)
        self._segments.append(frame)
        self._granted_bytes -= len(frame)
        self._lines += 1

    def erase_ahead(self) -> None:
        """Do the flash erase for the next line now, so that writing it is quick."""
        if self.is_open:
            self._segments.erase_ahead()

    def open_lines(self) -> "Iterator[Line]":
        if self.is_open:
            for packed in self.frames(self._begun, False):
                yield decode_line(_unpack(packed))

    def seal(self, key_id: str, key: bytes, keep_alive: "Callable[[], None] | None" = None) -> None:
        """Seal the open record, hashing its lines as they read back from flash."""
        seq, sealer, count = self._open_seq(), Sealer(key_id, key), 0
        for packed in self.frames(seq, False):
            sealer.update(_unpack(packed))
            count += 1
            if keep_alive:
                keep_alive()
        if count != self._lines:
            raise self._lose(seq)
        digest, line = sealer.finish()
        self._segments.append(line_frame(SEAL, seq, count, line))
        self._sealed, self._prev, self._lines = seq, digest, 0
        self._save()

    def _open_seq(self) -> int:
        if not self.is_open:
            raise ValueError("no record is open")
        return self._begun

    def next_pending(self, after_seq: int = 0) -> "int | None":
        """Return the oldest record after `after_seq` that has no receipt and is not corrupt."""
        seq = after_seq + 1
        for first, last in self._done:
            if first <= seq <= last:
                seq = last + 1
        return seq if seq <= self.last_seq else None

    def read(self, seq: int) -> "Iterator[bytes]":
        """Yield a finished record's lines, seal last. Raises CorruptRecord at a damaged line."""
        if not 0 < seq <= self.last_seq or seq < min(self.first_seq, self._done[0][1] + 1):
            raise ValueError("no such record")
        for packed in self.frames(seq, True):
            yield _unpack(packed)

    def frames(self, seq: int, sealed: bool) -> "Iterator[bytes]":
        """Yield a record's lines as they are packed."""
        kind = None
        try:
            for kind, packed in self._segments.record(seq):  # noqa: B007
                yield packed
        except ValueError:
            kind = None
        if kind is None or (kind == SEAL) != sealed:
            raise self._lose(seq)

    def _lose(self, seq: int) -> CorruptRecord:
        if seq == self._begun:
            self._lines = 0
        if seq not in self.corrupt:
            self.corrupt = self.corrupt[1 - _MAX_CORRUPT :] + [seq]
        self._mark_done(seq)
        self._save()
        return CorruptRecord("Record %d is corrupt and is lost" % seq)

    def receipt(self, seq: int) -> None:
        """Note that the host has this record. Receipts may come twice and in any order."""
        if 0 < seq <= self.last_seq and self._mark_done(seq):
            self._save()

    def _mark_done(self, seq: int) -> bool:
        merged: list[list[int]] = []
        for first, last in sorted(self._done + [[seq, seq]]):
            if merged and first <= merged[-1][1] + 1:
                merged[-1][1] = max(last, merged[-1][1])
            else:
                merged.append([first, last])
        # Ranges beyond the limit are forgotten, which only makes those records be sent again.
        before, self._done = self._done, merged[:_MAX_RANGES]
        return before != self._done

    def resend_from(self, seq: int) -> None:
        """Mark every record from `seq` on as unsent again, for a host that was restored."""
        keep = max(seq, self.first_seq) - 1
        self._done = [[first, min(last, keep)] for first, last in self._done if first <= keep]
        self._save()

    def free_bytes(self) -> int:
        """Return the room for new records, including that of records that may be erased."""
        firsts = self._segments.firsts
        held = [self._segments.size(firsts[n]) for n in range(len(firsts)) if self._spent(n)]
        return max(0, self._unused_bytes() + sum(held) - _CLOSING_BYTES)

    def _unused_bytes(self) -> int:
        segments = self._segments
        if self._capacity_bytes is not None:
            return self._capacity_bytes - sum(segments.size(first) for first in segments.firsts)
        if not hasattr(os, "statvfs"):  # a simulation on Windows
            return 1 << 29
        status = os.statvfs(self._files.root)
        return status[1] * status[4]

    def _spent(self, position: int) -> bool:
        """Whether this segment and all before it hold only records that need no sending."""
        firsts = self._segments.firsts
        last = firsts[position + 1] - 1 if position + 1 < len(firsts) else self._begun
        return last <= self._done[0][1]

    def make_room(self, size_bytes: int) -> None:
        """Erase receipted segments, oldest first, until this much fits, or raise JournalFull."""
        while self._unused_bytes() < size_bytes + _CLOSING_BYTES:
            if not (self._segments.firsts and self._spent(0)):
                raise JournalFull("Journal full: sync the box first")
            self._segments.remove_oldest()
        self._granted_bytes = size_bytes
