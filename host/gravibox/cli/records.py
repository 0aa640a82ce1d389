"""`gravibox records` and `gravibox show`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from gravibox.cli.options import data_option, json_option, print_json, store_option
from gravibox.records.model import VERDICTS
from gravibox.store.model import REVIEW_STATES, Query

_ROWS_SHOWN = 50


@click.command()
@click.argument("words", nargs=-1)
@click.option("--procedure", metavar="NAME")
@click.option("--instrument", metavar="ID")
@click.option("--box", metavar="NAME")
@click.option("--operator", metavar="NAME")
@click.option("--verdict", type=click.Choice(VERDICTS))
@click.option("--review", type=click.Choice(REVIEW_STATES))
@click.option("--agree/--flagged", default=None, help="Whether the cross-check agreed.")
@click.option("--since", metavar="DATE", help="From this UTC day on, such as 2026-01-31.")
@click.option("--until", metavar="DATE", help="Up to and including this UTC day.")
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Only the newest N.  [default: {_ROWS_SHOWN}; all with --json]",
)
@data_option
@store_option
@json_option
def records(
    words: tuple[str, ...],
    limit: int | None,
    data: Path,
    store_url: str | None,
    as_json: bool,
    **filters: Any,
) -> None:
    """List records, newest first.

    Each of WORDS must occur in the record's id, procedure or operator, or in the instrument's
    id, description, serial number or customer.
    """
    from gravibox.store import open_store

    query = Query(text=" ".join(words), **filters)
    with open_store(data, store_url) as store:
        page = store.search(query, limit=limit or (None if as_json else _ROWS_SHOWN))
    if as_json:
        print_json([asdict(each) for each in page.items])
    else:
        from gravibox.report.terminal import print_list

        print_list(page)


@click.command()
@click.argument("record_id", metavar="ID")
@data_option
@store_option
@json_option
def show(record_id: str, data: Path, store_url: str | None, as_json: bool) -> None:
    """Show one record: readings, budget, box against host."""
    from gravibox.report import lookback
    from gravibox.store import open_store, review

    with open_store(data, store_url) as store:
        stored = review.find(store, record_id)
        standing = review.state(store, record_id)
    if as_json:
        from gravibox.report.export.records import as_document

        print_json(as_document(stored) | {"review": standing.state})
    else:
        from gravibox.report.terminal import print_difference, print_events, print_full_record

        print_full_record(stored.amended, stored.check)
        if found := lookback.difference(stored):
            print_difference(found)
        click.echo(f"Review: {standing.state}.")
        print_events(standing.trail)
