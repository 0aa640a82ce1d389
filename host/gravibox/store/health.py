"""A quick summary of the store's condition, which does not read the ledgers through."""

from typing import NamedTuple

from gravibox.common.clock import seconds_between, utc_now
from gravibox.store import timekeeping
from gravibox.store.base import Store
from gravibox.store.findings import SignOffs, entries_name
from gravibox.store.model import IN_DOUBT, STORE, Query

OLD_BACKUP_DAYS = 7
_RECENT_ENTRIES = 50


class Last(NamedTuple):
    """The last good backup, or the last time that the store was verified."""

    utc: str
    file: str
    problems: int

    @property
    def age_days(self) -> int:
        return max(int(seconds_between(self.utc, utc_now()) // 86400), 0)


class Health(NamedTuple):
    backup: Last | None
    check: Last | None
    in_doubt: int  # the number of records in doubt
    troubles: list[str]  # any of these blocks all approvals

    @property
    def needs_backup(self) -> bool:
        return self.backup is None or self.backup.age_days > OLD_BACKUP_DAYS


def health(store: Store) -> Health:
    troubles = [each for each in (store.history(STORE).doubt, timekeeping.trouble(store)) if each]
    in_doubt = store.search(Query(review=IN_DOUBT), limit=0).total
    return Health(_last(store, "backup"), _last(store, "check"), in_doubt, troubles)


def recent_damage(store: Store) -> str | None:
    """Name a damaged entry among the newest of each ledger, unless it was signed off."""
    signed = SignOffs(store.history(STORE).events)
    with store.current() as tips:
        for ledger, (last, _) in tips.items():
            first = max(last - _RECENT_ENTRIES, 0) + 1
            intact = {at for at, _ in store.backend.intact(ledger, first, last)}
            for at in range(first, last + 1):
                if at not in intact and not signed.cover(ledger, at, at):
                    return f"the store's {entries_name(ledger, at, at)} is damaged or missing"
    return None


def _last(store: Store, kind: str) -> Last | None:
    match store.derived(kind).get("last"):
        case {"utc": str(utc), "file": str(file)}:
            return Last(utc, file, 0)
        case {"utc": str(utc), "problems": int(problems)}:
            return Last(utc, "", problems)
    return None
