"""`gravibox boxes`."""

from dataclasses import asdict

import click

from gravibox.box.sync import status
from gravibox.cli.options import Location, acting, json_option, location_options
from gravibox.cli.output import print_json, print_table, tell
from gravibox.common.errors import BadInput
from gravibox.report import formats


@click.command()
@click.argument("names", metavar="[BOX]...", nargs=-1)
@click.option(
    "--confirm",
    is_flag=True,
    help="After a restore: the host's keys, lists and settings are right for BOX, or all.",
)
@click.option("--name", default="", help="Who confirms it.")
@click.option("--reason", default="", help="What was checked.")
@location_options
@json_option
def boxes(
    names: tuple[str, ...], confirm: bool, name: str, reason: str, where: Location, as_json: bool
) -> None:
    """Show each box's last report: when, its backlog, its firmware and any problem."""
    if (name or reason) and not confirm:
        raise BadInput("--name and --reason go with --confirm")
    with where.open() as store:
        known = [each.box for each in status.boxes(store, where.data)]
        if strange := set(names) - set(known):
            raise BadInput(f"there is no box {min(strange)!r}")
        for each in acting(store, name).confirm_boxes(names or known, reason) if confirm else ():
            tell(f"{each} takes the host's lists and settings at its next sync.")
        found = [x for x in status.boxes(store, where.data) if x.box in (names or known)]
    if as_json:
        print_json(
            [{**asdict(box), "behind": box.behind, "problems": box.problems} for box in found]
        )
        return
    if not found:
        click.echo("No box has been installed yet.")
        return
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
    print_table(["Box", "Last seen", "Via", "Backlog", "Firmware", "Still to take"], rows, [3])
    for box in found:
        for problem in box.problems:
            click.echo(f"{box.box}: {problem}")
