"""A check at the end of reading: what was not used, and could matter, takes a person's word.

Row numbers, comments and calculated figures are only listed, by `sheets.account`. Stated settings
are checked in `calculate.stated`, and weighings outside the table in `sheets.strays`.
"""

import re
import statistics
from collections.abc import Sequence
from contextlib import suppress

from gravibox.calculate import cells, twins
from gravibox.calculate.conditions import USUAL_ROOM_C
from gravibox.common.errors import Question
from gravibox.common.wording import argument, listed, quoted
from gravibox.sheets import numbers, strays, units
from gravibox.sheets.body import REMARK, SUMMARY, TITLE
from gravibox.sheets.columns import Column, ignoring, mapping
from gravibox.sheets.options import ReadOptions
from gravibox.sheets.table import FoundTable, Row
from gravibox.sheets.vocabulary import describe

_SAME = {"water_temp_c": 1, "air_temp_c": 2, "pressure_hpa": 10}  # a difference not worth asking


def check_table(table: FoundTable, options: ReadOptions) -> None:
    """Ask about rows that may be readings, and columns that may be conditions or more series."""
    body, settled = table.body, {*options.skip_rows, *options.keep_rows}
    out = {at for at, why in body.left_out.items() if why in (REMARK, SUMMARY, TITLE)} - settled
    for number, row in body.header.grid.lines if out else ():
        if number in out and _may_be_reading(table, number, row):
            keep = {f"--keep-row {number}": "it does"} if number > body.header.top else {}
            raise Question(
                f"{body.header.grid.line} {number} ({listed(row, 4)}) is not laid out like the "
                "others, but may hold readings",
                keep | {f"--skip-row {number}": "it may be left out"},
            )
    for column in table.account.unused:
        for name in _SAME.keys() & set(table.layout.names) - table.columns.keys():
            # A bare "Temperature" could be of the water or of the room.
            rank = table.layout.rank(name, column.said)
            if rank == 0 or rank and name == "pressure_hpa":
                _check_condition(table, column, name)
    if not _has_one_net(table):
        _check_series(table, table.account.unused, table.rows)


def check_masses(table: FoundTable, rows: list[Row], options: ReadOptions) -> None:
    """Account for the other columns of masses in one calibration, once its net masses are known."""
    if _has_one_net(table):
        explained = twins.check(table, rows, bool(options.cumulative))
        _check_series(table, [x for x in table.account.unused if x not in explained], rows)


def _has_one_net(table: FoundTable) -> bool:
    return "net_g" in table.layout.names and not table.body.header.match.wide


def _may_be_reading(table: FoundTable, number: int, row: list[str]) -> bool:
    body, loaded = table.body, table.body.header.match.loaded
    masses = [x for column in loaded if (x := numbers.roughly(column.cell(row)))]
    if not masses or body.header.grid.line != "row":
        return body.left_out[number] == REMARK and 2 * len(masses) > len(loaded) > 1
    nearest = min(body.readings, key=lambda line: abs(line[0] - number))[1]
    usual = [x for column in loaded if (x := numbers.roughly(column.cell(nearest)))]
    if not any(x % 1 and abs(x / each - 1) < 0.2 for x in masses for each in usual):
        return False
    if body.left_out[number] == SUMMARY:  # it is one, unless the readings' own count goes on
        return (body.count_of(row) or 0) > (body.count_of(nearest) or 1 << 30)
    said = describe(" ".join(x for x in row if not numbers.looks_like("_g", x)))
    is_plain = said.concepts <= twins.OF_A_READING | {"remark"} and not said.marks
    return is_plain and (not said.name or number > body.header.top and bool(said.concepts))


def _check_condition(table: FoundTable, column: Column, name: str) -> None:
    """Ask about an unused temperature or pressure that is far from the one given or assumed."""
    if not (read := [x for row in table.rows if (x := numbers.roughly(column.cell(row.cells)))]):
        return
    mean, given = statistics.mean(read), cells.first(table.rows, name)
    unit = column.unit or ("f" if name.endswith("_c") and mean > 45 else "")
    value = float(units.convert(mean, unit, name) if unit in units.spellings(name) else mean)
    cause = f"column {quoted(column.header)} gives about {value:.4g} for {name}"
    leave = {ignoring([column]): "the column may be left out"}
    if given and abs(value - float(given)) > _SAME[name] and (unit or name != "pressure_hpa"):
        use = {mapping(name, column): "the column is right"}
        raise Question(f"{cause}, but {given} was given", use | leave)
    if not given and name == "pressure_hpa":
        raise Question(
            f"{cause}, but its unit or a cell is unclear", {"--unit HEADER=UNIT": ""} | leave
        )
    if not given and not USUAL_ROOM_C[0] <= value <= USUAL_ROOM_C[1]:
        raise Question(f"{cause}, which counts only with a pressure", {"--pressure": ""} | leave)


def _check_series(table: FoundTable, unused: list[Column], rows: Sequence[Row]) -> None:
    """Ask about columns that look like more readings: a skipped channel could hide a failure."""
    if not (found := [column for column in unused if _may_be_series(table, column, rows)]):
        return
    model, answers = table.body.header.match.loaded[0], {}
    why = f"a header is unlike {quoted(model.header)}"
    if table.body.header.match.wide and model.unit and not any(x.unit for x in found):
        stated = " ".join(f"--unit {argument(f'{x.header}={model.unit}')}" for x in found)
        why, answers[stated] = "they have no unit", f"they are readings in {model.unit}"
    raise Question(
        f"the figures under {listed(x.header for x in found)} may be readings too, but {why}",
        answers | {ignoring(found): "they may be left out"},
    )


def _may_be_series(table: FoundTable, column: Column, rows: Sequence[Row]) -> bool:
    """Whether a column looks like readings, and not like figures that were made from them."""
    said, match = column.said, table.body.header.match
    marked = {"volume", "setting", "point"} if said.marks or said.index else set()
    # "Max" may name a test volume. A limit does not vary, and a row's greatest is one of its cells.
    texts = {column.cell(row.cells): row.cells for row in rows}
    if len(texts) > 2 and any(row.count(text) == 1 for text, row in texts.items()):
        marked |= {"extreme"} if re.search(r"(?i)\bm(in|ax)", column.header) else set()
    if not said.concepts <= {
        *twins.OF_A_READING,
        "series",
        "operator",
        *marked,
        *table.layout.nouns,
    }:
        return False
    read = twins.masses_of(match.loaded[0], rows)
    own = twins.masses_of(column, rows, read.unit)
    is_fine = own.step_g <= 10 * read.step_g and any(x and x % 1 for x in own.grams)
    if not any(own.grams) or not (own.unit or is_fine and not column.unit):
        return False
    is_placed = own.unit or said.marks or column.index > read.column.index
    if (
        match.wide
        and is_placed
        and (said.name or said.marks or said.index or said.concepts & marked)
    ):
        return True
    masses_g = cells.net_masses_g(rows) if _has_one_net(table) else read.grams
    pairs = [(x, y) for x, y in zip(own.grams, masses_g, strict=True) if x and y]
    ours, theirs = [x for x, _ in pairs], [y for _, y in pairs]
    if len(set(ours)) < 2 or min(ours) < max(ours) / 1.5 or not 0.08 < ours[0] / theirs[0] < 12:
        return False
    # A column that follows the readings was made from them, unless no conversion gives its size.
    is_odd = 0.8 < ours[0] / theirs[0] < 1.2 and not strays.is_converted(ours, theirs)
    with suppress(statistics.StatisticsError):  # the readings may all be equal
        follows = abs(statistics.correlation(ours, theirs)) > 0.98
        if follows and (len(pairs) > 3 or not own.unit) and not is_odd:
            return False
    scatters = max(ours) - min(ours) > (max(theirs) - min(theirs)) / 4
    return bool(own.unit) or scatters and own.step_g == read.step_g
