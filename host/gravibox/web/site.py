"""What every view needs: the laboratory's data, who is acting, and paging."""

import hashlib
from collections.abc import Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlencode

from flask import Response, abort, current_app, g, request, session

from gravibox.common.errors import BadInput
from gravibox.lab.accounts import MAX_NAME_CHARS, Role
from gravibox.lab.issuing import PARTICULARS
from gravibox.lab.reviews import Step
from gravibox.settings import LabSettings, load_lab
from gravibox.store import Store
from gravibox.web.access import Access
from gravibox.web.logins import Logins
from gravibox.web.uploads import Uploads

Row = TypeVar("Row")


@dataclass(frozen=True)
class Site:
    data_dir: Path
    store: Store
    access: Access
    logins: Logins
    uploads: Uploads = field(default_factory=Uploads)


def site() -> Site:
    return current_app.extensions["gravibox"]


def lab() -> LabSettings:
    return load_lab(site().data_dir)


def digest(shown: object) -> str:
    """For a form to carry, so that it can tell whether what it showed still holds."""
    return hashlib.sha256(repr(shown).encode()).hexdigest()


def may(role: Role) -> bool:
    """Without logins there are no roles."""
    return g.user is None or g.user.acts_as(role)


def require(role: Role) -> None:
    if not may(role):
        abort(403, f"That takes an {role}, and {g.user.name} is an {g.user.role}.")


def signer() -> str:
    """The name that signs this request's action: the logged-in one, or else the typed one."""
    if g.user:
        return g.user.name
    name = " ".join(request.form.get("signer", "").split())
    if not 0 < len(name) <= MAX_NAME_CHARS or not name.isprintable():
        raise BadInput(f"enter your name (up to {MAX_NAME_CHARS} characters) for the audit trail")
    session["signer"] = name
    return name


def trail_length() -> int:
    """A form carries this, so that a step taken since it was opened can be noticed."""
    return site().store.latest_events(limit=0)[0]


def step_from_form(action: str, keep_empty: bool = False) -> Step:
    """An empty particular removes one, where the form showed what there is."""
    form = request.form
    given = {key: form[key] for key in PARTICULARS if form.get(key) or (keep_empty and key in form)}
    return Step(action, signer(), form.get("reason", ""), given, form.get("seen", type=int))


@dataclass(frozen=True)
class Paging:
    """The part of a list that the request's `page` asks for."""

    size: int = 50

    @property
    def number(self) -> int:
        return min(max(request.args.get("page", 1, type=int), 1), 10**7)

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.size

    def cut(self, items: list[Row]) -> list[Row]:
        return items[self.offset : self.offset + self.size]

    def url(self, number: int, **others: str) -> str:
        given = request.args.to_dict(flat=False) | {"page": number, **others}
        return "?" + urlencode(given, doseq=True)


def chosen(argument: str, items: Sized) -> int:
    """The position in `items` that a query argument names; the first by default."""
    index = request.args.get(argument, 0, type=int)
    return index if 0 <= index < len(items) else abort(404, f"There is no such {argument}.")


def svg(content: bytes) -> Response:
    return Response(content, mimetype="image/svg+xml")
