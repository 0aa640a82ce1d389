"""Rechecking a whole store from its stored bytes, and signing off what cannot be put right."""

from collections import defaultdict
from dataclasses import replace

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.crosscheck.check import check_record
from gravibox.store import review, timekeeping
from gravibox.store.base import Store
from gravibox.store.checkpoint import Checkpoint
from gravibox.store.examine import Examination
from gravibox.store.findings import Finding, Report, entries_name
from gravibox.store.index import row_for
from gravibox.store.ledger import EVENTS, Progress, Tip, unobserved
from gravibox.store.model import (
    ACCEPT,
    AMEND,
    IN_DOUBT,
    LINK,
    LOSS,
    MOVED,
    OWN_KIND,
    REVIEW_STATES,
    STATE_AFTER,
    STORE,
    UNLINK,
    UNREVIEWED,
    Details,
    Event,
    Query,
    Stored,
    StoreDamaged,
    Work,
)
from gravibox.store.sealing import new_mark
from gravibox.store.snapshot import take_snapshot
from gravibox.store.trail_index import Row

_REINDEX = "run gravibox verify --reindex"
_CLOCK = "this computer"
_LISTED = ("instrument", "customer", "equipment", "limit", "plan", "method", "job", "user", "token")


def verify(
    store: Store, progress: Progress = unobserved, checkpoint: Checkpoint | None = None
) -> Report:
    """Check all that the store held when the call began. Sync may go on meanwhile."""
    missed = _check_against(store, checkpoint) if checkpoint else []
    verification = _Verification(store, progress)
    verification.report.problems += missed
    report = verification.run()
    store.note("check", {"utc": utc_now(), "problems": len(report.problems)})
    return report


def accept(store: Store, report: Report, name: str, reason: str) -> list[str]:
    """Sign off the report's problems. Return notes on the consequences, for the signer."""
    with store.exclusive(), store.current() as tips:
        if obstacle := store.trail().obstacle:
            raise BadInput(f"nothing can be signed off: {obstacle}")
        findings = [_extended_to_file_end(store, tips, each) for each in report.problems]
        details = Details(findings=[vars(each) for each in findings])
        if any(each.subject.startswith((EVENTS + " ", "audit trail")) for each in findings):
            details["mark"] = new_mark()
        suspects = [each.subject for each in findings if each.kind == "audit"]
        voided = [each for each in dict.fromkeys(suspects) if store.history(each).maybe_withdrawn]
        for each in voided:
            store.append_event("void", each, name, f"Part of its history was lost. {reason}")
        store.append_event(ACCEPT, STORE, name, reason, details)
        if any(each.subject == _CLOCK for each in findings):
            timekeeping.note_time(store, utc_now())
    notes = [f"{each} is now void, since a lost event may have withdrawn it." for each in voided]
    if "mark" in details:
        notes.append("If the lost events voided any other certificate, void it again.")
    return notes


def _extended_to_file_end(store: Store, tips: dict[str, Tip], finding: Finding) -> Finding:
    """Extend damage at a ledger's end to the end of its file, which the next write will skip."""
    if (span := finding.span) and span[2] == tips[span[0]].position:
        last = store.backend.free_position(span[0], span[2]) - 1
        return replace(finding, subject=entries_name(span[0], span[1], last))
    return finding


def _check_against(store: Store, checkpoint: Checkpoint) -> list[Finding]:
    """Check against a checkpoint. Lost events are noted in the store, so the doubt persists."""
    found = []
    with store.exclusive():
        snapshot = take_snapshot(store)
        ours = checkpoint.store == Checkpoint.of(snapshot).store and not store.write_obstacle()
        for ledger in checkpoint.missed_by(snapshot):
            what = f"the store lacks {ledger} that it had at checkpoint {checkpoint}"
            if not ours:
                found.append(Finding("missing", ledger, f"{what}, unless that is another store's"))
            elif ledger != EVENTS:
                found.append(Finding("missing", ledger, what))
            elif checkpoint.tips[EVENTS].position > snapshot.tips[EVENTS].position:
                store.backend.set_tip(EVENTS, Tip(checkpoint.tips[EVENTS].position))
            elif all(each.reason != what for each in store.history(STORE).events):
                store.append_event(LOSS, STORE, "verify", what)
    return found


class _Verification(Examination):
    def __init__(self, store: Store, progress: Progress) -> None:
        self._store = store
        self._reviews: dict[str, Event] = {}
        self._corrected: set[str] = set()
        self._work: dict[str, Work] = {}
        self._rows: dict[int, list[Row]] = defaultdict(list)
        clock = timekeeping.trouble(store)
        with store.exclusive():
            super().__init__(take_snapshot(store), progress)
            self._obstacle = store.trail().obstacle
            for row in [] if self._obstacle else store.trail_rows():
                self._rows[row.position].append(row)
            self._listed = store.index.positions(Query())
            self._listed_reviews = {
                record_id: state
                for state in set(REVIEW_STATES) - {UNREVIEWED}
                for record_id in store.index.positions(Query(review=state)).values()
            }
        if clock:
            self.found("clock", _CLOCK, clock)

    def check_record(self, position: int, stored: Stored, intact: bool) -> bool:
        record, served = stored.record, super().check_record(position, stored, intact)
        check = check_record(record)
        if not check.agree:
            self.found("arithmetic", record.id, "; ".join(check.problems[:3]))
        elif not stored.check.agree:
            self.found("arithmetic", record.id, "was flagged on arrival, although it agrees now")
        if served:
            self._work[record.id] = stored.work
            self._check_summary(position, stored)
            if stored.future_date:
                self.found("clock", record.id, stored.future_date)
        return served

    def check_event(self, event: Event) -> None:
        super().check_event(event)
        rows = self._rows[event.position]
        rows[:] = [row for row in rows if row.sha256 != event.sha256]
        if event.action in STATE_AFTER:
            self._reviews[event.subject] = event
        elif event.action in (AMEND, LINK, UNLINK):
            self._corrected |= {event.subject}

    def check_rest(self) -> None:
        super().check_rest()
        if moved := self._store.get_state(OWN_KIND, MOVED):
            self.found("moved", self._store.location, f"is out of date: it moved to {moved['to']}")
        elif self._obstacle and not self.snapshot.trail_key:
            self.found("unauthentic", "audit trail", self._obstacle)
        doubted = set() if moved else self._check_lost_events()
        for name in self.held.keys() - doubted:
            event, listed = self._reviews.get(name), self._listed_reviews.get(name, UNREVIEWED)
            state = STATE_AFTER[event.action] if event else UNREVIEWED
            if listed != state and not (listed == IN_DOUBT and STORE in doubted):
                self.found(
                    "audit", name, f"its listed review state is not the audit trail's; {_REINDEX}"
                )
            work = self._work.get(name)
            if event and state == "approved" and work and (early := work.predating(event)):
                self.found("clock", name, early)
            if state == "approved" and name in self._corrected:
                self._check_certificate(name)
        for name in sorted({*self._listed.values()} - self.held.keys()):
            self.found("missing", name, "is listed, but is not in the store")

    def _check_certificate(self, name: str) -> None:
        """Earlier releases could store a correction, and then fail to reissue the certificate."""
        standing = review.state(self._store, name)
        if standing.approval and standing.is_outdated:
            number = standing.number(standing.approval)
            self.found("outdated", name, f"certificate {number} {review.OUTDATED}")
        elif standing.as_found and standing.link:
            self._check_pair((standing.as_found, name), standing.link)

    def _check_pair(self, ids: tuple[str, str], link: Event) -> None:
        """Earlier releases amended only one of two linked records."""
        amendments = (x for each in ids for x in review.state(self._store, each).amendments)
        keys = {
            key for x in amendments if x.position > link.position for key in x.details["changes"]
        }
        for key in sorted(keys & {"serial", "customer"}):
            if len({getattr(self._store.summary(each), key, None) for each in ids}) > 1:
                what = (
                    f"its certificate shows {ids[0]} too, whose {key} differs; amend either again"
                )
                self.found("outdated", ids[1], what)

    def _check_lost_events(self) -> set[str]:
        """Report indexed events that the ledger lacks. Return the subjects that are in doubt."""
        lost = [row for rows in self._rows.values() for row in rows]
        spans = [span[1:] for x in self.report.problems if (span := x.span) and span[0] == EVENTS]
        for row in lost:
            if not any(first <= row.position <= last for first, last in spans):
                name = entries_name(EVENTS, row.position, row.last)
                self.found("altered", name, "is not what was written there")
        subjects = {STORE, *(row.subject for row in lost)}
        doubted = {each for each in subjects if self._store.history(each).doubt}
        for row in lost:
            is_listed = row.subject.partition(" ")[0] in _LISTED
            if row.subject in doubted and (row.subject in self.held or is_listed):
                what = f"is in doubt, since event {row.position} of its history is lost"
                self.found("audit", row.subject, what)
        return doubted

    def _check_summary(self, position: int, stored: Stored) -> None:
        try:
            row = self._store.index.row(stored.record.id)
            stored = self._store.index.with_identity(stored)
        except StoreDamaged:
            row = None
        expected = row_for(position, stored)
        if row and row.position > position and row.sha256 == expected.sha256:
            return  # stored again while this copy was unreadable
        plain = row and row._replace(summary=replace(row.summary, review=UNREVIEWED, addressee=""))
        if plain != expected:
            self.found("index", stored.record.id, f"its summary differs from it; {_REINDEX}")
