"""One record: its results, charts, certificates and review."""

from dataclasses import replace

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from gravibox.calculate.correcting import typed_conditions
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import contents, meters, worklists
from gravibox.lab.histories import cautions
from gravibox.lab.searching import customer_finder
from gravibox.report import accuracy, charts, conformity, incidents, series, summaries, tables
from gravibox.report.procedures import apparatus_of
from gravibox.store import review
from gravibox.store.model import ISSUING, UNREVIEWED
from gravibox.store.summary import summarise
from gravibox.web.site import (
    acting,
    chosen,
    download,
    find_record,
    lab_settings,
    laboratory,
    site,
    svg,
    trail_length,
)
from gravibox.web.submitting import (
    form_page,
    go_to,
    name_the_laboratory,
    noting_refusal,
    particulars,
    reason,
    seen,
)

blueprint = Blueprint("record", __name__, url_prefix="/records/<record_id>")


@blueprint.route("", methods=["GET", "POST"])
def page(record_id: str) -> ResponseReturnValue:
    store, stored = site().store, find_record(record_id)
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            action, given = request.form.get("action", ""), particulars(keep_empty=True)
            with (lab := acting()).changing():
                if action in ISSUING:
                    name_the_laboratory(lab)
                now = lab.review(record_id, action, reason(action), given, seen())
            return go_to(".page", f"The record is now {now.state}.", record_id=record_id)
    length = trail_length()
    record, standing = stored.amended, review.state(store, record_id)
    points = tables.points(record, stored.check)
    summary = replace(summarise(stored), review=standing.state)
    labels = [group.params["label"] for group in record.groups]
    index = chosen("point", points) if points else 0
    if "point" not in request.args and any(each.failed for each in summary.phases):
        failed = [label for each in summary.phases for label in each.failed]
        index = next((at for at, label in enumerate(labels) if label in failed), 0)
    is_open = standing.state in (UNREVIEWED, "reviewed") and not standing.as_left
    return form_page(
        "record.html",
        stored=stored,
        record=record,
        points=points,
        index=index,
        has_series=bool(points and series.timed_series(record.groups[index])),
        has_curve=bool(series.flow_points(record)),
        registration=accuracy.tables(record) if stored.check.agree else [],
        places=meters.shared_run(store, stored),
        summary=summary,
        statements=conformity.statements(record) if stored.check.agree else [],
        incidents=incidents.sentences(record),
        warnings=summaries.warnings(summary) if stored.check.agree else record.warnings,
        facts=tables.facts(record),
        sections=tables.setup_sections(record),
        review=standing,
        issued=standing.describe_issues(),
        dates=[each for each in (stored.future_date, review.predated(stored, standing)) if each],
        actions=review.allowed(stored, standing),
        particulars=contents.next_particulars(store, record_id),
        lacking=contents.lacking(store, record_id),
        has_tips=apparatus_of(record.procedure, record.setup["instrument"]) == "pipette",
        seen=length,
        earlier=worklists.earlier_records(store, record_id)[:1],
        failure=worklists.unreported_failure(store, summary) if is_open else None,
        cautions=cautions(store, summary) if is_open else [],
        is_typed=bool(typed_conditions(record)) and record.complete and standing.state != "void",
        customer=customer_finder(store)(store.summary(record_id) or summary),
        letterhead=_letterhead_advice(standing),
        forks=len(store.forks(record_id)),
    )


def _letterhead_advice(standing: review.Review) -> str | None:
    try:
        about = lab_settings().laboratory
        if contents.letterhead_changed(standing, about):
            return "The laboratory's details have changed since approval. A reissue takes them."
    except BadInput as trouble:  # a mistake in lab.toml must not hide the record
        return str(trouble)
    return None


@blueprint.app_template_global()
def is_accredited() -> bool:
    try:
        return bool(lab_settings().laboratory.accreditation)
    except BadInput:  # the page names the mistake in lab.toml elsewhere
        return False


@blueprint.get("/budget.svg")
def budget_chart(record_id: str) -> ResponseReturnValue:
    points = tables.points(find_record(record_id).record)
    estimates = points[chosen("point", points)].estimates
    return svg(charts.budget(estimates[chosen("estimate", estimates)]))


@blueprint.get("/evaporation.svg")
def evaporation_chart(record_id: str) -> ResponseReturnValue:
    groups = find_record(record_id).record.groups
    found = series.timed_series(groups[chosen("point", groups)])
    return svg(charts.evaporation(found or abort(404, "This point has no timed series.")))


@blueprint.get("/errors.svg")
def meter_chart(record_id: str) -> ResponseReturnValue:
    found = series.flow_points(find_record(record_id).record)
    return svg(charts.meter_curve(found or abort(404, "This record has no error curve.")))


@blueprint.get("/certificate.<any(pdf, xml):kind>")
def certificate(record_id: str, kind: str) -> ResponseReturnValue:
    find_record(record_id)
    with laboratory().certificate(record_id, kind) as (_, content):
        return download(content, f"{record_id}.{kind}")


@blueprint.get("/issues/<int:count>.<any(pdf, xml):kind>")
def past_issue(record_id: str, count: int, kind: str) -> ResponseReturnValue:
    content, issue = laboratory().past_certificate(record_id, count, kind)
    # The file is unchanged since it was issued, so its name says if it is void or replaced.
    suffix = "" if issue.state == "stands" else f"-{issue.state.upper()}"
    return download(content, f"{record_id}-issue-{count}{suffix}.{kind}")


@blueprint.get("/record.jsonl")
def original(record_id: str) -> ResponseReturnValue:
    return download(find_record(record_id).record.raw, f"{record_id}.jsonl", "application/jsonl")
