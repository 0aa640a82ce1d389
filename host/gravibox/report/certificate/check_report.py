"""A routine check's report: one page, which nobody can take for a calibration certificate."""

import io

from reportlab.platypus import Flowable, KeepInFrame

from gravibox.report import conformity
from gravibox.report.certificate import circumstances, figures, pdf_results, statements, typeset
from gravibox.report.certificate.model import Certificate
from gravibox.report.certificate.pages import plain_pdf
from gravibox.report.certificate.typeset import HEADING, text

_NO_CERTIFICATE = "This is not a calibration certificate, and it does not renew a calibration."
_MEANING = {
    "pass": "Within the laboratory's limits.",
    "conditional-pass": "Within the laboratory's limits, but close to one.",
    None: "The check does not decide.",
}


def write_report(check: Certificate) -> bytes:
    """It has no logo, because a logo may hold an accreditation's mark."""
    record, points = check.record, figures.points(check)
    reviews = [each for each in check.review.history if each.action == "review"]
    about = [
        *circumstances.item(check),
        ("Checked on", check.dates[1] + " (not confirmed)" * (not record.header["clock_trusted"])),
        ("Checked by", record.setup["operator"]),
        *(("Reviewed by", f"{each.name}, {each.utc[:10]}") for each in reviews[-1:]),
    ]
    conditions = [(each.name, str(each)) for each in circumstances.conditions(check)]
    conditions += [(x.name, x.identity or "Not named") for x in circumstances.equipment(check)]
    remarks = [*(f"Departure: {each}" for each in check.departures), *statements.remarks(check)]
    with typeset.typesetting():
        story: list[Flowable] = [
            text(check.laboratory.name, typeset.NAME),
            text("Routine check", typeset.TITLE),
            text(_NO_CERTIFICATE, typeset.SUBTITLE),
            *(typeset.banner(*mark, typeset.RED) for mark in check.marks),
            typeset.two_columns(about, 30),
            text("Outcome", HEADING),
            *_outcome(check),
            text("Results", HEADING),
            pdf_results.table(points, "" if check.instrument.get("channels", 1) > 1 else "channel"),
            text(pdf_results.legend(points), typeset.NOTE),
            *(each for block in pdf_results.determinations(check, points) for each in block),
            text("Conditions and equipment", HEADING),
            typeset.two_columns(conditions, 34),
            *([text("Departures and remarks", HEADING)] if remarks else []),
            *map(typeset.bullet, remarks),
            text(f"Record {record.id}, SHA-256 {record.seal['sha256']}", typeset.NOTE),
        ]
        plain_pdf(output := io.BytesIO(), "Routine check", [KeepInFrame(0, 0, story)])
    return output.getvalue()


def _outcome(check: Certificate) -> list[Flowable]:
    if not check.statements:
        return [text("No verdict: the instrument has no limits.")]
    banners = []
    for each in check.statements:
        meaning = _MEANING.get(each["verdict"], "Outside the laboratory's limits.")
        said = " ".join([meaning, *each["reasons"], each["scope"]])
        banners.append(pdf_results.verdict_banner(check, each, said))
    return [*banners, text(conformity.decision_rule(check.record), typeset.NOTE)]
