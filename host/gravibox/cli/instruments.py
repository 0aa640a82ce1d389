"""`gravibox instruments`: the register."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gravibox.cli.options import (
    Location,
    json_option,
    location_options,
    name_option,
    pairs,
)
from gravibox.cli.output import print_json, print_table, progress, tell
from gravibox.common.errors import BadInput, at
from gravibox.report import formats, summaries
from gravibox.settings.lab import LabSettings, lab_path, of_customer, require_customer

if TYPE_CHECKING:
    from gravibox.lab.register.plan import Plan
    from gravibox.settings.lab import ListedInstrument
    from gravibox.sheets.dates import Order

_ROWS_SHOWN = 100


@click.group()
def instruments() -> None:
    """Import, add, list, edit, export and retire instruments.

    If two customers have the same id, name one as "P1 @ Customer".
    """


@instruments.command("import")
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--accept-limits", is_flag=True, help="Take the proposed limits.")
@click.option("--dry-run", is_flag=True, help="Show what would happen, and change nothing.")
@click.option("--received", metavar="DATE", help="Start a job for each customer, received then.")
@click.option("--job", default="", metavar="NAME", help="The job's name.  [default: J-YEAR-001]")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="A setting for rows that give none, such as procedure, customer or limit.",
)
@click.option("--unit", metavar="UNIT", help="µL, mL or L, for volumes that have no unit.")
@click.option("--column", multiple=True, metavar="NAME=HEADER", help="Map another header.")
@click.option("--ignore", multiple=True, metavar="HEADER", help="Leave a column out.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--encoding", metavar="NAME", help="A Windows code page, such as cp1251.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Of due dates.")
@click.option("--skip-row", "skip_rows", type=int, multiple=True, metavar="N", help="Skip a row.")
@click.option(
    "--blank-customer",
    type=click.Choice(["above", "none"]),
    help="Whether an empty cell means the customer above it.",
)
@click.option(
    "--other-customer",
    type=click.Choice(["new", "moved"]),
    help="Whether an id that is listed for another customer is a new instrument, or has moved.",
)
@name_option
@location_options
@json_option
def import_(
    file: Path,
    accept_limits: bool,
    dry_run: bool,
    received: str | None,
    job: str,
    settings: tuple[str, ...],
    unit: str | None,
    column: tuple[str, ...],
    date_order: "Order | None",
    blank_customer: str | None,
    other_customer: str | None,
    name: str,
    where: Location,
    as_json: bool,
    **reading: Any,
) -> None:
    """Add and update instruments from a CSV or xlsx register.

    It is safe to repeat, and a bad row stops it all. An empty cell keeps what is listed.
    """
    from gravibox.lab.drafts import drafts_for
    from gravibox.lab.register import plan as planning
    from gravibox.lab.register.reading import read_register
    from gravibox.sheets.table import ReadOptions

    if job and not received:
        raise BadInput("a job needs its date of receipt: give --received")
    how = ReadOptions(pairs(column, "--column"), **reading)
    with progress("Reading"):
        table, listed = read_register(file, how), where.settings()
    with at(file), progress("Checking"):
        given = pairs(settings, "--set"), unit, accept_limits, date_order
        choices = planning.Choices(
            *given, blank_customer=blank_customer, other_customer=other_customer
        )
        plan = planning.make_plan(listed, table, choices)
    drafts = drafts_for([step.new for step in plan.steps], job, received) if received else []
    started = []
    if not dry_run:
        with where.laboratory(name, create=True) as lab, progress("Saving"):
            started = lab.import_register(plan, file.name, drafts)
    if as_json:
        done = {"limits_accepted": accept_limits, "jobs": [each.id for each in started]}
        print_json({**plan.as_document(), **done})
        return
    _print_plan(plan, accept_limits, dry_run)
    for each in started:
        click.echo(f"Job {each.id} has {len(each.instruments)} instruments.")
    if dry_run:
        click.echo("This was a dry run: nothing was changed.")


def _print_plan(plan: "Plan", accepted: bool, in_full: bool) -> None:
    from gravibox.lab.register import plan as planning

    for note in plan.notes:
        click.echo(f"Note: {formats.text(note)}.")
    steps = plan.having("changed") + plan.having("added")
    shown = steps if in_full else steps[:_ROWS_SHOWN]
    width = max((len(step.new["id"]) for step in shown), default=0)
    for step in shown:  # one line each, so that a long list can be searched
        details = "; ".join(summaries.instrument_change(step.old, step.new))
        click.echo(
            f"{formats.text(step.new['id']):{width}}  {step.outcome:7}  {formats.text(details)}"
        )
    if more := len(steps) - len(shown):
        click.echo(f"... and {more} more.")
    counts = ", ".join(f"{len(plan.having(each))} {each}" for each in planning.OUTCOMES)
    click.echo(counts + (f"; {plan.absent} not in the file were left." if plan.absent else "."))
    for caution in plan.cautions:
        click.echo(f"Note: {formats.text(caution)}.")
    for limit, count in plan.proposals.items():
        verb = "accepted" if accepted else "NOT applied"
        click.echo(f"Proposed limit for {count}, {verb}: {limit} ({planning.standard_of(limit)}).")
    if plan.proposals and not accepted:
        click.echo("Repeat with --accept-limits to take them, or name one with --set limit=NAME.")
    if plan.unlimited:
        click.echo(f"No limit can be proposed for {summaries.some(plan.unlimited)}.")
    if plan.unlimited or (plan.proposals and not accepted):
        click.echo("An instrument with no limit gets no verdict.")


def _settings(where: Location) -> LabSettings:
    if not where.data.is_dir():
        raise BadInput(f"there is no data folder {where.data}; check --data")
    return where.settings()


@instruments.command("list")
@click.option("--all", "retired", is_flag=True, help="The retired ones too.")
@click.option("--customer", default="", metavar="NAME", help="Only this customer's.")
@click.option(
    "--due-before",
    metavar="DATE",
    help="What is due on or before that day, with the reference equipment.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write what is due to a .csv, .xlsx or .ics file.",
)
@location_options
@json_option
def list_(
    retired: bool,
    customer: str,
    due_before: str | None,
    output: Path | None,
    where: Location,
    as_json: bool,
) -> None:
    """List the instruments in use, or what is due."""
    require_customer(lab := _settings(where), customer)
    if due_before is not None or output:
        _list_due(lab, due_before, customer, output, as_json)
        return
    found = [x for x in of_customer(lab.instruments, customer) if retired or "retired" not in x]
    if as_json:
        print_json(found)
    elif not found:
        click.echo("No instrument is listed.")
    else:
        rows = [
            [x["id"], x.get("description", x["procedure"]), x.get("customer", "")]
            + [*summaries.size_and_limit(x), _state(x)]
            for x in found
        ]
        print_table(["Instrument", "Description", "Customer", "Size", "Limit", "Due"], rows)
    if not as_json:
        _offer_unlisted(where)


def _offer_unlisted(where: Location) -> None:
    from gravibox.lab.listing import listing
    from gravibox.store import NoStore

    with suppress(NoStore), where.open() as store:
        if ids := listing(store).unlisted(store.distinct("instrument")):
            names = formats.text(summaries.some(ids))
            tell(f"In records but not listed: {names}. See gravibox instruments add.")


@instruments.command()
@click.argument("ids", metavar="[ID]...", nargs=-1)
@click.option("--all", "every", is_flag=True, help="Add them all, except simulated ones.")
@name_option
@location_options
def add(ids: tuple[str, ...], every: bool, name: str, where: Location) -> None:
    """Add instruments that have records but are not in the register, with the records' settings.

    With neither ID nor --all, it shows them and changes nothing.
    """
    from gravibox.lab.listing import lab_settings
    from gravibox.lab.register import recorded
    from gravibox.store.review import find

    with where.laboratory(name) as lab, lab.changing():
        found, listed, lines = recorded.unlisted(lab.store, ids), lab_settings(lab.store), []
        for each in found:
            item = recorded.settings_from(listed, stored := find(lab.store, each.id))
            is_simulated, state = each.origin == "simulated", "not listed"
            state += " (--all leaves it out; give its id to add it)" * (every and is_simulated)
            if ids or (every and not is_simulated):
                with at(each.id):
                    lab.edit("instrument", None, item, f"Added from the record {each.id}")
                state = "added"
            source = f"from the {'simulated ' * is_simulated}record {each.id}"
            details = "; ".join(
                f"{key}={formats.text(x)}" for key, x in item.items() if key != "id"
            )
            lines.append(f"{formats.text(item['id'])}: {state}, {source}\n  {details}")
            lines += [f"  {note}"] if (note := recorded.caution(stored, item)) else []
    click.echo("\n".join(lines) or "Every instrument that a record names is listed.")
    if found and not (ids or every):
        click.echo("Nothing was changed. Name the ones to add, or give --all.")


def _state(item: "ListedInstrument") -> str:
    if "retired" in item or "needs_details" in item:
        return f"retired {item['retired']}" if "retired" in item else "needs details"
    return item.get("due", "")


def _list_due(
    lab: LabSettings, day: str | None, customer: str, output: Path | None, as_json: bool
) -> None:
    from gravibox.common.atomic import replacing
    from gravibox.lab import due, due_files

    found = due.due_by(lab, day or due.EVER, customer)
    if output:
        if (kind := output.suffix.lower()[1:]) not in due_files.KINDS:
            raise BadInput("name a file that ends in .csv, .xlsx or .ics")
        with replacing(output) as file:
            due_files.write_due(found, file, kind)
        click.echo(f"Wrote {len(found)} due dates to {output}")
    elif as_json:
        print_json([each._asdict() for each in found])
    elif not found:
        click.echo(f"Nothing is due by {day}.")
    else:
        rows = [
            [x.whose, x.id, x.description, x.due + f", {-x.days} days overdue" * (x.days < 0)]
            for x in sorted(found, key=lambda line: (line.kind, line.customer.casefold()))
        ]
        print_table(["Customer", "ID", "Description", "Due"], rows)


@instruments.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path), required=False)
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="As FILE.")
@location_options
def export(file: Path | None, output: Path | None, where: Location) -> None:
    """Write the whole register to FILE, a .csv or .xlsx that imports again."""
    from gravibox.common.atomic import replacing
    from gravibox.lab.register.writing import write_register

    path = file or output
    if path is None or path.suffix.lower() not in (".csv", ".xlsx"):
        raise BadInput("name a file that ends in .csv or .xlsx")
    found = _settings(where).instruments
    with replacing(path) as opened:
        write_register(found, opened, path.suffix.lower()[1:])
    click.echo(f"Wrote {len(found)} instruments to {path}")


@instruments.command()
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@click.option("--undo", is_flag=True, help="Put them back in use.")
@click.option("--reason", default="", help="Why, for the audit trail.")
@name_option
@location_options
def retire(ids: tuple[str, ...], undo: bool, reason: str, name: str, where: Location) -> None:
    """Take instruments off the boxes' lists. Their settings and records stay."""
    with where.laboratory(name, create=lab_path(where.data).exists()) as lab:
        lab.retire(ids, undo, reason)
    for each in ids:
        click.echo(f"{each} is {'in use' if undo else 'retired'}.")


@instruments.command()
@click.argument("instrument", metavar="ID")
@click.argument("settings", metavar="KEY=VALUE...", nargs=-1, required=True)
@click.option("--reason", default="Edited", help="Why, for the audit trail.")
@name_option
@location_options
def edit(
    instrument: str, settings: tuple[str, ...], reason: str, name: str, where: Location
) -> None:
    """Change an instrument's settings. id=NEW renames it, and KEY= takes a setting out."""
    emptied = {each[:-1]: "" for each in settings if each.endswith("=")}
    values = pairs((each for each in settings if not each.endswith("=")), "ID") | emptied
    with where.laboratory(name, create=lab_path(where.data).exists()) as lab:
        click.echo(f"Saved {lab.edit('instrument', instrument, values, reason)}.")
