"""Choosing a font for each character. The main font, DejaVu, has no Chinese, Japanese or Korean."""

import importlib.util
import os
import unicodedata
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from gravibox.report import formats

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
FONT_ADVICE = (
    "Chinese, Japanese or Korean text is left to the PDF viewer's own fonts. To embed one from now "
    "on, install the package fonts-wqy-microhei, or name a TrueType file in GRAVIBOX_FONT."
)

# Only TrueType outlines can be embedded, which rules out Noto Sans CJK.
_SYSTEM_FONTS = (
    "/usr/share/fonts/truetype/wqy/wqy-microhei.ttc",
    "/usr/share/fonts/wqy-microhei-fonts/wqy-microhei.ttc",
    "/usr/share/fonts/wenquanyi/wqy-microhei/wqy-microhei.ttc",
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "C:/Windows/Fonts/msyh.ttc",
    "C:/Windows/Fonts/malgun.ttf",
)
# Fonts that PDF viewers supply, each with a code page that tells which characters it has.
_VIEWER_FONTS = {"HeiseiKakuGo-W5": "cp932", "STSong-Light": "gbk", "HYGothic-Medium": "cp949"}


@cache
def load() -> frozenset[int]:
    """Register the DejaVu fonts that matplotlib ships; return the characters that both have."""
    package = importlib.util.find_spec("matplotlib")
    folder = Path(str(package and package.origin)).parent / "mpl-data" / "fonts" / "ttf"
    fonts = [TTFont(name, folder / f"{name}.ttf") for name in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return frozenset(fonts[0].face.charToGlyph.keys() & fonts[1].face.charToGlyph.keys())


def runs(content: str) -> list[tuple[str, str]]:
    """Split a line into (font, text) runs, with "" for DejaVu.

    A character that no font has, or that is written right to left, is shown as its code point.
    """
    if content.isascii() and content.isprintable():
        return [("", content)]
    content = unicodedata.normalize("NFC", formats.text(content))
    # The three languages share characters and draw them differently. Kana means Japanese.
    japanese = any("\u3041" <= each <= "\u30ff" for each in content)
    found = [(_font_of(each, japanese), each) for each in content]
    shown = [(font or "", f"[U+{ord(c):04X}]" if font is None else c) for font, c in found]
    return [(font, "".join(c for _, c in run)) for font, run in groupby(shown, lambda x: x[0])]


def relies_on_viewer(pdf: bytes) -> bool:
    return any(f"/BaseFont /{name}".encode() in pdf for name in _VIEWER_FONTS)


def _font_of(character: str, japanese: bool) -> str | None:
    if unicodedata.bidirectional(character) in ("R", "AL"):
        return None
    if ord(character) in load():
        return ""
    if unicodedata.east_asian_width(character) not in ("W", "F", "H") or character > "\uffff":
        return None
    for path in filter(None, (os.environ.get("GRAVIBOX_FONT"), *_SYSTEM_FONTS)):
        if (font := _embeddable(path)) and ord(character) in font.face.charToGlyph:
            return font.fontName
    names = list(_VIEWER_FONTS)
    for name in names if japanese else [*names[1:], names[0]]:
        if character.encode(_VIEWER_FONTS[name], "ignore"):
            return _viewer_font(name)
    return None


@cache
def _embeddable(path: str) -> TTFont | None:
    with suppress(OSError, TTFError), open(path, "rb") as file:
        font = TTFont(f"Fallback{len(pdfmetrics.getRegisteredFontNames())}", file)
        pdfmetrics.registerFont(font)
        return font
    return None


@cache
def _viewer_font(name: str) -> str:
    pdfmetrics.registerFont(UnicodeCIDFont(name))
    return name
