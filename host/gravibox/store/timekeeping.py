"""Checks the host's clock against the last plausible time at which the store was used."""

from contextlib import suppress

from gravibox.common.clock import seconds_between, utc_now
from gravibox.common.errors import GraviboxError
from gravibox.store.base import Store
from gravibox.store.ledger import EVENTS, RECORDS
from gravibox.store.model import CLOCK_SLACK_S

KIND = "clock"
EARLIEST_UTC = "2026-01-01T00:00:00Z"  # this program did not exist earlier
LONGEST_IDLE_DAYS = 400

_NOTE_EVERY_S = 60


def trouble(store: Store) -> str | None:
    """Say why the clock cannot be trusted, if so. A plausible time is noted for the next check."""
    now, noted = utc_now(), str(store.derived(KIND).get("host", {}).get("utc", ""))
    noted = noted if seconds_between(EARLIEST_UTC, noted) else ""
    known = noted or _last_written(store)
    ahead_s = seconds_between(known, now)
    cause = None
    if now < EARLIEST_UTC:
        cause = f"this computer's clock reads {now}, which cannot be right; set it"
    elif not -CLOCK_SLACK_S <= ahead_s <= LONGEST_IDLE_DAYS * 86400:
        cause = (
            f"this computer's clock reads {now}, but the store was last used at {known};"
            " set the clock, or if it is right say so with gravibox verify --accept"
        )
    if (known and not noted) if cause else (not noted or ahead_s >= _NOTE_EVERY_S):
        with suppress(GraviboxError):
            note_time(store, known if cause else now)
    return cause


def note_time(store: Store, utc: str) -> None:
    store.put_state(KIND, "host", {"utc": utc})


def _last_written(store: Store) -> str:
    with store.current() as tips:
        record = store.backend.read(RECORDS, tips[RECORDS].position) or {}
        event = store.backend.read(EVENTS, tips[EVENTS].position) or {}
    return max(str(record.get("received_utc", "")), str(event.get("utc", "")))
