"""`gravibox customers`."""

import click

from gravibox.cli.options import Location, json_option, location_options, who_option
from gravibox.cli.output import print_json, print_table


@click.group()
def customers() -> None:
    """Keep customers' names and addresses."""


@customers.command("list")
@location_options
@json_option
def list_(where: Location, as_json: bool) -> None:
    """List the customers, with those that only an instrument names."""
    found = list(where.settings().all_customers.values())
    if as_json:
        print_json(found)
    else:
        rows = ([x["name"], x.get("address", "").replace("\n", ", ")] for x in found)
        print_table(["Customer", "Address"], rows)


@customers.command("set")
@click.argument("name")
@click.option("--address", "lines", multiple=True, metavar="LINE", help="Once for each line.")
@click.option("--rename", metavar="NAME", help="The new name. Their instruments and jobs follow.")
@click.option("--reason", default="Edited", help="Why, for the audit trail.")
@who_option
@location_options
def set_(
    name: str, lines: tuple[str, ...], rename: str | None, reason: str, who: str, where: Location
) -> None:
    """Add a customer, or change their address or name. New certificates show both."""
    with where.laboratory(who, create=True) as lab:
        known = lab.item("customer", name)
        values = {"name": rename or known.get("name", name)}
        values |= {"address": "\n".join(lines)} if lines else {}
        click.echo(
            f"Saved {lab.edit('customer', name if known or rename else None, values, reason)}."
        )
