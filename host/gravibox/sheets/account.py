"""A report of how a file was read, for the user.

The reader fills it in step by step, so after a refusal it shows how far the reader got.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from gravibox.common.wording import listed, quoted
from gravibox.sheets import units
from gravibox.sheets.columns import GROUP, Column
from gravibox.sheets.header import Header
from gravibox.sheets.matching import REPEAT, Marks
from gravibox.sheets.titles import IDENTITY
from gravibox.sheets.vocabulary import list_column

_MARKS = {GROUP: "instrument", "point_ml": "test volume", "point_pct": "test volume"}


@dataclass(frozen=True)
class Choice:
    """One of the tables in a file that holds several, for the user to choose from."""

    sheet: str
    cell_range: str
    title: str

    def __str__(self) -> str:
        sheet = f"sheet {quoted(self.sheet)} " if self.sheet else ""
        return f"{sheet}{self.cell_range} ({quoted(self.title)})"


@dataclass
class Account:
    header: Header | None = None
    readings: set[int] = field(default_factory=set)
    left_out: dict[int, str] = field(default_factory=dict)  # line -> why
    stating: set[int] = field(default_factory=set)  # of those, the lines that give a fact
    unused: list[Column] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @cached_property
    def identity(self) -> dict[str, Column]:
        """The columns that describe the instrument. Like unused ones, they may split its rows."""
        named = self.header.match.shared.get("instrument") if self.header else None
        found = {list_column(each.header): each for each in (*self.unused, named) if each}
        return {name: found[name] for name in IDENTITY if name in found}

    def notes(self) -> list[str]:
        if self.header is None:
            return self.remarks
        named = [
            f"{quoted(x.header)} is {role(name, x)}" for name, x in self.header.match.shared.items()
        ]
        for series in self.header.match.wide:
            own = (f"{quoted(x.header)} is {role(name, x)}" for name, x in series.columns.items())
            named.append(" and ".join(own) + f" for {marks_text(series.marks)}")
        about = {x: name for name, x in self.identity.items() if x in self.unused}
        named += [f"{quoted(column.header)} is {name}" for column, name in about.items()]
        notes = [f"read as {self.shape()}", f"columns: {'; '.join(named)}"]
        if unused := [each.header for each in self.unused if each not in about]:
            notes.append(f"columns not used: {listed(unused, 50)}")
        return notes + self.omissions() + self.remarks

    def shape(self) -> str:
        assert self.header
        grid, keys = self.header.grid, {key for x in self.header.match.wide for key in x.marks}
        if REPEAT in keys:
            shape = f"a transposed table, with the repeats along each {grid.line}"
        elif len(self.header.match.wide) > 1:
            each = " and ".join(sorted({_MARKS.get(key, key) for key in keys}))
            shape = (
                f"a wide table, with a {'column' if grid.line == 'row' else 'row'} for each {each}"
            )
        else:
            shape = f"a table with a {grid.line} for each entry"
        sheet = f" of sheet {quoted(grid.sheet)}" if grid.sheet else ""
        start = "under the header in" if self.header.bottom >= self.header.top else "from"
        return f"{shape}, {start} {grid.line} {self.header.number}{sheet}"

    def omissions(self) -> list[str]:
        reasons: dict[str, list[int]] = {}
        for number, why in sorted(self.left_out.items()):
            if number not in self.stating:
                reasons.setdefault(why, []).append(number)
        line = self.header.grid.line if self.header else "row"
        many = "s" * (len(self.stating) > 1)
        stating = [f"conditions or names were read from {line}{many} {spans(sorted(self.stating))}"]
        return stating * bool(self.stating) + [
            f"{line}s {spans(found)} were left out: {why}"
            if found[1:]
            else f"{line} {found[0]} was left out: {why}"
            for why, found in reasons.items()
        ]


def role(name: str, column: Column) -> str:
    """Describe what a column holds, such as "net mass in mg"."""
    suffix = units.suffix_of(name)
    stem = (
        name.removesuffix(suffix)
        .replace("_", " ")
        .replace("point", "test volume")
        .replace("nominal", "nominal volume")
        .replace("temp", "temperature")
    )
    stem = "the group" if name == GROUP else stem + " mass" * (suffix == "_g")
    unit = column.unit or units.own_unit(name) * (suffix in ("_c", "_pct"))
    return stem + (f" in {units.symbol(unit)}" if unit else " in each cell's unit" * bool(suffix))


def marks_text(marks: Marks) -> str:
    forms = {"point_ml": "{} mL", "point_pct": "{} %", "channel": "channel {}", REPEAT: "repeat {}"}
    return ", ".join(forms.get(key, "{}").format(value) for key, value in marks.items())


def spans(numbers: Iterable[int]) -> str:
    """Write line numbers as ranges, such as "2, 8-10"."""
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ends = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in ends)
