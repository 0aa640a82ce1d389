"""A quick summary of the store's condition, which does not read the ledgers through."""

from typing import NamedTuple

from gravibox.common.clock import seconds_between, utc_now
from gravibox.store import timekeeping
from gravibox.store.base import Store
from gravibox.store.model import IN_DOUBT, STORE, Query

OLD_BACKUP_DAYS = 7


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


def _last(store: Store, kind: str) -> Last | None:
    match store.derived(kind).get("last"):
        case {"utc": str(utc), "file": str(file)}:
            return Last(utc, file, 0)
        case {"utc": str(utc), "problems": int(problems)}:
            return Last(utc, "", problems)
    return None
