"""Turning a file of readings into calibrations with budgets and verdicts, each cross-checked."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal, cast, get_args

from gravibox.calculate import (
    cells,
    layouts,
    meter_runs,
    meter_settings,
    readings,
    shared_runs,
    steps,
)
from gravibox.calculate.layouts.meter import RATE
from gravibox.calculate.request import Request
from gravibox.calculate.result import Figures, Point, Result, gather
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.crosscheck.check import check_record
from gravibox.records import IMPORT_BOX
from gravibox.records.model import Check, Group, Record
from gravibox.report import accuracy, conformity, formats
from gravibox.sheets import dates, numbers
from gravibox.sheets.table import FoundTable, Row, Source, place
from gravibox.store.ledger import Progress, unobserved
from gravibox.store.summary import purpose_of
from gravicore import VERSION, methods, warnings
from gravicore.record import FIRST_PREV, FORMAT
from gravicore.shapes.record import End, Header, N, Observation, ResultOf, Seal
from gravicore.shapes.setup import Instrument, Setup, SharedRun

MAX_CALIBRATION_ROWS = 2000

Setting = Literal["limit", "q1_l_h", "q3_l_h", "reference_empty_g", "reference_filled_g"]

_SETTINGS: dict[str, Setting] = {
    key.replace("limit", "limit_table"): key for key in get_args(Setting)
}
_FAR_FROM_NOMINAL = Decimal("0.2")


@dataclass(frozen=True)
class Calibration:
    """One instrument's rows, and a record made from them that has no id or seal yet."""

    rows: Sequence[Row]
    record: Record
    check: Check
    notes: list[str]
    record_notes: list[str]  # those that its certificate must print

    def result(self) -> Result:
        record = self.record
        box, host = self._side([each.result for each in record.groups]), self._side(self.check.host)
        return Result(box, host, {**record.setup}, record.warnings, self.check.problems, self.notes)

    def _side(self, results: Sequence[ResultOf[N] | None]) -> Figures[N]:
        pairs = list(zip(self.record.groups, results, strict=True))
        points: list[Point[N]] = [{**group.params, **result} for group, result in pairs if result]
        told = conformity.statements(self.record)
        figures: Figures[N] = {
            "verdict": self.record.verdict,
            "departures": self.record.departures,
            "purpose": purpose_of(self.record),
            "conformity": told,
            "points": points,
        }
        if of_a_meter := accuracy.of_record(self.record):
            figures["accuracy"] = of_a_meter
        return figures

    @property
    def outcome(self) -> str:
        """The verdict's code for display, in which a pass with departures is not a bare pass."""
        record = self.record
        return formats.outcome(record.verdict, record.departures) if self.check.agree else "flagged"


@dataclass(frozen=True)
class Calibrations:
    table: FoundTable
    by_label: dict[str, Calibration]
    date_order: dates.Order | None

    def result(self) -> Result:
        results = {label: each.result() for label, each in self.by_label.items()}
        return gather(results, self.table.notes)


def calibrate(
    procedure: str,
    source: Source,
    request: Request,
    progress: Progress = unobserved,
    extra_columns: tuple[str, ...] = ("date",),
    date: str | None = None,
) -> Calibrations:
    layout = layouts.load(procedure).LAYOUT
    layout = replace(layout, optional=layout.optional + extra_columns)
    table = readings.read(source, layout, request)
    for name in extra_columns:
        _spread(table, name)
    shared = shared_runs.find(table, request.read) if procedure == "meter" else {}
    groups, found = table.groups(), {}
    order = request.read.date_order or dates.order_of(x.values.get("date", "") for x in table.rows)
    for label, rows in groups.items():
        with at(*place(source, label)):
            day = _day(rows, date, order)
            found[label] = _calibrate(procedure, request, table, rows, day, shared.get(label))
        progress(len(found), len(groups))
    return Calibrations(table, found, order)


def _spread(table: FoundTable, name: str) -> None:
    """An operator or a date that the file gives once holds for all of its instruments."""
    given = {row.values[name] for row in table.rows if name in row.values}
    if only := given.pop() if len(given) == 1 else None if given else table.facts.get(name):
        for row in table.rows:
            row.values.setdefault(name, only)


def _day(rows: list[Row], stated: str | None, order: dates.Order | None) -> str:
    """Return the first day of the work, or else today. An ambiguous date is read as the later."""
    texts = {stated} if stated else {row.values["date"] for row in rows if "date" in row.values}
    orders: list[dates.Order] = [order] if order else ["dmy", "mdy"]
    each = ([day for text in texts if (day := dates.moment_of(text, x))] for x in orders)
    firsts = [min(days) for days in each if days]
    return f"{max(firsts):%Y-%m-%d}" if firsts else utc_now()


def _calibrate(
    procedure: str,
    request: Request,
    table: FoundTable,
    rows: list[Row],
    day: str,
    shared: SharedRun | None,
) -> Calibration:
    if len(rows) > MAX_CALIBRATION_ROWS:
        raise BadInput(
            f"one calibration may have {MAX_CALIBRATION_ROWS} rows; this has {len(rows)}"
        )
    entries, notes, air_notes = readings.entries_for(table, rows, request, procedure)
    if "id" in entries.instrument and request.lab.instruments and not entries.listed:
        notes.append(f"{entries.instrument['id']} is not listed in lab.toml")
    _take_settings(entries.instrument, rows)
    notes += _take_volumes(table, entries.instrument, rows)
    notes += meter_settings.take(table, rows, entries, request) if procedure == "meter" else []
    step_notes, record_notes = steps.settle(entries, rows)
    if has_plan := "plan" in entries.instrument:
        meter_runs.settle(table, rows, entries.resolve(), request.read)
    rows = readings.checked(table, rows, entries, request)
    is_planned = "points_ml" in entries.instrument
    points = layouts.load(procedure).points(rows, entries.instrument)
    notes += air_notes + step_notes
    setup = entries.resolve()
    if "points_ml" in setup["instrument"] and not is_planned:
        setup["points_from"] = "file"
    if shared:
        setup["shared"] = shared
    if cells.first(rows, RATE):
        record_notes.append("The runs' rates were stated, and their durations follow from those.")
    # These defaults tell a box what to ask for. They need not be true of a file's readings.
    if not (has_plan or "repeats" in entries.method or setup["method"].get("purpose") == "check"):
        setup["method"].pop("repeats", None)
    setup["method"].pop("cycles", None)
    if "blanks" not in entries.method:
        setup["method"].pop("blanks", None)
    setup["instrument"].pop("drain_s", None)
    if "u_trap_g" in request.settings and not cells.first(rows, "cycle_s"):
        cause = "u_trap_g needs timed deliveries; without them, the loss is in u_evaporation_g"
        raise BadInput(cause)
    for key in request.settings.keys() & {"draw_from", "drain_s", "cycles"}:
        notes.append(f"{key} only guides a live run, so it changes nothing here")
    with readings.naming_row(setup, rows):
        if procedure == "meter":
            meter_runs.take_durations(setup, points)
        groups = _groups(procedure, setup, points)
    for group in groups:
        if _far_from_nominal(group):
            notes.append(f"the result at {group.params['label']} is far off: check the units")
    header: Header = {
        "format": FORMAT,
        "box": IMPORT_BOX,
        "journal": "",
        "seq": 1,
        "prev": FIRST_PREV,
        "utc": "",
        "clock_trusted": True,
        "firmware": VERSION,
        "procedure": procedure,
        "origin": "imported",
    }
    end = End(status="complete", utc="", warnings=warnings.for_run(setup, day, True))
    seal = Seal(key="", sha256="", hmac="")
    record = Record(b"", b"", header, setup, groups, [], end, seal)
    return Calibration(rows, record, check_record(record), notes, air_notes + record_notes)


def _take_settings(instrument: Instrument, rows: list[Row]) -> None:
    """Move settings that the blank workbooks have columns for from the rows to the instrument."""
    for row in rows:
        for column in row.values.keys() & _SETTINGS.keys():
            key, text = _SETTINGS[column], row.values.pop(column)
            is_name = key == "limit"
            known = instrument.setdefault(key, text.lower() if is_name else text)
            if known != text.lower() if is_name else Decimal(known) != Decimal(text):
                raise row.error(f"{key} is {quoted(text)} here and {quoted(known)} elsewhere")


def _take_volumes(table: FoundTable, instrument: Instrument, rows: list[Row]) -> list[str]:
    """Settle the nominal volume, and the test volumes that depend on it."""
    notes, sizes = [], _sizes(rows, "nominal_ml")
    may_be_points = "point_ml" in table.layout.names and not cells.first(rows, "point_ml")
    if len(sizes) > 1 and may_be_points and "nominal_ml" in instrument:
        notes.append(f"{quoted(table.headers['nominal_ml'])} is taken for the test volume")
        for row in filter(lambda row: "nominal_ml" in row.values, rows):
            row.values["point_ml"] = row.values.pop("nominal_ml")
    for row in rows:
        if "nominal_ml" in row.values:
            size = numbers.plain(row.values["nominal_ml"])
            if Decimal(known := instrument.setdefault("nominal_ml", size)) != Decimal(size):
                raise row.error(f"nominal_ml is {size} here and {known} elsewhere")
    stated = table.facts.get("nominal_ml") or _only_volume_ml(table, rows)
    if "nominal_ml" not in instrument and stated:
        instrument["nominal_ml"] = numbers.plain(stated)
        notes.append(f"the nominal volume is taken from the file, as {stated} mL")
    elif (
        stated
        and "nominal_ml" in table.facts
        and Decimal(stated) != Decimal(instrument["nominal_ml"])
    ):
        notes.append(f"the nominal volume is {instrument['nominal_ml']} mL; the file says {stated}")
    if "points_ml" in instrument and _only_volume_ml(table, rows) == instrument.get(
        "nominal_ml", ""
    ):
        for row in rows:  # the column holds the nominal volume, and the settings the test point
            row.values.pop("point_ml", None)
    for row in rows:
        if "point_pct" in row.values and "nominal_ml" in instrument:
            share = Decimal(row.values["point_pct"]) / 100
            row.values["point_ml"] = f"{Decimal(instrument['nominal_ml']) * share:f}"
    return notes


def _sizes(rows: list[Row], name: str) -> set[str]:
    return set(map(numbers.plain, {row.values[name] for row in rows if name in row.values}))


def _only_volume_ml(table: FoundTable, rows: list[Row]) -> str | None:
    """Return the value of a column headed just "Volume", if all its rows have the same one."""
    column, sizes = table.columns.get("point_ml"), _sizes(rows, "point_ml")
    return (
        sizes.pop() if column and column.said.concepts == {"volume"} and len(sizes) == 1 else None
    )


def _groups(procedure: str, setup: Setup, points: layouts.Points) -> list[Group]:
    """Evaluate the file's test points, in the order of the procedure's plan."""
    method, groups, serial = methods.load(procedure), [], itertools.count(1)
    for params in method.groups(setup):
        for wanted, observations in points:
            if wanted.items() <= params.items():
                own = cast(list[Observation], [{"n": next(serial), **x} for x in observations])
                groups.append(Group(params, own, {}, method.evaluate(setup, params, own)))
    for wanted, _ in points:
        if not any(wanted.items() <= each.params.items() for each in groups):
            point = ", ".join(f"{key} {value}" for key, value in wanted.items())
            raise BadInput(f"the instrument's plan has no test point with {point}")
    return groups


def _far_from_nominal(group: Group) -> bool:
    if not group.result or "error_ml" not in group.result["values"]:
        return False
    error_ml = Decimal(group.result["values"]["error_ml"])
    return abs(error_ml) > _FAR_FROM_NOMINAL * Decimal(group.params["volume_ml"])
