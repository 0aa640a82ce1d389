"""What is known of each box, and what about it needs attention."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

from annotated_types import Len, Predicate
from pydantic import TypeAdapter, ValidationError

from gravibox.box.sync.documents import Documents, ListCache
from gravibox.common.clock import utc_now
from gravibox.common.errors import GraviboxError
from gravibox.common.wording import counted
from gravibox.lab import fleet
from gravibox.records.keys import RETIRING, Key, Keyring
from gravibox.settings import box_path, load_box
from gravibox.store import Store
from gravibox.store.model import Document, Event
from gravibox.store.restored import unconfirmed
from gravicore import wire
from gravicore.shapes.sync import Crash, DocumentName, Offer

KIND = "box"
FORMAT = 1
SILENT_DAYS = 7
SIGNED = "--name NAME --reason WHY"
ROLLED_BACK = "its new network settings failed ({}), so it uses the last ones that worked"

_INTERNAL = ("versions", "edition", "standing", "mistakes")
_lists: "WeakKeyDictionary[Store, ListCache]" = WeakKeyDictionary()

_Utc = Annotated[str, Predicate(lambda text: bool(date.fromisoformat(text[:10])))]
_Span = Annotated[list[int], Len(2, 2)]


class Concern(NamedTuple):
    """Something that needs attention, and what clears it."""

    kind: str  # docs/records/fleet.md lists the kinds
    subject: str
    text: str
    remedy: str
    command: str = ""  # kept apart, since the page has its own ways

    @property
    def advice(self) -> str:
        return f"{self.remedy}: {self.command}" if self.command else f"{self.remedy}."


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
    rolled_back: str | None = None  # why the network settings that it was sent failed
    left_behind: int = 0  # records that its previous journal had yet to send
    # Of its documents. None if an earlier release of the host took the report.
    versions: dict[DocumentName, str] | None = None
    edition: int = 1
    # `boxes` fills these in, since they are the host's and not the box's.
    site: str = ""
    standing: fleet.Standing = field(default_factory=fleet.Standing)
    mistakes: list[str] = field(default_factory=list)  # in the host's files for this box

    @property
    def label(self) -> str:
        return f"{self.box} ({self.site})" if self.site else self.box

    @property
    def retired_utc(self) -> str | None:
        return self.standing.get("retired_utc")

    @property
    def is_at_rest(self) -> bool:
        """Whether it is retired, and has not reported since."""
        last = self.standing.get("retired_after_utc")
        return bool(self.retired_utc) and self.last_seen_utc in (None, last)

    @property
    def silent_days(self) -> int | None:
        if self.last_seen_utc is None:
            return None
        today, seen = (date.fromisoformat(utc[:10]) for utc in (utc_now(), self.last_seen_utc))
        return (today - seen).days

    @property
    def silence(self) -> str | None:
        if (days := self.silent_days) is None:
            return "has not reported"
        return f"silent for {days} days" if days >= SILENT_DAYS else None

    @property
    def behind(self) -> bool:
        """A silent box is behind: it may hold records that its last report could not name."""
        return not self.is_at_rest and bool(self.silence or self.backlog or self.awaiting)

    @property
    def state(self) -> str:
        if self.is_at_rest:
            return "Retired"
        if self.behind:
            return (self.silence or "behind").capitalize()
        return "Needs attention" if self.concerns else "In step"

    @property
    def notices(self) -> list[str]:
        """The problems that no action may put right, so that a person can acknowledge them."""
        gaps = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in self.gaps)
        crash = self.crash or Crash(utc="", reason="")
        left = f", which still had {self.left_behind} to send" if self.left_behind else ""
        earlier = _listed(self.earlier_journals[-1:])
        found = {
            f"records lost: {gaps}": self.gaps,
            f"corrupt on the box: {_listed(self.corrupt)}": self.corrupt,
            f"records refused: {_listed(self.refused)}": self.refused,
            f"forked: {_listed(self.forks)}": self.forks,
            f"new journal, after {earlier}{left}": earlier,
            f"{self.left_out} instruments do not fit on it, except from a job": self.left_out,
            f"last crash {crash['utc'] or 'at an unknown time'}: {crash['reason']}": self.crash,
        }
        return [text for text, present in found.items() if present]

    @property
    def acknowledged(self) -> list[str]:
        is_same = self.standing.get("journal") == self.journal
        return [x for x in self.notices if is_same and x in self.standing.get("acknowledged", ())]

    @property
    def concerns(self) -> list[Concern]:
        found: list[Concern] = []
        own = f"gravibox boxes {self.box} --{{}} {SIGNED}".format

        def add(present: object, kind: str, text: str, remedy: str, command: str = "") -> None:
            if present and not self.is_at_rest:
                found.append(Concern(kind, self.box, text, remedy, command))

        remedy = "Switch it on at its home screen, with sync running; or else retire it"
        add(self.silence, "silent", str(self.silence), remedy, own("retire"))
        unsent = max((self.backlog or 0) - len(self.refused), 0)
        text = f"{counted(unsent, 'record')} unsent at its last report"
        add(unsent, "unsent", text, "Leave it on its home screen, with sync running")
        remedy = "Switch it off and retire it again, or put it back in use"
        text = "it is retired, but has reported since"
        add(self.retired_utc, "retired", text, remedy, own("retire [--undo]"))
        remedy = "Correct the Wi-Fi or broker in its settings file, or put the network right"
        add(self.rolled_back, "rolled-back", ROLLED_BACK.format(self.rolled_back), remedy)
        remedy = "Copy its key file back from a backup, or install it again"
        is_keyless = self.key_state is None and self.key_id and not self.mistakes
        add(is_keyless, "key", "the data folder has no key for it", remedy)
        for text in self.mistakes:
            add(True, "settings", text, "Correct the file", "gravibox check")
        text = f"key {self.key_state}: run gravibox install"
        remedy = "Sync it after that; or retire it, if it is out of use"
        add(self.key_state in ("retired", "revoked"), "key", text, remedy)
        keeps = f"; it keeps its own {' and '.join(self.withheld)}" if self.withheld else ""
        text, remedy = f"restored from a backup{keeps}", "Check its key and settings, and confirm"
        add(self.restored_utc, "restored", text, remedy, own("confirm"))
        remedy = "Sync it again; if this stays, run its self-test"
        add(self.clock_trusted is False, "clock", "clock not set", remedy)
        for text in self.notices:
            remedy = "Look into it, then acknowledge it"
            add(text not in self.acknowledged, "notice", text, remedy, own("acknowledge"))
        return found

    @property
    def problems(self) -> list[str]:
        """One line for each concern, except silence and unsent records, which `behind` covers."""
        return [each.text for each in self.concerns if each.kind not in ("silent", "unsent")]

    def as_document(self) -> dict[str, object]:
        derived = "behind", "problems", "acknowledged", "silent_days", "retired_utc"
        own = {key: value for key, value in asdict(self).items() if key not in _INTERNAL}
        return own | {key: getattr(self, key) for key in derived}

    def compare(self, offers: Mapping[DocumentName, Offer], restore: Event | None) -> None:
        """Find the documents that differ from the host's, and which of them it is to fetch."""
        differing = [x for x in offers if offers[x][0] != (self.versions or {}).get(x)]
        self.withheld = [*self.held_back(differing, restore)]
        self.awaiting = [x for x in differing if x not in self.withheld]

    def held_back(self, names: Iterable[DocumentName], restore: Event | None) -> list[DocumentName]:
        """After a restore, the host's documents may be older than the box's."""
        return [
            x for x in names if restore and x != "key" and self.agreed.get(x) != restore.position
        ]


_STATUS = TypeAdapter(BoxStatus)


def _listed(items: list[int] | list[str]) -> str:
    return ", ".join(map(str, items))


def boxes(store: Store | None, data_dir: Path) -> list[BoxStatus]:
    """Every box that has a key or has ever reported, by name. There may be no store yet."""
    keyring = Keyring(data_dir)
    states, standings = (store.derived(KIND), fleet.standings(store)) if store else ({}, {})
    found = [from_state(box, states.get(box)) for box in sorted({*keyring.boxes(), *states})]
    for status in found:
        status.standing = standings.get(status.box, {})
        try:
            keys = keyring.history(status.box)
            used = next((x for x in keys if x.id == status.key_id), keys[-1] if keys else None)
            status.key_state = used.state if used else None
            if store:
                _compare_with_host(status, store, keyring, used)
            if status.key_state == RETIRING and "key" not in status.awaiting:
                status.awaiting.append("key")
            if (path := box_path(data_dir, status.box)).exists():
                status.site = load_box(path).site
        except (GraviboxError, OSError) as error:
            status.mistakes = list(dict.fromkeys([*status.mistakes, str(error)]))
    return found


def _compare_with_host(status: BoxStatus, store: Store, keyring: Keyring, key: Key | None) -> None:
    """Work out what sync would offer now, since the files may have changed after the report."""
    restore = unconfirmed(store, status.box)
    status.restored_utc = restore.utc if restore else None
    status.withheld = status.withheld if restore else []
    if key and status.versions is not None and not status.is_at_rest:
        lists = _lists.setdefault(store, {})
        documents = Documents(store.data_dir, store, keyring, lambda _: None, lists)
        documents.note(status.box, status.edition)
        channel = wire.Channel(status.box, key.id, key.secret)
        status.compare(documents.offers(status.box, key, channel), restore)
        status.left_out = documents.left_out(status.box)
        status.mistakes += documents.mistakes


def from_state(box: str, state: Document | None) -> BoxStatus:
    """Read a stored status. An unreadable one counts as none; the next report replaces it."""
    with suppress(ValidationError):
        if state and state.get("format") == FORMAT and state.get("box") == box:
            return _STATUS.validate_python(state)
    return BoxStatus(box)


def to_state(status: BoxStatus) -> Document:
    return {"format": FORMAT, **asdict(status)}
