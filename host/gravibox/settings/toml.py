"""Reading TOML files, with helpful syntax errors and with numbers kept as they were typed."""

import re
import tomllib
from datetime import date, time
from pathlib import Path

from gravibox.common.errors import BadInput, at
from gravibox.common.text import decode, read_bounded, tidy
from gravibox.common.wording import quoted

Toml = str | int | date | time | list["Toml"] | dict[str, "Toml"]

FORMAT = 1
MAX_BYTES = 4 << 20

# Hints for common syntax errors. None quotes the line, which may hold a password.
_HINTS = (
    (r"=\s*[\[{]?\s*[“”„‘’«»]|[“”‘’»]\s*$", 'use straight quotes ("), not curly ones'),
    (r"[\u00a0\u2000-\u200b\u202f\u3000]", "it holds a no-break or invisible space; retype it"),
    (r"=\s*[-+]?\d+,\d+", "write numbers with a decimal point, not a comma"),
    (r"=\s*[−–]", "write a minus sign as a plain hyphen"),
    (r"=\s*\d+[./]\d+[./]\d+", "write dates as year-month-day, such as 2027-03-31"),
    (r"=\s*[-+]?\.\d", "write a zero before the decimal point"),
    (r"=\s*[-+]?[\d.]+\s+[^\s#]", "write the number alone: its unit is in the key's name"),
    (r'=\s*".*\\', "write a backslash twice, or put the text in single quotes"),
    (r"=\s*(#|$)", "the key has no value"),
    (r"(?i)=\s*(yes|no|on|off|true|false)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*(0\d|[^\s\d\"'\[{+-]|\d+[^\d\s.#])", "put text in double quotes"),
    (r"^\s*\w+\s*:", "write key = value"),
)
_STRING_OR_COMMENT = re.compile(
    r"""(?s)"{3}.*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\n])*"|'[^'\n]*'|#[^\n]*"""
)
_NUMBER_LIST = re.compile(r"\[[-+\d.,eE\s]*\]")


def read_text(path: Path) -> str:
    return text_of(read_bounded(path, MAX_BYTES), path)


def text_of(data: bytes, path: Path) -> str:
    with at(path):
        return tidy(decode(data))


def parse(text: str) -> dict[str, Toml]:
    """Return the document without its `format`, which is checked here. Floats stay as text."""
    try:
        document = tomllib.loads(text, parse_float=lambda digits: digits.replace("_", ""))
    except (ValueError, RecursionError) as error:
        raise BadInput(_explain(str(error), text.split("\n"))) from None
    _refuse_decimal_commas_in_lists(text)
    version = document.pop("format", FORMAT)
    if str(version) != str(FORMAT):
        raise BadInput(f"format {quoted(version)} is not {FORMAT}; a newer gravibox may read it")
    return document


def masked(text: str) -> str:
    """Replace strings with x's and comments with spaces, so that searches find only syntax."""
    return _STRING_OR_COMMENT.sub(lambda at: (" " if at[0][0] == "#" else "x") * len(at[0]), text)


def _explain(message: str, lines: list[str]) -> str:
    cause, _, place = message.partition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else len(lines)
    line = lines[number - 1]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        cause = "it is given twice, or the [[heading]] above it is missing or has single brackets"
    else:
        cause = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), cause.lower())
    key = re.match(r"\s*(\w{1,40})\s*=", line)
    return f"line {number}{', ' + key[1] if key else ''}: {cause}"


def _refuse_decimal_commas_in_lists(text: str) -> None:
    """Refuse a list such as `[2,5, 10]`: TOML reads three numbers where two were surely meant."""
    for found in _NUMBER_LIST.finditer(masked(text)):
        if re.search(r"\d,\d", found[0]) and re.search(r",\s+\d", found[0]):
            line = text.count("\n", 0, found.start()) + 1
            raise BadInput(
                f"line {line}: {quoted(' '.join(found[0].split()))} seems to hold a decimal comma; "
                "use decimal points, and a space after every comma"
            )
