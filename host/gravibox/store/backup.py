"""Making, checking and restoring backups."""

import shutil
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from gravibox.common.atomic import literal, replacing, sync_folder, write_durably
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.records.keys import parse_keys
from gravibox.store import connect
from gravibox.store.archive import Archive, is_backup, reading, write_archive
from gravibox.store.base import Store
from gravibox.store.examine import Examination
from gravibox.store.findings import Report
from gravibox.store.folder import STORE_FOLDER
from gravibox.store.ledger import Progress, unobserved
from gravibox.store.migrations import migrate
from gravibox.store.model import MOVED, OWN_KIND, SYNCED, Document
from gravibox.store.sealing import prepare_trail
from gravibox.store.snapshot import take_snapshot
from gravibox.store.transfer import fill, reserve

_UNFINISHED = ".unfinished-backup.tmp"
_ABANDONED_S = 600


def write_backup(store: Store, path: Path, progress: Progress = unobserved) -> Report:
    """Write a backup and return the check of it. A damaged backup never replaces an older one."""
    if moved := store.get_state(OWN_KIND, MOVED):
        raise CheckFailed(f"{store.location} is out of date; back up {moved['to']} instead")
    if path.exists() and not is_backup(path):
        raise BadInput(f"{path} exists and is not a backup; choose another name")
    if path.resolve().is_relative_to((store.data_dir / STORE_FOLDER).resolve()):
        raise BadInput(f"{path} is inside the store; choose another place")
    if not store.data_dir.is_dir():
        raise BadInput(f"{store.data_dir} does not exist; a backup needs its keys, so check --data")
    if not path.parent.is_dir():
        raise BadInput(f"{path.parent}: no such folder")
    store.set_aside_damaged()
    snapshot, target = take_snapshot(store), path.resolve()
    # The draft has no name while it is written and checked, so a killed backup leaves nothing.
    with TemporaryFile(dir=target.parent) as draft:
        write_archive(draft, snapshot, store.data_dir, progress)
        with reading(path, draft) as new:
            new.snapshot.damaged_states = snapshot.damaged_states
            report = Examination(new.snapshot, progress).run()
            if report.damage:  # so that Status shows it
                store.note("check", {"utc": new.utc, "problems": len(report.problems)})
            if path.exists() and (loss := _loss(path, new, report)):
                raise CheckFailed(
                    f"{path} is kept, since {loss}; to save the store as it is, give another name"
                )
        draft.seek(0)
        with replacing(target, 0o600, _unfinished(target)) as file:
            shutil.copyfileobj(draft, file)
    sync_folder(target.parent)
    if not report.damage:
        store.note("backup", {"utc": new.utc, "file": str(target)})
    return report


def _unfinished(target: Path) -> Path:
    """The name of the copy that becomes `target`. Removes those of backups that were killed."""
    own = target.with_name(target.name + _UNFINISHED)
    for left in target.parent.glob("*" + _UNFINISHED):
        with suppress(OSError):
            if left == own or time.time() - left.stat().st_mtime > _ABANDONED_S:
                left.unlink()
    return own


def check_backup(path: Path, progress: Progress = unobserved) -> tuple[Report, str]:
    """Return what a restore would find, and when the backup was made."""
    with reading(path) as archive:
        return Examination(archive.snapshot, progress).run(), archive.utc


def restore_backup(
    path: Path,
    data_dir: Path,
    url: str | None = None,
    name: str = "restore",
    progress: Progress = unobserved,
) -> tuple[Report, str]:
    """Restore a backup, after checking all of it and that nothing would be overwritten."""
    with reading(path) as (utc, snapshot, modes):
        report = Examination(snapshot, progress).run()
        paths = {each: literal(data_dir / each) for each in modes}
        absent = [each for each in modes if not paths[each].exists()]
        for each in (x for x in modes.keys() - absent if not x.endswith(SYNCED)):
            if not _has_all(each, paths[each].read_bytes(), snapshot.read_file(each)):
                raise BadInput(f"{data_dir / each} differs from the backup's; use a new folder")
        with connect(data_dir, url, create=True) as store:
            reserve(store, snapshot)
            data_dir.mkdir(parents=True, exist_ok=True)
            for each in absent:
                put_file(paths[each], snapshot.read_file(each) or b"", modes[each])
            sync_folder(data_dir)
            reason = f"from {path.name}, made at {utc}; whatever happened after that is lost"
            about: Document = {"name": name, "reason": reason, "utc": utc}
            fill(store, snapshot, about, progress)
            prepare_trail(store)
            migrate(store)
    return report, utc


def put_file(path: Path, content: bytes, mode: int) -> None:
    path.parent.mkdir(0o777 if mode & 0o077 else 0o700, parents=True, exist_ok=True)
    write_durably(path, content, mode)


def _loss(path: Path, new: Archive, report: Report) -> str | None:
    """Say what would be lost if the new backup replaced the one at `path`, if anything."""
    if report.damage:
        first = report.damage[0]
        return f"the store is damaged ({first.subject}: {first.message}); run gravibox verify"
    with suppress(BadInput), reading(path) as old:
        if not new.snapshot.reaches(old.snapshot.tips):
            return "it holds records or events that this store lacks"
        for name in (each for each in old.modes if each.startswith("keys/")):
            if not _has_all(name, new.snapshot.read_file(name), old.snapshot.read_file(name)):
                return f"it holds a key in {name} that the data folder lacks"
    return None


def _has_all(name: str, now: bytes | None, saved: bytes | None) -> bool:
    """Whether a file still holds what was saved. A key file may have gained keys since."""
    with suppress(BadInput):
        if name.startswith("keys/") and now and saved:
            old, new = ({key.secret for key in parse_keys(x, name)} for x in (saved, now))
            return old <= new
    return now == saved
