"""Records, audit trail and state, in TinyDB files or PostgreSQL (docs/records/store.md).

Records, forks and events each go in a hash-chained *ledger*, whose last entry is its *tip*. The SQL
*index* is derived from the ledgers, and its *marks* say how far it has read them.
"""

import logging
from pathlib import Path

from gravibox.common import ownership
from gravibox.common.errors import BadInput
from gravibox.store.base import Store
from gravibox.store.migrations import migrate
from gravibox.store.model import LOADING, OWN_KIND, NoStore, Query, Stored, StoreDamaged, StoreError
from gravibox.store.sealing import prepare_trail

__all__ = ["NoStore", "Query", "Store", "StoreDamaged", "StoreError", "Stored", "open_store"]


def open_store(data_dir: Path | str, url: str | None = None, create: bool = False) -> Store:
    """Open the store in `data_dir`, or the PostgreSQL one at `url`.

    Raises NoStore if there is none, unless `create`. A store that was moved opens read-only.
    """
    store = connect(Path(data_dir), url, create)
    try:
        if obstacle := store.write_obstacle():
            if create or store.get_state(OWN_KIND, LOADING):
                raise StoreError(obstacle)
            logging.getLogger(__name__).warning("%s", obstacle)
        else:
            prepare_trail(store, create)
            migrate(store)
    except BaseException:
        store.close()
        raise
    return store


def connect(data_dir: Path, url: str | None, create: bool) -> Store:
    """Open a store without checks or sealing, even one that is half restored or was moved."""
    ownership.watch(data_dir)
    if not url:
        from gravibox.store.folder import FolderBackend

        return Store(FolderBackend(data_dir, create), data_dir)
    if not url.startswith(("postgresql://", "postgres://")):
        raise BadInput("a store's URL must start with postgresql://")
    try:
        from gravibox.store.postgres import PostgresBackend
    except ImportError:
        raise BadInput("PostgreSQL needs psycopg: install gravibox's `postgres` extra") from None
    return Store(PostgresBackend(url, create), data_dir, url)
