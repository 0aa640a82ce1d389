"""Choosing the records from which an instrument's control limits are calculated."""

from gravibox.common.errors import BadInput
from gravibox.lab.changes import changes_between
from gravibox.lab.histories import history_of
from gravibox.lab.listing import listing
from gravibox.report import control
from gravibox.report.history import BASELINE_FORMAT, BASELINE_KINDS
from gravibox.store import Store
from gravibox.store.model import Details


def set_baseline(
    store: Store,
    instrument: str,
    point: int,
    ends: list[str],
    shown: str | None,
    name: str,
    reason: str,
) -> bool:
    """`ends` are the ids of the first and last record; `shown` has those that the form showed."""
    history = history_of(store, instrument)
    track, (first, last) = history.tracks[point], ends
    if track.ends == ends and track.chosen:
        return False
    if shown not in (None, " ".join(track.ends)):
        raise BadInput("the baseline changed while this form was open; check it again")
    ids = [entry.summary.id for entry in track.entries]
    if first not in ids or last not in ids:
        raise BadInput("choose the first and the last record of the baseline")
    inside = track.entries[ids.index(first) : ids.index(last) + 1]
    if len(inside) < (least := control.MIN_BASELINE):
        raise BadInput(f"a baseline needs at least {least} results, first to last")
    key = listing(store).key_named(instrument) or instrument
    bounds = {"format": BASELINE_FORMAT, "first": inside[0].place, "last": inside[-1].place}
    details = Details(changes=changes_between({}, {"first_record": first, "last_record": last}))
    details["tables"] = {BASELINE_KINDS[track.purpose]: {key: bounds}}
    store.append_event("set-baseline", f"instrument {key}", name, reason, details)
    return True
