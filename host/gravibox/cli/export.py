"""`gravibox export`."""

import sys
from pathlib import Path
from typing import Any

import click

from gravibox.cli.options import Location, location_options
from gravibox.cli.output import progress
from gravibox.cli.records import records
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
@location_options
def export(
    output: Path | None,
    kind: str | None,
    readings: bool,
    where: Location,
    words: tuple[str, ...],
    **filters: Any,
) -> None:
    """Export records to CSV, xlsx or JSON.

    WORDS and the filters choose records as they do for `gravibox records`.
    """
    from gravibox.report.export.records import select, write_export

    kind = kind or (output.suffix.lower()[1:] if output else "csv")
    if kind not in _KINDS:
        raise BadInput(f"{output}: name a .csv, .xlsx or .json file, or give --format")
    if kind == "xlsx" and not output:
        raise BadInput("a workbook needs a file: give -o FILE.xlsx")
    with where.open() as store:
        selection = select(store, Query(text=" ".join(words), **filters))
        if not output:
            write_export(selection, sys.stdout.buffer, kind, readings)
            return
        with replacing(output) as file, progress("Exporting") as advance:
            write_export(selection, file, kind, readings, advance)
    click.echo(f"Exported {len(selection)} record{'s' * (len(selection) != 1)} to {output}")


export.params[:0] = [
    each for each in records.params if each.name == "words" or each.name in Query.__annotations__
]
