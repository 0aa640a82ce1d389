"""The values that pass through a store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from typing_extensions import TypedDict

from gravibox.common.clock import seconds_between
from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.records.identity import Identity, amended
from gravibox.records.incidents import Incident
from gravibox.records.model import Check, Record

if TYPE_CHECKING:
    from pydantic import JsonValue

Document = dict[str, "JsonValue"]  # as read, before its shape is checked
Outcome = Literal["stored", "duplicate", "fork"]
Facet = Literal["procedure", "instrument", "box", "operator"]

PURPOSES = CALIBRATION, CHECK = "calibration", "check"  # a routine check is no calibration

UNREVIEWED, IN_DOUBT = "unreviewed", "in-doubt"
REVIEW_STATES = (UNREVIEWED, "reviewed", "approved", "void", IN_DOUBT)
# The review state that each action leaves a record in.
STATE_AFTER = {
    "review": "reviewed",
    "approve": "approved",
    "void": "void",
    "reissue": "approved",
    "unvoid": UNREVIEWED,
}
ISSUING = tuple(action for action, state in STATE_AFTER.items() if state == "approved")

# Events of a record that leave its review state as it is.
AMEND, LINK, UNLINK, CORRECT = "amend", "link", "unlink", "correct"

# The subject of events that concern the whole store, and those events' actions.
STORE = "store"
ACCEPT, LOSS, REPAIR, RESTORE = "accept-findings", "events-lost", "repair", "restore"
SEALING = "seal-trail"

# Keys of the store's own state. LOADING: a restore or move is filling it. MOVED: it was moved
# elsewhere. RESTORED: it was restored, and the trail has no event for that yet.
OWN_KIND, LOADING, MOVED, RESTORED = "store", "loading", "moved", "restored"

# These tables were kinds of state until format 3.
FORMERLY_STATE = ("job", "closed-job", "baseline", "check-baseline")
SECRETS = "secret"  # the kind of state that holds the hashes of passwords and tokens
SYNCED = ".synced"  # ends the name of a file that says what lab.toml or the like last held

CLOCK_SLACK_S = 600  # the most that two correct clocks may differ
_SIMULATED_SLACK_S = 86400  # a simulated bench's clock runs fast


class NoStore(BadInput):
    """There is no store where one was expected."""


class StoreError(GraviboxError):
    """The store cannot be used now (full disk, lost connection). Repeating the call is safe."""


class StoreDamaged(CheckFailed):
    """Something stored is missing or is not what was written."""


class Work(NamedTuple):
    """When a record's measurement ended. `utc` is empty if the box did not trust its clock."""

    utc: str
    slack_s: int

    def is_after(self, utc: str) -> bool:
        return seconds_between(utc, self.utc) > self.slack_s

    def predating(self, approval: "Event") -> str | None:
        what = f"was approved at {approval.utc}, before its work ended at {self.utc}"
        return f"{what}; reissue it, or void it" if self.is_after(approval.utc) else None


@dataclass(frozen=True)
class Stored:
    record: Record
    check: Check
    received_utc: str
    identity: Identity | None = None  # the latest amendment, if there is one

    @property
    def amended(self) -> Record:
        return amended(self.record, self.identity)

    @property
    def work(self) -> Work:
        header, end = self.record.header, self.record.end["utc"]
        utc = end if seconds_between(header["utc"], end) > 0 else header["utc"]
        slack_s = _SIMULATED_SLACK_S if header["origin"] == "simulated" else CLOCK_SLACK_S
        return Work(utc if header["clock_trusted"] else "", slack_s)

    @property
    def future_date(self) -> str | None:
        if self.work.is_after(self.received_utc):
            return (
                f"is dated {self.work.utc}, but arrived at {self.received_utc}: a clock was wrong"
            )
        return None


@dataclass(frozen=True)
class Point:
    """The box's result for one group. Quantities are decimal text in the unit of `main`."""

    label: str
    main: str  # volume_ml, density_kg_m3, impurity_factor or error_pct
    value: str | None
    U: str | None
    n: int | None
    sd: str | None
    verdict: str | None
    volume_ml: str | None  # the group's nominal volume
    channel: int | None
    phase: str | None


@dataclass(frozen=True)
class Phase:
    """The verdict on the points of one phase that have a limit."""

    phase: str  # as-found, as-left, or empty
    verdict: str | None
    departures: tuple[str, ...]  # codes
    failed: tuple[str, ...]  # the labels of the points that failed


@dataclass(frozen=True)
class Summary:
    """What a list or a control chart needs, without opening the record."""

    id: str
    utc: str
    received_utc: str
    clock_trusted: bool
    box: str
    journal: str
    seq: int
    procedure: str
    instrument: str
    description: str
    operator: str
    status: str  # complete, abandoned or interrupted
    origin: str  # box, simulated or imported
    verdict: str | None
    agree: bool
    review: str  # one of REVIEW_STATES
    warnings: tuple[str, ...]
    points: tuple[Point, ...]  # every group that has a result
    # These repeat the leading point: the largest volume among those with the worst verdict, as left
    # if there is such a phase.
    label: str | None = None
    main: str | None = None
    value: str | None = None
    U: str | None = None
    n: int | None = None
    sd: str | None = None
    edition: int = 1  # of the methods; absent from older indexes
    incidents: tuple[Incident, ...] = ()
    departures: tuple[str, ...] = ()  # the codes of those that go with the verdict
    phases: tuple[Phase, ...] = ()
    purpose: str = CALIBRATION
    judged_by: Mapping[str, str] = field(default_factory=dict)  # settings that decide the verdict
    serial: str = ""
    customer: str = ""  # as the record names them
    addressee: str = ""  # the customer that an approver put on the certificate

    @property
    def place(self) -> tuple[str, str]:
        """The sort key in an instrument's history: time, then id."""
        return self.utc if self.clock_trusted else self.received_utc, self.id

    @property
    def order_of_work(self) -> tuple[str, str, str]:
        """A finer sort key: imported readings often have no time of day, so arrival decides."""
        return self.place[0], self.received_utc, self.id


@dataclass(frozen=True)
class Query:
    """Conditions that must all hold. None or empty text sets no condition."""

    # Each word must occur, in any case, in the record's id, procedure or operator, or in the
    # instrument's id, description, serial number or customer.
    text: str | None = None
    procedure: str | None = None
    instrument: str | None = None
    box: str | None = None
    operator: str | None = None
    verdict: str | None = None
    agree: bool | None = None
    review: str | None = None
    since: str | None = None  # 2026-01-02 or 2026-01-02T03:04:05Z, inclusive
    until: str | None = None  # likewise; a date includes its whole day
    status: str | None = None
    origin: str | None = None
    purpose: str | None = None  # one of PURPOSES
    instruments: tuple[str, ...] = ()  # any of these
    customers: tuple[str, ...] = ()  # any of these, as the addressee or else as the customer
    also: tuple[str, ...] = ()  # records that count as matching `text` and `customers`
    as_found: bool = False  # whether a failure as found counts in place of the verdict
    void: bool = True  # whether void records are listed


class Page(NamedTuple):
    total: int
    items: list[Summary]


class Head(NamedTuple):
    """The highest-numbered record that the store holds of a box's journal."""

    seq: int
    sha256: str


class Change(TypedDict):
    """A setting's old and new values, which may be of any type and are only displayed."""

    old: object
    new: object


class Details(TypedDict, total=False):
    """What an event says beyond who, when and why. Its action decides which keys are there."""

    record_sha256: str  # of the record that a review step was taken on
    particulars: Mapping[str, str]  # what an approval adds to the certificate
    lacking: list[str]  # what ISO/IEC 17025 wants on that certificate, and it does not have
    laboratory: Mapping[str, str]  # the letterhead at that moment
    changes: Mapping[str, Change]  # of an edit
    added: list[str]  # the instruments that an imported list added
    changed: Mapping[str, Mapping[str, Change]]  # the instruments that it changed
    removed: list[str]  # what an edit of a file by hand took out
    tables: Mapping[str, Mapping[str, Any]]  # table -> key -> the row's new value (tables.py)
    corrects: str  # the record that this one replaces, with a condition put right
    corrected_by: str
    findings: list[dict[str, str]]  # that were signed off
    identity: Identity  # after an amendment
    as_found: str  # the record that a link adds to this one's certificate
    as_found_sha256: str
    as_left: str  # the record whose certificate a link adds this one to
    number: str  # of the certificate that an approval issues
    files: Mapping[str, str]  # the SHA-256 of each file that was issued, by its kind
    issue: int  # the position of the approval whose files were made later
    mark: str  # ends later certificate numbers, because events may have been lost before here
    backup_utc: str  # when the restored backup was made
    boxes: list[str]  # whose keys and settings came from a backup
    key: str  # the id of the key that sealed the earlier events


@dataclass(frozen=True)
class Event:
    """One entry of the audit trail; `sha256` covers it and, through `prev`, all before it."""

    position: int
    utc: str
    action: str
    subject: str
    name: str
    reason: str
    details: Details
    prev: str
    sha256: str


class History(NamedTuple):
    events: tuple[Event, ...]  # oldest first
    doubt: str | None  # why events may be missing, and what to do about it
    has_lost: bool  # an event of this subject may be lost, even if the loss was signed off
    maybe_withdrawn: bool  # a lost event may have voided or replaced the certificate
    epoch: Event | None  # the store's last event whose details have a `mark`


def review_state(events: Sequence[Event]) -> str:
    states = (STATE_AFTER[each.action] for each in reversed(events) if each.action in STATE_AFTER)
    return next(states, UNREVIEWED)
