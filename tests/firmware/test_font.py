"""What the display makes of any text."""

import pytest

from gravifw.ui.font import glyph_codes


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("", b""),
        ("PIP-100 ~", b"PIP-100 ~"),
        ("±5 µL ↑↓ 20° m³", b"\x815 \x7fL \x83\x84 20\x80 m\x82"),
        ("Müller 5 µL", b"Muller 5 \x7fL"),
        ("a\tb\x7f\x80水", b"a?b???"),
    ],
)
def test_each_character_gets_one_glyph(text, codes):
    assert glyph_codes(text) == codes
