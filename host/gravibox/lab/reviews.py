"""Taking a review step under the laboratory's rules. An approval or a reissue issues a certificate.

Its event holds the letterhead, the particulars and the files. So a certificate stays the same
whatever happens to lab.toml or to this program; only a reissue changes it (ISO/IEC 17025 7.8.8).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import contents, due, grants, jobs, lists, numbering, worklists
from gravibox.lab.actor import LEAST_ROLE, Actor
from gravibox.lab.changes import doubt_about
from gravibox.lab.listing import lab_settings, listing
from gravibox.lab.refusals import UnreportedFailure
from gravibox.report.certificate import logo
from gravibox.report.certificate.gaps import gaps
from gravibox.report.certificate.making import issued_files
from gravibox.report.certificate.model import Certificate
from gravibox.settings.values import clean
from gravibox.sheets.units import words
from gravibox.store import Store, review, timekeeping
from gravibox.store.intake import same_weighings
from gravibox.store.ledger import EVENTS
from gravibox.store.model import UNLINK, UNREVIEWED, Details, Event
from gravibox.store.review import ACTIONS, ISSUING, Review


@dataclass(frozen=True)
class Step:
    action: str
    name: str
    reason: str
    # Changes to those of the previous issue. An empty value removes a particular.
    particulars: Mapping[str, str] = field(default_factory=dict)
    seen: int | None = None  # the length of the audit trail when the form was opened


def take(store: Store, record_id: str, step: Step) -> Review:
    """Take the step, unless it has just been taken, as by a double click. Needs a transaction."""
    standing = review.state(store, record_id)
    if _is_repeat(store, standing, step):
        return standing
    refuse_if_changed(store, record_id, step.seen)
    return take_anew(store, record_id, step)


def take_anew(store: Store, record_id: str, step: Step, details: Details | None = None) -> Review:
    if step.action in ISSUING:
        refuse_operators_name(store, step.name)
        _refuse_own_work(store, record_id, step.name)
        standing = _issue(store, record_id, step)
    else:
        standing = _append(store, _propose(store, record_id, step, details))
    due.follow(store, record_id, step.name)
    found = standing.as_found
    if found and standing.approval and review.state(store, found).state == UNREVIEWED:
        reason = f"{worklists.SHOWN_AS_FOUND} {standing.number(standing.approval)}"
        _append(store, _propose(store, found, Step("review", step.name, reason)))
    jobs.note_handed_out(store, [record_id], handed_out=False)
    return standing


def reissue(store: Store, record_id: str, step: Step, if_outdated: bool = False) -> None:
    """Reissue the record's certificate after a correction, if it has one in force."""
    standing = review.state(store, record_id)
    if standing.is_outdated if if_outdated else standing.approval:
        take_anew(store, record_id, replace(step, action="reissue"))


def refuse_operators_name(store: Store, name: str) -> None:
    """Without a login anyone can type any name, so this only catches a mistake."""
    for user in grants.users(store).values():
        if words(user.name) == words(name) and not Actor(name, user.role).may("review"):
            needed = LEAST_ROLE["review"]
            raise CheckFailed(f"that takes an {needed}, and {user.name} is an {user.role}")


def refuse_if_changed(store: Store, record_id: str, seen: int | None) -> None:
    for event in reversed(review.state(store, record_id).trail):
        if seen is not None and event.position > seen:
            raise CheckFailed(
                f"{event.name} took the step '{event.action}' on {record_id} after this form was "
                "opened, so nothing was done; look at it again"
            )


def _refuse_unanswered(store: Store, record_id: str, step: Step, found: list[str]) -> None:
    """Under an accreditation, each gap needs an answer: a new one, or that of the last issue."""
    standing = review.state(store, record_id)
    last = standing.lineage[-1].details if standing.lineage else Details()
    answer = step.particulars.get("answer")
    answered = last.get("lacking", []) if "answer" in last.get("particulars", {}) else []
    if answer is not None:
        answered = found if sum(map(str.isalpha, answer)) > 2 else []  # "." answers nothing
    if set(found) - set(answered) and lab_settings(store).laboratory.accreditation:
        raise CheckFailed(
            f"cannot {step.action} {record_id}: its certificate would bear an accreditation, and "
            f"lack {'; '.join(found)}. Supply that, or {step.action} it with an answer that says "
            "why it may be missing"
        )


def _issue(store: Store, record_id: str, step: Step) -> Review:
    stored, standing = review.find(store, record_id), review.state(store, record_id)
    given = contents.particulars_to_issue(store, stored, standing, step.particulars)
    cleaned = clean(given, contents.PARTICULARS)
    settings, details = lab_settings(store), Details()
    if settings.laboratory.logo:
        lists.keep_logo(store.data_dir, logo.read(settings.laboratory.logo))
    if cleaned:
        details["particulars"] = {key: str(value) for key, value in cleaned.items()}
    if letterhead := contents.stored_letterhead(settings.laboratory):
        details["laboratory"] = letterhead
    if number := numbering.from_pattern(store, settings.certificates, standing):
        details["number"] = number
    proposed = _propose(store, record_id, step, details)
    _refuse_doubts(store, record_id, standing)
    contents.recheck(store, stored.record, proposed)
    certificate = contents.assemble(store, stored.record, proposed)
    _check_dates(certificate)
    if found := gaps(certificate):
        _refuse_unanswered(store, record_id, step, found)
        *before, event = proposed.history
        noted = replace(event, details=event.details | {"lacking": found})
        proposed = replace(proposed, history=(*before, noted))
    files = issued_files(certificate, settings.certificates, store.data_dir) if letterhead else None
    taken = _append(store, proposed, files)
    if number and not standing.lineage:
        store.note(numbering.KIND, {"number": number})
    return taken


def _propose(store: Store, record_id: str, step: Step, details: Details | None = None) -> Review:
    """Where the step would leave the record. Writes nothing; hold the lock until `_append`."""
    if step.action not in ACTIONS:
        raise BadInput(f"unknown action {step.action!r}; choose from {', '.join(ACTIONS)}")
    stored, standing, now = review.find(store, record_id), review.state(store, record_id), utc_now()
    obstacle = review.obstacle(stored, standing, step.action)
    details = (details or Details()) | {"record_sha256": stored.record.seal["sha256"]}
    if step.action in ISSUING and not obstacle:
        obstacle = timekeeping.trouble(store)
        if not obstacle and stored.work.is_after(now):
            obstacle = (
                f"its work is dated {stored.work.utc} and it is now {now}, so a clock is wrong"
            )
        details.setdefault("number", numbering.from_record_id(stored.record, standing))
    if obstacle:
        verb = step.action.replace("unvoid", "restore")
        raise CheckFailed(f"cannot {verb} {record_id}: {obstacle}")
    position = store.catch_up()[EVENTS].position + 1
    event = Event(position, now, step.action, record_id, step.name, step.reason, details, "", "")
    return replace(standing, history=(*standing.history, event))


def _append(store: Store, proposed: Review, files: Mapping[str, bytes] | None = None) -> Review:
    *before, new = proposed.history
    event = store.append_event(
        new.action, new.subject, new.name, new.reason, new.details, files=files, utc=new.utc
    )
    return replace(proposed, history=(*before, event))


def _is_repeat(store: Store, standing: Review, step: Step) -> bool:
    last = standing.trail[-1] if standing.trail and not standing.doubt else None
    if not last or (last.action, last.name, last.reason) != (step.action, step.name, step.reason):
        return False
    if step.seen is not None:
        return last.position > step.seen
    # Commands pass no `seen`, so a reissue that would change nothing counts as a repeat.
    stated = contents.particulars(standing)
    return (
        step.action == "reissue"
        and not standing.is_outdated
        and all(stated.get(key, "").split() == new.split() for key, new in step.particulars.items())
        and not contents.letterhead_changed(standing, lab_settings(store).laboratory)
    )


def _refuse_doubts(store: Store, record_id: str, standing: Review) -> None:
    """Refuse a certificate that hides a failure, doubles another, or rests on a damaged entry."""
    if (record := store.summary(record_id)) is None:
        return
    listed, job = listing(store), worklists.open_job_of(store, record)
    key = listed.owner(record)
    if doubt := listed.doubt(store, key) or (job and doubt_about(store, f"job {job.id}")):
        raise CheckFailed(f"no certificate for {record_id}: {doubt}")
    # A certificate in force was checked when it was issued, unless its link has been undone since.
    if standing.approval and standing.trail[-1].action != UNLINK:
        return
    amended = review.find(store, record_id).amended
    for twin in same_weighings(store, amended, listed.ids(key) if key else ()):
        other = store.summary(twin.record.id)
        if other and other.review == "approved" and listed.owner(other) == key:
            raise CheckFailed(
                f"no certificate for {record_id}: {other.id} has the same readings of that day, "
                "and its certificate stands; void or correct that one"
            )
    if failure := worklists.unreported_failure(store, record):
        raise UnreportedFailure(record, failure)


def _refuse_own_work(store: Store, record_id: str, name: str) -> None:
    """Operators from before an amendment count too, so that amending cannot lift the rule."""
    if not lab_settings(store).certificates.get("second_person"):
        return
    operators: tuple[str, ...] = ()
    for each in filter(None, (record_id, review.state(store, record_id).as_found)):
        operators += (review.find(store, each).record.setup["operator"],)
        amendments = review.state(store, each).amendments
        operators += tuple(event.details["identity"]["operator"] for event in amendments)
    # An imported run may name several people.
    people = [person for each in operators for person in (each, *each.split(","))]
    if sorted(words(name)) in [sorted(words(each)) for each in people]:
        raise CheckFailed(
            f"{name} is an operator of {record_id}, and second_person asks for another approver"
        )


def _check_dates(certificate: Certificate) -> None:
    stated, parts = certificate.particulars, certificate.parts
    first, last = parts[0].header["utc"][:10], parts[-1].header["utc"][:10]
    if not certificate.record.header["clock_trusted"]:
        return
    if stated.get("received", first) > first:
        raise BadInput(f"the item cannot have been received after its calibration on {first}")
    if "due" in stated and stated["due"] <= last:
        raise BadInput(f"the due date must be after the calibration on {last}")
