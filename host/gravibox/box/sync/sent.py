"""Enters in the audit trail which settings a box was sent, and that it rolled them back.

A box fetches its settings at each start of its link, and reports a rollback in each round. A table
of the trail holds what was last entered, so that each is entered once by any number of processes.
"""

import hashlib
import json

from gravibox.store import Store
from gravibox.store.model import Change, Details

_TABLE = "box-settings"
_HIDDEN = "(hidden)"


def note_sent(store: Store, box: str, boot: str, name: str, content: bytes) -> None:
    """`name` is the document: the settings, or the CA certificate."""
    if name == "ca":
        new = {"certificate_fingerprint": hashlib.sha256(content).hexdigest()[:16]}
    else:
        sections = {k: v for k, v in json.loads(content).items() if isinstance(v, dict)}
        new = {f"{name}_{k}": v for name, own in sections.items() for k, v in own.items()}
    secret = [key for key in new if key.endswith("password")]
    with store.exclusive():
        # A keyed hash shows that a password changed, and gives no way to guess it.
        new |= {key: store.trail().key.mac("password", box, key, new[key]) for key in secret}
        row = store.values(_TABLE).get(box, {})
        if (old := row.get(name, {})) == new:
            return
        changes = {
            key: Change(old=old.get(key), new=new.get(key))
            for key in old | new
            if old.get(key) != new.get(key)
        }
        for key in (key for key in changes if key.endswith("password")):
            now = "(changed)" if key in old else _HIDDEN
            changes[key] = Change(old=old.get(key) and _HIDDEN, new=new.get(key) and now)
        what = "the broker's CA certificate" if name == "ca" else "its settings"
        reason = f"sent {what}" + ("" if name in row else ", for the first time in this trail")
        row = {**row, name: new, "boot": boot, "rolled_back": False}
        details = Details(changes=changes, tables={_TABLE: {box: row}})
        store.append_event("send-settings", f"box {box}", "sync", reason, details)


def note_rollback(store: Store, box: str, boot: str, reason: str, is_known: bool) -> bool:
    """Return whether it is news. `is_known`: the box's previous report had a rollback too."""
    with store.exclusive():
        row = store.values(_TABLE).get(box, {})
        # Until it restarts, a box that was just sent a correction still reports the old failure.
        if row.get("rolled_back") or (is_known and row.get("boot") == boot):
            return False
        details = Details(tables={_TABLE: {box: {**row, "rolled_back": True}}})
        store.append_event("roll-back", f"box {box}", "sync", reason, details)
    return True
