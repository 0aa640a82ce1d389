"""Options shared by the commands."""

import functools
import getpass
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from gravibox.cli.output import tell
from gravibox.common import ownership
from gravibox.common.errors import BadInput
from gravibox.lab.actor import Actor, audit_text

if TYPE_CHECKING:
    from gravibox.lab.accounts import Accounts
    from gravibox.lab.laboratory import Laboratory
    from gravibox.settings import LabSettings
    from gravibox.store import Store

DEFAULT_DATA_DIR = Path("gravibox-data")


def _watching(_context: click.Context, _option: click.Parameter, data: Path) -> Path:
    ownership.watch(data)
    return data


data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_DATA_DIR,
    envvar="GRAVIBOX_DATA",
    callback=_watching,
    show_default=True,
    help="The laboratory's data folder.",
)
store_option = click.option(
    "--store",
    "store_url",
    metavar="URL",
    envvar="GRAVIBOX_STORE",
    help="Keep the records in postgresql://... instead of the data folder.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON alone.")


class Location(NamedTuple):
    """Where the laboratory's data is: --data, and perhaps --store."""

    data: Path
    url: str | None

    def open(self, create: bool = False) -> "Store":
        from gravibox.store import open_store

        return open_store(self.data, self.url, create)

    def settings(self) -> "LabSettings":
        """From the store, or from lab.toml alone if there is none yet."""
        from gravibox.lab.listing import lab_settings
        from gravibox.settings import load_lab
        from gravibox.store import NoStore

        try:
            with self.open() as store:
                return lab_settings(store)
        except NoStore:
            return load_lab(self.data)

    @contextmanager
    def accounts(self, name: str = "") -> "Iterator[Accounts]":
        """With no store at hand, the files alone. A store takes their changes in later."""
        from gravibox.lab.accounts import Accounts
        from gravibox.store import NoStore

        try:
            store = self.open()
        except NoStore:
            yield Accounts(self.data)
            return
        with store:
            is_usable = not (store.write_obstacle() or store.trail().obstacle)
            if name and not is_usable:
                tell("Only this folder is changed now. Give --store to reach other servers.")
            yield acting(store, name) if is_usable else Accounts(self.data)

    @contextmanager
    def laboratory(self, name: str = "", create: bool = False) -> "Iterator[Laboratory]":
        if create:
            audit_text("name", name)  # a refused name must not leave a new store behind
        with self.open(create) as store:
            yield acting(store, name)


def acting(store: "Store", name: str) -> "Laboratory":
    from gravibox.lab.laboratory import Laboratory

    return Laboratory(store, Actor(name))


def location_options(command: Callable[..., int | None]) -> Callable[..., int | None]:
    """Add --data and --store, and pass them to the command as `where`."""

    @data_option
    @store_option
    @functools.wraps(command)
    def with_location(data: Path, store_url: str | None, **others: object) -> int | None:
        return command(where=Location(data, store_url), **others)

    return with_location


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "The command line"


_NAME_HELP = "For the audit trail.  [default: your account's]"
name_option = click.option("--name", default=_account, help=_NAME_HELP)
# For a command that has an argument called NAME.
who_option = click.option("--name", "who", default=_account, help=_NAME_HELP)


def pairs(texts: Iterable[str], flag: str) -> dict[str, str]:
    found = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise BadInput(f"{text!r} needs a name and a value, as in {flag} NAME=VALUE")
        if name in found:
            raise BadInput(f"{name} is given twice")
        found[name] = value
    return found
