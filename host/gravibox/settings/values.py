"""Validating settings from TOML, forms and options, into the form in which records hold them.

A `Key` describes one setting. pydantic validates against it, and is imported on first use.
"""

import json
import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted, suggestion
from gravibox.settings import quantities

if TYPE_CHECKING:
    from pydantic import TypeAdapter
    from pydantic_core import ErrorDetails

Value = str | int | list[str | int] | list[dict[str, "Value"]]  # a quantity is decimal text

_NUMBER = re.compile(r"[-+]?(\d{1,20}(\.\d{0,20})?|\.\d{1,20})([eE][-+]?\d\d?)?", re.ASCII)
_WORDS = ("name", "flow")  # these are text even if they look like a number


@dataclass(frozen=True)
class Key:
    """Kinds: text, lines, secret, date, flag, count, number, choice, numbers, choices, tables."""

    kind: str
    choices: tuple[str, ...] = ()
    max_chars: int = 80
    span: tuple[str, str] | None = None  # least and greatest; the core checks its own keys' ranges
    columns: Mapping[str, "Key"] | None = field(default=None, hash=False)  # of the kind "tables"


def clean(given: object, keys: Mapping[str, Key]) -> dict[str, Value]:
    """Return the validated values, in the order given. An empty value counts as absent."""
    if not isinstance(given, Mapping):
        raise BadInput("it must be a table of key = value lines")
    cleaned = {}
    for name, value in given.items():
        if name not in keys:
            raise BadInput(f"unknown key {quoted(name)}{suggestion(name, keys)}")
        if isinstance(value, str) and keys[name].kind != "secret":
            value = value.strip()
        if value not in (None, "", []):
            with at(name):
                cleaned[name] = _validated(keys[name], _converted(name, value, keys[name]))
    return cleaned


def check_new_name(name: str) -> None:
    """Refuse the two codes that no workbook can hold. `clean` allows them, for older files."""
    if re.search("[\ufffe\uffff]", name):
        raise BadInput(f"{quoted(name)} holds a code that is no character; type it again")


def as_text(value: object) -> str:
    """Return a value as someone would type it into a form."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list) and all(isinstance(each, dict) for each in value):
        return "\n".join(map(inline_table, value))
    return ", ".join(value) if isinstance(value, list) else "" if value is None else str(value)


def inline_table(row: Mapping[str, Value]) -> str:
    """Return a row as a TOML inline table."""
    plain = {key: _NUMBER.fullmatch(str(value)) and key not in _WORDS for key, value in row.items()}
    cells = (
        f"{k} = {v if plain[k] else json.dumps(v, ensure_ascii=False)}" for k, v in row.items()
    )
    return "{ " + ", ".join(cells) + " }"


def _validated(key: Key, value: object) -> Value:
    from pydantic import ValidationError

    if key.columns:
        rows = []
        for number, each in enumerate(_items(value, key), 1):
            with at(f"row {number}"):
                rows.append(clean(each, key.columns))
        return rows
    try:
        return _adapter(key).validate_python(value)
    except ValidationError as error:
        raise BadInput(_explain(error.errors()[0], key)) from None


@cache
def _adapter(key: Key) -> "TypeAdapter[Value]":
    from pydantic import TypeAdapter

    return TypeAdapter(_type_of(key))


def _type_of(key: Key) -> Any:
    """Return the pydantic type that holds a key's rules."""
    from pydantic import AfterValidator, BeforeValidator, Field

    if key.kind in ("numbers", "choices"):
        each = _type_of(replace(key, kind=key.kind[:-1]))
        return Annotated[list[each], BeforeValidator(partial(_items, key=key))]  # type: ignore[valid-type]
    if key.kind == "flag":
        word = BeforeValidator(lambda value: str(value).lower())
        return Annotated[Literal["true", "false"], word, AfterValidator(lambda x: x == "true")]
    if key.kind == "choice":
        return Annotated[Literal[key.choices], BeforeValidator(partial(_choice, key=key))]
    if key.kind == "date":
        return Annotated[str, BeforeValidator(_iso_date)]
    if key.kind == "count" and key.choices:
        whole = BeforeValidator(partial(_validated, Key("count")))
        return Annotated[Literal[tuple(map(int, key.choices))], whole]
    if key.kind in ("number", "count"):
        least, greatest = map(Decimal, key.span) if key.span else (None, None)
        rules = Field(ge=least, le=greatest, decimal_places=0 if key.kind == "count" else None)
        stored = AfterValidator(int if key.kind == "count" else lambda number: f"{number:f}")
        return Annotated[Decimal, rules, BeforeValidator(_digits), stored]
    return Annotated[str, Field(max_length=key.max_chars), BeforeValidator(partial(_text, key=key))]


def _explain(error: "ErrorDetails", key: Key) -> str:
    """Reword one of pydantic's errors for the person who typed the value."""
    value = error["input"]
    match error["type"], key.kind:
        case "value_error", _:
            return str(error["ctx"]["error"])
        case "literal_error", "flag":
            return "it must be true or false"
        case "literal_error" | "int_parsing_size", "count":
            return f"it must be one of {', '.join(key.choices)}"
        case "literal_error", _:
            return f"{quoted(value)} is not known{suggestion(value, key.choices)}"
        case "greater_than_equal" | "less_than_equal", _:
            return f"{value} is not from {' to '.join(key.span or ())}"
        case "decimal_max_places", _:
            return f"{value} is not a whole number"
        case "string_too_long", _:
            return f"it has {len(value)} characters, and the limit is {key.max_chars}"
    return error["msg"]


def _converted(name: str, value: object, key: Key) -> object:
    """Convert numbers that were typed with a unit to the unit that ends `name`."""
    if key.kind == "numbers":
        items = _items(quantities.joined(value) if isinstance(value, str) else value, key)
        return [_converted(name, each, Key("number")) for each in items]
    typed_in = key.kind == "number" and isinstance(value, str)
    return quantities.in_own_unit(name, str(value)) if typed_in else value


def _items(value: object, key: Key) -> Sequence[object]:
    if not isinstance(value, str):
        return value if isinstance(value, list | tuple) else [value]
    if key.columns:  # from a form or an option, with one inline table on each line
        return [_table(line) for line in value.splitlines() if line.strip()]
    # A comma between digits may be a decimal comma, unless the list has decimal points too, as in
    # 0.5,1. The point of 1.000,5 may group thousands.
    has_points = re.search(r",\d\d?\.\d|\b0\.\d|\.\d\d?[^\d,]*,", value)
    in_doubt = key.kind == "numbers" and not has_points
    return re.split(r"[,;]?\s+|;|(?<=\D)," if in_doubt else r"[,;\s]+", value)


def _table(line: str) -> object:
    try:
        return tomllib.loads("row = {" + line.strip().strip("{},") + "}", parse_float=str)["row"]
    except tomllib.TOMLDecodeError:
        raise BadInput(f'write {quoted(line)} as key = value pairs, such as name = "Tip"') from None


def _one(value: object) -> str:
    if isinstance(value, bool | list | tuple | Mapping):
        raise BadInput("it must be one value: a number, or text in double quotes")
    return str(value)


def _choice(value: object, key: Key) -> str:
    """Ignore case. A word that is no choice stays as it was typed, for the error message."""
    text = _one(value).strip()
    return text.lower() if text.lower() in key.choices else text


def _iso_date(value: object) -> str:
    # pydantic's own date would take 20301231 for a Unix time.
    text = _one(value.date() if isinstance(value, datetime) else value)
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        raise BadInput(f"{quoted(value)} is not a date such as 2030-12-31") from None


def _digits(value: object) -> str:
    # Decimal alone would also take 1_000, and exponents too large for the box.
    if not _NUMBER.fullmatch(text := _one(value).strip()):
        hint = "; write a decimal point, not a comma" if re.search(r"\d,\d", text) else ""
        raise BadInput(f"{quoted(text)} is not a number{hint}")
    return text


def _text(value: object, key: Key) -> str:
    text = _one(value)
    if key.kind != "secret":
        lines = unicodedata.normalize("NFC", text).splitlines()
        text = ("\n" if key.kind == "lines" else " ").join(" ".join(ln.split()) for ln in lines)
    elif not isinstance(value, str):
        raise BadInput("put it in double quotes")  # TOML would read 0x1F or 1_000 as numbers
    if any(unicodedata.category(each) in ("Cc", "Cs") for each in text.replace("\n", "")):
        raise BadInput("it holds a control character; in double quotes, write a backslash twice")
    return text
