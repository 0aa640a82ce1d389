"""Editing lab.toml. Each edit keeps the comments, is checked whole and is written atomically."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import tomlkit
from filelock import FileLock, Timeout
from tomlkit.items import AbstractTable

from gravibox.common.atomic import write_atomically
from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.settings import toml
from gravibox.settings.lab import (
    Item,
    clean_item,
    lab_path,
    load_lab,
    name_of,
    parse_lab,
    refuse_wrong_units,
)
from gravibox.settings.schema import SECTIONS, keys_of
from gravibox.settings.values import check_new_name, inline_table

_LOCK_WAIT_S = 30
_HEADING = re.compile(r"(?m)^[ \t]*\[\[?[ \t]*\w+[ \t]*\]")


class LabFile:
    """The file's text, split at its headings: tomlkit takes seconds to parse a long file whole."""

    def __init__(self, text: str) -> None:
        self.pieces: list[str] = []
        self._places: dict[tuple[str, str], int] = {}  # section and name -> piece
        self._held: dict[tuple[str, str], toml.Toml] = {}
        self._inline: set[str] = set()  # written as section = [{...}], above the first heading
        syntax = toml.masked(text)
        starts = [0, *(found.start() for found in _HEADING.finditer(syntax))]
        for start, stop in zip(starts, [*starts[1:], len(text)], strict=True):
            # Comments below the last key introduce the next item, so they get their own piece.
            end = text.find("\n", start + len(syntax[start:stop].rstrip()), stop) + 1 or stop
            for section, items in toml.parse(text[start:end]).items():
                if not self.pieces:
                    self._inline.add(section)
                for item in items if isinstance(items, list) else [items]:
                    self._places[section, name_of(section, item)] = len(self.pieces)
                    self._held[section, name_of(section, item)] = item
            self.pieces += [text[start:end], text[end:stop]]

    def save(self, section: str, given: Item, replacing: str | None = None) -> str:
        """Replace the item named `replacing` or of the same name, or add it. Return its name."""
        with at(section):
            item = clean_item(section, given)
        name = name_of(section, item)
        if (section, name) not in self._places:
            check_new_name(name)
        lines = [f"{key} = {_literal(section, key, value)}" for key, value in item.items()]
        if replacing or (section, name) in self._places:
            with self._table(section, replacing or name) as (_, table):
                _assign(table, section, self._held[section, replacing or name], item)
        elif section in self._inline:
            document = tomlkit.parse(self.pieces[0])
            document[section].append(tomlkit.value("{" + ", ".join(lines) + "}"))
            self.pieces[0] = document.as_string()
        else:
            heading = f"[[{section}]]" if section in SECTIONS else f"[{section}]"
            self.pieces.append("\n".join(["", heading, *lines, ""]))
        return name

    def remove(self, section: str, name: str) -> None:
        with self._table(section, name) as (siblings, table):
            siblings.remove(table)
        if place := self._places[section, name]:
            self.pieces[place : place + 2] = "", self.pieces[place + 1].lstrip("\n")

    @contextmanager
    def _table(
        self, section: str, name: str
    ) -> Iterator[tuple[list[AbstractTable], AbstractTable]]:
        if (place := self._places.get((section, name))) is None:
            raise BadInput(f"no {section} {quoted(name)} is listed")
        document = tomlkit.parse(self.pieces[place])
        tables = found if isinstance(found := document[section], list) else [found]
        yield tables, next(each for each in tables if name_of(section, each) == name)
        self.pieces[place] = document.as_string()


@contextmanager
def editing(data_dir: Path) -> Iterator[LabFile]:
    """Lock lab.toml and yield it for editing. It is written only if the block raises nothing."""
    path = lab_path(data_dir)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(path.with_name(".lab.lock"), timeout=_LOCK_WAIT_S):
            text = toml.read_text(path) if path.exists() else f"format = {toml.FORMAT}\n"
            with at(path):
                toml.parse(text)
            yield (file := LabFile(text.rstrip() + "\n"))
            if (lab := parse_lab(text := "".join(file.pieces), path)).wrong_units:
                refuse_wrong_units(lab, *load_lab(data_dir).wrong_units.items())
            write_atomically(path, text.encode())
    except Timeout as error:
        raise BadInput(f"{path} is being changed by another program; try again") from error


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
