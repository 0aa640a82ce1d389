"""One record: its results, charts, certificates and review."""

import io

from flask import Blueprint, abort, flash, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import certificates, issuing, jobs, linking, reviews
from gravibox.lab.certificates import issue
from gravibox.report import charts, conformity, incidents, series, tables
from gravibox.store import review
from gravibox.store.model import Stored
from gravibox.web.site import chosen, lab, require, site, step_from_form, svg, trail_length

blueprint = Blueprint("record", __name__, url_prefix="/records/<record_id>")


def _find(record_id: str) -> Stored:
    return site().store.get(record_id) or abort(404, f"There is no record {record_id}.")


@blueprint.route("", methods=["GET", "POST"])
def page(record_id: str) -> ResponseReturnValue:
    store, stored, error = site().store, _find(record_id), None
    if request.method == "POST":
        require("approver")
        try:
            step = step_from_form(request.form.get("action", ""), keep_empty=True)
            now = reviews.take(store, site().data_dir, record_id, step)
        except (BadInput, CheckFailed) as refusal:
            error = refusal
        else:
            flash(f"The record is now {now.state}.")
            return redirect(url_for(".page", record_id=record_id), 303)
    seen = trail_length()
    record, standing = stored.amended, review.state(store, record_id)
    points = tables.points(record, stored.check)
    index = chosen("point", points) if points else 0
    html = render_template(
        "record.html",
        error=error,
        stored=stored,
        record=record,
        points=points,
        index=index,
        has_series=bool(points and series.timed_series(record.groups[index])),
        has_curve=bool(series.flow_points(record)),
        conformity=conformity.lines(record),
        incidents=incidents.sentences(record),
        warnings=[code for code in record.warnings if code not in conformity.OF_INCIDENTS],
        facts=tables.facts(record),
        sections=tables.setup_sections(record),
        review=standing,
        issued=certificates.standings(standing),
        dates=[each for each in (stored.future_date, review.predated(stored, standing)) if each],
        actions=review.allowed(stored, standing),
        particulars=issuing.particulars(standing)
        if standing.issues
        else reviews.from_job(store, record_id),
        seen=seen,
        earlier=linking.candidates(store, record_id)[:1],
        letterhead=_letterhead_advice(standing),
        forks=len(store.forks(record_id)),
    )
    return html, 400 if error else 200


def _letterhead_advice(standing: review.Review) -> str | None:
    try:
        about = lab().laboratory
        if issuing.is_outdated(standing, about):
            return "The laboratory's details have changed since approval. A reissue takes them."
    except BadInput as trouble:  # the record itself stays open
        return str(trouble)
    return None if about.name else "Certificates need the laboratory's name and address."


@blueprint.get("/budget.svg")
def budget_chart(record_id: str) -> ResponseReturnValue:
    points = tables.points(_find(record_id).record)
    estimates = points[chosen("point", points)].estimates
    return svg(charts.budget(estimates[chosen("estimate", estimates)]))


@blueprint.get("/evaporation.svg")
def evaporation_chart(record_id: str) -> ResponseReturnValue:
    groups = _find(record_id).record.groups
    found = series.timed_series(groups[chosen("point", groups)])
    return svg(charts.evaporation(found or abort(404, "This point has no timed series.")))


@blueprint.get("/errors.svg")
def meter_chart(record_id: str) -> ResponseReturnValue:
    found = series.flow_points(_find(record_id).record)
    return svg(charts.meter_curve(found or abort(404, "This record has no error curve.")))


@blueprint.get("/certificate.<any(pdf, xml):kind>")
def certificate(record_id: str, kind: str) -> ResponseReturnValue:
    _find(record_id)
    content = issue(site().store, site().data_dir, record_id, kind)
    jobs.note_issued(site().store, [record_id])
    return send_file(io.BytesIO(content), as_attachment=True, download_name=f"{record_id}.{kind}")


@blueprint.get("/issues/<int:count>.<any(pdf, xml):kind>")
def past_issue(record_id: str, count: int, kind: str) -> ResponseReturnValue:
    content, standing = certificates.past_issue(site().store, record_id, count, kind)
    # The bytes cannot say that they no longer stand, so the name does.
    fate = "" if standing.state == "stands" else f"-{standing.state.upper()}"
    name = f"{record_id}-issue-{count}{fate}.{kind}"
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


@blueprint.get("/record.jsonl")
def original(record_id: str) -> ResponseReturnValue:
    raw = io.BytesIO(_find(record_id).record.raw)
    return send_file(raw, "application/jsonl", True, f"{record_id}.jsonl")
