"""Importing the register, with a preview, and exporting it."""

import io
import re
from typing import get_args
from urllib.parse import urlencode

from flask import Blueprint, flash, g, render_template, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab.actor import Forbidden
from gravibox.lab.drafts import drafts_for
from gravibox.lab.register import plan as planning
from gravibox.lab.register.reading import read_register
from gravibox.lab.register.writing import write_register
from gravibox.report import formats
from gravibox.settings.own_plans import plan_names
from gravibox.sheets.dates import Order
from gravibox.sheets.registers import UNITS
from gravibox.sheets.table import ReadOptions, Upload
from gravibox.web.asking import Form
from gravibox.web.forms import limit_names
from gravibox.web.site import Paging, acting, digest, download, lab_settings, site
from gravibox.web.submitting import go_to, noting_refusal
from gravicore.setup import PROCEDURES

blueprint = Blueprint("register", __name__, url_prefix="/instruments")

_MAPPED = {"id": "ids", "kind": "types", "model": "models", "volume": "volumes"}
_SETTINGS = ("procedure", "customer", "limit", "plan", "needs_details")
_LABELS = {
    "procedure": "Where a row has no known type",
    "unit": "Where a volume has no unit",
    "customer": "Where a row has no customer",
    "blank_customer": "An empty customer means",
    "other_customer": "An id that another customer has is",
    "limit": "Where a row has no limit table",
    "plan": "Where a meter has no test plan",
    **{f"column.{name}": f"Header of the {what}" for name, what in _MAPPED.items()},
    "date_order": "Dates",
    "ignore": "Columns to leave out",
    "skip": "Rows to leave out",
    "sheet": "Sheet",
    "encoding": "Code page",
}


def _field_for(option: str, value: str) -> tuple[str, str]:
    name, (left, _, right) = option[2:].replace("-", "_"), value.partition("=")
    if name in ("set", "column"):
        return f"column.{left}" if name == "column" else left, right
    return name.removesuffix("_row"), value


_FORM = Form(_LABELS, _field_for, {"ignore": "; ", "skip": ", "})


@blueprint.get("/register.<any(csv, xlsx):kind>")
def export(kind: str) -> ResponseReturnValue:
    write_register(lab_settings().instruments, file := io.BytesIO(), kind)
    return download(file.getvalue(), f"instruments.{kind}")


@blueprint.route("/import", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    if request.method == "POST":
        return go_to(".preview", token=site().uploads.keep("file"))
    return render_template("register_choose.html")


@blueprint.route("/import/<token>", methods=["GET", "POST"])
def preview(token: str) -> ResponseReturnValue:
    upload, plan = site().uploads.get(token), None
    with noting_refusal(CheckFailed, Forbidden):
        plan = _plan(upload, accept_limits=False)
        if request.method == "POST":
            return _carry_out(upload, plan)
    refusal = g.pop("refusal", None)
    page = render_template(
        "register_preview.html",
        asked=refusal and _FORM.question(refusal, _given(), upload.name),
        address=lambda given: f"{request.path}?{urlencode(given)}",
        labels=_LABELS,
        in_words=_FORM.in_words,
        upload=upload,
        plan=plan,
        digest=plan and digest(plan.steps),
        paging=Paging(),
        units=[(each, each) for each in UNITS],
        procedures=[(each, formats.procedure(each)) for each in PROCEDURES],
        plans=list(plan_names(lab_settings().plans).items()),
        limits=limit_names(lab_settings()),
        standard_of=planning.standard_of,
    )
    return page, 403 if isinstance(refusal, Forbidden) else 400 if refusal else 200


def _given() -> dict[str, str]:
    return {key: value.strip() for key, value in request.args.items() if value.strip()}


def _plan(upload: Upload, accept_limits: bool) -> planning.Plan:
    given = _given()
    how = ReadOptions(
        {key[7:]: header for key, header in given.items() if key.startswith("column.")},
        ignore=tuple(filter(None, map(str.strip, given.get("ignore", "").split(";")))),
        sheet=given.get("sheet"),
        encoding=given.get("encoding"),
        skip_rows=tuple(map(int, re.findall(r"[0-9]{1,7}", given.get("skip", "")))),
    )
    settings = {key: given[key] for key in given if key in _SETTINGS}
    order = next((x for x in get_args(Order) if x == given.get("date_order")), None)
    choices = planning.Choices(
        settings,
        given.get("unit"),
        accept_limits,
        order,
        blank_customer=given.get("blank_customer"),
        other_customer=given.get("other_customer"),
    )
    return planning.make_plan(lab_settings(), read_register(upload, how), choices)


def _carry_out(upload: Upload, shown: planning.Plan) -> ResponseReturnValue:
    form, laboratory = request.form, acting()
    plan = _plan(upload, accept_limits=True) if form.get("limits") == "accept" else shown
    added, changed = len(plan.having("added")), len(plan.having("changed"))
    if (added or changed) and form.get("digest") != digest(shown.steps):
        raise BadInput("the list has changed since the preview, so nothing was saved; look again")
    name, received = form.get("job", "").strip(), form.get("received", "")
    instruments = [step.new for step in plan.steps]
    drafts = drafts_for(instruments, name, received) if received or name else []
    started = laboratory.import_register(plan, upload.name, drafts)
    counts = f"{added} added and {changed} changed."
    flash(counts if added or changed else "The list is as in the file.")
    if len(started) == 1:
        return go_to("jobs.page", id=started[0].id)
    return go_to("jobs.index") if started else go_to("instruments.index", imported="yes")
