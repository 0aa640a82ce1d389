"""Certificate numbers in the laboratory's own pattern. The audit trail is the counter."""

import re

from gravibox.common.clock import utc_now
from gravibox.settings.lab import Certificates
from gravibox.settings.numbers import Series
from gravibox.store import Store, review

KIND = "number"


def own_number(store: Store, rules: Certificates, standing: review.Review) -> str | None:
    """The next issue's number; None for the plain form, the record's id. Hold the store's lock."""
    if standing.issues:
        first = standing.issues[0]
        if standing.number(first).startswith(first.subject):
            return None
        lost = f"-{standing.epoch.details['mark']}" if standing.epoch else ""
        return f"{standing.number(first)}/{standing.revision + 1}{lost}"
    if "number" not in rules:
        return None
    series = Series.of(rules["number"], utc_now())
    shape = re.compile(f"{re.escape(series.before)}([0-9]+){re.escape(series.after)}")
    # The last one is noted apart as well, in case its event is lost along with the index.
    noted = str(store.derived(KIND).get("last", {}).get("number"))
    given = (shape.match(each) for each in (noted, *store.numbers(series.before)))
    last = max((int(found[1]) for found in given if found), default=0)
    serial = max(last + 1, rules.get("first_serial", 1))
    return series.number(serial) + _mark(store, rules["number"], series, standing)


def _mark(store: Store, pattern: str, series: Series, standing: review.Review) -> str:
    """Lost events may have used the next serials, until a new series or a person says otherwise."""
    epoch = standing.epoch
    if epoch is None or Series.of(pattern, epoch.utc) != series:
        return ""
    edits = (each for each in store.events("certificates") if each.position > epoch.position)
    settled = any("first_serial" in each.details.get("changes", {}) for each in edits)
    return "" if settled else f"-{epoch.details['mark']}"
