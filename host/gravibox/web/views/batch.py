"""Approving many records from one table, and downloading their certificates and labels."""

import io

from flask import Blueprint, abort, flash, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.utils import secure_filename

from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.lab import jobs, reviews
from gravibox.store.model import IN_DOUBT, UNREVIEWED, Query, Summary
from gravibox.web.site import Paging, lab, require, site, step_from_form, trail_length
from gravibox.web.views.jobs import named_job

blueprint = Blueprint("batch", __name__)


def chosen_records() -> list[Summary]:
    """Those of the request's `job`, or else its `id`s."""
    store = site().store
    if "job" in request.args:
        return [line.record for line in jobs.worklist(store, named_job("job")) if line.record]
    return list(filter(None, map(store.summary, dict.fromkeys(request.args.getlist("id")))))


@blueprint.route("/review", methods=["GET", "POST"])
def table() -> ResponseReturnValue:
    store, error, paging = site().store, None, Paging()
    refused: dict[str, GraviboxError] = {}
    ticked = request.form.getlist("record")
    if request.method == "POST":
        require("approver")
        try:
            if not ticked:
                raise BadInput("tick the records to approve")
            refused = reviews.take_each(store, site().data_dir, ticked, step_from_form("approve"))
        except (BadInput, CheckFailed) as refusal:
            error = refusal
        else:
            flash(f"Approved {len(set(ticked)) - len(refused)} of {len(set(ticked))}.")
            if not refused:
                return redirect(_afterwards(ticked), 303)
    seen = trail_length()  # before the records are read, so that no later step counts as seen
    approved = 0
    if request.args.keys() & {"job", "id"}:
        found = sorted(chosen_records(), key=lambda each: each.review == "approved")
        total, records = len(found), paging.cut(found)
        approved = sum(each.review == "approved" for each in found)
    else:
        total, records = store.search(Query(review=UNREVIEWED), paging.offset, paging.size)
    page = render_template(
        "batch.html",
        error=error,
        refused=refused,
        records=records,
        total=total,
        paging=paging,
        seen=seen,
        approved=approved,
        named=bool(lab().laboratory.name),
        ticked=ticked,
    )
    return page, 400 if error else 409 if refused else 200


@blueprint.get("/certificates.zip")
def certificates() -> ResponseReturnValue:
    from gravibox.lab.bundle import write_zip

    write_zip(site().store, site().data_dir, _approved(), file := io.BytesIO())
    return _download(file.getvalue(), "certificates.zip")


@blueprint.get("/labels.pdf")
def labels() -> ResponseReturnValue:
    from gravibox.lab.stickers import write_labels

    return _download(write_labels(site().store, site().data_dir, _approved()), "labels.pdf")


def _approved() -> list[str]:
    # One in doubt is asked for too, so that it is refused by name and not just left out.
    ids = [each.id for each in chosen_records() if each.review in ("approved", IN_DOUBT)]
    return ids or abort(409, "None of these records is approved.")


def _download(content: bytes, name: str) -> ResponseReturnValue:
    job = secure_filename(request.args.get("job", ""))
    return send_file(
        io.BytesIO(content), as_attachment=True, download_name=f"{job}-{name}".lstrip("-")
    )


def _afterwards(approved: list[str]) -> str:
    if "job" in request.args:
        return url_for("jobs.page", id=request.args["job"])
    return url_for(".table", id=request.args.getlist("id") or approved)
