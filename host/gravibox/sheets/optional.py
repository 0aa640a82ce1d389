"""Finding a layout's optional columns. A column is taken only if its header and cells both fit."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from gravibox.sheets import dates, numbers, units
from gravibox.sheets.columns import GROUP, SPLIT, Column
from gravibox.sheets.grid import Line, cell_at, column_letter
from gravibox.sheets.header import Header
from gravibox.sheets.matching import REPEAT, Matcher
from gravibox.sheets.vocabulary import describe, list_column, phase_of

_HPA = re.compile(r"(8[3-9]|9\d|10\d)\d\b")
_DELIVERY_KINDS = {"delivery", "sample", "blank", "evaporation"}


def channel_of(cell: str) -> str:
    """Return a channel's number: 3, Ch 3 and C all give "3"."""
    if re.fullmatch("[A-La-l]", cell):
        return str(ord(cell.upper()) - ord("@"))
    said = describe(cell)
    return "" if said.name or said.concepts else dict(said.marks).get("channel", said.index)


def unused(header: Header, matcher: Matcher, lines: Sequence[Line]) -> list[Column]:
    """Return the columns that are neither used nor ignored, including those with no header."""
    heads = {head.index: head for head in header.heads}
    taken = {column.index for _, column in header.match.used}
    for index in set(range(max((len(cells) for _, cells in lines), default=0))) - heads.keys():
        if any(cell_at(cells, index) for _, cells in lines):
            heads[index] = Column(index, column_letter(index))
    return [x for at, x in sorted(heads.items()) if at not in taken and not matcher.is_ignored(x)]


def adopt(header: Header, matcher: Matcher, lines: Sequence[Line], facts: Collection[str]) -> None:
    """Add to the header's match each optional column that an unused column fits."""
    layout, found = matcher.layout, header.match.shared
    free = list(map(matcher.with_unit, unused(header, matcher, lines)))
    if not layout.weighs:
        for column in free:
            if (name := list_column(column.header)) not in ("", "id"):
                found.setdefault(name, column)
        return
    cells = {x.index: [x.cell(row) for _, row in lines] for x in free}
    cells = {at: [cell for cell in x if not numbers.is_missing(cell)] for at, x in cells.items()}
    marked = {key.replace("_pct", "_ml") for each in header.match.wide for key in each.marks}
    added = []
    for name in layout.optional:
        if name in (*found, *layout.supplied, *marked):
            continue
        ranked = [
            (rank, column.index, column)
            for column in free
            if (rank := _rank(matcher, name, column, cells[column.index], REPEAT in marked))
            is not None
        ]
        if ranked:
            free.remove(column := min(ranked)[2])
            found[name] = replace(column, unit=matcher.unit_of(name, column))
            added.append(name)
    if "point_ml" in layout.optional and "point_ml" not in (*found, *layout.supplied, *marked):
        for column in [each for each in free if _is_share(each, set(cells[each.index]))][:1]:
            found["point_pct"] = column
    if "pressure_hpa" not in (*found, *layout.supplied, *facts):  # the rest is of no use without it
        for name in set(added) & {"air_temp_c", "humidity_pct"}:
            del found[name]
    if REPEAT in marked and not found.keys() & {GROUP, SPLIT, "instrument"} and len(lines) > 1:
        # In a transposed table, a first column of distinct words names the instruments.
        for column in free[:1]:
            own = cells[column.index]
            if len(set(own)) == len(lines) and column.said.name and not any(map(_is_figure, own)):
                found[GROUP] = column


def _is_share(column: Column, cells: set[str]) -> bool:
    """Whether a column gives test volumes as percentages of the nominal: 100 %, 50 %, 10 %."""
    said = column.said
    is_named = said.concepts <= {"setting", "point", "volume", "nominal", "test", "qualifying"}
    pattern = r"(100|[1-9][05]) ?%" + "?" * (column.unit == "pct" and bool(said.concepts))
    return is_named and len(cells) > 1 and all(re.fullmatch(pattern, cell) for cell in cells)


def _is_figure(cell: str) -> bool:
    return numbers.roughly(cell) is not None or dates.moment_of(cell, None) is not None


def _rank(
    matcher: Matcher, name: str, column: Column, cells: list[str], transposed: bool
) -> int | None:
    said, distinct = column.said, set(cells)
    rank = None if said.name or said.marks else matcher.layout.rank(name, said)
    if not cells:
        return None
    if rank is not None and name == "instrument":
        # A column that is only called ID may just number the rows.
        is_plain = said.concepts - {"id", "number"} or transposed or len(distinct) < len(cells)
        return rank if is_plain and not dates.moment_of(cells[0], None) else None
    if rank is not None and _fits(name, column, distinct):
        return rank
    by_cells: dict[str, Callable[[str], object]] = {
        "phase": phase_of,
        "channel": lambda cell: "channel" in dict(describe(cell).marks) and channel_of(cell),
        "point_ml": lambda cell: describe(cell).is_volume and len(distinct) > 1,
    }
    if name == "date" and said.concepts <= {"test", "time", "reading", "id"} and not said.name:
        return 99 if _fits(name, column, distinct) else None
    is_free = not said.concepts & {"tip", "nominal", "remark", *matcher.layout.nouns}
    return 99 if name in by_cells and is_free and all(map(by_cells[name], distinct)) else None


def _fits(name: str, column: Column, cells: set[str]) -> bool:
    if units.suffix_of(name):
        has_unit = column.unit or name in ("air_temp_c", "humidity_pct")
        if len(read := {x for x in cells if numbers.looks_like(name, x)}) < len(cells):
            # Several test volumes cannot be done without, so their bad cell is refused by name.
            is_set = name == "point_ml" and "setting" in column.said.concepts
            return bool(is_set and has_unit) and len(read) > 1
        has_unit = has_unit or name == "pressure_hpa" and all(map(_HPA.match, cells))
        if not has_unit and any(map(numbers.looks_numeric, cells)):
            return False
        is_vague = name == "point_ml" and column.said.concepts == {"volume"}
        return not is_vague or all(map(_is_round, cells))
    if name == "date":
        return all(dates.moment_of(cell, None) for cell in cells)
    if name == "kind":
        return {cell.casefold() for cell in cells} <= _DELIVERY_KINDS
    return name != "channel" or all(channel_of(cell).isdigit() for cell in cells)


def _is_round(cell: str) -> bool:
    """Whether a volume is round enough to be a setting, and not a calculated result."""
    value = numbers.roughly(cell)
    digits = value.normalize().as_tuple().digits if value else ()
    return digits in ((1, 2, 5), (3, 7, 5), (6, 2, 5)) or 0 < len(digits) <= 2 and digits[0] < 9
