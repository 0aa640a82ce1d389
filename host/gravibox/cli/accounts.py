"""`gravibox users` and `gravibox tokens`: who may use the page and the JSON API."""

import sys

import click

from gravibox.cli.options import Location, location_options, who_option
from gravibox.lab.actor import ROLES, Role


@click.group()
def users() -> None:
    """Manage who may log in to the page."""


@users.command()
@click.argument("name")
@click.option("--role", type=click.Choice(ROLES), help="[default: unchanged, or administrator]")
@who_option
@location_options
def add(name: str, role: Role | None, who: str, where: Location) -> None:
    """Add a user, or change their password. NAME is what certificates show.

    The password is asked for, or read from standard input.
    """
    if sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline(1024).rstrip("\r\n")
    with where.accounts(who) as accounts:
        accounts.set_password(name, password, role)
    click.echo(f"{name} can log in.")


@users.command("role")
@click.argument("name")
@click.argument("role", type=click.Choice(ROLES))
@who_option
@location_options
def set_role(name: str, role: Role, who: str, where: Location) -> None:
    """Change what a user may do. It holds from their next click."""
    with where.accounts(who) as accounts:
        accounts.set_role(name, role)
    click.echo(f"{name} is an {role}.")


@users.command()
@click.argument("name")
@who_option
@location_options
def remove(name: str, who: str, where: Location) -> None:
    """Remove a user. What they did stays in the audit trail."""
    with where.accounts(who) as accounts:
        accounts.remove_user(name)
    click.echo(f"{name} can no longer log in.")


@users.command("list")
@click.option("--roles", is_flag=True, help="Put each one's role after the name.")
@location_options
def list_(roles: bool, where: Location) -> None:
    """Print the users' names."""
    with where.accounts() as accounts:
        for user in accounts.users().values():
            click.echo(f"{user.name}\t{user.role}" if roles else user.name)


@click.group()
def tokens() -> None:
    """Manage the tokens of the JSON API."""


@tokens.command("add")
@click.argument("name")
@click.option("--write", is_flag=True, help="It may also list instruments and start jobs.")
@click.option(
    "--approver", is_flag=True, help="As --write, and it may change limits behind a login."
)
@who_option
@location_options
def add_token(name: str, write: bool, approver: bool, who: str, where: Location) -> None:
    """Make a token and print it, this once. The audit trail shows its actions under NAME."""
    with where.accounts(who) as accounts:
        click.echo(accounts.add_token(name, write or approver, approver))


@tokens.command("remove")
@click.argument("name")
@who_option
@location_options
def remove_token(name: str, who: str, where: Location) -> None:
    """Withdraw a token, at once."""
    with where.accounts(who) as accounts:
        accounts.remove_token(name)
    click.echo(f"The token {name} no longer works.")


@tokens.command("list")
@location_options
def list_tokens(where: Location) -> None:
    """Print each token's name, right and date."""
    with where.accounts() as accounts:
        for name, token in accounts.tokens().items():
            click.echo(f"{name}\t{token.right}\t{token.made_utc[:10]}")
