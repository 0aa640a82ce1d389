"""Any balance that prints a number and a unit. Every other word on the line must be a known one."""

import re

from gravicore.balance.frames import Frame, field, out_of_range, weight

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.balance.decoder import Decoder

_STX, _ETX = 2, 3
_STABLE = ("S", "ST", "STABLE")
_MOVING = ("?", "D", "SD", "U", "US", "UNSTABLE")
_GROSS = ("G", "G#", "GS", "G.W", "G/W", "GW", "GROSS", "B", "BRUT", "BRUTTO")
_NET = ("N", "NT", "N.W", "N/W", "NW", "NET", "NETTO")
_PLAIN = ("W", "WT", "WEIGHT", "MASS", "GEWICHT", "POIDS", "PESO", "SI", "HI", "OK", "LO")
# "gr" is a gram to some makers and a grain to others.
_UNITS = {"gram": "g", "grams": "g", "gm": "g", "kgs": "kg", "lbs": "lb", "gr": "gr?"}
_DATE_OR_TIME = re.compile(r"[0-9]+([-/:][0-9]+|\.[0-9]+\.[0-9]+)([-/:][0-9]+)?[,;]?$")
_FIRST_NUMBER = re.compile(r"[-+]? *\.?[0-9]")
_DENVER_STABLE = re.compile(r"1 [-+] [0-9.]+$")
_COUNTED_DECIMALS = re.compile(r"([-+])([0-9][0-9][0-9][0-9][0-9][0-9])([0-4])[0-?A-F][0-?A-F]$")


def _words(text: str) -> "list[str]":
    for separator in ",;:=":
        text = text.replace(separator, " ")
    return text.replace("?", " ? ").split()


def parse(line: str) -> Frame:
    """Parse `[label] [mark] [sign] number unit [mark, legend or time]`."""
    if _DENVER_STABLE.match(line) and len(line) == 13:
        line = "S" + line[1:]
    if len(line) == 12 and re.match(r" *[-+][0-9.]+ [ FS]G[S ]$", line):
        # Setra: the display's speed (fast or slow), G for grams, and S only once it is stable.
        return weight(field(line)[0], "g", line[11] == "S", 12)
    line = " ".join(word for word in line.split(" ") if not _DATE_OR_TIME.match(word))
    line = line.replace("N1 ", "N  ")
    first = (_words(line.upper().replace("-", " ").replace("+", " ")) or [""])[0]
    if first in ("OL", "OVERLOAD", "UNDERLOAD") or "~~~" in line:
        return out_of_range(first == "UNDERLOAD" or line.replace("OL,", "").lstrip()[:1] == "-")
    found = _FIRST_NUMBER.search(line)
    if not found:
        return Frame("error", line.strip()) if first[:3] == "ERR" else Frame()
    start = line.find(found.group(0))
    head, body = line[:start], line[start:]
    number, _, rest = field(body)
    if number[0] == "." and body[0] == "." and head[-1:].isalpha():
        return Frame()  # the point may belong to the label or to the number
    tail = _words(rest)
    unit = tail[0] if tail else ""
    # Far from the number, a G is the legend for gross, after a blank unit.
    if unit.upper() in _MOVING + _NET or (unit == "G" and rest[:2] == "  "):
        unit = ""
    # A lower-case d or s means a scale division or a deviation, not a stability mark.
    words = _words(head) + tail[bool(unit) :]
    words = [word.upper().rstrip(".") if word[1:] else word for word in words]
    return _labelled(number.rstrip(","), unit, words, body)


def _labelled(number: str, unit: str, words: "list[str]", body: str) -> Frame:
    for word in words:
        if word[:3] == "ERR":
            return Frame("error", "Err " + number)
        if word not in _STABLE + _MOVING + _GROSS + _NET + _PLAIN:
            return Frame("other", "labelled " + word[:10] + ", which is not a reading")
    if "U" in words and ("W" in words or "WT" in words):
        return Frame("other", "the weight of one piece")
    decimals = len(number.replace(",", ".").partition(".")[2])
    if not decimals and (len(number) > 8 or unit.lower() == "ct" or not (unit or body[0] in "+-")):
        return Frame("other", "may be a count or a serial number")
    stable = None
    if any(word in _STABLE + _MOVING for word in words):
        stable = not any(word in _MOVING for word in words)
    # A lost byte shows in the width, or where that varies, in the number of decimals.
    column = decimals if stable is None else field(body)[1]
    frame = weight(number, _UNITS.get(unit.lower(), unit), stable, column)
    frame.gross = any(word in _GROSS for word in words)
    return frame


def _xor(text: str) -> int:
    total = 0
    for char in text:
        total ^= ord(char)
    return total


def _parse_framed(text: str) -> Frame:
    """Parse the text between STX and ETX, with the check characters that some makers add."""
    found = _COUNTED_DECIMALS.match(text)
    if found:  # XK3190: sign, six digits, the count of decimals, and their XOR in hex
        sent = [(ord(char) - 7 if char >= "A" else ord(char)) - 48 for char in text[-2:]]
        if 16 * sent[0] + sent[1] != _xor(text[:-2]):
            return Frame("other", "wrong checksum")
        digits, point = found.group(2), 6 - int(found.group(3))
        return weight(text[0].strip("+") + digits[:point] + "." + digits[point:], "", None, point)
    # CAS: mark, sign, value in 6, unit in 2, XOR. Others send any width, and a G alone.
    found = re.match(r"[SUF][-+ ][ 0-9.]*[0-9.]([Kk]?[Gg].)$", text)
    if found or (
        len(text) == 11 and text[0] in "SUF" and text[8:10].strip().isalpha() and text[7] != " "
    ):
        if not _xor(text):
            return out_of_range(False) if "F" in text[:2] else parse(text[:-1])
        unit = found.group(1) if found else text[8:]  # a unit's last letter is no checksum
        if unit.strip().lower() not in ("g", "kg", "lb", "oz", "ozt", "gn", "gm", "gr", "kgs"):
            return Frame("other", "wrong checksum")
    return _parse_addressed(text)


def _parse_addressed(text: str) -> Frame:
    """Parse a line that may start with the indicator's address, as on a shared bus."""
    return parse(text[1:] if text[:2] == "A " or text[:2] == "A-" else text)


class Framing:
    """Lines, or frames between STX and ETX. SOH and EOT may surround either.

    After SOH, STX and a stability mark, the byte before ETX is a checksum, and may be any
    character. So one that could end the frame is held back until the next shows what it was.
    """

    def __init__(self, decoder: "Decoder") -> None:
        self._decoder = decoder
        self._opened = False
        self._checked = False  # the frame began with SOH
        self._end: int | None = None  # the byte that is held back

    def take(self, byte: int) -> "Frame | None":
        char, decoder = byte & 0x7F, self._decoder
        if self._end is not None and char == _ETX:
            total, self._end = self._end, None
            for each in decoder.partial:
                total ^= each
            self._opened = self._checked = False
            return decoder.end_line(byte, "wrong checksum" if total & 0x7F else "")
        frame, line = self.finish(), decoder.partial
        marked = self._opened and self._checked and line and chr(line[0] & 0x7F) in "SU"
        if marked and (char < 32 or char == 32 and len(line) == 9):
            self._end = byte
            return frame
        return self._close(byte) or frame

    def finish(self) -> "Frame | None":
        end, self._end = self._end, None
        return None if end is None else self._close(end)

    def _close(self, byte: int) -> "Frame | None":
        """Take a byte that is no checksum. Return the frame that it closes, if any."""
        char, decoder, opened = byte & 0x7F, self._decoder, self._opened
        if char == _ETX:
            self._opened = self._checked = False
            return decoder.end_line(byte, "" if opened else "fragment", _parse_framed)
        if char in (1, _STX, 4):
            self._opened = char == _STX
            self._checked = char == 1 or self._checked and self._opened
            return decoder.end_line(byte, "fragment")
        if opened and char in (10, 13):
            self._opened = False
            return decoder.end_line(byte, "", _parse_addressed)
        return decoder.take(byte)
