"""Jobs and their worklists."""

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, GraviboxError
from gravibox.lab import jobs
from gravibox.web.site import Paging, digest, lab, signer, site

blueprint = Blueprint("jobs", __name__)


def named_job(argument: str = "id") -> jobs.Job:
    try:
        return jobs.find(site().store, request.args.get(argument, ""))
    except BadInput as missing:
        abort(404, str(missing))


@blueprint.app_template_global()
def has_jobs() -> bool:
    """Jobs stay out of the menu until there is one. An error page needs its menu too."""
    try:
        return jobs.any_exist(site().store)
    except GraviboxError:
        return True


@blueprint.get("/jobs")
def index() -> str:
    store, paging, closed = site().store, Paging(10), "closed" in request.args
    found = jobs.listed(store, closed)[:: -1 if closed else 1]
    rows = [
        (job, {} if closed else jobs.tally(jobs.worklist(store, job))) for job in paging.cut(found)
    ]
    return render_template("jobs.html", rows=rows, total=len(found), paging=paging, closed=closed)


@blueprint.route("/job", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    job, store = named_job(), site().store
    if request.method == "POST":
        job = jobs.set_closed(store, job, request.form.get("action") == "close", signer())
        flash(f"{job.id} is {'closed' if job.closed else 'open'}.")
        return redirect(url_for(".page", id=job.id), 303)
    lines, state = jobs.worklist(store, job), request.args.get("state")
    return render_template(
        "job.html",
        job=job,
        tally=jobs.tally(lines),
        lines=[line for line in lines if state in (None, line.state)],
        early=jobs.measured_before_receipt(store, job, lines),
        listed={each["id"]: each for each in lab().instruments},
        paging=Paging(),
    )


@blueprint.route("/job/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    job, error, form = named_job() if "id" in request.args else None, None, request.form
    if request.method == "POST":
        try:
            return redirect(url_for(".page", id=_save(job).id), 303)
        except BadInput as refusal:
            error = refusal
    stale = job is not None and form.get("was") != _version(job)
    typed = (
        job.model_dump() | {"instruments": "\n".join(job.instruments)} if job and stale else form
    )
    customers = sorted({each["customer"] for each in lab().instruments if "customer" in each})
    page = render_template(
        "job_edit.html", error=error, job=job, typed=typed, customers=customers, was=_version(job)
    )
    return page, 400 if error else 200


def _version(job: jobs.Job | None) -> str:
    return digest(job and (job.facts, job.instruments))


def _save(job: jobs.Job | None) -> jobs.Job:
    form, store = request.form, site().store
    ids = [line.strip() for line in form.get("instruments", "").splitlines() if line.strip()]
    facts = form.get("customer", ""), form.get("received", ""), ids
    if job is None:
        return jobs.start(store, jobs.draft(lab(), form.get("id", ""), *facts), signer())
    new = jobs.edited(lab(), job, *facts)
    if new != job and form.get("was") != _version(job):
        raise BadInput("someone changed this job while your form was open; here it is as it stands")
    return jobs.change(store, job, new, signer(), form.get("reason", ""))
