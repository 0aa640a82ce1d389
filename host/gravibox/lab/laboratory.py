"""The one way to change instruments, jobs, users, reviews and certificates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.lab import amending, certificates, contents, jobs, linking, lists, reviews
from gravibox.lab.accounts import Accounts
from gravibox.lab.actor import Actor, audit_text
from gravibox.lab.worklists import Job
from gravibox.report.certificate.model import Certificate
from gravibox.settings.lab import Item, ListedInstrument
from gravibox.store import Store, restored, review
from gravibox.store.findings import Report
from gravibox.store.ledger import Progress, unobserved
from gravibox.store.review import Issue, Review

if TYPE_CHECKING:
    from gravibox.lab.register.plan import Plan
    from gravibox.report.certificate.bundle import Packed


class Laboratory(Accounts):
    """What `actor` can do in a store. Each method checks their role, and the laboratory's rules.

    A method raises BadInput for what was typed, CheckFailed if a rule forbids the action, and
    Forbidden if the role does. `seen` is the length of the audit trail when a form was opened:
    the action is refused if someone has changed the record since.
    """

    def __init__(self, store: Store, actor: Actor | None = None) -> None:
        super().__init__(store.data_dir, actor)
        self.store = store

    # Reviews and corrections

    def review(
        self,
        record_id: str,
        action: str,
        reason: str,
        particulars: Mapping[str, str] | None = None,
        seen: int | None = None,
    ) -> Review:
        """Review, approve, void or reissue a record. `particulars` go on its certificate."""
        step = reviews.Step(action, *self._as_approver(reason), particulars or {}, seen)
        return reviews.take(self.store, record_id, step)

    def review_each(
        self,
        ids: Iterable[str],
        action: str,
        reason: str,
        particulars: Mapping[str, str] | None = None,
        seen: int | None = None,
        progress: Progress = unobserved,
    ) -> dict[str, GraviboxError]:
        """Take the step on every record that allows it. Returns the refusals, by record."""
        self._as_approver(reason)
        refused: dict[str, GraviboxError] = {}
        for done, record_id in enumerate(wanted := dict.fromkeys(ids), 1):
            try:
                self.review(record_id, action, reason, particulars, seen)
            except (BadInput, CheckFailed) as refusal:
                refused[record_id] = refusal
            progress(done, len(wanted))
        return refused

    def amend(
        self, record_id: str, identity: Mapping[str, str], reason: str, seen: int | None = None
    ) -> Review:
        """Correct a record's instrument, customer or operator.

        If the record has a valid certificate, that is reissued.
        """
        step = reviews.Step("reissue", *self._as_approver(reason), seen=seen)
        return amending.amend(self.store, record_id, identity, step)

    def link(self, found_id: str, left_id: str, reason: str, seen: int | None = None) -> Review:
        """Put two records on one certificate, which prints `reason` as the repair between them."""
        return linking.link(self.store, found_id, left_id, self._relinking(left_id, reason, seen))

    def unlink(self, record_id: str, reason: str, seen: int | None = None) -> None:
        """Undo a link, given either of its records."""
        linking.unlink(self.store, record_id, self._relinking(record_id, reason, seen))

    def _as_approver(self, reason: str) -> tuple[str, str]:
        self.actor.require("review")
        name, reason = self.actor.who_and_why(reason)
        reviews.refuse_operators_name(self.store, name)
        return name, reason

    def _relinking(self, record_id: str, reason: str, seen: int | None) -> reviews.Step:
        if review.state(self.store, record_id).approval:  # then its certificate is reissued
            self.actor.require("review")
        return reviews.Step("reissue", *self.actor.who_and_why(reason), seen=seen)

    # Certificates

    @contextmanager
    def certificate(self, record_id: str, kind: str) -> Iterator[tuple[Certificate, bytes]]:
        """Yield the certificate and its file.

        If the caller's block raises nothing, an approved record is then marked issued in its job.
        """
        prepared = contents.prepare(self.store, record_id)
        yield prepared, certificates.file_of(self.store, prepared, kind)
        jobs.note_handed_out(self.store, [prepared.record.id])

    def past_certificate(self, record_id: str, issue: int, kind: str) -> tuple[bytes, Issue]:
        """An issue's file exactly as it was issued, and whether it is now void or replaced."""
        content = certificates.issued_file(self.store, record_id, issue, kind)
        return content, review.state(self.store, record_id).describe_issues()[issue - 1]

    def write_certificates(
        self, ids: Iterable[str], file: BinaryIO, progress: Progress = unobserved
    ) -> "list[Packed]":
        """Hand out many certificates in one ZIP file."""
        from gravibox.report.certificate.bundle import write_zip

        prepared = contents.prepare_each(self.store, ids)
        files = (certificates.files_of(self.store, each) for each in prepared)
        packed = write_zip(prepared, files, file, progress)
        jobs.note_handed_out(self.store, [each.record.id for each in prepared])
        return packed

    # Instruments, and the rest of lab.toml

    def item(self, section: str, name: str | None) -> Item:
        return lists.item_as_saved(self.data_dir, section, name)

    def require_editor(self, section: str) -> None:
        if section != "instrument":
            self.actor.require("settings")

    def edit(self, section: str, name: str | None, values: Item | None, reason: str) -> str:
        """Set keys of the item `name`, or of a new item; None removes it. Returns its name."""
        self.require_editor(section)
        return lists.edit(self.store, section, name, values, *self.actor.who_and_why(reason))

    def retire(self, instrument: ListedInstrument, undo: bool = False, reason: str = "") -> None:
        day = "" if undo else instrument.get("retired", utc_now()[:10])
        reason = reason or ("Back in use" if undo else "Retired")
        self.edit("instrument", instrument["id"], {"retired": day}, reason)

    def keep_logo(self, picture: bytes) -> str:
        """Returns the file's name, for the setting `logo`."""
        self.actor.require("settings")
        return lists.keep_logo(self.data_dir, picture)

    def import_register(self, plan: "Plan", source: str, drafts: Sequence[Job] = ()) -> list[Job]:
        """List the instruments and start their jobs. If a job cannot start, nothing is changed."""
        name = audit_text("name", self.actor.name)
        with self.store.exclusive():
            for job in drafts:
                jobs.check_start(self.store, job)
            lists.import_instruments(self.store, plan, name, source)
            return [self.start_job(job) for job in drafts]

    def set_baseline(
        self, instrument: str, point: int, ends: list[str], reason: str, shown: str | None = None
    ) -> bool:
        """Base a control chart's limits on the records between `ends`. False if nothing changed."""
        from gravibox.lab.baselines import set_baseline

        self.actor.require("set-baseline")
        who_and_why = self.actor.who_and_why(reason)
        return set_baseline(self.store, instrument, point, ends, shown, *who_and_why)

    def pool(self, instrument: ListedInstrument, sd_ml: str, dof: int) -> None:
        self.actor.require("set-baseline")
        values = {"pooled_sd_ml": sd_ml, "pooled_dof": str(dof)}
        self.edit("instrument", instrument["id"], values, "Pooled from the instrument's history")

    # Jobs

    def start_job(self, draft: Job) -> Job:
        """Starting a job twice returns the first. A job with no name gets the year's next."""
        return jobs.start(self.store, draft, self.actor)

    def change_job(self, was: Job, job: Job, reason: str) -> Job:
        """`was` is the job as its editor saw it."""
        return jobs.change(self.store, was, job, self.actor, reason)

    def close_job(self, job: Job, undo: bool = False) -> Job:
        return jobs.set_closed(self.store, job, not undo, self.actor)

    # After damage or a restore

    def accept_findings(self, report: Report, reason: str) -> list[str]:
        """Sign off what `verify` found. Returns what the actor must know as a result."""
        from gravibox.store.verify import accept

        self.actor.require("accept-findings")
        return accept(self.store, report, *self.actor.who_and_why(reason))

    def confirm_boxes(self, boxes: Iterable[str], reason: str) -> list[str]:
        """Confirm restored keys, lists and settings. Returns the boxes that waited for that."""
        self.actor.require("confirm-box")
        who_and_why = self.actor.who_and_why(reason)
        return [box for box in boxes if restored.confirm(self.store, box, *who_and_why)]
