"""Bytes to text, in the one place that knows about encodings and line ends."""

import codecs
import unicodedata
from pathlib import Path

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
