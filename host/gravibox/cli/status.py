"""`gravibox status`."""

import click

from gravibox.cli.boxes import print_boxes
from gravibox.cli.options import Location, json_option, location_options
from gravibox.cli.output import print_json
from gravibox.report import formats


@click.command()
@location_options
@json_option
def status(where: Location, as_json: bool) -> int:
    """Say what needs attention, as the Status page does. Exits with 1 if anything does."""
    from gravibox.box import overview
    from gravibox.lab.due import SOON_DAYS

    found = overview.of_folder(where.data, where.url)
    if as_json:
        print_json(found.as_document())
        return int(bool(found.concerns))
    if found.boxes:
        print_boxes(found.boxes)
    lines = []
    if found.records and found.health:
        lines.append("Records: {total}, of which {unreviewed} unreviewed".format_map(found.records))
        for what, last in ("good backup", found.health.backup), ("verified", found.health.check):
            lines.append(f"Last {what}: {formats.time(last.utc) if last else 'never'}")
    lines += [f"Overdue, or due in {SOON_DAYS} days: {len(found.due)}"] if found.due else []
    lines += [f"Control chart of {name}: {why}" for name, why in found.out_of_control.items()]
    lines += [""] if lines or found.boxes else []
    count = len(found.concerns)
    lines.append(f"Needs attention ({count}):" if count else "Nothing needs attention.")
    for each in found.concerns:
        lines += [f"- {each.text}", f"  {each.advice}"]
    click.echo("\n".join(map(formats.text, lines)))
    return int(bool(count))
