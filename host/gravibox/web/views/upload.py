"""A file of readings: shown as it was read, corrected, calculated and imported."""

import io
from collections import Counter
from dataclasses import dataclass
from functools import partial
from urllib.parse import urlencode

from flask import Blueprint, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from gravibox.calculate import guessing, layouts, mappings, storing
from gravibox.calculate.calibration import Calibrations
from gravibox.calculate.meter_settings import BY_SIZE
from gravibox.calculate.request import Request
from gravibox.calculate.templates import template_for, write_template
from gravibox.common.errors import BadInput, Question, at
from gravibox.report import accuracy, conformity, formats, tables
from gravibox.settings.own_plans import plan_names
from gravibox.settings.schema import missing_keys
from gravibox.sheets.account import Account
from gravibox.sheets.table import Upload
from gravibox.web import marked, upload_form
from gravibox.web.asking import Asked
from gravibox.web.forms import limit_names
from gravibox.web.site import Paging, digest, download, lab_settings, listed, site
from gravibox.web.submitting import form_page, go_to, noting_refusal
from gravibox.web.upload_form import FORM

blueprint = Blueprint("upload", __name__, url_prefix="/import")

_SHOWN_RESULTS = 200


@dataclass
class Preview:
    given: dict[str, str]
    account: Account
    found: Calibrations | None = None


@blueprint.route("", methods=["GET", "POST"])
def choose() -> ResponseReturnValue:
    if request.method == "POST":
        given = {
            key: request.form.get(key) or None for key in ("procedure", "plan", "mapping", "owner")
        }
        with noting_refusal():
            token = site().uploads.keep("file")
            return redirect(_address(token, {key: x for key, x in given.items() if x}), 303)
    return form_page("upload.html", **_lists())


@blueprint.get("/<procedure>.xlsx")
def template(procedure: str) -> ResponseReturnValue:
    blank = template_for(procedure, request.args.get("for_plan"), listed().lab)
    write_template(procedure, blank, file := io.BytesIO())
    return download(file.getvalue(), f"{procedure}.xlsx")


@blueprint.route("/<token>", methods=["GET", "POST"])
def preview(token: str) -> ResponseReturnValue:
    upload, action = site().uploads.get(token), request.form.get("action")
    typed = request.form if request.method == "POST" else request.args
    given = upload_form.given_in(typed)
    if action == "read":
        return redirect(_address(token, given), 303)
    shown = Preview(given, Account())
    with noting_refusal():
        wanted = upload_form.request_of(given, lab_settings(), site().store.data_dir, shown.account)
        if action == "save":
            mappings.save(
                site().store.data_dir, request.form.get("save_as", "").strip(), wanted.read
            )
            flash("Saved. Choose it with the next file.")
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
        "plans": [
            (BY_SIZE, "AWWA's, for each meter's size"),
            *plan_names(listed().lab.plans).items(),
        ],
        "saved": [(each, each) for each in mappings.names(site().store.data_dir)],
    }


def _calculate(upload: Upload, given: dict[str, str], wanted: Request) -> Calibrations:
    if "procedure" not in given:
        with at(upload):
            guess = (
                "meter"
                if "plan" in given
                else guessing.procedure_of(upload.data, wanted.lab, wanted.read)
            )
        if guess is None:
            cause = "choose the procedure: the file names no instrument that is listed"
            raise Question(cause, {"--procedure": ""})
        given["procedure"] = guess
    who = given.get("operator"), given.get("date")
    return storing.calculate(given["procedure"], upload, wanted, *who)


def _figures(found: Calibrations) -> str:
    return digest([each.record.groups for each in found.by_label.values()])


def _import(
    upload: Upload, found: Calibrations, given: dict[str, str], wanted: Request
) -> Response:
    if _open_equipment(given):
        raise BadInput("say first which equipment was used")
    if request.form.get("digest") != _figures(found):
        raise BadInput("the results are not those that were shown, so nothing was kept; look again")
    drafts = storing.drafts_of(found, upload, wanted, given.get("operator"), given.get("date"))
    kept = storing.keep(site().store, drafts, wanted)
    old = sum(each.outcome != "stored" for each in kept)
    flash(f"Imported {len(kept) - old}" + (f"; {old} had been imported before." if old else "."))
    for caution in filter(None, (storing.unapplied(kept), storing.doubled(kept))):
        flash(caution, "warn")
    ids = [each.record.id for each in kept]
    if len(ids) == 1:
        return go_to("record.page", record_id=ids[0])
    # An address has room for only so many ids; without any, the table lists all that wait.
    return go_to("batch.table", id=ids if len(ids) <= 100 else None)


def _open_equipment(given: dict[str, str]) -> list[str]:
    every = upload_form.equipment_in(given, lab_settings())
    return [kind for kind, (_, used) in every.items() if not used]


def _asked(upload: Upload, given: dict[str, str]) -> Asked | None:
    """The refusal as a question. All the settings that the procedure lacks are asked at once."""
    if (refusal := g.pop("refusal", None)) is None:
        return None
    asked = FORM.question(refusal, given, upload.name)
    if "The instrument needs" in str(refusal):
        own = {key.removeprefix("set."): text for key, text in given.items()}
        asked.fields += [FORM.translate("--set", key)[0] for key in missing_keys(own)]
    asked.fields = list(dict.fromkeys(asked.fields))
    return asked


def _about(found: Calibrations | None) -> dict[str, str]:
    """What the records will say of their instrument and its test, as far as they all agree."""
    every = [storing.about(each) for each in found.by_label.values()] if found else [{}]
    common = {key: text for key, text in every[0].items() if all(x[key] == text for x in every)}
    common = {key: text.removesuffix("T00:00:00") for key, text in common.items()}
    return {"instrument" if key == "id" else key: text for key, text in common.items()}


def _page(token: str, upload: Upload, shown: Preview) -> ResponseReturnValue:
    found, paging, procedure = shown.found, Paging(), shown.given.get("procedure")
    results = list(found.by_label.items()) if found else []
    asked = _asked(upload, shown.given)
    page = render_template(
        "upload_preview.html",
        asked=asked,
        address=partial(_address, token),
        form=upload_form,
        in_words=FORM.in_words,
        about=_about(found),
        settings=[name for name in shown.given if name.startswith("set.")],
        equipment=upload_form.equipment_in(shown.given, lab_settings()),
        open_equipment=_open_equipment(shown.given),
        token=token,
        upload=upload,
        given=shown.given,
        sheet=marked.sheet(shown.account, procedure, paging.offset, paging.size),
        choices=[
            (x, _address(token, shown.given | {"sheet": x.sheet, "cell_range": x.cell_range}))
            for x in shown.account.choices
        ],
        notes=found.result().notes[2:] if found else shown.account.remarks,
        warnings=dict.fromkeys(code for _, each in results for code in each.record.warnings),
        verdicts=Counter(each.outcome for _, each in results),
        total=len(results),
        told=conformity.lines,
        accuracy=accuracy,
        results=[
            (x, each, tables.points(each.record, each.check))
            for x, each in results[:_SHOWN_RESULTS]
        ],
        lacking=storing.lacking(found) if found else [],
        digest=found and _figures(found),
        paging=paging,
        limits=limit_names(lab_settings()),
        more=upload_form.more_settings(lab_settings(), procedure),
        lab=lab_settings(),
        **_lists(),
    )
    return page, 400 if asked else 200
