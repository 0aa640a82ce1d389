"""Finding the one table to read, among sheets, separators, titles and other tables."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from gravibox.common.errors import BadInput
from gravibox.common.wording import listed
from gravibox.sheets import numbers
from gravibox.sheets.account import Account, Choice
from gravibox.sheets.body import SUMMARY, Body, Section
from gravibox.sheets.columns import LOADED
from gravibox.sheets.grid import MAX_TITLE_ROWS, Grid, Line, column_letter
from gravibox.sheets.header import Header, read_header
from gravibox.sheets.matching import Matcher, is_numbering

_MOST_TABLES = 100


def find_table(grids: list[Grid], matcher: Matcher, account: Account) -> Body:
    tried = []
    for grid in grids:
        if header := _either_way(grid, matcher):
            tried.append(header)
            if grid.separator and header.is_sure and header.match.exact and header.heads[1:]:
                break  # no other separator can do better
    if not tried:
        raise BadInput("the file is empty")
    tried.sort(key=_likeness, reverse=True)
    best = account.header = tried[0]
    if not best.is_sure:
        is_empty = best.grid.lines[-1][0] == best.bottom and not best.match.lacks
        best.match.lacks = best.match.lacks or matcher.layout.unmet(
            best.match.shared.keys() - LOADED
        )
        raise _no_readings(best) if is_empty else best.refusal()
    sheets = [each for each in tried if each.grid.sheet and each.is_sure] or [best]
    if best.match.exact:
        sheets = [each for each in sheets if each.match.exact]
    found = [body for each in sheets for body in _tables(each, matcher) if body.readings]
    if not found:
        raise _no_readings(best)
    if len(found) > 1:
        raise several_tables([(x.header, each) for x in found for each in x.sections], account)
    account.header = found[0].header
    return found[0]


def several_tables(found: list[tuple[Header, Section]], account: Account) -> BadInput:
    """Return the error that asks the user to choose a table, and list them in `account`."""
    account.choices = [_choice(*each) for each in found if each[1].readings]
    sheets = list(dict.fromkeys(each.sheet for each in account.choices))
    if len(sheets) == len(account.choices):
        tables = f"{len(sheets)} tables, in the sheets {listed(sheets)}"
        tables += f" ({', '.join(each.cell_range for each in account.choices[:12])})"
        return BadInput(f"it holds {tables}; choose one with --sheet")
    flags = "--sheet and --range" if len(sheets) > 1 else "--range"
    second = found[1][1].titles[-1][0] if found[1][1].titles else found[1][1].top
    is_below = found[1][0].grid is found[0][0].grid and second > found[0][1].top
    where = f", with a second table from row {second}" * is_below
    return BadInput(
        f"it holds {len(account.choices)} tables{where}: "
        f"{'; '.join(map(str, account.choices[:24]))}. Choose one with {flags}"
    )


def _choice(header: Header, section: Section) -> Choice:
    """Describe a section by a cell range that includes its title and its header."""
    top = min([section.top, *(number for number, _ in section.titles[-1:])])
    first = next(index for index, cell in enumerate(section.readings[0][1]) if cell)
    left, right = map(column_letter, (min(first, header.heads[0].index), header.heads[-1].index))
    cell_range = f"{left}{top}:{right}{section.readings[-1][0]}"
    if not section.has_header:
        cell_range = f"{left}{header.top}:{right}{header.bottom},{cell_range}"
    return Choice(header.grid.sheet, cell_range, section.title or header.match.loaded[0].header)


def _no_readings(header: Header) -> BadInput:
    return BadInput(f"there are no readings below the header in row {header.number}")


def _either_way(grid: Grid, matcher: Matcher) -> Header | None:
    """Find the header in a row or, for a transposed table, in a column."""
    header = _best_row(grid, matcher)
    if header and matcher.layout.weighs and not (header.is_sure and _is_plain(header)):
        with suppress(BadInput):
            turned = _best_row(grid.turned(), matcher)
            if turned and turned.is_sure and _is_plain(turned) and not turned.match.clash:
                return turned
    return header


def _is_plain(header: Header) -> bool:
    """Whether a header is convincing: it has exact names, or its masses have units."""
    titled = header.match.wide and not any(each.said.unit for each in header.match.loaded)
    counted = titled and all(numbers.looks_numeric(x.header) for x in header.match.loaded)
    return header.match.exact or (header.has_units and not counted)


def _best_row(grid: Grid, matcher: Matcher) -> Header | None:
    """Return the first row that has every needed column, or else the row that comes closest."""
    lines = [line for line in grid.head if any(line[1])]
    best: Header | None = None
    for at, (_, cells) in enumerate(lines[:MAX_TITLE_ROWS]):
        if best and cells[0] and not any(map(str.isalpha, "".join(cells))):
            continue
        # Matching is slow, so skip rows that have no numbers below them.
        below = (cell for _, row in lines[at + 1 : at + 7] for cell in row)
        is_prose = at + 7 < len(lines) and not any(numbers.looks_like("_g", x) for x in below)
        if best and matcher.layout.weighs and is_prose:
            continue
        header = read_header(grid, lines, at, matcher)
        if header.match.exact and header.is_sure:
            is_table = best is not None and best.is_sure and not _is_guess(best)
            return best if best and is_table and best.number + 2 < header.number else header
        # A title such as "Volume, 500 µL" can pass for a header. A later row with units wins.
        is_firmer = best is not None and header.is_sure and header.has_units and _is_guess(best)
        if best is None or is_firmer or (not best.is_sure and _likeness(header) > _likeness(best)):
            best = header
    return best


def _is_guess(header: Header) -> bool:
    """Whether the columns of masses were matched with no unit and no word for mass."""
    return not any(each.unit or "mass" in each.said.concepts for each in header.match.loaded)


def _likeness(header: Header) -> tuple[int, ...]:
    """Return a sort key that is greatest for the row most likely to be the header."""
    worded = sum(any(map(str.isalpha, cell)) for cell in header.cells)
    below = [cells for number, cells in header.grid.head if number > header.number][:3]
    fits = all(not any(cells[len(header.cells) :]) for cells in below)
    is_upright, used = (
        header.grid.line == "row",
        len(header.match.used) * is_numbering(header.cells),
    )
    return header.is_sure, header.is_sure and header.match.exact, is_upright, used, worded, fits


def _tables(first: Header, matcher: Matcher) -> Iterator[Body]:
    """Yield this header's table, and each table below it or beside it."""
    grid, header, lines = first.grid, first, first.grid.lines
    for _ in range(_MOST_TABLES):
        blocks = [each for each in _blocks(header, lines, matcher) if each.is_sure]
        if len(blocks) > 1:
            for block in blocks:
                yield from _tables(block, matcher)
            return
        start = sum(number <= header.bottom for number, _ in lines)
        yield (body := Body(header, matcher, lines, start))
        if body.stop == len(lines):
            return
        header = read_header(grid, lines, body.stop, matcher)
        done = {x for x, why in body.left_out.items() if why == SUMMARY} | {body.header.bottom}
        last = max(done | {number for number, _ in body.readings[-1:]})
        lines = [line for line in lines if line[0] > last or not body.readings]
    raise BadInput(f"it holds more than {_MOST_TABLES} tables; choose one with --range")


def _blocks(header: Header, lines: list[Line], matcher: Matcher) -> Iterator[Header]:
    """Yield the headers of tables that stand side by side, if this row's headers clash.

    Each table starts after an empty column, or where the first header is repeated.
    """
    heads = header.heads if header.match.clash else []
    starts = [
        head.index
        for before, head in zip([None, *heads], heads, strict=False)
        if not before or head.index > before.index + 1 or head.header == heads[0].header
    ]
    for left, right in zip(starts, [*starts[1:], None], strict=True) if len(starts) > 1 else ():
        cut = [(number, [""] * left + cells[left:right]) for number, cells in lines]
        if block := _best_row(replace(header.grid, source=iter(cut)), matcher):
            yield block
