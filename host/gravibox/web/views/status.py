"""What is due, what waits for review, and which boxes are behind."""

from datetime import UTC, date, datetime
from typing import NamedTuple

from flask import Blueprint, flash, render_template, request
from flask.typing import ResponseReturnValue

from gravibox import validation
from gravibox.box.sync.status import BoxStatus, boxes
from gravibox.records.whole import FAILING
from gravibox.settings.lab import Item
from gravibox.store.health import health
from gravibox.store.model import CALIBRATION, CHECK, UNREVIEWED, Query, Summary
from gravibox.web.site import Paging, acting, download, lab_settings, site
from gravibox.web.submitting import go_to, reason

blueprint = Blueprint("status", __name__)

SOON_DAYS = 30
SILENT_DAYS = 7


class Due(NamedTuple):
    days: int  # negative once overdue
    section: str
    item: Item


@blueprint.get("/status")
def page() -> str:
    store, today, listed = site().store, datetime.now(UTC).date(), lab_settings()
    dated = [
        Due((date.fromisoformat(str(item["due"])) - today).days, section, item)
        for section in ("equipment", "instrument")
        for item in listed.items(section)
        if "due" in item and "retired" not in item
    ]
    dated.sort(key=lambda due: due.days)
    known = boxes(store, site().store.data_dir)

    def count(query: Query) -> int:
        return store.search(query, limit=0).total

    def latest(instrument: str) -> Summary | None:
        calibrations = Query(instrument=instrument, purpose=CALIBRATION)
        return next(iter(store.search(calibrations, limit=1).items), None)

    failed = (Query(purpose=CHECK, review=UNREVIEWED, verdict=each) for each in FAILING)

    return render_template(
        "status.html",
        today=today,
        due=[each for each in dated if each.days <= SOON_DAYS],
        upcoming=next((each for each in dated if each.days > SOON_DAYS), None),
        soon_days=SOON_DAYS,
        paging=Paging(25),
        latest=latest,
        failed_checks=[each for query in failed for each in store.search(query).items],
        validated=validation.run() if "validate" in request.args else None,
        boxes=known,
        health=health(store),
        behind={box.box: why for box in known if (why := _lag(box, today))},
        unreviewed=count(Query(review=UNREVIEWED)),
        # Voiding is how a flagged record is dealt with.
        flagged=count(Query(agree=False)) - count(Query(agree=False, review="void")),
    )


@blueprint.get("/status/validation.pdf")
def validation_report() -> ResponseReturnValue:
    return download(validation.pdf(validation.run()), "gravibox-validation.pdf")


@blueprint.post("/status/confirm")
def confirm_boxes() -> ResponseReturnValue:
    for box in acting().confirm_boxes(request.form.getlist("box"), reason()):
        flash(f"{box} takes the host's lists and settings at its next sync.")
    return go_to(".page")


def _lag(box: BoxStatus, today: date) -> str | None:
    """A silent box counts as behind: it may hold records that its last report could not name."""
    if box.last_seen_utc is None:
        return "Has not reported"
    silent_days = (today - date.fromisoformat(box.last_seen_utc[:10])).days
    if silent_days >= SILENT_DAYS:
        return f"Silent for {silent_days} days"
    return "Behind" if box.behind else None
