"""Bytes to frames: any line end, any split, seven-bit parity, and a capped buffer."""

from gravicore.balance import with_eighth_bit
from gravicore.balance.frames import Frame, convert, grams_per
from gravicore.errors import InputError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    class Framing(Protocol):
        """Splits the bytes of a family whose frames are not plain lines."""

        def take(self, byte: int) -> "Frame | None": ...
        def finish(self) -> "Frame | None": ...


MAX_LINE_BYTES = 80
ODD_WIDTH = "unusual width: bytes may be missing"
_AMBIGUOUS = {"t": ("tola", "tonne"), "tl": ("tlh", "tls", "tlt"), "gr?": ("g", "grain")}


class Decoder:
    """Decodes one family's bytes. `unit` is for frames with none, or an ambiguous one (`t`).

    A weight with a width that no manual lists is accepted once that width repeats. A `capture` may
    hold only one line, so there the first weight is accepted if it has a header.
    """

    def __init__(self, family: str, unit: "str | None" = None, capture: bool = False) -> None:
        from gravicore.balance.families import FAMILIES, load

        if unit and not grams_per(unit):
            raise InputError("Not a unit of mass: " + unit[:20])
        self.eighth_bit = "none"  # as seen on the last readable line
        self._capture = capture
        self._column = 0
        self._other_unit = ""  # such as pcs, if that was the last unit shown
        self._family, module = family, load(family)
        self._parse: Callable[[str], Frame] = getattr(module, FAMILIES[family][1])
        self._make_framing: Callable[[Decoder], Framing] | None = getattr(module, "Framing", None)
        self._stated_unit = self._mass_unit = (unit or "").lower()
        self.restart()

    def restart(self, spoilt: str = "") -> None:
        """Drop the line so far. If `spoilt` gives a reason, reject the rest of that line too."""
        self.partial = bytearray()
        self._spoilt = spoilt
        self._framing = self._make_framing(self) if self._make_framing else None

    def feed(self, data: bytes) -> "list[Frame]":
        take = self._framing.take if self._framing else self.take
        return [frame for frame in map(take, data) if frame]

    def finish(self) -> "list[Frame]":
        """Call when the bytes stop. Returns a frame that was waiting for an optional checksum."""
        frame = self._framing and self._framing.finish()
        return [frame] if frame else []

    def take(self, byte: int) -> "Frame | None":
        char = byte & 0x7F
        if char == 13 or char == 10:
            return self.end_line(byte)
        if len(self.partial) >= MAX_LINE_BYTES:
            self._spoilt = "line too long"
        elif char != 17 and char != 19:  # XON and XOFF may fall anywhere
            self.partial.append(byte)
        return None

    def end_line(
        self, byte: int, spoilt: str = "", parse: "Callable[[str], Frame] | None" = None
    ) -> "Frame | None":
        """Parse the line so far. `byte` is its terminator, which helps to tell the parity."""
        raw, spoilt = bytes(self.partial), self._spoilt or spoilt
        self.partial, self._spoilt = bytearray(), ""
        if not raw:
            return None
        if spoilt:
            return Frame("other", spoilt)
        try:
            return self._frame(raw + bytes((byte,)), parse or self._parse)
        except RuntimeError:  # a pattern takes 40 bytes of the box's stack for each character
            return Frame("other", "line too long")

    def _frame(self, raw: bytes, parse: "Callable[[str], Frame]") -> Frame:
        kind = "none"
        if max(raw) > 127:
            for kind in ("even", "odd", "mark", "none"):
                if with_eighth_bit(raw, kind) == raw:
                    raw = with_eighth_bit(raw, "none")
                    break
            for micro in (b"\xc2\xb5g", b"\xb5g", b"\xe6g"):  # UTF-8, Latin-1, code page 437
                raw = raw.replace(micro, b"ug")
        # A line may start with an acknowledgement or a form feed.
        raw = raw[:-1].lstrip(b"\x06\x0c") if max(raw) < 128 and b"\x7f" not in raw[:-2] else b"\0"
        # Only A&D separates fields by tabs. Anywhere else, a tab is a damaged character.
        if raw and min(raw.replace(b"\t", b" ") if self._family == "and" else raw) < 32:
            return Frame("other", "bad parity or characters")
        self.eighth_bit = kind
        text = raw.decode()
        frame = parse(text) if text else Frame()
        if frame.kind == "weight":
            frame = self._in_grams(frame)
        if frame.kind == "other" and not frame.reason:
            # A few dashes are the display during an adjustment; more are a printout's rule.
            if 2 <= text.count("-") < 10 and not text.replace("Stat", "").strip(" +-.gkGNS"):
                frame.kind = "busy"
            else:
                frame.reason = "not a weight in the family " + self._family
        frame.text = text
        return frame

    def _in_grams(self, frame: Frame) -> Frame:
        known, self._column = self._column, frame.column
        vouched = self._capture and frame.headed and not known
        if frame.unusual and frame.column != known and not vouched:
            return Frame("other", ODD_WIDTH)
        stated = self._stated_unit
        if stated in _AMBIGUOUS.get(frame.unit, ()):
            frame.unit = stated
        elif not frame.unit:
            frame.unit = self._moving_unit(frame.number) if frame.stable is False else stated
            if not frame.unit:
                return Frame("other", "no unit: state it in the settings")
        if grams_per(frame.unit):
            self._mass_unit, self._other_unit = frame.unit, ""
        else:
            self._other_unit = frame.unit
        return convert(frame)

    def _moving_unit(self, number: str) -> str:
        """Guess a moving value's unit. Grams are safe to assume, since it is never recorded."""
        if self._other_unit.lower()[:2] == "pc" and not number.lstrip("-").isdigit():
            self._other_unit = ""  # a count has no decimals
        return self._other_unit or self._mass_unit or ("" if self._family == "generic" else "g")
