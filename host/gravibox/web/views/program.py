"""Stopping `gravibox app`, which has no window or terminal of its own."""

import threading

from flask import Blueprint, abort, render_template, request

from gravibox.web.site import site
from gravibox.web.views.measure import busy_runs

blueprint = Blueprint("program", __name__)

_LINGER_S = 1  # for the browser to fetch the last page and its style
_RUN_PATIENCE_S = 5


@blueprint.app_template_global()
def can_stop() -> bool:
    return site().program.stop is not None


@blueprint.route("/stop", methods=["GET", "POST"])
def stop() -> str:
    stop_program = site().program.stop or abort(404, "This server is not stopped from its page.")
    runs = busy_runs()
    # A run that began after the form was opened has not been warned of.
    if request.method != "POST" or runs.keys() - set(request.form.getlist("run")):
        return render_template("stop.html", runs=runs)
    for run in runs.values():
        run.running.dialog.stop("Gravibox was stopped")
        run.running.wait(_RUN_PATIENCE_S)
    threading.Timer(_LINGER_S, stop_program).start()
    return render_template("stop.html", runs=runs, stopped=True)
