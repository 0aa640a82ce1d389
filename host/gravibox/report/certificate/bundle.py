"""Many certificates in one ZIP file, with a summary sheet."""

import hashlib
import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import BinaryIO, NamedTuple

from gravibox.report import formats, incidents
from gravibox.report.certificate import fonts, statements, typeset
from gravibox.report.certificate.making import KINDS
from gravibox.report.certificate.model import UNNAMED_LABORATORY, Certificate
from gravibox.report.certificate.pages import plain_pdf
from gravibox.report.certificate.signature import is_signed
from gravibox.report.export.sheets import write_csv
from gravibox.report.summaries import some
from gravibox.store.ledger import Progress

_NAME_CHARS = 50


class Packed(NamedTuple):
    certificate: Certificate
    stem: str  # of its files' names
    sha256: dict[str, str]  # by kind
    signed: bool
    needs_font: bool

    @property
    def state(self) -> str:
        marks = [mark.word for mark in self.certificate.marks if mark.word != "IMPORTED"]
        return ", ".join([*marks, "signed" if self.signed else "unsigned"])


def write_zip(
    certificates: Sequence[Certificate],
    their_files: Iterable[dict[str, bytes]],
    file: BinaryIO,
    progress: Progress,
) -> list[Packed]:
    packed, taken = [], Counter[str]()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for certificate, files in zip(certificates, their_files, strict=True):
            stem = _stem(certificate)
            taken[stem.casefold()] += 1
            stem += f"~{count}" if (count := taken[stem.casefold()]) > 1 else ""
            for kind, content in files.items():
                archive.writestr(f"{stem}.{kind}", content)
            digests = {kind: hashlib.sha256(each).hexdigest() for kind, each in files.items()}
            signed = all(map(is_signed, files.values()))
            needs_font = fonts.relies_on_viewer(files["pdf"])
            packed.append(Packed(certificate, stem, digests, signed, needs_font))
            progress(len(packed), len(certificates))
        archive.writestr("summary.pdf", _summary_pdf(packed))
        archive.writestr("summary.csv", _summary_csv(packed))
    return packed


def outcome(certificate: Certificate) -> str:
    """Each phase's verdict, so that a failure as found is not hidden by a pass as left."""
    return "; ".join(map(certificate.outcome, certificate.statements)) or "No limit"


def _failed(certificate: Certificate) -> str:
    labels = [formats.label(label) for x in certificate.statements for label in x["failed"]]
    return f"Failed at {some(labels)}." if labels else ""


def _stem(certificate: Certificate) -> str:
    """A name that no file system takes for a path, a device or a hidden file."""
    parts = [certificate.instrument["id"], certificate.number]
    parts += ["VOID"] if certificate.review.state == "void" else []
    return "_".join(re.sub(r"[^\w-]+", "-", each).strip("-")[:_NAME_CHARS] for each in parts)


def _summary_csv(packed: Sequence[Packed]) -> bytes:
    columns = ["instrument", "description", "serial", "customer", "date", "verdict", "certificate"]
    columns += ["state", "due", "record", "file", *(f"{kind}_sha256" for kind in KINDS)]
    columns += ["incidents", "failed", "departures"]
    rows = [
        [
            *(each.instrument["id"], each.instrument.get("description")),
            *(each.instrument.get("serial"), each.customer, each.dates[1], outcome(each)),
            *(each.number, item.state, each.particulars.get("due"), each.record.id),
            *(f"{item.stem}.pdf", *(item.sha256[kind] for kind in KINDS)),
            " ".join(incidents.sentences(each.record)),
            *(_failed(each), " ".join(each.departures)),
        ]
        for item in packed
        for each in [item.certificate]
    ]
    write_csv(file := io.BytesIO(), columns, rows)
    return file.getvalue()


def _summary_pdf(packed: Sequence[Packed]) -> bytes:
    certificates = [each.certificate for each in packed]
    names = dict.fromkeys(each.laboratory.name or UNNAMED_LABORATORY for each in certificates)
    customers = dict.fromkeys(each.customer.partition("\n")[0] for each in certificates)
    outcomes = defaultdict(list)
    for each in certificates:
        outcomes[outcome(each)].append(each.instrument["id"])
    about = [
        ("Customer", ", ".join(customers)),
        ("Certificates", str(len(packed))),
        *(
            (words, f"{len(ids)}: {', '.join(ids)}" if "fail" in words.lower() else str(len(ids)))
            for words, ids in sorted(outcomes.items())
        ),
    ]
    head = ("Instrument", "Serial no.", "Calibrated", "Verdict", "Certificate", "File is")
    rows = [
        (
            *(each.instrument["id"], each.instrument.get("serial", ""), each.dates[1]),
            "\n".join(filter(None, [outcome(each), _failed(each), *each.departures, *notes])),
            *(each.number, item.state),
        )
        for item, each in zip(packed, certificates, strict=True)
        for notes in [statements.beside_verdict(each, most=1)]
    ]
    with typeset.typesetting():
        story = [
            typeset.text(", ".join(names), typeset.NAME),
            typeset.text("Summary of calibrations", typeset.TITLE),
            typeset.text("This list is not a certificate.", typeset.SUBTITLE),
            typeset.pairs(about, label_mm=60),
            typeset.text("Instruments", typeset.HEADING),
            typeset.listing(head, rows, (0.12, 0.1, 0.11, 0.23, 0.31, 0.13)),
        ]
        plain_pdf(output := io.BytesIO(), "Summary", story)
    return output.getvalue()
