"""From a record and where it stands to a certificate's bytes."""

from pathlib import Path

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.records.keys import Keyring
from gravibox.records.model import Record
from gravibox.records.seal import is_authentic
from gravibox.report.certificate.model import Certificate
from gravibox.settings import load_lab
from gravibox.store import review

KINDS = ("pdf", "xml")


def issued_files(certificate: Certificate, data_dir: Path) -> dict[str, bytes]:
    """Called once for each issue. The store keeps the result, and nothing is rendered again."""
    from gravibox.report.certificate.signature import signer

    own = signer(load_lab(data_dir).certificates, data_dir)
    if own is None:
        return {kind: render(certificate, kind) for kind in KINDS}
    return {kind: own.sign(kind, render(certificate, kind, own.name)) for kind in KINDS}


def render(certificate: Certificate, kind: str, signed_by: str | None = None) -> bytes:
    """`signed_by` names the holder of the key that will sign the result."""
    if kind == "pdf":
        from gravibox.report.certificate.pdf import write_pdf

        return write_pdf(certificate, signed_by)
    if kind == "xml":
        from gravibox.report.certificate.dcc import write_dcc

        return write_dcc(certificate, signed_by)
    raise BadInput(f"a certificate is {' or '.join(KINDS)}, not {kind!r}")


def require_sound(record: Record, standing: review.Review, data_dir: Path) -> None:
    """Check the record afresh, whatever was found when it arrived."""
    if obstacle := standing.doubt or _obstacle(record, standing, Keyring(data_dir)):
        raise CheckFailed(f"no certificate for {record.id}: {obstacle}")


def _obstacle(record: Record, standing: review.Review, keyring: Keyring) -> str | None:
    from gravibox.crosscheck.check import check_record

    key = keyring.find(record.header["box"], record.seal["key"])
    if key is None:
        return f"it cannot be authenticated, as key {record.seal['key']} is unknown"
    if not is_authentic(record, key):
        return "it fails authentication"
    if not record.complete:
        return f"the run was {record.end['status']}"
    check = check_record(record)
    if not check.agree:
        return f"it fails the cross-check ({check.problems[0]})"
    approval = standing.approval
    if approval and approval.details.get("record_sha256") != record.seal["sha256"]:
        return "its approval was given to different content"
    return None
