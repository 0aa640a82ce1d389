"""Bytes to text, in the one place that knows about encodings and line ends."""

import codecs
import difflib
import shlex
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from gravibox.common.errors import BadInput

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTED_CHARS = 40


class UnknownEncoding(BadInput):
    """The bytes carry no mark and are not UTF-8: some code page, and they do not say which."""


def read_bounded(path: Path, limit_bytes: int) -> bytes:
    """The file's bytes, never reading more than one byte past the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from error
    if len(data) > limit_bytes:
        raise BadInput(f"{path}: the file is larger than the limit of {limit_bytes >> 20} MB")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Composed text with LF line ends. A byte-order mark outranks `encoding`."""
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    codec = declared or _unmarked_utf16(data) or "utf-8"
    try:
        text = data.decode(codec)
    except LookupError as error:
        raise BadInput(f"{quoted(codec)} is not an encoding; try cp1252 or cp1251") from error
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec, "replace").count("\n") + 1
        kind = BadInput if declared else UnknownEncoding
        raise kind(f"line {line} is not {codec.upper()} text") from error
    return tidy(text)


def tidy(text: str) -> str:
    if "\0" in text:
        raise BadInput("it is not a text file")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    lines = unicodedata.normalize("NFC", text).split("\n")
    # A code fence comes along when text is copied from a manual; its line keeps its number.
    return "\n".join("" if line.startswith("```") else line for line in lines)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:64]
    if len(start) >= 8 and not any(start[1::2]):
        return "utf-16-le"
    return "utf-16-be" if len(start) >= 8 and not any(start[0::2]) else None


def quoted(value: object) -> str:
    """A user's text for a one-line message: short, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _QUOTED_CHARS else text[:_QUOTED_CHARS] + "...")


def listed(texts: Iterable[str], most: int = 12) -> str:
    named = [quoted(text) for text in texts if text]
    return ", ".join(named[:most]) + (" and more" if len(named) > most else "")


def argument(text: str) -> str:
    """A user's text as an option's value, so that advice can be pasted into a shell."""
    return shlex.quote(" ".join("".join(x if x.isprintable() else " " for x in text).split()))


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown word."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    if close:
        return f"; did you mean {close[0]}?"
    return f"; use {', '.join(known)}" if 0 < len(known) <= 12 else ""
