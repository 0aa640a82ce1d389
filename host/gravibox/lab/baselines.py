"""Choosing the records from which an instrument's control limits are calculated."""

from gravibox.common.errors import BadInput
from gravibox.lab.lists import changes_between
from gravibox.report import control
from gravibox.report.history import BASELINE_FORMAT, BASELINE_KINDS, load_history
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
    with store.exclusive():
        history = load_history(store, instrument)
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
        bounds = {"first": list(inside[0].place), "last": list(inside[-1].place)}
        store.put_state(
            BASELINE_KINDS[track.purpose], instrument, {"format": BASELINE_FORMAT, **bounds}
        )
        details = Details(changes=changes_between({}, {"first_record": first, "last_record": last}))
        store.append_event("set-baseline", f"instrument {instrument}", name, reason, details)
    return True
