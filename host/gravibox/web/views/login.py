"""Logging in and out, and setting a password anew."""

import re

from flask import Blueprint, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.lab.accounts import administrators, composed
from gravibox.lab.actor import Actor
from gravibox.lab.laboratory import Laboratory
from gravibox.web.logins import WINDOW_S, Throttled
from gravibox.web.site import laboratory, needs_login, site
from gravibox.web.submitting import form_page, go_to, noting_refusal

blueprint = Blueprint("login", __name__)

_THROTTLED = f"Too many wrong passwords. Try again in {WINDOW_S // 60} minutes."
_OWN_PATH = re.compile(r"/(?!/)[^\\\x00-\x20\x7f]*")


@blueprint.route("/login", methods=["GET", "POST"])
def form() -> ResponseReturnValue:
    if not needs_login():
        return redirect(url_for("search.results"))
    if request.method != "POST":
        return render_template("login.html")
    name, password = request.form.get("name", ""), request.form.get("password", "")
    try:
        token = site().logins.log_in(name, password, request.remote_addr or "")
    except Throttled:
        return render_template("login.html", error=_THROTTLED), 429
    if token is None:
        return render_template("login.html", error="The name or the password is wrong."), 403
    enter(token)
    target = request.args.get("next", "")
    return redirect(target if _OWN_PATH.fullmatch(target) else url_for("search.results"), 303)


def enter(token: str) -> None:
    session.clear()
    session["login"] = token


def new_password() -> str:
    if (password := request.form.get("password", "")) != request.form.get("again"):
        raise BadInput("the two passwords differ")
    return password


@blueprint.route("/login/forgotten", methods=["GET", "POST"])
def forgotten() -> ResponseReturnValue:
    logins = site().logins
    if not needs_login():
        return go_to("accounts.index")
    if request.method == "POST":
        with noting_refusal():
            if "code" not in request.form:
                logins.offer_reset()
                return go_to(".forgotten")
            if not logins.is_reset_code(request.form["code"]):
                raise BadInput("that is not the code in the file, or its hour has passed")
            name = composed(request.form.get("name", "").strip())
            lab = Laboratory(site().store, Actor("Password reset, by a code in the data folder"))
            if (known := administrators(lab.users())) and name not in known:
                raise BadInput("no administrator has that name; the file lists them")
            lab.set_password(name, new_password(), "administrator")
            logins.end_reset()
            enter(logins.admit(name))
            return go_to("search.results", "Your new password is set.")
    return form_page(
        "forgotten.html",
        is_offered=logins.offers_reset,
        file_name=logins.reset_path.name,
        path=site().access.is_local and logins.reset_path,
    )


@blueprint.route("/password", methods=["GET", "POST"])
def password() -> ResponseReturnValue:
    logins = site().logins
    if not g.user:
        return go_to("accounts.index")
    if request.method == "POST":
        with noting_refusal():
            present = request.form.get("present", "")
            try:
                if not logins.log_in(g.user.name, present, request.remote_addr or ""):
                    raise BadInput("the present password is wrong")
            except Throttled:
                raise BadInput(_THROTTLED) from None
            laboratory().set_own_password(new_password())
            enter(logins.admit(g.user.name))
            return go_to("search.results", "Your password is changed.")
    return form_page("password.html")


@blueprint.post("/logout")
def logout() -> ResponseReturnValue:
    site().logins.log_out(session.get("login", ""))
    session.clear()
    return redirect(url_for("login.form"), 303)
