"""The `gravibox` command. A command's module is imported only when it is used."""

import importlib
import io
import os
import sys

import click

from gravibox.common.errors import GraviboxError
from gravicore import VERSION
from gravicore.errors import InputError

# Command name -> module of this package that defines it under that name (`import` as `import_`).
_MODULES = {
    "amend": "corrections",
    "backup": "store",
    "balance": "balance",
    "boxes": "boxes",
    "calc": "calc",
    "certificate": "certificate",
    "demo": "demo",
    "export": "export",
    "import": "importing",
    "init": "config",
    "check": "config",
    "install": "install",
    "instruments": "instruments",
    "jobs": "jobs",
    "keys": "keys",
    "labels": "certificate",
    "limits": "limits",
    "link": "corrections",
    "lookback": "lookback",
    "measure": "measure",
    "move": "store",
    "records": "records",
    "restore": "store",
    "review": "review",
    "selftest": "selftest",
    "serve": "serve",
    "show": "records",
    "sim": "demo",
    "sync": "sync",
    "tokens": "serve",
    "template": "importing",
    "users": "serve",
    "verify": "store",
    "z": "calc",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        module = importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}")
        return getattr(module, "import_" if cmd_name == "import" else cmd_name)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="gravibox")
def cli() -> None:
    """Calibrate volumes by weighing water, and keep the records."""


def run(arguments: list[str]) -> int:
    """Run one command line: 0 on success, 1 when a check fails, 2 on bad input."""
    try:
        status = cli.main(arguments, prog_name="gravibox", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return 2
    except click.ClickException as error:
        return _report(error.format_message(), 2)
    except click.Abort:
        return 130
    except GraviboxError as error:
        return _report(str(error), error.exit_status)
    except InputError as error:
        return _report(str(error), 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = error.strerror or str(error)
        return _report(f"{error.filename}: {cause}" if error.filename else cause, 2)
    return status if isinstance(status, int) else 0


def _report(message: str, status: int) -> int:
    click.echo("gravibox: " + " ".join(message.split()), err=True)
    return status


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal that lacks µ still gets the rest
    sys.exit(run(sys.argv[1:]))
