"""Several meters in series on one tank, in a file: which rows share a weighing."""

import hashlib
import re
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from gravibox.calculate import cells
from gravibox.calculate.layouts.meter import RATE
from gravibox.sheets.account import spans
from gravibox.sheets.options import ReadOptions
from gravibox.sheets.table import FoundTable, Row
from gravibox.sheets.titles import CONDITIONS
from gravibox.sheets.units import spelling
from gravicore.meter_plans import MOST_METERS
from gravicore.shapes.setup import SharedRun

_WEIGHT = ("net_g", "before_g", "after_g")
_OF_THE_TANK = ("duration_s", RATE, *CONDITIONS)
_RUN = re.compile(r"(?i)(test )?(run|batch|bench|lot|set|test)\W*(no|nr|number|id)?\W*")


class _Line(NamedTuple):
    row: Row
    meter: str
    run: tuple[str, ...]  # what the file calls it, and its date

    @property
    def phase(self) -> str:
        return self.row.values.get("phase", "")

    @property
    def point(self) -> tuple[str, ...]:
        return (*self.run, self.phase, spelling(self.row.values.get("flow", "")))

    @property
    def weight(self) -> tuple[Decimal, ...]:
        return tuple(Decimal(self.row.values[key]) for key in _WEIGHT if key in self.row.values)


def find(table: FoundTable, options: ReadOptions) -> dict[str, SharedRun]:
    """Complete the rows whose weighing is given once. Return, by meter, the run that it shared."""
    _carry_labels(table)
    if len(meters := table.groups()) < 2:
        return {}
    meter_of = {id(row): label for label, rows in meters.items() for row in rows}
    columns = [x for x in table.account.unused if _RUN.fullmatch(x.header)]
    columns += [table.columns["date"]] if "date" in table.columns else []
    # A time of day, which may be each row's own, does not tell runs apart.
    labels = [cells.carried((x.cell(y.cells)[:10] for y in table.rows), "") for x in columns]
    lines = [
        _Line(row, meter_of[id(row)], tuple(each[at] for each in labels))
        for at, row in enumerate(table.rows)
    ]
    _lend_weighings(table, lines)
    first: dict[str, list[_Line]] = {}  # each meter's test as found: it may be retested alone
    for line in lines:
        if not first.setdefault(line.meter, []) or first[line.meter][0].phase == line.phase:
            first[line.meter].append(line)
    runs: dict[tuple[object, ...], list[str]] = {}
    for meter, own in first.items():
        runs.setdefault(tuple(sorted((x.point, x.weight) for x in own)), []).append(meter)
    shared = {key: names for key, names in runs.items() if 1 < len(names) <= MOST_METERS}
    if not (options.accept_far or cells.names_oiml_flows(table.rows)):
        models = [first[names[0]] for names in shared.values()]
        for names in (names for names in runs.values() if not names[1:]):
            _check_near(first[names[0]], models, options)
    found: dict[str, SharedRun] = {}
    for key, names in shared.items():
        run = hashlib.sha256(repr([key, names]).encode()).hexdigest()[:12]
        table.remark(
            f"these meters have the same weighings, so they shared a run: {', '.join(names)}"
        )
        for place, name in enumerate(names, 1):
            found[name] = SharedRun(run=run, place=place, meters=len(names))
            for about in ("date", "operator"):  # these too may be given once for the run
                if said := cells.first(meters[name] + meters[names[0]], about):
                    meters[name][0].values.setdefault(about, said)
    return found


def _carry_labels(table: FoundTable) -> None:
    """A flow or a phase that is written once holds for the rows below it, whatever their meter."""
    unsaid = {id(row) for row in table.rows if "phase" not in row.values}
    cells.carry_down(table.rows, "flow", "phase")
    for rows in table.groups().values() if len(table.groups()) > 1 else ():
        if id(rows[0]) in unsaid and rows[0].values.get("phase") == "as-left":
            raise rows[0].error("say whether this meter is tested as found or as left")


def _lend_weighings(table: FoundTable, lines: list[_Line]) -> None:
    """Give a meter with no weights at all those of the meter above it.

    If it has some, another one was forgotten, and is asked for later.
    """
    weighed = {(x.meter, x.phase) for x in lines if x.weight}
    lenders: dict[tuple[str, ...], list[_Line]] = {}  # the rows of the latest meter with weights
    taken, lent = Counter[tuple[str, tuple[str, ...]]](), []
    for line in lines:
        above = lenders.get(line.point, [])
        if line.weight:
            for twin in (x.row for x in above if x.weight == line.weight and x.meter != line.meter):
                line.row.values = {
                    x: twin.values[x] for x in _OF_THE_TANK if x in twin.values
                } | line.row.values
            lenders[line.point] = [x for x in above if x.meter == line.meter] + [line]
        elif (line.meter, line.phase) not in weighed and above[taken[line.meter, line.point] :]:
            _borrow(line.row, above[taken[line.meter, line.point]].row)
            taken[line.meter, line.point] += 1
            lent.append(line.row.number)
    if lent:
        table.remark(f"rows {spans(lent)} take the tank's weight from the same flow above them")


def _borrow(row: Row, lender: Row) -> None:
    for key in filter(lender.values.__contains__, (*_WEIGHT, *_OF_THE_TANK)):
        if Decimal(row.values.setdefault(key, lender.values[key])) != Decimal(lender.values[key]):
            raise row.error(
                f"the tank's weight is missing. It cannot be that of {lender.place}, "
                "whose rate, time or conditions differ"
            )


def _check_near(own: list[_Line], models: list[list[_Line]], options: ReadOptions) -> None:
    """Ask about a meter that shares all of a run's weighings but one: it is probably mistyped."""
    for model in (each for each in models if len(each) == len(own) > 2):
        pairs = list(zip(own, model, strict=True))
        odd = [(x.row, y.row) for x, y in pairs if x.weight != y.weight]
        if len(odd) == 1 and all(x.point == y.point and x.weight for x, y in pairs):
            [(row, other)] = odd
            if row.number not in options.keep_rows:
                raise row.error(
                    f"the tank's weight differs from that in {other.place}, although these meters "
                    "share their other weighings; correct it if it is mistyped",
                    {f"--keep-row {row.number}": "this meter was weighed by itself"},
                )
