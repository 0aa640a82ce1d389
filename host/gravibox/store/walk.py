"""Reads a ledger from end to end and checks its hash chain."""

from collections.abc import Iterator

from gravibox.store.findings import Finding, entries_name
from gravibox.store.ledger import Unreadable, digest, is_intact
from gravibox.store.model import Document
from gravibox.store.seal import TrailKey
from gravibox.store.snapshot import Snapshot


def walk(
    snapshot: Snapshot, ledger: str, key: TrailKey
) -> Iterator[tuple[int, Document, bool] | Finding]:
    """Yield each readable entry as (position, entry, is intact), and a Finding for each fault."""
    passed, tip = 0, snapshot.tips[ledger]
    prev: str | None = ""  # None if the previous entry is lost or damaged
    for found in snapshot.scan(ledger, 1, tip.position):
        # A gap is no loss if the chain links across it: the writer skipped a damaged file.
        stepped = prev and not isinstance(found, Unreadable) and found[1].get("prev") == prev
        if found[0] > passed + 1 and not stepped:
            yield _absent(ledger, passed + 1, found[0] - 1)
            prev = None
        if isinstance(found, Unreadable):
            yield Finding("damaged", entries_name(ledger, found.first, found.last), found.cause)
            passed, prev = found.last, None
            continue
        passed, entry = found
        intact, name = key.accepts(passed, entry), entries_name(ledger, passed, passed)
        if intact and prev is not None and entry.get("prev") not in ("", prev):
            yield Finding("altered", name, "it or the entry before it was rewritten")
        elif not intact and is_intact(passed, entry):
            yield Finding("unauthentic", name, "its seal is wrong or absent")
        elif not intact and entry.get("sha256") == digest(entry):
            yield Finding("reordered", name, f"was written as entry {entry.get('position')}")
        elif not intact:
            yield Finding("altered", name, "has changed since it was written")
        prev = str(entry["sha256"]) if intact else None
        yield passed, entry, intact
    if passed < tip.position:
        yield _absent(ledger, passed + 1, tip.position)
    elif tip.sha256 and prev not in (None, tip.sha256):
        yield Finding(
            "altered", entries_name(ledger, passed, passed), "is not the last entry written"
        )


def _absent(ledger: str, first: int, last: int) -> Finding:
    return Finding("missing", entries_name(ledger, first, last), "written once, and now gone")
