"""Jobs and their worklists."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.lab import drafts, worklists
from gravibox.web.site import Paging, acting, digest, lab_settings, site
from gravibox.web.submitting import form_page, go_to, noting_refusal, reason

blueprint = Blueprint("jobs", __name__)


def named_job(argument: str = "id") -> worklists.Job:
    try:
        return worklists.find(site().store, request.args.get(argument, ""))
    except BadInput as missing:
        abort(404, str(missing))


@blueprint.app_template_global()
def has_jobs() -> bool:
    """Jobs stay out of the menu until there is one. Never raises: an error page has a menu too."""
    try:
        return worklists.any_exist(site().store)
    except GraviboxError:
        return True


@blueprint.get("/jobs")
def index() -> str:
    store, paging, closed = site().store, Paging(10), "closed" in request.args
    found = worklists.listed(store, closed)[:: -1 if closed else 1]
    rows = [
        (job, {} if closed else worklists.tally(worklists.worklist(store, job)))
        for job in paging.cut(found)
    ]
    return render_template("jobs.html", rows=rows, total=len(found), paging=paging, closed=closed)


@blueprint.route("/job", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    job, store = named_job(), site().store
    if request.method == "POST":
        job = acting().close_job(job, undo=request.form.get("action") != "close")
        return go_to(".page", f"{job.id} is {'closed' if job.closed else 'open'}.", id=job.id)
    lines, state = worklists.worklist(store, job), request.args.get("state")
    return render_template(
        "job.html",
        job=job,
        tally=worklists.tally(lines),
        lines=[line for line in lines if state in (None, line.state)],
        early=worklists.measured_before_receipt(store, job, lines),
        paging=Paging(),
    )


@blueprint.route("/job/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    job, form = named_job() if "id" in request.args else None, request.form
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            return go_to(".page", id=_save(job).id)
    stale = job is not None and form.get("was") != _version(job)
    typed = (
        job.model_dump() | {"instruments": "\n".join(job.instruments)} if job and stale else form
    )
    customers = [each["name"] for each in lab_settings().all_customers.values()]
    return form_page("job_edit.html", job=job, typed=typed, customers=customers, was=_version(job))


def _version(job: worklists.Job | None) -> str:
    return digest(job and (job.facts, job.instruments))


def _save(job: worklists.Job | None) -> worklists.Job:
    form = request.form
    ids = [line.strip() for line in form.get("instruments", "").splitlines() if line.strip()]
    facts = form.get("customer", ""), form.get("received", ""), ids
    if job is None:
        return acting().start_job(drafts.draft(lab_settings(), form.get("id", ""), *facts))
    new = drafts.edited(lab_settings(), job, *facts)
    if _version(new) != _version(job) and form.get("was") != _version(job):
        raise BadInput("someone changed this job while your form was open; here it is as it stands")
    return acting().change_job(job, new, reason())
