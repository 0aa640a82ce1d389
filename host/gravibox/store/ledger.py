"""Ledgers: the append-only, hash-chained lists in which every backend keeps its evidence.

An entry is a JSON object with its `position` (from 1), the `prev` entry's hash and its own
`sha256`, which covers all its other keys but an event's `seal`.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, cast

from typing_extensions import TypedDict

from gravibox.common.errors import BadInput
from gravibox.records.model import Check
from gravibox.records.validators import validated
from gravibox.store.model import Details, Document, Event, Stored

UNSEALED_FORMAT, SEALED_FORMAT, FORMAT = 1, 2, 3
SEAL = "seal"
LOCK_WAIT_S = 120
RECORDS, FORKS, EVENTS = LEDGERS = ("records", "forks", "events")

# A long job calls this with the number of entries done so far, and the total.
Progress = Callable[[int, int], None]
FILE_NAME = re.compile(r"(\d{12})-([0-9a-f]{64})\.[a-z]+", re.ASCII)
SqlValue = str | int | bytes | None


class _Check(TypedDict):
    agree: bool
    problems: list[str]
    host: Any  # not validated: it is only displayed, and a certificate recomputes it


class _Packed(TypedDict):
    received_utc: str
    record: str
    check: _Check


class Tip(NamedTuple):
    """The position and hash of a ledger's last entry, kept apart to detect that entry's loss."""

    position: int = 0
    sha256: str = ""

    @classmethod
    def at(cls, position: int, entry: Document) -> "Tip":
        return cls(position, str(entry.get("sha256", "")))


class Unreadable(NamedTuple):
    """A run of positions that a backend cannot read."""

    first: int
    last: int
    cause: str


class Backend(Protocol):
    """Where the ledgers, the state and the index live. Failures are raised as StoreError.

    Not thread-safe. Methods that write are called only inside `locked`.
    """

    location: str

    def locked(self) -> AbstractContextManager[None]:
        """Lock out writers in other processes, and commit at the end of the block."""

    def together(self) -> AbstractContextManager[None]:
        """Keep all of the block's events and files, or none. A database does that by itself."""
        return nullcontext()

    def format(self) -> int: ...

    def set_format(self, number: int) -> None: ...

    def sql(self, statement: str, values: Sequence[SqlValue] = ()) -> list[tuple[Any, ...]]:
        """Run a statement with `?` placeholders on the index."""

    def trail_key(self) -> str:
        """Return the id of the key that seals the trail; empty in format 1."""

    def set_trail_key(self, key_id: str) -> None: ...

    def tips(self) -> dict[str, Tip]: ...

    def set_tip(self, ledger: str, tip: Tip) -> None: ...

    def free_position(self, ledger: str, after: int) -> int:
        return after + 1

    def append(self, ledger: str, entries: Mapping[int, Document]) -> None: ...

    def replace(self, ledger: str, entries: Mapping[int, Document]) -> None:
        """Overwrite these positions. Damaged entries are set aside, not deleted."""

    def scan(
        self, ledger: str, first: int, last: int
    ) -> Iterator[tuple[int, Document] | Unreadable]:
        """Yield whatever is at these positions, in order and unchecked."""

    def put_state(self, kind: str, key: str, value: Document | None) -> None: ...

    def states(self, kind: str) -> dict[str, Document]: ...

    def state_kinds(self) -> list[str]: ...

    def set_aside(self, kind: str) -> None:
        """Move a damaged kind of state out of the way, leaving that kind empty."""

    def adding_files(self, files: Mapping[str, bytes]) -> AbstractContextManager[None]:
        """Store issued files durably, before the block writes their event."""

    def file(self, name: str) -> bytes | None: ...

    def file_names(self) -> list[str]: ...

    def last_file(self) -> str:
        """Return the name of the newest issued file whose event was written, or ""."""

    def close(self) -> None: ...

    def intact(self, ledger: str, first: int, last: int) -> Iterator[tuple[int, Document]]:
        """Yield (position, entry) for each entry whose hash is still right."""
        for found in self.scan(ledger, first, last):
            if not isinstance(found, Unreadable) and is_intact(*found):
                yield found

    def read(self, ledger: str, position: int) -> Document | None:
        return dict(self.intact(ledger, position, position)).get(position)


def unobserved(done: int, total: int) -> None:
    """A Progress callback that does nothing."""


def chain(content: Document, position: int, prev: str) -> Document:
    entry: Document = {"position": position, "prev": prev, **content}
    return {**entry, "sha256": digest(entry)}


def digest(entry: Document) -> str:
    covered = {key: value for key, value in entry.items() if key not in ("sha256", SEAL)}
    return hashlib.sha256(json.dumps(covered, sort_keys=True).encode()).hexdigest()


def is_intact(position: int, entry: Document) -> bool:
    return entry.get("position") == position and entry.get("sha256") == digest(entry)


def plain(value: Mapping[str, object]) -> Document:
    """Copy a value through JSON: tuples become lists, keys text, and NaN or infinity null."""
    return json.loads(json.dumps(value), parse_constant=lambda _: None)


def as_object(text: str | bytes) -> Document | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def pack(stored: Stored) -> Document:
    return {
        "received_utc": stored.received_utc,
        "record": stored.record.raw.decode(),
        "check": plain(vars(stored.check)),
    }


def unpack(entry: Document) -> Stored:
    """Parse an entry of the record or fork ledger. Raises BadInput if it is malformed."""
    from gravibox.records.parse import parse_record  # slow to import

    try:
        packed = validated(_Packed, entry)
        raw = packed["record"].encode()
    except ValueError:
        raise BadInput("not an entry for a record") from None
    return Stored(parse_record(raw), Check(**packed["check"]), packed["received_utc"])


def as_event(entry: Document) -> Event:
    try:
        event = validated(Event, entry)
    except ValueError:
        raise BadInput("not an entry for an event") from None
    # Validation reorders the details and drops any keys that a later release added.
    return replace(event, details=cast(Details, entry["details"]) | event.details)


def file_name(event: Event, kind: str) -> str:
    """Name an issued file. It starts with the event's position, to reveal that event's loss."""
    return f"{event.position:012d}-{event.details['files'][kind]}.{kind}"


def require_format(found: object, where: object) -> None:
    if found not in (UNSEALED_FORMAT, SEALED_FORMAT, FORMAT):
        raise BadInput(f"{where} has format {found!r}, not {FORMAT}; a newer gravibox may read it")
