"""Backups into a folder that the laboratory has chosen: one a day, and one whenever asked."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from gravibox.common.clock import seconds_between, utc_now
from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.store import Store, open_store

TABLE = "backups"
KEPT = 10  # the newest backups that stay, beside the first of each month
_PATTERN = "gravibox-????-??-??-??????.zip"
_OVERDUE_S = 2 * 86400
_LOOK_S = 600
_one_at_a_time = threading.Lock()


class Daily(NamedTuple):
    folder: str = ""  # empty if daily backups are off
    utc: str = ""  # when a file was last written there
    problem: str = ""  # why the last try failed

    @property
    def is_due(self) -> bool:
        return bool(self.folder) and self.utc[:10] != utc_now()[:10]

    @property
    def trouble(self) -> str:
        if self.problem:
            return f"the daily backup failed: {self.problem}"
        if self.utc and seconds_between(self.utc, utc_now()) > _OVERDUE_S:
            return f"the daily backup is overdue: the last was made on {self.utc[:10]}"
        return ""


def daily(store: Store) -> Daily:
    folder = (store.values(TABLE).get("", {}).get("item") or {}).get("folder", "")
    last = store.derived("backup").get("daily", {})
    if not folder or last.get("folder") != folder:
        return Daily(folder)
    return Daily(folder, str(last.get("utc", "")), str(last.get("problem", "")))


def back_up(shared: Store) -> Path:
    """Write a checked backup into the chosen folder. A failure is noted for Status, and raised."""
    from gravibox.store.backup import write_backup

    # The store is opened again, because a backup reads for long without the lock.
    with _one_at_a_time, open_store(shared.data_dir, shared.url) as store:
        if not (state := daily(store)).folder:
            raise BadInput("choose a folder for the backups first")
        path = Path(state.folder, f"gravibox-{datetime.now():%Y-%m-%d-%H%M%S}.zip")
        try:
            report = write_backup(store, path)
            # A damaged copy counts as today's too, or each new try would add another.
            state = Daily(state.folder, utc_now())
            if report.damage:
                raise CheckFailed(f"the store is damaged, and so is {path.name}; verify the store")
        except (GraviboxError, OSError) as error:
            cause = f"{path.parent}: {error.strerror}" if isinstance(error, OSError) else str(error)
            state = state._replace(problem=cause)
            raise CheckFailed(f"the backup failed: {cause}") from error
        finally:
            store.put_state("backup", "daily", state._asdict())
        with suppress(BadInput, OSError):
            _thin_out(path)
    return path


def _thin_out(newest: Path) -> None:
    """Delete only what the newest backup holds in full: the folder may be shared, or restored."""
    from gravibox.store.archive import reading

    older = sorted(newest.parent.glob(_PATTERN))[:-KEPT]
    firsts = {path.name[: len("gravibox-2000-01")]: path for path in reversed(older)}.values()
    with reading(newest) as (_, new, files):
        for path in set(older) - {newest, *firsts}:
            with suppress(BadInput, OSError):
                with reading(path) as (_, old, its):
                    keys = {name for name in its if name.startswith("keys/")}
                    is_held = new.reaches(old.tips) and keys <= files.keys()
                if is_held:
                    path.unlink()


@contextmanager
def backing_up(store: Store) -> Iterator[None]:
    """Make each day's backup in the background, and try again after a failure."""
    ended = threading.Event()

    def work() -> None:
        while not ended.is_set():
            try:
                if daily(store).is_due:
                    back_up(store)
            except Exception as error:  # whatever it was, tomorrow's backup must still be tried
                logging.getLogger(__name__).warning("Daily backups: %s", error)
            ended.wait(_LOOK_S)

    threading.Thread(target=work, name="backups", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
