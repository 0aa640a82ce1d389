"""A ledger as a folder of small TinyDB files, so that an insert never rewrites much."""

import os
import re
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import groupby
from pathlib import Path

from tinydb import TinyDB, table

from gravibox.common.atomic import rename, sync_folder, write_durably
from gravibox.store.ledger import Tip, Unreadable, is_intact
from gravibox.store.model import Document, StoreDamaged
from gravibox.store.storage import AtomicStorage
from gravibox.store.tip_file import read_tip, write_tip

# Part of the stored format: an entry's position decides which file holds it.
SHARD_ENTRIES = 16

_FAR = 10_000
_SHARD_NAME = re.compile(r"(\d{6,})\.json", re.ASCII)


class ShardedLedger:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._last: tuple[int, TinyDB] | None = None  # the shard being filled, kept parsed
        self._held: dict[int, Document] | None = None  # appended inside `holding`

    @contextmanager
    def holding(self, writing: Callable[[], AbstractContextManager[None]]) -> Iterator[None]:
        """Write the block's entries at its end, inside `writing`: all of them or none."""
        before = self._held
        self._held = held = dict(before or {})
        try:
            yield
        finally:
            self._held = before
        if before is not None:
            before |= held
        elif held:
            with writing():
                self._append_together(held)

    def _append_together(self, entries: dict[int, Document]) -> None:
        """Later shards are drafted first, and count once the first shard is written."""
        first, *later = ({at: entries[at] for at in x} for _, x in groupby(entries, _number))
        for shard in later:
            content = {"_default": {str(at): entry for at, entry in shard.items()}}
            AtomicStorage(self._draft(_number(min(shard)))).write(content)
        self.append(first)
        with suppress(OSError):  # the entries are safe, and `tip` finds them
            self.set_tip(self.tip())

    def _adopt(self, number: int) -> bool:
        """Put a drafted shard in its place, if the entry before it was written."""
        if self._draft(number).exists():
            with suppress(StoreDamaged, OSError):
                drafted = TinyDB(self._draft(number), storage=AtomicStorage).all()[:1]
                written = [entry.get("sha256") for entry in self._entries(number - 1).values()]
                if drafted and drafted[0].get("prev") in written:
                    rename(self._draft(number), self._path(number))
        return self._path(number).exists()

    def tip(self) -> Tip:
        """Return the tip file's tip, or a later entry whose writer died before updating it."""
        if self._held:
            return Tip.at(max(self._held), self._held[max(self._held)])
        noted = read_tip(self._folder / "tip")
        number = self._last[0] if self._last else self._highest_number()
        number = max(number, _number(noted.position))
        while self._path(number + 1).exists() or self._adopt(number + 1):
            number += 1
        if self._last is None or self._last[0] != number:
            self._last = number, self._open(number)
        try:
            entries = self._entries(number)
            position = max(entries, default=0)
            found = Tip.at(position, entries[position]) if entries else Tip()
        except StoreDamaged:
            found = Tip(_positions(number)[0])
        if found.position <= noted.position:
            return noted
        sync_folder(self._folder)  # the dead writer may not have synced, and we rely on its entry
        return found

    def set_tip(self, tip: Tip) -> None:
        if not self._held:
            write_tip(self._folder / "tip", tip)

    def free_position(self, after: int) -> int:
        """Return the next position to write. A damaged shard is evidence, so it is skipped."""
        position = after + 1
        try:
            self._entries(_number(position))
        except StoreDamaged:
            return self.free_position(_positions(_number(position))[-1])
        return position

    def append(self, entries: Mapping[int, Document]) -> None:
        if self._held is not None:
            self._held |= entries
            return
        for number, positions in groupby(sorted(entries), _number):
            self._open(number).insert_multiple(
                table.Document(entries[p], doc_id=p) for p in positions
            )

    def replace(self, entries: Mapping[int, Document]) -> None:
        for number, group in groupby(sorted(entries), _number):
            path, new = self._path(number), {at: entries[at] for at in group}
            aside = path.with_name(f"{path.name}.damaged-{secrets.token_hex(4)}")
            try:
                held = self._entries(number)
            except StoreDamaged:
                rename(path, aside)
                held = {}
            if any(at in held and not is_intact(at, held[at]) for at in new):
                write_durably(aside, path.read_bytes())
            AtomicStorage(path).write(
                {"_default": {str(at): each for at, each in sorted((held | new).items())}}
            )
        self._last = None

    def scan(self, first: int, last: int) -> Iterator[tuple[int, Document] | Unreadable]:
        if last - first > _FAR:  # a corrupt tip must not make us look for a billion files
            last = min(last, self._highest_number() * SHARD_ENTRIES)
        for number, group in groupby(range(first, last + 1), _number):
            positions = list(group)
            try:
                entries = self._entries(number)
            except StoreDamaged as damage:
                yield Unreadable(positions[0], positions[-1], str(damage))
            else:
                yield from ((each, entries[each]) for each in positions if each in entries)

    def _entries(self, number: int) -> dict[int, Document]:
        try:
            entries: dict[int, Document] = {each.doc_id: each for each in self._open(number)}
        except PermissionError:
            raise
        except OSError as error:  # a bad sector loses only this shard
            raise StoreDamaged(f"{self._path(number)}: {error.strerror}") from None
        if not entries.keys() <= set(_positions(number)):
            raise StoreDamaged(f"{self._path(number)} holds entries that belong elsewhere")
        return entries | {at: x for at, x in (self._held or {}).items() if _number(at) == number}

    def _open(self, number: int) -> TinyDB:
        if self._last and self._last[0] == number:
            return self._last[1]
        return TinyDB(self._path(number), storage=AtomicStorage)

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:06d}.json"

    def _draft(self, number: int) -> Path:
        return self._folder / f"{number:06d}.next"

    def _highest_number(self) -> int:
        names = os.listdir(self._folder) if self._folder.is_dir() else []
        return max((int(m[1]) for m in map(_SHARD_NAME.fullmatch, names) if m), default=1)


def _number(position: int) -> int:
    return (position - 1) // SHARD_ENTRIES + 1


def _positions(number: int) -> range:
    return range((number - 1) * SHARD_ENTRIES + 1, number * SHARD_ENTRIES + 1)
