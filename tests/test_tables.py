"""The tables of settings and limits against the shapes, and against the box's packed copy."""

import io
import sys
import zlib
from types import SimpleNamespace
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

from gravibox.box.install import bundle, packing
from gravibox.settings.schema import settings_of
from gravicore import limit_tables, settings
from gravicore.shapes import setup as shapes

SHAPES = {"instrument": shapes.Instrument, "method": shapes.Method}
SHAPES |= get_type_hints(shapes.Equipment)


@pytest.mark.parametrize("table", SHAPES)
def test_the_settings_and_their_shape_name_the_same_keys_and_choices(table):
    hints = get_type_hints(SHAPES[table])
    assert {row["key"] for row in settings_of(table)} == set(hints) - {"procedure"}
    for row in settings_of(table):
        hint = hints[row["key"]]
        assert (get_origin(hint) is list) == row["kind"].endswith("s"), row
        assert (hint is int) == (row["kind"] == "count"), row
        if get_origin(hint) is Literal:
            assert set(row["allowed"]) == set(get_args(hint)), row


def test_a_row_refers_only_to_keys_before_it():
    for table in (settings.INSTRUMENT, settings.METHOD, settings.EQUIPMENT):
        for block in table.values():
            for at, row in enumerate(block):
                earlier, use = {each["key"]: each["allowed"] for each in block[:at]}, row["use"]
                assert {use[key] for key in ("when", "times") if key in use} <= set(earlier), row
                earlier["limit"] = limit_tables.VOLUME_TABLES
                assert all(each in earlier[use["when"]] for each in use.get("among", [])), row


@pytest.mark.parametrize("module", [settings, limit_tables])
def test_the_packed_tables_unpack_to_the_source(module, monkeypatch):
    def inflating(stream, kind):
        return io.BytesIO(zlib.decompress(stream.read()))

    monkeypatch.setitem(sys.modules, "deflate", SimpleNamespace(DeflateIO=inflating, ZLIB=2))
    board = {}
    exec(packing.packed(bundle.sources()[module.__name__.replace(".", "/") + ".py"]), board)
    names = [name for name, value in board.items() if isinstance(value, board["_Table"])]
    assert len(names) >= 2
    for name in names:
        found = {key: board[name][key] for key in board[name]}
        found = {key: each if isinstance(each, dict) else list(each) for key, each in found.items()}
        assert found == getattr(module, name)
