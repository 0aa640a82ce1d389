"""`gravibox serve`."""

import signal
from contextlib import ExitStack, suppress

import click

from gravibox.box.sync.addresses import is_loopback
from gravibox.cli.options import Location, location_options
from gravibox.cli.output import tell
from gravibox.cli.sync import SyncOptions, broker_options, sync_log
from gravibox.common.errors import BadInput
from gravibox.web.access import Access


@click.command()
@location_options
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
    where: Location,
    host: str,
    port: int,
    login: bool,
    public_url: str | None,
    no_sync: bool,
    sync_options: SyncOptions,
) -> None:
    """Run sync and the laboratory's web page."""
    from gravibox.box.sync import running
    from gravibox.web.server import listening

    access = Access(host, public_url, login)
    if access.needs_login:
        with where.accounts() as accounts:
            if not accounts.users():
                advice = "run gravibox users add NAME"
                raise BadInput(f"this page needs a login and there is no user: {advice}")
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        store = stack.enter_context(where.open(create=True))
        url, run_page = stack.enter_context(listening(store, access, port))
        if not no_sync:
            stack.enter_context(sync_log())
            try:
                service = stack.enter_context(running(where.data, store, **sync_options))
            except BadInput as refusal:
                hint = "see --listen, --broker and --no-sync"
                raise BadInput(f"sync did not start: {refusal} ({hint})") from None
            click.echo(f"Boxes sync through {service.host}:{service.port}.")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if not is_loopback(host) and not public_url:
            tell("Passwords cross the network unencrypted: see --public-url.")
        click.echo(f"The records in {store.location} are at {url}")
        if public_url:
            click.echo(f"Point the proxy for {public_url} at that address.")
        click.echo("Ctrl-C stops.")
        run_page()
