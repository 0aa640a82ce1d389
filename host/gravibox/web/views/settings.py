"""The laboratory's details, and the forms for everything in lab.toml."""

from contextlib import nullcontext

from flask import Blueprint, abort, flash, render_template, request
from flask.typing import ResponseReturnValue

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import quoted
from gravibox.lab.actor import Forbidden
from gravibox.lab.register.recorded import caution, settings_from
from gravibox.settings import box_paths, keys_of
from gravibox.settings.lab import SINGLE, VARIANT_KEYS, Item
from gravibox.settings.schema import SECTIONS
from gravibox.settings.values import as_text
from gravibox.store.review import find
from gravibox.web.forms import Field, field_groups
from gravibox.web.site import acting, lab_settings, laboratory, site
from gravibox.web.submitting import form_page, go_to, in_words, noting_refusal, reason

blueprint = Blueprint("settings", __name__, url_prefix="/laboratory")

_LISTS = {"instrument": "instruments.index"} | dict.fromkeys(
    ("customer", "model"), "instruments.customers"
)


@blueprint.get("")
def index() -> str:
    return render_template("laboratory.html", lab=lab_settings())


@blueprint.app_template_global()
def unsure_equipment() -> list[tuple[str, str]]:
    """Each box that is sent no equipment of a kind, because several could be its own."""
    lab, boxes = lab_settings(), (path.stem for path in box_paths(site().store.data_dir))
    return [(box, kind) for box in boxes for kind in lab.unsure_equipment(box)]


@blueprint.route(
    f"/<any({', '.join(x for x in (*SINGLE, *SECTIONS) if x not in ('limit', 'plan'))}):section>",
    methods=["GET", "POST"],
)
def edit(section: str) -> ResponseReturnValue:
    laboratory().require_editor(section)
    with laboratory().changing() if request.method == "POST" else nullcontext():
        return _form(section, request.args.get("item"))


def _form(section: str, name: str | None) -> ResponseReturnValue:
    item = laboratory().item(section, name)
    if name is not None and not item:
        abort(404, f"No {section} {name} is listed.")
    start, advice = (item, "") if item else _recorded_instrument(section)
    variant = None
    if key := VARIANT_KEYS.get(section):
        variant = str(start.get(key) or request.args.get(key))
        variants = keys_of(section)[key].choices
        if variant not in variants:
            return render_template("choose.html", section=section, key=key, variants=variants)
    groups = field_groups(lab_settings(), section, variant, start)
    fields = [field for group in groups.values() for field in group]
    if request.method == "POST":
        titles = {x.key: x.label for field in fields for x in (*field.columns, field)}
        titles.pop(section, None)
        with noting_refusal(CheckFailed, Forbidden), in_words(titles):
            return _save(section, name, variant, fields)
    shown = {"section": section, "name": name, "item": item, "variant": variant, "groups": groups}
    shown["back"] = _LISTS.get(section, ".index")
    return form_page("edit.html", typed=_typed(fields), advice=advice, **shown)


def _typed(fields: list[Field]) -> dict[str, str]:
    """What was changed in the form. Only that is saved, so another person's edit is not undone."""
    sent = {field.key: request.form[field.name] for field in fields if field.name in request.form}
    for table in (x for x in fields if x.columns and f"rows.{x.key}" in request.form):
        sent[table.key] = as_text(typed_rows(table))
    return {key: value for key, value in sent.items() if value != request.form.get(f"was.{key}")}


@blueprint.app_template_global()
def typed_rows(table: Field) -> list[dict[str, str]]:
    """The rows of a setting that is a table, without the empty ones."""
    keys = [column.key for column in table.columns]
    cells = zip(*(request.form.getlist(f"{table.key}.{key}") for key in keys), strict=False)
    rows = (
        {key: x.strip() for key, x in zip(keys, row, strict=True) if x.strip()} for row in cells
    )
    return list(filter(None, rows))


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


def _recorded_instrument(section: str) -> tuple[Item, str]:
    """To list an instrument that was entered on a box, start from what its record says."""
    if section != "instrument" or "record" not in request.args:
        return {}, ""
    item = settings_from(lab_settings(), stored := find(site().store, request.args["record"]))
    return item, caution(stored, item)


def _save(
    section: str, name: str | None, variant: str | None, fields: list[Field]
) -> ResponseReturnValue:
    logo, key, certificate = map(site().uploads.sent, ("logo", "key_file", "certificate_file"))
    form, lab, why = request.form, acting(), reason()
    if form.get("action") == "remove" and name:
        _refuse_stale(fields, {field.key: "(removed)" for field in fields})
        lab.edit(section, name, None, why)
        return go_to(_LISTS.get(section, ".index"), f"Removed {name}. Its records are kept.")
    values = _typed(fields)
    if logo or form.get("no_logo"):
        now = str(lab.item(section, name).get("logo", ""))
        _refuse_stale([Field("logo", "The logo", "text", now, "", False, None)], {"logo": "(new)"})
    _refuse_stale(fields, values)
    if form.get("action") == "retire":
        values["retired"] = utc_now()[:10]
    if variant:
        values[VARIANT_KEYS[section]] = variant
    if section == "laboratory" and (logo or form.get("no_logo")):
        values["logo"] = lab.keep_logo(logo.data) if logo else ""
    if section == "certificates" and certificate and not key:
        raise BadInput("choose the key's file too")
    if section == "certificates" and key:
        lab.actor.who_and_why(why)  # so that a refused form leaves no key behind
        chain, password = certificate.data if certificate else None, form.get("key_password", "")
        values["signing_key"] = lab.keep_signing_key(key.data, chain, password)
        values["signing_certificate"] = ""
    if name is None and section in SECTIONS:
        why = why.strip() or "Added to the list"
    saved = lab.edit(section, name, values, why)
    is_sent = section in SECTIONS and section not in ("customer", "model")
    flash("Saved. Each box gets it at its next sync." if is_sent else "Saved.")
    if section == "instrument":
        return go_to("instruments.page", id=saved)
    return go_to(_LISTS.get(section, ".index"))
