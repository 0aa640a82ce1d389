"""The table of names at the start of a version 6 .mpy file (MicroPython's persistentcode.c)."""

import io
from collections.abc import Iterable, Mapping


class Table:
    """An entry is a name, or the number of a name that is built into MicroPython."""

    def __init__(self, mpy: bytes) -> None:
        stream = io.BytesIO(mpy)
        self._heading = stream.read(4)
        count, self._objects = _read_number(stream), _read_number(stream)
        self._entries: list[str | int] = []
        for _ in range(count):
            number, built_in = divmod(_read_number(stream), 2)
            self._entries.append(number if built_in else stream.read(number + 1)[:-1].decode())
        self.size_bytes = stream.tell()  # of the table in the file, before any renaming
        self._rest = stream.read()

    @property
    def names(self) -> list[str]:
        return [entry for entry in self._entries if isinstance(entry, str)]

    def rename(self, aliases: Mapping[str, str]) -> None:
        entries = self._entries
        self._entries = [aliases.get(e, e) if isinstance(e, str) else e for e in entries]

    def extend(self, names: Iterable[str]) -> None:
        self._entries += names

    def __bytes__(self) -> bytes:
        table = _number(len(self._entries)) + _number(self._objects)
        for entry in self._entries:
            if isinstance(entry, str):
                table += _number(2 * len(entry.encode())) + entry.encode() + b"\0"
            else:
                table += _number(2 * entry + 1)
        return self._heading + table + self._rest


def _read_number(stream: io.BytesIO) -> int:
    value, byte = 0, 0x80
    while byte & 0x80:
        byte = stream.read(1)[0]
        value = value << 7 | byte & 0x7F
    return value


def _number(value: int, more: int = 0) -> bytes:
    return (_number(value >> 7, 0x80) if value >> 7 else b"") + bytes([value & 0x7F | more])
