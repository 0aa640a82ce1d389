"""What an instrument's earlier records say about it, and about its latest one."""

from contextlib import suppress
from decimal import Decimal

from gravibox.common.errors import BadInput
from gravibox.lab.listing import Listing, listing
from gravibox.lab.worklists import earlier_records
from gravibox.report import control, formats
from gravibox.report.history import History, Track, load_history
from gravibox.store import Store, review
from gravibox.store.ledger import EVENTS, RECORDS
from gravibox.store.model import CALIBRATION, Summary
from gravibox.store.summary import judged_by
from gravicore.errors import InputError

_KIND = "control"


def history_of(store: Store, name: str) -> History:
    listed = listing(store, despite_mistake=True)
    return load_history(store, listed.records(store, name), listed.key_named(name) or name)


def tolerance(store: Store, track: Track, small: bool) -> tuple[float, float] | None:
    """The lowest and highest result that the latest record's limit allows, in the chart's unit."""
    latest = track.entries[-1]
    groups = [x for x in review.find(store, latest.summary.id).record.groups if x.result]
    group = groups[latest.summary.points.index(latest.point)]
    figures = {
        **(group.params.get("limit") or {}),
        **(group.result["values"] if group.result else {}),
    }
    unit = {"volume_ml": "ml", "error_pct": "pct"}.get(track.key)
    if not (over := figures.get(f"mpe_{unit}")):
        return None
    centre = Decimal(latest.point.volume_ml or 0) if unit == "ml" else 0
    ends = (
        centre - Decimal(str(figures.get(f"mpe_under_{unit}", over))),
        centre + Decimal(str(over)),
    )
    low, high = (float(formats.scaled(track.key, each, small) or 0) for each in ends)
    return low, high


def out_of_control(store: Store) -> dict[str, str]:
    """Say, by instrument, why its latest result is out of control.

    The answer is kept as state, and only instruments with a newer record or event are read again.
    """
    listed, tips = listing(store, despite_mistake=True), store.catch_up()
    now = [tips[RECORDS].position, tips[EVENTS].position]
    match store.derived(_KIND).get("last"):
        case {"at": [int(records), int(events)], "found": dict(kept)} if events <= now[1]:
            found = {name: str(why) for name, why in kept.items()}
        case _:
            (records, events), found = (0, now[1]), {}
    if [records, events] != now:
        with store.current():
            ids = set(store.index.instruments_since(records, control.MIN_BASELINE + 1))
        names = {*found} if events < now[1] else set()
        for event in store.latest_events(limit=now[1] - events)[1]:
            item = listed.instrument(event.subject.removeprefix("instrument "))
            record = store.summary(event.subject)
            ids |= {item["id"]} if item else {record.instrument} if record else set()
        ids |= listed.renamed if records < now[0] else set()  # their records have several ids
        for name in ids:
            names |= {*map(listed.lab.full_name, listed.lab.named(name))} or {name}
        for name in names:
            found.pop(name, None)
            with suppress(BadInput):  # two customers have that id now
                found |= _signal(listed, name, history_of(store, name))
        store.note(_KIND, {"at": now, "found": found})
    return dict(sorted(found.items()))


def _signal(listed: Listing, name: str, history: History) -> dict[str, str]:
    item = listed.instrument(listed.key_named(name))
    days = {
        each.purpose: each.utc for each in history.records[::-1] if each.id not in history.left_out
    }
    current = (x for x in history.tracks if x.entries[-1].summary.utc == days[x.purpose])
    said = [f"{why}, at {x.label}" for x in current if (why := x.signals[-1] or x.trend)]
    if not said or (item and "retired" in item):
        return {}
    return {listed.lab.full_name(item) if item else name: said[0]}


def other_limits(store: Store, record: Summary) -> list[str]:
    """Say where a record was judged otherwise than its instrument is listed, or was last time."""
    listed, others = listing(store, despite_mistake=True), {}
    item = listed.instrument(listed.owner(record))
    if item and item["procedure"] == record.procedure:
        with suppress(BadInput, InputError):  # it needs details, or its volume is in the wrong unit
            setup = listed.lab.resolve(item, listed.lab.method_of(item), {}, "")
            others["the listed ones"] = judged_by(setup)
    if record.purpose == CALIBRATION and (earlier := earlier_records(store, record.id, 1)):
        others["its last record's"] = dict(earlier[0].judged_by)
    said = []
    for whose, theirs in others.items():
        own = record.judged_by
        if keys := [key for key in {**own, **theirs} if own.get(key) != theirs.get(key)]:
            pairs = (
                f"{formats.name(key).lower()} {_shown(key, own.get(key))}, "
                f"not {_shown(key, theirs.get(key))}"
                for key in keys[:3]
            )
            said.append(f"Judged by other limits than {whose}: {'; '.join(pairs)}")
    return said


def _shown(key: str, value: str | None) -> str:
    return "none" if value is None else formats.quantity(key, value)
