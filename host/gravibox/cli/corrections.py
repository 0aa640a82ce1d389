"""`gravibox amend` and `gravibox link`: corrections to a record after it was sealed."""

import click

from gravibox.cli.options import Location, location_options
from gravibox.common.errors import BadInput
from gravibox.report import summaries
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
@location_options
def amend(record_id: str, name: str, reason: str, where: Location, **facts: str | None) -> None:
    """Correct a record's instrument, customer or operator.

    The original stays, and readings never change. It is refused if it would change the limit or
    the result. A certificate in force is reissued.
    """
    if not (given := {key: value for key, value in facts.items() if value is not None}):
        raise BadInput(f"say what is right: {', '.join('--' + key for key in facts)}")
    with where.laboratory(name) as lab:
        before = state(lab.store, record_id)
        now = lab.amend(record_id, given, reason)
        if now.amendments == before.amendments:
            click.echo(f"{record_id} says that already.")
            return
        click.echo(f"Amended {record_id}. {'. '.join(summaries.changes(now.amendments[-1]))}")
        _print_issue(state(lab.store, now.as_left or record_id))


@click.command()
@click.argument("found_id", metavar="AS_FOUND")
@click.argument("left_id", metavar="AS_LEFT", required=False)
@click.option("--undo", is_flag=True, help="Separate the records again; one id is enough.")
@_name
@click.option(
    "--reason", required=True, help="The repair or adjustment. The certificate prints it."
)
@location_options
def link(
    found_id: str, left_id: str | None, undo: bool, name: str, reason: str, where: Location
) -> None:
    """Put two records of an instrument, before and after a repair, on one certificate."""
    with where.laboratory(name) as lab:
        if undo:
            lab.unlink(found_id, reason)
            click.echo(f"{found_id} is linked to no record.")
        elif left_id:
            now = lab.link(found_id, left_id, reason)
            click.echo(f"The certificate of {left_id} shows {found_id} as found.")
            _print_issue(now)
        else:
            raise BadInput("give the as-found record's id, and then the as-left one's")


def _print_issue(standing: Review) -> None:
    if standing.approval:
        click.echo(f"The certificate in force is {standing.number(standing.approval)}.")
