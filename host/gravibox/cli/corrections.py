"""`gravibox amend` and `gravibox link`: what is said of a record after it was sealed."""

from pathlib import Path

import click

from gravibox.cli.options import data_option, store_option
from gravibox.common.errors import BadInput
from gravibox.store import open_store
from gravibox.store.review import Review, state

_name = click.option("--name", required=True, help="Who takes the step.")


@click.command()
@click.argument("record_id", metavar="ID")
@click.option("--instrument", metavar="ID", help="The instrument that was really measured.")
@click.option("--description", help="Its description.")
@click.option("--serial", help="Its serial number.")
@click.option("--customer", help="Its owner.")
@click.option("--operator", metavar="NAME", help="Who measured.")
@_name
@click.option("--reason", required=True, help="Why. The certificate prints it.")
@data_option
@store_option
def amend(
    record_id: str, name: str, reason: str, data: Path, store_url: str | None, **facts: str | None
) -> None:
    """Put right who or what a record names. The original stays, and readings never change.

    It is refused if it would change the limit or the result. A certificate in force is reissued.
    """
    from gravibox.lab import amending, reviews
    from gravibox.report import summaries

    given = {key: value for key, value in facts.items() if value is not None}
    if not given:
        raise BadInput(f"say what is right: {', '.join('--' + key for key in amending.KEYS)}")
    with open_store(data, store_url) as store:
        before = state(store, record_id)
        now = amending.amend(store, data, record_id, given, reviews.Step("amend", name, reason))
        if now.amendments == before.amendments:
            click.echo(f"{record_id} says that already.")
            return
        click.echo(f"Amended {record_id}. {'. '.join(summaries.changes(now.amendments[-1]))}")
        _print_issue(state(store, now.as_left or record_id))


@click.command()
@click.argument("found_id", metavar="AS_FOUND")
@click.argument("left_id", metavar="AS_LEFT", required=False)
@click.option("--undo", is_flag=True, help="Part the records again; one id is enough.")
@_name
@click.option(
    "--reason", required=True, help="The repair or adjustment. The certificate prints it."
)
@data_option
@store_option
def link(
    found_id: str,
    left_id: str | None,
    undo: bool,
    name: str,
    reason: str,
    data: Path,
    store_url: str | None,
) -> None:
    """Put two records of an instrument, before and after a repair, on one certificate."""
    from gravibox.lab import linking, reviews

    step = reviews.Step("link", name, reason)
    with open_store(data, store_url) as store:
        if undo:
            linking.unlink(store, data, found_id, step)
            click.echo(f"{found_id} is linked to no record.")
        elif left_id:
            now = linking.link(store, data, found_id, left_id, step)
            click.echo(f"The certificate of {left_id} shows {found_id} as found.")
            _print_issue(now)
        else:
            raise BadInput("give the as-found record's id, and then the as-left one's")


def _print_issue(standing: Review) -> None:
    if standing.approval:
        click.echo(f"The certificate in force is {standing.number(standing.approval)}.")
