"""`gravibox demo` and `gravibox sim`: the firmware on a simulated bench."""

import shlex
import sys
from pathlib import Path

import click
from click.core import ParameterSource

from gravibox.cli.options import DEFAULT_DATA_DIR, data_option
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.simulator.bench import scenarios

_PROCEDURES = click.Choice(scenarios.NAMES, case_sensitive=False)


@click.command()
@click.option(
    "--procedure", type=_PROCEDURES, help="The job to do.  [default: contained, then pycnometer]"
)
@data_option
@click.option("--broker", metavar="URL", help="Sync through this open broker, mqtt://HOST[:PORT].")
def demo(procedure: str | None, data: Path, broker: str | None) -> None:
    """Calibrate on a simulated bench, sync, and compare box with host."""
    from rich.console import Console

    from gravibox.box.sync import Broker
    from gravibox.simulator.demo import run_demo
    from gravibox.store import open_store

    _refuse_real_store(data)
    address = Broker.parse(broker) if broker else None
    if address and (address.tls or address.username):
        raise BadInput("the demo takes a broker that needs neither a login nor TLS")
    names = [procedure] if procedure else ["contained", "pycnometer"]
    with open_store(data, create=True) as store:
        found = run_demo(data, store, names, address, Console(highlight=False))
    where = "" if data == DEFAULT_DATA_DIR else f" --data {shlex.quote(str(data))}"
    click.echo(f"\nTo review, approve and certify: {_program()} serve{where}")
    if not all(stored.check.agree for stored in found):
        raise CheckFailed("the box and the host disagree")


@click.command()
@click.option(
    "--procedure",
    type=_PROCEDURES,
    default="contained",
    show_default=True,
    help="Sets up the bench that suits this job.",
)
@data_option
def sim(procedure: str, data: Path) -> None:
    """Work a simulated box from the keyboard. Its records are synced to the data folder."""
    from rich.console import Console

    from gravibox.box.sync import running
    from gravibox.simulator import interactive, site
    from gravibox.store import open_store

    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise BadInput("sim needs a terminal; `gravibox demo` runs unattended")
    _refuse_real_store(data)
    box = scenarios.box_of(procedure)
    others = [name for name in scenarios.NAMES if scenarios.box_of(name) == box]
    names = list(dict.fromkeys([procedure, *others]))
    with (
        open_store(data, create=True) as store,
        site.flash_of(data, box) as flash,
        running(data, store) as service,
    ):
        interactive.work(flash, site.scenario_at(data, names, service), Console())


def _refuse_real_store(data: Path) -> None:
    """Records cannot be deleted, so simulated ones enter a real store only with --data."""
    from gravibox.simulator.site import real_boxes

    named = click.get_current_context().get_parameter_source("data") is ParameterSource.COMMANDLINE
    if not named and real_boxes(data):
        raise BadInput(f"{data} is in real use; give --data another folder for simulated records")


def _program() -> str:
    """The command as the user can type it, which `make demo` does not put on the path."""
    return sys.argv[0] if sys.argv[0].startswith(".") else "gravibox"
