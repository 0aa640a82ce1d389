"""`gravibox users` and `gravibox tokens`: who may use the page and the JSON API."""

import sys
from pathlib import Path

import click

from gravibox.cli.options import data_option
from gravibox.lab.accounts import Accounts
from gravibox.lab.actor import ROLES, Role


@click.group()
def users() -> None:
    """Manage who may log in to the page."""


@users.command()
@click.argument("name")
@click.option("--role", type=click.Choice(ROLES), help="[default: unchanged, or administrator]")
@data_option
def add(name: str, role: Role | None, data: Path) -> None:
    """Add a user, or change their password. NAME is what certificates show.

    The password is asked for, or read from standard input.
    """
    if sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline(1024).rstrip("\r\n")
    Accounts(data).set_password(name, password, role)
    click.echo(f"{name} can log in.")


@users.command("role")
@click.argument("name")
@click.argument("role", type=click.Choice(ROLES))
@data_option
def set_role(name: str, role: Role, data: Path) -> None:
    """Change what a user may do. It holds from their next click."""
    Accounts(data).set_role(name, role)
    click.echo(f"{name} is an {role}.")


@users.command()
@click.argument("name")
@data_option
def remove(name: str, data: Path) -> None:
    """Remove a user. What they did stays in the audit trail."""
    Accounts(data).remove_user(name)
    click.echo(f"{name} can no longer log in.")


@users.command("list")
@click.option("--roles", is_flag=True, help="Put each one's role after the name.")
@data_option
def list_(roles: bool, data: Path) -> None:
    """Print the users' names."""
    for user in Accounts(data).users().values():
        click.echo(f"{user.name}\t{user.role}" if roles else user.name)


@click.group()
def tokens() -> None:
    """Manage the tokens of the JSON API."""


@tokens.command("add")
@click.argument("name")
@click.option("--write", is_flag=True, help="It may also list instruments and start jobs.")
@data_option
def add_token(name: str, write: bool, data: Path) -> None:
    """Make a token and print it, this once. The audit trail shows its actions under NAME."""
    click.echo(Accounts(data).add_token(name, write))


@tokens.command("remove")
@click.argument("name")
@data_option
def remove_token(name: str, data: Path) -> None:
    """Withdraw a token, at once."""
    Accounts(data).remove_token(name)
    click.echo(f"The token {name} no longer works.")


@tokens.command("list")
@data_option
def list_tokens(data: Path) -> None:
    """Print each token's name, right and date."""
    for name, token in Accounts(data).tokens().items():
        click.echo(f"{name}\t{'write' if token.write else 'read'}\t{token.made_utc[:10]}")
