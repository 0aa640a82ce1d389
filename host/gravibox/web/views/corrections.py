"""Amending a record, and linking it to its as-found one."""

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import amending, linking
from gravibox.records.identity import identity_of
from gravibox.store import review
from gravibox.web.site import require, site, step_from_form, trail_length

blueprint = Blueprint("corrections", __name__, url_prefix="/records/<record_id>")


@blueprint.route("/amend", methods=["GET", "POST"])
def amend(record_id: str) -> ResponseReturnValue:
    require("approver")
    store, error, form = site().store, None, request.form
    stored = store.get(record_id) or abort(404, f"There is no record {record_id}.")
    given = {key: form[key] for key in amending.KEYS if form.get(key) != form.get(f"was.{key}")}
    if request.method == "POST":
        try:
            if not given:
                raise BadInput("change what is wrong")
            amending.amend(store, site().data_dir, record_id, given, step_from_form("amend"))
            flash("The record is amended.")
            return redirect(url_for("record.page", record_id=record_id), 303)
        except (BadInput, CheckFailed) as refusal:
            error = refusal
    seen, standing = trail_length(), review.state(store, record_id)
    now = standing.identity or identity_of(stored.record)
    shown = {"record_id": record_id, "seen": seen, "review": standing, "now": now, "given": given}
    return render_template("amend.html", error=error, **shown), 400 if error else 200


@blueprint.route("/link", methods=["GET", "POST"])
def link(record_id: str) -> ResponseReturnValue:
    store, data_dir, error = site().store, site().data_dir, None
    summary = store.summary(record_id) or abort(404, f"There is no record {record_id}.")
    if request.method == "POST":
        if review.state(store, record_id).approval:
            require("approver")  # it reissues the certificate
        try:
            step = step_from_form("link")
            if found_id := request.form.get("found"):
                linking.link(store, data_dir, found_id, record_id, step)
            else:
                linking.unlink(store, data_dir, record_id, step)
            flash("The records are linked." if found_id else "The records are apart again.")
            return redirect(url_for("record.page", record_id=record_id), 303)
        except (BadInput, CheckFailed) as refusal:
            error = refusal
    page = render_template(
        "link.html",
        error=error,
        summary=summary,
        seen=trail_length(),
        review=review.state(store, record_id),
        earlier=linking.candidates(store, record_id),
    )
    return page, 400 if error else 200
