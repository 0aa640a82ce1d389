"""Changing the text of lab.toml, so that its comments and its spelling of values are kept."""

import re
from collections.abc import Mapping
from contextlib import suppress

import tomlkit
from tomlkit.items import AbstractTable, AoT

from gravibox.common.errors import BadInput
from gravibox.settings import toml
from gravibox.settings.lab import SINGLE, Item, clean_item
from gravibox.settings.schema import keys_of
from gravibox.settings.values import inline_table

Items = Mapping[str, Mapping[str, Item]]  # section -> key -> item, in the file's order

_HEADING = re.compile(r"(?m)^[ \t]*\[\[?[ \t]*(\w+)[ \t]*\]")


def rewritten(text: str, old: Items, new: Items) -> str:
    """Change a text that holds `old` so that it holds `new`. New items go at the end."""
    text = text.rstrip() + "\n"
    for section in dict.fromkeys([*old, *new]):
        if (before := old.get(section, {})) != (after := new.get(section, {})):
            text = _with_section(text, section, before, after)
    return text


def _with_section(text: str, section: str, old: Mapping[str, Item], new: Mapping[str, Item]) -> str:
    """Only a changed item's own lines are parsed: tomlkit takes seconds for a long file."""
    syntax = toml.masked(text)
    headings = [(found[1], found.start()) for found in _HEADING.finditer(syntax)]
    stops = [start for _, start in headings[1:]] + [len(text)] * bool(headings)
    spans = [(x[1], stop) for x, stop in zip(headings, stops, strict=True) if x[0] == section]
    if section in SINGLE:  # its heading may stand there with no keys
        old, new = ({"": each.get("", {})} for each in (old, new))
    above = toml.parse(text[: headings[0][1]] if headings else text)
    if section in above or (len(spans) != len(old) and any(old.values())):
        return _edited(text, section, old, new)  # as in `section = [{...}]`
    pieces, done = [], 0
    for (start, stop), (key, item) in zip(spans, old.items(), strict=False):
        if new.get(key) != item:
            # Comments below the last key introduce the next item, so they stay.
            end = text.find("\n", start + len(syntax[start:stop].rstrip()), stop) + 1 or stop
            own = (
                _edited(text[start:end], section, {key: item}, {key: new[key]})
                if key in new
                else ""
            )
            pieces += [
                text[done:start],
                own,
                text[end:stop] if own else text[end:stop].lstrip("\n"),
            ]
            done = stop
    heading = f"[{section}]" if section in SINGLE else f"[[{section}]]"
    added = (item for key, item in new.items() if key not in old or not spans)
    blocks = ("\n".join(["", heading, *_lines(section, item), ""]) for item in added)
    return "".join([*pieces, text[done:], *blocks])


def _edited(text: str, section: str, old: Mapping[str, Item], new: Mapping[str, Item]) -> str:
    document, held = tomlkit.parse(text), toml.parse(text)[section]
    tables = found if isinstance(found := document[section], list) else [found]
    for at, key in reversed(list(enumerate(old))):
        if key in new:
            _assign(tables[at], section, held[at] if isinstance(held, list) else held, new[key])
        else:
            del tables[at]
    for item in (item for key, item in new.items() if key not in old):
        lines = _lines(section, item)
        inline = tomlkit.value("{" + ", ".join(lines) + "}")
        tables.append(inline.unwrap() if isinstance(tables, AoT) else inline)
    return document.as_string()


def _lines(section: str, item: Item) -> list[str]:
    return [f"{key} = {_literal(section, key, value)}" for key, value in item.items()]


def _assign(table: AbstractTable, section: str, held: object, item: Item) -> None:
    """Update a table to `item`. An unchanged value keeps the user's spelling, such as 9.9e-6."""
    before: Item = {}
    with suppress(BadInput):
        before = clean_item(section, held)
    for key in [key for key in table if key not in item]:
        del table[key]
    for key, value in item.items():
        if before.get(key) != value:
            table[key] = tomlkit.value(_literal(section, key, value))


def _literal(section: str, key: str, value: object) -> str:
    kind = keys_of(section)[key].kind
    if kind in ("rows", "tables") and isinstance(value, list):
        return "[\n" + "".join(f"    {inline_table(row)},\n" for row in value) + "]"
    if kind == "numbers" and isinstance(value, list):
        return f"[{', '.join(value)}]"
    return str(value) if kind in ("number", "date") else tomlkit.item(value).as_string()
