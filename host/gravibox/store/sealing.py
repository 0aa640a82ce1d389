"""Seals an audit trail with a key: in a new store, one of format 1, or one whose key is lost."""

import hashlib
import logging
import secrets
from contextlib import suppress
from itertools import islice

from gravibox.common.atomic import patiently, read_file, write_durably
from gravibox.common.errors import BadInput, GraviboxError
from gravibox.records.keys import Keyring
from gravibox.store import timekeeping
from gravibox.store.base import Store
from gravibox.store.ledger import EVENTS
from gravibox.store.model import OWN_KIND, RESTORE, RESTORED, SEALING, STORE, Details
from gravibox.store.seal import TrailKey, key_file
from gravibox.store.trail_index import Row

_BATCH = 256
_UNDER_WAY = ".tmp"  # suffix of a second copy of the key, kept until sealing is done
_log = logging.getLogger(__name__)


def prepare_trail(store: Store, may_be_new: bool = False) -> None:
    """Seal the trail if needed, log a pending restore, and start keeping a copy of the tip."""
    place = store.location if "://" in store.location else ""  # a folder may be renamed
    name = hashlib.sha256(place.encode()).hexdigest()[:8]
    store.keep_tip_copy(store.data_dir / "keys" / f"{name}.tip")
    restored = store.get_state(OWN_KIND, RESTORED)
    try:
        if not store.trail().key.id:
            with store.exclusive():
                if not (_adopt_key(store) or store.backend.trail_key()):
                    _seal_if_due(store, may_be_new, bool(restored))
        _finish(store)
        if restored:
            _announce_restore(store)
    except (GraviboxError, OSError) as error:  # a full or read-only disk must still be readable
        _log.warning("The audit trail of %s cannot be written: %s", store.location, error)


def reseal(store: Store, name: str, reason: str) -> None:
    """Seal the trail with a new key, on the word of the person named."""
    with store.exclusive():
        if not store.trail().obstacle:
            raise BadInput("the audit trail has its key, so there is nothing to reseal")
        if not _is_its_folder(store, False):
            raise BadInput(f"{store.data_dir} holds none of this store's keys; check --data")
        _seal(store, TrailKey.new(), name, reason, {"mark": new_mark()})
    _finish(store)


def new_mark() -> str:
    """Make a suffix for certificate numbers. It is random because lost events may have used any."""
    return f"R{secrets.randbelow(16**5):05X}"


def _announce_restore(store: Store) -> None:
    with store.exclusive():
        if about := store.get_state(OWN_KIND, RESTORED):
            details = Details(mark=new_mark(), backup_utc=str(about["utc"]))
            details["boxes"] = Keyring(store.data_dir).boxes()
            store.append_event(RESTORE, STORE, str(about["name"]), str(about["reason"]), details)
            store.put_state(OWN_KIND, RESTORED, None)


def _seal_if_due(store: Store, may_be_new: bool, restored: bool) -> None:
    begun = _keys(store, _UNDER_WAY)
    # If this data folder sealed a trail before, someone may have stripped these events' seals.
    suspect = store.trail().obstacle and store.backend.tips()[EVENTS].position and not begun
    if restored or (not suspect and _is_its_folder(store, may_be_new)):
        reason = "written by an earlier release, and taken as they stood"
        _seal(store, begun[0] if begun else TrailKey.new(), "gravibox", reason, {})


def _seal(store: Store, key: TrailKey, name: str, reason: str, details: Details) -> None:
    """Seal every intact event. Safe to repeat after a crash: `set_trail_key` commits it."""
    path = store.data_dir / key_file(key.id)
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_durably(path.with_name(path.name + _UNDER_WAY), key.text(), 0o600)
    timekeeping.trouble(store)  # note the last use before our event hides it
    tip = store.catch_up()[EVENTS]
    if held := sum(1 for _ in store.backend.intact(EVENTS, 1, tip.position)):
        last = next(store.trail().accepted(tip.position, tip.position), None)
        if not last or last.details.get("key") != key.id:
            reason = (
                f"sealed the {held} event{'s' * (held > 1)} up to entry {tip.position}: {reason}"
            )
            store.append_event(SEALING, STORE, name, reason, details | {"key": key.id}, key=key)
            _log.warning("The audit trail of %s: %s", store.location, reason)
        entries = store.backend.intact(EVENTS, 1, tip.position)
        while batch := {at: key.sealed(entry) for at, entry in islice(entries, _BATCH)}:
            store.backend.replace(EVENTS, batch)
    write_durably(path, key.text(), 0o600)
    store.backend.set_trail_key(key.id)
    known = [Row(at, at, subject, action) for at, subject, action in store.index.former_events()]
    store.trail().rebuild(store.catch_up()[EVENTS], known)


def _finish(store: Store) -> None:
    with suppress(OSError):
        patiently((store.data_dir / (key_file(store.backend.trail_key()) + _UNDER_WAY)).unlink)


def _adopt_key(store: Store) -> bool:
    """Adopt a key file that the events are sealed with, if the store lost only its id."""
    last = store.backend.tips()[EVENTS].position
    entries = list(store.backend.intact(EVENTS, max(last - _BATCH, 1), last))
    for key in _keys(store, ""):
        if any(key.accepts(*each) for each in entries):
            store.backend.set_trail_key(key.id)
            return True
    return False


def _keys(store: Store, suffix: str) -> list[TrailKey]:
    paths = sorted(store.data_dir.glob(key_file("*") + suffix))
    return [key for path in paths if (key := TrailKey.parse(read_file(path)))]


def _is_its_folder(store: Store, may_be_new: bool) -> bool:
    """Whether the data folder belongs to this store, so a wrong --data is never given the key."""
    if "://" not in store.location:
        return True
    boxes, keyring = store.distinct("box"), Keyring(store.data_dir)
    return any(map(keyring.history, boxes)) if boxes else may_be_new or store.data_dir.is_dir()
