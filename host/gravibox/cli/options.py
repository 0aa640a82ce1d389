"""Options and output shared by the commands."""

import getpass
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from gravibox.common.errors import BadInput

DEFAULT_DATA_DIR = Path("gravibox-data")

data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_DATA_DIR,
    envvar="GRAVIBOX_DATA",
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


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "The command line"


name_option = click.option(
    "--name", default=_account, help="For the audit trail.  [default: your account's]"
)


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


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console

    from gravibox.report.terminal import table

    Console().print(table(headings, rows))


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))
