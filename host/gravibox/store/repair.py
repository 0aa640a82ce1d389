"""Repairs a store: puts back lost entries and files from a backup, and keeps all newer ones."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from gravibox.common.atomic import literal, rename
from gravibox.common.errors import BadInput
from gravibox.records.keys import parse_keys
from gravibox.store.archive import Archive, reading
from gravibox.store.backup import put_file
from gravibox.store.base import Store
from gravibox.store.ledger import EVENTS, LEDGERS, RECORDS, Tip, is_intact
from gravibox.store.model import REPAIR, STORE, Details, Document
from gravibox.store.seal import TrailKey
from gravibox.store.snapshot import Snapshot, take_snapshot


def repair(store: Store, path: Path, name: str) -> str:
    """Repair the store. Return a description of what was put back, empty if nothing was."""
    with reading(path) as archive, store.exclusive():
        if obstacle := store.write_obstacle():
            raise BadInput(obstacle)
        held, saved = take_snapshot(store), archive.snapshot
        if not _related(held, saved):
            raise BadInput(f"{path} is not a backup of {store.location}")
        keys = list(_put_keys(store, archive, held))
        counts = Counter({"key files": len(keys)})
        for ledger in LEDGERS:
            counts[ledger] = _put_entries(store, ledger, held, saved)
        counts["issued files"] = _put_issued(store, saved)
        what = ", ".join(f"{kind}: {count}" for kind, count in counts.items() if count)
        if what:
            store.reindex()
            details = Details(
                backup_utc=archive.utc, boxes=[x.stem for x in keys if x.suffix == ".json"]
            )
            store.append_event(REPAIR, STORE, name, f"put back from {path.name}: {what}", details)
    return what


def _related(held: Snapshot, saved: Snapshot) -> bool:
    """Whether a backup is of this store: they share the trail's key, a box's key or a record."""
    if saved.trail_key and saved.trail_key == held.trail_key:
        return True
    files = (f"keys/{box}.json" for box in saved.states.get("box", {}))
    return any(_secrets(held, name) & _secrets(saved, name) for name in files) or any(
        held.hash_at(RECORDS, at) == entry.get("sha256") for at, entry in saved.entries(RECORDS)
    )


def _secrets(snapshot: Snapshot, name: str) -> set[bytes]:
    content = snapshot.read_file(name) or b""
    if trail_key := TrailKey.parse(content):
        return {trail_key.secret}
    try:
        return {key.secret for key in parse_keys(content, name)}
    except BadInput:
        return set()


def _put_keys(store: Store, archive: Archive, held: Snapshot) -> Iterator[Path]:
    for name, mode in archive.modes.items():
        saved, now = _secrets(archive.snapshot, name), _secrets(held, name)
        if name.startswith("keys/") and saved - now and len(now) <= len(saved):
            path = literal(store.data_dir / name)
            if path.exists():  # it may still hold a newer key
                rename(path, path.with_name(f"{path.name}.damaged"))
            put_file(path, archive.snapshot.read_file(name) or b"", mode)
            yield path


def _put_entries(store: Store, ledger: str, held: Snapshot, saved: Snapshot) -> int:
    """Put back a ledger's lost entries, and count them. An entry qualifies if a later entry names
    its hash, or if it continues the chain where no other entry is known to have been."""
    key, tip = store.trail().key if ledger == EVENTS else TrailKey(), held.tips[ledger]
    known = {tip.position: tip.sha256}  # the hash that each position is known to have held
    if ledger == EVENTS:
        known |= {x.position: x.sha256 for x in store.trail_rows() if x.action and x.sha256}
    sound, named = {}, set(known.values())
    for at, entry in held.entries(ledger):
        if key.accepts(at, entry) and known.get(at) in (None, "", entry["sha256"]):
            sound[at] = str(entry["sha256"])
            known[at - 1] = known.get(at - 1) or str(entry["prev"])
            named.add(str(entry["prev"]))
    offered = {at: x for at, x in saved.entries(ledger) if at not in sound and is_intact(at, x)}
    taken: dict[int, Document] = {}
    for at, entry in sorted(offered.items(), reverse=True):
        if entry["sha256"] in named:
            taken[at] = entry
            named.add(str(entry["prev"]))
    ends = {*sound.values(), *(str(entry["sha256"]) for entry in taken.values())}
    ends |= {""} if saved.trail_key == held.trail_key else set()
    for at, entry in sorted(offered.items()):
        if (
            at not in taken
            and entry["prev"] in ends
            and key.accepts(at, entry)
            and not known.get(at)
        ):
            taken[at] = entry
            ends.add(str(entry["sha256"]))
    store.backend.replace(ledger, {at: key.sealed(x) if key.id else x for at, x in taken.items()})
    if taken and max(taken) >= tip.position:
        store.backend.set_tip(ledger, Tip.at(max(taken), taken[max(taken)]))
    return len(taken)


def _put_issued(store: Store, saved: Snapshot) -> int:
    count = 0
    for name, content in saved.issued():
        at = int(name[:12])
        event = next(store.trail().accepted(at, at), None)
        issued = event.details.get("files", {}).values() if event else ()
        if hashlib.sha256(content).hexdigest() in issued and store.backend.file(name) != content:
            with store.backend.adding_files({name: content}):
                count += 1
    return count
