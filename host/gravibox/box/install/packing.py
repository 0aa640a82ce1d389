"""Packs the core's tables for the board, where they would take some 40 KB as dictionaries.

Each row or table becomes one short text, which is unpacked only while it is read.
"""

import json
import runpy
import zlib
from pathlib import Path

from pydantic import JsonValue

MODULES = ("gravicore/settings.py", "gravicore/limit_tables.py")

_READER = """
import json

def _unpacked(item):
    if type(item) is not list:
        return item
    items = [_unpacked(each) for each in item]
    return dict(zip(_KEYS[item[0]], items[1:])) if item and type(item[0]) is int else items

def _row(at):
    return _unpacked(json.loads(_text(at)))

class _Table:
    def __init__(self, names, places):
        self._names, self._place = names, places

    def __iter__(self):
        return iter(self._names)

    def __getitem__(self, name):
        at = self._place[self._names.index(name)]
        return _row(at) if type(at) is int else map(_row, at)

    def get(self, name):
        return self[name] if name in self._names else None
"""
_PLAIN = """
_TEXTS = {}

def _text(at):
    return _TEXTS[at]
"""
# The limits are compressed too: they are read only once for each test point, when heap is short.
_DEFLATED = """
import deflate, io

def _text(at):
    stream = deflate.DeflateIO(io.BytesIO({}), deflate.ZLIB)
    for size in {}[: at + 1]:
        text = stream.read(size)
    return text
"""


def packed(path: Path) -> str:
    """Return the source of a module with the same tables, packed. Lists become iterators."""
    keys: dict[tuple[str, ...], int] = {}
    texts: dict[str, int] = {}

    def listed(item: JsonValue) -> JsonValue:
        """Turn each dictionary into a list: the index of its keys in `keys`, then its values."""
        if isinstance(item, dict):
            return [keys.setdefault(tuple(item), len(keys)), *map(listed, item.values())]
        return list(map(listed, item)) if isinstance(item, list) else item

    def place(item: JsonValue) -> int:
        text = json.dumps(listed(item), separators=(",", ":"), ensure_ascii=False)
        return texts.setdefault(text, len(texts))

    tables = ""
    for name, table in runpy.run_path(str(path)).items():
        if name.isupper() and name[0] != "_" and isinstance(table, dict):
            places = [bytes(map(place, x)) if type(x) is list else place(x) for x in table.values()]
            tables += f"{name} = _Table({tuple(table)}, {tuple(places)})\n"
    stored = _PLAIN.format(tuple(texts))
    if path.stem == "limit_tables":
        encoded = [text.encode() for text in texts]
        stored = _DEFLATED.format(zlib.compress(b"".join(encoded), 9, 10), tuple(map(len, encoded)))
    return f"_KEYS = {tuple(keys)}\n{stored}{_READER}\n{tables}"
