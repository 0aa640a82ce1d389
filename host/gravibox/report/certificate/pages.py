"""The PDF's page frame: running head, page and certificate numbers, and marks such as DRAFT."""

import io
from collections.abc import Callable

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, SimpleDocTemplate

from gravibox.report.certificate.fonts import BOLD, REGULAR
from gravibox.report.certificate.model import Certificate
from gravibox.report.certificate.typeset import (
    GREY,
    MARGIN,
    RED,
    RULE,
    WIDTH,
    draw,
    shortened,
    width_of,
)
from gravicore import VERSION

_usual_pages: dict[str, int] = {}  # procedure -> the page count of its last certificate


def paginate(certificate: Certificate, story: Callable[[], list[Flowable]]) -> bytes:
    """Lay out the PDF. "Page 1 of N" needs N first, so guess N and lay out again if it is wrong."""
    guess = _usual_pages.get(certificate.record.procedure, 0)
    content, count = _build(certificate, story(), guess)
    _usual_pages[certificate.record.procedure] = count
    return content if count == guess else _build(certificate, story(), count)[0]


def _build(certificate: Certificate, story: list[Flowable], count: int) -> tuple[bytes, int]:
    marks = [mark.word for mark in certificate.marks]

    def decorate(canvas: Canvas, document: BaseDocTemplate) -> None:
        canvas.saveState()
        _footer(canvas, certificate.number, f"Page {document.page} of {count}", " · ".join(marks))
        if document.page > 1:
            _running_head(canvas, certificate)
        canvas.restoreState()

    def overprint(canvas: Canvas, _: BaseDocTemplate) -> None:
        # Imported readings are real ones, so their certificate gets no watermark.
        _watermark(canvas, [mark for mark in marks if mark != "IMPORTED"])

    output = io.BytesIO()
    frame = Frame(MARGIN, 21 * mm, WIDTH, A4[1] - 37 * mm, 0, 0, 0, 0)
    document = BaseDocTemplate(
        output,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[frame], onPage=decorate, onPageEnd=overprint)],
        title=f"Calibration certificate {certificate.number}",
        author=certificate.laboratory.name,
        subject=" ".join(marks),
        creator=f"Gravibox {VERSION}",
        lang="en",
        initialFontName=REGULAR,
        invariant=True,  # the same certificate is the same bytes
    )
    document.build(story)
    return output.getvalue(), document.page


def plain_pdf(
    output: io.BytesIO, title: str, story: list[Flowable], size: tuple[float, float] = A4
) -> None:
    """Lay out a document that is no certificate, and so has no certificate's frame."""
    document = SimpleDocTemplate(output, pagesize=size, title=title, invariant=True)
    margin = MARGIN - 6  # the template's frame pads by 6 points
    document.leftMargin = document.rightMargin = margin + (size[0] - A4[0]) / 2
    document.topMargin = document.bottomMargin = margin
    document.initialFontName = REGULAR
    document.build(story)


def _running_head(canvas: Canvas, certificate: Certificate) -> None:
    left, right = (
        shortened(name, REGULAR, 7.5, WIDTH * 0.45)
        for name in (certificate.laboratory.name, certificate.instrument["id"])
    )
    canvas.setFillColor(GREY)
    draw(canvas, MARGIN, A4[1] - 11 * mm, left, REGULAR, 7.5)
    x = MARGIN + WIDTH - width_of(right, REGULAR, 7.5)
    draw(canvas, x, A4[1] - 11 * mm, right, REGULAR, 7.5)


def _footer(canvas: Canvas, number: str, page: str, marks: str) -> None:
    canvas.setStrokeColor(RULE)
    canvas.line(MARGIN, 17 * mm, MARGIN + WIDTH, 17 * mm)
    canvas.setFillColor(GREY)
    draw(canvas, MARGIN, 12.5 * mm, f"Certificate {number}", REGULAR, 7.5)
    canvas.setFont(REGULAR, 7.5)
    canvas.drawRightString(MARGIN + WIDTH, 12.5 * mm, page)
    canvas.setFont(BOLD, 7.5)
    canvas.setFillColor(RED)
    canvas.drawRightString(MARGIN + WIDTH - 28 * mm, 12.5 * mm, marks)


def _watermark(canvas: Canvas, marks: list[str]) -> None:
    canvas.saveState()
    canvas.translate(A4[0] / 2, A4[1] / 2)
    canvas.rotate(50)
    canvas.setFont(BOLD, 70)
    canvas.setFillColor(RED, alpha=0.07)
    for line, mark in enumerate(marks):
        canvas.drawCentredString(0, 90 * ((len(marks) - 1) / 2 - line) - 25, mark)
    canvas.restoreState()
