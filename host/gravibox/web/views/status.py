"""What needs attention, what is due, and the boxes."""

import io
from collections.abc import Mapping

from flask import Blueprint, abort, flash, request
from flask.typing import ResponseReturnValue

from gravibox import validation
from gravibox.box import overview
from gravibox.box.sync.status import BoxStatus, boxes
from gravibox.common.clock import utc_now
from gravibox.common.errors import CheckFailed
from gravibox.lab import due
from gravibox.lab.due_files import write_due
from gravibox.settings import LabSettings
from gravibox.store.model import CALIBRATION, Query, Summary
from gravibox.web.site import (
    Paging,
    acting,
    digest,
    download,
    lab_settings,
    listed,
    needs_login,
    site,
)
from gravibox.web.submitting import form_page, go_to, noting_refusal, reason

blueprint = Blueprint("status", __name__)


def asked_due(lab: LabSettings, given: Mapping[str, str], otherwise: str) -> list[due.Due]:
    return due.due_by(lab, given.get("before") or otherwise, given.get("customer", ""))


@blueprint.get("/status/due.<any(csv, xlsx, ics):kind>")
def due_file(kind: str) -> ResponseReturnValue:
    write_due(asked_due(lab_settings(), request.args, due.EVER), file := io.BytesIO(), kind)
    return download(file.getvalue(), f"due.{kind}")


@blueprint.get("/status")
def page() -> ResponseReturnValue:
    found = overview.of_store(store := site().store)
    is_filtered, lab = request.args.keys() & {"before", "customer"}, found.lab
    lines = asked_due(lab, request.args, due.soon()) if is_filtered else found.due
    later = [] if lines else due.due_by(lab, customer=request.args.get("customer", ""))

    def latest(instrument: str) -> Summary | None:
        calibrations = Query(purpose=CALIBRATION, void=False)
        return next(iter(listed().records(store, instrument, calibrations, 1)), None)

    return form_page(
        "status.html",
        today=utc_now()[:10],
        found=found,
        due=lines,
        upcoming=next(iter(later), None),
        before=request.args.get("before") or due.soon(),
        soon_days=due.SOON_DAYS,
        customers=[each["name"] for each in lab.all_customers.values()],
        needs_login=needs_login(),
        sync_trouble=site().program.sync_trouble,
        paging=Paging(25),
        latest=latest,
        validated=validation.run() if "validate" in request.args else None,
        digest=digest,
    )


@blueprint.get("/status/validation.pdf")
def validation_report() -> ResponseReturnValue:
    return download(validation.pdf(validation.run()), "gravibox-validation.pdf")


@blueprint.post("/status/confirm")
def confirm_boxes() -> ResponseReturnValue:
    with noting_refusal():
        for box in acting().confirm_boxes(request.form.getlist("box"), reason()):
            flash(f"{box} takes the host's lists and settings at its next sync.")
        return go_to(".page")
    return page()


@blueprint.post("/status/boxes/<name>/acknowledge")
def acknowledge(name: str) -> ResponseReturnValue:
    box = _box(name)
    if request.form.get("shown") != digest((box.journal, box.notices)):
        raise CheckFailed(f"the notices of {name} have changed: open Status again, and read them")
    with noting_refusal():
        return go_to(".page", acting().acknowledge(box, reason()))
    return page()


@blueprint.post("/status/boxes/<name>/retire")
def retire_box(name: str) -> ResponseReturnValue:
    with noting_refusal():
        return go_to(".page", acting().retire_box(_box(name), reason(), "undo" in request.form))
    return page()


def _box(name: str) -> BoxStatus:
    known = {each.box: each for each in boxes(site().store, site().store.data_dir)}
    return known.get(name) or abort(404, f"There is no box {name}.")
