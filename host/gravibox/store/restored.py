"""After a restore, sync sends a box no lists or settings until a person has confirmed them.

The box may hold newer ones than the backup did, and a restored key may have been revoked since.
"""

from gravibox.store import Store
from gravibox.store.model import STORE, Event

CONFIRM = "confirm-box"


def unconfirmed(store: Store, box: str) -> Event | None:
    """The restore or repair that brought the box's keys back, unless they were confirmed since."""
    general = reversed(store.history(STORE).events)
    restore = next((each for each in general if box in each.details.get("boxes", ())), None)
    if restore is None:
        return None
    confirmations = store.history(_subject(box)).events
    return None if any(each.position > restore.position for each in confirmations) else restore


def confirm(store: Store, box: str, name: str, reason: str) -> bool:
    """Returns whether the box was waiting for confirmation."""
    with store.exclusive():
        if waiting := unconfirmed(store, box) is not None:
            store.append_event(CONFIRM, _subject(box), name, reason)
    return waiting


def _subject(box: str) -> str:
    return f"restored box {box}"
