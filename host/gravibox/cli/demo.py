"""`gravibox demo` and `gravibox sim`: the firmware on a simulated bench."""

import signal
import sys
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path

import click
from click.core import ParameterSource

from gravibox.cli.options import DEFAULT_DATA_DIR, Location, data_option, location_options
from gravibox.cli.output import tell
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import shell_words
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
    where = [] if data == DEFAULT_DATA_DIR else ["--data", data]
    click.echo(f"\nTo review, approve and certify: {shell_words([_program(), 'serve', *where])}")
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
@click.option("--box", metavar="NAME", help="Rehearse this box of `init`, through its own broker.")
@click.option(
    "--runs",
    type=click.IntRange(0, 20),
    metavar="N",
    help="With --box: no keyboard. Do N calibrations, and sync.  [default: 1 with no terminal]",
)
@click.option("--stay", is_flag=True, help="With --box: no keyboard, and stay on until Ctrl-C.")
@click.option("--reinstall", is_flag=True, help="With --box: copy its settings, as over USB.")
@location_options
def sim(
    procedure: str, box: str | None, runs: int | None, stay: bool, reinstall: bool, where: Location
) -> None:
    """Work a simulated box from the keyboard. Its records are synced to the data folder."""
    from rich.console import Console

    from gravibox.box.sync import running
    from gravibox.simulator import interactive, site
    from gravibox.simulator.box import SimulatedBox
    from gravibox.store import open_store

    data, has_terminal = where.data, sys.stdin.isatty() and sys.stdout.isatty()
    bench = scenarios.box_of(procedure)
    others = [name for name in scenarios.NAMES if scenarios.box_of(name) == bench]
    names = list(dict.fromkeys([procedure, *others]))
    if box is not None:
        runs = 1 if runs is None and (stay or not has_terminal) else runs
        _rehearse(where, box, names if runs is None else [procedure], runs, stay, reinstall)
        return
    if runs is not None or stay or reinstall or _was_typed("store_url"):
        raise BadInput("--runs, --stay, --reinstall and --store go with --box")
    if not has_terminal:
        raise BadInput("sim needs a terminal; `gravibox demo` runs unattended")
    _refuse_real_store(data)
    with (
        open_store(data, create=True) as store,
        site.flash_of(data, bench) as flash,
        running(data, store) as service,
        SimulatedBox(flash, site.scenario_at(data, names, service)) as simulated,
    ):
        interactive.work(simulated, Console())


def _rehearse(
    where: Location, name: str, jobs: list[str], runs: int | None, stay: bool, reinstall: bool
) -> None:
    """With `runs` None, a person works the box."""
    from rich.console import Console

    from gravibox.simulator import interactive, unattended
    from gravibox.simulator.rehearsal import Rehearsal
    from gravibox.store import NoStore

    rehearsal = Rehearsal(where.data, name)
    _refuse_real_store(where.data)
    with ExitStack() as stack:
        try:
            store = stack.enter_context(where.open())
        except NoStore:
            store = None
            tell(f"Sync has kept no store in {where.data} yet. Check --data, or start sync.")
        box = stack.enter_context(rehearsal.switched_on(store, jobs, runs or 0, reinstall))
        if rehearsal.is_new:
            tell(
                f"Made a key for {name}. Status now shows the simulator under that name, and "
                "would show a board that is installed under it later as a replacement."
            )
        if "wifi" not in rehearsal.settings.sections:
            tell(f"A real board would also need [wifi] in {rehearsal.path}.")
        if runs is None:
            interactive.work(box, Console(), rehearsal.refuse_real_key)
            return
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt) if stay else nullcontext():
            unattended.work(box, rehearsal, runs, stay, lambda news: click.echo(f"{name}: {news}"))


def _was_typed(option: str) -> bool:
    return click.get_current_context().get_parameter_source(option) is ParameterSource.COMMANDLINE


def _refuse_real_store(data: Path) -> None:
    """Records cannot be deleted, so simulated ones enter a real store only with --data."""
    from gravibox.simulator.site import real_boxes

    if not _was_typed("data") and real_boxes(data):
        raise BadInput(f"{data} is in real use; give --data another folder for simulated records")


def _program() -> str:
    """The command as the user can type it, which `make demo` does not put on the path."""
    return sys.argv[0] if sys.argv[0].startswith(".") else "gravibox"
