"""What is known of each box, for `gravibox boxes` and the page."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated

from annotated_types import Len, Predicate
from pydantic import TypeAdapter, ValidationError

from gravibox.records.keys import Keyring
from gravibox.store import Store
from gravibox.store.model import STORE, Document
from gravibox.store.restored import unconfirmed
from gravicore.shapes.sync import Crash

KIND = "box"
FORMAT = 1

_Utc = Annotated[str, Predicate(lambda text: bool(date.fromisoformat(text[:10])))]
_Span = Annotated[list[int], Len(2, 2)]


@dataclass
class BoxStatus:
    """A box's state at its last report. The text came from the box, so escape it for display."""

    box: str
    last_seen_utc: _Utc | None = None  # None: never
    via: str | None = None  # mqtt or usb
    firmware: str | None = None
    journal: str | None = None
    last_seq: int = 0
    backlog: int | None = None
    free_bytes: int | None = None
    clock_trusted: bool | None = None
    crash: Crash | None = None
    key_id: str | None = None  # the key that the box last used
    key_state: str | None = None  # current, retiring, retired or revoked; from the keyring
    awaiting: list[str] = field(default_factory=list)  # documents that the box has yet to fetch
    left_out: int = 0  # instruments that do not fit on the box
    gaps: list[_Span] = field(default_factory=list)  # lost records, as [first, last]
    corrupt: list[int] = field(default_factory=list)
    # Records that the host refused and the box keeps.
    refused: list[int] = field(default_factory=list)
    forks: list[str] = field(default_factory=list)
    earlier_journals: list[str] = field(default_factory=list)
    restored_utc: str | None = None  # when the store was restored, until someone confirms this box
    # Documents not sent, since the box's may be newer.
    withheld: list[str] = field(default_factory=list)
    # Document -> position of the last restore event after which the box's copy matched the host's.
    agreed: dict[str, int] = field(default_factory=dict)

    @property
    def behind(self) -> bool:
        return bool(self.last_seen_utc is None or self.backlog or self.awaiting)

    @property
    def problems(self) -> list[str]:
        """One plain line for each thing that someone should look at."""
        gaps = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in self.gaps)
        crash = self.crash or Crash(utc="", reason="")
        keeps = f"; it keeps its own {' and '.join(self.withheld)}" if self.withheld else ""
        keeps += ". Check its key and settings, then run gravibox boxes --confirm"
        found = {
            f"records lost: {gaps}": self.gaps,
            f"corrupt on the box: {_listed(self.corrupt)}": self.corrupt,
            f"records refused: {_listed(self.refused)}": self.refused,
            f"forked: {_listed(self.forks)}": self.forks,
            f"new journal, after {_listed(self.earlier_journals[-1:])}": self.earlier_journals,
            f"key {self.key_state}: run gravibox install": self.key_state in ("retired", "revoked"),
            f"restored from a backup{keeps}": self.restored_utc,
            f"{self.left_out} instruments do not fit on it, except from a job": self.left_out,
            "clock not set": self.clock_trusted is False,
            f"last crash {crash['utc'] or 'at an unknown time'}: {crash['reason']}": self.crash,
        }
        return [text for text, present in found.items() if present]


_STATUS = TypeAdapter(BoxStatus)


def _listed(items: list[int] | list[str]) -> str:
    return ", ".join(map(str, items))


def boxes(store: Store, data_dir: Path) -> list[BoxStatus]:
    """Every box that has a key or has ever reported, by name."""
    keyring, states = Keyring(data_dir), store.derived(KIND)
    found = [from_state(box, states.get(box)) for box in sorted({*keyring.boxes(), *states})]
    restored = any("boxes" in each.details for each in store.history(STORE).events)
    for status in found:
        keys = keyring.history(status.box)
        used = next((key for key in keys if key.id == status.key_id), keys[-1] if keys else None)
        if restored and (restore := unconfirmed(store, status.box)):
            status.restored_utc = restore.utc
        else:
            status.withheld = []
        status.key_state = used.state if used else None
        if status.key_state == "retiring" and "key" not in status.awaiting:
            status.awaiting.append("key")
    return found


def from_state(box: str, state: Document | None) -> BoxStatus:
    """Read a stored status. An unreadable one counts as none; the next report replaces it."""
    with suppress(ValidationError):
        if state and state.get("format") == FORMAT and state.get("box") == box:
            return _STATUS.validate_python(state)
    return BoxStatus(box)


def to_state(status: BoxStatus) -> Document:
    return {"format": FORMAT, **asdict(status)}
