"""Editing one of the laboratory's own limit tables or test plans."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import NamedTuple, cast

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, at
from gravibox.settings.lab import Item
from gravibox.web.limit_rows import COLUMNS, OF_A_PLAN, TITLES, Cells, cells_of, row_of
from gravibox.web.site import acting, digest, lab_settings, laboratory
from gravibox.web.submitting import form_page, go_to, in_words, noting_refusal, reason

blueprint = Blueprint("limits", __name__)

_EMPTY_ROWS = 4


class _Kind(NamedTuple):
    noun: str
    rows: str  # the key that lists them
    columns: Mapping[str, str]  # with their titles
    cells_of: Callable[[Item], Mapping[str, object]]
    row_of: Callable[[Cells], Cells]


_KINDS = {
    "limit": _Kind("table", "rows", {x: own[0] for x, own in COLUMNS.items()}, cells_of, row_of),
    "plan": _Kind("plan", "flows", OF_A_PLAN, dict, dict),
}


@blueprint.route("/laboratory/<any(limit, plan):section>", methods=["GET", "POST"])
def edit(section: str) -> ResponseReturnValue:
    laboratory().require_editor(section)
    name, form, sent = request.args.get("item"), request.form, request.method == "POST"
    kind, title = _KINDS[section], "limit table" if section == "limit" else "test plan"
    with laboratory().changing() if sent else nullcontext():
        table = laboratory().item(section, name)
        if name is not None and not table:
            abort(404, f"No {title} {name} is listed.")
        users = [x["id"] for x in lab_settings().instruments if x.get(section, "") == name]
        kept, deleted = _typed(kind)
        if sent and form.get("action") != "more":
            with noting_refusal():
                return _save(section, table, kept, users)
    saved = map(kind.cells_of, cast(list[Item], table.get(kind.rows, [])))
    return form_page(
        "limit.html",
        name=name,
        what=title,
        typed=form if sent else table,
        # Asking for more rows must not hide a change that someone else has made meanwhile.
        was=form.get("was") if form.get("action") == "more" else digest(table),
        columns=kind.columns,
        rows=[(x, False) for x in (kept if sent else saved)]
        + [(x, True) for x in deleted]
        + [({}, False)] * _EMPTY_ROWS,
        users=users,
    )


def _typed(kind: _Kind) -> tuple[list[Cells], list[Cells]]:
    """The rows to keep, in the order by which a refusal numbers them, and those to delete."""
    form = request.form
    named = (key.partition(".") for key in form)
    numbers = list(dict.fromkeys(n for column, _, n in named if column in kind.columns))
    rows = {n: {column: form.get(f"{column}.{n}", "") for column in kind.columns} for n in numbers}
    filled = [n for n in numbers if "".join(rows[n].values()).strip()]
    kept = [rows[n] for n in filled if f"delete.{n}" not in form]
    return kept, [rows[n] for n in filled if f"delete.{n}" in form]


def _save(section: str, table: Item, kept: list[Cells], users: list[str]) -> ResponseReturnValue:
    form, name, kind = request.form, str(table["name"]) if table else None, _KINDS[section]
    if form.get("was") != digest(table):
        raise BadInput(
            f"someone changed this {kind.noun} while your form was open, so nothing was saved. "
            "Send the form again to replace their version"
        )
    removing = form.get("action") == "remove"
    if users and (removing or form.get("name", "").strip() != name):
        raise BadInput(f"{users[0]} uses this {kind.noun}, so it must stay, under its present name")
    if name and removing:
        acting().edit(section, name, None, reason())
        return go_to("settings.index", f"Removed {name}.")
    if not kept:
        raise BadInput(f"a {kind.noun} needs a row with a limit")
    rows = []
    for number, cells in enumerate(kept, 1):
        with at(f"row {number}"):
            rows.append(kind.row_of(cells))
    values = {"name": form.get("name"), "source": form.get("source"), kind.rows: rows}
    with in_words(TITLES | OF_A_PLAN):
        acting().edit(section, name, values, reason().strip() or "Added to the list" * (not name))
    return go_to("settings.index", "Saved. Each box gets it at its next sync.")
