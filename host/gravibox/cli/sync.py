"""`gravibox sync`, and the broker options that `gravibox serve` shares."""

import functools
import logging
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TypedDict

import click

from gravibox.box.sync import Broker, Listen, running
from gravibox.cli.options import Location, location_options
from gravibox.cli.output import tell
from gravibox.common.errors import BadInput, CheckFailed, at
from gravibox.common.text import decode, read_bounded
from gravibox.records.keys import Keyring

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


class SyncOptions(TypedDict, total=False):
    broker: Broker
    listen: Listen


def broker_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the broker's options, and pass them to the command as `sync_options`."""

    @click.option(
        "--broker",
        metavar="URL",
        envvar="GRAVIBOX_BROKER",
        help="Use this broker, mqtt[s]://[USER@]HOST[:PORT], instead of the embedded one.",
    )
    @click.option(
        "--broker-password-file",
        type=_FILE,
        help="A file with that broker's password; or set GRAVIBOX_BROKER_PASSWORD.",
    )
    @click.option(
        "--broker-ca", type=_FILE, help="The authority that signed that broker's certificate."
    )
    @click.option(
        "--listen",
        metavar="HOST:PORT",
        help="The embedded broker's address; beyond loopback, boxes must log in."
        "  [default: 127.0.0.1:1883]",
    )
    @click.option(
        "--listen-cert", type=_FILE, help="A certificate that turns on the embedded broker's TLS."
    )
    @click.option("--listen-key", type=_FILE, help="That certificate's private key.")
    @functools.wraps(command)
    def with_options(
        broker: str | None,
        broker_password_file: Path | None,
        broker_ca: Path | None,
        listen: str | None,
        listen_cert: Path | None,
        listen_key: Path | None,
        **others: object,
    ) -> None:
        if broker is None:
            if broker_password_file or broker_ca:
                raise BadInput("--broker-password-file and --broker-ca need --broker")
            options = SyncOptions(
                listen=Listen.parse(listen or "127.0.0.1", listen_cert, listen_key)
            )
        elif listen or listen_cert or listen_key:
            raise BadInput(
                "the --listen options are for the embedded broker; drop them or --broker"
            )
        else:
            password = _password(broker_password_file)
            options = SyncOptions(broker=Broker.parse(broker, password, broker_ca))
        command(sync_options=options, **others)

    return with_options


def _password(path: Path | None) -> str | None:
    if path is None:
        return os.environ.get("GRAVIBOX_BROKER_PASSWORD") or None
    if os.name == "posix" and path.stat().st_mode & 0o007:
        raise BadInput(f"other users can read {path}: run chmod 600 on it")
    with at(path):
        lines = decode(read_bounded(path, 1 << 20)).strip().splitlines()
    if len(lines) != 1:
        raise BadInput(f"{path} must hold the password alone, on one line")
    return lines[0]


@contextmanager
def sync_log() -> Iterator[None]:
    """Show sync's log on standard error."""
    log, handler = logging.getLogger("gravibox.sync"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@click.command()
@location_options
@click.option("--port", metavar="PORT", help="Sync the box on this USB port, with no broker.")
@click.option("--stay", is_flag=True, help="With --port, go on after the box has nothing left.")
@broker_options
def sync(where: Location, port: str | None, stay: bool, sync_options: SyncOptions) -> None:
    """Receive the boxes' records, and send them the time, lists and settings."""
    data = where.data
    if stay and not port:
        raise BadInput("--stay goes with --port")
    with where.open(create=True) as store, sync_log():
        if not Keyring(data).boxes():
            tell(f"No box has a key in {data} yet: see gravibox install.")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if port:
            from gravibox.box.sync.usb import sync_port

            with suppress(KeyboardInterrupt) if stay else nullcontext():
                status = sync_port(data, store, port, stay=stay)
                if status.backlog:
                    raise CheckFailed(f"{status.box} keeps {status.backlog} refused record(s)")
                click.echo(f"{status.box} is in step: it has nothing left to send.")
            return
        with suppress(KeyboardInterrupt), running(data, store, **sync_options) as service:
            click.echo(f"Syncing through {service.host}:{service.port}. Ctrl-C stops.")
            while True:
                time.sleep(3600)
