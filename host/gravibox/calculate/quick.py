"""Quick calculations with no budget or verdict: Z, volumes, evaporation and agreement."""

import itertools
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import cast

from gravibox.calculate import cells, pooling, readings
from gravibox.calculate.request import Entries, Request, fill_values
from gravibox.calculate.result import Basis, Figures, Result, gather
from gravibox.common.errors import BadInput, at
from gravibox.crosscheck import calc as reference
from gravibox.crosscheck.agreement import compare_values
from gravibox.settings.lab import without
from gravibox.settings.values import Key, clean
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Source, place
from gravibox.sheets.titles import AIR_COLUMNS
from gravibox.store.ledger import Progress, unobserved
from gravicore import calc as core
from gravicore.conditions import Site
from gravicore.shapes.record import NetWeighing, Observed
from gravicore.shapes.setup import Setup

VOLUME = Layout((cells.DRY_AND_FILLED, "water_temp_c"))
EVAPORATION = Layout(("time_s", "kind", "reading_g"))

_FAR_SPANS = 5
_NUMBER = Key("number")


def z(request: Request) -> Result:
    """Calculate the Z factor for the conditions in `request.read.fill`."""
    conditions, entries = cast(Observed, dict(request.read.fill)), Entries(request, "contained")
    entries.settle_air(readings.wants_air(request) and bool(conditions.keys() & set(AIR_COLUMNS)))
    if "water_temp_c" not in conditions:
        raise BadInput("Z needs the water's temperature: give --water-temp")
    setup = _resolve(entries)
    readings.check_air(Site(setup), conditions)
    box, host = core.z(setup, conditions), reference.z_factor(setup, conditions)
    return _compared(box, host, {"method": setup["method"], "equipment": setup["equipment"]})


def volume(source: Source, request: Request, progress: Progress = unobserved) -> Result:
    table, results, steps = readings.read(source, VOLUME, request), {}, itertools.count(1)

    def with_progress(weighed: list[NetWeighing]) -> Iterator[NetWeighing]:
        for each in weighed:
            yield each
            progress(next(steps), 2 * len(table.rows))  # computed twice

    for label, rows in table.groups().items():
        with at(*place(source, label)):
            entries, _, notes = readings.entries_for(table, rows, request, "contained")
            rows = readings.checked(table, rows, entries, request)
            setup = _resolve(entries)
            weighed: list[NetWeighing] = [
                {"net_g": cells.net_g(pair), **cells.conditions(row)}
                for row, pair in cells.fills(rows)
            ]
            with readings.naming_row(setup, rows):
                box = core.volumes(setup, with_progress(weighed))
            host = reference.volumes(setup, with_progress(weighed))
        basis: Basis = {
            "instrument": {"gamma_per_k": setup["instrument"]["gamma_per_k"]},
            "method": setup["method"],
            "equipment": setup["equipment"],
        }
        results[label] = _compared(box, host, basis)
        results[label].notes.extend(notes)
    return gather(results, table.notes)


def evaporation(source: Source, request: Request, start: object = 0) -> Result:
    start_s = fill_values({"start_s": start}).get("start_s", "0")
    table, results = readings.read(source, EVAPORATION, request), {}
    for label, rows in table.groups().items():
        with at(*place(source, label)):
            pooling.check(table, rows, request.read)
            series = cells.series_of(rows, start_s)
            box, host = core.evaporation(series, start_s), reference.evaporation(series, start_s)
        results[label] = _compared(box, host, {"start_s": start_s})
        times_s = [Decimal(each["time_s"]) - Decimal(start_s) for each in series]
        if min(times_s) > _FAR_SPANS * (max(times_s) - min(times_s)):
            results[label].notes.append("the series began long after the filling; see --start")
    return gather(results, table.notes)


def agreement(first: object, second: object) -> Result:
    given = clean({"first": first, "second": second}, {"first": _NUMBER, "second": _NUMBER})
    if len(given) < 2:
        raise BadInput("an agreement needs two results")
    pair = str(given["first"]), str(given["second"])
    return _compared(core.agreement(*pair), reference.agreement(*pair), {})


def _resolve(entries: Entries) -> Setup:
    """Return a contained volume's setup. Its nominal volume is required there but unused here."""
    entries.instrument.setdefault("nominal_ml", "1")
    return entries.resolve()


def _compared(box: Mapping[str, object], host: Mapping[str, object], basis: Basis) -> Result:
    """Return a result with the core's figures, checked against the reference's."""
    figures, warnings = without(box, "warnings"), cast(list[str], box["warnings"])
    problems = compare_values(figures, host)
    return Result(
        cast(Figures[str], figures), cast(Figures[float], host), basis, warnings, problems
    )
