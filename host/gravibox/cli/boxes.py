"""`gravibox boxes`."""

from dataclasses import asdict
from pathlib import Path

import click

from gravibox.box.sync import status
from gravibox.cli.options import data_option, json_option, print_json, store_option
from gravibox.common.errors import BadInput
from gravibox.store import open_store, restored
from gravibox.store.review import signature


@click.command()
@click.argument("names", metavar="[BOX]...", nargs=-1)
@click.option(
    "--confirm",
    is_flag=True,
    help="After a restore: the host's keys, lists and settings are right for BOX, or all.",
)
@click.option("--name", default="", help="Who confirms it.")
@click.option("--reason", default="", help="What was checked.")
@data_option
@store_option
@json_option
def boxes(
    names: tuple[str, ...],
    confirm: bool,
    name: str,
    reason: str,
    data: Path,
    store_url: str | None,
    as_json: bool,
) -> None:
    """Show each box's last report: when, its backlog, its firmware and any problem."""

    if confirm:
        name, reason = signature(name, reason)
    elif name or reason:
        raise BadInput("--name and --reason go with --confirm")
    with open_store(data, store_url) as store:
        known = [each.box for each in status.boxes(store, data)]
        if strange := set(names) - set(known):
            raise BadInput(f"there is no box {min(strange)!r}")
        for box_name in (names or known) if confirm else ():
            if restored.confirm(store, box_name, name, reason):
                click.echo(
                    f"{box_name} takes the host's lists and settings at its next sync.", err=True
                )
        found = [each for each in status.boxes(store, data) if each.box in (names or known)]
    if as_json:
        print_json(
            [{**asdict(box), "behind": box.behind, "problems": box.problems} for box in found]
        )
        return
    if not found:
        click.echo("No box has been installed yet.")
        return
    from rich.console import Console

    from gravibox.report import formats
    from gravibox.report.terminal import table

    rows = [
        [
            box.box,
            formats.time(box.last_seen_utc) if box.last_seen_utc else "never",
            box.via or "",
            "" if box.backlog is None else str(box.backlog),
            box.firmware or "",
            ", ".join(box.awaiting),
        ]
        for box in found
    ]
    headings = ["Box", "Last seen", "Via", "Backlog", "Firmware", "Still to take"]
    Console().print(table(headings, rows, numeric=[3]))
    for box in found:
        for problem in box.problems:
            click.echo(f"{box.box}: {problem}")
