"""Validated settings are cast to TypedDicts, so each table of keys must agree with its type."""

from dataclasses import fields
from typing import get_type_hints

import pytest

from gravibox.settings import Letterhead, box, keys_of, lab
from gravicore.shapes.box import BalanceSettings, BrokerSettings, WifiSettings

TYPES = {"count": int, "flag": bool}


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        (keys_of("certificates"), lab.Certificates),
        (keys_of("instrument"), lab.ListedInstrument),
        (keys_of("equipment"), lab.ListedEquipment),
        (box._SECTIONS["balance"], BalanceSettings),
        (box._SECTIONS["wifi"], WifiSettings),
        (box._SECTIONS["broker"], BrokerSettings),
    ],
)
def test_each_key_is_in_its_shape(keys, shape):
    hints = get_type_hints(shape)
    assert keys.keys() <= hints.keys()
    for name, key in keys.items():
        assert TYPES.get(key.kind) is (hints[name] if hints[name] in (int, bool) else None), name


def test_the_letterhead_has_the_keys_of_its_section():
    assert [each.name for each in fields(Letterhead)] == list(keys_of("laboratory"))
