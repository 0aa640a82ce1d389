"""The certificate as a PDF: its sections, in order."""

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, HRFlowable, KeepTogether, Spacer

from gravibox.report import conformity, formats
from gravibox.report.certificate import (
    circumstances,
    figures,
    logo,
    pdf_results,
    signature,
    statements,
    typeset,
)
from gravibox.report.certificate.model import NOT_STATED, UNNAMED_LABORATORY, Certificate
from gravibox.report.certificate.pages import paginate
from gravibox.report.certificate.typeset import WIDTH, heading, pairs, text
from gravicore import VERSION


def write_pdf(certificate: Certificate, signed_by: str | None) -> bytes:
    points, path = figures.points(certificate), certificate.laboratory.logo
    logo_png = logo.as_png(logo.read(path)) if path else None

    def story() -> list[Flowable]:
        *sections, last = pdf_results.budgets(points) + pdf_results.determinations(
            certificate, points
        )
        return [
            *_letterhead(certificate, logo_png),
            *_identification(certificate),
            *_conformity(certificate),
            *(heading("Departures from the method", 20) if certificate.departures else []),
            *map(typeset.bullet, certificate.departures),
            *pdf_results.results(certificate, points),
            *_remarks(certificate),
            *_authorisation(certificate, signed_by),
            *_method(certificate),
            *_equipment(certificate),
            *charts,
            *map(KeepTogether, sections),
            KeepTogether(
                [*last, *_closing(certificate)]
            ),  # so the closing is never alone on a page
        ]

    with typeset.typesetting():
        charts = pdf_results.charts(certificate)  # their headings need the fonts
        return paginate(certificate, story)


def _letterhead(certificate: Certificate, logo_png: bytes | None) -> list[Flowable]:
    laboratory = certificate.laboratory
    name = [text(laboratory.name or UNNAMED_LABORATORY, typeset.NAME)]
    name += [text(x, typeset.LABEL) for x in (laboratory.address, laboratory.accreditation) if x]
    picture = typeset.picture(logo_png, 45 * mm, 20 * mm) if logo_png else ""
    right: list[typeset.Command] = [
        ("ALIGN", (1, 0), (1, 0), "RIGHT"),
        ("RIGHTPADDING", (1, 0), (1, 0), 0),
    ]
    story = [
        typeset.layout([[name, picture]], [WIDTH - 50 * mm, 50 * mm], *right, split=True),
        HRFlowable(width="100%", thickness=1.2, color=typeset.BLUE, spaceBefore=6),
        text("Calibration certificate", typeset.TITLE),
        text(f"{certificate.title} · No. {certificate.number}", typeset.SUBTITLE),
    ]
    notices = [(mark.word, mark.meaning, typeset.RED) for mark in certificate.marks]
    if certificate.amendment:
        notices.append(("REISSUE", certificate.amendment, typeset.BLUE))
    return story + [typeset.banner(*notice) for notice in notices]


def _identification(certificate: Certificate) -> list[Flowable]:
    laboratory, (first, last) = certificate.laboratory, certificate.dates
    when = first if first == last else f"{first} to {last}"
    trusted = certificate.record.header["clock_trusted"]
    stated = certificate.particulars
    work = {
        "Customer": certificate.customer,
        "Place of work": laboratory.place or "The laboratory",
        "Method": statements.standard(certificate),
        "Date of receipt": stated.get("received"),
        "Date of calibration": when if trusted else f"{when} (not confirmed)",
        "Date of issue": certificate.issues[-1].utc[:10] if certificate.issues else "Not issued",
        "Next calibration": "due" in stated and f"{stated['due']}, as agreed with the customer",
    }
    halves = [
        [text(title, typeset.HEADING), pairs(rows, WIDTH / 2 - 4 * mm, label_mm)]
        for title, rows, label_mm in (
            ("Item", circumstances.item(certificate), 30),
            ("Calibration", [(name, value) for name, value in work.items() if value], 32),
        )
    ]
    return [Spacer(0, 8), typeset.layout([halves], [WIDTH / 2] * 2, split=True)]


def _conformity(certificate: Certificate) -> list[Flowable]:
    specification = statements.specification(certificate)
    if specification is None:
        return []
    story = heading("Conformity")
    for each in certificate.statements:
        story.append(pdf_results.verdict_banner(certificate, each, statements.explanation(each)))
    readings = statements.beside_verdict(certificate)
    rows = {
        "Readings to note": "\n".join([*readings, "See the remarks."] if readings else []),
        "Specification": specification,
        "Decision rule": conformity.decision_rule(certificate.record),
    }
    return [*story, pairs([(name, value) for name, value in rows.items() if value])]


def _remarks(certificate: Certificate) -> list[Flowable]:
    conditions = [(each.name, str(each)) for each in circumstances.conditions(certificate)]
    remarks = [typeset.bullet(each) for each in statements.remarks(certificate)]
    return [
        *heading("Conditions"),
        typeset.two_columns(conditions, 34),
        *heading("Remarks", 20),
        *(remarks or [text("None recorded.")]),
    ]


def _authorisation(certificate: Certificate, signed_by: str | None) -> list[Flowable]:
    approval = certificate.issues[-1] if certificate.issues else None
    people = [
        ("Calibrated by", certificate.record.setup["operator"] or NOT_STATED),
        ("Approved by", f"{approval.name}, {approval.utc[:10]}" if approval else "Not approved"),
    ]
    title = text("Authorisation", typeset.HEADING)
    scope = text(f"{signature.statement(signed_by)} {statements.SCOPE}", typeset.NOTE)
    return [KeepTogether([title, typeset.two_columns(people, 34), scope])]


def _method(certificate: Certificate) -> list[Flowable]:
    named = [("Name", certificate.method["name"])] if certificate.method.get("name") else []
    return [
        *heading("Method", 50),
        text(statements.method(certificate)),
        Spacer(0, 4),
        pairs(named + circumstances.formulas(certificate)),
        *heading("Taken as stated, not measured in this calibration", 20, typeset.SUBHEADING),
        typeset.two_columns(circumstances.stated_data(certificate), 47),
    ]


def _equipment(certificate: Certificate) -> list[Flowable]:
    rows = [
        (each.name, each.identity or formats.MISSING, each.certificate or "None entered")
        for each in circumstances.equipment(certificate)
    ]
    return [
        *heading("Equipment and traceability", 50),
        typeset.listing(("Equipment", "Identification", "Certificate"), rows, (0.25, 0.5, 0.25)),
        text(statements.traceability(certificate), typeset.PROSE),
    ]


def _closing(certificate: Certificate) -> list[Flowable]:
    record = certificate.record
    evidence = (
        f"Gravibox {VERSION} authenticated the record and recomputed its results from the raw "
        f"observations.\nRecord {record.id}, firmware {record.header['firmware']}\n"
        f"SHA-256 {record.seal['sha256']}"
    )
    end = text("— End of certificate —", typeset.CENTRED)
    return [Spacer(0, 8), text(evidence, typeset.NOTE), end]
