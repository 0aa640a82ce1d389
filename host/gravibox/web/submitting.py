"""A sent form either leads to another page, or is shown again with the reason for its refusal."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flask import flash, g, redirect, render_template, request, url_for
from werkzeug import Response

from gravibox.common.errors import BadInput, Question
from gravibox.lab.actor import Forbidden
from gravibox.lab.contents import PARTICULARS
from gravibox.lab.laboratory import Laboratory
from gravicore.errors import InputError


@contextmanager
def noting_refusal(*also: type[Exception]) -> Iterator[None]:
    """Keep a refusal from the block for `form_page`, which shows it."""
    refusals: tuple[type[Exception], ...] = (BadInput, *also)
    try:
        yield
    except refusals as refusal:
        g.refusal = refusal


@contextmanager
def in_words(titles: Mapping[str, str]) -> Iterator[None]:
    """In a refusal from the block, replace each setting's key with its title on the form."""
    try:
        yield
    except (BadInput, InputError) as refusal:
        cause = refusal.cause if isinstance(refusal, Question) else str(refusal)
        # A key with no underscore may be an ordinary word, unless it heads the message.
        keys = re.compile(r"\b[a-z0-9]+_\w+|(?:^|(?<=: ))[a-z]+(?=: )")
        said = keys.sub(lambda x: f"“{titles[x[0]]}”" if x[0] in titles else x[0], cause)
        said = re.sub("^[a-z]+: (flows: )?", "", said)
        raise BadInput(re.sub(r"(“[^”]+”) or \1", r"\1", said)) from None


def form_page(template: str, **shown: object) -> tuple[str, int]:
    error = g.get("refusal")
    status = 403 if isinstance(error, Forbidden) else 400 if error else 200
    return render_template(template, error=error, **shown), status


def go_to(endpoint: str, message: str = "", /, **values: Any) -> Response:
    if message:
        flash(message)
    return redirect(url_for(endpoint, **values), 303)


def reason(action: str = "") -> str:
    """An approval explains itself. Every other step needs the person's own words."""
    typed = request.form.get("reason", "")
    return typed if typed.strip() or action != "approve" else "No remarks"


def typed_path(field: str) -> Path:
    """A full path, with or without the quotes that Windows puts around a copied one."""
    text = request.form.get(field, "").strip().strip('"')
    if not (text.isprintable() and (path := Path(os.path.expanduser(text))).is_absolute()):
        raise BadInput(f"give the whole path, which begins like {Path.home().anchor}")
    return path


def seen() -> int | None:
    return request.form.get("seen", type=int)


def name_the_laboratory(lab: Laboratory) -> None:
    """Save the name and address that an approval form asked for, unless it has them by now."""
    typed = {key: request.form.get(f"laboratory_{key}", "").strip() for key in ("name", "address")}
    if typed["name"] and not lab.item("laboratory", None).get("name"):
        given = {key: value for key, value in typed.items() if value}
        lab.edit("laboratory", None, given, "Entered for the first certificate")


def particulars(keep_empty: bool = False) -> dict[str, str]:
    """With `keep_empty`, for a form that showed the present ones, an emptied field removes one."""
    form = request.form
    return {key: form[key] for key in PARTICULARS if form.get(key) or (keep_empty and key in form)}
