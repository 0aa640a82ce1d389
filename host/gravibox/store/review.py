"""Reviewing, approving, voiding and reissuing a record, as events of the audit trail."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from gravibox.common.clock import seconds_between, utc_now
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.records.identity import Identity
from gravibox.store import Store, timekeeping
from gravibox.store.ledger import EVENTS
from gravibox.store.model import (
    AMEND,
    IN_DOUBT,
    LINK,
    STATE_AFTER,
    UNLINK,
    UNREVIEWED,
    Details,
    Event,
    Stored,
    Summary,
    review_state,
)

ACTIONS = tuple(STATE_AFTER)
ISSUING = tuple(action for action in ACTIONS if STATE_AFTER[action] == "approved")
KEEP = "keep-certificate"  # no step: it holds the files of an approval that made none
MAX_NAME_CHARACTERS = 100
MAX_REASON_CHARACTERS = 1000

_WELL_AFTER_S = 2 * 86400
_ALLOWED_FROM = {
    "review": (UNREVIEWED, "reviewed"),
    "approve": (UNREVIEWED, "reviewed"),
    "void": (UNREVIEWED, "reviewed", "approved"),
    "reissue": ("approved", "void"),
}


@dataclass(frozen=True)
class Review:
    """Where a record stands, from its review events, oldest first."""

    history: tuple[Event, ...]
    others: tuple[Event, ...] = ()  # the record's events that are no review steps
    doubt: str | None = None  # why the store cannot show where it stands, and the way out
    has_lost: bool = False  # events that may have been its own, though that was signed off
    epoch: Event | None = None  # the last restore, or other loss of events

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
        """The one in force."""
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
    def trail(self) -> list[Event]:
        """What people did to it, in order."""
        events = [*self.history, *(each for each in self.others if each.action != KEEP)]
        return sorted(events, key=lambda event: event.position)

    def number(self, issue: Event) -> str:
        """An approval of format 1 states none: it is the record's id and the issue's count."""
        return issue.details.get("number") or f"{issue.subject}/{self.issues.index(issue) + 1}"

    def keeper(self, issue: Event) -> Event | None:
        """The event that holds an issue's files, if they have been made."""
        later = (each for each in self.others if each.details.get("issue") == issue.position)
        return issue if "files" in issue.details else next(later, None)

    def as_of(self, issue: Event) -> "Review":
        """As it stood when that was issued."""
        history, others = (
            tuple(each for each in events if each.position <= issue.position)
            for events in (self.history, self.others)
        )
        return replace(self, history=history, others=others)


def state(store: Store, record_id: str) -> Review:
    found = store.history(record_id)
    steps = tuple(event for event in found.events if event.action in STATE_AFTER)
    others = tuple(event for event in found.events if event.action not in STATE_AFTER)
    return Review(steps, others, found.doubt, found.has_lost, found.epoch)


def sure(store: Store, record_id: str) -> Review:
    if (standing := state(store, record_id)).doubt:
        raise CheckFailed(f"{record_id} is in doubt: {standing.doubt}")
    return standing


def as_left(store: Store, latest: Summary) -> Summary:
    """Two records of one day may have no time to order them by; a link then decides."""
    return store.summary(state(store, latest.id).as_left or "") or latest


def allowed(stored: Stored, review: Review) -> list[str]:
    """The actions that `act` would accept now."""
    return [action for action in ACTIONS if _obstacle(stored, review, action) is None]


def predated(stored: Stored, review: Review) -> str | None:
    return stored.work.predating(review.approval) if review.approval else None


def find(store: Store, record_id: str) -> Stored:
    stored = store.get(record_id)
    if stored is None:
        raise BadInput(f"there is no record {record_id!r} in {store.location}")
    return stored


def act(
    store: Store,
    record_id: str,
    action: str,
    name: str,
    reason: str,
    details: Details | None = None,
) -> Review:
    """Take one step. BadInput for what was typed, CheckFailed if the record's state forbids it."""
    with store.exclusive():
        return take(store, propose(store, record_id, action, name, reason, details))


def propose(
    store: Store,
    record_id: str,
    action: str,
    name: str,
    reason: str,
    details: Details | None = None,
) -> Review:
    """Where a step would leave the record. Nothing is written; hold the lock until `take`."""
    if action not in ACTIONS:
        raise BadInput(f"unknown action {action!r}; choose from {', '.join(ACTIONS)}")
    name, reason = signature(name, reason)
    stored, review, now = find(store, record_id), state(store, record_id), utc_now()
    obstacle = _obstacle(stored, review, action)
    if action in ISSUING and not obstacle:
        obstacle = timekeeping.trouble(store) or _too_early(stored, now)
    if obstacle:
        raise CheckFailed(f"cannot {action} {record_id}: {obstacle}")
    details = (details or Details()) | {"record_sha256": stored.record.seal["sha256"]}
    if action in ISSUING:
        details.setdefault("number", f"{record_id}/{review.revision + 1}{_mark(stored, review)}")
    position = store.catch_up()[EVENTS].position + 1
    event = Event(position, now, action, record_id, name, reason, details, "", "")
    return replace(review, history=(*review.history, event))


def take(store: Store, proposed: Review, files: Mapping[str, bytes] | None = None) -> Review:
    """Write the proposed step, with the files that it issues."""
    *before, x = proposed.history
    event = store.append_event(
        x.action, x.subject, x.name, x.reason, x.details, files=files, utc=x.utc
    )
    return replace(proposed, history=(*before, event))


def signature(name: str, reason: str) -> tuple[str, str]:
    """Who and why, each as one line fit for the audit trail."""
    return _line("name", name, MAX_NAME_CHARACTERS), _line("reason", reason, MAX_REASON_CHARACTERS)


def _obstacle(stored: Stored, review: Review, action: str) -> str | None:
    if review.doubt:
        return review.doubt
    if action == "reissue" and not (review.revision or review.has_lost):
        return "it has never been approved"
    if review.state not in _ALLOWED_FROM[action]:
        return f"it is already {review.state}"
    if review.as_left and action in ("approve", "void"):
        return f"it is shown as found on the certificate of {review.as_left}; undo that link first"
    if action in ISSUING:
        if not stored.record.complete:
            return f"the run was {stored.record.end['status']}"
        if not stored.check.agree:
            return "the box and the host disagree on its results"
    return None


def _too_early(stored: Stored, now: str) -> str | None:
    if stored.work.is_after(now):
        return f"its work is dated {stored.work.utc} and it is now {now}, so a clock is wrong"
    return None


def _mark(stored: Stored, review: Review) -> str:
    """Lost events may have used a number, unless the record was made well after their loss."""
    if review.epoch is None:
        return ""
    since = max(review.epoch.utc, review.epoch.details.get("backup_utc", ""))
    header = stored.record.header
    later = header["clock_trusted"] and seconds_between(since, header["utc"]) > _WELL_AFTER_S
    return "" if later else f"-{review.epoch.details['mark']}"


def _line(what: str, text: str, limit: int) -> str:
    text = " ".join(text.split())
    categories = {unicodedata.category(character) for character in text}
    if not categories - {"Cf", "Zs"}:  # zero-width characters alone are still blank
        raise BadInput(f"a {what} is required")
    if len(text) > limit:
        raise BadInput(f"the {what} is longer than {limit} characters")
    if categories & {"Cc", "Cs"}:
        raise BadInput(f"the {what} holds a control character")
    return text
