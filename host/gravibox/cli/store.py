"""`gravibox verify`, `backup`, `restore` and `move`: looking after the store."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import click

from gravibox.cli.options import Location, json_option, location_options
from gravibox.cli.output import print_json, progress, tell
from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.common.wording import counted
from gravibox.lab.actor import Actor, audit_text
from gravibox.records.keys import Keyring
from gravibox.report.formats import text
from gravibox.store import connect, sealing, transfer
from gravibox.store.archive import OUTSIDE_LOGO
from gravibox.store.backup import check_backup, restore_backup, write_backup
from gravibox.store.checkpoint import Checkpoint
from gravibox.store.findings import Report
from gravibox.store.repair import repair

_SHOWN_FINDINGS = 100
_file_argument = click.argument("file", type=click.Path(dir_okay=False, path_type=Path))


@click.command()
@location_options
@click.option("--reindex", is_flag=True, help="First rebuild the index from the records.")
@click.option(
    "--checkpoint",
    metavar="TEXT",
    help="Check that the store still holds all that it did at this checkpoint.",
)
@click.option(
    "--repair",
    "source",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="BACKUP",
    help="First put back from BACKUP what is damaged or gone.",
)
@click.option(
    "--reseal", is_flag=True, help="First give a new key to an audit trail whose key is lost."
)
@click.option("--accept", is_flag=True, help="Sign off the problems found, in the audit trail.")
@click.option("--name", default="", help="Who accepts, repairs or reseals.")
@click.option("--reason", default="", help="Why the problems cannot be put right.")
@json_option
def verify(
    where: Location,
    reindex: bool,
    checkpoint: str | None,
    source: Path | None,
    reseal: bool,
    accept: bool,
    name: str,
    reason: str,
    as_json: bool,
) -> None:
    """Recheck every record's authenticity, chain and arithmetic, and the audit trail."""
    from gravibox.store import verify as verifying

    if accept or reseal:
        name, reason = Actor(name).who_and_why(reason)
    elif reason or (name and not source):
        raise BadInput("--name and --reason go with --accept")
    kept = Checkpoint.parse(checkpoint) if checkpoint is not None else None
    with where.laboratory(name) as lab, progress("Verifying") as advance:
        store = lab.store
        if source:
            what = repair(store, source, audit_text("name", name or "repair"))
            tell(
                f"Put back from {source}: {what}." if what else f"{source} has nothing to put back."
            )
        if reseal:
            sealing.reseal(store, name, reason)
        if reindex:
            store.reindex()
        report = verifying.verify(store, advance, kept)
        if accept and report.problems:
            for each in lab.accept_findings(report, reason):
                tell(each)
            report = verifying.verify(store, advance, kept)
        if not report.problems:  # after damage, an event could take the place of a lost one
            lab.take_in_edits()
    _print_report(report, as_json)
    if report.problems:
        advice = "see --repair and --accept in gravibox verify --help"
        raise CheckFailed(
            f"{counted(len(report.problems), 'problem')} in {store.location}; {advice}"
        )


@click.command()
@_file_argument
@location_options
@click.option("--check", is_flag=True, help="Only check FILE, as a restore would.")
@json_option
def backup(file: Path, where: Location, check: bool, as_json: bool) -> None:
    """Save the store, keys and settings in FILE. Sync may keep running."""
    if check:
        with progress("Checking") as advance:
            report, utc = check_backup(file, advance)
        _print_copy(report, f"{file} was made at {utc}, and holds {{}}.", as_json, "it has")
        return
    with where.open() as store, progress("Saving") as advance:
        report = write_backup(store, file, advance)
    advice = "It holds the boxes' keys: keep it private."
    _print_copy(report, f"Saved {{}} in {file}. {advice}", as_json)


@click.command()
@_file_argument
@location_options
@click.option("--name", default="", help="Who restores it, for the audit trail.")
@json_option
def restore(file: Path, where: Location, name: str, as_json: bool) -> None:
    """Restore the backup FILE into a new data folder. Nothing is ever overwritten."""
    with progress("Restoring") as advance:
        who = audit_text("name", name or "restore")
        report, utc = restore_backup(file, where.data, where.url, who, advance)
    advice = "Start sync to fetch newer records from the boxes."
    for logo in where.data.glob(f"{OUTSIDE_LOGO}*"):
        advice += f" The logo was kept outside the data folder; its copy is {logo}."
    try:
        _print_copy(report, f"Restored {{}}. {advice}", as_json)
    finally:
        _warn_of_restore(where.data, utc)
        _list_access(where)


@click.command()
@location_options
@click.option(
    "--to", required=True, metavar="URL|DIR", help="A postgresql:// URL or a data folder."
)
@json_option
def move(where: Location, to: str, as_json: bool) -> None:
    """Move the store to PostgreSQL or back. The old one stays, for reading only."""
    data, url = where.data, to if "://" in to else None
    if not url and (not to or "=" in to or "@" in to):
        raise BadInput("--to takes a postgresql:// URL or a data folder")
    with (
        where.open() as source,
        connect(data if url else Path(to), url, create=True) as target,
        progress("Moving") as advance,
    ):
        report = transfer.move(source, target, advance)
    if url:
        advice = f"From now on give --store or set GRAVIBOX_STORE. Keys stay in {data}."
    elif Path(to).resolve() == data.resolve():
        advice = "From now on leave out --store and GRAVIBOX_STORE."
    else:
        advice = f"Keys and settings are still in {data}: copy them to {to}."
    _print_copy(report, f"Moved {{}} to {target.location}. {advice}", as_json)


def _warn_of_restore(data: Path, utc: str) -> None:
    tell(f"Whatever was done after {utc} is unknown here:")
    tell(
        "- Void again any certificate that was voided since."
        " New ones get a mark after their number, so that none repeats."
    )
    with suppress(BadInput):  # the report names a damaged key file
        keyring = Keyring(data)
        live = [f"{box} {x.id}" for box in keyring.boxes() for x in keyring.history(box) if x.live]
        if live:
            tell(
                f"- Revoke again any key that was revoked since. These are live: {', '.join(live)}."
            )
            tell(
                "- Boxes keep their own lists and settings."
                " Bring lab.toml and boxes/ up to date, then run gravibox boxes --confirm."
            )


def _list_access(where: Location) -> None:
    with suppress(GraviboxError), where.accounts() as accounts:
        named = [f"user {x.name} ({x.role})" for x in accounts.users().values()]
        named += [f"token {name} ({x.right})" for name, x in accounts.tokens().items()]
        if named:
            tell(
                "- These have access again, with the passwords that they had at the backup: "
                f"{text(', '.join(named))}."
            )
            tell("  Remove again any that were removed since, and check the roles.")


def _print_report(report: Report, as_json: bool) -> None:
    if as_json:
        print_json({"ok": not report.problems, **asdict(report)})
        return
    lines = [f"{each.kind}: {each.subject}: {each.message}" for each in report.problems]
    lines += [
        "accepted by {name} ({reason}): {subject}: {message}".format_map(each)
        for each in report.accepted
    ]
    _print_lines(lines)
    outcome = "." if report.problems else ": no new problems." if lines else ": all in order."
    if not report.problems:
        click.echo(f"Checkpoint, to keep elsewhere: {report.checkpoint}")
    click.echo(f"Checked {_contents(report)}{outcome}")


def _print_copy(
    report: Report,
    sentence: str,
    as_json: bool,
    whose: str = "the copy is made, but the original had",
) -> None:
    damaged = sum(span[2] - span[1] + 1 if (span := each.span) else 1 for each in report.damage)
    if as_json:
        counts = {"records": report.records, "forks": report.forks, "events": report.events}
        print_json({**counts, "damaged": damaged, "checkpoint": report.checkpoint})
    else:
        _print_lines([f"{each.kind}: {each.subject}: {each.message}" for each in report.damage])
        click.echo(sentence.replace("{}", _contents(report), 1))
        if not damaged:
            click.echo(f"Checkpoint, to keep elsewhere: {report.checkpoint}")
    if damaged:
        raise CheckFailed(f"{whose} {counted(damaged, 'item')} damaged; run verify")


def _print_lines(lines: list[str]) -> None:
    for line in lines[:_SHOWN_FINDINGS]:
        click.echo(text(line))
    if len(lines) > _SHOWN_FINDINGS:
        click.echo(f"... and {len(lines) - _SHOWN_FINDINGS} more; verify --json lists them all")


def _contents(report: Report) -> str:
    forks = f", {counted(report.forks, 'fork')}" if report.forks else ""
    return f"{counted(report.records, 'record')}{forks} and {counted(report.events, 'audit event')}"
