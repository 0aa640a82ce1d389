"""`gravibox certificate`, which writes certificates or checks one, and `gravibox labels`."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gravibox.cli.options import data_option, json_option, print_json, store_option
from gravibox.cli.progress import progress
from gravibox.common.atomic import replacing, write_atomically
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.report.formats import text
from gravibox.store import Store, open_store

if TYPE_CHECKING:
    from gravibox.report.certificate.model import Certificate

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
@data_option
@store_option
def certificate(
    record_ids: tuple[str, ...],
    output: Path | None,
    job: str | None,
    count: int | None,
    check: Path | None,
    as_json: bool,
    data: Path,
    store_url: str | None,
) -> None:
    """Write calibration certificates. Each is a draft until its record is approved."""
    from gravibox.report.certificate.making import KINDS

    if check and not (record_ids or job or output or count):
        with open_store(data, store_url) as store:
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
    with open_store(data, store_url) as store:
        if output and kind == "zip":
            _write_many(store, data, _chosen(store, record_ids, job), output)
        elif count:
            _write_past(store, record_ids[0], count, kind, output)
        else:
            _write_one(store, data, record_ids[0], kind, output)


@click.command()
@click.argument("record_ids", metavar="ID...", nargs=-1)
@click.option("-o", "--output", type=_OUTPUT, default="labels.pdf", show_default=True)
@_job_option
@click.option(
    "--skip", type=click.IntRange(0, 39), default=0, metavar="N", help="Labels already peeled off."
)
@data_option
@store_option
def labels(
    record_ids: tuple[str, ...],
    output: Path,
    job: str | None,
    skip: int,
    data: Path,
    store_url: str | None,
) -> None:
    """Write labels for approved records: forty of 48.5 × 25.4 mm to an A4 sheet."""
    from gravibox.lab.stickers import write_labels

    if output.suffix.lower() != ".pdf" or not (record_ids or job):
        raise BadInput("give the records' ids or --job, and a file name that ends in .pdf")
    with open_store(data, store_url) as store:
        ids = _chosen(store, record_ids, job)
        write_atomically(output, write_labels(store, data, ids, skip))
    click.echo(f"Wrote {len(ids)} label{'s' * (len(ids) > 1)} to {output}. Print at actual size.")


def _chosen(store: Store, record_ids: tuple[str, ...], job: str | None) -> list[str]:
    """Of a job, the approved records; the others are named."""
    from gravibox.lab import jobs

    lines = jobs.worklist(store, jobs.find(store, job)) if job else []
    ids = [*record_ids, *(line.record.id for line in lines if line.record and line.done)]
    if left := [line.instrument for line in lines if not line.done]:
        click.echo(text(f"Not approved yet, and left out: {', '.join(left)}."), err=True)
    if not ids:
        raise CheckFailed("the job has no approved record")
    return list(dict.fromkeys(ids))


def _write_many(store: Store, data: Path, ids: list[str], output: Path) -> None:
    from gravibox.lab.bundle import write_zip

    with replacing(output) as file, progress("Certificates") as advance:
        packed = write_zip(store, data, ids, file, advance)
    states = "; ".join(f"{n} {x}" for x, n in Counter(each.state for each in packed).items())
    click.echo(f"Wrote a PDF and a DCC for each record, and a summary, to {output}: {states}.")
    _advise(data, [each.certificate for each in packed], any(each.needs_font for each in packed))


def _write_past(store: Store, record_id: str, count: int, kind: str, output: Path | None) -> None:
    from gravibox.lab.certificates import past_issue

    content, standing = past_issue(store, record_id, count, kind)
    output = output or Path(f"{record_id}-issue-{count}.pdf")
    write_atomically(output, content)
    click.echo(f"Wrote certificate {standing.number} to {output}. It {text(standing.words)}")


def _write_one(store: Store, data: Path, record_id: str, kind: str, output: Path | None) -> None:
    from gravibox.lab import jobs
    from gravibox.lab.certificates import content_of, prepare
    from gravibox.report.certificate import fonts
    from gravibox.report.certificate.signature import is_signed

    prepared = prepare(store, data, record_id)
    content = content_of(store, prepared, kind)
    output = output or Path(f"{prepared.record.id}.pdf")
    write_atomically(output, content)
    jobs.note_issued(store, [prepared.record.id])
    marks = ", ".join(mark.word.lower() for mark in prepared.marks)
    click.echo(f"Wrote certificate {prepared.number} to {output}" + (marks and f" ({marks})"))
    if prepared.review.approval:
        click.echo("It is digitally signed." if is_signed(content) else "It is unsigned.")
    _advise(data, [prepared], fonts.relies_on_viewer(content))


def _advise(data: Path, written: "list[Certificate]", needs_font: bool) -> None:
    from gravibox.lab import issuing
    from gravibox.report.certificate import fonts
    from gravibox.settings import load_lab

    if not all(each.laboratory.name for each in written):
        click.echo(f"Name the laboratory under [laboratory] in {data / 'lab.toml'}.", err=True)
    if needs_font:
        click.echo(fonts.FONT_ADVICE, err=True)
    with suppress(BadInput):  # an issued certificate does not depend on lab.toml
        now = load_lab(data).laboratory
        if any(issuing.is_outdated(each.review, now) for each in written):
            advice = "The laboratory's details have changed since approval; a reissue takes them."
            click.echo(advice, err=True)


def _check(store: Store, path: Path, as_json: bool) -> None:
    from gravibox.lab.certificates import identify

    found = identify(store, path.read_bytes())
    if as_json:
        print_json({"ours": bool(found), **(found._asdict() if found else {})})
    if found is None:
        cause = (
            "it is a draft, marked void or another's, it was changed or saved anew,"
            " or it is from before files were kept or from after a backup that was restored"
        )
        raise CheckFailed(f"{path} is no file that this store issued: {cause}")
    words = text(f"{path} is certificate {found.number} of {found.utc[:10]}, and {found.words}")
    if found.state != "stands":
        raise CheckFailed(words)
    if not as_json:
        click.echo(f"{words}.")
