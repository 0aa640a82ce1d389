"""`gravibox export`."""

import sys
from pathlib import Path

import click

from gravibox.cli.options import data_option, store_option
from gravibox.cli.progress import progress
from gravibox.cli.records import records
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
@data_option
@store_option
def export(
    output: Path | None,
    kind: str | None,
    readings: bool,
    data: Path,
    store_url: str | None,
    words: tuple[str, ...],
    **filters: str | bool | None,
) -> None:
    """Export records to CSV, xlsx or JSON.

    WORDS and the filters choose records as they do for `gravibox records`.
    """
    from pydantic import TypeAdapter

    from gravibox.common.atomic import replacing
    from gravibox.report.export.records import select, write_export
    from gravibox.store import open_store

    kind = kind or (output.suffix.lower()[1:] if output else "csv")
    if kind not in _KINDS:
        raise BadInput(f"{output}: name a .csv, .xlsx or .json file, or give --format")
    if kind == "xlsx" and not output:
        raise BadInput("a workbook needs a file: give -o FILE.xlsx")
    with open_store(data, store_url) as store:
        selection = select(
            store, TypeAdapter(Query).validate_python({"text": " ".join(words), **filters})
        )
        if not output:
            write_export(selection, sys.stdout.buffer, kind, readings)
            return
        with replacing(output) as file, progress("Exporting") as advance:
            write_export(selection, file, kind, readings, advance)
    click.echo(f"Exported {len(selection)} record{'s' * (len(selection) != 1)} to {output}")


export.params[:0] = [
    each for each in records.params if each.name == "words" or each.name in Query.__annotations__
]
