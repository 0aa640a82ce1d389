"""Labels for calibrated instruments, on an A4 sheet of forty."""

import io
from collections.abc import Sequence

import segno
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from gravibox.common.errors import CheckFailed
from gravibox.report import formats
from gravibox.report.certificate import typeset
from gravibox.report.certificate.fonts import BOLD, REGULAR
from gravibox.report.certificate.model import Certificate
from gravibox.report.summaries import some

COLUMNS, ROWS = 4, 10
WIDTH, HEIGHT = 48.5 * mm, 25.4 * mm

_CODE = 18 * mm  # with its quiet zone
_PAD = 2 * mm
_SMALLEST = 4  # points
_WIDEST_VERDICT = len("PASS WITH DEPARTURES")


def write_stickers(certificates: Sequence[Certificate], skip: int = 0) -> bytes:
    """The first `skip` places stay empty, for a sheet that is partly used."""
    if unapproved := [each.record.id for each in certificates if not each.review.approval]:
        raise CheckFailed(
            f"a label needs an approved record; not approved: {', '.join(unapproved)}"
        )
    output = io.BytesIO()
    with typeset.typesetting():
        canvas = Canvas(output, A4, invariant=True)
        canvas.setTitle("Labels")
        canvas.setViewerPreference("PrintScaling", "None")
        for place, certificate in enumerate(certificates, skip):
            row, column = divmod(place % (ROWS * COLUMNS), COLUMNS)
            if place > skip and not (row or column):
                canvas.showPage()
            canvas.saveState()
            left, top = (A4[0] - COLUMNS * WIDTH) / 2, (A4[1] + ROWS * HEIGHT) / 2
            canvas.translate(left + column * WIDTH, top - (row + 1) * HEIGHT)
            _label(canvas, certificate)
            canvas.restoreState()
        canvas.save()
    return output.getvalue()


def _label(canvas: Canvas, certificate: Certificate) -> None:
    """The label names the verdict, because a date alone would be taken for a pass."""
    name, verdicts = certificate.instrument["id"], []
    for each in certificate.statements:
        said = certificate.outcome(each).upper()
        lines = said.replace(" WITH", "\nWITH") if len(said) > _WIDEST_VERDICT else said
        failed = [formats.label(x).removesuffix(" " + each["phase"]) for x in each["failed"]]
        verdicts += [(line, BOLD, 7.0) for line in lines.splitlines()]
        verdicts += [(f"at {some(failed, 1)}", REGULAR, 6.0)] if failed else []
    simulated = ", SIMULATED" * any(mark.word == "SIMULATED" for mark in certificate.marks)
    due = certificate.particulars.get("due")
    beside = [
        (name, BOLD, 9.0),
        (f"Calibrated {certificate.dates[1]}", REGULAR, 7.0),
        *([(f"Due {due}", REGULAR, 7.0)] if due else []),
        *verdicts,
    ]
    pitch = min(3.6 * mm, 15 * mm / (len(beside) - 1))
    for row, (line, font, size) in enumerate(beside):
        y = HEIGHT - _PAD - 2.5 * mm - row * pitch
        _fit(canvas, _CODE + 1 * mm, y, line, font, min(size, pitch * 0.9))
    number = f"No. {certificate.number}{simulated}"
    _fit(canvas, _PAD + 0.5 * mm, _PAD + 0.5 * mm, number, REGULAR, 7.0)
    _code(canvas, name)


def _fit(canvas: Canvas, x: float, y: float, line: str, font: str, size: float) -> None:
    room = WIDTH - _PAD - x
    size = max(_SMALLEST, min(size, 0.999 * room / (typeset.width_of(line, font, 1) or 1)))
    typeset.draw(canvas, x, y, typeset.shortened(line, font, size, room), font, size)


def _code(canvas: Canvas, name: str) -> None:
    """The instrument's id, so that a scanner can enter it when the instrument comes back."""
    code = segno.make_qr(name, error="m", encoding="utf-8", eci=not name.isascii())
    rows = [list(row) for row in code.matrix_iter(border=4)]
    module, path = _CODE / len(rows), canvas.beginPath()
    for y, row in enumerate(rows, 1):
        for x, dark in enumerate(row):
            if dark:
                path.rect(0.5 * mm + x * module, HEIGHT - 0.5 * mm - y * module, module, module)
    canvas.drawPath(path, stroke=0, fill=1)
