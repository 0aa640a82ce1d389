"""Drawing a certificate's files, and signing them with the laboratory's key."""

from pathlib import Path

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.report.certificate.model import Certificate
from gravibox.settings.lab import Certificates

KINDS = ("pdf", "xml")


def issued_files(certificate: Certificate, rules: Certificates, data_dir: Path) -> dict[str, bytes]:
    """Both files, by kind. Called once for each issue: the store keeps the result."""
    from gravibox.report.certificate.signature import signer

    own = signer(rules, data_dir)
    if own is None:
        return {kind: render(certificate, kind) for kind in KINDS}
    return {kind: own.sign(kind, render(certificate, kind, own.name)) for kind in KINDS}


def render(certificate: Certificate, kind: str, signed_by: str | None = None) -> bytes:
    """`signed_by` names the holder of the key that will sign the result."""
    if certificate.record.is_check:
        from gravibox.report.certificate.check_report import write_report

        if kind != "pdf":
            raise CheckFailed(f"{certificate.record.id} is a routine check: its report is a PDF")
        return write_report(certificate)
    if kind == "pdf":
        from gravibox.report.certificate.pdf import write_pdf

        return write_pdf(certificate, signed_by)
    if kind == "xml":
        from gravibox.report.certificate.dcc import write_dcc

        return write_dcc(certificate, signed_by)
    raise BadInput(f"a certificate is {' or '.join(KINDS)}, not {kind!r}")
