"""Importing the register, with a preview, and exporting it."""

import io
import re
from typing import get_args

from flask import Blueprint, flash, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.lab import jobs
from gravibox.lab.register import plan as planning
from gravibox.lab.register.keeping import carry_out, write_register
from gravibox.lab.register.reading import read_register
from gravibox.report import formats
from gravibox.sheets.dates import Order
from gravibox.sheets.registers import UNITS
from gravibox.sheets.table import ReadOptions, Upload
from gravibox.web.site import Paging, digest, lab, signer, site
from gravicore.setup import PROCEDURES

blueprint = Blueprint("register", __name__, url_prefix="/instruments")

_MAPPED = {"id": "ids", "kind": "types", "model": "models", "volume": "volumes"}


@blueprint.get("/register.<any(csv, xlsx):kind>")
def export(kind: str) -> ResponseReturnValue:
    write_register(lab().instruments, file := io.BytesIO(), kind)
    file.seek(0)
    return send_file(file, as_attachment=True, download_name=f"instruments.{kind}")


@blueprint.route("/import", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    if request.method == "POST":
        return redirect(url_for(".preview", token=site().uploads.keep("file")), 303)
    return render_template("register_choose.html")


@blueprint.route("/import/<token>", methods=["GET", "POST"])
def preview(token: str) -> ResponseReturnValue:
    upload, plan, error = site().uploads.get(token), None, None
    try:
        plan = _plan(upload, accept_limits=False)
        if request.method == "POST":
            return redirect(_carry_out(upload, plan), 303)
    except BadInput as refusal:
        error = refusal
    page = render_template(
        "register_preview.html",
        error=error,
        upload=upload,
        plan=plan,
        digest=plan and digest(plan.steps),
        paging=Paging(),
        mapped=_MAPPED,
        units=[(each, each) for each in UNITS],
        procedures=[(each, formats.procedure(each)) for each in PROCEDURES],
        standard_of=planning.standard_of,
    )
    return page, 400 if error else 200


def _plan(upload: Upload, accept_limits: bool) -> planning.Plan:
    given = {key: value.strip() for key, value in request.args.items() if value.strip()}
    how = ReadOptions(
        {name: given[f"column.{name}"] for name in _MAPPED if f"column.{name}" in given},
        ignore=tuple(filter(None, map(str.strip, given.get("ignore", "").split(";")))),
        sheet=given.get("sheet"),
        encoding=given.get("encoding"),
        skip_rows=tuple(map(int, re.findall(r"[0-9]{1,7}", given.get("skip", "")))),
    )
    settings = {key: given[key] for key in given if key in ("procedure", "customer", "limit")}
    order = next((x for x in get_args(Order) if x == given.get("date_order")), None)
    choices = planning.Choices(settings, given.get("unit"), accept_limits, order)
    return planning.make_plan(lab(), read_register(upload, how), choices)


def _carry_out(upload: Upload, shown: planning.Plan) -> str:
    """Returns where to go next."""
    form, who = request.form, signer()
    plan = _plan(upload, accept_limits=True) if form.get("limits") == "accept" else shown
    added, changed = len(plan.having("added")), len(plan.having("changed"))
    if (added or changed) and form.get("digest") != digest(shown.steps):
        raise BadInput("the list has changed since the preview, so nothing was saved; look again")
    name, received = form.get("job", "").strip(), form.get("received", "")
    instruments = [step.new for step in plan.steps]
    drafts = jobs.drafts_for(instruments, name, received) if received or name else []
    started = carry_out(site().store, site().data_dir, plan, drafts, who, upload.name)
    flash(
        f"{added} added and {changed} changed."
        if added or changed
        else "The list is as in the file."
    )
    if len(started) == 1:
        return url_for("jobs.page", id=started[0].id)
    return url_for("jobs.index") if started else url_for("instruments.index", imported="yes")
