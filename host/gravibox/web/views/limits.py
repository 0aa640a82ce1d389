"""Editing one of the laboratory's own limit tables."""

from contextlib import nullcontext

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, at
from gravibox.settings.own_limits import OwnLimit
from gravibox.web.limit_rows import COLUMNS, TITLES, Cells, cells_of, row_of
from gravibox.web.site import acting, digest, lab_settings, laboratory
from gravibox.web.submitting import form_page, go_to, in_words, noting_refusal, reason

blueprint = Blueprint("limits", __name__)

_EMPTY_ROWS = 4


@blueprint.route("/laboratory/limit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    laboratory().require_editor("limit")
    name, form, sent = request.args.get("item"), request.form, request.method == "POST"
    with laboratory().changing() if sent else nullcontext():
        table = next((each for each in lab_settings().limits if each["name"] == name), OwnLimit())
        if name is not None and not table:
            abort(404, f"No limit table {name} is listed.")
        users = [x["id"] for x in lab_settings().instruments if x.get("limit", "") == name]
        kept, deleted = _typed() if sent else ([*map(cells_of, table.get("rows", []))], [])
        if sent and form.get("action") != "more":
            with noting_refusal():
                return _save(table, kept, users)
    return form_page(
        "limit.html",
        name=name,
        typed=form if sent else table,
        # Asking for more rows must not hide a change that someone else has made meanwhile.
        was=form.get("was") if form.get("action") == "more" else digest(table),
        columns=COLUMNS,
        rows=[(x, False) for x in kept]
        + [(x, True) for x in deleted]
        + [({}, False)] * _EMPTY_ROWS,
        users=users,
    )


def _typed() -> tuple[list[Cells], list[Cells]]:
    """The rows to keep, in the order by which a refusal numbers them, and those to delete."""
    form = request.form
    numbers = [key.removeprefix("mpe.") for key in form if key.startswith("mpe.")]
    rows = {n: {column: form.get(f"{column}.{n}", "") for column in COLUMNS} for n in numbers}
    filled = [n for n in numbers if "".join(rows[n].values()).strip()]
    kept = [rows[n] for n in filled if f"delete.{n}" not in form]
    return kept, [rows[n] for n in filled if f"delete.{n}" in form]


def _save(table: OwnLimit, kept: list[Cells], users: list[str]) -> ResponseReturnValue:
    form, name = request.form, table.get("name")
    if form.get("was") != digest(table):
        raise BadInput(
            "someone changed this table while your form was open, so nothing was saved. Send the "
            "form again to replace their version"
        )
    removing = form.get("action") == "remove"
    if users and (removing or form.get("name", "").strip() != name):
        raise BadInput(f"{users[0]} uses this table, so it must stay, under its present name")
    if name and removing:
        acting().edit("limit", name, None, reason())
        return go_to("settings.index", f"Removed {name}.")
    if not kept:
        raise BadInput("a table needs a row with a limit")
    rows = []
    for number, cells in enumerate(kept, 1):
        with at(f"row {number}"):
            rows.append(row_of(cells))
    values = {"name": form.get("name"), "source": form.get("source"), "rows": rows}
    with in_words(TITLES):
        acting().edit("limit", name, values, reason().strip() or "Added to the list" * (not name))
    return go_to("settings.index", "Saved. Each box gets it at its next sync.")
