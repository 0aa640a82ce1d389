"""Numbered migrations. Each is safe to repeat, and the store's format rises only when it is done.

Format 2 is reached by sealing the trail (sealing.py), which a lost key needs too.
"""

import logging
from collections.abc import Callable

from gravibox.common.errors import GraviboxError
from gravibox.store import timekeeping
from gravibox.store.base import Store
from gravibox.store.model import FORMERLY_STATE

_BATCH = 512
_SLOW = 2000
_log = logging.getLogger(__name__)


def _take_state_into_trail(store: Store) -> None:
    """Jobs and baselines were loose files. The Laboratory takes in lab.toml and the users."""
    with store.exclusive():
        held = {name: rows for name in FORMERLY_STATE if (rows := store.states(name))}
        if held and all(x.details.get("tables") != held for x in store.history("jobs").events):
            timekeeping.trouble(store)  # note the last use before our event hides it
            reason = "Jobs and baselines of an earlier release, taken as they stood"
            store.append_event("migrate", "jobs", "gravibox", reason, {"tables": held})


def _index_customers(store: Store) -> None:
    with store.current():
        outdated = store.index.outdated()
    if len(outdated) > _SLOW:
        _log.warning("Indexing the customers of %d records in %s", len(outdated), store.location)
    for first in range(0, len(outdated), _BATCH):
        with store.exclusive():
            store.index.renew(dict(outdated[first : first + _BATCH]))


# The format that a store has after these steps.
MIGRATIONS: dict[int, tuple[Callable[[Store], None], ...]] = {
    3: (_take_state_into_trail, _index_customers),
}


def migrate(store: Store) -> None:
    try:
        for number, steps in MIGRATIONS.items():
            if store.backend.format() == number - 1 and not store.trail().obstacle:
                for step in steps:
                    step(store)
                with store.exclusive():
                    store.backend.set_format(number)
                    for name in FORMERLY_STATE:
                        for key in store.states(name):
                            store.put_state(name, key, None)
    except (GraviboxError, OSError) as error:  # a full or read-only disk must still be readable
        _log.warning("%s cannot be brought up to date yet: %s", store.location, error)
