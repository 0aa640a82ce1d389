"""`gravibox measure`."""

from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import click

from gravibox.cli import calc_options as shared
from gravibox.cli.balance import line_options
from gravibox.cli.options import data_option, json_option, store_option
from gravibox.cli.records import show
from gravibox.common.errors import BadInput
from gravicore.balance.families import FAMILIES, MODES
from gravicore.setup import PROCEDURES

if TYPE_CHECKING:
    from gravibox.measure.folders import Unfinished
    from gravibox.measure.order import Order
    from gravibox.measure.runs import Runs

_LINE = ("family", "mode", "baud", "bits", "parity", "stop", "unit")
_LIVE_ONLY = ("balance", *_LINE, "save", "resume")
_ANSWERS = ("count_step", "join_step", "reject_step")
_TRACE_ONLY = ("date", "columns", "sheet", "encoding", "decimal", "again", *_ANSWERS)


class Options(shared.Options, total=False):
    """Those of `_LINE` come too."""

    balance: str | None
    family: str | None
    trace: Path | None
    procedure: str | None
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
    "--join-step", multiple=True, metavar="TIME", help="It is the rest of the delivery before."
)
@click.option("--reject-step", multiple=True, metavar="TIME=REASON", help="It is left out.")
@click.option(
    "--again", is_flag=True, default=None, help="Store a trace anew that an older release stored."
)
@click.option("--procedure", type=click.Choice(PROCEDURES), help="For an unlisted instrument.")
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
@click.pass_context
def measure(context: click.Context, /, **options: Unpack[Options]) -> int:
    """Calibrate on a balance at this computer, or from a recording of one.

    It runs the box's own procedures, and asks for what the options leave out. Each reading is on
    disk once it is shown, and a run that is cut short can be resumed. The exit status is 1 if the
    run does not complete, or if the cross-check disagrees.
    """
    from gravibox.measure import conditions
    from gravibox.measure.order import Order
    from gravibox.report.terminal import print_record
    from gravibox.store import open_store

    trace, data = options["trace"], options["data"]
    for name in _LIVE_ONLY if trace else _TRACE_ONLY:
        if options.get(name) not in (None, ()):
            flag = "--" + name.replace("columns", "column").replace("_", "-")
            raise BadInput(f"{flag} " + ("does not go with --trace" if trace else "needs --trace"))
    request = shared.to_request(options)
    typed = conditions.read(request.read.fill)
    order = Order(request, options["procedure"], options["operator"] or "", typed)
    record_id = _replay(trace, order, options) if trace else _measure(order, options)
    with open_store(data, options["store_url"]) as store:
        stored = store.get(record_id)
    assert stored
    if options["as_json"]:
        where = {"data": data, "store_url": options["store_url"]}
        context.invoke(show, record_id=record_id, as_json=True, **where)
    else:
        print_record(stored.record, stored.check)
        if reason := stored.record.end.get("reason"):
            click.echo(f"{reason}. Its readings are stored in {data}.")
        else:
            click.echo(
                f"Stored. For its certificate: gravibox certificate {record_id} --data {data}"
            )
    return 0 if stored.record.complete and stored.check.agree else 1


def _tell(text: str) -> None:
    click.echo(text, err=True)


def _runs(stack: ExitStack, options: Options) -> "Runs":
    from gravibox.measure.runs import Runs
    from gravibox.store import open_store

    store = open_store(options["data"], options["store_url"], create=True)
    return Runs(options["data"], stack.enter_context(store))


def _replay(path: Path, order: "Order", options: Options) -> str:
    from gravibox.measure import answers
    from gravibox.measure.desk import Unattended
    from gravibox.measure.order import require_hands_free
    from gravibox.measure.questions import Asker
    from gravibox.measure.recording import read_recording

    given = answers.read(options["count_step"], options["join_step"], options["reject_step"])
    recording, asker = read_recording(path, order.request.read), Asker(not options["unattended"])
    _tell(f"{path}: {'; '.join(recording.notes)}.")
    order = asker.complete(order, recorded=True)
    require_hands_free(order.resolve(recorded=True)[0], "--trace")
    start = recording.start
    if options["date"] or start is None:
        start = _day(options["date"] or asker.text("Date of the recording", "--date"), start)
    desk = Unattended(_tell, None)
    desk.conditions, desk.given = order.conditions, given
    again = bool(options["again"] or given)  # an earlier edition's record has no answers
    with ExitStack() as stack:
        return _runs(stack, options).replay(order, recording, start, desk, again)


def _day(text: str, logged: datetime | None) -> datetime:
    """A bare date keeps the time of day that the recording has for it."""
    from gravibox.settings.values import at
    from gravibox.sheets.dates import read_date

    with at("--date"):
        stated = read_date(text)
        if stated.year < 1970 or stated > datetime.now(UTC) + timedelta(days=1):
            raise BadInput(f"{text!r} is in the future, or before 1970")
    if logged and logged.date() != stated.date():
        _tell(f"The recording's own clock says {logged:%Y-%m-%d} (UTC); --date stands.")
    return logged if logged and logged.date() == stated.date() and ":" not in text else stated


def _measure(order: "Order", options: Options) -> str:
    from gravibox.measure import conditions, terminal
    from gravibox.measure.desk import Desk, Unattended
    from gravibox.measure.live import Link, LiveBalance
    from gravibox.measure.order import require_hands_free, worklist
    from gravibox.measure.questions import Asker
    from gravibox.measure.recording import saving
    from gravibox.settings.box import balance_settings

    asker = Asker(not options["unattended"])
    with ExitStack() as stack:
        # A first run makes no folder until its options have proved good.
        runs = _runs(stack, options) if options["data"].exists() else None
        run = _to_resume(runs, order, options)
        link = run and run.link
        if options["balance"] or not link:
            if not (options["balance"] and options["family"]):
                raise BadInput(
                    "give --balance PORT and --family, or --trace FILE; "
                    "`gravibox balance watch PORT` names the family"
                )
            given = {key: options.get(key) for key in _LINE}
            link = Link(options["balance"], balance_settings(given))
        # A person hears of a bad port before any question. A robot may start once it is open.
        balance = stack.enter_context(closing(LiveBalance(link))) if asker.attended else None
        if run:
            typed = asker.missing_conditions(run.setup, order.conditions, run.conditions)
            conditions.check(run.setup, typed)
            order = replace(order, conditions=typed)
        else:
            waiting = worklist(runs.store, order.request.lab) if runs else []
            order = asker.complete(order, recorded=False, waiting=waiting)
        desk = Desk() if asker.attended else Unattended(_tell, options["timeout"])
        desk.conditions = order.conditions
        if not asker.attended:
            require_hands_free(run.setup if run else order.resolve()[0], "--unattended")
        balance = balance or stack.enter_context(closing(LiveBalance(link)))
        if options["save"]:
            desk.on_sample = stack.enter_context(
                saving(options["save"], balance.start_s, bool(run))
            )
        ready = runs or _runs(stack, options)
        if run:
            return terminal.follow(
                desk, lambda: ready.resume(run.name, order.operator, balance, desk), _tell
            )
        return terminal.follow(desk, lambda: ready.start(order, balance, desk), _tell)


def _to_resume(runs: "Runs | None", order: "Order", options: Options) -> "Unfinished | None":
    from gravibox.measure.questions import Asker

    wanted, resume = order.request.instrument, options["resume"]
    for run in runs.unfinished() if runs else ():
        name = run.setup["instrument"]["id"]
        if resume is None:
            fate = Asker(not options["unattended"]).fate(run, order)
        elif wanted.casefold() == name.casefold() if wanted else resume:
            fate = "resume" if resume else "close"
        else:
            fate = "leave"
        if fate == "resume":
            _tell(f"Resuming the run on {name}, with the settings that it began with.")
            return run
        if fate == "close" and runs:
            _tell(f"Closed as interrupted, with its readings: {runs.close(run.name)}")
    if resume:
        raise BadInput("there is no unfinished run to resume")
    return None
