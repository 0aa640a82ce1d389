"""`gravibox jobs`: a customer's instruments, from receipt to certificates."""

import click

from gravibox.cli.options import Location, json_option, location_options, name_option
from gravibox.cli.output import print_json, print_table
from gravibox.lab import drafts, worklists
from gravibox.lab.listing import lab_settings
from gravibox.report import summaries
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
@location_options
def add(
    ids: tuple[str, ...], received: str, customer: str, job: str, name: str, where: Location
) -> None:
    """Start a job for listed instruments."""
    draft = drafts.draft(where.settings(), job, customer, received, ids)
    with where.laboratory(name, create=True) as lab:
        started = lab.start_job(draft)
    click.echo(f"Job {started.id} has {len(started.instruments)} instruments.")


@jobs.command("list")
@click.option("--closed", is_flag=True, help="The closed jobs instead.")
@location_options
@json_option
def list_(closed: bool, where: Location, as_json: bool) -> None:
    """List the open jobs, and how far each has come."""
    with where.open() as store:
        found = [(x, worklists.worklist(store, x)) for x in worklists.listed(store, closed)]
    if as_json:
        print_json([worklists.as_document(*each) for each in found])
    elif not found:
        click.echo(f"There is no {'closed' if closed else 'open'} job.")
    else:
        rows = [[x.id, x.customer, x.received, worklists.progress(lines)] for x, lines in found]
        print_table(["Job", "Customer", "Received", "Instruments"], rows)


@jobs.command()
@click.argument("name", metavar="JOB")
@location_options
@json_option
def show(name: str, where: Location, as_json: bool) -> None:
    """Show a job's worklist."""
    with where.open() as store:
        job = worklists.find(store, name)
        lines = worklists.worklist(store, job)
    if as_json:
        print_json(worklists.as_document(job, lines))
        return
    closed = f", closed on {job.closed}" if job.closed else ""
    click.echo(f"{job.id} for {job.customer or 'no customer'}, received on {job.received}{closed}")
    rows = [
        [line.instrument, line.state]
        + ([_outcome(line.record), line.record.id] if line.record else ["", ""])
        for line in lines
    ]
    print_table(["Instrument", "State", "Verdict", "Record"], rows)
    click.echo(worklists.progress(lines) + ".")


def _outcome(record: Summary) -> str:
    if record.review == "void":
        return "void"
    return "; ".join([summaries.in_brief(record), *summaries.beside_verdict(record)])


@jobs.command()
@click.argument("job_name", metavar="JOB")
@click.option("--received", metavar="DATE", help="The right date of receipt.")
@click.option("--customer", help="The right customer.")
@click.option("--add", "added", multiple=True, metavar="ID", help="Another instrument.")
@click.option("--drop", multiple=True, metavar="ID", help="An instrument to take out.")
@click.option("--reason", default="Edited", help="Why, for the audit trail.")
@name_option
@location_options
def edit(
    job_name: str,
    received: str | None,
    customer: str | None,
    added: tuple[str, ...],
    drop: tuple[str, ...],
    reason: str,
    name: str,
    where: Location,
) -> None:
    """Correct an open job."""
    with where.laboratory(name) as lab:
        was = worklists.find(lab.store, job_name)
        if strangers := set(drop) - set(was.instruments):
            raise click.UsageError(f"{was.id} has no instrument {min(strangers)!r}")
        ids = [each for each in (*was.instruments, *added) if each not in drop]
        facts = customer or was.customer, received or was.received
        job = lab.change_job(was, drafts.edited(lab_settings(lab.store), was, *facts, ids), reason)
    click.echo(f"Job {job.id} has {len(job.instruments)} instruments.")


@jobs.command()
@click.argument("job_name", metavar="JOB")
@click.option("--undo", is_flag=True, help="Open it again.")
@name_option
@location_options
def close(job_name: str, undo: bool, name: str, where: Location) -> None:
    """Take a job off the worklists, with the records that it has now."""
    with where.laboratory(name) as lab:
        job = lab.close_job(worklists.find(lab.store, job_name), undo)
        counts = worklists.progress(worklists.worklist(lab.store, job))
    click.echo(f"{job.id} is {'open' if undo else 'closed'}: {counts}.")
