"""Which header is which column, and in what unit."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.sheets.grid import cell_at
from gravibox.sheets.units import own_unit, same_unit, spelling, spellings, suffix_of, words
from gravibox.sheets.vocabulary import COLUMNS, FOREIGN_UNITS, MAX_HEADER_CHARS, Naming, Phrase

GROUP = "group"
SPLIT = "split"
LOADED = ("net_g", "filled_g", "after_g", "immersed_g", "reading_g")  # what makes a row a reading

_BRACKETED = re.compile(r"(?s)(.*?)[(\[](.*)[)\]]\s*")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file. A need such as "a|b+c" means a, or both b and c."""

    needs: tuple[str, ...]
    optional: tuple[str, ...] = ()
    supplied: tuple[str, ...] = ()  # columns for which the user gave a value instead
    headers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # a column's other names
    nouns: tuple[str, ...] = ()  # the vocabulary's concepts for its kind of instrument

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*re.findall(r"\w+", " ".join(self.needs)), *self.optional]))

    @property
    def weighs(self) -> bool:
        """Whether it is a table of readings, as against a list of instruments."""
        return any(name in " ".join(self.needs) for name in LOADED)

    def choices(self, found: Collection[str]) -> list[list[list[str]]]:
        """For each need that is not met, the sets of columns that would meet it."""
        known = {*found, *self.supplied}
        every = ([choice.split("+") for choice in need.split("|")] for need in self.needs)
        return [need for need in every if not any(known.issuperset(choice) for choice in need)]

    def unmet(self, found: Collection[str]) -> list[str]:
        return [", or ".join(map(" and ".join, need)) for need in self.choices(found)]

    def rank(self, name: str, said: Phrase, also: Collection[str] = ()) -> int | None:
        """How well a header describes a column, from 0; None if it does not."""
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
    unit: str = ""  # as `words` joins it; empty when the header names none
    said: Phrase = Phrase()

    def cell(self, cells: Sequence[str]) -> str:
        return cell_at(cells, self.index)


def joined(text: str) -> str:
    return spelling(text) or text


def column_named(layout: Layout, given: str, flag: str) -> tuple[str, str]:
    """The column that the user means by a name such as net_mg, and the unit in that name."""
    for name in layout.names:
        if (unit := unit_if_named(name, given)) is not None:
            return name, unit
    raise BadInput(
        f"{flag}: {quoted(given)} is not a column of this kind of file"
        + suggestion(given, layout.names)
    )


@lru_cache(maxsize=4096)
def unit_if_named(name: str, header: str, others: tuple[str, ...] = ()) -> str | None:
    """The header's unit, known or not, if the header is one of this column's names; else None.

    A mass may add the word mass, weight or reading, and "temp" may be written out.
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
    """A header's own unit is converted from; with none, the unit in the user's name holds."""
    if not suffix_of(name):
        return ""
    # A lone letter or word, such as a column called F, is a name and not a unit.
    unit = column.unit if len(words(column.header)) > 1 or not column.said.unit else ""
    if unit in FOREIGN_UNITS and given_unit == own_unit(name):
        return unit
    if unit not in spellings(name):
        return given_unit
    if given_unit not in ("", own_unit(name)) and not same_unit(name, unit, given_unit):
        header = quoted(column.header)
        raise BadInput(f"--column gives {given_unit}, but the header {header} says {unit}")
    return unit
