"""Verifying the store, and repairing or signing off what is wrong with it."""

from flask import Blueprint, current_app, flash, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.store.health import health
from gravibox.web.checking import Checker, SignOff, fingerprint
from gravibox.web.site import acting, site
from gravibox.web.submitting import form_page, go_to, noting_refusal, reason, typed_path

blueprint = Blueprint("store", __name__)
blueprint.record_once(lambda state: state.app.extensions.update(checker=Checker()))


@blueprint.route("/store", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    checker: Checker = current_app.extensions["checker"]
    store, sign_off = site().store, None
    if request.method == "POST":
        with noting_refusal():
            if "backup" in request.form:
                what = acting().repair(typed_path("backup"))
                flash(f"Put back: {what}." if what else "That backup has nothing to put back.")
            if "shown" in request.form:
                actor = acting().actor  # checked here, because the signing off is done later
                actor.require("accept-findings")
                sign_off = SignOff(request.form["shown"], actor, actor.who_and_why(reason())[1])
            if not checker.start(store, sign_off) and sign_off:
                raise BadInput("the store is being checked, so nothing was signed off")
            return go_to(".page")
    running, report = checker.running, checker.report
    return form_page(
        "store.html",
        health=health(store),
        checker=checker,
        running=running,
        report=report,
        shown=report and fingerprint(report),
    )
