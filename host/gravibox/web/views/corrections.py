"""Amending a record, correcting its conditions, and linking it to its as-found one."""

from flask import Blueprint, abort, g, request
from flask.typing import ResponseReturnValue

from gravibox.calculate.correcting import typed_conditions
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab.refusals import Backwards
from gravibox.lab.worklists import earlier_records
from gravibox.records.identity import Identity, identity_of
from gravibox.report import formats
from gravibox.store import review
from gravibox.web.site import acting, find_record, site, trail_length
from gravibox.web.submitting import form_page, go_to, in_words, noting_refusal, reason, seen

blueprint = Blueprint("corrections", __name__, url_prefix="/records/<record_id>")


@blueprint.route("/amend", methods=["GET", "POST"])
def amend(record_id: str) -> ResponseReturnValue:
    g.actor.require("review")
    stored, form, keys = find_record(record_id), request.form, Identity.__annotations__
    given = {key: form[key] for key in keys if form.get(key) != form.get(f"was.{key}")}
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            if not given:
                raise BadInput("change what is wrong")
            acting().amend(record_id, given, reason(), seen())
            return go_to("record.page", "The record is amended.", record_id=record_id)
    length, standing = trail_length(), review.state(site().store, record_id)
    now = standing.identity or identity_of(stored.record)
    return form_page(
        "amend.html", record_id=record_id, seen=length, review=standing, now=now, given=given
    )


@blueprint.route("/correct", methods=["GET", "POST"])
def correct(record_id: str) -> ResponseReturnValue:
    g.actor.require("review")
    typed = typed_conditions(find_record(record_id).record)
    fields = {f"{key}.{value}": (key, value) for key, own in typed.items() for value in own}
    if request.method == "POST":
        with noting_refusal(CheckFailed), in_words({key: formats.name(key) for key in typed}):
            sent = {each: request.form.get(name, each[1]) for name, each in fields.items()}
            if not (given := {each: text for each, text in sent.items() if text != each[1]}):
                raise BadInput("change what is wrong")
            new = acting().correct(record_id, given, reason(), seen())
            return go_to("record.page", "This is the corrected record.", record_id=new)
    length, standing = trail_length(), review.state(site().store, record_id)
    return form_page(
        "correct.html", record_id=record_id, seen=length, review=standing, fields=fields
    )


@blueprint.route("/link", methods=["GET", "POST"])
def link(record_id: str) -> ResponseReturnValue:
    summary = site().store.summary(record_id) or abort(404, f"There is no record {record_id}.")
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            if found_id := request.form.get("found"):
                acting().link(found_id, record_id, reason(), seen(), "confirmed" in request.form)
            else:
                acting().unlink(record_id, reason(), seen())
            done = "The records are linked." if found_id else "The records are apart again."
            return go_to("record.page", done, record_id=record_id)
    return form_page(
        "link.html",
        summary=summary,
        is_backwards=isinstance(g.get("refusal"), Backwards),
        seen=trail_length(),
        review=review.state(site().store, record_id),
        earlier=earlier_records(site().store, record_id),
    )
