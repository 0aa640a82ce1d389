"""The laboratory's details, and the forms for everything in lab.toml."""

from contextlib import nullcontext

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.lab import lists
from gravibox.report.certificate import logo
from gravibox.settings import keys_of
from gravibox.settings.lab import VARIANT_KEYS, Item
from gravibox.settings.schema import SECTIONS
from gravibox.store.review import find
from gravibox.web.forms import Field, field_groups
from gravibox.web.site import lab, require, signer, site

blueprint = Blueprint("settings", __name__, url_prefix="/laboratory")


@blueprint.get("")
def index() -> str:
    return render_template("laboratory.html", lab=lab())


@blueprint.route(
    "/<any(laboratory, certificates, instrument, operator, method, equipment):section>",
    methods=["GET", "POST"],
)
def edit(section: str) -> ResponseReturnValue:
    require("operator" if section == "instrument" else "administrator")
    name = request.args.get("item")
    with site().store.exclusive() if request.method == "POST" else nullcontext():
        return _form(section, name)


def _form(section: str, name: str | None) -> ResponseReturnValue:
    item, error = lists.current(site().data_dir, section, name), None
    if name is not None and not item:
        abort(404, f"No {section} {name} is listed.")
    start = item or _recorded_instrument(section)
    variant = None
    if key := VARIANT_KEYS.get(section):
        variant = str(start.get(key) or request.args.get(key))
        variants = keys_of(section)[key].choices
        if variant not in variants:
            return render_template("choose.html", section=section, key=key, variants=variants)
    groups = field_groups(lab(), section, variant, start)
    fields = [field for group in groups.values() for field in group]
    if request.method == "POST":
        try:
            return redirect(_apply(section, name, variant, fields), 303)
        except BadInput as refusal:
            error = refusal
    shown = {"section": section, "name": name, "item": item, "variant": variant, "groups": groups}
    page = render_template("edit.html", error=error, typed=_typed(fields), **shown)
    return page, 400 if error else 200


def _typed(fields: list[Field]) -> dict[str, str]:
    """What was changed in the form. Only that is saved, so another person's edit is not undone."""
    sent = {field.key: request.form[field.key] for field in fields if field.key in request.form}
    return {key: value for key, value in sent.items() if value != request.form.get(f"was.{key}")}


def _refuse_stale(fields: list[Field], replacing: dict[str, str]) -> None:
    """Refuse to replace a value that the form never showed."""
    unseen = [
        f"{field.label} is now {quoted(field.saved) if field.saved else 'empty'}"
        for field in fields
        if field.key in replacing
        and field.saved.split() != replacing[field.key].split()
        and field.saved.split() != request.form.get(f"was.{field.key}", field.saved).split()
    ]
    if unseen:
        raise BadInput(
            f"someone changed this while your form was open, so nothing was saved: "
            f"{'; '.join(unseen)}. Send the form again if you still mean it"
        )


def _recorded_instrument(section: str) -> Item:
    """To list an instrument that was entered on a box, start from what its record says."""
    if section != "instrument" or "record" not in request.args:
        return {}
    record = find(site().store, request.args["record"]).record
    return record.setup["instrument"] | {"procedure": record.procedure}


def _apply(section: str, name: str | None, variant: str | None, fields: list[Field]) -> str:
    """Carry out the form, and return where to go next."""
    form, store, data_dir = request.form, site().store, site().data_dir
    reason = form.get("reason", "")
    if form.get("action") == "remove" and name:
        _refuse_stale(fields, {field.key: "(removed)" for field in fields})
        lists.apply(store, data_dir, section, name, None, signer(), reason)
        flash(f"Removed {name}. Its records are kept.")
        return url_for("instruments.index" if section == "instrument" else ".index")
    values = _typed(fields)
    if request.files.get("logo") or form.get("no_logo"):
        now = str(lists.current(site().data_dir, section, name).get("logo", ""))
        _refuse_stale([Field("logo", "The logo", "text", now, "", False, None)], {"logo": "(new)"})
    _refuse_stale(fields, values)
    if form.get("action") == "retire":
        values["retired"] = utc_now()[:10]
    if variant:
        values[VARIANT_KEYS[section]] = variant
    if section == "laboratory" and (upload := request.files.get("logo")):
        values["logo"] = logo.keep(data_dir, upload.read())
    elif section == "laboratory" and form.get("no_logo"):
        values["logo"] = ""
    if name is None and section in SECTIONS:
        reason = reason.strip() or "Added to the list"
    saved = lists.apply(store, data_dir, section, name, values, signer(), reason)
    flash("Saved. Each box gets it at its next sync." if section in SECTIONS else "Saved.")
    return url_for("instruments.page", id=saved) if section == "instrument" else url_for(".index")
