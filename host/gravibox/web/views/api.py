"""The JSON API, for a LIMS (docs/records/json-api.md). guard.py has checked the token."""

import io
import re
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cache
from importlib.resources import files
from typing import Any, TypeVar
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, g, jsonify, request, send_file, url_for
from flask.typing import ResponseReturnValue
from pydantic import BaseModel, TypeAdapter, ValidationError

from gravibox.box import overview
from gravibox.box.sync.status import BoxStatus, boxes
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.lab import drafts, due, worklists
from gravibox.lab.due_files import write_due
from gravibox.lab.register import plan as planning
from gravibox.report.summaries import verdict_facts
from gravibox.settings import keys_of
from gravibox.settings.lab import of_customer, same_name
from gravibox.settings.values import as_text
from gravibox.sheets.registers import RENAMED
from gravibox.sheets.table import Row, Table
from gravibox.store import review
from gravibox.store.model import Query, Summary
from gravibox.web.site import find_record, lab_settings, laboratory, site
from gravibox.web.views.search import FLAGS, query
from gravibox.web.views.status import asked_due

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


@cache
def _description() -> dict[str, Any]:
    return tomllib.loads(files("gravibox.web").joinpath("openapi.toml").read_text(encoding="utf-8"))


@blueprint.before_request
def _check_parameters() -> None:
    """A filter is applied or refused, by the published description."""
    path = re.sub(r"<(?:[^<>]*:)?(\w+)>", r"{\1}", str(request.url_rule)).removeprefix("/api/v1")
    method = "get" if request.method in ("HEAD", "OPTIONS") else request.method.lower()
    shared = _description()["components"]["parameters"]
    named = _description()["paths"][path][method].get("parameters", [])
    own = (shared[each["$ref"].rpartition("/")[2]] for each in named)
    schemas = {each["name"]: each["schema"] for each in own if each["in"] == "query"}
    g.given = {}
    for name, (value, *others) in request.args.lists():
        if name not in schemas:
            raise BadInput(f"unknown parameter {quoted(name)}{suggestion(name, schemas)}")
        if set(others) - {value}:
            raise BadInput(f"{name} is given twice, with different values")
        is_flag = schemas[name].get("type") == "boolean"
        choices = [*FLAGS] if is_flag else schemas[name].get("enum")
        if choices and (value := value.strip().lower()) not in ("", *choices):
            raise BadInput(f"{name} is one of {', '.join(choices)}, not {quoted(value)}")
        if name == "customer" and not value.strip():
            raise BadInput("the customer's name is empty")
        g.given[name] = value


@blueprint.get("/openapi.json")
def description() -> ResponseReturnValue:
    return jsonify(_description())


@blueprint.get("/customers")
def customers() -> ResponseReturnValue:
    return _cut(list(lab_settings().all_customers.values()), dict)


@blueprint.get("/due")
def due_list() -> ResponseReturnValue:
    return _cut(asked_due(lab_settings(), g.given, due.soon()), due.Due._asdict)


@blueprint.get("/due.ics")
def calendar() -> ResponseReturnValue:
    write_due(asked_due(lab_settings(), g.given, due.EVER), file := io.BytesIO(), "ics")
    return Response(file.getvalue(), mimetype="text/calendar")


@blueprint.get("/status")
def status() -> ResponseReturnValue:
    return jsonify(overview.of_store(site().store).as_document())


@blueprint.get("/boxes")
def box_list() -> ResponseReturnValue:
    return _cut(boxes(site().store, site().store.data_dir), BoxStatus.as_document)


@blueprint.get("/equipment")
def equipment() -> ResponseReturnValue:
    return _cut(overview.equipment(lab_settings()), dict)


@blueprint.get("/instruments")
def instruments() -> ResponseReturnValue:
    return _cut(of_customer(lab_settings().instruments, g.given.get("customer", "")), dict)


@blueprint.get("/instruments/<path:name>")
def instrument(name: str) -> ResponseReturnValue:
    return jsonify(
        lab_settings().listed(name) or abort(404, f"No instrument {quoted(name)} is listed.")
    )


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
    choices = planning.Choices(strict=True, other_customer=g.given.get("other_customer"))
    plan = planning.make_plan(lab_settings(), table, choices)
    laboratory().import_register(plan, "the JSON API")
    return jsonify(plan.as_document())


@blueprint.get("/jobs")
def job_list() -> ResponseReturnValue:
    found = worklists.listed(site().store, closed=FLAGS.get(g.given.get("closed"), False))
    customer = g.given.get("customer")
    return _cut(
        [x for x in found if not customer or same_name(x.customer, customer)], lambda job: job.facts
    )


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
    return _search(query(g.given), asdict)


@blueprint.get("/records/<record_id>")
def record(record_id: str) -> ResponseReturnValue:
    from gravibox.report.export.records import as_document

    stored = find_record(record_id)
    return jsonify({**as_document(stored), "review": review.state(site().store, record_id).state})


@blueprint.get("/certificates")
def certificates() -> ResponseReturnValue:
    return _search(replace(query(g.given), review="approved"), _certificate)


@blueprint.get("/certificates/<record_id>.<any(pdf, xml):kind>")
def certificate(record_id: str, kind: str) -> ResponseReturnValue:
    find_record(record_id)
    # A program would file a draft as if it were a certificate.
    if not (standing := review.state(site().store, record_id)).approval:
        abort(409, f"{record_id} is {standing.state}. Only an approved record has a certificate.")
    with laboratory().certificate(record_id, kind, hand_out=g.may_write) as (_, content):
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
        "customer": summary.addressee or summary.customer,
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


def _span() -> tuple[int, int]:
    """The offset and the limit."""
    offset, limit = request.args.get("offset", "0"), request.args.get("limit", str(_PAGE))
    if not all(each.isdecimal() and len(each) < 10 for each in (offset, limit)):
        raise BadInput("offset and limit are whole numbers")
    return int(offset), min(max(int(limit), 1), _MAX_PAGE)


def _search(wanted: Query, show: Callable[[Summary], object]) -> ResponseReturnValue:
    offset, limit = _span()
    total, found = site().store.search(wanted, offset, limit)
    return _page(found, total, offset, show)


def _cut(items: Sequence[Item], show: Callable[[Item], object]) -> ResponseReturnValue:
    offset, limit = _span()
    return _page(items[offset : offset + limit], len(items), offset, show)


def _page(
    items: Sequence[Item], total: int, offset: int, show: Callable[[Item], object]
) -> ResponseReturnValue:
    following = request.args.to_dict() | {"offset": offset + len(items)}
    more = f"{request.path}?{urlencode(following)}" if offset + len(items) < total else None
    return jsonify(items=list(map(show, items)), total=total, next=more)
