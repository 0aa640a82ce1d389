"""The steps that all calculations share: reading the file, checking rows, finding settings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from gravibox.calculate import identity, leftovers, masses, pooling, stated
from gravibox.calculate.cells import carried, conditions
from gravibox.calculate.conditions import ASSUME, settle_air, take_stated
from gravibox.calculate.request import Entries, Request, assumes_air
from gravibox.common.errors import BadInput, Question, at
from gravibox.common.wording import argument, quoted
from gravibox.sheets import numbers
from gravibox.sheets.columns import GROUP, Layout, ignoring
from gravibox.sheets.table import FoundTable, Row, Source, place, read_table
from gravibox.sheets.titles import AIR_COLUMNS
from gravicore.conditions import Site
from gravicore.errors import InputError
from gravicore.shapes.record import Conditions
from gravicore.shapes.setup import Setup

_AIR_FLAGS = {"pressure_hpa": "--pressure", "air_temp_c": "--air-temp"}


def read(source: Source, layout: Layout, request: Request) -> FoundTable:
    """Read the table, with optional columns for the instrument and, unless assumed, the air."""
    given = request.read.fill.keys()
    optional = layout.optional + (() if request.read.group else ("instrument",))
    if "water_temp_c" in layout.names and (wants_air(request) or given & set(AIR_COLUMNS)):
        optional += AIR_COLUMNS
    table = read_table(source, replace(layout, optional=optional), request.read, request.account)
    with at(*place(source)):
        take_stated(table, request)
        _take_burette_readings(table, request)
        leftovers.check_table(table, request.read)
        _group_by_instrument(table, request)
    if len(groups := table.groups()) > 1:
        sizes = [f"{label} ({len(rows)} rows)" for label, rows in groups.items()]
        table.notes.append(
            f"{len(groups)} groups: {', '.join(sizes[:50])}{' and more' * (len(sizes) > 50)}"
        )
    if request.read.cumulative:
        table.notes.append("the masses are running totals: each counts less the one before it")
    if table.guessed_encoding and not all(map(str.isascii, table.groups())):
        table.notes.append("the labels were read as Western European text (cp1252)")
    return table


def _take_burette_readings(table: FoundTable, request: Request) -> None:
    """A burette's test volume is its final reading less its initial one, where a file has both."""
    volumes = [x for x in table.account.unused if x.unit == "ml" and not x.said.name]
    ends = [x for end in ("before", "after") for x in volumes if end in x.said.concepts]
    if len(ends) != 2 or "point_ml" not in table.layout.names or "point_ml" in request.read.fill:
        return
    for row in table.rows:
        start, end = (numbers.roughly(x.cell(row.cells)) for x in ends)
        if start is None or end is None:
            raise row.error(
                "the burette's reading is missing", {ignoring(ends): "it may be left out"}
            )
        row.values["point_ml"] = numbers.plain(f"{abs(end - start):.6f}")
    table.account.unused = [x for x in table.account.unused if x not in ends]
    table.remark(f"the test volume is {quoted(ends[1].header)} less {quoted(ends[0].header)}")


def _group_by_instrument(table: FoundTable, request: Request) -> None:
    """Group the rows by instrument. Refuse if the column might name receiving vessels instead."""
    names = [" ".join(row.values.get("instrument", "").split()) for row in table.rows]
    if len(distinct := set(names) - {""}) < 2:
        return
    column, nouns = table.columns["instrument"], table.layout.nouns
    known = {each["id"].casefold() for each in request.lab.instruments}
    is_own = nouns and not column.said.concepts & {"flask", "pipette"} - set(nouns)
    is_repeated = len(distinct) < len(names)
    is_sure = {name.casefold() for name in distinct} <= known or (is_own and is_repeated)
    if request.instrument or not names[0] or not (is_sure or table.body.header.match.wide):
        header = argument(column.header)
        instead = " (in place of --instrument)" * bool(request.instrument)
        raise Question(
            f"column {quoted(column.header)} names {len(distinct)} instruments",
            {
                f"--group {header}": f"each has its own calibration{instead}",
                f"--ignore {header}": "the rows are one result",
            },
        )
    # A name written once, or in merged cells, holds for the rows below it.
    for row, name in zip(table.rows, carried(names, ""), strict=True):
        row.values[GROUP] = " ".join(filter(None, [name, row.values.get(GROUP)]))


def checked(table: FoundTable, rows: list[Row], entries: Entries, request: Request) -> list[Row]:
    """Return one calibration's rows, checked to be single readings of one instrument."""
    pooling.check(table, rows, request.read)
    if request.read.cumulative and "plan" not in entries.instrument:  # a plan's are taken already
        if "net_g" not in table.layout.names:
            raise BadInput("--cumulative would have no effect on this kind of file")
        rows = masses.take_differences(table, rows, entries, request.read)
    leftovers.check_masses(table, rows, request.read)
    density_g_ml = float(entries.method.get("liquid_density_kg_m3", 1000)) / 1000
    masses.check(table, rows, entries.instrument, density_g_ml or 1, request.read)
    return rows


def wants_air(request: Request) -> bool:
    assumed = assumes_air(request.settings)
    if assumed and "pressure_hpa" in request.read.fill:
        raise BadInput("give either the air's density or its temperature, pressure and humidity")
    return not assumed


def entries_for(
    table: FoundTable, rows: Sequence[Row], request: Request, procedure: str
) -> tuple[Entries, list[str], list[str]]:
    """Return one instrument's settings, notes for the user, and notes for its record too."""
    entries, notes = identity.entries_for(table, rows, request, procedure)
    if rows[0] is table.rows[0]:  # once for the file
        stated.check(table, entries, request.read)
    return entries, notes, settle_air(entries, rows, request)


@contextmanager
def naming_row(setup: Setup, rows: Sequence[Row]) -> Iterator[None]:
    """If the core refuses conditions inside the block, name the row that holds them."""
    try:
        yield
    except InputError:
        site = Site(setup)
        for row in filter(lambda row: "water_temp_c" in row.values, rows):
            with at(row.place):
                check_air(site, conditions(row))
                site.point(conditions(row))
        raise


def check_air(site: Site, observation: Conditions) -> None:
    for key, flag in _AIR_FLAGS.items():
        if site.air_model and key not in observation:
            raise Question(f"{key} is missing", {flag: ""} | ASSUME)
