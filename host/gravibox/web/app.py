"""The Flask application: its views, template helpers and error pages."""

import hashlib
import importlib
import mimetypes
import pkgutil
import re
import secrets
from contextlib import suppress

from flask import Flask, render_template
from flask.typing import ResponseReturnValue
from markupsafe import Markup, escape
from werkzeug.exceptions import HTTPException

from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.lab.actor import Forbidden
from gravibox.lab.histories import out_of_control
from gravibox.lab.laboratory import Laboratory
from gravibox.records.whole import FAILING
from gravibox.report import formats, summaries
from gravibox.store import Store
from gravibox.store.model import Query
from gravibox.web import guard, views, words
from gravibox.web.access import Access
from gravibox.web.logins import Logins
from gravibox.web.site import Program, Site, lab_settings, listed, site

MAX_REQUEST_BYTES = 4 * 1024 * 1024  # room for a logo
_STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_app(store: Store, access: Access | None = None, program: Program | None = None) -> Flask:
    # Windows takes types from its registry, and a browser refuses a script or style of another.
    for suffix, kind in _STATIC_TYPES.items():
        mimetypes.add_type(kind, suffix)
    app, access = Flask(__name__), access or Access()
    app.extensions["gravibox"] = Site(
        store, access, Logins(Laboratory(store)), program or Program()
    )
    # Cookies ignore the port, so two laboratories on one machine need two names.
    folder = hashlib.sha256(bytes(store.data_dir.resolve())).hexdigest()[:8]
    app.config.update(
        SECRET_KEY=secrets.token_bytes(32),
        SESSION_COOKIE_NAME=f"gravibox-{folder}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=access.public_url is not None,
        MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES,
    )
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.finalize = _encodable
    app.jinja_env.globals.update(
        formats=formats, summaries=summaries, listed=listed, FAILING=FAILING, FILES=words.FILES
    )
    app.jinja_env.filters.update(words=formats.words, sentence=_sentence, minute=formats.minute)
    app.jinja_env.filters.update(codes=words.codes, plain=words.plain, headed=_headed)
    guard.install(app)
    for view in pkgutil.iter_modules(views.__path__):
        app.register_blueprint(importlib.import_module(f"{views.__name__}.{view.name}").blueprint)
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(GraviboxError, _own_error)
    app.register_error_handler(OSError, _disk_error)
    return app


def warm_up(app: Flask) -> None:
    """Do now what would otherwise delay the first visitor."""
    for name in app.jinja_env.list_templates():
        app.jinja_env.get_template(name)
    # A mistake in lab.toml does not stop the server: the pages that need the file report it.
    with app.app_context(), suppress(GraviboxError):
        Laboratory(site().store).take_in_edits()
        lab_settings()
        out_of_control(site().store)
    with app.app_context(), suppress(GraviboxError):
        site().store.search(Query(text="e"), limit=0)  # brings the index in from the disk


def _encodable(value: object) -> object:
    """A record's JSON may hold half a surrogate pair, which cannot be encoded as UTF-8."""
    return value.encode(errors="replace").decode() if type(value) is str else value


def _sentence(message: object) -> str:
    text = str(message)
    is_word = text.partition(" ")[0].isalpha()  # a key or a path keeps its spelling
    text = text[:1].upper() + text[1:] if is_word else text
    return text if text.endswith("?") else text.rstrip(".") + "."


def _headed(rows: Markup, headings: list[str]) -> Markup:
    """Give each cell its column's heading, for a narrow screen. Text in `rows` is escaped."""
    left = iter(headings)

    def tag(found: re.Match[str]) -> str:
        nonlocal left
        if found[0] == "<tr":
            left = iter(headings)
            return found[0]
        heading = next(left, "").lstrip(">?")
        return found[0] if found[1] else f'<td data-heading="{escape(heading)}"'

    return Markup(re.sub(r"<tr\b|<td\b([^>]* colspan)?", tag, rows))


def _http_error(error: HTTPException) -> ResponseReturnValue:
    too_large = f"A form takes up to {MAX_REQUEST_BYTES >> 20} MB. Go back and pick a smaller file"
    message = too_large if error.code == 413 else error.description
    return _refusal(error.name.capitalize(), message, error.code or 500)


def _refusal(title: str, message: object, code: int) -> ResponseReturnValue:
    if guard.is_api():
        return {"error": str(message)}, code
    return render_template("error.html", title=title, message=message), code


def _own_error(error: GraviboxError) -> ResponseReturnValue:
    if isinstance(error, Forbidden):
        return _refusal("Forbidden", error, 403)
    code = 400 if isinstance(error, BadInput) else 409 if isinstance(error, CheckFailed) else 503
    return _refusal("That cannot be done", error, code)


def _disk_error(error: OSError) -> ResponseReturnValue:
    return _own_error(GraviboxError(f"the data folder cannot be used: {error.strerror or error}"))
