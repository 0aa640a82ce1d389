"""Measuring from the page. A run lives in the server, so a tab can close and come back to it."""

import secrets
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace

from flask import Blueprint, Response, abort, current_app, flash, g, render_template, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.measure import conditions, folders, plot
from gravibox.measure.answers import MAX_REASON_CHARS
from gravibox.measure.balance.port import port_names
from gravibox.measure.box_on_host import WeightSource
from gravibox.measure.dialog import Answer, Dialog, Key
from gravibox.measure.live import LiveBalance
from gravibox.measure.recording import HEADER
from gravibox.measure.run_request import worklist
from gravibox.measure.runs import Running, Runs, ids_of_run
from gravibox.measure.typed import TypedBalance
from gravibox.records import whole
from gravibox.report import conformity
from gravibox.report.names import EQUIPMENT
from gravibox.settings.lab import is_ready
from gravibox.settings.own_plans import OIML, plan_names
from gravibox.store import review
from gravibox.store.model import CHECK
from gravibox.web import balance_form, run_form
from gravibox.web.run_form import RunForm
from gravibox.web.site import acting, lab_settings, site
from gravibox.web.submitting import form_page, go_to, in_words, noting_refusal
from gravibox.web.words import plain
from gravicore.shapes.record import Conditions
from gravicore.shapes.setup import Setup
from gravifw.menus.unlisted import MATERIALS

blueprint = Blueprint("measure", __name__, url_prefix="/measure")

Values = dict[str, str]

_REGISTER_STEPS = {"gal": "0.01 0.1 1", "ft³": "0.001 0.01 0.1", "m³": "0.00001 0.0001 0.001"}
_REGISTER_STEPS |= {"L": "0.001 0.01 0.05 0.1"}
_ENDED_KEPT = 5  # ended runs whose outcome and signal can still be looked at
_OF_ONE_RUN = ("instrument", "others", "test_reason", "signer", "token", "conditions_were")
_TYPED, _SIMULATED = "typed", "simulated"  # sources of readings, besides a balance


@dataclass(frozen=True)
class OpenRun:
    running: Running
    instrument: str
    operator: str
    balance: WeightSource
    port: str  # empty with no real balance
    is_check: bool
    form: Values  # the start form, as it was sent


@blueprint.app_template_filter()
def labelled(values: list[str], label: Callable[[str], str]) -> list[tuple[str, str]]:
    return [(each, label(each)) for each in values]


def _open_runs() -> dict[str, OpenRun]:
    return current_app.extensions.setdefault("gravibox.measure", {})


def busy_runs() -> dict[str, OpenRun]:
    return {key: run for key, run in list(_open_runs().items()) if run.running.busy}


def _open_run(key: str) -> OpenRun:
    return _open_runs().get(key) or abort(404, "That run is not open here. Measure lists what is.")


def _runs() -> Runs:
    return Runs(site().store)


@blueprint.route("", methods=["GET", "POST"])
def start() -> ResponseReturnValue:
    sent = request.form.to_dict()
    if request.method == "POST":
        with noting_refusal(CheckFailed), in_words(run_form.LABELS):
            if "close" in sent:
                return go_to("record.page", record_id=_runs().close(sent["close"]))
            if "resume" in sent:
                return go_to(".page", key=_resume(sent["resume"]))
            if "find" in sent:
                sent |= _find_balance(sent)
            elif (form := RunForm(sent, lab_settings())).describes_another:
                flash("This instrument is listed, so its own details apply. Start again.", "warn")
                sent = form.without_model()
            else:
                return go_to(".page", key=_start(sent))
    listed, busy = lab_settings(), busy_runs()
    taken = {x for run in busy.values() for x in (run.instrument, *run.instrument.split(", "))}
    waiting = [each for each in worklist(site().store, listed) if each not in taken]
    if for_meters := request.args.get("procedure") == "meter":
        waiting = [x for x in waiting if (it := listed.listed(x)) and it["procedure"] == "meter"]
    values = sent if "instrument" in sent else _offered(waiting)
    values |= {"procedure": "meter"} if for_meters else {}
    ports = port_names()
    values.setdefault("port", ports[0] if len(ports) == 1 else "")
    return form_page(
        "measure_start.html",
        **_about_plan(values),
        busy=busy,
        unfinished=_runs().unfinished(),
        waiting=waiting,
        instruments=[listed.full_name(each) for each in listed.instruments if is_ready(each)],
        equipment={
            kind: [x["id"] for x in listed.equipment if x["kind"] == kind] for kind in EQUIPMENT
        },
        methods=[each["name"] for each in listed.methods],
        for_meters=for_meters,
        plans=[*plan_names(listed.plans).items(), (OIML, "OIML R 49: Q1, Q2 and Q3")],
        registers=[f"{x} {unit}" for unit, steps in _REGISTER_STEPS.items() for x in steps.split()],
        materials=[(gamma_per_k, name) for name, gamma_per_k in MATERIALS],
        makers=list(balance_form.MAKERS.items()),
        listen_s=balance_form.LISTEN_S,
        ports=ports,
        conditions=conditions,
        age_min=int(time.time() - _conditions_s(values)) // 60,
    )


@blueprint.post("/plan")
def plan() -> str:
    """The start form's script asks for this whenever a field has changed."""
    return render_template("measure_plan.html", **_about_plan(request.form.to_dict()))


def _about_plan(values: Values) -> dict[str, object]:
    form = RunForm(values, lab_settings())
    try:
        with in_words(run_form.LABELS):
            tone, outlook = form.outlook()
    except BadInput as refusal:
        tone, outlook = "warn", plain(refusal)
    return {"values": values, "form": form, "tone": tone, "outlook": outlook, "words": run_form}


def _offered(waiting: list[str]) -> Values:
    """The form as it first appears: the last balance and equipment, or all of an earlier run."""
    asked, data_dir, lab = request.args, site().store.data_dir, lab_settings()
    if asked.get("source") == _SIMULATED:
        return {"source": _SIMULATED, "instrument": ""}
    last, is_check = folders.last_form(data_dir), asked.get("purpose") == CHECK
    named = {each["id"] for each in lab.equipment}
    values = {k: x for k, x in last.items() if k.startswith("equipment_") and x in named}
    values |= {"source": last.get("source", ""), "plan": asked.get("plan", "")}
    if connection := folders.last_connection(data_dir):
        values |= balance_form.values_of(connection)
    if not lab.instruments:
        values["procedure"] = "pipette" if is_check else "contained"
    # The worklist waits for calibrations, not checks.
    name = asked.get("instrument") or ("" if is_check else next(iter(waiting), ""))
    run = _open_runs().get(asked.get("after") or asked.get("again", ""))
    if run and run.form.get("source") != _SIMULATED:
        if "again" in asked:
            return run.form
        earlier = RunForm(run.form, lab)
        kept = earlier.without_model() if earlier.listed or name else run.form | {"carried": "1"}
        values = {k: x for k, x in kept.items() if k not in _OF_ONE_RUN} | _conditions_of(run)
    return values | {"instrument": name} | ({"purpose": CHECK} if is_check else {})


def _conditions_of(run: OpenRun) -> Values:
    dialog = run.running.dialog
    fields = conditions.fields(dialog.conditions, dialog.setup)
    values = {str(name): value for name, (_, value) in fields.items()}
    values["degrees"] = "°F" if "°F" in fields["water_temp_c"][0] else "°C"
    values["conditions_s"] = f"{dialog.conditions_s:.0f}"
    return values | {"conditions_were": _joined_conditions(values)}


def _joined_conditions(values: Values) -> str:
    return "|".join(values.get(name, "") for name in conditions.OPTIONS)


def _conditions_s(values: Values) -> float:
    """When the form's conditions were typed: now, unless they are an earlier run's."""
    with suppress(KeyError, ValueError):
        if values["conditions_were"] == _joined_conditions(values):
            return int(values["conditions_s"][:12])
    return time.time()


def _find_balance(values: Values) -> Values:
    port = balance_form.port_of(values)
    _require_free(port)
    connection, told = balance_form.find(port)
    folders.remember_connection(site().store.data_dir, connection)
    flash(told)
    return balance_form.values_of(connection) | {"source": "balance"}


def _start(values: Values) -> str:
    if values.get("source") == _SIMULATED:
        from gravibox.web.practice import form_values

        values = values | form_values()
    asked = RunForm(values, lab_settings()).request(acting().actor.name)
    asked = replace(asked, typed=values.get("source") == _TYPED)
    setup, runs = asked.resolve()[0], _runs()
    conditions.check(setup, asked.conditions)
    key = _launch(values, setup, asked.conditions, lambda *run: runs.start(asked, *run))
    if values.get("source") != _SIMULATED:
        folders.remember_form(runs.data_dir, {k: x for k, x in values.items() if k != "token"})
    return key


def _resume(name: str) -> str:
    runs, operator = _runs(), acting().actor.name
    run = next((each for each in runs.unfinished() if each.name == name), None)
    if run is None:
        raise CheckFailed("that run is no longer waiting to be resumed")
    typed = conditions.read(request.form, run.setup)
    conditions.check(run.setup, typed)
    values = folders.last_form(runs.data_dir)
    if values.get("instrument", "").strip() != run.setup["instrument"]["id"]:
        equipment = {k: x for k, x in run.setup["equipment"].items() if isinstance(x, dict)}
        values = {f"equipment_{kind}": x.get("id", "") for kind, x in equipment.items()}
    values["source"] = run.header.get("readings") or run.header["origin"]
    if run.connection:
        values |= balance_form.values_of(run.connection) | {"port": request.form.get("port", "")}
    values.pop("conditions_were", None)
    return _launch(values, run.setup, typed, lambda *run: runs.resume(name, operator, *run))


def _require_free(port: str) -> None:
    for run in busy_runs().values():
        if run.port == port:
            raise CheckFailed(f"that balance is in use for {run.instrument}")


def _source(values: Values, dialog: Dialog) -> WeightSource:
    if values.get("source") == _SIMULATED:
        from gravibox.web.practice import SimulatedBalance

        return SimulatedBalance(dialog)
    if values.get("source") == _TYPED:
        dialog.typed = True
        return TypedBalance()
    connection = balance_form.connection_of(values)
    _require_free(connection.port)
    return LiveBalance(connection)


def _launch(
    values: Values, setup: Setup, typed: Conditions, work: Callable[[WeightSource, Dialog], str]
) -> str:
    open_runs, operator, dialog = _open_runs(), acting().actor.name, Dialog()
    # The page labels the conditions by the setup, and may be drawn before the run has begun.
    dialog.setup, dialog.conditions, dialog.conditions_s = setup, typed, _conditions_s(values)
    balance = _source(values, dialog)

    def measure() -> str:
        with closing(balance):
            return work(balance, dialog)

    for ended in [key for key in list(open_runs) if not open_runs[key].running.busy][:-_ENDED_KEPT]:
        open_runs.pop(ended, None)
    key, port = secrets.token_hex(4), values["port"] if isinstance(balance, LiveBalance) else ""
    meters = [setup["instrument"], *(setup["shared"]["others"] if "shared" in setup else ())]
    instrument, is_check = ", ".join(each["id"] for each in meters), whole.is_check(setup)
    running = Running(dialog, measure)
    open_runs[key] = OpenRun(running, instrument, operator, balance, port.strip(), is_check, values)
    return key


@blueprint.get("/<key>")
def page(key: str, error: BadInput | None = None) -> str:
    """The page's script polls this, and replaces the parts that have changed."""
    run = _open_run(key)
    dialog, record_id = run.running.dialog, run.running.record_id
    serial, prompt = dialog.asked
    record = review.find(site().store, record_id).record if record_id else None
    ids, statements = (ids_of_run(record), conformity.statements(record)) if record else ([], [])
    return render_template(
        "measure.html",
        key=key,
        run=run,
        dialog=dialog,
        serial=serial,
        prompt=prompt,
        plot=plot.of(dialog),
        stored=list(map(site().store.summary, ids)),
        reasons=[reason for each in statements for reason in each["reasons"]],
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
    elif dialog.typed and "values" in form:
        dialog.enter(form["values"])
    else:
        pressed: Key = "reject" if "reject" in form else "back" if "back" in form else "ok"
        text = form.get("reject" if pressed == "reject" else "text", "")
        dialog.answer(form.get("serial", -1, type=int), Answer(pressed, text))
    return go_to(".page", key=key)


@blueprint.get("/<key>/signal.csv")
def signal(key: str) -> Response:
    run = _open_run(key)
    start_s = run.balance.utc_s() - run.balance.ticks_ms() / 1000
    lines = [each.as_line(start_s) for each in run.running.dialog.signal()]
    headers = {"Content-Disposition": "attachment; filename=signal.csv"}
    return Response(HEADER + "".join(lines), mimetype="text/csv", headers=headers)
