"""A file of readings: shown as it was read, corrected, calculated and imported."""

import io
import re
from collections import Counter
from dataclasses import dataclass, replace
from urllib.parse import urlencode

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import TypeAdapter, ValidationError
from werkzeug import Response

from gravibox.calculate import guessing, layouts, mappings, storing
from gravibox.calculate.calibration import Calibrations
from gravibox.calculate.cells import AIR_COLUMNS
from gravibox.calculate.request import Request, fill_values
from gravibox.calculate.templates import write_template
from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.report import formats, tables
from gravibox.sheets.account import Account
from gravibox.sheets.columns import GROUP, SPLIT
from gravibox.sheets.options import ReadOptions
from gravibox.sheets.table import Upload
from gravibox.web import marked
from gravibox.web.site import Paging, digest, download, lab_settings, site
from gravibox.web.submitting import form_page, go_to, noting_refusal
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES

blueprint = Blueprint("upload", __name__, url_prefix="/import")

_OPTIONS = TypeAdapter(ReadOptions)
_PLAIN = ("sheet", "cell_range", "encoding", "decimal", "across", "date_order", "cumulative")
_FILLS = ("water_temp_c", *AIR_COLUMNS, "point_ml")
_NOT_OPTIONS = ("token", "action", "digest", "save_as", "page")
_SHOWN_RESULTS = 200


@dataclass
class Preview:
    given: dict[str, str]
    account: Account
    found: Calibrations | None = None


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    if request.method == "POST":
        given = {key: request.form.get(key) or None for key in ("procedure", "mapping")}
        token = site().uploads.keep("file")
        return redirect(_address(token, {key: text for key, text in given.items() if text}), 303)
    return render_template("upload.html", **_lists())


@blueprint.get("/<procedure>.xlsx")
def template(procedure: str) -> ResponseReturnValue:
    write_template(procedure, file := io.BytesIO())
    return download(file.getvalue(), f"{procedure}.xlsx")


@blueprint.route("/<token>", methods=["GET", "POST"])
def preview(token: str) -> ResponseReturnValue:
    upload, action = site().uploads.get(token), request.form.get("action")
    typed = request.form if request.method == "POST" else request.args
    given = {key: x.strip() for key, x in typed.items() if x.strip() and key not in _NOT_OPTIONS}
    if action == "read":
        return redirect(_address(token, given), 303)
    shown = Preview(given, Account())
    with noting_refusal():
        wanted = _request(given, shown.account)
        if action == "save":
            mappings.save(
                site().store.data_dir, request.form.get("save_as", "").strip(), wanted.read
            )
            flash("Saved. Choose it with the next file, or give its name to --mapping.")
            return redirect(_address(token, given), 303)
        shown.found = _calculate(upload, given, wanted)
        if action == "import":
            return _import(upload, shown.found, given, wanted)
    return _page(token, upload, shown)


def _address(token: str, given: dict[str, str]) -> str:
    return url_for(".preview", token=token) + "?" + urlencode(given)


def _lists() -> dict[str, list[tuple[str, str]]]:
    return {
        "procedures": [(each, formats.procedure(each)) for each in layouts.names()],
        "saved": [(each, each) for each in mappings.names(site().store.data_dir)],
    }


def _request(given: dict[str, str], account: Account) -> Request:
    settings: dict[str, str] = {key: given[key] for key in ("nominal_ml", "limit") if key in given}
    for line in given.get("settings", "").splitlines():
        key, _, value = map(str.strip, line.partition("="))
        settings |= {key: value} if key else {}
    read = _read_options(given)
    if "mapping" in given:
        read = mappings.apply(site().store.data_dir, given["mapping"], read)
    equipment = [key.removeprefix("equipment.") for key in given if key.startswith("equipment.")]
    named = given.get("instrument"), given.get("method")
    return Request(settings, read, lab_settings(), *named, equipment, account=account)


def _read_options(given: dict[str, str]) -> ReadOptions:
    """A column's role and unit are keyed by its header, so that they suit the next file too."""
    roles = {key[3:]: role for key, role in given.items() if key.startswith("as.")}
    headers = {role: header for header, role in roles.items() if role != marked.IGNORE}
    if len(headers) < sum(role != marked.IGNORE for role in roles.values()):
        raise BadInput("two columns are marked as the same thing")
    try:
        plain = _OPTIONS.validate_python({key: given[key] for key in _PLAIN if key in given})
    except ValidationError as error:
        raise BadInput("{loc[0]}: {msg}".format_map(error.errors()[0])) from None
    return replace(
        plain,
        group=headers.pop(GROUP, None),
        split=headers.pop(SPLIT, None),
        columns=headers,
        ignore=tuple(header for header, role in roles.items() if role == marked.IGNORE),
        units={key[5:]: unit for key, unit in given.items() if key.startswith("unit.")},
        skip_rows=_numbers(given.get("skip_rows", "")),
        keep_rows=_numbers(given.get("keep_rows", "")),
        accept_far="accept_far" in given,
        fill=fill_values({key: text for key, text in given.items() if key in _FILLS}),
    )


def _numbers(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"([0-9]{1,7}([,; ]+|$))*", text):
        raise BadInput(f"{quoted(text)} is not a list of rows such as 7, 12")
    return tuple(map(int, re.findall("[0-9]+", text)))


def _calculate(upload: Upload, given: dict[str, str], wanted: Request) -> Calibrations:
    if "procedure" not in given:
        with at(upload):
            guess = guessing.procedure_of(upload.data, wanted.lab, wanted.read)
        if guess is None:
            raise BadInput("choose the procedure: the file names no instrument that is listed")
        given["procedure"] = guess
    who = given.get("operator"), given.get("date")
    return storing.calculate(given["procedure"], upload, wanted, *who)


def _figures(found: Calibrations) -> str:
    return digest([each.record.groups for each in found.by_label.values()])


def _import(
    upload: Upload, found: Calibrations, given: dict[str, str], wanted: Request
) -> Response:
    if request.form.get("digest") != _figures(found):
        raise BadInput("the results are not those that were shown, so nothing was kept; look again")
    drafts = storing.drafts_of(found, upload, wanted, given.get("operator"), given.get("date"))
    kept = storing.keep(site().store, drafts)
    old = sum(each.outcome != "stored" for each in kept)
    flash(f"Imported {len(kept) - old}" + (f"; {old} had been imported before." if old else "."))
    ids = [each.record.id for each in kept]
    if len(ids) == 1:
        return go_to("record.page", record_id=ids[0])
    # An address has room for only so many ids; without any, the table lists all that wait.
    return go_to("batch.table", id=ids if len(ids) <= 100 else None)


def _page(token: str, upload: Upload, shown: Preview) -> ResponseReturnValue:
    found, paging, procedure = shown.found, Paging(), shown.given.get("procedure")
    results = list(found.by_label.items()) if found else []
    limits = [*VOLUME_TABLES, *METER_TABLES, *(each["name"] for each in lab_settings().limits)]
    return form_page(
        "upload_preview.html",
        token=token,
        upload=upload,
        given=shown.given,
        sheet=marked.sheet(shown.account, procedure, paging.offset, paging.size),
        choices=[
            (x, _address(token, shown.given | {"sheet": x.sheet, "cell_range": x.cell_range}))
            for x in shown.account.choices
        ],
        notes=found.result().notes if found else [],
        remarks=shown.account.remarks,
        warnings=dict.fromkeys(code for _, each in results for code in each.record.warnings),
        verdicts=Counter(
            each.record.verdict if each.check.agree else "flagged" for _, each in results
        ),
        total=len(results),
        results=[
            (x, each, tables.points(each.record, each.check))
            for x, each in results[:_SHOWN_RESULTS]
        ],
        lacking=storing.lacking(found) if found else [],
        digest=found and _figures(found),
        paging=paging,
        limits=[(each, each) for each in limits],
        lab=lab_settings(),
        **_lists(),
    )
