"""`gravibox jobs`: a customer's instruments, from receipt to certificates."""

from pathlib import Path

import click

from gravibox.cli.options import (
    data_option,
    json_option,
    name_option,
    print_json,
    print_table,
    store_option,
)
from gravibox.lab import jobs as book
from gravibox.report import summaries
from gravibox.settings import load_lab
from gravibox.store import open_store
from gravibox.store.model import Summary


@click.group()
def jobs() -> None:
    """Keep a worklist for each customer's instruments."""


@jobs.command()
@click.argument("ids", metavar="[ID...]", nargs=-1)
@click.option("--received", required=True, metavar="DATE", help="When the instruments arrived.")
@click.option("--customer", default="", help="With no ID, the job has all their instruments.")
@click.option("--job", default="", metavar="NAME", help="The job's name.  [default: J-YEAR-001]")
@name_option
@data_option
@store_option
def add(
    ids: tuple[str, ...],
    received: str,
    customer: str,
    job: str,
    name: str,
    data: Path,
    store_url: str | None,
) -> None:
    """Start a job for listed instruments."""
    draft = book.draft(load_lab(data), job, customer, received, ids)
    with open_store(data, store_url, create=True) as store:
        started = book.start(store, draft, name)
    click.echo(f"Job {started.id} has {len(started.instruments)} instruments.")


@jobs.command("list")
@click.option("--closed", is_flag=True, help="The closed jobs instead.")
@data_option
@store_option
@json_option
def list_(closed: bool, data: Path, store_url: str | None, as_json: bool) -> None:
    """List the open jobs, and how far each has come."""
    with open_store(data, store_url) as store:
        found = [(job, book.worklist(store, job)) for job in book.listed(store, closed)]
    if as_json:
        print_json([book.as_document(*each) for each in found])
    elif not found:
        click.echo(f"There is no {'closed' if closed else 'open'} job.")
    else:
        rows = [[job.id, job.customer, job.received, book.progress(lines)] for job, lines in found]
        print_table(["Job", "Customer", "Received", "Instruments"], rows)


@jobs.command()
@click.argument("name", metavar="JOB")
@data_option
@store_option
@json_option
def show(name: str, data: Path, store_url: str | None, as_json: bool) -> None:
    """Show a job's worklist."""
    with open_store(data, store_url) as store:
        job = book.find(store, name)
        lines = book.worklist(store, job)
    if as_json:
        print_json(book.as_document(job, lines))
        return
    closed = f", closed on {job.closed}" if job.closed else ""
    click.echo(f"{job.id} for {job.customer or 'no customer'}, received on {job.received}{closed}")
    rows = [
        [line.instrument, line.state]
        + ([_outcome(line.record), line.record.id] if line.record else ["", ""])
        for line in lines
    ]
    print_table(["Instrument", "State", "Verdict", "Record"], rows)
    click.echo(book.progress(lines) + ".")


def _outcome(record: Summary) -> str:
    return "; ".join([summaries.outcome(record), *summaries.beside_verdict(record)])


@jobs.command()
@click.argument("job_name", metavar="JOB")
@click.option("--received", metavar="DATE", help="The right date of receipt.")
@click.option("--customer", help="The right customer.")
@click.option("--add", "added", multiple=True, metavar="ID", help="Another instrument.")
@click.option("--drop", multiple=True, metavar="ID", help="An instrument to take out.")
@click.option("--reason", default="Edited", help="Why, for the audit trail.")
@name_option
@data_option
@store_option
def edit(
    job_name: str,
    received: str | None,
    customer: str | None,
    added: tuple[str, ...],
    drop: tuple[str, ...],
    reason: str,
    name: str,
    data: Path,
    store_url: str | None,
) -> None:
    """Correct an open job."""
    with open_store(data, store_url) as store:
        was = book.find(store, job_name)
        if strangers := set(drop) - set(was.instruments):
            raise click.UsageError(f"{was.id} has no instrument {min(strangers)!r}")
        ids = [each for each in (*was.instruments, *added) if each not in drop]
        facts = customer or was.customer, received or was.received
        job = book.change(store, was, book.edited(load_lab(data), was, *facts, ids), name, reason)
    click.echo(f"Job {job.id} has {len(job.instruments)} instruments.")


@jobs.command()
@click.argument("job_name", metavar="JOB")
@click.option("--undo", is_flag=True, help="Open it again.")
@name_option
@data_option
@store_option
def close(job_name: str, undo: bool, name: str, data: Path, store_url: str | None) -> None:
    """Take a job off the worklists, with the records that it has now."""
    with open_store(data, store_url) as store:
        job = book.set_closed(store, book.find(store, job_name), not undo, name)
        progress = book.progress(book.worklist(store, job))
    click.echo(f"{job.id} is {'open' if undo else 'closed'}: {progress}.")
