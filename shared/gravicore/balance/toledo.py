"""Toledo continuous: STX, three status bytes, weight in 6, [tare in 6], CR, [checksum]."""

from gravicore.balance.frames import Frame, out_of_range, weight

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.balance.decoder import Decoder

_STX, _LF, _CR = 2, 10, 13
_UNITS = ("", "g", "tonne", "oz", "ozt", "dwt", "ton", "custom")  # by status C; 0 is lb or kg
_INCREMENTS = (1, 1, 2, 5)
# The bits of status byte B, and one of status byte C.
_NET, _NEGATIVE, _OUT_OF_RANGE, _MOVING, _KG, _ALWAYS, _STARTING = 1, 2, 4, 8, 16, 32, 64
_EXPANDED = 16


def parse(text: str) -> Frame:
    if len(text) not in (9, 15):
        return Frame()
    a, b, c = ord(text[0]), ord(text[1]), ord(text[2])
    if not a & b & c & _ALWAYS:
        return Frame()
    if b & _OUT_OF_RANGE:
        return out_of_range(bool(b & _NEGATIVE))
    if b & _STARTING:
        return Frame("busy")
    digits, places = text[3:9].lstrip(), (a & 7) - 2
    if not digits.isdigit():
        return Frame()
    if places < 0 or c & _EXPANDED:  # makers disagree on what the digits then stand for
        return Frame("other", "dummy zeros or a tenfold display: choose another unit")
    digits = "00000" + digits
    point = len(digits) - places
    number = (digits[:point].lstrip("0") or "0") + "." + digits[point:]
    unit = _UNITS[c & 7] or ("kg" if b & _KG else "lb")
    frame = weight("-" + number if b & _NEGATIVE else number, unit, not b & _MOVING, places)
    frame.gross, frame.increment = not b & _NET, _INCREMENTS[a >> 3 & 3]
    return frame


class Framing:
    """A frame ends at the byte after its CR, which may be a checksum, even one equal to STX."""

    def __init__(self, decoder: "Decoder") -> None:
        self._decoder = decoder
        self._sum = 0  # of the bytes since STX; 0 outside a frame
        self._end: int | None = None  # the frame's CR, as received
        self._checked = False  # whether the frame before had a checksum

    def take(self, byte: int) -> "Frame | None":
        char, frame = byte & 0x7F, None
        if self._end is not None:
            right = not (self._sum + char) & 0x7F
            absent = char in (_STX, _LF) and not self._checked
            self._checked = right and not absent
            frame = self._close(right or absent)
        elif char == _STX:
            frame = self._decoder.end_line(byte, "fragment")
        elif char == _CR and self._sum:
            self._sum, self._end = self._sum + char, byte
        elif char in (_CR, _LF):
            frame, self._sum = self._decoder.end_line(byte, "", _unframed), 0
        else:
            self._sum += char if self._sum else 0
            self._decoder.take(byte)
        if char == _STX:
            self._sum = _STX
        return frame

    def finish(self) -> "Frame | None":
        if self._end is None:
            return None
        checked, self._checked = self._checked, False
        return self._close(not checked)

    def _close(self, sound: bool) -> "Frame | None":
        end, self._end, self._sum = self._end or 0, None, 0
        return self._decoder.end_line(end, "" if sound else "wrong checksum")


def _unframed(text: str) -> Frame:
    return Frame("other", "no STX at its start")
