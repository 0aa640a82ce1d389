"""The PDF's text and tables. All text is escaped here, so users' words are never markup."""

import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from xml.sax.saxutils import escape

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.enums import TA_CENTER
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, Image, Paragraph, Table

from gravibox.report.certificate import fonts
from gravibox.report.certificate.fonts import BOLD, REGULAR

Cell = str | Flowable | Sequence[Flowable]
# A reportlab table style command: its name, first cell, last cell and arguments.
Command = tuple[str, tuple[int, int], tuple[int, int], *tuple[str | float | Color, ...]]

INK, GREY, BLUE = HexColor("#1d2731"), HexColor("#56626d"), HexColor("#1f5f8b")
RULE, TINT = HexColor("#c5cdd4"), HexColor("#eef3f7")
GREEN, AMBER, RED = HexColor("#1d6b3a"), HexColor("#8f5500"), HexColor("#b3261e")
MARGIN = 19 * mm
WIDTH = A4[0] - 2 * MARGIN

BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=8.5, leading=12, textColor=INK)
PROSE = BODY.clone("prose", spaceBefore=4)
STRONG = BODY.clone("strong", fontName=BOLD)
LABEL = BODY.clone("label", textColor=GREY)
NOTE = LABEL.clone("note", fontSize=7.5, leading=10.5, spaceBefore=4)
CENTRED = LABEL.clone("centred", alignment=TA_CENTER, spaceBefore=14)
NAME = STRONG.clone("name", fontSize=13, leading=17)
TITLE = STRONG.clone("title", fontSize=20, leading=25, textColor=BLUE, spaceBefore=12)
SUBTITLE = LABEL.clone("subtitle", fontSize=10.5, leading=15, spaceAfter=7)
HEADING = STRONG.clone("heading", fontSize=10.5, textColor=BLUE, spaceBefore=13, spaceAfter=5)
SUBHEADING = STRONG.clone("subheading", spaceBefore=6, spaceAfter=3)

_ITEM = BODY.clone("item", leftIndent=11, bulletFontName=REGULAR, bulletFontSize=8.5)
_PADDING = 3
_LOCK = threading.Lock()


@contextmanager
def typesetting() -> Iterator[None]:
    """Load the fonts and hold a lock: reportlab's fonts are global, and the server has threads."""
    with _LOCK:
        fonts.load()
        yield


def _marked_up(line: str) -> str:
    return "".join(
        f'<font name="{font}">{escape(run)}</font>' if font else escape(run)
        for font, run in fonts.runs(line)
    )


def text(content: str, style: ParagraphStyle = BODY) -> Flowable:
    return Paragraph("<br/>".join(map(_marked_up, content.splitlines())), style)


def bullet(content: str) -> Flowable:
    return Paragraph(_marked_up(content), _ITEM, bulletText="•")


def width_of(line: str, font: str, size: float) -> float:
    return sum(pdfmetrics.stringWidth(run, own or font, size) for own, run in fonts.runs(line))


def shortened(line: str, font: str, size: float, width: float) -> str:
    shown, kept = line, len(line)
    while kept and width_of(shown, font, size) > width:
        kept -= 1
        shown = line[:kept] + "…"
    return shown


def draw(canvas: Canvas, x: float, y: float, line: str, font: str, size: float) -> None:
    """Draw one line at a fixed position."""
    pen = canvas.beginText(x, y)
    for own, run in fonts.runs(line):
        pen.setFont(own or font, size)
        pen.textOut(run)
    canvas.drawText(pen)


def heading(title: str, room_mm: float = 30, style: ParagraphStyle = HEADING) -> list[Flowable]:
    return [CondPageBreak(room_mm * mm), text(title, style)]


def layout(
    rows: Sequence[Sequence[Cell]], widths: Sequence[float], *commands: Command, split: bool = False
) -> Table:
    """A table with no rules and no outer padding."""
    style: list[Command] = [
        ("FONTNAME", (0, 0), (-1, -1), REGULAR),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("TOPPADDING", (0, 0), (-1, -1), 1.2),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 1.2),
    ]
    return Table(
        list(map(list, rows)), widths, style=[*style, *commands], hAlign="LEFT", splitInRow=split
    )


def banner(word: str, meaning: str, colour: Color) -> Flowable:
    cells = [[text(word, STRONG.clone("word", textColor=colour)), text(meaning)]]
    edge: list[Command] = [
        ("LINEBEFORE", (0, 0), (0, 0), 2.5, colour, "butt"),
        ("LEFTPADDING", (0, 0), (0, 0), 7),
    ]
    table = layout(cells, [36 * mm, WIDTH - 36 * mm], *edge)
    table.spaceAfter = 3
    return table


def pairs(rows: Sequence[tuple[str, str]], width: float = WIDTH, label_mm: float = 36) -> Flowable:
    cells = [[text(name, LABEL), text(value)] for name, value in rows]
    return layout(cells, [label_mm * mm, width - label_mm * mm], split=True)


def two_columns(rows: Sequence[tuple[str, str]], label_mm: float = 36) -> Flowable:
    """Lay out (name, value) pairs down the left half of the page, and then down the right."""
    cells: list[list[Cell]] = [[text(name, LABEL), text(value)] for name, value in rows]
    cells.append(["", ""])
    half = len(cells) // 2
    joined = [cells[i] + cells[i + half] for i in range(half)]
    return layout(joined, [label_mm * mm, WIDTH / 2 - label_mm * mm] * 2)


def grid(
    head: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1, marks: Sequence[Command] = ()
) -> Flowable:
    """Return a table whose cells never wrap: the type shrinks until they fit.

    The first `left` columns are aligned left. `marks` are further style commands.
    """
    cells = [head, *rows]
    natural = [
        max(width_of(line, BOLD, 1) for cell in column for line in cell.split("\n"))
        for column in zip(*cells, strict=True)
    ]
    size = min(8.0, (WIDTH - 2 * _PADDING * len(natural)) / sum(natural))
    spare = (WIDTH - size * sum(natural)) / len(natural)
    style: list[Command] = [
        ("FONTSIZE", (0, 0), (-1, -1), size),
        ("LEADING", (0, 0), (-1, -1), size + 2.5),
        ("ALIGN", (left, 0), (-1, -1), "RIGHT"),
        ("FONTNAME", (0, 0), (-1, 0), BOLD),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
    ]
    mixed = BODY.clone("mixed", fontSize=size, leading=size + 2.5)

    def cell(content: str) -> Cell:
        """Use a paragraph, which is slow, only for a cell that needs a second font."""
        runs = [fonts.runs(line) for line in content.split("\n")]
        if any(font for line in runs for font, _ in line):
            return text(content, mixed)
        return "\n".join("".join(run for _, run in line) for line in runs)

    shown = [list(map(cell, row)) for row in cells]
    return _ruled(shown, [size * each + spare for each in natural], [*style, *marks])


def listing(
    head: Sequence[str], rows: Sequence[Sequence[str]], shares: Sequence[float]
) -> Flowable:
    """Return a table of free text that wraps. `shares` are the columns' shares of the width."""
    body, strong = (each.clone("cell", fontSize=8, leading=10.5) for each in (BODY, STRONG))
    cells = [[text(x, strong) for x in head], *([text(x, body) for x in row] for row in rows)]
    return _ruled(cells, [share * WIDTH for share in shares], [])


def _ruled(
    cells: Sequence[Sequence[Cell]], widths: Sequence[float], commands: list[Command]
) -> Flowable:
    everywhere = (0, 0), (-1, -1)
    table = layout(
        cells,
        widths,
        ("TEXTCOLOR", *everywhere, INK),
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("LINEABOVE", (0, 0), (-1, 0), 0.7, BLUE),
        ("LINEBELOW", *everywhere, 0.3, RULE),
        *((side + "PADDING", *everywhere, _PADDING) for side in ("LEFT", "RIGHT")),
        *((side + "PADDING", *everywhere, 2.2) for side in ("TOP", "BOTTOM")),
        *commands,
    )
    table.repeatRows = 1
    return table


def picture(png: bytes, width: float, height: float) -> Flowable:
    """Scale an image to fit the given size, keeping its proportions."""
    return Image(io.BytesIO(png), width, height, kind="proportional")
