"""The audit trail."""

from flask import Blueprint, render_template

from gravibox.store.model import STATE_AFTER
from gravibox.web.site import Paging, laboratory, site

blueprint = Blueprint("audit", __name__)


@blueprint.get("/audit")
def trail() -> str:
    paging = Paging()
    laboratory().take_in_edits()
    total, events = site().store.latest_events(paging.offset, paging.size)
    return render_template(
        "audit.html", total=total, events=events, paging=paging, review_actions=STATE_AFTER
    )
