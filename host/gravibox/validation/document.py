"""The validation report as a PDF."""

import io

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, SimpleDocTemplate

from gravibox.report import formats
from gravibox.report.certificate import typeset
from gravibox.report.certificate.fonts import REGULAR
from gravibox.validation.outcome import Line, Report
from gravicore import EDITION, VERSION

_METHOD = (
    "Each case ran through the core, which is the integer code that the box runs, and through the "
    "reference, which recomputes every record in double precision. Both must give the expected "
    "value, to the digits shown, and must agree on all their other figures. The papers' values are "
    "as published, or have one digit fewer. "
    "The verdict rules' readings are made up, and their expected values follow from "
    "the page “Verdicts” of the manual. This report does not test a box's hardware, a balance or "
    "the reading of files."
)


def shown(line: Line) -> list[str]:
    """Return a line's cells in words: source, case, figure, expected, core, reference, outcome."""
    key = line["figure"]
    values = [line["expected"], line["core"], line["reference"]]
    if key == "verdict":
        values = [formats.words("no-verdict" if each == "none" else each) for each in values]
    elif key == "departures":
        values = [
            "; ".join(map(formats.warning, x.split())) if x != "none" else "None" for x in values
        ]
    name = "U (mL)" if key == "U" else formats.heading(key)
    return [line["source"], line["subject"], name, *values, "Right" if line["ok"] else "WRONG"]


def summary(report: Report) -> str:
    wrong, count = sum(not line["ok"] for line in report.lines), len(report.lines)
    return (
        f"FAILED: {wrong} of {count} results are wrong."
        if wrong
        else f"All {count} results are right."
    )


def render(report: Report) -> bytes:
    def footer(canvas: Canvas, document: BaseDocTemplate) -> None:
        text = f"Validation of Gravibox {VERSION}, {formats.time(report.utc)}. Page {document.page}"
        typeset.draw(canvas, typeset.MARGIN, 12 * mm, text, REGULAR, 7.5)

    about = [
        ("Software", f"Gravibox {VERSION}, edition {EDITION} of the methods"),
        ("Run", f"{formats.time(report.utc)}, with {report.computer}"),
    ]
    head = ["Source", "Case", "Figure", "Expected", "Core", "Reference", "Result"]
    colour = typeset.GREEN if report.ok else typeset.RED
    output, margin = io.BytesIO(), typeset.MARGIN - 6  # a frame adds its own padding
    with typeset.typesetting():
        story = [
            typeset.text("Software validation", typeset.TITLE),
            typeset.text("For ISO/IEC 17025:2017, clause 7.11", typeset.SUBTITLE),
            typeset.pairs(about),
            typeset.text(summary(report), typeset.HEADING.clone("outcome", textColor=colour)),
            typeset.text(_METHOD, typeset.PROSE.clone("method", spaceAfter=8)),
            typeset.listing(
                head, list(map(shown, report.lines)), [0.17, 0.22, 0.135, 0.13, 0.13, 0.13, 0.085]
            ),
            typeset.text("Reviewed by, date and signature: " + "_" * 60, typeset.CENTRED),
            typeset.text("End of the report", typeset.CENTRED),
        ]
        SimpleDocTemplate(
            output, pagesize=A4, leftMargin=margin, rightMargin=margin, topMargin=14 * mm,
            title="Software validation", initialFontName=REGULAR, lang="en",
        ).build(story, footer, footer)  # fmt: skip
    return output.getvalue()
