"""What an instrument's earlier records say about it, and about its latest one."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal

from gravibox.common.errors import BadInput
from gravibox.lab.listing import Listing, listing
from gravibox.lab.worklists import earlier_records
from gravibox.records.editions import NEWEST
from gravibox.report import control, formats
from gravibox.report.history import History, Track, load_history
from gravibox.store import Store, review
from gravibox.store.ledger import EVENTS, RECORDS
from gravibox.store.model import CALIBRATION, Query, Summary
from gravibox.store.summary import OF_THE_RESULT, judged_by
from gravicore.errors import InputError

_KIND = "control"
_COMPARED = 5  # of the latest certificates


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
        if records < now[0]:  # the records of a renamed instrument have several ids
            ids |= {item["id"] for _, item in listed.lab.former_ids}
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


def cautions(store: Store, record: Summary) -> list[str]:
    """What an approver should know that the record alone does not show."""
    listed, said = listing(store, despite_mistake=True), []
    item = listed.instrument(listed.owner(record))
    if item and item["procedure"] == record.procedure:
        with suppress(BadInput, InputError):  # it needs details, or its volume is in the wrong unit
            setup = listed.lab.resolve(item, listed.lab.method_of(item), {}, "")
            ignored = OF_THE_RESULT * (record.edition < NEWEST)  # whose defaults may differ
            said += _differences(record.judged_by, judged_by(setup), "the listed ones", ignored)
    if record.purpose == CALIBRATION and (earlier := earlier_records(store, record.id, 1)):
        said += _differences(
            record.judged_by, earlier[0].judged_by, "its last record's", OF_THE_RESULT
        )
    if record.origin == "imported" and record.sd:
        certified = Query(instrument=record.instrument, review="approved")
        said += [
            f"It may have been imported twice: it has the very results of {each.id} "
            f"({each.utc[:10]}), which already has a certificate"
            for each in store.search(certified, limit=_COMPARED).items
            if each.points == record.points and each.id != record.id
        ]
    return said


def _differences(
    own: Mapping[str, str], other: Mapping[str, str], whose: str, ignored: tuple[str, ...]
) -> list[str]:
    def shown(key: str, values: Mapping[str, str]) -> str:
        return formats.quantity(key, values[key]) if key in values else "unset"

    keys = [x for x in {**own, **other} if own.get(x) != other.get(x) and not x.startswith(ignored)]
    pairs = (
        f"{formats.name(x).lower()} is {shown(x, own)} here, {shown(x, other)} there"
        for x in keys[:3]
    )
    what = "settings" if all(key.startswith(OF_THE_RESULT) for key in keys) else "limits"
    return [f"Judged by other {what} than {whose}: {'; '.join(pairs)}"] if keys else []
