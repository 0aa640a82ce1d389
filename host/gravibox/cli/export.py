"""`gravibox export`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from gravibox.cli.options import Location, location_options
from gravibox.cli.output import progress
from gravibox.cli.records import query_of, records
from gravibox.common.atomic import replacing
from gravibox.common.errors import BadInput
from gravibox.store.model import Query

_KINDS = ("csv", "xlsx", "json")


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .csv, .xlsx or .json file.  [default: standard output]",
)
@click.option("--format", "kind", type=click.Choice(_KINDS), help="[default: by name, or csv]")
@click.option("--readings", is_flag=True, help="A row for each reading, not for each result.")
@click.option("--readable", is_flag=True, help="For people: words, units and certificate numbers.")
@click.option("--meters", is_flag=True, help="A row for each water meter, in its own units.")
@location_options
def export(
    output: Path | None,
    kind: str | None,
    readings: bool,
    readable: bool,
    meters: bool,
    where: Location,
    words: tuple[str, ...],
    **filters: Any,
) -> None:
    """Export records to CSV, xlsx or JSON.

    WORDS and the filters choose records as they do for `gravibox records`.
    """
    from gravibox.lab.meters import export_meters
    from gravibox.lab.searching import customer_finder
    from gravibox.report.export.readable import write_readable
    from gravibox.report.export.records import select, write_export

    kind = kind or (output.suffix.lower()[1:] if output else "csv")
    if kind not in _KINDS:
        raise BadInput(f"{output}: name a .csv, .xlsx or .json file, or give --format")
    if kind == "xlsx" and not output:
        raise BadInput("a workbook needs a file: give -o FILE.xlsx")
    if readable and readings:
        raise BadInput("--readable has a row for each result, so leave out --readings")
    if meters and (readable or readings):
        raise BadInput("--meters has a row for each meter, so leave out --readable and --readings")
    filters["procedure"] = filters["procedure"] or ("meter" if meters else None)
    with (
        where.open() as store,
        replacing(output) if output else nullcontext(sys.stdout.buffer) as file,
    ):
        selection = select(store, query_of(store, words, filters))
        with progress("Exporting") if output else nullcontext(lambda *_: None) as advance:
            if meters:
                export_meters(selection, file, kind)
            elif readable:
                write_readable(selection, file, kind, customer_finder(store))
            else:
                write_export(selection, file, kind, readings, advance)
    if output:
        click.echo(f"Exported {len(selection)} record{'s' * (len(selection) != 1)} to {output}")


export.params[:0] = [
    each
    for each in records.params
    if each.name in ("words", "customer") or each.name in Query.__annotations__
]
