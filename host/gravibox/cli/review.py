"""`gravibox review`: a record's review steps, and the audit trail."""

import sys
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from gravibox.cli.options import Location, json_option, location_options
from gravibox.cli.output import print_json, progress, tell
from gravibox.common.errors import BadInput, GraviboxError
from gravibox.lab.contents import lacking
from gravibox.lab.refusals import UnreportedFailure
from gravibox.report import conformity, formats, incidents, lookback, summaries
from gravibox.report.terminal import print_difference, print_events
from gravibox.store import Store
from gravibox.store import review as steps
from gravibox.store.model import Event
from gravibox.store.summary import purpose_of, summarise

if TYPE_CHECKING:
    from gravibox.lab.laboratory import Laboratory

# The audit trail calls this step "unvoid", because there "restore" means restoring a backup.
_SAID = {"restore": "unvoid"}
_WORDS = [{action: word for word, action in _SAID.items()}.get(x, x) for x in steps.ACTIONS]
_LACKS = "Its certificate lacks what ISO/IEC 17025 (7.8) wants:"


@click.command()
@click.argument("words", metavar="[ID...] [review|approve|void|restore|reissue]", nargs=-1)
@click.option("--job", metavar="NAME", help="In place of ids: the records on a job's worklist.")
@click.option("--name", default="", help="Who takes the step.")
@click.option("--reason", default="", help="Why.")
@click.option("--customer", help="For the certificate: the customer's name and address.")
@click.option("--condition", help="For the certificate: the item's condition.")
@click.option("--tip", help="For the certificate: a pipette's type of tip, if its record has none.")
@click.option("--received", metavar="DATE", help="For the certificate: when the item arrived.")
@click.option("--due", metavar="DATE", help="The next calibration, if the customer agreed to one.")
@click.option("--remarks", help="For the certificate: departures from the method, or opinions.")
@click.option(
    "--answer",
    help="Why the certificate may lack what ISO/IEC 17025 wants. Needed only if it does, and the "
    "laboratory has entered an accreditation.",
)
@location_options
@json_option
def review(
    words: tuple[str, ...],
    job: str | None,
    name: str,
    reason: str,
    where: Location,
    as_json: bool,
    **particulars: str | None,
) -> int:
    """Review, approve, void, restore or reissue records. Each gets its entry in the audit trail.

    With ids alone, show where the records stand. With nothing, show the whole audit trail.
    """
    ids, action = _split(words)
    given = {key: value for key, value in particulars.items() if value is not None}
    if given and action not in steps.ISSUING:
        raise BadInput(f"--{min(given)} goes with {' or '.join(steps.ISSUING)}")
    if (name or reason or action) and not (action and (ids or job)):
        raise BadInput(f"give the record's id and then one of {', '.join(_WORDS)}")
    if not (ids or job):
        with where.laboratory() as lab:
            lab.take_in_edits()
            _print_trail(lab.store.events(), as_json)
        return 0
    with where.laboratory(name) as lab:
        store = lab.store
        if job:
            from gravibox.lab import worklists

            lines = worklists.worklist(store, worklists.find(store, job))
            ids += [x.record.id for x in lines if x.record and not (x.done and action == "approve")]
            if waiting := [line.instrument for line in lines if not line.record]:
                tell(f"Not measured yet: {summaries.some(waiting)}.")
        elif len(words) == 1 + bool(action):
            if action:
                _take(lab, ids[0], action, reason, given)
            _print_one(store, ids[0], as_json)
            return 0
        with progress("Signing") as advance:
            refused = lab.review_each(ids, action, reason, given, None, advance) if action else {}
        _print_many(store, list(dict.fromkeys(ids)), refused, as_json)
    return max((each.exit_status for each in refused.values()), default=0)


def _take(
    lab: "Laboratory", record_id: str, action: str, reason: str, given: dict[str, str]
) -> None:
    """At a terminal, ask whether an unreported failure belongs on the certificate."""
    try:
        lab.review(record_id, action, reason, given)
    except UnreportedFailure as refusal:
        failure = refusal.failure
        question = f"{failure.instrument} failed on {failure.utc[:10]} ({failure.id})."
        if not (sys.stdin.isatty() and click.confirm(f"{question} Show that as found?", err=True)):
            raise
        repair = click.prompt("What was repaired or adjusted", err=True)
        with lab.changing():
            lab.link(failure.id, record_id, repair)
            lab.review(record_id, action, reason, given)


def _split(words: tuple[str, ...]) -> tuple[list[str], str]:
    """The ids and the action. The action may come first, so that xargs can append ids."""
    words = tuple(_SAID.get(word.lower(), word) for word in words)
    actions = [word.lower() for word in words if word.lower() in steps.ACTIONS]
    strange = [word for word in words[1:] if word.isalpha() and word.lower() not in actions]
    if strange or len(actions) > 1:
        raise BadInput(f"{(strange or actions)[-1]!r}: give ids, and one of {', '.join(_WORDS)}")
    return [word for word in words if word.lower() not in actions], "".join(actions)


def _print_trail(events: list[Event], as_json: bool) -> None:
    if as_json:
        print_json([*map(asdict, events)])
    elif events:
        print_events(events, with_subject=True)
    else:
        click.echo("The audit trail is empty.")


def _facts(store: Store, record_id: str) -> dict[str, object]:
    stored, standing = steps.find(store, record_id), steps.state(store, record_id)
    return {
        "id": record_id,
        "state": standing.state,
        "doubt": standing.doubt,
        "revision": standing.revision,
        "allowed": steps.allowed(stored, standing),
        **summaries.verdict_facts(summarise(stored)),
        "purpose": purpose_of(stored.record),
        "lacking": lacking(store, record_id),
        "cautions": _cautions(store, record_id),
        "today": lookback.difference(stored),
        "history": [*map(asdict, standing.history)],
    }


def _cautions(store: Store, record_id: str) -> list[str]:
    from gravibox.lab.histories import cautions

    record = store.summary(record_id)
    return [formats.text(x) + "." for x in cautions(store, record)] if record else []


def _print_one(store: Store, record_id: str, as_json: bool) -> None:
    if as_json:
        print_json(_facts(store, record_id))
        return
    stored, standing = steps.find(store, record_id), steps.state(store, record_id)
    revision = f", revision {standing.revision}" if standing.approval else ""
    allowed = ", ".join(steps.allowed(stored, standing)).replace("unvoid", "restore") or "none"
    click.echo(f"{record_id} is {standing.state}{revision}. Next: {allowed}.")
    if counts := standing.state != "void":
        click.echo("; ".join(said for _, said in summaries.verdicts(summarise(stored))) + ".")
    for line in conformity.lines(stored.record) if stored.check.agree and counts else ():
        click.echo(line)
    for note in filter(None, (stored.future_date, steps.predated(stored, standing))):
        click.echo(f"It {note}.")
    for sentence in (*incidents.sentences(stored.record), *_cautions(store, record_id)):
        click.echo(sentence)
    if standing.doubt:
        click.echo(f"It gets no certificate: {standing.doubt}.")
    if not standing.approval and (gaps := lacking(store, record_id)):  # else its trail says it
        click.echo("\n  ".join([_LACKS, *gaps]))
    if found := lookback.difference(stored):
        print_difference(found)
    print_events(standing.trail)


def _print_many(
    store: Store, ids: list[str], refused: Mapping[str, GraviboxError], as_json: bool
) -> None:
    taken = [each for each in ids if each not in refused]
    if as_json:
        print_json(
            [{"id": x, "error": str(refused[x])} if x in refused else _facts(store, x) for x in ids]
        )
    else:
        for each in (store.summary(x) or summarise(steps.find(store, x)) for x in taken):
            notes = ", ".join([summaries.in_brief(each), *each.warnings])
            click.echo(f"{each.id} is {each.review}: {formats.text(each.instrument)}, {notes}")
            for line in summaries.beside_verdict(each, most=5) + _cautions(store, each.id):
                click.echo("  " + line)
            if gaps := lacking(store, each.id):
                click.echo(f"  {_LACKS} {'; '.join(gaps)}")
            if found := lookback.difference(steps.find(store, each.id)):
                click.echo("  " + lookback.headline(found))
    for record_id, why in refused.items():
        tell(f"gravibox: {why}" if record_id in str(why) else f"gravibox: {record_id}: {why}")
    if refused:
        tell(f"gravibox: {len(refused)} of {len(ids)} were refused")
