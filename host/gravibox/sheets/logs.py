"""Reading a balance's logged signal, in the table formats that loggers write."""

import hashlib
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from gravibox.common.errors import BadInput, at
from gravibox.common.text import read_bounded
from gravibox.common.wording import quoted
from gravibox.sheets import captures, log_columns, numbers, stamps, units
from gravibox.sheets.grid import MAX_TITLE_ROWS, Grid, Line, grids
from gravibox.sheets.log_columns import LogColumn
from gravibox.sheets.noise import logged_places
from gravibox.sheets.table import ReadOptions
from gravibox.sheets.units import LOG_GRAMS, LOG_SECONDS
from gravibox.sheets.vocabulary import LOG

MAX_BYTES = 50 << 20


class Sample(NamedTuple):
    at_ms: int  # since the first sample
    grams: str
    stable: bool | None  # None if the file has no stable flag

    def as_line(self, start_s: float) -> str:
        return f"{start_s + self.at_ms / 1000:.3f},{self.grams},{int(bool(self.stable))}\n"


@dataclass(frozen=True)
class Recording:
    name: str
    sha256: str
    samples: list[Sample]
    step_g: str  # one unit of the last digit
    start: datetime | None  # None if the time stamps have no date
    notes: list[str]  # how it was read
    unitless: str = ""  # the header of the masses, if grams are only assumed


def read_recording(path: Path, options: ReadOptions) -> Recording:
    data = read_bounded(path, MAX_BYTES)
    with at(path):
        columns, rows, separator = _table(data, options)
        rows = _take_units(columns, rows)
        masses = _masses(columns, rows, separator, options.decimal)
        weighed = [row for row in rows if row[0] in masses]
        if len(weighed) < max(2, len(rows) // 10):
            raise BadInput(f"{quoted(columns['mass'].header)} holds too few weights")
        times_s, start = stamps.read(columns["time"], columns.get("date"), weighed)
        flags = _flags(columns.get("stable"), weighed)
        step = Decimal(1).scaleb(-logged_places(set(masses.values())))
        found = list(zip(times_s, weighed, flags, strict=True))
        if times_s[-1] < times_s[0]:
            found.reverse()  # the file has the newest row first
        at_ms = stamps.in_order([(time_s, row[0]) for time_s, row, _ in found])
    samples = [
        Sample(ms, f"{masses[row[0]].quantize(step) + 0:f}", flag)
        for ms, (_, row, flag) in zip(at_ms, found, strict=True)
    ]
    used = [role for role in columns if role != "stable" or flags[0] is not None]
    notes = [", ".join(f"{role} from {quoted(columns[role].header)}" for role in used)]
    if (unused := max(sum(map(bool, cells)) for _, cells in rows[:100]) - len(used)) > 0:
        notes.append(f"other columns, which are not read: {unused}")
    if rows[0][0] > 3:
        notes.append("the text above the header is not read")
    if len(weighed) < len(rows):
        first = next(number for number, _ in rows if number not in masses)
        notes.append(f"rows with no weight: {len(rows) - len(weighed)}, the first is row {first}")
    digest = hashlib.sha256(data).hexdigest()
    mass = columns["mass"]
    is_bare = not (mass.unit or "unit" in columns) and numbers.looks_numeric(
        mass.cell(weighed[0][1])
    )
    return Recording(path.name, digest, samples, f"{step:f}", start, notes, mass.header * is_bare)


def _table(data: bytes, options: ReadOptions) -> tuple[dict[str, LogColumn], list[Line], str]:
    """Return the columns, rows and separator of the first header that has a time and a mass."""
    widest: list[str] = []
    for grid in _grids(data, options):
        for number, cells in islice(grid.source, MAX_TITLE_ROWS):
            found = log_columns.candidates(cells, options.columns)
            if found["time"] and found["mass"] and found["time"][0].index != found["mass"][0].index:
                # Columns that were chosen by their numbers may have no header.
                mass = found["mass"][0].cell
                rows = [(number, cells)] * numbers.looks_numeric(mass(cells)) + [*grid.source]
                kept = [row for row in rows if any(row[1]) and row[1][0][:1] != "#"]
                if not kept or any(numbers.roughly(mass(row)) is not None for _, row in kept):
                    found["date"] = [x for x in found["date"] if x.index != found["time"][0].index]
                    return log_columns.choose(found), kept, grid.separator
            widest = max(widest, cells, key=len)
    for grid in grids(data, options.encoding, options.sheet):
        decoded = partial(
            captures.decoded, separator=grid.separator or " ", mapping=options.columns
        )
        if decoded(grid.head) and (rows := decoded([*grid.head, *grid.source])):
            return dict(captures.COLUMNS), rows, ""
    seen = ", ".join(quoted(cell) for cell in widest[:12])
    raise BadInput(
        f"no row names both a time and a mass (one has {seen}); name them with "
        "--column time=HEADER --column mass=HEADER, where HEADER may be a column's number"
    )


def _grids(data: bytes, options: ReadOptions) -> Iterator[Grid]:
    """Yield the usual grids, and then one split at spaces, with only its rows of usual width."""
    yield from (usual := grids(data, options.encoding, options.sheet))
    if usual[0].separator:
        grid = grids(data, options.encoding, None)[1]  # the split at ; keeps decimal commas intact
        words = ((n, " ".join(cells).lstrip("#").split()) for n, cells in grid.source if cells)
        head = list(islice(words, 10 * MAX_TITLE_ROWS))
        width = statistics.mode(len(cells) for _, cells in head)
        yield Grid((line for line in chain(head, words) if len(line[1]) == width), separator=" ")


def _take_units(columns: dict[str, LogColumn], rows: list[Line]) -> list[Line]:
    """Adopt a row of units under the header, if there is one."""
    cells, taken = rows[0][1] if rows else [], False
    for role, known in (("time", LOG_SECONDS), ("mass", LOG_GRAMS)):
        if (unit := units.spelling(columns[role].cell(cells))) in known:
            columns[role], taken = replace(columns[role], unit=unit), True
    return rows[taken:]


def _masses(
    columns: dict[str, LogColumn], rows: list[Line], separator: str, forced_mark: str | None
) -> dict[int, Decimal]:
    """Return grams by row number, skipping rows with words for a weight (overloads, footers)."""
    mass, time, unit_column = columns["mass"], columns["time"], columns.get("unit")
    timed = [row for row in rows if any(map(str.isdigit, time.cell(row[1])))]
    spelled = dict.fromkeys(mass.cell(cells) for _, cells in timed)
    mark = numbers.decimal_mark(spelled, separator)
    read: dict[str, tuple[Decimal, str]] = {}
    masses = {}
    for number, cells in timed:
        cell = mass.cell(cells)
        if not any(map(str.isdigit, cell)) or cell[0].isalpha() or cell[0] == "#":
            continue
        with at(f"row {number}"):
            value, unit = read.get(cell) or numbers.read_number(cell, mark, forced_mark)
            read[cell] = value, unit
            if unit_column and not unit:
                unit = units.spelling(unit_column.cell(cells))
                if not unit:
                    continue  # many balances leave the unit out while the load moves
            if (unit := unit or mass.unit or "g") not in LOG_GRAMS:
                raise BadInput(f"the unit {quoted(unit)} is not known; use g, mg, µg or kg")
        masses[number] = value * Decimal(LOG_GRAMS[unit])
    return masses


def _flags(column: LogColumn | None, rows: list[Line]) -> list[bool] | list[None]:
    if column is None:
        return [None] * len(rows)
    cells = [column.cell(cells).casefold().replace(",", ".") for _, cells in rows]
    stable, moving = set(LOG.stable), set(LOG.moving)
    inverse = set(units.words(column.header)) & set(LOG.inverse.split())
    # Under a vague header such as "status", a 0 could mean either state.
    if column.is_certain or inverse or "stab" in column.header.lower():
        stable.update((LOG.false if inverse else LOG.true).split())
        moving.update((LOG.true if inverse else LOG.false).split())
    for (number, row), cell in zip(rows, cells, strict=True):
        if column.is_certain and cell and cell not in stable and cell not in moving:
            raise BadInput(
                f"row {number}: {quoted(column.cell(row))} is not a stable flag; use 1 or 0"
            )
    if not (stable | moving) & set(cells):
        return [None] * len(rows)
    # If only moving readings are flagged, an empty cell means stable.
    stable = stable if stable & set(cells) else {""}
    return [cell in stable for cell in cells]
