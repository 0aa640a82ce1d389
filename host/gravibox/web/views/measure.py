"""Measuring from the page. A run lives in the server, so a tab can close and come back to it."""

import secrets
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from flask import (
    Blueprint,
    Response,
    abort,
    current_app,
    g,
    redirect,
    render_template,
    request,
    url_for,
)
from flask.typing import ResponseReturnValue

from gravibox.calculate.request import Request
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.measure import conditions, folders, plot
from gravibox.measure.answers import MAX_REASON_CHARS
from gravibox.measure.balance.port import port_names
from gravibox.measure.desk import Answer, Desk, Key
from gravibox.measure.live import Link, LiveBalance
from gravibox.measure.order import Order, worklist
from gravibox.measure.recording import HEADER
from gravibox.measure.runs import Running, Runs
from gravibox.report.names import EQUIPMENT
from gravibox.settings.box import balance_settings
from gravibox.web.site import lab, signer, site
from gravicore.balance.families import FAMILIES
from gravicore.errors import InputError
from gravicore.setup import PROCEDURES
from gravicore.shapes.box import BalanceSettings
from gravicore.shapes.record import Conditions

blueprint = Blueprint("measure", __name__, url_prefix="/measure")

_OWN_FIELDS = ("nominal_ml", "limit", "phases", "draw_from")
_ENDED_KEPT = 5  # for their outcome and their signal
# pyserial's other URLs can write files.
_NETWORK_PORTS = ("socket://", "rfc2217://")


@dataclass(frozen=True)
class Bench:
    running: Running
    instrument: str
    operator: str
    balance: LiveBalance


@blueprint.app_template_filter()
def labelled(values: list[str], label: Callable[[str], str]) -> list[tuple[str, str]]:
    return [(each, label(each)) for each in values]


def _benches() -> dict[str, Bench]:
    return current_app.extensions.setdefault("gravibox.measure", {})


def _bench(key: str) -> Bench:
    return _benches().get(key) or abort(404, "That run is not open here. Measure lists what is.")


def _runs() -> Runs:
    return Runs(site().data_dir, site().store)


@blueprint.route("", methods=["GET", "POST"])
def start() -> ResponseReturnValue:
    error = None
    if request.method == "POST":
        try:
            if "close" in request.form:
                return redirect(
                    url_for("record.page", record_id=_runs().close(request.form["close"]))
                )
            key = _resume(request.form["resume"]) if "resume" in request.form else _start()
            return redirect(url_for(".page", key=key), 303)
        except (BadInput, CheckFailed, InputError) as refusal:
            error = refusal
    listed, link = lab(), folders.last_link(site().data_dir)
    busy = {key: bench for key, bench in _benches().items() if bench.running.busy}
    taken = {bench.instrument for bench in busy.values()}
    waiting = [each for each in worklist(site().store, listed) if each not in taken]
    values = {"instrument": request.args.get("instrument") or next(iter(waiting), "")}
    if link:
        values |= {"port": link.port, **{key: str(each) for key, each in link.settings.items()}}
    page = render_template(
        "measure_start.html",
        error=error,
        values=values | (request.form.to_dict() if "instrument" in request.form else {}),
        busy=busy,
        unfinished=_runs().unfinished(),
        waiting=waiting,
        instruments=[each["id"] for each in listed.instruments if "retired" not in each],
        equipment={
            kind: [x["id"] for x in listed.equipment if x["kind"] == kind] for kind in EQUIPMENT
        },
        procedures=PROCEDURES,
        families=list(FAMILIES),
        ports=port_names(),
        conditions=conditions,
    )
    return page, 400 if error else 200


def _start() -> str:
    form = request.form
    name = form.get("instrument", "").strip()
    lines = [line.partition("=") for line in form.get("settings", "").splitlines() if line.strip()]
    settings = {key.strip(): value.strip() for key, _, value in lines}
    if not all(settings.values()):
        raise BadInput("write each further setting as name = value")
    settings |= {key: form[key] for key in _OWN_FIELDS if form.get(key)}
    equipment = [form[f"equipment_{kind}"] for kind in EQUIPMENT if form.get(f"equipment_{kind}")]
    wanted = Request(settings=settings, lab=lab(), instrument=name, equipment=equipment)
    order = Order(wanted, form.get("procedure") or None, signer(), conditions.read(form))
    setup = order.resolve()[0]
    conditions.check(setup, order.conditions)
    given = balance_settings({key: form.get(key) for key in BalanceSettings.__annotations__})
    if "family" not in given:
        raise BadInput("choose the balance's family; `gravibox balance watch PORT` names it")
    link, runs = Link(form.get("port", "").strip(), given), _runs()
    name = setup["instrument"]["id"]
    return _launch(link, name, order.conditions, lambda *bench: runs.start(order, *bench))


def _resume(name: str) -> str:
    runs, operator = _runs(), signer()
    run = next((each for each in runs.unfinished() if each.name == name), None)
    if run is None:
        raise CheckFailed("that run is no longer waiting to be resumed")
    typed = conditions.read(request.form)
    conditions.check(run.setup, typed)
    link = Link(request.form.get("port", "").strip(), run.link.settings if run.link else {})
    instrument = run.setup["instrument"]["id"]
    return _launch(link, instrument, typed, lambda *bench: runs.resume(name, operator, *bench))


def _launch(
    link: Link, instrument: str, typed: Conditions, work: Callable[[LiveBalance, Desk], str]
) -> str:
    benches = _benches()
    if "://" in link.port and not link.port.startswith(_NETWORK_PORTS):
        raise BadInput("write a network balance as socket://HOST:PORT or rfc2217://HOST:PORT")
    for bench in list(benches.values()):
        if bench.running.busy and bench.balance.link.port == link.port:
            raise CheckFailed(f"that balance is in use for {bench.instrument}")
    operator, balance, desk = signer(), LiveBalance(link), Desk()
    desk.conditions = typed

    def measure() -> str:
        with closing(balance):
            return work(balance, desk)

    for ended in [key for key in list(benches) if not benches[key].running.busy][:-_ENDED_KEPT]:
        benches.pop(ended, None)
    key = secrets.token_hex(4)
    benches[key] = Bench(Running(desk, measure), instrument, operator, balance)
    return key


@blueprint.get("/<key>")
def page(key: str, error: BadInput | None = None) -> str:
    """The page's script fetches it again and again, and takes over the parts that changed."""
    bench = _bench(key)
    desk, record_id = bench.running.desk, bench.running.record_id
    serial, prompt = desk.asked
    return render_template(
        "measure.html",
        key=key,
        bench=bench,
        desk=desk,
        serial=serial,
        prompt=prompt,
        plot=plot.of(desk),
        summary=site().store.summary(record_id) if record_id else None,
        conditions=conditions,
        refusal=error,
        most_reason_chars=MAX_REASON_CHARS,
    )


@blueprint.post("/<key>")
def act(key: str) -> ResponseReturnValue:
    bench, form = _bench(key), request.form
    desk = bench.running.desk
    if "stop" in form:
        desk.stop("it was stopped for now")
        bench.running.wait(2)
    elif g.user and g.user.name != bench.operator:
        abort(403, f"This is {bench.operator}'s run. To take it over, stop it and resume it.")
    elif "water_temp_c" in form:
        try:
            desk.retype(form)
        except BadInput as error:
            return page(key, error)
    else:
        pressed: Key = "reject" if "reject" in form else "back" if "back" in form else "ok"
        text = form.get("reject" if pressed == "reject" else "text", "")
        desk.answer(form.get("serial", -1, type=int), Answer(pressed, text))
    return redirect(url_for(".page", key=key), 303)


@blueprint.get("/<key>/signal.csv")
def signal(key: str) -> Response:
    bench = _bench(key)
    lines = [each.as_line(bench.balance.start_s) for each in bench.running.desk.signal()]
    headers = {"Content-Disposition": "attachment; filename=signal.csv"}
    return Response(HEADER + "".join(lines), mimetype="text/csv", headers=headers)
