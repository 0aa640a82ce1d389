"""A read-only view of a live store, or of a backup, at one moment."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gravibox.store.base import Store
from gravibox.store.ledger import EVENTS, Tip, Unreadable
from gravibox.store.model import OWN_KIND, Document, StoreDamaged
from gravibox.store.seal import ReadFile, files_of

Scan = Callable[[str, int, int], Iterator[tuple[int, Document] | Unreadable]]


@dataclass
class Snapshot:
    """Ledgers only grow, so entries up to `tips` can be read later without the lock."""

    tips: dict[str, Tip]
    format: int
    trail_key: str
    states: dict[str, dict[str, Document]]
    scan: Scan
    issued_names: Callable[[], list[str]]
    read_issued: ReadFile
    read_file: ReadFile  # of the data folder
    damaged_states: list[str] = field(default_factory=list)

    def entries(self, ledger: str) -> Iterator[tuple[int, Document]]:
        """Yield every readable entry, including altered ones, which are evidence."""
        found = self.scan(ledger, 1, self.tips[ledger].position)
        return (each for each in found if not isinstance(each, Unreadable))

    def issued(self) -> Iterator[tuple[str, bytes]]:
        for name in self.issued_names():
            content = int(name[:12]) <= self.tips[EVENTS].position and self.read_issued(name)
            if content:
                yield name, content

    def hash_at(self, ledger: str, position: int) -> str:
        """Return the hash of the entry at a position, or "" if it cannot be read."""
        if position >= self.tips[ledger].position:
            return self.tips[ledger].sha256 if position == self.tips[ledger].position else ""
        found = next(self.scan(ledger, position, position), None) if position else None
        return "" if found is None or isinstance(found, Unreadable) else Tip.at(*found).sha256

    def reaches(self, tips: dict[str, Tip]) -> bool:
        """Whether every ledger reaches these tips, with the same hashes."""
        return all(
            tip.position <= self.tips[ledger].position
            and self.hash_at(ledger, tip.position) == tip.sha256
            for ledger, tip in tips.items()
        )


def take_snapshot(store: Store) -> Snapshot:
    backend = store.backend
    with store.exclusive(), store.current() as tips:
        reading = backend.scan, backend.file_names, backend.file, files_of(store.data_dir)
        snapshot = Snapshot(tips, backend.format(), backend.trail_key(), {}, *reading)
        for kind in set(backend.state_kinds()) - {OWN_KIND}:
            try:
                snapshot.states[kind] = backend.states(kind)
            except StoreDamaged:
                snapshot.damaged_states.append(kind)
    return snapshot
