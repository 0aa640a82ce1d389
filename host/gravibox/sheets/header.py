"""A table's header: one row, with perhaps a row of titles above and a row of units below."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gravibox.common.errors import BadInput, Question, at
from gravibox.common.wording import listed, quoted
from gravibox.sheets import numbers, units
from gravibox.sheets.columns import Column, joined
from gravibox.sheets.grid import UNSAVED, Grid, Line, cell_at
from gravibox.sheets.matching import Match, Matcher, is_numbering
from gravibox.sheets.vocabulary import describe

WATER_TEMP = "water_temp_c"

_LOOK_AHEAD = 4


@dataclass
class Header:
    grid: Grid
    number: int
    cells: list[str]
    heads: list[Column]
    match: Match
    top: int  # the header's first row; `bottom` is its last
    bottom: int
    first: list[str]  # the first line below the header
    is_sure: bool = False  # it has the needed columns, with numbers below the masses

    @property
    def lacks(self) -> list[str]:
        """The missing columns, except the water temperature, which a title may still give."""
        return [each for each in self.match.lacks if each != WATER_TEMP]

    @property
    def has_units(self) -> bool:
        return all(column.unit for column in self.match.loaded)

    @property
    def width(self) -> int:
        filled = [index for index, cell in enumerate(self.cells) if cell]
        return max([self.heads[-1].index, *filled]) + 1

    @property
    def block(self) -> slice:
        """The table's own columns, without any notes beyond an empty column."""
        used = [column.index for _, column in self.match.used] or [0]
        filled = {x.index for x in self.heads} | {at for at, x in enumerate(self.first) if x}
        left = max((at for at in range(min(used)) if at not in filled), default=0)
        right = next(at for at in itertools.count(max(used) + 1) if at not in filled)
        return slice(left, right)

    def refusal(self) -> BadInput:
        shown = f"{self.grid.line.capitalize()} {self.number} has {listed(self.cells)}"
        needs = (each.split()[0].strip(",") for each in self.match.lacks if each[0] != "'")
        answers = {"--water-temp": ""} if WATER_TEMP in self.match.lacks else {}
        if any({"plus", "filled"} & each.said.concepts for each in self.heads) and self.lacks:
            answers |= {"--fill empty_g=GRAMS": ""} if "empty_g" in self.lacks[0] else {}
        answers[" ".join(f"--column {x}=HEADER" for x in needs) or "--column NAME=HEADER"] = ""
        return Question(f"no column {'; no column '.join(self.match.lacks)}. {shown}", answers)

    def check(self, above: Sequence[Line]) -> None:
        where = f"{self.grid.line} {self.number}"
        if self.match.clash:
            with at(where):
                raise self.match.clash
        quantities = [(name, each) for name, each in self.match.used if units.suffix_of(name)]
        for name, column in quantities:
            if column.unit and column.unit not in units.spellings(name):
                raise BadInput(
                    f"{where}: the unit of {quoted(column.header)} is not known; "
                    f"use {', '.join(units.choices(name))}"
                )
        for number, cells in above:
            found = [numbers.looks_numeric(each.cell(cells)) for _, each in quantities]
            if len(found) > 1 and all(found):
                raise BadInput(f"row {number} holds readings above the header in {where}")


def read_header(grid: Grid, lines: Sequence[Line], at: int, matcher: Matcher) -> Header:
    """Try `lines[at]` as the header. `is_sure` on the result says whether it is one."""
    number, cells = lines[at]
    heads = [_head(index, cell) for index, cell in enumerate(_without_notes(cells)) if cell]
    below, bottom = list(lines[at + 1 : at + 2 + _LOOK_AHEAD]), number
    if below and _is_units(below[0][1]):
        bottom, stated = below.pop(0)
        heads = [_under(head, cell_at(stated, head.index)) for head in heads]
    if below and matcher.layout.weighs:
        heads = _with_repeats(heads, below[0][1])
    titles = [cell for _, above in lines[max(0, at - 20) : at + 1] for cell in above if cell]
    unit = _mass_unit(titles)
    first = below[0][1] if below else []
    header = Header(grid, number, cells, heads, matcher.match(heads, unit), number, bottom, first)
    if at and lines[at - 1][0] == number - 1 and matcher.layout.weighs:
        header = _with_upper_row(header, lines[at - 1][1], matcher, unit)
    loaded = header.match.loaded
    has_numbers = False
    for _, row in below:
        masses = [x for each in loaded if not numbers.is_missing(x := each.cell(row))]
        has_numbers = any(x == UNSAVED or _is_mass(x) for x in masses)
        # A row of only words below means that this is a title. One bad cell among numbers does not.
        if has_numbers or (masses and not any(map(numbers.looks_numeric, row))):
            break
    # A single cell above a row of several cells is a title, unless it names a later column's unit.
    is_title = len(heads) == 1 and not (heads[0].index and heads[0].unit)
    is_title &= any(sum(map(bool, row)) > 1 for _, row in below[:1])
    named = (
        any(map(str.isalpha, "".join(cells))) or len(heads) > 2 and not cells[0]
    ) and not is_title
    named &= not any(numbers.is_missing(each.header) for each in loaded)
    is_header = (
        header.match.exact
        and grid.line == "row"
        or (has_numbers and named and is_numbering(cells[header.block]))
    )
    header.is_sure = is_header and not header.lacks
    return header


def _without_notes(cells: list[str]) -> list[str]:
    """Cut off a label and its figure that stand beside the header, past an empty cell."""
    for gap in range(2, len(cells) - 2):
        label, figure = cells[gap + 1 : gap + 3]
        is_gap = all(cells[gap - 2 : gap]) and not cells[gap]
        if is_gap and label[:1].isalpha() and numbers.looks_numeric(figure):
            return cells if is_numbering(cells[gap:]) else cells[:gap]
    return cells


def _is_mass(cell: str) -> bool:
    return numbers.looks_like("_g", cell) and numbers.roughly(cell) is not None


def _head(index: int, cell: str) -> Column:
    said = describe(cell)
    return Column(index, cell, said.unit, said)


def _with_repeats(heads: list[Column], cells: list[str]) -> list[Column]:
    """Number the columns where three or more similar masses share a merged or repeated header."""
    own = {head.index: head for head in heads}
    for head in heads:
        first = numbers.roughly(head.cell(cells))
        if own[head.index] is not head or not first or head.unit not in units.spellings("_g"):
            continue
        run = []
        for index in range(head.index, len(cells)):
            value = numbers.roughly(cells[index])
            if (
                own.get(index, head).header != head.header
                or not value
                or abs(value / first - 1) > 0.2
            ):
                break
            run.append(index)
        for count, index in enumerate(run if len(run) > 2 else (), 1):
            own[index] = replace(_head(index, f"{head.header} {count}"), unit=head.unit)
    return [own[index] for index in sorted(own)]


def _is_units(cells: list[str]) -> bool:
    known = [joined(cell) in units.EVERY for cell in cells if not numbers.is_missing(cell)]
    return any(known) and 2 * sum(known) >= len(known) and not any(map(numbers.roughly, cells))


def _under(head: Column, cell: str) -> Column:
    """Give a column the unit that the row of units states for it."""
    if (unit := joined(cell)) not in units.EVERY:
        return head
    if head.unit and not units.are_same(unit, head.unit):
        raise BadInput(f"the row of units says {unit} under {quoted(head.header)}")
    return replace(head, unit=unit)


def _mass_unit(titles: list[str]) -> str:
    """Return the unit from a title such as "All masses in mg", or ""."""
    allowed = {"mass", "reading", "unit", "water", "net", "count"}
    found = {
        said.unit
        for said in map(describe, titles)
        if said.unit in units.spellings("_g") and said.concepts <= allowed
        if not (said.index or said.marks or said.is_id)
    }
    return found.pop() if len(found) == 1 else ""


def _with_upper_row(header: Header, upper: list[str], matcher: Matcher, unit: str) -> Header:
    """Try a two-row header where one row fails. Each upper cell spans up to the next one."""
    match = header.match
    repeats = len(match.wide) > 1 and all(each.header.isdigit() for each in match.loaded)
    if not (match.clash or header.lacks or repeats) or not is_numbering(upper):
        return header
    own = {head.index: head for head in header.heads}
    heads, title = [], ""
    for index in range(max(len(upper), len(header.cells))):
        title = cell_at(upper, index) or (title if index in own else "")
        if text := f"{title} {cell_at(header.cells, index)}".strip():
            head = _head(index, text)
            heads.append(replace(head, unit=own[index].unit or head.unit) if index in own else head)
    tiered = matcher.match(heads, unit)
    # Blocks with gaps between them and names above them are separate tables: the user must choose.
    apart = len(own) <= max(own) - min(own) and any(each.said.name for each in tiered.loaded)
    is_data = not is_numbering(header.cells)
    is_guess = not any(
        each.unit or each.said.marks or "mass" in each.said.concepts for each in tiered.loaded
    )
    if tiered.clash or is_data or apart or is_guess or set(tiered.lacks) - {WATER_TEMP}:
        return header
    return replace(header, heads=heads, match=tiered, top=header.number - 1)
