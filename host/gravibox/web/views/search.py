"""The list of records: search, filter and export."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flask import Blueprint, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.lab import searching
from gravibox.records.model import VERDICTS
from gravibox.report import formats
from gravibox.store.model import CALIBRATION, CHECK, REVIEW_STATES, Page, Query
from gravibox.web.site import Paging, site

blueprint = Blueprint("search", __name__)

FILTERS = (
    *("text", "customer", "procedure", "instrument", "box", "operator"),
    *("verdict", "purpose", "review", "agree", "since", "until"),
)
FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _filters(given: Mapping[str, str], *more: str) -> dict[str, str]:
    return {key: value for key in (*FILTERS, *more) if (value := given.get(key, "").strip())}


def query(given: Mapping[str, str]) -> Query:
    filters: dict[str, Any] = _filters(given)
    agree, customer = FLAGS.get(filters.pop("agree", "").lower()), filters.pop("customer", None)
    return searching.widened(site().store, Query(agree=agree, **filters), customer)


def _as_on_page() -> Query:
    """A failure as found counts as a failure, and void records are listed only if asked for."""
    is_asked = request.args.get("review") == "void" or bool(request.args.get("void"))
    return replace(query(request.args), as_found=True, void=is_asked)


@blueprint.get("/")
def results() -> ResponseReturnValue:
    store, paging, error, hidden = site().store, Paging(), None, 0
    if record_id := searching.numbered(store, request.args.get("text", "").strip()):
        return redirect(url_for("record.page", record_id=record_id))
    try:
        page = store.search(wanted := _as_on_page(), paging.offset, paging.size)
        if not (wanted.void or wanted.review):
            hidden = store.search(replace(wanted, review="void", void=True), limit=0).total
    except BadInput as refusal:
        page, error = Page(0, []), refusal
    choices = {
        "customer": [(each, each) for each in searching.customers(store)],
        "procedure": [(each, formats.procedure(each)) for each in store.distinct("procedure")],
        "box": [(each, each) for each in store.distinct("box")],
        "operator": [(each, each) for each in store.distinct("operator")],
        "verdict": [(each, formats.words(each)) for each in reversed(VERDICTS)],
        "purpose": [(CALIBRATION, "Calibration"), (CHECK, "Routine check")],
        "review": [(each, formats.words(each)) for each in REVIEW_STATES],
        "agree": [("yes", "Agrees"), ("no", "Flagged")],
    }
    shown = {"page": page, "paging": paging, "filters": _filters(request.args, "void")}
    shown |= {"choices": choices, "hidden": hidden, "customer_of": searching.customer_finder(store)}
    return render_template("search.html", error=error, **shown), 400 if error else 200


@blueprint.get("/export.<any(csv, xlsx, json):kind>")
def export(kind: str) -> ResponseReturnValue:
    from gravibox.lab.meters import export_meters
    from gravibox.report.export.readable import write_readable
    from gravibox.report.export.records import select, write_export

    # Written whole before it is sent, so a failure is an error page and not a short file.
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        # An address without `columns` is a released one, and lists what it did.
        store, columns = site().store, request.args.get("columns")
        selection = select(store, _as_on_page() if columns else query(request.args))
        if columns == "meters":
            export_meters(selection, file, kind)
        elif columns == "readable":
            write_readable(selection, file, kind, searching.customer_finder(store))
        else:
            write_export(selection, file, kind)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return send_file(file, as_attachment=True, download_name=f"gravibox-records.{kind}")
