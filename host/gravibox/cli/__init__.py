"""The `gravibox` command. A command's module is imported only when it is used."""

import importlib
import io
import os
import sys

import click

from gravibox.common import ownership
from gravibox.common.errors import GraviboxError
from gravicore import VERSION
from gravicore.errors import InputError

# Each command's module in this package, and its line in --help, which imports none of them.
_COMMANDS = {
    "amend": ("corrections", "Correct a record's instrument, customer or operator."),
    "app": ("app", "Open the laboratory's page in a browser."),
    "backup": ("store", "Save the store, keys and settings in one file."),
    "balance": ("balance", "Try a balance from this computer."),
    "boxes": ("boxes", "Show each box's last report, or retire a box."),
    "calc": ("calc", "Calculate from a file of readings, and store nothing."),
    "certificate": ("certificate", "Write calibration certificates, or check one."),
    "check": ("config", "Check lab.toml and the boxes' settings files."),
    "correct": ("corrections", "Put a mistyped temperature, pressure or humidity right."),
    "customers": ("customers", "Keep customers' names and addresses."),
    "demo": ("demo", "Calibrate on a simulated bench, and sync the records."),
    "export": ("export", "Export records to CSV, xlsx or JSON."),
    "import": ("importing", "Store a file's readings as records."),
    "init": ("config", "Write commented settings files."),
    "install": ("install", "Install or update the firmware on a board."),
    "instruments": ("instruments", "Import, list, edit, export and retire instruments."),
    "jobs": ("jobs", "Keep a worklist for each customer's instruments."),
    "keys": ("keys", "List, rotate and revoke the boxes' keys."),
    "labels": ("certificate", "Write labels for calibrated instruments."),
    "limits": ("limits", "Show the shipped limit tables, and meters' test plans."),
    "link": ("corrections", "Put an as-found and an as-left record on one certificate."),
    "lookback": ("lookback", "List the records that today's methods would judge otherwise."),
    "measure": ("measure", "Calibrate on a balance at this computer, or from its log."),
    "move": ("store", "Move the store to PostgreSQL or back."),
    "records": ("records", "List records, newest first."),
    "restore": ("store", "Restore a backup into a new data folder."),
    "review": ("review", "Review, approve, void, restore or reissue records."),
    "selftest": ("selftest", "Check every chip, key and input of an installed box."),
    "serve": ("serve", "Run sync and the laboratory's web page."),
    "show": ("records", "Show one record: readings, budget, box against host."),
    "sim": ("demo", "Work a simulated box from the keyboard."),
    "slip": ("slip", "Write a water meter's one-page slip for its customer."),
    "status": ("status", "Say what needs attention, and exit with 1 if anything does."),
    "sync": ("sync", "Receive the boxes' records, and send them their lists."),
    "template": ("importing", "Write a blank workbook for a procedure's readings."),
    "tokens": ("accounts", "Manage the tokens of the JSON API."),
    "users": ("accounts", "Manage who may log in to the page."),
    "validate": ("validate", "Validate this installation with known cases."),
    "verify": ("store", "Recheck every record and the audit trail."),
    "z": ("calc", "Give the densities of water and air, and the factor Z."),
}


class _LazyGroup(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"{__name__}.{_COMMANDS[cmd_name][0]}")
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
    except BrokenPipeError:  # as under `| head`; without this, Python complains again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = error.strerror or str(error)
        return _report(f"{error.filename}: {cause}" if error.filename else cause, 2)
    finally:
        ownership.hand_over_the_rest()
    return status if isinstance(status, int) else 0


def _report(message: str, status: int) -> int:
    click.echo("gravibox: " + " ".join(message.split()), err=True)
    return status


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal that lacks µ still gets the rest
    sys.exit(run(sys.argv[1:]))
