"""What is due, what waits for review, and which boxes are behind."""

import io
from datetime import date

from flask import Blueprint, flash, render_template, request
from flask.typing import ResponseReturnValue

from gravibox import validation
from gravibox.box.sync.status import BoxStatus, boxes
from gravibox.common.clock import utc_now
from gravibox.lab import due
from gravibox.lab.due_files import write_due
from gravibox.lab.histories import out_of_control
from gravibox.records.whole import FAILING
from gravibox.store.health import health
from gravibox.store.model import CALIBRATION, CHECK, UNREVIEWED, Query, Summary
from gravibox.web.site import Paging, acting, download, lab_settings, listed, site
from gravibox.web.submitting import go_to, reason

blueprint = Blueprint("status", __name__)

SILENT_DAYS = 7


def _due(otherwise: str) -> list[due.Due]:
    day, customer = request.args.get("before") or otherwise, request.args.get("customer", "")
    return due.due_by(lab_settings(), day, customer)


@blueprint.get("/status/due.<any(csv, xlsx, ics):kind>")
def due_file(kind: str) -> ResponseReturnValue:
    write_due(_due(due.EVER), file := io.BytesIO(), kind)
    return download(file.getvalue(), f"due.{kind}")


@blueprint.get("/status")
def page() -> str:
    store, today, lab = site().store, date.fromisoformat(utc_now()[:10]), lab_settings()
    lines, is_filtered = _due(due.soon()), request.args.keys() & {"before", "customer"}
    later = [] if lines else due.due_by(lab, customer=request.args.get("customer", ""))
    known = boxes(store, site().store.data_dir)

    def count(query: Query) -> int:
        return store.search(query, limit=0).total

    def latest(instrument: str) -> Summary | None:
        calibrations = Query(purpose=CALIBRATION, void=False)
        return next(iter(listed().records(store, instrument, calibrations, 1)), None)

    failed = (Query(purpose=CHECK, review=UNREVIEWED, verdict=each) for each in FAILING)

    return render_template(
        "status.html",
        today=today,
        due=lines,
        due_soon=len(due.due_by(lab, due.soon()) if is_filtered else lines),
        upcoming=next(iter(later), None),
        before=request.args.get("before") or due.soon(),
        soon_days=due.SOON_DAYS,
        customers=[each["name"] for each in lab.all_customers.values()],
        needs_login=site().access.needs_login,
        out_of_control=out_of_control(store),
        paging=Paging(25),
        latest=latest,
        failed_checks=[each for query in failed for each in store.search(query).items],
        validated=validation.run() if "validate" in request.args else None,
        boxes=known,
        health=health(store),
        behind={box.box: why for box in known if (why := _lag(box, today))},
        unreviewed=count(Query(review=UNREVIEWED)),
        # Voiding is how a flagged record is dealt with.
        flagged=count(Query(agree=False)) - count(Query(agree=False, review="void")),
    )


@blueprint.get("/status/validation.pdf")
def validation_report() -> ResponseReturnValue:
    return download(validation.pdf(validation.run()), "gravibox-validation.pdf")


@blueprint.post("/status/confirm")
def confirm_boxes() -> ResponseReturnValue:
    for box in acting().confirm_boxes(request.form.getlist("box"), reason()):
        flash(f"{box} takes the host's lists and settings at its next sync.")
    return go_to(".page")


def _lag(box: BoxStatus, today: date) -> str | None:
    """A silent box counts as behind: it may hold records that its last report could not name."""
    if box.last_seen_utc is None:
        return "Has not reported"
    silent_days = (today - date.fromisoformat(box.last_seen_utc[:10])).days
    if silent_days >= SILENT_DAYS:
        return f"Silent for {silent_days} days"
    return "Behind" if box.behind else None
