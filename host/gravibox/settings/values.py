"""Typed values, from TOML or from a form, brought to the one shape that a record holds."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import TypeVar, cast

from pydantic import TypeAdapter

from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted, suggestion
from gravibox.settings import quantities

Value = str | int | list[str | int] | list[dict[str, "Value"]]  # a quantity is decimal text
Shape = TypeVar("Shape")

_adapter: Callable[[type], TypeAdapter[object]] = cache(TypeAdapter)
_NUMBER = re.compile(r"[-+]?(\d{1,20}(\.\d{0,20})?|\.\d{1,20})([eE][-+]?\d\d?)?", re.ASCII)


@dataclass(frozen=True)
class Key:
    """Kinds: text, lines, secret, date, flag, count, number, choice, numbers, choices, tables."""

    kind: str
    choices: tuple[str, ...] = ()
    max_chars: int = 80
    span: tuple[str, str] | None = None  # least and greatest; the core checks its own keys
    columns: Mapping[str, "Key"] | None = None  # of each of the tables


def clean(given: object, keys: Mapping[str, Key]) -> dict[str, Value]:
    """Check the names and kinds of a table's values. An empty value counts as absent."""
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
                cleaned[name] = _value(_converted(name, value, keys[name]), keys[name])
    return cleaned


def as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list) and all(isinstance(each, dict) for each in value):
        return "\n".join(map(inline_table, value))
    return ", ".join(value) if isinstance(value, list) else "" if value is None else str(value)


def inline_table(row: Mapping[str, Value]) -> str:
    """One of a setting's tables, as TOML."""
    plain = {key: _NUMBER.fullmatch(str(value)) and key != "name" for key, value in row.items()}
    cells = (
        f"{k} = {v if plain[k] else json.dumps(v, ensure_ascii=False)}" for k, v in row.items()
    )
    return "{ " + ", ".join(cells) + " }"


def typed(shape: type[Shape], values: Collection[object]) -> Shape:
    """Cleaned values, checked against their TypedDict. Unlike pydantic's copy, they keep order."""
    _adapter(shape).validate_python(values, strict=True)
    return cast(Shape, values)


def _converted(name: str, value: object, key: Key) -> object:
    if key.kind == "numbers":
        items = _items(quantities.joined(value) if isinstance(value, str) else value, key)
        return [_converted(name, each, Key("number")) for each in items]
    typed_in = key.kind == "number" and isinstance(value, str)
    return quantities.in_own_unit(name, str(value)) if typed_in else value


def _value(value: object, key: Key) -> Value:
    if key.columns:
        if isinstance(value, str):  # from a form or an option: one inline table a line
            value = [_table(line) for line in value.splitlines() if line.strip()]
        return [clean(each, key.columns) for each in _items(value, key)]
    if key.kind in ("numbers", "choices"):
        each = Key(key.kind[:-1], key.choices, span=key.span)
        return [_single(item, each) for item in _items(value, key)]
    return _single(value, key)


def _table(line: str) -> object:
    try:
        return tomllib.loads("row = {" + line.strip().strip("{},") + "}", parse_float=str)["row"]
    except tomllib.TOMLDecodeError:
        raise BadInput(f'write {quoted(line)} as key = value pairs, such as name = "Tip"') from None


def _single(value: object, key: Key) -> str | int:
    if key.kind == "flag":
        if str(value).lower() not in ("true", "false"):
            raise BadInput("it must be true or false")
        return str(value).lower() == "true"
    if isinstance(value, bool | list | tuple | Mapping):
        raise BadInput("it must be one value: a number, or text in double quotes")
    if key.kind == "date":
        return _date(value)
    if key.kind in ("number", "count"):
        return _number(str(value).strip(), key)
    if key.kind == "choice":
        choice = str(value).strip().lower()
        if choice not in key.choices:
            raise BadInput(f"{quoted(value)} is not known{suggestion(choice, key.choices)}")
        return choice
    if key.kind == "secret" and not isinstance(value, str):
        raise BadInput("put it in double quotes")  # TOML would read 0x1F or 1_000 as numbers
    return _text(str(value), key)


def _items(value: object, key: Key) -> Sequence[object]:
    if not isinstance(value, str):
        return value if isinstance(value, list | tuple) else [value]
    # A comma between digits may be a decimal comma, unless one stands as in 1,0.5.
    in_doubt = key.kind == "numbers" and not re.search(r",\d\d?\.\d", value)
    return re.split(r"[,;]?\s+|;" if in_doubt else r"[,;\s]+", value)


def _date(value: object) -> str:
    try:
        day = value if isinstance(value, date) else date.fromisoformat(str(value))
    except ValueError:
        raise BadInput(f"{quoted(value)} is not a date such as 2030-12-31") from None
    return (day.date() if isinstance(day, datetime) else day).isoformat()


def _number(text: str, key: Key) -> str | int:
    if not _NUMBER.fullmatch(text):
        hint = "; write a decimal point, not a comma" if re.search(r"\d,\d", text) else ""
        raise BadInput(f"{quoted(text)} is not a number{hint}")
    number = Decimal(text)
    if key.span and not Decimal(key.span[0]) <= number <= Decimal(key.span[1]):
        raise BadInput(f"{text} is not from {key.span[0]} to {key.span[1]}")
    if key.kind == "number":
        return f"{number:f}"
    if number != int(number):
        raise BadInput(f"{text} is not a whole number")
    if key.choices and str(int(number)) not in key.choices:
        raise BadInput(f"it must be one of {', '.join(key.choices)}")
    return int(number)


def _text(text: str, key: Key) -> str:
    if key.kind != "secret":
        lines = unicodedata.normalize("NFC", text).splitlines()
        text = ("\n" if key.kind == "lines" else " ").join(" ".join(ln.split()) for ln in lines)
    if any(unicodedata.category(each) in ("Cc", "Cs") for each in text.replace("\n", "")):
        raise BadInput("it holds a control character; in double quotes, write a backslash twice")
    if len(text) > key.max_chars:
        raise BadInput(f"it has {len(text)} characters, and the limit is {key.max_chars}")
    return text
