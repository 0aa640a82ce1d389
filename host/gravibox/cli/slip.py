"""`gravibox slip`."""

from pathlib import Path

import click

from gravibox.cli.options import Location, location_options
from gravibox.cli.output import tell
from gravibox.common.atomic import write_atomically
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import meters
from gravibox.report.certificate import fonts
from gravibox.report.certificate.slip import Slip, write_slips
from gravibox.report.formats import text
from gravibox.store import Store, review


@click.command()
@click.argument("record_ids", metavar="ID...", nargs=-1, required=True)
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="[default: ID-slip.pdf]"
)
@click.option("--run", "whole_run", is_flag=True, help="For every meter that shared the tank.")
@click.option("--account", help="For one meter.  [default: the record's, or the register's]")
@click.option("--size", help="Such as 5/8 in.  [default: likewise, or the plan's]")
@click.option("--reason", help="Why the meters were tested.  [default: as for the account]")
@location_options
def slip(
    record_ids: tuple[str, ...], output: Path | None, whole_run: bool, where: Location, **said: str
) -> int:
    """Write water meters' test slips for their customers, a page for each, in one PDF file."""
    output = output or Path(f"{record_ids[0]}-slip.pdf")
    if output.suffix.lower() != ".pdf":
        raise BadInput(f"{output}: a slip's file name ends in .pdf")
    slips, refusals = dict[str, Slip](), list[str]()
    with where.open() as store:
        ids = _with_their_runs(store, record_ids, refusals) if whole_run else record_ids
        if said["account"] and ids[1:]:
            raise BadInput("--account is one meter's, so make its slip by itself")
        for record_id in ids:
            try:
                made = meters.told(meters.slip(store, record_id), said)
                slips[made.test.record.id] = made
            except CheckFailed as refusal:
                refusals.append(str(refusal))
    if not slips:
        raise CheckFailed("; ".join(refusals))
    write_atomically(output, content := write_slips(list(slips.values())))
    unapproved = sum(not each.test.review.approval for each in slips.values())
    marked = f"; {unapproved} marked as not approved" * bool(unapproved)
    click.echo(f"Wrote {len(slips)} slip{'s' * (len(slips) > 1)} to {output}{marked}.")
    for line in refusals + [fonts.FONT_ADVICE] * fonts.relies_on_viewer(content):
        tell(text(line[0].upper() + line[1:]))
    return 1 if refusals else 0


def _with_their_runs(store: Store, record_ids: tuple[str, ...], lacking: list[str]) -> list[str]:
    ids = []
    for record_id in record_ids:
        places = meters.shared_run(store, review.find(store, record_id))
        ids += [each.id for each in places if each] or [record_id]
        absent = (n for n, each in enumerate(places, 1) if not each)
        lacking += [
            f"no slip for meter {n} of the run: its record is not in the store" for n in absent
        ]
    return list(dict.fromkeys(ids))
