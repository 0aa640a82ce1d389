"""Many certificates in one ZIP file, with a summary sheet."""

import hashlib
import io
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import BinaryIO, NamedTuple

from reportlab.lib.pagesizes import A4
from reportlab.platypus import SimpleDocTemplate

from gravibox.report import formats, incidents
from gravibox.report.certificate import fonts, statements, typeset
from gravibox.report.certificate.making import KINDS
from gravibox.report.certificate.model import UNNAMED_LABORATORY, Certificate
from gravibox.report.certificate.signature import is_signed
from gravibox.report.export.sheets import write_csv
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
    found = [
        (phase, formats.words(verdict or "undecided"))
        for phase, verdict, _ in statements.verdicts(certificate)
    ]
    return "; ".join(f"{x}: {word}" if x else word for x, word in found) or "No limit"


def _stem(certificate: Certificate) -> str:
    """A name that no file system takes for a path, a device or a hidden file."""
    parts = [certificate.instrument["id"], certificate.number]
    parts += ["VOID"] if certificate.review.state == "void" else []
    return "_".join(re.sub(r"[^\w-]+", "-", each).strip("-")[:_NAME_CHARS] for each in parts)


def _summary_csv(packed: Sequence[Packed]) -> bytes:
    columns = ["instrument", "description", "serial", "customer", "date", "verdict", "certificate"]
    columns += ["state", "due", "record", "file", *(f"{kind}_sha256" for kind in KINDS)]
    columns += ["incidents"]
    rows = [
        [
            *(each.instrument["id"], each.instrument.get("description")),
            *(each.instrument.get("serial"), each.customer, each.dates[1], outcome(each)),
            *(each.number, item.state, each.particulars.get("due"), each.record.id),
            *(f"{item.stem}.pdf", *(item.sha256[kind] for kind in KINDS)),
            " ".join(incidents.sentences(each.record)),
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
            "\n".join([outcome(each), *statements.beside_verdict(each, most=1)]),
            *(each.number, item.state),
        )
        for item, each in zip(packed, certificates, strict=True)
    ]
    output, margin = io.BytesIO(), typeset.MARGIN - 6  # the template's frame pads by 6 points
    document = SimpleDocTemplate(output, pagesize=A4, title="Summary", invariant=True)
    document.leftMargin = document.rightMargin = margin
    document.topMargin = document.bottomMargin = margin
    with typeset.typesetting():
        document.initialFontName = fonts.REGULAR
        story = [
            typeset.text(", ".join(names), typeset.NAME),
            typeset.text("Summary of calibrations", typeset.TITLE),
            typeset.text("This list is not a certificate.", typeset.SUBTITLE),
            typeset.pairs(about, label_mm=60),
            typeset.text("Instruments", typeset.HEADING),
            typeset.listing(head, rows, (0.14, 0.13, 0.12, 0.17, 0.33, 0.11)),
        ]
        document.build(story)
    return output.getvalue()
