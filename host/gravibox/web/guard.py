"""Checks on every request, and the headers of every response."""

import hmac
import secrets

from flask import Flask, abort, g, redirect, request, session, url_for
from werkzeug import Response

from gravibox.lab.actor import Actor
from gravibox.web.site import laboratory, needs_login, site

POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)
# Only the Measure page has a script, to follow the balance.
MEASURE_POLICY = POLICY + "; script-src 'self'; connect-src 'self'"
CHART_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox"
MAX_BACKUP_BYTES = 16 << 30
# Larger than the usual limit. A form of settings refuses a large file itself, and keeps the rest.
_MOST_BYTES = {"backups.restore": MAX_BACKUP_BYTES, "settings.edit": 32 << 20}
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


def install(app: Flask) -> None:
    app.before_request(_check_request)
    app.after_request(_add_headers)
    app.jinja_env.globals.update(form_token=form_token)


def form_token() -> str:
    return session.setdefault("form_token", secrets.token_urlsafe(32))


def _check_request() -> Response | None:
    access = site().access
    g.user, g.actor = None, Actor()
    if not access.accepts(request.headers.get("Host", "")):
        abort(400, "This page answers only at localhost or 127.0.0.1.")
    if not access.needs_login and any(name in request.headers for name in _PROXY_HEADERS):
        abort(403, "Behind a proxy, the server must be started with its public address.")
    if request.endpoint == "static":
        return None
    if is_api():
        _check_token()
        return None
    if needs_login():
        g.user = site().logins.user(session.get("login", ""))
        if g.user:
            g.actor = Actor(g.user.name, g.user.role)
        elif request.endpoint not in ("login.form", "login.forgotten"):
            target = request.full_path.rstrip("?") if request.method == "GET" else None
            return redirect(url_for("login.form", next=target), 303)
    if request.method not in ("GET", "HEAD", "OPTIONS"):
        request.max_content_length = _MOST_BYTES.get(request.endpoint or "")
        _check_form()
    return None


def is_api() -> bool:
    return request.path.startswith("/api/")


def _check_token() -> None:
    """A browser never adds a bearer token by itself, so the API needs no form token."""
    given = request.authorization
    secret = given.token if given and given.type == "bearer" else None
    # A calendar program can send no header, so its address carries a token that only reads.
    in_address = request.args.get("token") if request.endpoint == "api.calendar" else None
    sent = secret or in_address
    found = laboratory().find_token(sent) if sent else None
    if not found:
        abort(401, "Send a token from `gravibox tokens add` as Authorization: Bearer TOKEN.")
    name, token = found
    g.actor = Actor(name, (token.role or "operator") if needs_login() else None)
    g.may_write = token.write
    if token.write and not secret:
        abort(403, "A token that can write must not stand in an address. Make one that only reads.")
    if request.method not in ("GET", "HEAD") and not token.write:
        abort(403, "This token may only read.")


def _check_form() -> None:
    own = (None, request.host_url.rstrip("/"), site().access.public_origin)
    if request.headers.get("Origin") not in own:
        abort(403, "The form came from another site, so nothing was changed.")
    if not hmac.compare_digest(request.form.get("token", "").encode(), form_token().encode()):
        abort(403, "The form has expired, so nothing was changed. Go back and reload the page.")


def _add_headers(response: Response) -> Response:
    is_chart = response.mimetype == "image/svg+xml"
    policy = MEASURE_POLICY if request.blueprint == "measure" else POLICY
    response.headers["Content-Security-Policy"] = CHART_POLICY if is_chart else policy
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    response.headers.setdefault("Cache-Control", "no-store")
    return response
