"""Reading a file's bytes and decoding them. No other module handles encodings or line ends."""

import unicodedata
from math import inf
from pathlib import Path

from gravibox.common.atomic import open_to_read
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted

# The candidates, each with its priority where several fit. UTF-16 with no byte-order mark must be
# among them, and then the library's own ranking reads some short cp1252 files as Chinese. Latin-1
# stands for cp1252 in a file that has one of the five bytes that cp1252 leaves undefined.
_PRIORITY = {"utf_8": 0, "cp1252": 1, "latin_1": 1}
_PRIORITY |= dict.fromkeys(["utf_16", "utf_32", "utf_16_le", "utf_16_be"], 2)


def read_bounded(path: Path, limit_bytes: int) -> bytes:
    """Return the file's bytes. A file above the limit is refused without being read whole."""
    try:
        with open_to_read(path) as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from error
    if len(data) > limit_bytes:
        raise BadInput(f"{path}: the file is larger than the limit of {limit_bytes >> 20} MB")
    return data


def decode_any(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """Return the text, and whether cp1252 was guessed. A byte-order mark overrides `encoding`."""
    from charset_normalizer import from_bytes

    # Without a threshold, a table of numbers and symbols is not rejected as too "messy" for text.
    fits = from_bytes(data, cp_isolation=list(_PRIORITY), threshold=inf, preemptive_behaviour=False)
    names = [name for fit in fits for name in fit.could_be_from_charset]
    best = min(names, key=lambda name: (not _is_lines(data.decode(name)), _PRIORITY[name]))
    guessed = not encoding and not best.startswith("utf")
    codec = encoding if encoding and not fits[0].bom else "cp1252" if guessed else best
    try:
        text = data.decode(codec, "replace" if guessed else "strict")
    except LookupError as error:
        raise BadInput(f"{quoted(codec)} is not an encoding; try cp1252 or cp1251") from error
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec, "replace").count("\n") + 1
        raise BadInput(f"line {line} is not {codec.upper().replace('_', '-')} text") from error
    if guessed and text.startswith("ï»¿"):  # left in, the mark would hide the first header
        raise BadInput("it is marked as UTF-8 but holds other bytes; save it again as UTF-8")
    return text.lstrip("\ufeff"), guessed


def _is_lines(text: str) -> bool:
    return "\0" not in text and ("\n" in text or "\r" in text)


def decode(data: bytes) -> str:
    """Return the text of a file that must be in one of the UTFs, such as settings or a password."""
    text, guessed = decode_any(data)
    if guessed:
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise BadInput(f"line {line} is not UTF-8 text; save the file as UTF-8, not in a code page")
    return text


def tidy(text: str) -> str:
    """Return the text with composed accents (NFC), LF line ends and no Markdown code fences."""
    if "\0" in text:
        raise BadInput("it is not a text file")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    lines = unicodedata.normalize("NFC", text).split("\n")
    # Fences come along when text is copied from a manual. Blanking them keeps the line numbers.
    return "\n".join("" if line.startswith("```") else line for line in lines)
