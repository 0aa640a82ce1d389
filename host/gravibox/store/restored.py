"""After a restore, a box may hold newer lists and settings than the host, and the host may listen
to a key that has since been revoked. Only a person can tell, so each box waits to be confirmed."""

from gravibox.store import Store
from gravibox.store.model import STORE, Event

CONFIRM = "confirm-box"


def unconfirmed(store: Store, box: str) -> Event | None:
    """The restore or repair that brought the box's keys back, until someone has confirmed them."""
    general = reversed(store.history(STORE).events)
    restore = next((each for each in general if box in each.details.get("boxes", ())), None)
    if restore is None:
        return None
    confirmations = store.history(_subject(box)).events
    return None if any(each.position > restore.position for each in confirmations) else restore


def confirm(store: Store, box: str, name: str, reason: str) -> bool:
    """False if it was not waiting for that."""
    with store.exclusive():
        if waiting := unconfirmed(store, box) is not None:
            store.append_event(CONFIRM, _subject(box), name, reason)
    return waiting


def _subject(box: str) -> str:
    return f"restored box {box}"
