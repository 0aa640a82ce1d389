"""Users, their roles, API tokens, and whether the page asks for a login."""

from flask import Blueprint, abort, g, render_template, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab.accounts import composed
from gravibox.lab.actor import ROLES
from gravibox.web.site import acting, laboratory, site
from gravibox.web.submitting import form_page, go_to, noting_refusal
from gravibox.web.views.login import enter, new_password

blueprint = Blueprint("accounts", __name__, url_prefix="/users")
blueprint.before_request(lambda: g.actor.require("accounts"))


@blueprint.route("", methods=["GET", "POST"])
def index() -> ResponseReturnValue:
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            if g.user:
                acting().require_logins(is_on := request.form.get("logins") != "off")
                return go_to(".index", "Logins stay on." if is_on else "Logins are off.")
            # Whoever turns them on has just set an administrator's password, so can get back in.
            lab, password = acting(), new_password()
            lab.set_password(lab.actor.name, password, "administrator")
            lab.require_logins(True)
            enter(site().logins.admit(lab.actor.name))
            return go_to(".index", "Logins are on, and you are logged in as an administrator.")
    lab, is_forced = laboratory(), site().access.needs_login
    shown = {"users": lab.users(), "tokens": lab.tokens(), "is_saved": lab.requires_logins()}
    return form_page("users.html", is_forced=is_forced, **shown)


@blueprint.route("/edit", methods=["GET", "POST"])
def user() -> ResponseReturnValue:
    users, form, name = laboratory().users(), request.form, request.args.get("name")
    if name is not None and name not in users:
        abort(404, f"There is no user {name}.")
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            if name and form.get("action") == "remove":
                acting().remove_user(name)
                return go_to(".index", f"{name} can no longer log in.")
            if not (role := next((x for x in ROLES if x == form.get("role")), None)):
                raise BadInput("choose a role")
            saved = name or composed(" ".join(form.get("name", "").split()))
            if not name and saved in users:
                raise BadInput(f"there is a user {saved} already")
            if name and not (form.get("password") or form.get("again")):
                acting().set_role(name, role)
            else:
                acting().set_password(saved, new_password(), role)
            is_demoted = g.user and g.user.name == saved and role != "administrator"
            return go_to("search.results" if is_demoted else ".index", f"{saved} is an {role}.")
    return form_page("user.html", user=users.get(name or ""), roles=ROLES)


@blueprint.route("/token", methods=["GET", "POST"])
def token() -> ResponseReturnValue:
    name, right = request.args.get("name"), request.form.get("right")
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            if name:
                acting().remove_token(name)
                return go_to(".index", f"The token {name} no longer works.")
            write = right in ("write", "approver")
            secret = acting().add_token(request.form.get("name", ""), write, right == "approver")
            return render_template("token.html", secret=secret)  # a flash would be in the cookie
    return form_page("token.html", name=name)
