"""The columns that a kind of file has, and the headers and units that name them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from gravibox.common.errors import BadInput
from gravibox.common.wording import argument, quoted, suggestion
from gravibox.sheets.grid import cell_at
from gravibox.sheets.units import own_unit, same_unit, spelling, spellings, suffix_of
from gravibox.sheets.vocabulary import COLUMNS, FOREIGN_UNITS, MAX_HEADER_CHARS, Naming, Phrase

GROUP = "group"
SPLIT = "split"
LOADED = ("net_g", "filled_g", "after_g", "immersed_g", "reading_g")  # weighings with a load

_BRACKETED = re.compile(r"(?s)(.*?)[(\[](.*)[)\]]\s*")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file. An entry of `needs` such as "a|b+c" means a, or b and c."""

    needs: tuple[str, ...]
    optional: tuple[str, ...] = ()
    supplied: tuple[str, ...] = ()  # columns that the user replaced with one fixed value
    headers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # a column's other names
    nouns: tuple[str, ...] = ()  # the vocabulary's concepts for the instrument, such as "flask"

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*re.findall(r"\w+", " ".join(self.needs)), *self.optional]))

    @property
    def weighs(self) -> bool:
        """Whether the file is a table of readings, and not a register of instruments."""
        return any(name in " ".join(self.needs) for name in LOADED)

    def choices(self, found: Collection[str]) -> list[list[list[str]]]:
        """For each need that `found` does not meet, return the sets of columns that would."""
        known = {*found, *self.supplied}
        every = ([choice.split("+") for choice in need.split("|")] for need in self.needs)
        return [need for need in every if not any(known.issuperset(choice) for choice in need)]

    def unmet(self, found: Collection[str]) -> list[str]:
        return [", or ".join(map(" and ".join, need)) for need in self.choices(found)]

    def rank(self, name: str, said: Phrase, also: Collection[str] = ()) -> int | None:
        """Return how well a header describes the column `name`: 0 is best, None is not at all."""
        if said.unit and said.unit not in spellings(name) and said.unit not in FOREIGN_UNITS:
            return None
        naming = COLUMNS.get(name, Naming())
        concepts = {"own" if each in self.nouns else each for each in said.concepts}
        concepts = concepts if name == "instrument" else set(said.concepts)
        for rank, says in enumerate(naming.says):
            if set(says.split()) <= concepts <= {*says.split(), *naming.may.split(), *also}:
                return rank
        return None


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str = ""  # in the form of `units.spelling`; empty if the header names none
    said: Phrase = Phrase()

    def cell(self, cells: Sequence[str]) -> str:
        return cell_at(cells, self.index)


def joined(text: str) -> str:
    return spelling(text) or text


def mapping(name: str, column: Column) -> str:
    return f"--column {argument(f'{name}={column.header}')}"


def ignoring(columns: Iterable[Column]) -> str:
    return " ".join(f"--ignore {argument(each.header)}" for each in columns)


def column_named(layout: Layout, given: str, flag: str) -> tuple[str, str]:
    """Return the column and the unit that the user means by a name such as net_mg."""
    for name in layout.names:
        if (unit := unit_if_named(name, given)) is not None:
            return name, unit
    raise BadInput(
        f"{flag}: {quoted(given)} is not a column of this kind of file"
        + suggestion(given, layout.names)
    )


@lru_cache(maxsize=4096)
def unit_if_named(name: str, header: str, others: tuple[str, ...] = ()) -> str | None:
    """If the header is a name of the column, return the header's unit, known or not; else None.

    A mass's header may add "mass", "weight" or "reading", and "temp" may be written in full.
    """
    if len(header) > MAX_HEADER_CHARS:
        return None
    bare, with_unit = _patterns(name, others)
    if found := with_unit.fullmatch(joined(header)):
        return found[1] or ""
    bracketed = _BRACKETED.fullmatch(header)
    if suffix_of(name) and bracketed and bare.fullmatch(joined(bracketed[1])):
        return joined(bracketed[2])
    return None


@lru_cache(maxsize=256)
def _patterns(name: str, others: tuple[str, ...]) -> tuple[re.Pattern[str], re.Pattern[str]]:
    stems = [name.removesuffix(suffix_of(name)), *COLUMNS.get(name, Naming()).names.split()]
    either = "|".join(re.escape(joined(each)) for each in (*stems, *others))
    either = re.sub("temp(?!erat)", "temp(?:erature)?", either)
    if suffix_of(name) == "_g":
        either = f"(?:mass|weight)?(?:{either})(?:mass|weight|reading)?"
    return re.compile(either), re.compile(f"(?:{either})(?:(?:in)?({'|'.join(spellings(name))}))?")


def mapped_unit(name: str, column: Column, given_unit: str) -> str:
    """Return the unit of a column mapped with --column: the header's, or else `given_unit`."""
    if not suffix_of(name):
        return ""
    # A lone letter or two, such as a column called F, is a name and not a unit.
    unit = column.unit if len(joined(column.header)) > 2 or not column.said.unit else ""
    if unit in FOREIGN_UNITS and given_unit == own_unit(name):
        return unit
    if unit not in spellings(name):
        return given_unit
    if given_unit not in ("", own_unit(name)) and not same_unit(name, unit, given_unit):
        header = quoted(column.header)
        raise BadInput(f"--column gives {given_unit}, but the header {header} says {unit}")
    return unit
