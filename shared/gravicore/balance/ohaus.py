"""Ohaus: value right-aligned in 8 to 12, unit, `?` while moving, and perhaps a legend."""

import re

from gravicore.balance.frames import Frame, field, weight

_LEGENDS = ("G", "N", "NET", "UNDER", "ACCEPT", "OVER")  # the last three: check weighing
_TIME = re.compile(r"[0-9]+:[0-9]+:[0-9]+$")


def parse(line: str) -> Frame:
    number, end, rest = field(line)
    words = rest.replace("?", " ").split()
    # A short line that starts with a digit is a fragment. One that starts blank may lack its sign.
    if (words or "?" in rest) and rest[0] == " " and (end >= 9 or line[0] in " -"):
        # Some models blank the unit while the load moves. G is then the legend for gross.
        unit = words.pop(0) if words and words[0] not in _LEGENDS else ""
        for legend in words:
            if legend.upper() not in _LEGENDS and not _TIME.match(legend):
                return Frame("other", "marked " + legend[:8])
        if unit or "?" in rest:
            frame = weight(number, unit, "?" not in rest, end)
            frame.gross = "G" in words
            # A long line with its sign far from the number may be two lines run together.
            frame.unusual = end < 9 or (end > 12 and "- " in line)
            frame.headed = end == 8 and len(line) >= 14  # a Defender 3000's, with all its fields
            return frame
    status = line.replace(" ", "").lower()
    if status in ("overload", "underload"):
        return Frame(status)
    if status == "es":
        return Frame("error", "command not understood")
    return Frame("error", line.strip()) if status[:3] == "err" else Frame()
