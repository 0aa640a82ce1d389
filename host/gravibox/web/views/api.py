"""The JSON API, for a LIMS (docs/records/json-api.md). guard.py has checked the token."""

import io
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import TypeVar
from urllib.parse import urlencode

from flask import Blueprint, abort, jsonify, request, send_file, url_for
from flask.typing import ResponseReturnValue
from pydantic import BaseModel, TypeAdapter, ValidationError

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.lab import drafts, worklists
from gravibox.lab.register import plan as planning
from gravibox.report.summaries import verdict_facts
from gravibox.settings import keys_of
from gravibox.settings.values import as_text
from gravibox.sheets.registers import RENAMED
from gravibox.sheets.table import Row, Table
from gravibox.store import review
from gravibox.store.model import Query, Summary
from gravibox.web.site import find_record, lab_settings, laboratory, site
from gravibox.web.views.search import FILTERS, query

blueprint = Blueprint("api", __name__, url_prefix="/api/v1")

Item = TypeVar("Item")
_PAGE, _MAX_PAGE = 100, 1000


class _NewJob(BaseModel, extra="forbid"):
    id: str = ""
    customer: str = ""
    received: str
    instruments: list[str] = []


_NEW_JOB = TypeAdapter(_NewJob)
_NEW_INSTRUMENTS = TypeAdapter(list[dict[str, str | int | list[str] | None]])


@blueprint.get("/instruments")
def instruments() -> ResponseReturnValue:
    offset, limit = _span("customer")
    customer = request.args.get("customer")
    found = [
        each for each in lab_settings().instruments if customer in (None, each.get("customer"))
    ]
    return _page(found[offset : offset + limit], len(found), offset, dict)


@blueprint.get("/instruments/<path:name>")
def instrument(name: str) -> ResponseReturnValue:
    found = next((each for each in lab_settings().instruments if each["id"] == name), None)
    return jsonify(found or abort(404, f"No instrument {quoted(name)} is listed."))


@blueprint.post("/instruments")
def add_instruments() -> ResponseReturnValue:
    items, keys = _body(_NEW_INSTRUMENTS), keys_of("instrument")
    if unknown := min({key for item in items for key in item} - set(keys), default=None):
        raise BadInput(f"unknown key {quoted(unknown)}{suggestion(unknown, keys)}")
    names = {key: RENAMED.get(key, key) for key in keys} | {"procedure": "kind"}
    rows = [
        Row(
            number,
            {names[key]: as_text(value) for key, value in item.items() if value not in (None, "")},
        )
        for number, item in enumerate(items, 1)
    ]
    table = Table(rows, {name: key for key, name in names.items()}, [])
    plan = planning.make_plan(lab_settings(), table, planning.Choices(strict=True))
    laboratory().import_register(plan, "the JSON API")
    return jsonify(plan.as_document())


@blueprint.get("/jobs")
def job_list() -> ResponseReturnValue:
    (offset, limit), store = _span("closed"), site().store
    found = worklists.listed(store, closed=request.args.get("closed") == "true")
    return _page(found[offset : offset + limit], len(found), offset, lambda job: job.facts)


@blueprint.get("/jobs/<path:name>")
def job(name: str) -> ResponseReturnValue:
    try:
        found = worklists.find(site().store, name)
    except BadInput as missing:
        abort(404, str(missing))
    return jsonify(worklists.as_document(found, worklists.worklist(site().store, found)))


@blueprint.post("/jobs")
def add_job() -> ResponseReturnValue:
    given = _body(_NEW_JOB)
    draft = drafts.draft(
        lab_settings(), given.id, given.customer, given.received, given.instruments
    )
    return job(laboratory().start_job(draft).id)


@blueprint.get("/records")
def records() -> ResponseReturnValue:
    return _search(query(), asdict)


@blueprint.get("/records/<record_id>")
def record(record_id: str) -> ResponseReturnValue:
    from gravibox.report.export.records import as_document

    stored = find_record(record_id)
    return jsonify({**as_document(stored), "review": review.state(site().store, record_id).state})


@blueprint.get("/certificates")
def certificates() -> ResponseReturnValue:
    return _search(replace(query(), review="approved"), _certificate)


@blueprint.get("/certificates/<record_id>.<any(pdf, xml):kind>")
def certificate(record_id: str, kind: str) -> ResponseReturnValue:
    find_record(record_id)
    # A program would file a draft as if it were a certificate.
    if not (standing := review.state(site().store, record_id)).approval:
        abort(409, f"{record_id} is {standing.state}. Only an approved record has a certificate.")
    with laboratory().certificate(record_id, kind) as (_, content):
        return send_file(io.BytesIO(content), download_name=f"{record_id}.{kind}")


def _certificate(summary: Summary) -> dict[str, object]:
    standing = review.state(site().store, summary.id)
    if found := standing.as_found and site().store.summary(standing.as_found):
        both = {"as-found": found, "as-left": summary}
        phases = [replace(x, phase=name) for name, each in both.items() for x in each.phases]
        summary = replace(summary, phases=tuple(phases))
    links = {x: url_for(".certificate", record_id=summary.id, kind=x) for x in ("pdf", "xml")}
    return {
        "record": summary.id,
        "instrument": summary.instrument,
        **verdict_facts(summary),
        "number": standing.number(standing.issues[-1]),
        "as_found": standing.as_found,
        "revision": standing.revision,
        "approved_by": standing.issues[-1].name,
        "approved_utc": standing.issues[-1].utc,
        **links,
    }


def _body(shape: TypeAdapter[Item]) -> Item:
    try:
        return shape.validate_json(request.get_data(), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"][:2])) or "the body"
        raise BadInput(f"{where}: {first['msg']}") from None


def _span(*filters: str) -> tuple[int, int]:
    """The offset and limit. Refuses a misspelt filter, which would give too many items."""
    if unknown := min(request.args.keys() - {"offset", "limit", *filters}, default=None):
        raise BadInput(f"unknown parameter {quoted(unknown)}{suggestion(unknown, filters)}")
    offset, limit = request.args.get("offset", "0"), request.args.get("limit", str(_PAGE))
    if not all(each.isdecimal() and len(each) < 10 for each in (offset, limit)):
        raise BadInput("offset and limit are whole numbers")
    return int(offset), min(max(int(limit), 1), _MAX_PAGE)


def _search(wanted: Query, show: Callable[[Summary], object]) -> ResponseReturnValue:
    offset, limit = _span(*FILTERS)
    total, found = site().store.search(wanted, offset, limit)
    return _page(found, total, offset, show)


def _page(
    items: Sequence[Item], total: int, offset: int, show: Callable[[Item], object]
) -> ResponseReturnValue:
    following = request.args.to_dict() | {"offset": offset + len(items)}
    more = f"{request.path}?{urlencode(following)}" if offset + len(items) < total else None
    return jsonify(items=list(map(show, items)), total=total, next=more)
