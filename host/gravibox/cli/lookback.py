"""`gravibox lookback`."""

import click
from rich.console import Console
from rich.text import Text

from gravibox.cli.options import Location, json_option, location_options
from gravibox.cli.output import print_json, progress
from gravibox.records import editions
from gravibox.report import formats
from gravibox.report import lookback as looking
from gravibox.report.terminal import print_difference


@click.command()
@click.option("--verdicts", is_flag=True, help="Only records in which a verdict would differ.")
@location_options
@json_option
def lookback(verdicts: bool, where: Location, as_json: bool) -> None:
    """List the records whose verdict or U would differ under today's edition of the methods.

    That includes each pipette that passed although a step on the pan was skipped.
    Nothing is changed: a record keeps the result that it was made with.
    """
    found = []
    with where.open() as store, progress("Recomputing") as advance:
        total = store.search(limit=1).total
        for count, stored in enumerate(store.records(), 1):
            each = looking.difference(stored)
            if each and (each["verdict_differs"] or not verdicts):
                found.append(each)
            advance(count, total)
    found = looking.by_urgency(found)
    if as_json:
        print_json(found)
        return
    for each in found:
        name = formats.text(each["instrument"])
        Console().print(Text.assemble((name, "bold"), f"  {each['id']}  {each['utc'][:10]}"))
        print_difference(each)
        click.echo()
    changed = sum(each["verdict_differs"] for each in found)
    click.echo(
        f"{len(found)} of {total} records would differ under edition {editions.NEWEST}; "
        f"{changed} in a verdict."
    )
