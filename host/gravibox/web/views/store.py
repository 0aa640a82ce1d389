"""Verifying the store, and signing off what is wrong with it."""

from flask import Blueprint, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.store.health import health
from gravibox.store.review import signature
from gravibox.web.checking import Checker, SignOff, fingerprint
from gravibox.web.site import require, signer, site

blueprint = Blueprint("store", __name__)
blueprint.record_once(lambda state: state.app.extensions.update(checker=Checker()))


@blueprint.route("/store", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    checker: Checker = current_app.extensions["checker"]
    store, form, error = site().store, request.form, None
    if request.method == "POST":
        try:
            sign_off = None
            if "shown" in form:
                require("approver")
                sign_off = SignOff(form["shown"], *signature(signer(), form.get("reason", "")))
            if not checker.start(store, sign_off) and sign_off:
                raise BadInput("the store is being checked, so nothing was signed off")
            return redirect(url_for(".page"), 303)
        except BadInput as refusal:
            error = refusal
    running, report = checker.running, checker.report
    html = render_template(
        "store.html",
        error=error,
        health=health(store),
        checker=checker,
        running=running,
        report=report,
        shown=report and fingerprint(report),
    )
    return html, 400 if error else 200
