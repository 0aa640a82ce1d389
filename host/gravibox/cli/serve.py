"""`gravibox serve`, with `gravibox users` for its logins and `gravibox tokens` for its API."""

import signal
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from gravibox.cli.options import data_option, store_option
from gravibox.cli.sync import SyncOptions, broker_options, sync_log
from gravibox.common.errors import BadInput
from gravibox.lab.accounts import ROLES, Role, Users
from gravibox.lab.tokens import Tokens
from gravibox.web.access import Access, is_loopback


@click.command()
@data_option
@store_option
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="The page's address; beyond loopback, users must log in.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    metavar="PORT",
    help="The page's port; 0 takes a free one.",
)
@click.option("--login", is_flag=True, help="Ask for a login on loopback too.")
@click.option("--public-url", metavar="URL", help="The https:// address of a proxy in front.")
@click.option("--no-sync", is_flag=True, help="The page alone, when sync runs elsewhere.")
@broker_options
def serve(
    data: Path,
    store_url: str | None,
    host: str,
    port: int,
    login: bool,
    public_url: str | None,
    no_sync: bool,
    sync_options: SyncOptions,
) -> None:
    """Run sync and the laboratory's web page."""
    from gravibox.box.sync import running
    from gravibox.store import open_store
    from gravibox.web.server import listening

    access = Access(host, public_url, login)
    if access.needs_login and not Users(data).all():
        raise BadInput("this page needs a login and there is no user: run gravibox users add NAME")
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        store = stack.enter_context(open_store(data, store_url, create=True))
        url, run_page = stack.enter_context(listening(data, store, access, port))
        if not no_sync:
            stack.enter_context(sync_log())
            try:
                service = stack.enter_context(running(data, store, **sync_options))
            except BadInput as refusal:
                hint = "see --listen, --broker and --no-sync"
                raise BadInput(f"sync did not start: {refusal} ({hint})") from None
            click.echo(f"Boxes sync through {service.host}:{service.port}.")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if not is_loopback(host) and not public_url:
            click.echo("Passwords cross the network unencrypted: see --public-url.", err=True)
        click.echo(f"The records in {store.location} are at {url}")
        if public_url:
            click.echo(f"Point the proxy for {public_url} at that address.")
        click.echo("Ctrl-C stops.")
        run_page()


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
    Users(data).set_password(name, password, role)
    click.echo(f"{name} can log in.")


@users.command("role")
@click.argument("name")
@click.argument("role", type=click.Choice(ROLES))
@data_option
def set_role(name: str, role: Role, data: Path) -> None:
    """Change what a user may do. It holds from their next click."""
    Users(data).set_role(name, role)
    click.echo(f"{name} is an {role}.")


@users.command()
@click.argument("name")
@data_option
def remove(name: str, data: Path) -> None:
    """Remove a user. What they signed stays in the audit trail."""
    Users(data).remove(name)
    click.echo(f"{name} can no longer log in.")


@users.command("list")
@click.option("--roles", is_flag=True, help="Put each one's role after the name.")
@data_option
def list_(roles: bool, data: Path) -> None:
    """Print the users' names."""
    for user in Users(data).all().values():
        click.echo(f"{user.name}\t{user.role}" if roles else user.name)


@click.group()
def tokens() -> None:
    """Manage the tokens of the JSON API."""


@tokens.command("add")
@click.argument("name")
@click.option("--write", is_flag=True, help="It may also list instruments and start jobs.")
@data_option
def add_token(name: str, write: bool, data: Path) -> None:
    """Make a token and print it, this once. NAME signs what it does in the audit trail."""
    click.echo(Tokens(data).add(name, write))


@tokens.command("remove")
@click.argument("name")
@data_option
def remove_token(name: str, data: Path) -> None:
    """Withdraw a token, at once."""
    Tokens(data).remove(name)
    click.echo(f"The token {name} no longer works.")


@tokens.command("list")
@data_option
def list_tokens(data: Path) -> None:
    """Print each token's name, right and date."""
    for name, token in Tokens(data).all().items():
        click.echo(f"{name}\t{'write' if token.write else 'read'}\t{token.made_utc[:10]}")
