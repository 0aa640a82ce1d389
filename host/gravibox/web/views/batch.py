"""Approving many records from one table, and downloading their certificates and labels."""

import io

from flask import Blueprint, abort, flash, g, request
from flask.typing import ResponseReturnValue
from werkzeug.utils import secure_filename

from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.lab.contents import lacking, prepare_each
from gravibox.lab.histories import cautions
from gravibox.lab.worklists import unreported_failure, worklist
from gravibox.store.model import CHECK, IN_DOUBT, UNREVIEWED, Query, Summary
from gravibox.web.site import Paging, acting, download, lab_settings, laboratory, site, trail_length
from gravibox.web.submitting import (
    form_page,
    go_to,
    name_the_laboratory,
    noting_refusal,
    particulars,
    reason,
    seen,
)
from gravibox.web.views.jobs import named_job

blueprint = Blueprint("batch", __name__)


def _chosen() -> list[Summary]:
    """The records of the request's `job`, or else those that its `id`s name."""
    store = site().store
    if "job" in request.args:
        return [line.record for line in worklist(store, named_job("job")) if line.record]
    return list(filter(None, map(store.summary, dict.fromkeys(request.args.getlist("id")))))


def _is_open(record: Summary) -> bool:
    waiting = (UNREVIEWED,) if record.purpose == CHECK else (UNREVIEWED, "reviewed")
    return record.review in waiting and record.agree and record.status == "complete"


@blueprint.route("/review", methods=["GET", "POST"])
def table() -> ResponseReturnValue:
    store, paging, ticked = site().store, Paging(), request.form.getlist("record")
    refused: dict[str, GraviboxError] = {}
    if request.method == "POST":
        g.actor.require("review")
        with noting_refusal(CheckFailed):
            if not ticked:
                raise BadInput("tick the records to approve")
            checks = {x.id for x in map(store.summary, ticked) if x and x.purpose == CHECK}
            others = [each for each in dict.fromkeys(ticked) if each not in checks]
            steps = ("approve", "Approved", others), ("review", "Checks reviewed:", sorted(checks))
            # A reason that cannot be used refuses the whole form, before any of it is done.
            acting().actor.who_and_why(reason("review" if checks else "approve"))
            name_the_laboratory(acting())
            for action, done, ids in (each for each in steps if each[-1]):
                refused |= acting().review_each(ids, action, reason(action), particulars(), seen())
                flash(f"{done} {len(ids - refused.keys())} of {len(ids)}.")
            if not refused and "job" in request.args:
                return go_to("jobs.page", id=request.args["job"])
            if not refused:
                return go_to(".table", id=request.args.getlist("id") or ticked)
    length = trail_length()  # before the records are read, so that no later step counts as seen
    approved = 0
    if request.args.keys() & {"job", "id"}:
        found = sorted(_chosen(), key=lambda each: each.review == "approved")
        total, records = len(found), paging.cut(found)
        approved = sum(each.review == "approved" for each in found)
    else:
        total, records = store.search(Query(review=UNREVIEWED), paging.offset, paging.size)
    letterhead = lab_settings().laboratory
    calibrations = (x.id for x in records if _is_open(x) and x.purpose != CHECK)
    with store.steady():
        gaps = {each: lacking(store, each, letterhead) for each in calibrations}
        to_know = {x.id: cautions(store, x) for x in records if _is_open(x)}
        failures = {x.id: unreported_failure(store, x) for x in records if x.id in gaps}
    first, *rest = gaps.values() or [[]]
    page, status = form_page(
        "batch.html",
        refused=refused,
        records=records,
        total=total,
        paging=paging,
        seen=length,
        approved=approved,
        ticked=ticked,
        open=[each.id for each in records if _is_open(each)],
        lacking=gaps,
        cautions=to_know,
        failures=failures,
        all_lack=[gap for gap in first if all(gap in each for each in rest)],
    )
    return page, 409 if refused else status


@blueprint.get("/certificates.zip")
def certificates() -> ResponseReturnValue:
    laboratory().write_certificates(_approved(), file := io.BytesIO())
    return _download(file.getvalue(), "certificates.zip")


@blueprint.get("/labels.pdf")
def labels() -> ResponseReturnValue:
    from gravibox.report.certificate.stickers import write_stickers

    return _download(write_stickers(prepare_each(site().store, _approved())), "labels.pdf")


def _approved() -> list[str]:
    # A record in doubt is included, so that it is refused by name and not left out in silence.
    ids = [each.id for each in _chosen() if each.review in ("approved", IN_DOUBT)]
    return ids or abort(409, "None of these records is approved.")


def _download(content: bytes, name: str) -> ResponseReturnValue:
    job = secure_filename(request.args.get("job", ""))
    return download(content, f"{job}-{name}".lstrip("-"))
