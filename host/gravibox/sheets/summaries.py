"""Finding rows of means and deviations that have no label.

A true reading may equal the mean, so a row is dropped only with more evidence: a gap above it,
a missing cell or extra decimals. A row that stays doubtful is refused.
"""

import itertools
import statistics
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache

from gravibox.common.errors import Question
from gravibox.sheets import noise, numbers, units
from gravibox.sheets.body import Body
from gravibox.sheets.grid import Line, cell_at

_FAR = Decimal("0.3")
_MOST_TESTS = 50  # rows tested in one run of rows, so that the time stays linear


def drop_unlabelled(body: Body, keep_rows: tuple[int, ...]) -> None:
    for section in body.sections:
        dropped: dict[int, str] = {}
        for run in _runs(body, section.readings):
            dropped |= _Run(body, run, keep_rows).summaries()
        for number, _ in section.readings if body.suspect else ():
            if number in body.suspect and number not in (*dropped, *keep_rows):
                raise _doubt(body, number, "is labelled unlike the readings, so it may not be one")
        section.readings = [line for line in section.readings if line[0] not in dropped]
        body.left_out |= dropped


def _doubt(body: Body, number: int, cause: str) -> Question:
    answers = {f"--skip-row {number}": "it is no reading", f"--keep-row {number}": "it is one"}
    return Question(f"{body.header.grid.line} {number} {cause}", answers)


def _runs(body: Body, lines: list[Line]) -> Iterator[list[Line]]:
    """Yield runs of consecutive rows with the same labels. An empty label repeats the one above."""
    labels = [
        column.index
        for name, column in body.header.match.shared.items()
        if name.startswith("point") or not (units.suffix_of(name) or name in ("date", "pulses"))
    ]
    last = dict.fromkeys(labels, "")

    def key(line: Line) -> tuple[str, ...]:
        last.update({at: cell for at in labels if (cell := cell_at(line[1], at))})
        return tuple(last.values())

    return (list(run) for _, run in itertools.groupby(lines, key))


class _Run:
    def __init__(self, body: Body, lines: list[Line], keep_rows: tuple[int, ...]) -> None:
        self._body, self._lines, self._keep = body, lines, keep_rows
        self._loaded = [column.index for column in body.header.match.loaded]

    def summaries(self) -> dict[int, str]:
        found: dict[int, str] = {}
        start, tests, lines = 0, 0, self._lines
        places = [max(_places(cell_at(cells, x)) for x in self._loaded) for _, cells in lines]
        always, finest, end, loaded = _filled(lines[0]), places[0], 0, set(self._loaded)
        for at, line in enumerate(lines[1:], 1):
            follows = lines[at - 1][0] in found
            end = end if follows else at
            gap = self._has_gap(at) and not (at > start + 1 and self._has_gap(at - 1))
            filled = _filled(line)
            lacks = bool(always - filled - loaded) or line[0] in self._body.suspect
            finer = places[at] - finest if at > start + 2 else 0
            wanted = line[0] not in self._keep and end > start + 1 and tests < _MOST_TESTS
            if wanted and (gap or lacks or finer > 0 or follows):
                tests += 1
                if what := self._judge(at, lines[start:end], gap, lacks, finer, follows):
                    found[line[0]] = f"the {what} of the rows above"
                    continue
            if follows:
                start = at
            always, finest = always & filled, max(finest, places[at])
        return found

    def _has_gap(self, at: int) -> bool:
        above = self._lines[at][0] - 1
        return above > self._lines[at - 1][0] and above not in self._body.left_out

    def _judge(
        self, at: int, above: list[Line], gap: bool, lacks: bool, finer: int, follows: bool
    ) -> str:
        """Return the statistic that a row is, or "" for a reading. Refuse the row if in doubt."""
        number, cells = self._lines[at]
        count, before = self._body.count_of(cells), self._body.count_of(above[-1][1])
        is_suspect = number in self._body.suspect
        what, columns = self._statistic(cells, above, is_suspect)
        below = self._lines[at + 1 : at + 2]
        spread_next = any(self._statistic(x, above, False)[0] not in ("", "mean") for _, x in below)
        signs = gap + lacks + min(max(finer, 0), 2) + follows + spread_next
        if count is not None and before is not None and count != before and not lacks:
            signs -= gap + follows  # it is numbered like a reading
        # A zero may be a stroke that delivered nothing, unless it comes after another summary.
        is_zero = not any(value for value, _ in self._columns(cells, above)) and not follows
        if what and signs > 0 and signs + (columns > 1) + (what != "mean") > 1 and not is_zero:
            return what
        if what and signs > 0:
            cause = f"equals the {what} of the rows above, so it may be a summary"
        elif (
            is_suspect
            or lacks
            and (gap or follows or self._is_far(cells, above))
            and self._ends(at)
        ):
            cause = "stands apart from the readings, so it may be a summary such as their mean"
        else:
            return ""
        raise _doubt(self._body, number, cause)

    def _ends(self, at: int) -> bool:
        """Whether the row lacks its reading number or, if there are none, is in the last three."""
        if self._body.counter is not None:
            return self._body.count_of(self._lines[at][1]) is None
        return len(self._lines) - at <= 3

    def _columns(
        self, cells: list[str], above: list[Line]
    ) -> Iterator[tuple[Decimal, list[Decimal]]]:
        for index in self._loaded:
            found = [x for _, row in above if (x := _value(cell_at(row, index))) is not None]
            if (value := _value(cell_at(cells, index))) is not None and len(found) > 1:
                yield value, found

    def _is_far(self, cells: list[str], above: list[Line]) -> bool:
        columns = self._columns(cells, above)
        return any(abs(value - found[-1]) > _FAR * abs(found[-1]) for value, found in columns)

    def _statistic(self, cells: list[str], above: list[Line], is_suspect: bool) -> tuple[str, int]:
        """Return the statistic of the rows above that this row equals, and in how many columns."""
        each = [_equal_to(value, found, is_suspect) for value, found in self._columns(cells, above)]
        common = (name for name in each[0] if all(name in names for names in each)) if each else ()
        return next(iter(common), ""), len(each)


def _equal_to(value: Decimal, found: list[Decimal], is_suspect: bool) -> list[str]:
    mean, sd = statistics.mean(found), statistics.stdev(found)
    figures = [("mean", mean), ("total", sum(found, Decimal())), ("standard deviation", sd)]
    figures += [("standard deviation", statistics.pstdev(found))]
    figures += [("CV", each * sd / mean) for each in (1, 100) if mean]
    if is_suspect:
        figures += [("least", min(found)), ("greatest", max(found))]
        figures += [("median", statistics.median(found)), ("number", Decimal(len(found)))]
    half = Decimal("0.501").scaleb(-min(noise.places(f"{value:f}"), 9))
    return [name for name, figure in figures if abs(value - figure) <= half]


def _value(cell: str) -> Decimal | None:
    return numbers.roughly(cell) if cell else None


@lru_cache(maxsize=4096)
def _places(cell: str) -> int:
    digits = cell.replace(",", ".").partition(" ")[0].rpartition(".")
    real = digits[2].partition("00000")[0].partition("99999")[0]  # without float noise
    return len(real) if digits[1] and digits[2].isdigit() else 0


def _filled(line: Line) -> set[int]:
    return {index for index, cell in enumerate(line[1]) if cell not in numbers.MISSING}
