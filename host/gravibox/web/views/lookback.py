"""The records that today's edition of the methods would judge or state differently."""

import threading
import time

from flask import Blueprint, current_app, render_template

from gravibox.records import editions
from gravibox.report import lookback
from gravibox.store import Store
from gravibox.web.site import Paging, site

blueprint = Blueprint("lookback", __name__)

_WORK_S = 1.5  # for one request; the page asks again until it has seen every record
_BATCH = 100


class Survey:
    """Goes through the store a batch at a time. Records never change, so the results are kept."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seen: dict[str, lookback.Difference | None] = {}
        self._offset = 0

    def advance(self, store: Store) -> tuple[list[lookback.Difference], int, int]:
        """Work for a while. Returns the differences so far, the records seen, and their total."""
        with self._lock:
            until = time.monotonic() + _WORK_S
            while True:
                total, batch = store.search(offset=self._offset, limit=_BATCH)
                for each in batch:
                    if each.id not in self._seen and (stored := store.get(each.id)):
                        self._seen[each.id] = lookback.difference(stored)
                # Start again at the end: a record that arrived meanwhile may sort anywhere.
                self._offset = self._offset + _BATCH if len(batch) == _BATCH else 0
                if len(self._seen) >= total or time.monotonic() > until:
                    return list(filter(None, self._seen.values())), len(self._seen), total


def difference_of(record_id: str) -> lookback.Difference | None:
    stored = site().store.get(record_id)
    return lookback.difference(stored) if stored else None


@blueprint.app_context_processor
def _for_templates() -> dict[str, object]:
    return {"difference_of": difference_of, "lookback": lookback}


@blueprint.get("/lookback")
def page() -> str:
    survey: Survey = current_app.extensions.setdefault("gravibox.survey", Survey())
    (found, seen, total), paging = survey.advance(site().store), Paging()
    shown = paging.cut(lookback.by_urgency(found))
    return render_template(
        "lookback.html",
        rows=[(each, site().store.summary(each["id"])) for each in shown],
        count=len(found),
        verdicts=sum(each["verdict_differs"] for each in found),
        seen=seen,
        total=total,
        paging=paging,
        editions=editions,
    )
