"""The one way to change customers, instruments, jobs, users, reviews and certificates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.lab import (
    amending,
    certificates,
    changes,
    contents,
    fleet,
    grants,
    jobs,
    linking,
    lists,
    mirror,
    restoring,
    reviews,
)
from gravibox.lab.accounts import Accounts, Token, User, administrators
from gravibox.lab.actor import Actor, audit_text
from gravibox.lab.listing import LAB_FILE, listing
from gravibox.lab.worklists import Job
from gravibox.report.certificate.model import Certificate
from gravibox.settings.lab import Item
from gravibox.store import Store, daily, restored, review
from gravibox.store.findings import Report
from gravibox.store.ledger import Progress, unobserved
from gravibox.store.review import Issue, Review

if TYPE_CHECKING:
    from gravibox.calculate.correcting import Corrections
    from gravibox.lab.register.plan import Plan
    from gravibox.report.certificate.bundle import Packed

OPEN_SECTIONS = ("instrument", "customer", "model")  # an operator may edit these
_LOGINS = "logins"  # a table of the store


class Laboratory(Accounts):
    """What `actor` can do in a store. Each method checks their role, and the laboratory's rules.

    A method raises BadInput for what was typed, CheckFailed if a rule forbids the action, and
    Forbidden if the role does. `seen` is the length of the audit trail when a form was opened:
    the action is refused if someone has changed the record since.
    """

    def __init__(self, store: Store, actor: Actor | None = None) -> None:
        super().__init__(store.data_dir, actor)
        self.store = store

    @contextmanager
    def changing(self) -> Iterator[None]:
        """One action: all of its events are kept, or none. lab.toml follows afterwards."""
        with self._in_step(), self.store.transaction():
            yield

    @contextmanager
    def _in_step(self) -> Iterator[None]:
        self.take_in_edits()
        try:
            yield
        finally:
            mirror.sync(self.store, LAB_FILE)

    def take_in_edits(self) -> None:
        """Record what was edited by hand in lab.toml, users.json and tokens.json."""
        for file in (LAB_FILE, grants.USERS, grants.TOKENS):
            mirror.sync(self.store, file)

    # Users and tokens

    def users(self) -> dict[str, User]:
        return grants.users(self.store)

    def tokens(self) -> dict[str, Token]:
        return grants.tokens(self.store)

    @contextmanager
    def _locked(self, path: Path) -> Iterator[None]:
        self.actor.require("accounts")
        name = audit_text("name", self.actor.name)
        with grants.recording(self.store, path, name), super()._locked(path):
            yield

    def _check_users(self, old: dict[str, User], new: dict[str, User]) -> None:
        is_guarded = self.actor.role is not None or self.requires_logins()
        if is_guarded and administrators(old) and not administrators(new):
            raise CheckFailed("that would leave no administrator; make someone else one first")

    def set_own_password(self, password: str) -> None:
        Laboratory(self.store, Actor(self.actor.name)).set_password(self.actor.name, password)

    def requires_logins(self) -> bool:
        """Whether the page asks for a login, however it was started."""
        row = self.store.values(_LOGINS).get("", {})
        return bool((row.get("item") or {}).get("required"))

    def require_logins(self, required: bool) -> None:
        self.actor.require("accounts")
        with self.changing():
            if required and not administrators(self.users()):
                raise CheckFailed("logins need an administrator; add one first")
            why = self.actor.who_and_why(f"Logins were turned {'on' if required else 'off'}")
            changes.record(self.store, {_LOGINS: {"": {"required": required}}}, *why)

    # Backups

    def choose_backup_folder(self, folder: Path | None) -> None:
        """None turns the daily backups off."""
        self.actor.require("settings")
        why = self.actor.who_and_why(f"Daily backups were turned {'on' if folder else 'off'}")
        if folder and folder.resolve().is_relative_to(self.data_dir.resolve()):
            raise BadInput("that is inside the data folder, and would be lost with it")
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"the folder {folder} cannot be made: {error.strerror}") from None
        with self.changing():
            item = {"folder": str(folder)} if folder else None
            changes.record(self.store, {daily.TABLE: {"": item}}, *why)

    def restore(self, backup: Path) -> tuple[Report, str]:
        """Restore into this laboratory if it is empty. Returns the backup's check and its time."""
        self.actor.require("settings")
        self.take_in_edits()
        return restoring.restore(self.store, backup, audit_text("name", self.actor.name))

    # Reviews and corrections

    def review(
        self,
        record_id: str,
        action: str,
        reason: str,
        particulars: Mapping[str, str] | None = None,
        seen: int | None = None,
    ) -> Review:
        """Take a review step on a record. `particulars` go on its certificate."""
        step = reviews.Step(action, *self._as_approver(reason), particulars or {}, seen)
        with self.changing():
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
        step = reviews.Step(action, *self._as_approver(reason), particulars or {}, seen)
        refused: dict[str, GraviboxError] = {}
        with self._in_step():
            for done, record_id in enumerate(wanted := dict.fromkeys(ids), 1):
                try:
                    with self.store.transaction():
                        reviews.take(self.store, record_id, step)
                except (BadInput, CheckFailed) as refusal:
                    refused[record_id] = refusal
                progress(done, len(wanted))
        return refused

    def amend(
        self, record_id: str, identity: Mapping[str, str], reason: str, seen: int | None = None
    ) -> Review:
        """Correct a record's instrument, customer or operator, and reissue its certificate."""
        step = reviews.Step("reissue", *self._as_approver(reason), seen=seen)
        with self.changing():
            return amending.amend(self.store, record_id, identity, step)

    def correct(
        self, record_id: str, conditions: "Corrections", reason: str, seen: int | None = None
    ) -> str:
        """Put typed conditions right. Returns the id of the record that replaces this one."""
        from gravibox.lab.correcting import correct

        step = reviews.Step("reissue", *self._as_approver(reason), seen=seen)
        with self.changing():
            return correct(self.store, record_id, conditions, step)

    def link(
        self,
        found_id: str,
        left_id: str,
        reason: str,
        seen: int | None = None,
        confirmed: bool = False,
    ) -> Review:
        """Put two records on one certificate, which prints `reason` as the repair between them.

        Raises Backwards if they seem to be in the wrong order, unless that is `confirmed`.
        """
        with self.changing():
            step = self._relinking(left_id, reason, seen)
            return linking.link(self.store, found_id, left_id, step, confirmed)

    def unlink(self, record_id: str, reason: str, seen: int | None = None) -> None:
        """Undo a link, given either of its records."""
        with self.changing():
            linking.unlink(self.store, record_id, self._relinking(record_id, reason, seen))

    def _as_approver(self, reason: str) -> tuple[str, str]:
        self.actor.require("review")
        name, reason = self.actor.who_and_why(reason)
        reviews.refuse_operators_name(self.store, name)
        return name, reason

    def _relinking(self, record_id: str, reason: str, seen: int | None) -> reviews.Step:
        left_id = review.state(self.store, record_id).as_left or record_id
        if review.state(self.store, left_id).approval:  # then its certificate is reissued
            self.actor.require("review")
        return reviews.Step("reissue", *self.actor.who_and_why(reason), seen=seen)

    # Certificates

    @contextmanager
    def certificate(
        self, record_id: str, kind: str, hand_out: bool = True
    ) -> Iterator[tuple[Certificate, bytes]]:
        """Yield the certificate and its file.

        If the caller's block raises nothing, an approved record is then marked issued in its job.
        """
        prepared = contents.prepare(self.store, record_id)
        yield prepared, certificates.file_of(self.store, prepared, kind)
        if hand_out:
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
        """An item's settings; empty if it is not listed."""
        return lists.find(listing(self.store), section, name)[1]

    def require_editor(self, section: str) -> None:
        if section not in OPEN_SECTIONS:
            self.actor.require("settings")

    def edit(self, section: str, name: str | None, values: Item | None, reason: str) -> str:
        """Set keys of the item `name`, or of a new item; None removes it. Returns its name."""
        self.require_editor(section)
        with self.changing():
            return lists.edit(self.store, section, {name: values}, self.actor, reason)

    def retire(self, names: Iterable[str], undo: bool = False, reason: str = "") -> None:
        with self.changing():
            lab, today = listing(self.store).lab, utc_now()[:10]
            days = {
                x: "" if undo else lab.find("instrument", x).get("retired", today) for x in names
            }
            edits: dict[str | None, Item] = {name: {"retired": day} for name, day in days.items()}
            reason = reason or ("Back in use" if undo else "Retired")
            lists.edit(self.store, "instrument", edits, self.actor, reason)

    def keep_logo(self, picture: bytes) -> str:
        """Returns the file's name, for the setting `logo`."""
        self.actor.require("settings")
        return lists.keep_logo(self.data_dir, picture)

    def keep_signing_key(self, key: bytes, certificate: bytes | None, password: str) -> str:
        """Returns the file's name, for the setting `signing_key`."""
        self.actor.require("settings")
        return lists.keep_signing_key(self.data_dir, key, certificate, password)

    def import_register(self, plan: "Plan", source: str, drafts: Sequence[Job] = ()) -> list[Job]:
        """List the instruments and start their jobs. If a job cannot start, nothing is changed."""
        actor = replace(self.actor, name=audit_text("name", self.actor.name))
        with self.changing():
            lists.import_instruments(self.store, plan, actor, source)
            return [jobs.start(self.store, job, actor) for job in drafts]

    def set_baseline(
        self, instrument: str, point: int, ends: list[str], reason: str, shown: str | None = None
    ) -> bool:
        """Base a control chart's limits on the records between `ends`. False if nothing changed."""
        from gravibox.lab.baselines import set_baseline

        self.actor.require("set-baseline")
        who_and_why = self.actor.who_and_why(reason)
        with self.changing():
            return set_baseline(self.store, instrument, point, ends, shown, *who_and_why)

    def pool(self, instrument: str, sd_ml: str, dof: int) -> None:
        self.actor.require("judge")
        values = {"pooled_sd_ml": sd_ml, "pooled_dof": str(dof)}
        self.edit("instrument", instrument, values, "Pooled from the instrument's history")

    # Jobs

    def start_job(self, draft: Job) -> Job:
        """Starting a job twice returns the first. A job with no name gets the year's next."""
        with self.changing():
            return jobs.start(self.store, draft, self.actor)

    def change_job(self, was: Job, job: Job, reason: str) -> Job:
        """`was` is the job as its editor saw it."""
        with self.changing():
            return jobs.change(self.store, was, job, self.actor, reason)

    def close_job(self, job: Job, undo: bool = False) -> Job:
        with self.changing():
            return jobs.set_closed(self.store, job, not undo, self.actor)

    # Boxes

    def acknowledge(self, box: fleet.Reported, reason: str) -> str:
        """Acknowledge the notices that the box has now. Returns what to tell the actor."""
        self.actor.require("acknowledge")
        return fleet.acknowledge(self.store, box, *self.actor.who_and_why(reason))

    def retire_box(self, box: fleet.Reported, reason: str, undo: bool = False) -> str:
        """Returns what to tell the actor."""
        self.actor.require("retire-box")
        act = fleet.put_back if undo else fleet.retire
        return act(self.store, box, *self.actor.who_and_why(reason))

    # After damage or a restore

    def repair(self, backup: Path) -> str:
        """Returns what was put back."""
        from gravibox.store.repair import repair

        self.actor.require("settings")
        if not backup.is_file():
            raise BadInput(f"there is no file {backup}")
        return repair(self.store, backup, audit_text("name", self.actor.name))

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
