"""`gravibox install`: firmware, identity, settings and clock onto a board."""

from pathlib import Path

import click

from gravibox.cli.options import data_option
from gravibox.cli.output import progress
from gravicore import VERSION


@click.command()
@click.argument("box", required=False)
@data_option
@click.option("--port", help="The board's serial port [the one Pico that is plugged in].")
@click.option(
    "--take-over",
    is_flag=True,
    help="Accept a board that has another box's name, or a key from another data folder.",
)
def install(box: str | None, data: Path, port: str | None, take_over: bool) -> None:
    """Install or update the firmware on a board that runs MicroPython.

    BOX names a settings file in the data folder's boxes/. It can be left out when the board
    already has a name or there is only one file. The journal is kept.
    """
    from gravibox.box.install import board, bundle, steps

    port = port or board.find_port()
    firmware, sizes = bundle.firmware(), []

    def count(size: int) -> None:
        sizes.append(size)
        advance(sum(sizes), len(firmware))

    with board.connect(port) as connected, progress("Installing") as advance:
        done = steps.install(connected, firmware, data, box, take_over, count)
    copied = "copied and verified" if done.firmware_copied else "already there and verified"
    click.echo(f"Firmware {VERSION} ({len(firmware) // 1024} KiB): {copied}")
    if done.settings_sent:
        click.echo("Key, settings and catalogue: sent and verified")
    else:
        click.echo(f"Key, settings and catalogue: kept, since {data} has no file for this box")
    click.echo(
        f"Clock: not set. {done.clock_problem}" if done.clock_problem else "Clock: set to UTC"
    )
    if done.heap_problem:
        click.echo(f"Heap: {done.heap_problem}. Use a Pico, or a board and an image with PSRAM")
    click.echo(f"{done.box} is restarting")
