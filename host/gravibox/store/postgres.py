"""The backend for many sites: the same ledgers and index in a PostgreSQL schema."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq import TransactionStatus

from gravibox.common.errors import BadInput
from gravibox.store import ledger as ledgers
from gravibox.store.index import SCHEMA, TABLES
from gravibox.store.ledger import LEDGERS, LOCK_WAIT_S, Backend, SqlValue, Tip, Unreadable
from gravibox.store.model import Document, NoStore, StoreDamaged, StoreError

_WRITE_LOCK = int.from_bytes(b"gravibox")
_SCAN_BATCH = 200
# A lost network is noticed in about 20 s. A long wait for a lock is not cut short, since the
# server's system still answers. Windows ignores the count, and probes ten times.
_TIMEOUTS = {
    "connect_timeout": "10",
    "keepalives_idle": "10",
    "keepalives_interval": "1",
    "keepalives_count": "10",
    "tcp_user_timeout": "20000",
}
# Documents are ASCII JSON in `text`: `jsonb` would respell numbers and refuse \u0000.
_TABLES = """
CREATE SCHEMA IF NOT EXISTS gravibox;
CREATE TABLE store_format (format integer NOT NULL);
CREATE TABLE entries (
    ledger text, position bigint, entry text NOT NULL, PRIMARY KEY (ledger, position));
CREATE TABLE tips (ledger text PRIMARY KEY, position bigint NOT NULL, sha256 text NOT NULL);
CREATE TABLE states (kind text, key text, value text NOT NULL, PRIMARY KEY (kind, key));
"""
_SINCE_FORMAT_1 = """
CREATE TABLE trail_key (id text NOT NULL);
CREATE TABLE issued (name text COLLATE "C" PRIMARY KEY, content bytea NOT NULL);
CREATE TABLE set_aside (place text NOT NULL, content text NOT NULL);
"""
# The last setting frees the write lock from a process that hangs or loses its network.
_SESSION = f"""
SET search_path = gravibox;
SET default_transaction_isolation = 'read committed';
SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
SET lock_timeout = '{LOCK_WAIT_S}s';
SET idle_in_transaction_session_timeout = '{LOCK_WAIT_S // 2}s';
"""


class PostgresBackend(Backend):
    def __init__(self, url: str, create: bool) -> None:
        self._settings = _settings(url)
        self.location = _location(self._settings)
        self._connection: psycopg.Connection | None = None
        self._in_transaction = False
        try:
            self._prepare(create)
        except BaseException:
            self.close()
            raise

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.sql("BEGIN")
        self._in_transaction = True
        try:
            self.sql("SELECT pg_advisory_xact_lock(?)", [_WRITE_LOCK])
            yield
            # After an error that the caller caught, COMMIT would silently roll back.
            if self._connect().info.transaction_status != TransactionStatus.INTRANS:
                raise StoreError(f"{self.location}: the transaction failed")
            self.sql("COMMIT")
        except BaseException:
            with suppress(StoreError):
                self.sql("ROLLBACK")
            raise
        finally:
            self._in_transaction = False

    def sql(self, statement: str, values: Sequence[SqlValue] = ()) -> list[tuple[Any, ...]]:
        try:
            try:
                return self._execute(statement, values)
            except psycopg.OperationalError:
                # The server may have restarted. Outside a transaction it is safe to reconnect.
                if self._in_transaction or not (self._connection and self._connection.closed):
                    raise
                self.close()
                return self._execute(statement, values)
        except psycopg.Error as error:
            cause = str(error).partition("\n")[0]
            if password := self._settings.get("password"):
                cause = cause.replace(password, "***")
            raise StoreError(f"{self.location}: {cause}") from None

    def trail_key(self) -> str:
        return self.sql("SELECT max(id) FROM trail_key")[0][0] or ""

    def set_trail_key(self, key_id: str) -> None:
        self.sql("DELETE FROM trail_key")
        self.sql("INSERT INTO trail_key VALUES (?)", [key_id])
        sealed = max(self.format(), ledgers.SEALED_FORMAT)
        self.set_format(sealed if key_id else ledgers.UNSEALED_FORMAT)

    def format(self) -> int:
        return self.sql("SELECT max(format) FROM store_format")[0][0]

    def set_format(self, number: int) -> None:
        self.sql("UPDATE store_format SET format = ?", [number])

    def tips(self) -> dict[str, Tip]:
        noted = {row[0]: Tip(*row[1:]) for row in self.sql("SELECT * FROM tips")}
        return {name: noted.get(name, Tip()) for name in LEDGERS}

    def set_tip(self, ledger: str, tip: Tip) -> None:
        self.sql(
            "INSERT INTO tips VALUES (?, ?, ?) ON CONFLICT (ledger)"
            " DO UPDATE SET position = excluded.position, sha256 = excluded.sha256",
            [ledger, *tip],
        )

    def append(self, ledger: str, entries: Mapping[int, Document]) -> None:
        for position, entry in entries.items():
            self.sql("INSERT INTO entries VALUES (?, ?, ?)", [ledger, position, json.dumps(entry)])

    def replace(self, ledger: str, entries: Mapping[int, Document]) -> None:
        for at in entries:
            row = "FROM entries WHERE ledger = ? AND position = ?"
            for (text,) in self.sql(f"DELETE {row} RETURNING entry", [ledger, at]):
                if not ledgers.is_intact(at, ledgers.as_object(text) or {}):
                    self.sql("INSERT INTO set_aside VALUES (?, ?)", [f"{ledger} {at}", text])
        self.append(ledger, entries)

    def scan(
        self, ledger: str, first: int, last: int
    ) -> Iterator[tuple[int, Document] | Unreadable]:
        query = (
            "SELECT position, entry FROM entries WHERE ledger = ? AND position BETWEEN ? AND ?"
            f" ORDER BY position LIMIT {_SCAN_BATCH}"
        )
        while first <= last and (rows := self.sql(query, [ledger, first, last])):
            first = rows[-1][0] + 1
            for position, text in rows:
                if (entry := ledgers.as_object(text)) is None:
                    yield Unreadable(position, position, "the row is not a JSON object")
                else:
                    yield position, entry

    def put_state(self, kind: str, key: str, value: Document | None) -> None:
        row = [kind, json.dumps(key)]
        self.sql("DELETE FROM states WHERE kind = ? AND key = ?", row)
        if value is not None:
            self.sql("INSERT INTO states VALUES (?, ?, ?)", [*row, json.dumps(value)])

    def states(self, kind: str) -> dict[str, Document]:
        rows = self.sql("SELECT key, value FROM states WHERE kind = ?", [kind])
        try:
            return {str(json.loads(key)): {**json.loads(value)} for key, value in rows}
        except (ValueError, TypeError):
            raise StoreDamaged(f"{self.location}: a state of kind {kind} is damaged") from None

    def state_kinds(self) -> list[str]:
        return sorted(kind for (kind,) in self.sql("SELECT DISTINCT kind FROM states"))

    def set_aside(self, kind: str) -> None:
        rows = "FROM states WHERE kind = ?"
        self.sql(f"INSERT INTO set_aside SELECT kind || ' ' || key, value {rows}", [kind])
        self.sql(f"DELETE {rows}", [kind])

    @contextmanager
    def adding_files(self, files: Mapping[str, bytes]) -> Iterator[None]:
        for name, content in files.items():
            self.sql("DELETE FROM issued WHERE name = ?", [name])
            self.sql("INSERT INTO issued VALUES (?, ?)", [name, content])
        yield

    def file(self, name: str) -> bytes | None:
        rows = self.sql("SELECT content FROM issued WHERE name = ?", [name])
        return rows[0][0] if rows else None

    def file_names(self) -> list[str]:
        names = [name for (name,) in self.sql("SELECT name FROM issued ORDER BY name")]
        return list(filter(ledgers.FILE_NAME.fullmatch, names))

    def last_file(self) -> str:
        return self.sql("SELECT max(name) FROM issued")[0][0] or ""

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _prepare(self, create: bool) -> None:
        if not self._exists("store_format"):
            if not create:
                raise NoStore(f"there is no store in {self.location}; check --store, or sync first")
            with self.locked():
                if not self._exists("store_format"):
                    self.sql(_TABLES)
                    self.sql("INSERT INTO store_format VALUES (?)", [ledgers.UNSEALED_FORMAT])
        ledgers.require_format(self.format(), self.location)
        if not all(map(self._exists, ("issued", *TABLES))):
            with self.locked():
                self.sql(SCHEMA if self._exists("issued") else SCHEMA + _SINCE_FORMAT_1)

    def _exists(self, table: str) -> bool:
        query = "SELECT 1 FROM pg_tables WHERE schemaname = ? AND tablename = ?"
        return bool(self.sql(query, ["gravibox", table]))

    def _execute(self, statement: str, values: Sequence[SqlValue]) -> list[tuple[Any, ...]]:
        cursor = self._connect().execute(statement.replace("?", "%s"), values or None)
        return cursor.fetchall() if cursor.description else []

    def _connect(self) -> psycopg.Connection:
        if self._connection is None:
            connection = psycopg.connect(make_conninfo(**self._settings), autocommit=True)
            connection.execute(_SESSION)
            self._connection = connection
        return self._connection


def _settings(url: str) -> dict[str, str]:
    """Parse a URL without leaking its password. libpq's errors quote a bad URL, and it can mistake
    part of an unescaped password for the host."""
    authority, _, rest = url.partition("://")[2].partition("/")
    path, _, query = rest.partition("?")
    stray = "@" in path or any("@" in each.partition("=")[0] for each in query.split("&"))
    if authority.count("@") <= 1 and not stray:
        with suppress(psycopg.Error, UnicodeError):
            given = {key: str(value) for key, value in conninfo_to_dict(url).items()}
            return {**_TIMEOUTS, **given, "client_encoding": "utf8"}
    raise BadInput(
        "the store's URL must read postgresql://USER:PASSWORD@HOST:PORT/DATABASE,"
        " with special characters percent-encoded"
    )


def _location(settings: dict[str, str]) -> str:
    user = f"{settings['user']}@" if "user" in settings else ""
    host = settings.get("host", "").replace("/", "%2F")
    port = f":{settings['port']}" if "port" in settings else ""
    return f"postgresql://{user}{host}{port}/{settings.get('dbname', '')}"
