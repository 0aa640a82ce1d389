"""`gravibox records` and `gravibox show`."""

from dataclasses import asdict
from typing import Any

import click

from gravibox.cli.options import Location, json_option, location_options
from gravibox.cli.output import print_json, tell
from gravibox.common.wording import quoted, suggestion
from gravibox.records.model import VERDICTS
from gravibox.store import Store
from gravibox.store.model import PURPOSES, REVIEW_STATES, Query

_ROWS_SHOWN = 50


@click.command()
@click.argument("words", nargs=-1)
@click.option("--procedure", metavar="NAME")
@click.option("--instrument", metavar="ID")
@click.option("--customer", metavar="NAME", help="The whole name.")
@click.option("--box", metavar="NAME")
@click.option("--operator", metavar="NAME")
@click.option("--verdict", type=click.Choice(VERDICTS))
@click.option("--review", type=click.Choice(REVIEW_STATES))
@click.option("--purpose", type=click.Choice(PURPOSES), help="Calibrations, or routine checks.")
@click.option("--agree/--flagged", default=None, help="Whether the cross-check agreed.")
@click.option("--since", metavar="DATE", help="From this UTC day on, such as 2026-01-31.")
@click.option("--until", metavar="DATE", help="Up to and including this UTC day.")
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Only the newest N.  [default: {_ROWS_SHOWN}; all with --json]",
)
@location_options
@json_option
def records(
    words: tuple[str, ...], limit: int | None, where: Location, as_json: bool, **filters: Any
) -> None:
    """List records, newest first.

    Each of WORDS must occur in the record's id, procedure or operator, or in the instrument's
    id, description, serial number or customer. A certificate's number finds its record.
    """
    with where.open() as store:
        query = query_of(store, words, filters)
        page = store.search(query, limit=limit or (None if as_json else _ROWS_SHOWN))
        if as_json:
            print_json([asdict(each) for each in page.items])
        else:
            from gravibox.report.terminal import print_list

            print_list(page)


def query_of(store: Store, words: tuple[str, ...], filters: dict[str, Any]) -> Query:
    customer = filters.pop("customer")
    query = Query(text=" ".join(words), **filters)
    if customer is None and not (words or query.instrument):
        return query
    from gravibox.lab.searching import customers, widened  # slow to import

    wanted = widened(store, query, customer)
    if customer and not store.search(wanted, limit=0).total:
        known = customers(store)
        if customer.casefold() not in map(str.casefold, known):
            tell(f"No record names the customer {quoted(customer)}{suggestion(customer, known)}")
    return wanted


@click.command()
@click.argument("record_id", metavar="ID")
@location_options
@json_option
def show(record_id: str, where: Location, as_json: bool) -> None:
    """Show one record: readings, budget, box against host."""
    print_stored(record_id, where, as_json)


def print_stored(record_id: str, where: Location, as_json: bool) -> None:
    from gravibox.report import lookback
    from gravibox.store import review

    with where.open() as store:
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
