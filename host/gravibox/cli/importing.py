"""`gravibox import`."""

from pathlib import Path
from typing import Unpack

import click

from gravibox.calculate import layouts
from gravibox.calculate.templates import template_for, write_template
from gravibox.cli import calc_options as shared
from gravibox.cli.options import Location, location_options, store_option
from gravibox.cli.output import print_json, progress
from gravibox.common.errors import CheckFailed
from gravibox.common.wording import shell_words
from gravibox.records.editions import NEWEST, edition_of
from gravibox.store.intake import Received
from gravibox.store.summary import purpose_of


@click.command("import")
@click.argument("procedure", type=click.Choice(layouts.names()), metavar="PROCEDURE")
@click.option("--operator", metavar="NAME", help="Who measured.  [default: a column]")
@click.option("--date", metavar="DATE", help="When, such as 2026-01-31.  [default: a column]")
@click.option(
    "--again",
    is_flag=True,
    help="Store again readings that were stored with other settings or methods.",
)
@shared.laboratory
@store_option
@shared.conditions
@shared.expansion
@shared.table
def import_(
    procedure: str,
    file: Path,
    operator: str | None,
    date: str | None,
    again: bool,
    store_url: str | None,
    as_json: bool,
    **options: Unpack[shared.Options],
) -> int:
    """Store a file's readings as records, marked as imported.

    FILE and the options are those of `gravibox calc PROCEDURE`, which shows the result without
    storing it. An instrument's readings of one day are stored once.
    """
    from gravibox.calculate import storing
    from gravibox.cli.calc_output import print_notes
    from gravibox.report.terminal import print_record

    where = Location(options["data"], store_url)
    request = shared.to_request(options, where.settings())
    with progress("Calculating") as advance:
        found = storing.calculate(procedure, file, request, operator, date, advance)
    drafts = storing.drafts_of(found, file, request, operator, date)
    print_notes(found.result().notes)
    with where.open(create=True) as store, progress("Storing") as advance:
        kept = storing.keep(store, drafts, request, advance, again)
    if as_json:
        print_json(list(map(_summary, kept)))
    else:
        for each in kept:
            print_record(each.record, each.check)
            is_new = each.outcome == "stored"
            click.echo("Imported." if is_new else "Already imported: nothing was added.")
            if (edition := edition_of(each.record.setup)) < NEWEST:
                click.echo(f"That was by edition {edition} of the methods; --again uses today's.")
            click.echo()
    print_notes([note] if (note := storing.doubled(kept)) else [])
    if refusal := storing.unapplied(kept):
        raise CheckFailed(f"{refusal}. To keep both, give --again")
    return 0 if all(each.check.agree for each in kept) else 1


@click.command()
@click.argument("procedure", type=click.Choice(layouts.names()), metavar="PROCEDURE")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="[default: PROCEDURE.xlsx]")
@click.option("--plan", metavar="NAME", help="For a meter: a plan that `gravibox limits` lists.")
@location_options
def template(procedure: str, output: Path | None, plan: str | None, where: Location) -> None:
    """Write a blank workbook for a procedure's readings."""
    path = output or Path(f"{procedure}.xlsx")
    blank = template_for(procedure, plan, where.settings() if plan else None)
    with path.open("xb") as file:  # an existing file may have been filled in, so it is kept
        write_template(procedure, blank, file)
    command = shell_words(["gravibox", "import", procedure, path])
    click.echo(f"Wrote {path}. Once it is filled in: {command}")


def _summary(imported: Received) -> dict[str, str | int | list[str] | None]:
    record = imported.record
    return {
        "id": record.id,
        "procedure": record.procedure,
        "instrument": record.setup["instrument"]["id"],
        "verdict": record.verdict,
        "departures": record.departures,
        "purpose": purpose_of(record),
        "edition": edition_of(record.setup),
        "agree": imported.check.agree,
        "warnings": record.warnings,
        "new": imported.outcome == "stored",
    }
