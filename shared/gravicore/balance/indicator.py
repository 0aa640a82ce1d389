"""The `ST,GS,` header that A&D and Kern share with many weighing indicators."""

import re

from gravicore.balance.frames import Frame, field, out_of_range, weight

_HEADED = re.compile(r"(ST|US|QT|OL)[,; ]([A-Z][A-Z][,; ]?)?")


def headed(line: str) -> "Frame | None":
    """Parse `header [second header] signed value [separator] unit`; None if no header leads."""
    found = _HEADED.match(line)
    if not found:
        return None
    header, second, body = found.group(1), (found.group(2) or "")[:2], line[len(found.group(0)) :]
    if header == "OL":
        return out_of_range(body.lstrip()[:1] == "-")
    number, end, unit = field(body)
    if header == "QT" or second not in ("", "GS", "NT", "HI", "OK", "LO") or not unit.strip():
        return Frame()
    if number[-1] == ",":
        number, end = number[:-1], end - 1
    elif unit[0] == ";":
        unit = unit[1:]
    frame = weight(number, unit, header == "ST", len(line))
    frame.gross, frame.headed = second == "GS", bool(second)  # only indicators vary in width
    widths = end, len(unit)
    if second and " " in body[:2]:  # indicators that pad with spaces
        frame.unusual = len(line) < 16
    elif second:
        frame.unusual = widths not in ((8, 2), (9, 3), (9, 4), (10, 3))
    else:
        frame.unusual = widths not in ((9, 3), (10, 3)) or body[0] not in "+-"
    return frame
