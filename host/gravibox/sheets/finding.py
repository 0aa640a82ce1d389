"""Finding the one table to read, among sheets, separators, titles and other tables."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import listed
from gravibox.sheets import numbers, titles, units
from gravibox.sheets.account import Account, Choice, spans
from gravibox.sheets.body import SUMMARY, Body, Section
from gravibox.sheets.columns import LOADED, joined
from gravibox.sheets.grid import MAX_TITLE_ROWS, Grid, Line, cell_at, column_letter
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
        raise BadInput(f"the file is empty, at least in its first {MAX_TITLE_ROWS} rows")
    tried.sort(key=_likeness, reverse=True)
    if not tried[0].is_sure and matcher.layout.weighs and not matcher.options.columns:
        tried[:0] = filter(None, (_bare_list(each.grid, matcher) for each in tried[:]))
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
    account.header, grid = found[0].header, found[0].header.grid
    if others := [each.grid.sheet for each in tried if each.grid.sheet != grid.sheet]:
        account.remarks.append(f"sheets not read: {listed(others)}")
    if grid.aside:
        account.remarks.append(f"read as titles: row {spans(number for number, _ in grid.aside)}")
    return found[0]


def several_tables(found: list[tuple[Header, Section]], account: Account) -> BadInput:
    """Return the error that asks the user to choose a table, and list them in `account`."""
    account.choices = [_choice(*each) for each in found if each[1].readings]
    sheets = list(dict.fromkeys(each.sheet for each in account.choices))
    if len(sheets) == len(account.choices):
        tables = f"{len(sheets)} tables, in the sheets {listed(sheets)}"
        tables += f" ({', '.join(each.cell_range for each in account.choices[:12])})"
        return Question(f"it holds {tables}", {"--sheet": ""})
    flags = "--sheet NAME " * (len(sheets) > 1) + "--range"
    second = found[1][1].titles[-1][0] if found[1][1].titles else found[1][1].top
    is_below = found[1][0].grid is found[0][0].grid and second > found[0][1].top
    where = f", with a second table from row {second}" * is_below
    tables = "; ".join(map(str, account.choices[:24]))
    return Question(f"it holds {len(account.choices)} tables{where}: {tables}", {flags: ""})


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
                without = _best_row(grid.turned(list(_title_rows(grid, turned, matcher))), matcher)
                return without if without and without.is_sure else turned
    return header


def _title_rows(grid: Grid, turned: Header, matcher: Matcher) -> Iterator[int]:
    """Yield the rows around a transposed table. Transposed too, they would label its readings."""
    loaded, layout = [each.index for each in turned.match.loaded], matcher.layout
    used = {each.index for _, each in turned.match.used}
    places = [at for at, cell in enumerate(grid.head[loaded[0]][1]) if numbers.roughly(cell)]
    end = 1 + max(at for row in loaded for at, cell in enumerate(grid.head[row][1]) if cell)
    for index, line in enumerate(grid.head):
        own = [cell for at in places if (cell := cell_at(line[1], at))]
        between = grid.head[index : min(loaded)] + grid.head[max(loaded) : index]
        is_apart = not all(any(cells) for _, cells in between)
        is_mixed = any(
            joined(x) in units.EVERY or titles.subjects(x, layout) or x[-1] == ":" for x in own
        )
        is_stated = titles.facts_of([line], [], layout) and (
            len(own) < min(2, len(places)) or is_apart and len(own) < 2
        )
        is_unlike = len(set(map(numbers.looks_numeric, own))) > 1
        is_foreign = is_apart and index not in used and (is_unlike or any(line[1][end:]))
        if index not in loaded and (is_stated or is_foreign or is_mixed and turned.cells[index]):
            yield line[0]


def _bare_list(grid: Grid, matcher: Matcher) -> Header | None:
    """Make up a header for a list that has one mass on each line, and perhaps titles above."""
    lines = [line for line in grid.head if any(line[1])]
    first = next((at for at, (_, row) in enumerate(lines) if numbers.roughly(row[0])), len(lines))
    masses = [row for _, row in lines[first:] if numbers.roughly(row[0])]
    if len(masses) < 2 or any(
        any(row[1:]) or not numbers.looks_like("_g", row[0]) for row in masses
    ):
        return None
    header = read_header(
        grid, [*lines[:first], (lines[first][0], ["Mass"]), *lines[first:]], first, matcher
    )
    return replace(header, bottom=header.top - 1) if header.is_sure else None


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
    raise Question(f"it holds more than {_MOST_TABLES} tables", {"--range": ""})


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
