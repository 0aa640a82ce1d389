"""`gravibox certificate`, which writes certificates or checks one, and `gravibox labels`."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import click

from gravibox.cli.options import Location, json_option, location_options
from gravibox.cli.output import print_json, progress, tell
from gravibox.common.atomic import replacing, write_atomically
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import contents, worklists
from gravibox.lab.laboratory import Laboratory
from gravibox.lab.listing import lab_settings
from gravibox.report.certificate.making import KINDS
from gravibox.report.certificate.model import Certificate
from gravibox.report.formats import text
from gravibox.store import Store, review

_job_option = click.option("--job", metavar="NAME", help="In place of ID: the job's records.")
_OUTPUT = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("record_ids", metavar="ID...", nargs=-1)
@click.option(
    "-o",
    "--output",
    type=_OUTPUT,
    help="A .pdf file, .xml for a Digital Calibration Certificate, or .zip for both of each "
    "record and a summary.  [default: ID.pdf]",
)
@_job_option
@click.option(
    "--issue",
    "count",
    type=click.IntRange(min=1),
    metavar="N",
    help="Issue N exactly as it was issued, even if it no longer stands; 1 is the first.",
)
@click.option(
    "--check",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="In place of ID: say whether FILE was issued here, and whether it still stands.",
)
@json_option
@location_options
def certificate(
    record_ids: tuple[str, ...],
    output: Path | None,
    job: str | None,
    count: int | None,
    check: Path | None,
    as_json: bool,
    where: Location,
) -> None:
    """Write calibration certificates. Each is a draft until its record is approved.

    A routine check gets a one-page report instead.
    """
    if check and not (record_ids or job or output or count):
        with where.open() as store:
            _check(store, check, as_json)
        return
    if check or as_json or not (record_ids or job):
        raise BadInput("give a record's id, or else --check FILE, which alone takes --json")
    kind = output.suffix.lower()[1:] if output else "pdf"
    if kind not in (*KINDS, "zip"):
        raise BadInput(
            f"{output}: a certificate's file name ends in .pdf or .xml, or .zip for many"
        )
    if kind != "zip" and (job or record_ids[1:]):
        raise BadInput("several certificates go into a ZIP file: give -o NAME.zip")
    if kind == "zip" and count:
        raise BadInput("--issue writes one file: give -o NAME.pdf or NAME.xml")
    if output and not output.parent.is_dir():
        raise BadInput(f"{output.parent}: no such folder")
    with where.laboratory() as lab:
        if output and kind == "zip":
            _write_many(lab, _chosen(lab.store, record_ids, job), output)
        elif count:
            content, issue = lab.past_certificate(record_ids[0], count, kind)
            write_atomically(output := output or Path(f"{issue.record}-issue-{count}.pdf"), content)
            click.echo(f"Wrote certificate {issue.number} to {output}. It {text(issue.words)}")
        else:
            _write_one(lab, record_ids[0], kind, output)


@click.command()
@click.argument("record_ids", metavar="ID...", nargs=-1)
@click.option("-o", "--output", type=_OUTPUT, default="labels.pdf", show_default=True)
@_job_option
@click.option(
    "--skip", type=click.IntRange(0, 39), default=0, metavar="N", help="Labels already peeled off."
)
@location_options
def labels(
    record_ids: tuple[str, ...], output: Path, job: str | None, skip: int, where: Location
) -> None:
    """Write labels for approved records: forty of 48.5 × 25.4 mm to an A4 sheet."""
    from gravibox.report.certificate.stickers import write_stickers

    if output.suffix.lower() != ".pdf" or not (record_ids or job):
        raise BadInput("give the records' ids or --job, and a file name that ends in .pdf")
    with where.open() as store:
        ids = _chosen(store, record_ids, job)
        write_atomically(output, write_stickers(contents.prepare_each(store, ids), skip))
    click.echo(f"Wrote {len(ids)} label{'s' * (len(ids) > 1)} to {output}. Print at actual size.")


def _chosen(store: Store, record_ids: tuple[str, ...], job: str | None) -> list[str]:
    """The given ids and the job's approved records. Names the job's other instruments."""
    lines = worklists.worklist(store, worklists.find(store, job)) if job else []
    ids = [*record_ids, *(line.record.id for line in lines if line.record and line.done)]
    if left := [line.instrument for line in lines if not line.done]:
        tell(text(f"Not approved yet, and left out: {', '.join(left)}."))
    if not ids:
        raise CheckFailed("the job has no approved record")
    return list(dict.fromkeys(ids))


def _write_many(lab: Laboratory, ids: list[str], output: Path) -> None:
    with replacing(output) as file, progress("Certificates") as advance:
        packed = lab.write_certificates(ids, file, advance)
    states = "; ".join(f"{n} {x}" for x, n in Counter(each.state for each in packed).items())
    click.echo(f"Wrote a PDF and a DCC for each record, and a summary, to {output}: {states}.")
    _advise(lab.store, [x.certificate for x in packed], any(x.needs_font for x in packed))


def _write_one(lab: Laboratory, record_id: str, kind: str, output: Path | None) -> None:
    from gravibox.report.certificate import fonts
    from gravibox.report.certificate.signature import is_signed

    with lab.certificate(record_id, kind) as (prepared, content):
        write_atomically(output := output or Path(f"{prepared.record.id}.pdf"), content)
    if prepared.record.is_check:
        click.echo(
            f"Wrote the report of routine check {record_id} to {output}. It is no certificate."
        )
        return
    marks = ", ".join(mark.word.lower() for mark in prepared.marks)
    click.echo(f"Wrote certificate {prepared.number} to {output}" + (marks and f" ({marks})"))
    if prepared.review.approval:
        click.echo("It is digitally signed." if is_signed(content) else "It is unsigned.")
    _advise(lab.store, [prepared], fonts.relies_on_viewer(content))


def _advise(store: Store, written: list[Certificate], needs_font: bool) -> None:
    from gravibox.report.certificate import fonts

    if not all(each.laboratory.name for each in written):
        tell(f"Name the laboratory under [laboratory] in {store.data_dir / 'lab.toml'}.")
    if needs_font:
        tell(fonts.FONT_ADVICE)
    with suppress(BadInput):  # an issued certificate does not depend on lab.toml
        now = lab_settings(store).laboratory
        if any(contents.letterhead_changed(each.review, now) for each in written):
            tell("The laboratory's details have changed since approval; a reissue takes them.")


def _check(store: Store, path: Path, as_json: bool) -> None:
    found = review.identify(store, path.read_bytes())
    if as_json:
        print_json({"ours": bool(found), **(found._asdict() if found else {})})
    if found is None:
        cause = (
            "it may be a draft, a copy marked void, or another laboratory's; it may have been"
            " edited or saved again; or it may be older than the keeping of issued files, or newer"
            " than a backup that was restored"
        )
        raise CheckFailed(f"{path} is no file that this store issued: {cause}")
    words = text(f"{path} is certificate {found.number} of {found.utc[:10]}, and {found.words}")
    if found.state != "stands":
        raise CheckFailed(words)
    if not as_json:
        click.echo(f"{words}.")
