"""`gravibox amend`, `correct` and `link`: corrections to a record after it was sealed."""

import sys
from collections.abc import Callable
from typing import Any

import click

from gravibox.cli.options import Location, location_options
from gravibox.common.errors import BadInput
from gravibox.lab.refusals import Backwards
from gravibox.report import summaries
from gravibox.store.review import Review, find, state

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
        else:
            click.echo(f"Amended {record_id}. {'. '.join(summaries.changes(now.amendments[-1]))}")
        _print_issue(state(lab.store, now.as_left or record_id))


def _condition(flag: str, key: str, what: str) -> Callable[[Callable[..., Any]], Any]:
    return click.option(flag, key, multiple=True, metavar="[WRONG=]RIGHT", help=what)


@click.command()
@click.argument("record_id", metavar="ID")
@_condition("--water-temp", "water_temp_c", "In °C.")
@_condition("--air-temp", "air_temp_c", "In °C.")
@_condition("--pressure", "pressure_hpa", "In hPa.")
@_condition("--humidity", "humidity_pct", "In %.")
@_name
@click.option("--reason", required=True, help="Why. The certificate prints it.")
@location_options
def correct(record_id: str, name: str, reason: str, where: Location, **given: tuple[str]) -> None:
    """Put a mistyped temperature, pressure or humidity right.

    A new record takes the old one's place, and its certificate replaces the old one under the same
    number. Name the WRONG value if the record has several.
    """
    from gravibox.report.terminal import print_record

    parts = ((key, text.rpartition("=")) for key, texts in given.items() for text in texts)
    if not (conditions := {(key, wrong): right for key, (wrong, _, right) in parts}):
        raise BadInput("say what is right: --water-temp, --air-temp, --pressure or --humidity")
    with where.laboratory(name) as lab:
        new = find(lab.store, lab.correct(record_id, conditions, reason))
        print_record(new.amended, new.check)
        click.echo(f"{new.record.id} has taken the place of {record_id}, which is void.")
        if "shared" in new.record.setup:
            click.echo("Other meters shared this tank: correct each of their records too.")
        now = state(lab.store, new.record.id)
        _print_issue(state(lab.store, now.as_left) if now.as_left else now)


@click.command()
@click.argument("found_id", metavar="AS_FOUND")
@click.argument("left_id", metavar="AS_LEFT", required=False)
@click.option("--undo", is_flag=True, help="Separate the records again; one id is enough.")
@click.option("--yes", is_flag=True, help="The order is right, even if it seems reversed.")
@_name
@click.option(
    "--reason", required=True, help="The repair or adjustment. The certificate prints it."
)
@location_options
def link(
    found_id: str,
    left_id: str | None,
    undo: bool,
    yes: bool,
    name: str,
    reason: str,
    where: Location,
) -> None:
    """Put two records of an instrument, before and after a repair, on one certificate."""
    with where.laboratory(name) as lab:
        if undo:
            shown_on = state(lab.store, found_id).as_left or found_id
            lab.unlink(found_id, reason)
            click.echo(f"{found_id} is linked to no record.")
            _print_issue(state(lab.store, shown_on))
        elif left_id:
            try:
                now = lab.link(found_id, left_id, reason, confirmed=yes)
            except Backwards as doubt:
                if not (sys.stdin.isatty() and click.confirm(f"{doubt}. Link them like that?")):
                    advice = "swap them, or give --yes if their order is right"
                    raise Backwards(f"{doubt}; {advice}") from None
                now = lab.link(found_id, left_id, reason, confirmed=True)
            click.echo(f"The certificate of {left_id} shows {found_id} as found.")
            _print_issue(now)
        else:
            raise BadInput("give the as-found record's id, and then the as-left one's")


def _print_issue(standing: Review) -> None:
    if standing.approval:
        click.echo(f"The certificate in force is {standing.number(standing.approval)}.")
