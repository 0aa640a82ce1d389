"""Matching a row of headers to a layout's columns.

A long table has one series of readings. A wide table has a series in each column of masses.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gravibox.common.errors import Question
from gravibox.common.wording import quoted
from gravibox.sheets import numbers, units
from gravibox.sheets.columns import (
    GROUP,
    LOADED,
    SPLIT,
    Column,
    Layout,
    column_named,
    ignoring,
    joined,
    mapped_unit,
    mapping,
    unit_if_named,
)
from gravibox.sheets.grid import column_index
from gravibox.sheets.options import ALL_MASSES, ReadOptions

REPEAT = "repeat"

Marks = dict[str, str]  # values that a header or title gives all its readings, such as a channel


@dataclass
class Series:
    columns: dict[str, Column]
    marks: Marks = field(default_factory=dict)


@dataclass
class Match:
    """The columns that a row of headers gives: `shared` by all series, or in one of `wide`."""

    shared: dict[str, Column] = field(default_factory=dict)
    wide: list[Series] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)
    clash: Question | None = None  # why the headers can be read in two ways
    exact: bool = False  # every needed column is there under one of its own names

    @property
    def series(self) -> list[Series]:
        return [Series(self.shared | x.columns, x.marks) for x in self.wide or [Series({})]]

    @property
    def used(self) -> list[tuple[str, Column]]:
        return [*self.shared.items(), *(x for each in self.wide for x in each.columns.items())]

    @property
    def loaded(self) -> list[Column]:
        return [column for name, column in self.used if name in LOADED]


class Matcher:
    """Finds a layout's columns: the user's choices, then exact names, then descriptions."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self.layout, self.options = layout, options
        self._mapped: dict[str, tuple[str, str]] = {}
        for given, header in options.columns.items():
            name, unit = column_named(layout, given, "--column")
            self._mapped[name] = header, unit
        self._free = [name for name in layout.names if name not in self._mapped]
        for name, label in ((GROUP, options.group), (SPLIT, options.split)):
            if label:
                self._mapped[name] = label, ""
        self._ignored = set(map(joined, options.ignore))
        self._units = {joined(key): joined(unit) for key, unit in options.units.items()}
        self._may_be_wide = layout.weighs and "net_g" in layout.needs[0]

    def is_ignored(self, column: Column) -> bool:
        return joined(column.header) in self._ignored

    def match(self, heads: Sequence[Column], mass_unit: str = "") -> Match:
        """Match the headers. `mass_unit` comes from a title, and serves masses with no unit."""
        found, heads = Match(), [each for each in heads if not self.is_ignored(each)]
        for head in self._lettered(heads):
            for name, unit in self._names(head).items():
                self._take(found, name, [replace(head, unit=unit)])
        found.exact = not self.layout.choices(found.shared)
        for need in self.layout.choices(found.shared) if self.layout.weighs else ():
            taken = {column.index for name, column in found.used if name != SPLIT}
            free = [self.with_unit(each) for each in heads if each.index not in taken]
            # Try a pair of readings, such as before and after, ahead of a single net mass.
            any(self._meet(found, choice, free) for choice in sorted(need, key=len, reverse=True))
        absent = [quoted(x) for name, (x, _) in self._mapped.items() if name not in found.shared]
        found.lacks = absent or self.layout.unmet([name for name, _ in found.used])
        for columns in (found.shared, *(each.columns for each in found.wide)):
            for name, column in columns.items():
                columns[name] = replace(column, unit=self.unit_of(name, column, mass_unit))
        return found

    def unit_of(self, name: str, column: Column, mass_unit: str = "") -> str:
        if not (suffix := units.suffix_of(name)):
            return ""
        keys = [column.header, name, name.removesuffix(suffix), ALL_MASSES * (suffix == "_g")]
        stated = next((self._units[key] for key in map(joined, keys) if key in self._units), "")
        return stated or column.unit or mass_unit * (suffix == "_g")

    def _lettered(self, heads: list[Column]) -> list[Column]:
        """Add the columns that the user named by letter, as those with no header must be."""
        own, texts = {head.index: head for head in heads}, {joined(x.header) for x in heads}
        for given, _ in self._mapped.values():
            if (
                re.fullmatch("[A-Z]", given)
                and joined(given) not in texts
                and column_index(given) <= max(own, default=0)
            ):
                index = column_index(given)
                own[index] = replace(own.get(index, Column(index, "")), header=given)
        is_header = is_numbering([head.header for head in heads])
        return list(own.values()) if is_header else heads

    def _names(self, head: Column) -> dict[str, str]:
        found = {
            name: mapped_unit(name, head, unit)
            for name, (header, unit) in self._mapped.items()
            if joined(header) == joined(head.header)
        }
        for name in self._free if not found.keys() - {GROUP, SPLIT} else ():
            unit = unit_if_named(name, head.header, self.layout.headers.get(name, ()))
            if unit is not None:
                found[name] = head.unit if head.unit != head.said.unit else unit
        return found

    def with_unit(self, head: Column) -> Column:
        """Apply the unit from the user or from a row of units, as if the header had named it."""
        unit = self._units.get(joined(head.header), head.unit)
        if unit == head.said.unit:
            return head
        concepts = head.said.concepts | units.implied(unit)
        return replace(head, unit=unit, said=replace(head.said, unit=unit, concepts=concepts))

    def _take(self, found: Match, name: str, columns: list[Column]) -> None:
        first = found.shared.setdefault(name, columns[0])
        if other := next((each for each in columns if each is not first), None):
            found.clash = found.clash or _either(name, first, other)

    def _meet(self, found: Match, choice: list[str], free: list[Column]) -> bool:
        """Take the columns of one alternative of a need. Return False if any is missing."""
        wanted = [name for name in choice if name not in (*found.shared, *self.layout.supplied)]
        offers = {name: self._offers(name, free) for name in wanted}
        if not all(offers.values()):
            return False
        for name in sorted(wanted, key=lambda name: name not in LOADED):
            if name in LOADED and self._may_be_wide and _is_wide(offers[name]):
                self._spread(found, name, offers[name])
            elif found.wide and len(offers[name]) > 1:
                self._share_out(found, name, offers[name])
            else:
                self._take(found, name, offers[name])
        if wanted == ["net_g"]:
            self._doubt_net(found, offers["net_g"][0], free)
        return True

    def _offers(self, name: str, free: list[Column]) -> list[Column]:
        """Return the free columns whose headers describe `name` best."""
        ranked: list[tuple[tuple[bool, bool, int], Column]] = []
        for column in free:
            said = column.said
            marked = bool(said.marks or said.index or said.is_id)
            also: tuple[str, ...] = (
                ("volume", "setting", "point", "extreme", *self.layout.nouns) if said.marks else ()
            )
            if name == "net_g" and "meter" in self.layout.nouns:  # a rig's tank is tared
                also += ("receiver",)
            if units.suffix_of(name) == "_g" and not said.unit and (marked or name != "net_g"):
                bare = said.concepts & {"flask", "receiver", "volume"} and not said.marks
                said = said if bare else replace(said, concepts=said.concepts | {"mass"})
            rank = self.layout.rank(name, said, also)
            # Only a mass's header may have unknown words, because masses are checked later.
            vague = bool(said.name and not said.is_id)
            is_foreign = said.name and units.suffix_of(name) != "_g" and not said.names_instrument
            if rank is not None and not is_foreign:
                sure = bool(said.unit) or "mass" in column.said.concepts
                if sure or not vague or self._units.keys() & {ALL_MASSES, "netg", "net"}:
                    ranked.append(
                        ((not said.unit, vague and not said.marks, 0 if marked else rank), column)
                    )
        best = min((key for key, _ in ranked), default=None)
        offers = [column for key, column in ranked if key == best]
        is_guess = len(offers) == 1 and not (offers[0].said.unit or offers[0].said.concepts)
        return [] if is_guess and not offers[0].said.marks else offers

    def _spread(self, found: Match, name: str, columns: list[Column]) -> None:
        """Make a series of each column of masses in a wide table."""
        marks = [self._marks(each, columns) for each in columns]
        found.wide = [Series({name: x}, each) for x, each in zip(columns, marks, strict=True)]
        vague = [each for each in columns if each.said.name and not each.said.is_id]
        if len({x.said.name for x in vague}) > 1 and GROUP in marks[0] and not self.options.across:
            asked = _either(name, *vague[:2])
            each_one = {"--across instrument": "each is an instrument"}
            found.clash = Question(asked.cause, {**asked.answers, **each_one})
        for index, each in enumerate(marks):
            if each in marks[:index] or not (each or len(marks) == 1):
                self._take(found, name, [columns[index - 1], columns[index]])

    def _marks(self, column: Column, columns: list[Column]) -> Marks:
        said, across = column.said, self.options.across
        marks = dict(said.marks)
        # "V1 1000 µL" and "Low 100 µL" are told apart by their volumes alone.
        is_marked = len({each.said.marks for each in columns} - {()}) == len(columns)
        numbered = len({each.said.index for each in columns}) > 1 and not is_marked
        if len({x.said.name for x in columns if x.said.is_id or not is_marked}) > 1:
            marks[REPEAT if across == "reading" else GROUP] = said.name
        elif across == "instrument":
            marks[GROUP] = re.sub(r"\s*[(\[].*", "", column.header) or column.header
        if numbered and across != "instrument":
            marks["channel" if across == "channel" else REPEAT] = said.index
        return marks

    def _share_out(self, found: Match, name: str, columns: list[Column]) -> None:
        """Give each series the one column whose header has the same marks, number and name."""
        for series in found.wide:
            own = next(iter(series.columns.values())).said
            fitting = [
                each
                for each in columns
                if set(each.said.marks) <= set(own.marks)
                and each.said.index in ("", own.index)
                and each.said.name in ("", own.name)
            ]
            if len(fitting) == 1:
                series.columns[name] = fitting[0]
            else:
                self._take(found, name, columns)

    def _doubt_net(self, found: Match, net: Column, free: list[Column]) -> None:
        """Report a clash if a mass beside a tare column could be either net or gross."""
        rest = [column for column in free if column is not net]
        tares = [x for name in ("empty_g", "before_g") for x in self._offers(name, rest) if x.unit]
        tares += [found.shared[name] for name in ("empty_g", "before_g") if name in found.shared]
        if tares and not net.said.concepts & {"net", "water"}:
            gross = "filled_g" if "filled_g" in self._free else "after_g"
            found.clash = found.clash or Question(
                f"{quoted(net.header)} may or may not include {quoted(tares[0].header)}",
                {mapping(gross, net): "it does", ignoring(tares[:1]): "it does not"},
            )


def _either(name: str, one: Column, other: Column) -> Question:
    cause = f"{quoted(one.header)} and {quoted(other.header)} could both be {name}"
    if joined(one.header) == joined(other.header):
        return Question(f"{cause}; rename one", {})
    pairs = (one, other), (other, one)
    return Question(
        cause,
        {f"{mapping(name, x)} {ignoring([y])}": f"it is {quoted(x.header)}" for x, y in pairs},
    )


def _is_wide(columns: list[Column]) -> bool:
    told_apart = {(each.said.marks, each.said.index, each.said.name) for each in columns}
    return len(told_apart) > 1 or bool(columns[0].said.marks)


def is_numbering(cells: Sequence[str]) -> bool:
    """Whether a row has no numbers, or only numbers that count its columns: 1, 2, 3."""
    found = [cell.rstrip(".") for cell in cells if numbers.looks_like("_g", cell)]
    return len(found) != 1 and any(
        found == [str(n + first) for n in range(len(found))] for first in (0, 1)
    )
