"""Handing out certificates. An issued one is always the bytes that were kept of it."""

from pathlib import Path
from typing import Literal, NamedTuple

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import issuing
from gravibox.report.certificate.making import KINDS, issued_files, render, require_sound
from gravibox.report.certificate.model import Certificate
from gravibox.store import Store, review
from gravibox.store.model import Details, Event


class Standing(NamedTuple):
    """Of one issue, today."""

    record: str
    issue: int  # 1 is the first
    number: str
    utc: str
    name: str
    state: Literal["stands", "replaced", "void", "in-doubt"]
    words: str


def issue(store: Store, data_dir: Path, record_id: str, kind: str) -> bytes:
    """The certificate as it stands now. CheckFailed if the record may not have one."""
    return content_of(store, prepare(store, data_dir, record_id), kind)


def prepare(store: Store, data_dir: Path, record_id: str) -> Certificate:
    stored, standing = review.find(store, record_id), review.state(store, record_id)
    require_sound(stored.record, standing, data_dir)
    if early := review.predated(stored, standing):
        raise CheckFailed(f"no certificate for {record_id}: it {early}")
    return issuing.certificate(store, stored.record, standing)


def content_of(store: Store, certificate: Certificate, kind: str) -> bytes:
    """The issued file if it stands; a draft or a void one is drawn afresh, with its mark."""
    if certificate.review.approval and kind in KINDS:
        return past_issue(store, certificate.record.id, certificate.review.revision, kind)[0]
    return render(certificate, kind)


def past_issue(store: Store, record_id: str, count: int, kind: str) -> tuple[bytes, Standing]:
    """Issue number `count` as it was issued, whatever has become of it."""
    standing = _sure(store, record_id, count)
    approval = standing.issues[count - 1]
    keeper = standing.keeper(approval) or _keep_now(store, record_id, count)
    return store.file(keeper, kind), standings(standing)[count - 1]


def identify(store: Store, content: bytes) -> Standing | None:
    """The issue of which these are the exact bytes. CheckFailed if the store cannot tell."""
    if event := store.issued(content):
        standing = review.state(store, event.subject)
        for approval, found in zip(standing.issues, standings(standing), strict=True):
            if standing.keeper(approval) == event:
                return found
    if doubt := store.history("store").doubt:
        raise CheckFailed(f"the file cannot be checked: {doubt}")
    return None


def standings(standing: review.Review) -> list[Standing]:
    found = []
    for count, approval in enumerate(standing.issues, 1):
        about = approval.subject, count, standing.number(approval), approval.utc, approval.name
        after = next((each for each in standing.history if each.position > approval.position), None)
        if standing.doubt:
            found.append(Standing(*about, "in-doubt", f"is in doubt: {standing.doubt}"))
        elif after is None:
            found.append(Standing(*about, "stands", "still stands"))
        else:
            why = f"on {after.utc[:10]} by {after.name}. Reason: {after.reason}"
            if after.action == "void":
                found.append(Standing(*about, "void", f"was withdrawn {why}"))
            else:
                words = f"was replaced with {standing.number(after)} {why}"
                found.append(Standing(*about, "replaced", words))
    return found


def _sure(store: Store, record_id: str, count: int) -> review.Review:
    standing = review.state(store, record_id)
    if standing.doubt:
        raise CheckFailed(f"no certificate for {record_id}: {standing.doubt}")
    if not 1 <= count <= standing.revision:
        review.find(store, record_id)
        raise BadInput(f"{record_id} has no issue {count}; it has {standing.revision}")
    return standing


def _keep_now(store: Store, record_id: str, count: int) -> Event:
    """For an approval that made no files: one of format 1, or of a laboratory with no name."""
    with store.exclusive():
        standing, record = _sure(store, record_id, count), review.find(store, record_id).record
        approval = standing.issues[count - 1]
        if keeper := standing.keeper(approval):
            return keeper
        require_sound(record, standing.as_of(approval), store.data_dir)
        certificate = issuing.certificate(store, record, standing.as_of(approval))
        details = Details(issue=approval.position, number=certificate.number)
        details["laboratory"] = issuing.letterhead(certificate.laboratory)
        reason = f"{certificate.number} was first asked for"
        files = issued_files(certificate, store.data_dir)
        return store.append_event(review.KEEP, record_id, "gravibox", reason, details, files=files)
