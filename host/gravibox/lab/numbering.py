"""Certificate numbers. The audit trail is the counter.

If events were lost, as after a restore, they may have used the next numbers. New numbers then end
with a random suffix, so that none is given twice. The event that notes the loss holds that suffix
as its `mark`.
"""

import re

from gravibox.common.clock import seconds_between, utc_now
from gravibox.records.model import Record
from gravibox.settings.lab import Certificates
from gravibox.settings.numbers import Series
from gravibox.store import Store, review

KIND = "number"
_WELL_AFTER_S = 2 * 86400


def from_record_id(record: Record, standing: review.Review) -> str:
    """The next issue's number where the laboratory has no pattern of its own."""
    first = standing.lineage[0].subject if standing.lineage else record.id
    number, loss = f"{first}/{len(standing.lineage) + 1}", standing.epoch
    if loss is None:
        return number
    since, header = max(loss.utc, loss.details.get("backup_utc", "")), record.header
    # No lost event can have numbered a record that was made well after the loss.
    is_later = header["clock_trusted"] and seconds_between(since, header["utc"]) > _WELL_AFTER_S
    return number if is_later else f"{number}-{loss.details['mark']}"


def from_pattern(store: Store, rules: Certificates, standing: review.Review) -> str | None:
    """The next issue's number in the laboratory's pattern, or None. Hold the store's lock."""
    if standing.lineage:
        first = standing.lineage[0]
        if standing.number(first).startswith(first.subject):
            return None
        lost = f"-{standing.epoch.details['mark']}" if standing.epoch else ""
        return f"{standing.number(first)}/{len(standing.lineage) + 1}{lost}"
    if "number" not in rules:
        return None
    series = Series.of(rules["number"], utc_now())
    shape = re.compile(f"{re.escape(series.before)}([0-9]+){re.escape(series.after)}")
    # The last number is also noted outside the trail, in case its event and the index are lost.
    noted = str(store.derived(KIND).get("last", {}).get("number"))
    given = (shape.match(each) for each in (noted, *store.numbers(series.before)))
    last = max((int(found[1]) for found in given if found), default=0)
    serial = max(last + 1, rules.get("first_serial", 1))
    return series.number(serial) + _mark(store, rules["number"], series, standing)


def _mark(store: Store, pattern: str, series: Series, standing: review.Review) -> str:
    """The mark is needed until a new series begins, or a person sets the first serial."""
    epoch = standing.epoch
    if epoch is None or Series.of(pattern, epoch.utc) != series:
        return ""
    edits = (each for each in store.events("certificates") if each.position > epoch.position)
    settled = any("first_serial" in each.details.get("changes", {}) for each in edits)
    return "" if settled else f"-{epoch.details['mark']}"
