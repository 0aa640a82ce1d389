"""A certificate's files. Those of an issued certificate are made once, and kept in the store."""

from dataclasses import replace

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import contents
from gravibox.lab.listing import lab_settings
from gravibox.report.certificate.gaps import gaps
from gravibox.report.certificate.making import KINDS, issued_files, render
from gravibox.report.certificate.model import Certificate
from gravibox.store import Store, review
from gravibox.store.model import Details, Event


def file_of(store: Store, certificate: Certificate, kind: str) -> bytes:
    """The issued file if it is in force. A draft or void one is drawn afresh, marked as such."""
    if certificate.review.approval and kind in KINDS:
        return issued_file(store, certificate.record.id, certificate.review.revision, kind)
    return render(certificate, kind)


def files_of(store: Store, certificate: Certificate) -> dict[str, bytes]:
    return {kind: file_of(store, certificate, kind) for kind in KINDS}


def issued_file(store: Store, record_id: str, issue: int, kind: str) -> bytes:
    standing, approval = _find_issue(store, record_id, issue)
    return store.file(standing.files_event(approval) or _make_late(store, record_id, issue), kind)


def _find_issue(store: Store, record_id: str, issue: int) -> tuple[review.Review, Event]:
    standing = review.state(store, record_id)
    if standing.doubt:
        raise CheckFailed(f"no certificate for {record_id}: {standing.doubt}")
    if not 1 <= issue <= standing.revision:
        review.find(store, record_id)
        raise BadInput(f"{record_id} has no issue {issue}; it has {standing.revision}")
    return standing, standing.issues[issue - 1]


def _make_late(store: Store, record_id: str, issue: int) -> Event:
    """An approval of format 1, or of a laboratory with no name, gets its files when first asked."""
    with store.exclusive():
        standing, approval = _find_issue(store, record_id, issue)
        if made_meanwhile := standing.files_event(approval):
            return made_meanwhile
        record, then = review.find(store, record_id).record, standing.as_of(approval)
        contents.recheck(store, record, then)
        certificate = contents.assemble(store, record, then)
        answered = "laboratory" in approval.details or "answer" in certificate.particulars
        if not answered and gaps(certificate):  # the approver never saw today's accreditation
            letterhead = replace(certificate.laboratory, accreditation="")
            certificate = replace(certificate, laboratory=letterhead)
        details = Details(issue=approval.position, number=certificate.number)
        details["laboratory"] = contents.stored_letterhead(certificate.laboratory)
        reason = f"{certificate.number} was first asked for"
        files = issued_files(certificate, lab_settings(store).certificates, store.data_dir)
        return store.append_event(review.KEEP, record_id, "gravibox", reason, details, files=files)
