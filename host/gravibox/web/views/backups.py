"""Backing up now and daily, and restoring into an empty laboratory."""

import os
import tempfile
from pathlib import Path

from flask import Blueprint, flash, request
from flask.typing import ResponseReturnValue
from platformdirs import user_documents_dir
from werkzeug.utils import secure_filename

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import counted
from gravibox.lab.restoring import is_empty
from gravibox.report import formats
from gravibox.store import daily
from gravibox.store.health import health
from gravibox.web.site import acting, laboratory, site
from gravibox.web.submitting import form_page, go_to, noting_refusal, typed_path
from gravibox.web.views.measure import busy_runs

blueprint = Blueprint("backups", __name__)
blueprint.add_app_template_global(lambda: is_empty(site().store), "can_restore")


@blueprint.route("/backups", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    store = site().store
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            if request.form.get("action") == "off":
                acting().choose_backup_folder(None)
                return go_to(".page", "Daily backups are off.")
            if "folder" in request.form:
                acting().choose_backup_folder(typed_path("folder"))
            return go_to(".page", f"The backup is made and checked: {daily.back_up(store)}")
    places = [user_documents_dir(), os.environ.get("ONEDRIVE", "")]
    return form_page(
        "backups.html",
        daily=daily.daily(store),
        last=health(store).backup,
        kept=daily.KEPT,
        proposed=[str(Path(place, "Gravibox backups")) for place in places if place],
    )


@blueprint.route("/restore", methods=["GET", "POST"])
def restore() -> ResponseReturnValue:
    laboratory().actor.require("settings")
    if request.method == "POST":
        with noting_refusal(CheckFailed):
            return _restore()
    return form_page("restore.html", data_dir=site().store.data_dir.absolute())


def _restore() -> ResponseReturnValue:
    lab = acting()
    if not (file := request.files.get("backup")):
        raise BadInput("choose the backup's file")
    if busy_runs():
        raise CheckFailed("a run is in progress; stop it first")
    with tempfile.TemporaryDirectory() as folder:
        file.save(path := Path(folder, secure_filename(file.filename or "")[-100:] or "backup.zip"))
        try:
            report, utc = lab.restore(path)
        except BadInput as refusal:
            raise BadInput(str(refusal).replace(folder + os.sep, "")) from None
    flash(f"Restored {counted(report.records, 'record')}, as of {formats.time(utc)}.")
    if report.damage:
        flash("The backup was damaged. Verify the store, under Status", "warn")
    flash(
        "Whatever was done after that is unknown here. Void again any certificate that was voided "
        "since, remove again any user, token or key that was removed, and check the backups' "
        "folder. Do not go on using the original laboratory",
        "warn",
    )
    return go_to("search.results")
