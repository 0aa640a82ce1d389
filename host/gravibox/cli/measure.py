"""`gravibox measure`."""

import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import click

from gravibox.cli import calc_options as shared
from gravibox.cli.balance import line_options
from gravibox.cli.options import Location, data_option, json_option, store_option
from gravibox.cli.output import progress, tell
from gravibox.cli.records import print_stored
from gravibox.common.errors import BadInput
from gravibox.common.wording import shell_words
from gravibox.store import review
from gravicore.balance.families import FAMILIES, MODES
from gravicore.setup import PROCEDURES

if TYPE_CHECKING:
    from gravibox.measure.box_on_host import WeightSource
    from gravibox.measure.dialog import Dialog
    from gravibox.measure.folders import Unfinished
    from gravibox.measure.questions import Questions
    from gravibox.measure.run_request import RunRequest
    from gravibox.measure.runs import Runs

_LINE = ("family", "mode", "baud", "bits", "parity", "stop", "unit")
_BALANCE_ONLY = ("balance", *_LINE, "save")
_LIVE_ONLY = (*_BALANCE_ONLY, "resume", "typed")
_ANSWERS = ("count_step", "join_step", "reject_step")
_TRACE_ONLY = ("date", "columns", "sheet", "encoding", "decimal", "again", *_ANSWERS)


class Options(shared.Options, total=False):
    """As click passes them. The options named in `_LINE` come too."""

    balance: str | None
    family: str | None
    typed: bool | None
    trace: Path | None
    procedure: str | None
    others: tuple[str, ...]
    operator: str | None
    date: str | None
    count_step: tuple[str, ...]
    join_step: tuple[str, ...]
    reject_step: tuple[str, ...]
    again: bool | None
    resume: bool | None
    unattended: bool
    timeout: int
    save: Path | None
    store_url: str | None
    as_json: bool


@click.command()
@click.option("--balance", metavar="PORT", help="A serial port, or socket://HOST:PORT.")
@click.option(
    "--family",
    type=click.Choice(list(FAMILIES), case_sensitive=False),
    help="`gravibox balance watch PORT` names it.",
)
@click.option(
    "--mode",
    type=click.Choice(MODES),
    help="Ask for weights, listen to a stream, or wait for the print key.  [default: poll]",
)
@click.option("--poll", is_flag=True, hidden=True, expose_value=False)  # as in `balance watch`
@line_options
@click.option("--save", type=click.Path(path_type=Path), help="Keep the signal in a new CSV file.")
@click.option("--typed", is_flag=True, default=None, help="Type the weights, or pipe them in.")
@click.option("--trace", type=click.Path(path_type=Path, readable=False), help="A logged signal.")
@click.option("--date", metavar="DATE", help="The day of the trace.  [default: from its times]")
@click.option(
    "--column", "columns", multiple=True, metavar="NAME=HEADER", help="time, mass or stable."
)
@shared.dialect
@click.option(
    "--count-step", multiple=True, metavar="TIME", help="The trace's step at TIME s is a delivery."
)
@click.option(
    "--join-step",
    multiple=True,
    metavar="TIME",
    help="That step is the rest of the delivery before it.",
)
@click.option("--reject-step", multiple=True, metavar="TIME=REASON", help="That step is left out.")
@click.option(
    "--again", is_flag=True, default=None, help="Store again what an earlier edition has stored."
)
@click.option("--procedure", type=click.Choice(PROCEDURES), help="For an unlisted instrument.")
@click.option(
    "--with", "others", multiple=True, metavar="ID", help="Another water meter on the same tank."
)
@click.option("--operator", metavar="NAME", help="Who measures.")
@shared.laboratory
@data_option
@store_option
@shared.conditions
@shared.expansion
@click.option("--resume/--fresh", default=None, help="Take up an unfinished run, or close it.")
@click.option("--unattended", is_flag=True, help="Ask nothing; for a hands-free procedure.")
@click.option(
    "--timeout",
    type=click.IntRange(1),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="How long --unattended waits for a step.",
)
@json_option
def measure(**options: Unpack[Options]) -> int:
    """Calibrate on a balance at this computer, from a recording of one, or by typing.

    It runs the box's own procedures, and asks for what the options leave out. Each reading is on
    disk once it is shown, and a run that is cut short can be resumed. The exit status is 1 if the
    run does not complete, or if the cross-check disagrees.
    """
    from gravibox.measure import conditions
    from gravibox.measure.run_request import RunRequest
    from gravibox.measure.runs import ids_of_run
    from gravibox.report.terminal import print_record

    trace, data = options["trace"], options["data"]
    for name in _LIVE_ONLY if trace else _TRACE_ONLY:
        if options.get(name) not in (None, ()):
            flag = "--" + name.replace("columns", "column").replace("_", "-")
            raise BadInput(f"{flag} " + ("does not go with --trace" if trace else "needs --trace"))
    for name in (*_BALANCE_ONLY, "unattended") if options["typed"] else ():
        if options.get(name):
            raise BadInput(f"--{name} does not go with --typed")
    request = shared.to_request(options, Location(data, options["store_url"]).settings())
    typed = conditions.read(request.read.fill)
    asked = RunRequest(
        request,
        options["procedure"],
        options["operator"] or "",
        typed,
        options["others"],
        bool(options["typed"]),
    )
    record_id = _replay(trace, asked, options) if trace else _measure(asked, options)
    with (where := Location(data, options["store_url"])).open() as store:
        stored = review.find(store, record_id)
        shared_run = [review.find(store, each) for each in ids_of_run(stored.record)]
    if options["as_json"]:
        print_stored(record_id, where, as_json=True)
    else:
        for each in shared_run:
            print_record(each.record, each.check)
        if reason := stored.record.end.get("reason"):
            click.echo(f"{reason}. Its readings are stored in {data}.")
        else:
            command = shell_words(["gravibox", "certificate", record_id, "--data", str(data)])
            click.echo(f"Stored. For its certificate: {command}")
    return 0 if stored.record.complete and all(x.check.agree for x in shared_run) else 1


def _runs(stack: ExitStack, options: Options) -> "Runs":
    from gravibox.measure.runs import Runs

    store = Location(options["data"], options["store_url"]).open(create=True)
    return Runs(stack.enter_context(store))


def _replay(path: Path, asked: "RunRequest", options: Options) -> str:
    from gravibox.measure import answers
    from gravibox.measure.dialog import Unattended
    from gravibox.measure.questions import Questions
    from gravibox.measure.replay import check_unit
    from gravibox.measure.run_request import require_hands_free
    from gravibox.sheets.logs import read_recording

    given = answers.read(options["count_step"], options["join_step"], options["reject_step"])
    questions = Questions(not options["unattended"])
    with progress("Reading"):
        recording = read_recording(path, asked.request.read)
    tell(f"{path}: {'; '.join(recording.notes)}.")
    asked = questions.complete(asked, recorded=True)
    require_hands_free(setup := asked.resolve(recorded=True)[0], "--trace")
    check_unit(recording, setup)
    start = recording.start
    if options["date"] or start is None:
        start = _day(options["date"] or questions.text("Date of the recording", "--date"), start)
    dialog = Unattended(tell, None)
    dialog.conditions, dialog.given = asked.conditions, given
    again = bool(options["again"] or given)  # answers make it a new record in any case
    with ExitStack() as stack:
        return _runs(stack, options).replay(asked, recording, start, dialog, again)


def _day(text: str, logged: datetime | None) -> datetime:
    """The recording's start, from --date. The logged time of day is kept if the dates agree."""
    from gravibox.settings.values import at
    from gravibox.sheets.dates import read_date

    with at("--date"):
        stated = read_date(text)
        if stated.year < 1970 or stated > datetime.now(UTC) + timedelta(days=1):
            raise BadInput(f"{text!r} is in the future, or before 1970")
    if logged and logged.date() != stated.date():
        tell(f"The recording's own clock says {logged:%Y-%m-%d} (UTC); --date stands.")
    return logged if logged and logged.date() == stated.date() and ":" not in text else stated


def _measure(asked: "RunRequest", options: Options) -> str:
    from gravibox.measure.dialog import Dialog, Unattended
    from gravibox.measure.live import Connection, LiveBalance
    from gravibox.measure.recording import saving
    from gravibox.measure.run_request import require_hands_free
    from gravibox.settings.box import balance_settings

    with ExitStack() as stack:
        # A first run makes no folder until its options have proved good.
        runs = _runs(stack, options) if options["data"].exists() else None
        run = _to_resume(runs, asked, options)
        if asked.typed or (run and "readings" in run.header and not options["balance"]):
            return _type(stack, runs, run, replace(asked, typed=True), options)
        questions = _questions(asked, options)
        connection = run and run.connection
        if options["balance"] or not connection:
            if not (options["balance"] and options["family"]):
                raise BadInput(
                    "give --balance PORT and --family, or --typed, or --trace FILE; "
                    "`gravibox balance watch PORT` names the family"
                )
            given = {key: options.get(key) for key in _LINE}
            connection = Connection(options["balance"], balance_settings(given))
        # Attended, the port opens first, so that its failure comes before any question.
        # Unattended, it opens last, because a pipetting robot may start as soon as it does.
        balance = (
            stack.enter_context(closing(LiveBalance(connection))) if questions.attended else None
        )
        asked = _completed(questions, runs, run, asked)
        dialog = Dialog() if questions.attended else Unattended(tell, options["timeout"])
        dialog.conditions = asked.conditions
        if not questions.attended:
            require_hands_free(run.setup if run else asked.resolve()[0], "--unattended")
        balance = balance or stack.enter_context(closing(LiveBalance(connection)))
        if options["save"]:
            dialog.on_sample = stack.enter_context(
                saving(options["save"], balance.start_s, bool(run))
            )
        return _follow(runs or _runs(stack, options), run, asked, balance, dialog)


def _type(
    stack: ExitStack,
    runs: "Runs | None",
    run: "Unfinished | None",
    asked: "RunRequest",
    options: Options,
) -> str:
    from gravibox.measure.dialog import Dialog
    from gravibox.measure.typed import TypedBalance

    asked, dialog = _completed(_questions(asked, options), runs, run, asked), Dialog()
    dialog.conditions, dialog.typed = asked.conditions, True
    return _follow(runs or _runs(stack, options), run, asked, TypedBalance(), dialog)


def _questions(asked: "RunRequest", options: Options) -> "Questions":
    """With piped readings nothing is asked, since a reading would be taken for the answer."""
    from gravibox.measure.questions import Questions

    return Questions(not options["unattended"] and (not asked.typed or sys.stdin.isatty()))


def _completed(
    questions: "Questions", runs: "Runs | None", run: "Unfinished | None", asked: "RunRequest"
) -> "RunRequest":
    from gravibox.measure import conditions
    from gravibox.measure.run_request import worklist

    if run is None:
        waiting = worklist(runs.store, asked.request.lab) if runs else []
        return questions.complete(asked, recorded=False, waiting=waiting)
    typed = questions.missing_conditions(run.setup, asked.conditions, run.conditions)
    conditions.check(run.setup, typed)
    return replace(asked, conditions=typed)


def _follow(
    runs: "Runs",
    run: "Unfinished | None",
    asked: "RunRequest",
    balance: "WeightSource",
    dialog: "Dialog",
) -> str:
    from gravibox.measure import terminal

    def work() -> str:
        if run:
            return runs.resume(run.name, asked.operator, balance, dialog)
        return runs.start(asked, balance, dialog)

    return terminal.follow(dialog, work, tell)


def _to_resume(runs: "Runs | None", asked: "RunRequest", options: Options) -> "Unfinished | None":
    wanted, resume = asked.request.instrument, options["resume"]
    for run in runs.unfinished() if runs else ():
        name = run.setup["instrument"]["id"]
        if resume is None:
            decision = _questions(asked, options).decision(run, asked)
        elif wanted.casefold() == name.casefold() if wanted else resume:
            decision = "resume" if resume else "close"
        else:
            decision = "leave"
        if decision == "resume":
            tell(f"Resuming the run on {name}, with the settings that it began with.")
            return run
        if decision == "close" and runs:
            tell(f"Closed as interrupted, with its readings: {runs.close(run.name)}")
    if resume:
        raise BadInput("there is no unfinished run to resume")
    return None
