"""Restoring a backup into a laboratory that is open already, and still empty."""

from pathlib import Path

from gravibox.common.atomic import rename
from gravibox.common.errors import CheckFailed
from gravibox.records import HOST_BOXES
from gravibox.store import Store
from gravibox.store.findings import Report
from gravibox.store.model import LOADING, OWN_KIND

# Looking around an empty laboratory makes these, and no record or event depends on them yet.
_REPLACEABLE = ("lab.toml", "measuring/*.json", *(f"keys/{box}.json" for box in HOST_BOXES))


def is_empty(store: Store) -> bool:
    """A restore that failed half way may be repeated, so its store counts as empty too."""
    with store.current() as tips:
        is_used = any(tip.position for tip in tips.values())
    return not is_used or bool(store.get_state(OWN_KIND, LOADING))


def restore(store: Store, path: Path, name: str) -> tuple[Report, str]:
    from gravibox.store.archive import reading
    from gravibox.store.backup import restore_backup

    if not is_empty(store):
        raise CheckFailed("this laboratory is not empty, so nothing was restored")
    with reading(path) as archive:
        for own in (x for pattern in _REPLACEABLE for x in store.data_dir.glob(pattern)):
            saved = archive.snapshot.read_file(own.relative_to(store.data_dir).as_posix())
            if saved not in (None, own.read_bytes()):
                rename(own, own.with_name(f"{own.name}.set-aside"))
    return restore_backup(path, store.data_dir, store.url, name)
