"""Where a record stands in review, read from its events in the audit trail."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.records.identity import Identity
from gravibox.store import Store
from gravibox.store.model import (
    AMEND,
    CORRECT,
    IN_DOUBT,
    ISSUING,
    LINK,
    STATE_AFTER,
    UNLINK,
    UNREVIEWED,
    Event,
    Stored,
    Summary,
    review_state,
)

ACTIONS = tuple(STATE_AFTER)
KEEP = "keep-certificate"  # the event that holds the files of an approval that made none

OUTDATED = "is older than the record's last correction; reissue it"

_ALLOWED_FROM = {
    "review": (UNREVIEWED, "reviewed"),
    "approve": (UNREVIEWED, "reviewed"),
    "void": (UNREVIEWED, "reviewed", "approved"),
    "reissue": ("approved", "void"),
    "unvoid": ("void",),
}


class Issue(NamedTuple):
    """One issue of a certificate, and what has become of it."""

    record: str
    issue: int  # 1 is the first
    number: str
    utc: str
    name: str
    state: Literal["stands", "replaced", "void", "in-doubt", "outdated"]
    words: str


@dataclass(frozen=True)
class Review:
    history: tuple[Event, ...]  # the review steps, oldest first
    others: tuple[Event, ...] = ()  # amendments, links and kept files
    doubt: str | None = None  # why events may be missing, and what to do about it
    has_lost: bool = False  # whether a lost event may have been this record's, even if signed off
    epoch: Event | None = None  # the last restore, or other loss of events
    inherited: tuple[Event, ...] = ()  # the issues of the records that this one corrects
    found_amended: int = 0  # the position of the as-found record's last amendment

    @property
    def state(self) -> str:
        return IN_DOUBT if self.doubt else review_state(self.history)

    @property
    def issues(self) -> list[Event]:
        """The approval and every reissue."""
        return [event for event in self.history if event.action in ISSUING]

    @property
    def revision(self) -> int:
        """The certificate's issue number: 0 before approval, then one more for each reissue."""
        return len(self.issues)

    @property
    def approval(self) -> Event | None:
        """The approval or reissue in force."""
        return self.history[-1] if self.state == "approved" else None

    @property
    def amendments(self) -> list[Event]:
        return [event for event in self.others if event.action == AMEND]

    @property
    def identity(self) -> Identity | None:
        return self.amendments[-1].details["identity"] if self.amendments else None

    @property
    def link(self) -> Event | None:
        """The link in force."""
        last = next((x for x in reversed(self.others) if x.action in (LINK, UNLINK)), None)
        return last if last and last.action == LINK else None

    @property
    def as_found(self) -> str | None:
        """The earlier record that this one's certificate shows too."""
        return self.link.details.get("as_found") if self.link else None

    @property
    def as_left(self) -> str | None:
        """The later record on whose certificate this one stands."""
        return self.link.details.get("as_left") if self.link else None

    @property
    def corrects(self) -> str | None:
        """The record that this one replaces."""
        return next((x.details["corrects"] for x in self.others if x.action == CORRECT), None)

    @property
    def corrected_by(self) -> str | None:
        return self.history[-1].details.get("corrected_by") if self.history else None

    @property
    def is_outdated(self) -> bool:
        """Whether the certificate in force lacks a correction. Earlier releases could leave one."""
        issue = self.approval
        return bool(issue and max(self.trail[-1].position, self.found_amended) > issue.position)

    @property
    def lineage(self) -> list[Event]:
        """Every issue under this certificate's number, oldest first."""
        return [*self.inherited, *self.issues]

    @property
    def trail(self) -> list[Event]:
        """What people did to the record, in order."""
        events = [*self.history, *(each for each in self.others if each.action != KEEP)]
        return sorted(events, key=lambda event: event.position)

    def number(self, issue: Event) -> str:
        """The certificate's number. Format 1 stored none, and used the record's id and a count."""
        return issue.details.get("number") or f"{issue.subject}/{self.issues.index(issue) + 1}"

    def files_event(self, issue: Event) -> Event | None:
        """The event that holds an issue's files, if they have been made."""
        later = (each for each in self.others if each.details.get("issue") == issue.position)
        return issue if "files" in issue.details else next(later, None)

    def as_of(self, issue: Event) -> "Review":
        """Where the record stood at the time of that issue."""
        history, others = (
            tuple(each for each in events if each.position <= issue.position)
            for events in (self.history, self.others)
        )
        return replace(self, history=history, others=others)

    def describe_issues(self) -> list[Issue]:
        found = []
        for count, approval in enumerate(self.issues, 1):
            about = approval.subject, count, self.number(approval), approval.utc, approval.name
            after = next((x for x in self.history if x.position > approval.position), None)
            why = after and f"on {after.utc[:10]} by {after.name}. Reason: {after.reason}"
            if self.doubt:
                found.append(Issue(*about, "in-doubt", f"is in doubt: {self.doubt}"))
            elif after is None and self.is_outdated:
                found.append(Issue(*about, "outdated", OUTDATED))
            elif after is None:
                found.append(Issue(*about, "stands", "still stands"))
            elif successor := after.details.get("corrected_by"):
                words = f"was replaced with the certificate of {successor} {why}"
                found.append(Issue(*about, "replaced", words))
            elif after.action == "void":
                found.append(Issue(*about, "void", f"was withdrawn {why}"))
            else:
                words = f"was replaced with {self.number(after)} {why}"
                found.append(Issue(*about, "replaced", words))
        return found


def state(store: Store, record_id: str) -> Review:
    found = store.history(record_id)
    steps = tuple(event for event in found.events if event.action in STATE_AFTER)
    others = tuple(event for event in found.events if event.action not in STATE_AFTER)
    standing = Review(steps, others, found.doubt, found.has_lost, found.epoch)
    if standing.as_found:
        amended = (x.position for x in store.history(standing.as_found).events if x.action == AMEND)
        standing = replace(standing, found_amended=max(amended, default=0))
    if standing.corrects is None:
        return standing
    old = state(store, standing.corrects)
    inherited = (replace(x, details=x.details | {"number": old.number(x)}) for x in old.lineage)
    return replace(standing, inherited=tuple(inherited), doubt=standing.doubt or old.doubt)


def certain_state(store: Store, record_id: str) -> Review:
    if (standing := state(store, record_id)).doubt:
        raise CheckFailed(f"{record_id} is in doubt: {standing.doubt}")
    return standing


def as_left(store: Store, latest: Summary) -> Summary:
    """The record linked to `latest` as left, or else itself: one day's records may lack times."""
    return store.summary(state(store, latest.id).as_left or "") or latest


def allowed(stored: Stored, review: Review) -> list[str]:
    return [action for action in ACTIONS if obstacle(stored, review, action) is None]


def predated(stored: Stored, review: Review) -> str | None:
    """A warning if the approval is dated before the work."""
    return stored.work.predating(review.approval) if review.approval else None


def find(store: Store, record_id: str) -> Stored:
    stored = store.get(record_id)
    if stored is None:
        raise BadInput(f"there is no record {record_id!r} in {store.location}")
    return stored


def identify(store: Store, content: bytes) -> Issue | None:
    """The issue whose file has exactly these bytes. CheckFailed if the store cannot tell."""
    if event := store.issued(content):
        standing = state(store, event.subject)
        for approval, found in zip(standing.issues, standing.describe_issues(), strict=True):
            if standing.files_event(approval) == event:
                return found
    if doubt := store.history("store").doubt:
        raise CheckFailed(f"the file cannot be checked: {doubt}")
    return None


def obstacle(stored: Stored, review: Review, action: str) -> str | None:
    """Why the record's state forbids the action, if it does."""
    if review.doubt:
        return review.doubt
    if review.corrected_by:
        return f"it was corrected, and {review.corrected_by} has taken its place"
    if action in ISSUING and stored.record.is_check:
        return "it is a routine check, which gets a report and no certificate; review it instead"
    if action == "reissue" and not (review.revision or review.has_lost):
        return "it has never been approved"
    if review.state not in _ALLOWED_FROM[action]:
        return "it is not void" if action == "unvoid" else f"it is already {review.state}"
    if review.as_left and action in ("approve", "void"):
        return f"it is shown as found on the certificate of {review.as_left}; undo that link first"
    if action in ISSUING:
        if not stored.record.complete:
            return f"the run was {stored.record.end['status']}"
        if not stored.check.agree:
            return "the box and the host disagree on its results"
    return None
