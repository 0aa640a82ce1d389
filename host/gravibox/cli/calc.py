"""`gravibox z` and `gravibox calc`."""

import gc
from pathlib import Path
from typing import Unpack

import click

from gravibox.calculate import layouts, quick
from gravibox.calculate.calibration import calibrate
from gravibox.cli import calc_options as shared
from gravibox.cli.calc_options import Options, to_request
from gravibox.cli.calc_output import report
from gravibox.cli.options import json_option
from gravibox.cli.output import progress


@click.command()
@shared.conditions
@json_option
def z(as_json: bool, **options: Unpack[Options]) -> int:
    """The densities of water and air, and the factor Z in mL/g."""
    return report(quick.z(to_request(options)), as_json)


@click.group()
def calc() -> None:
    """Calculate from a CSV, TSV or xlsx file, by the box's arithmetic and by the host's."""
    gc.set_threshold(100_000)  # a long file makes many objects, and no cycles to look for


@calc.command()
@shared.conditions
@shared.expansion
@shared.table
def volume(file: Path, as_json: bool, **options: Unpack[Options]) -> int:
    """Volumes, with their mean and standard deviation.

    FILE has the columns net_g (or empty_g and filled_g) and water_temp_c.
    """
    with progress("Calculating") as advance:
        result = quick.volume(file, to_request(options), advance)
    return report(result, as_json)


@calc.command()
@click.option("--start", default="0", metavar="S", help="The time of filling.  [default: 0]")
@shared.table
def evaporation(file: Path, start: str, as_json: bool, **options: Unpack[Options]) -> int:
    """An R-T-R series, extrapolated back to the filling.

    FILE has the columns time_s, kind (R or T) and reading_g.
    """
    return report(quick.evaporation(file, to_request(options), start), as_json)


@calc.command()
@click.argument("first")
@click.argument("second")
@json_option
def agreement(first: str, second: str, as_json: bool) -> int:
    """How well two results for one item agree, in per cent."""
    return report(quick.agreement(first, second), as_json)


def _add_procedure(name: str) -> None:
    short_help = f"The {name} procedure, with its budget."

    @calc.command(name, help=shared.describe(name), short_help=short_help)
    @shared.laboratory
    @shared.conditions
    @shared.expansion
    @shared.table
    def command(file: Path, as_json: bool, **options: Unpack[Options]) -> int:
        with progress("Calculating") as advance:
            found = calibrate(name, file, to_request(options), advance)
        return report(found.result(), as_json, found)


for _name in layouts.names():
    _add_procedure(_name)
