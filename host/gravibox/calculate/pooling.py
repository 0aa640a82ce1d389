"""Refusing to pool rows into one result when a label, date or break in the file separates them."""

import itertools
import statistics
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta

from gravibox.calculate import cells
from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import argument, listed, quoted
from gravibox.sheets import dates, numbers, units
from gravibox.sheets.columns import GROUP, LOADED, Column
from gravibox.sheets.finding import several_tables
from gravibox.sheets.matching import REPEAT
from gravibox.sheets.options import ReadOptions
from gravibox.sheets.table import FoundTable, Row
from gravibox.sheets.vocabulary import describe, phase_of

# Columns with these concepts normally vary within one result.
_MEASURED = {"mass", "temp", "pressure", "humidity", "span", "duration", "time", "cycle"}
_MEASURED |= {"derived", "summary", "pulses"}
# These columns may vary too, unless the masses change along with them.
_INCIDENTAL = {"verdict", "operator", "remark", "tip", "receiver"}
_ONE_SHIFT = timedelta(hours=12)
_ONE_VISIT = timedelta(days=14)  # from as found to as left
_APART_SDS = 4
_ACROSS = {"reading": "a repeat", "channel": "a channel", "instrument": "an instrument"}
_ONE = "the rows are one result"


def check(table: FoundTable, rows: Sequence[Row], options: ReadOptions) -> None:
    """Refuse one calibration's rows if any of its results would mix separate measurements."""
    rows = [row for row in rows if row.values.keys() & LOADED] or rows  # not a dry mass alone
    results = cells.results(rows)
    _check_sections(table, rows, results)
    if (
        GROUP in table.body.header.match.series[0].marks
        and len(results) == len(rows)
        and not options.across
    ):
        header = quoted(table.body.header.match.loaded[0].header)
        answers = {
            "--across reading": "it is a repeat",
            "--across instrument": "it is an instrument",
        }
        raise Question(f"{header} may be a repeat or an instrument", answers)
    for own in results if options.across != "reading" else ():
        _check_one_line(table, own)
    columns = table.account.unused + [x for name, x in table.columns.items() if name == "date"]
    block = range(table.body.header.block.start, table.body.header.block.stop)
    # Check the reading numbers last: if they restart, another column may give a better reason.
    for column in sorted(columns, key=lambda each: each.index == table.body.counter):
        if _are_dates(rows, column, options):
            _check_days(rows, column, options, _ONE_VISIT)
            for own in results:
                _check_days(own, column, options, _ONE_SHIFT)
        elif column.index > table.body.header.heads[-1].index:  # notes beside the table
            continue
        elif _may_label(column) and (column.index in block or all(_cells(rows, column))):
            found = cells.carried(_cells(rows, column), "")
            in_blocks = column.index != table.body.counter and _runs(found) == len(
                set(found)
            ) < len(found)
            for own in results:
                _check_labels(table, own, column, in_blocks)
    for own in results if not options.accept_far else ():
        _check_breaks(own)


def _check_one_line(table: FoundTable, rows: list[Row]) -> None:
    """Refuse to pool several lines whose numbered columns were taken as repeats."""
    if REPEAT in rows[0].values and rows[0].number != rows[-1].number:
        header = quoted(table.body.header.match.loaded[0].header)
        answers = {f"--across {x}": f"each such column is {y}" for x, y in _ACROSS.items()}
        if "channel" not in table.layout.names:
            del answers["--across channel"]
        for column in table.account.unused[:3]:
            answers[f"--group {argument(column.header)}"] = (
                f"{quoted(column.header)} names instruments"
            )
        lines = f"{rows[0].line}s {rows[0].number} to {rows[-1].number}"
        raise Question(
            f"{lines} would make one result, with {header} and the columns like it", answers
        )


def _check_breaks(rows: list[Row]) -> None:
    """Refuse masses that change after an empty row, a comment or a repeated header."""
    starts = [below for above, below in itertools.pairwise(rows) if below.number > above.number + 1]
    parts = (
        [str(sum(row.number >= x.number for x in starts[:20])) for row in rows] if starts else []
    )
    if parts and _differ(rows, parts):
        raise starts[0].error(
            "after the break above it the masses differ, as in a second table",
            {"--range": "", "--accept-far": _ONE},
        )


def _check_sections(table: FoundTable, rows: Sequence[Row], results: list[list[Row]]) -> None:
    body, indexes = table.body, sorted({row.section for row in rows})
    sections = [body.sections[index] for index in indexes]
    said = [describe(" ".join(cells).strip("# ")) for x in sections for _, cells in x.titles[-3:]]
    named = {each.name for each in said if each.names_instrument}
    of_several = len(named) > 1 and len(sections) > 1
    if of_several or any(own[0].section != own[-1].section for own in results):
        raise several_tables([(body.header, each) for each in body.sections], table.account)


def _cells(rows: Sequence[Row], column: Column) -> list[str]:
    found = (column.cell(row.cells) for row in rows)
    return ["" if numbers.is_missing(cell) else cell for cell in found]


def _are_dates(rows: Sequence[Row], column: Column, options: ReadOptions) -> bool:
    first = next(filter(None, _cells(rows, column)), "")
    return dates.moment_of(first, options.date_order) is not None


def _check_days(rows: Sequence[Row], column: Column, options: ReadOptions, most: timedelta) -> None:
    texts = list(dict.fromkeys(filter(None, _cells(rows, column))))
    days = list(dict.fromkeys(map(dates.without_time, texts)))
    if len(days) < 2:
        return
    order = options.date_order or dates.order_of(texts)
    spans = []
    for each in [order] if order else ("dmy", "mdy"):
        moments = [moment for text in texts if (moment := dates.moment_of(text, each))]
        spans += [max(moments) - min(moments)] if moments else []
    if spans and min(spans) > most:
        header = argument(column.header)
        raise Question(
            f"column {quoted(column.header)} has readings of {len(days)} dates ({listed(days, 4)})",
            {f"--split {header}": "each day is a calibration", f"--ignore {header}": _ONE},
        )


def _may_label(column: Column) -> bool:
    said = column.said
    if said.unit:
        return said.unit in units.spellings("_ml") or said.unit == "pct" and not said.concepts
    return True


def _check_labels(table: FoundTable, rows: list[Row], column: Column, in_blocks: bool) -> None:
    """Refuse rows that the column labels differently. `in_blocks`: no label is interrupted."""
    found = [" ".join(cell.casefold().split()) for cell in _cells(rows, column)]
    if found[0]:  # a label written once holds for the rows below it
        found = cells.carried(found, "")
    counts = Counter(found)
    # In `calc volume`, each named vessel is a separate result, even with only one reading.
    is_vessel = not table.layout.nouns and column.said.concepts & {"flask", "pipette", "instrument"}
    if (
        not 1 < len(counts) < len(found) + bool(is_vessel or in_blocks)
        or rows[0].number == rows[-1].number
    ):
        return
    if (
        column.index == table.body.counter
        and not _restarts(table, rows)
        and len(counts) > len(rows) / 2
    ):
        return
    is_incidental = column.said.concepts & _INCIDENTAL or "" in counts
    if is_incidental or all(map(_is_verdict, counts)):
        splits = _differ(rows, found)
    elif _is_measured(found, column):
        splits = _runs(found) == len(counts) and _differ(rows, found)
    else:
        splits = _are_labels(found) or column.index == table.body.counter and _restarts(table, rows)
    if splits:
        raise _refusal(table, rows, column)


def _is_verdict(cell: str) -> bool:
    return describe(cell).concepts == {"verdict"}


def _restarts(table: FoundTable, rows: list[Row]) -> bool:
    counts = [table.body.count_of(list(row.cells)) for row in rows]
    return any(x == counts[0] != above for above, x in itertools.pairwise(counts))


def _runs(found: list[str]) -> int:
    return sum(1 for _ in itertools.groupby(found))


def _is_measured(found: list[str], column: Column) -> bool:
    """Whether the cells are measurements or times, which normally vary within one result."""
    said, values = column.said.concepts, [numbers.roughly(cell) for cell in set(found)]
    figures = sorted(value for value in values if value is not None)
    if len(figures) < len(values):
        return any(cell[:1].isdigit() and ":" in cell for cell in found)  # times of day
    if said & _MEASURED and not said & {"count", "number", "id"}:
        return True
    is_quantity = "volume" in said or any(value % 1 for value in figures)
    return is_quantity and any(high < low * 21 / 20 for low, high in itertools.pairwise(figures))


def _are_labels(found: list[str]) -> bool:
    """Whether cells are labels. Words are, and so are numbers that repeat in groups."""
    counts = Counter(found)
    in_groups = _runs(found) == len(counts) or len(set(counts.values())) == 1
    return in_groups or len(counts) <= len(found) / 3 or not all(map(numbers.looks_numeric, counts))


def _differ(rows: list[Row], labels: list[str]) -> bool:
    """Whether the groups' masses lie further apart than their own scatter explains."""
    groups: dict[str, list[float]] = {}
    for label, mass_g in zip(labels, cells.net_masses_g(rows), strict=True):
        groups.setdefault(label, []).extend([mass_g] if mass_g is not None else [])
    found = [each for each in groups.values() if len(each) > 2]
    if len(found) < 2:
        return False
    means = list(map(statistics.fmean, found))
    return max(means) - min(means) > _APART_SDS * statistics.fmean(map(statistics.stdev, found)) > 0


def _refusal(table: FoundTable, rows: list[Row], column: Column) -> BadInput:
    labels = list(dict.fromkeys(filter(None, _cells(rows, column))))
    header, names = argument(column.header), table.layout.names
    if column.index == table.body.counter and _restarts(table, rows) and not column.said.name:
        return Question(
            f"the count in column {quoted(column.header)} starts again, as in a second table",
            {"--range": "", f"--ignore {header}": _ONE},
        )
    ways = {
        f"--group {header}": "they are instruments",
        f"--split {header}": "they are separate calibrations",
    }
    if "channel" in names and all(x.isdigit() and int(x) <= cells.MOST_CHANNELS for x in labels):
        ways[f"--column channel={header}"] = "they are channels"
    if "phase" in names and any(map(phase_of, labels)):
        ways[f"--column phase={header}"] = "they are as found and as left"
    if "point_ml" in names and (unit := _unit_as_volumes(rows, column)):
        ways = {f"--column point_{unit}={header}": "they are test volumes"}
    return Question(
        f"column {quoted(column.header)} splits the rows into {len(labels)} groups "
        f"({listed(labels, 4)}), which would be pooled",
        ways | {f"--ignore {header}": _ONE},
    )


def _unit_as_volumes(rows: list[Row], column: Column) -> str:
    """Return the unit in which the column matches each row's weighed volume, or ""."""
    pairs = zip(map(numbers.roughly, _cells(rows, column)), cells.net_masses_g(rows), strict=True)
    ratios = [float(volume) / mass_g for volume, mass_g in pairs if volume and mass_g]
    for unit, per_g in (("ml", 1), ("ul", 1000)):
        if ratios and all(0.8 < ratio / per_g < 1.25 for ratio in ratios):
            return unit
    return ""
