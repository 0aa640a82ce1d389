"""What every view needs: the store, the Laboratory for whoever is acting, and paging."""

import hashlib
import io
from collections.abc import Callable, Sized
from dataclasses import dataclass, field
from typing import TypeVar
from urllib.parse import urlencode

from flask import Response, abort, current_app, g, request, send_file, session

from gravibox.common.errors import BadInput
from gravibox.lab.accounts import MAX_NAME_CHARS
from gravibox.lab.actor import Actor
from gravibox.lab.laboratory import Laboratory
from gravibox.lab.listing import Listing, listing
from gravibox.settings import LabSettings
from gravibox.store import Store
from gravibox.store.model import Stored
from gravibox.web.access import Access
from gravibox.web.logins import Logins
from gravibox.web.uploads import Uploads

Row = TypeVar("Row")


@dataclass
class Program:
    """What `gravibox app` tells its page."""

    stop: Callable[[], None] | None = None
    sync_trouble: str = ""  # why boxes cannot sync


@dataclass(frozen=True)
class Site:
    store: Store
    access: Access
    logins: Logins
    program: Program
    uploads: Uploads = field(default_factory=Uploads)


def site() -> Site:
    return current_app.extensions["gravibox"]


def needs_login() -> bool:
    return site().access.needs_login or Laboratory(site().store).requires_logins()


def lab_settings() -> LabSettings:
    return listing(site().store).lab


def listed() -> Listing:
    """What is listed, even while lab.toml has a mistake in it. It is read once for each request."""
    if "listing" not in g:
        g.listing = listing(site().store, despite_mistake=True)
    return g.listing


def laboratory() -> Laboratory:
    """For what needs no name in the audit trail."""
    return Laboratory(site().store, g.actor)


def acting() -> Laboratory:
    """For the logged-in user or the API's token, or else for the name typed in the form."""
    if g.actor.name:
        return laboratory()
    name = " ".join(request.form.get("signer", "").split())
    if not 0 < len(name) <= MAX_NAME_CHARS or not name.isprintable():
        raise BadInput(f"enter your name (up to {MAX_NAME_CHARS} characters) for the audit trail")
    session["signer"] = name
    return Laboratory(site().store, Actor(name))


def find_record(record_id: str) -> Stored:
    return site().store.get(record_id) or abort(404, f"There is no record {record_id}.")


def digest(shown: object) -> str:
    """A form carries this, so that a change to what it showed is noticed when it is sent."""
    return hashlib.sha256(repr(shown).encode()).hexdigest()


def trail_length() -> int:
    """A form carries this as `seen`, so that a review step taken since it opened is noticed."""
    return site().store.latest_events(limit=0)[0]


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


def download(content: bytes, name: str, mimetype: str | None = None) -> Response:
    return send_file(io.BytesIO(content), mimetype, as_attachment=True, download_name=name)


def svg(content: bytes) -> Response:
    return Response(content, mimetype="image/svg+xml")
