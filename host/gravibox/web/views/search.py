"""The list of records: search, filter and export."""

import re
import tempfile

from flask import Blueprint, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.records.model import VERDICTS
from gravibox.report import formats
from gravibox.store.model import CALIBRATION, CHECK, REVIEW_STATES, Page, Query
from gravibox.web.site import Paging, site

blueprint = Blueprint("search", __name__)

FILTERS = (
    *("text", "procedure", "instrument", "box", "operator"),
    *("verdict", "purpose", "review", "agree", "since", "until"),
)


def _filters() -> dict[str, str]:
    return {key: value for key in FILTERS if (value := request.args.get(key, "").strip())}


def query() -> Query:
    filters = _filters()
    agree = {"yes": True, "true": True, "no": False, "false": False}.get(filters.pop("agree", ""))
    return Query(agree=agree, instruments=(), **filters)


@blueprint.get("/")
def results() -> ResponseReturnValue:
    store, paging, error = site().store, Paging(), None
    text = request.args.get("text", "").strip()
    if re.search(r"\d", text) and (record_id := store.numbers(text).get(text)):
        return redirect(url_for("record.page", record_id=record_id))
    try:
        page = store.search(query(), paging.offset, paging.size)
    except BadInput as refusal:
        page, error = Page(0, []), refusal
    choices = {
        "procedure": [(each, formats.procedure(each)) for each in store.distinct("procedure")],
        "box": [(each, each) for each in store.distinct("box")],
        "operator": [(each, each) for each in store.distinct("operator")],
        "verdict": [(each, formats.words(each)) for each in reversed(VERDICTS)],
        "purpose": [(CALIBRATION, "Calibration"), (CHECK, "Routine check")],
        "review": [(each, formats.words(each)) for each in REVIEW_STATES],
        "agree": [("yes", "Agrees"), ("no", "Flagged")],
    }
    shown = {"page": page, "paging": paging, "filters": _filters(), "choices": choices}
    return render_template("search.html", error=error, **shown), 400 if error else 200


@blueprint.get("/export.<any(csv, xlsx, json):kind>")
def export(kind: str) -> ResponseReturnValue:
    from gravibox.report.export.records import select, write_export

    # Written whole before it is sent, so a failure is an error page and not a short file.
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        write_export(select(site().store, query()), file, kind)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return send_file(file, as_attachment=True, download_name=f"gravibox-records.{kind}")
