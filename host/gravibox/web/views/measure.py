"""Measuring from the page. A run lives in the server, so a tab can close and come back to it."""

import re
import secrets
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from flask import Blueprint, Response, abort, current_app, g, render_template, request
from flask.typing import ResponseReturnValue

from gravibox.calculate.request import Request
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.measure import conditions, folders, plot
from gravibox.measure.answers import MAX_REASON_CHARS
from gravibox.measure.balance.port import port_names
from gravibox.measure.dialog import Answer, Dialog, Key
from gravibox.measure.live import Connection, LiveBalance
from gravibox.measure.recording import HEADER
from gravibox.measure.run_request import RunRequest, worklist
from gravibox.measure.runs import Running, Runs, ids_of_run
from gravibox.records import whole
from gravibox.report.names import EQUIPMENT
from gravibox.settings.box import balance_settings
from gravibox.settings.lab import is_ready
from gravibox.settings.own_plans import plan_names
from gravibox.store import review
from gravibox.store.model import CHECK
from gravibox.web.site import acting, lab_settings, site
from gravibox.web.submitting import form_page, go_to, noting_refusal
from gravicore.balance.families import FAMILIES
from gravicore.errors import InputError
from gravicore.setup import PROCEDURES
from gravicore.shapes.box import BalanceSettings
from gravicore.shapes.record import Conditions
from gravicore.shapes.setup import Setup

blueprint = Blueprint("measure", __name__, url_prefix="/measure")

_OWN_FIELDS = (
    "nominal_ml",
    "limit",
    "phases",
    "draw_from",
    "purpose",
    "points_ml",
    "test_channels",
    "mpe_pct",
    "random_pct",
    "plan",
)
_REGISTER_STEPS = {"gal": "0.01 0.1 1", "ft³": "0.001 0.01 0.1", "m³": "0.00001 0.0001 0.001"}
_REGISTER_STEPS |= {"L": "0.001 0.01 0.05 0.1"}
_ENDED_KEPT = 5  # ended runs whose outcome and signal can still be looked at
# The only URLs allowed as a port, because others of pyserial's can write files.
_NETWORK_PORTS = ("socket://", "rfc2217://")


@dataclass(frozen=True)
class OpenRun:
    running: Running
    instrument: str
    operator: str
    balance: LiveBalance
    is_check: bool


@blueprint.app_template_filter()
def labelled(values: list[str], label: Callable[[str], str]) -> list[tuple[str, str]]:
    return [(each, label(each)) for each in values]


def _open_runs() -> dict[str, OpenRun]:
    return current_app.extensions.setdefault("gravibox.measure", {})


def _open_run(key: str) -> OpenRun:
    return _open_runs().get(key) or abort(404, "That run is not open here. Measure lists what is.")


def _runs() -> Runs:
    return Runs(site().store)


@blueprint.route("", methods=["GET", "POST"])
def start() -> ResponseReturnValue:
    if request.method == "POST":
        with noting_refusal(CheckFailed, InputError):
            if "close" in request.form:
                return go_to("record.page", record_id=_runs().close(request.form["close"]))
            key = _resume(request.form["resume"]) if "resume" in request.form else _start()
            return go_to(".page", key=key)
    listed, connection = lab_settings(), folders.last_connection(site().store.data_dir)
    busy = {key: run for key, run in _open_runs().items() if run.running.busy}
    taken = {
        name for run in busy.values() for name in (run.instrument, *run.instrument.split(", "))
    }
    waiting = [each for each in worklist(site().store, listed) if each not in taken]
    values = {"instrument": request.args.get("instrument") or next(iter(waiting), "")}
    if request.args.get("purpose") == CHECK:  # the worklist waits for calibrations
        values = {"instrument": request.args.get("instrument", ""), "purpose": CHECK}
    if request.args.get("procedure") == "meter":
        values["procedure"] = "meter"
        waiting = [x for x in waiting if (it := listed.listed(x)) and it["procedure"] == "meter"]
        values["instrument"] = request.args.get("instrument") or next(iter(waiting), "")
        values["plan"] = request.args.get("plan", "")
    if connection:
        values["port"] = connection.port
        values |= {key: str(each) for key, each in connection.settings.items()}
    return form_page(
        "measure_start.html",
        values=values | (request.form.to_dict() if "instrument" in request.form else {}),
        busy=busy,
        unfinished=_runs().unfinished(),
        waiting=waiting,
        instruments=[listed.full_name(each) for each in listed.instruments if is_ready(each)],
        equipment={
            kind: [x["id"] for x in listed.equipment if x["kind"] == kind] for kind in EQUIPMENT
        },
        procedures=PROCEDURES,
        for_meters=request.args.get("procedure") == "meter",
        plans=list(plan_names(listed.plans).items()),
        registers=[f"{x} {unit}" for unit, steps in _REGISTER_STEPS.items() for x in steps.split()],
        families=list(FAMILIES),
        ports=port_names(),
        conditions=conditions,
    )


def _start() -> str:
    form = request.form
    name = form.get("instrument", "").strip()
    lines = [line.partition("=") for line in form.get("settings", "").splitlines() if line.strip()]
    settings = {key.strip(): value.strip() for key, _, value in lines}
    if not all(settings.values()):
        raise BadInput("write each further setting as name = value")
    settings |= {key: form[key] for key in _OWN_FIELDS if form.get(key)}
    if step := form.get("register"):
        settings["register_unit"] = step.rpartition(" ")[2].replace("³", "3")
        settings["register_resolution_l"] = step
    if reason := form.get("test_reason"):
        settings["reason"] = reason
    procedure = form.get("procedure") or None
    if settings.get("purpose") == CHECK and not lab_settings().named(name):
        procedure = procedure or "pipette"
    equipment = [form[f"equipment_{kind}"] for kind in EQUIPMENT if form.get(f"equipment_{kind}")]
    wanted = Request(settings=settings, lab=lab_settings(), instrument=name, equipment=equipment)
    typed = form.to_dict()
    if "degrees" in form and not re.search("[CF]$", typed.get("water_temp_c", "").upper().strip()):
        if not form["degrees"]:
            raise BadInput("choose whether the water's temperature is in °F or °C")
        typed["water_temp_c"] = f"{form.get('water_temp_c', '')} {form['degrees']}"
    others = tuple(filter(None, map(str.strip, re.split(r"[\n,;\t]", form.get("others", "")))))
    asked = RunRequest(wanted, procedure, acting().actor.name, conditions.read(typed), others)
    if procedure == "meter" and not (asked.listed or {"plan", "q1_l_h"} & settings.keys()):
        raise BadInput("choose a test plan: this meter is not on the list")
    setup = asked.resolve()[0]
    conditions.check(setup, asked.conditions)
    given = balance_settings({key: form.get(key) for key in BalanceSettings.__annotations__})
    if "family" not in given:
        raise BadInput("choose the balance's family; `gravibox balance watch PORT` names it")
    connection, runs = Connection(form.get("port", "").strip(), given), _runs()
    return _launch(connection, setup, asked.conditions, lambda *run: runs.start(asked, *run))


def _resume(name: str) -> str:
    runs, operator = _runs(), acting().actor.name
    run = next((each for each in runs.unfinished() if each.name == name), None)
    if run is None:
        raise CheckFailed("that run is no longer waiting to be resumed")
    typed = conditions.read(request.form, run.setup)
    conditions.check(run.setup, typed)
    connection = Connection(
        request.form.get("port", "").strip(), run.connection.settings if run.connection else {}
    )
    return _launch(connection, run.setup, typed, lambda *run: runs.resume(name, operator, *run))


def _launch(
    connection: Connection,
    setup: Setup,
    typed: Conditions,
    work: Callable[[LiveBalance, Dialog], str],
) -> str:
    open_runs = _open_runs()
    if "://" in connection.port and not connection.port.startswith(_NETWORK_PORTS):
        raise BadInput("write a network balance as socket://HOST:PORT or rfc2217://HOST:PORT")
    for run in list(open_runs.values()):
        if run.running.busy and run.balance.connection.port == connection.port:
            raise CheckFailed(f"that balance is in use for {run.instrument}")
    operator, balance, dialog = acting().actor.name, LiveBalance(connection), Dialog()
    dialog.conditions = typed

    def measure() -> str:
        with closing(balance):
            return work(balance, dialog)

    for ended in [key for key in list(open_runs) if not open_runs[key].running.busy][:-_ENDED_KEPT]:
        open_runs.pop(ended, None)
    key = secrets.token_hex(4)
    meters = [setup["instrument"], *(setup["shared"]["others"] if "shared" in setup else ())]
    instrument, is_check = ", ".join(each["id"] for each in meters), whole.is_check(setup)
    open_runs[key] = OpenRun(Running(dialog, measure), instrument, operator, balance, is_check)
    return key


@blueprint.get("/<key>")
def page(key: str, error: BadInput | None = None) -> str:
    """The page's script polls this, and replaces the parts that have changed."""
    run = _open_run(key)
    dialog, record_id = run.running.dialog, run.running.record_id
    serial, prompt = dialog.asked
    ids = ids_of_run(review.find(site().store, record_id).record) if record_id else []
    return render_template(
        "measure.html",
        key=key,
        run=run,
        dialog=dialog,
        serial=serial,
        prompt=prompt,
        plot=plot.of(dialog),
        stored=list(map(site().store.summary, ids)),
        conditions=conditions,
        refusal=error,
        most_reason_chars=MAX_REASON_CHARS,
    )


@blueprint.post("/<key>")
def act(key: str) -> ResponseReturnValue:
    run, form = _open_run(key), request.form
    dialog = run.running.dialog
    if "stop" in form:
        dialog.stop("it was stopped for now")
        run.running.wait(2)
    elif g.user and g.user.name != run.operator:
        abort(403, f"This is {run.operator}'s run. To take it over, stop it and resume it.")
    elif "water_temp_c" in form:
        try:
            dialog.retype(form)
        except BadInput as error:
            return page(key, error)
    else:
        pressed: Key = "reject" if "reject" in form else "back" if "back" in form else "ok"
        text = form.get("reject" if pressed == "reject" else "text", "")
        dialog.answer(form.get("serial", -1, type=int), Answer(pressed, text))
    return go_to(".page", key=key)


@blueprint.get("/<key>/signal.csv")
def signal(key: str) -> Response:
    run = _open_run(key)
    lines = [each.as_line(run.balance.start_s) for each in run.running.dialog.signal()]
    headers = {"Content-Disposition": "attachment; filename=signal.csv"}
    return Response(HEADER + "".join(lines), mimetype="text/csv", headers=headers)
