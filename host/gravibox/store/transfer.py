"""Copying a store entry for entry, hashes and all: the basis of backup, restore and move."""

from collections.abc import Callable
from itertools import islice

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.store.base import Store, checked_kind
from gravibox.store.examine import Examination
from gravibox.store.findings import Report
from gravibox.store.ledger import EVENTS, LEDGERS, SEAL, Progress, Tip, unobserved
from gravibox.store.model import LOADING, MOVED, OWN_KIND, RESTORED, Document
from gravibox.store.snapshot import Snapshot, take_snapshot

_BATCH = 256


def copy_entries(
    snapshot: Snapshot, write: Callable[[str, dict[int, Document]], None], progress: Progress
) -> None:
    total, done = sum(tip.position for tip in snapshot.tips.values()), 0
    for ledger in LEDGERS:
        entries = snapshot.entries(ledger)
        while batch := dict(islice(entries, _BATCH)):
            write(ledger, batch)
            done += len(batch)
            progress(done, total)


def reserve(target: Store, snapshot: Snapshot) -> None:
    """Lock `target` against other use until `fill` ends. Raises BadInput if it holds other data.

    It must be empty, or hold only the start of the snapshot: after an interrupted restore, or when
    a store moves back to where it came from.
    """
    with target.exclusive(), target.current() as tips:
        if any(tip.position for tip in tips.values()) and not (
            target.write_obstacle() and snapshot.reaches(tips)
        ):
            raise BadInput(f"{target.location} already holds records or events; use an empty store")
        target.backend.put_state(OWN_KIND, LOADING, {"utc": utc_now()})


def fill(target: Store, snapshot: Snapshot, restored: Document | None, progress: Progress) -> None:
    """Copy a snapshot in. If it may be out of date, `restored` gives a name, reason and utc."""
    backend = target.backend

    def write(ledger: str, batch: dict[int, Document]) -> None:
        with target.exclusive():
            top = backend.tips()[ledger].position
            held = dict(backend.intact(ledger, min(batch), min(max(batch), top)))
            backend.replace(
                ledger, {p: x for p, x in batch.items() if p <= top and not _holds(held.get(p), x)}
            )
            if new := {position: entry for position, entry in batch.items() if position > top}:
                backend.append(ledger, new)
                backend.set_tip(ledger, Tip.at(*new.popitem()))
            target.catch_up()

    with target.exclusive():
        backend.set_trail_key(snapshot.trail_key)
        backend.set_format(snapshot.format)
    copy_entries(snapshot, write, progress)
    for name, content in snapshot.issued():
        with target.exclusive(), backend.adding_files({name: content}):
            pass
    with target.exclusive():
        for ledger, tip in snapshot.tips.items():
            backend.set_tip(ledger, tip)
        target.trail().rebuild(target.catch_up()[EVENTS])
        for kind in {*snapshot.states, *backend.state_kinds()} - {OWN_KIND}:
            values = snapshot.states.get(checked_kind(kind), {})
            for key in {*values, *backend.states(kind)}:
                backend.put_state(kind, key, values.get(key))
        backend.put_state(OWN_KIND, RESTORED, restored)
        backend.put_state(OWN_KIND, MOVED, None)
        backend.put_state(OWN_KIND, LOADING, None)


def move(source: Store, target: Store, progress: Progress = unobserved) -> Report:
    """Copy a store, and close the source to writes. Otherwise a sync that still uses the source
    could give receipts for records that the target never sees."""
    before, restored = (source.get_state(OWN_KIND, key) for key in (MOVED, RESTORED))
    if before and not (before["to"] == target.location and target.get_state(OWN_KIND, LOADING)):
        reason = f"from {source.location}, as it was when it moved away at {before['utc']}"
        restored = {"name": "move", "reason": reason, "utc": before["utc"]}
    reserve(target, take_snapshot(source))
    if source.get_state(OWN_KIND, LOADING):  # the two URLs name the same database
        _set_own_state(target, LOADING, None)
        raise BadInput(f"{source.location} cannot be moved onto itself")
    if not (before and restored):
        _set_own_state(source, MOVED, {"to": target.location, "utc": utc_now()})
    try:
        snapshot = take_snapshot(source)
        report = Examination(snapshot, progress).run()
        fill(target, snapshot, restored, progress)
    except BaseException:
        _set_own_state(source, MOVED, before)
        raise
    return report


def _holds(held: Document | None, entry: Document) -> bool:
    """Whether `held` is `entry`, apart from a seal that was added since."""
    return held is not None and entry in (held, {k: v for k, v in held.items() if k != SEAL})


def _set_own_state(store: Store, key: str, value: Document | None) -> None:
    with store.exclusive():
        store.backend.put_state(OWN_KIND, key, value)
