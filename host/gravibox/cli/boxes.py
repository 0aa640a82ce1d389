"""`gravibox boxes`."""

from typing import TYPE_CHECKING

import click

from gravibox.cli.options import Location, acting, json_option, location_options
from gravibox.cli.output import print_json, print_table, tell
from gravibox.common.errors import BadInput
from gravibox.report import formats

if TYPE_CHECKING:
    from gravibox.box.sync.status import BoxStatus


@click.command()
@click.argument("names", metavar="[BOX]...", nargs=-1)
@click.option(
    "--confirm",
    is_flag=True,
    help="After a restore: the host's keys, lists and settings are right for BOX, or all.",
)
@click.option("--acknowledge", is_flag=True, help="You have seen BOX's notices, such as a crash.")
@click.option("--retire", is_flag=True, help="BOX is out of use, and raises no more alarms.")
@click.option("--undo", is_flag=True, help="With --retire, put BOX back in use.")
@click.option("--name", default="", help="Who does it, for the audit trail.")
@click.option("--reason", default="", help="Why, or what was checked.")
@location_options
@json_option
def boxes(
    names: tuple[str, ...],
    confirm: bool,
    acknowledge: bool,
    retire: bool,
    undo: bool,
    name: str,
    reason: str,
    where: Location,
    as_json: bool,
) -> None:
    """Show each box's last report: when, its backlog, its firmware and any problem."""
    from gravibox.box.sync import status

    if (name or reason) and not (confirm or acknowledge or retire):
        raise BadInput("--name and --reason go with --confirm, --acknowledge or --retire")
    if undo and not retire:
        raise BadInput("--undo goes with --retire")
    if (acknowledge or retire) and not names:
        raise BadInput("name the box, as in gravibox boxes bench-1 --acknowledge")
    with where.open() as store:
        found = [x for x in status.boxes(store, where.data) if x.box in names or not names]
        if strange := set(names) - {each.box for each in found}:
            raise BadInput(f"there is no box {min(strange)!r}")
        if confirm or acknowledge or retire:
            lab, chosen = acting(store, name), [each.box for each in found]
            for each in lab.confirm_boxes(chosen, reason) if confirm else ():
                tell(f"{each} takes the host's lists and settings at its next sync.")
            for box in found if acknowledge else ():
                tell(lab.acknowledge(box, reason))
            for box in found if retire else ():
                tell(lab.retire_box(box, reason, undo))
            found = [x for x in status.boxes(store, where.data) if x.box in chosen]
    if as_json:
        print_json([box.as_document() for box in found])
    elif not found:
        click.echo("No box has been installed yet.")
    else:
        print_boxes(found)
        for box in found:
            for concern in box.concerns:
                click.echo(formats.text(f"{box.box}: {concern.text}. {concern.advice}"))
            for text in box.acknowledged:
                click.echo(formats.text(f"{box.box}: {text} (acknowledged)"))


def print_boxes(found: list["BoxStatus"]) -> None:
    rows = [
        [
            formats.text(box.label),
            formats.time(box.last_seen_utc) if box.last_seen_utc else "never",
            box.via or "",
            "" if box.backlog is None else str(box.backlog),
            box.firmware or "",
            "(retired)" if box.is_at_rest else ", ".join(box.awaiting),
        ]
        for box in found
    ]
    print_table(["Box", "Last seen", "Via", "Backlog", "Firmware", "Still to take"], rows, [3])
