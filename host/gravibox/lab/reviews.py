"""The laboratory's rules around a review step: who may take it, only once, and on many records."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from gravibox.common.errors import BadInput, CheckFailed, GraviboxError
from gravibox.lab import issuing, jobs
from gravibox.lab.accounts import Users
from gravibox.settings import load_lab
from gravibox.sheets.units import words
from gravibox.store import Store, review
from gravibox.store.ledger import Progress, unobserved
from gravibox.store.model import UNREVIEWED


@dataclass(frozen=True)
class Step:
    action: str
    name: str
    reason: str
    particulars: Mapping[str, str] = field(default_factory=dict)
    seen: int | None = None  # the length of the audit trail when the form was opened


def take(store: Store, data_dir: Path, record_id: str, step: Step) -> review.Review:
    """A step that has just been taken, as by a double click, is not taken again."""
    name, reason = review.signature(step.name, step.reason)
    check_role(data_dir, name)
    with store.exclusive():
        standing = review.state(store, record_id)
        if _is_repeat(data_dir, standing, step):
            return standing
        refuse_unseen(store, record_id, step.seen)
        given = step.particulars
        if step.action in review.ISSUING:
            _refuse_own_work(store, record_id, name)
        if step.action == "approve":
            _refuse_unreported(store, record_id)
            given = {**from_job(store, record_id), **given}
        standing = issuing.sign(store, data_dir, record_id, step.action, name, reason, given)
        jobs.note_issued(store, [record_id], issued=False)
        found = standing.as_found
        if found and standing.approval and review.state(store, found).state == UNREVIEWED:
            told = f"Shown as found on certificate {standing.number(standing.approval)}"
            review.act(store, found, "review", name, told)
    return standing


@contextmanager
def reissuing(
    store: Store, data_dir: Path, record_id: str, step: Step, operator: str = ""
) -> Iterator[None]:
    """Around a correction: if a certificate stands, be sure first that it can be reissued."""
    if in_force := review.state(store, record_id).approval:
        check_role(data_dir, step.name)
        _refuse_own_work(store, record_id, step.name, operator)
        review.propose(store, record_id, step.action, step.name, step.reason)
    yield
    if in_force:
        take(store, data_dir, record_id, step)


def take_each(
    store: Store, data_dir: Path, ids: Iterable[str], step: Step, progress: Progress = unobserved
) -> dict[str, GraviboxError]:
    """Returns why each record that was refused was; the others do not wait for those."""
    check_role(data_dir, review.signature(step.name, step.reason)[0])
    refused: dict[str, GraviboxError] = {}
    for done, record_id in enumerate(wanted := dict.fromkeys(ids), 1):
        try:
            take(store, data_dir, record_id, step)
        except (BadInput, CheckFailed) as refusal:
            refused[record_id] = refusal
        progress(done, len(wanted))
    return refused


def from_job(store: Store, record_id: str) -> dict[str, str]:
    """What the record's job adds to its certificate."""
    first = review.find(store, review.state(store, record_id).as_found or record_id).amended
    job = jobs.open_job_of(store, first.setup["instrument"]["id"])
    if job is None or job.received > first.header["utc"][:10]:
        return {}
    amendments = review.state(store, record_id).amendments
    named = first.setup["instrument"].get("customer")
    if job.customer in ("", named) or any("customer" in x.details["changes"] for x in amendments):
        return {"received": job.received}
    return {"received": job.received, "customer": job.customer}


def _refuse_unreported(store: Store, record_id: str) -> None:
    """The customer must hear of a failure as found, even though the instrument passes now."""
    instrument = review.find(store, record_id).amended.setup["instrument"]["id"]
    if job := jobs.open_job_of(store, instrument):
        (line,) = jobs.worklist(store, job.model_copy(update={"instruments": (instrument,)}))
        if line.unreported and line.record and line.record.id == record_id:
            raise CheckFailed(
                f"cannot approve {record_id}: {instrument} failed earlier in {job.id}; link "
                f"{line.unreported.id} to it as found, or else approve, review or void that first"
            )


def check_role(data_dir: Path, name: str) -> None:
    """A typed name proves nothing, so this only catches a slip."""
    for user in Users(data_dir).all().values():
        if words(user.name) == words(name) and not user.acts_as("approver"):
            raise CheckFailed(f"that takes an approver, and {user.name} is an {user.role}")


def refuse_unseen(store: Store, record_id: str, seen: int | None) -> None:
    for event in reversed(review.state(store, record_id).trail):
        if seen is not None and event.position > seen:
            raise CheckFailed(
                f"{event.name} took the step '{event.action}' on {record_id} after this form was "
                "opened, so nothing was done; look at it again"
            )


def _is_repeat(data_dir: Path, standing: review.Review, step: Step) -> bool:
    last = standing.trail[-1] if standing.trail and not standing.doubt else None
    signed = step.action, *review.signature(step.name, step.reason)
    if last is None or (last.action, last.name, last.reason) != signed:
        return False
    if step.seen is not None:
        return last.position > step.seen
    # With no form to go by, only a reissue could be taken twice: it is a repeat if nothing is new.
    stated = issuing.particulars(standing)
    return (
        step.action == "reissue"
        and all(stated.get(key, "").split() == new.split() for key, new in step.particulars.items())
        and not issuing.is_outdated(standing, load_lab(data_dir).laboratory)
    )


def _refuse_own_work(store: Store, record_id: str, name: str, *operators: str) -> None:
    """Whoever any of its records ever named counts, so that an amendment cannot lift the rule."""
    if not load_lab(store.data_dir).certificates.get("second_person"):
        return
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
