"""A&D: the standard format, and the menu's CSV, TAB, DP, KF, MT and NU."""

import re

from gravicore.balance.frames import Frame, field, out_of_range, weight
from gravicore.balance.indicator import headed
from gravicore.balance.mettler import legacy

_AFTER_ID_AND_TIME = re.compile(r"[,;](ST|US|OL)[,;][-+]")
_NUMBER_ONLY = re.compile(r"[-+][0-9.,]+$")


def parse(line: str) -> Frame:
    line = line.replace("\t", ";")
    if line[:3] in ("WT ", "US ") and len(line) == 16:
        number, end, unit = field(line[2:])
        return weight(number, unit, line[0] == "W", 16) if end == 11 and unit.strip() else Frame()
    found = _AFTER_ID_AND_TIME.search(line)
    frame = headed(line) or (found and headed(line[line.rfind(found.group(0)) + 1 :]))
    if frame:
        return frame
    if line[:4] == "EC,E":
        return Frame("busy") if line[4:] == "02" else Frame("error", line[3:])
    if line[0] == "S":
        return legacy(line)
    status = line.strip()
    if len(line) >= 13 and status in ("E", "-E", "H", "L"):
        return out_of_range(status in ("-E", "L"))
    if len(line) in (9, 10) and _NUMBER_ONLY.match(line):
        if not line.strip("+-9.,"):
            return out_of_range(line[0] == "-")
        return weight(field(line)[0], "", None, len(line))
    number, end, unit = field(line)
    if (
        len(line) in (13, 14)
        and end == 10
        and unit[0] == " "
        and (unit[1] != " " or not unit.strip())
    ):
        return weight(number, unit, bool(unit.strip()), len(line))
    return Frame()
