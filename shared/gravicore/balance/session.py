"""A live balance: when to ask, which frames to believe, and what is wrong with the line."""

from gravicore.balance import eighth_bit, with_eighth_bit
from gravicore.balance.decoder import Decoder
from gravicore.errors import InputError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.balance.frames import Frame
    from gravicore.shapes.box import BalanceSettings

SILENT = "Balance silent: check its power, cable and baud rate"
NOT_ASKED = "Balance silent: make it stream, or set mode to print"

_ASK_EVERY_MS = 200
_REPLY_MS = 1500
_SILENT_MS = 3000
_MOVING_MS = 30000  # how long a balance that sends only stable weights may keep silent
_PRINTOUT_GAP_MS = 300
_STREAMING_MS = 8000  # longer than any printout at 1200 baud
_SAMPLE_BYTES = 128
_LINE_ENDS = b"\r\n\x8d\x8a\x03\x04\x84"
# A "stable" frame must be this near the previous one, so that a corrupt digit is not accepted.
_AGREE_STEPS = 5
# A frame with no stability flag is stable once readings stay in this band for this long.
_BAND_STEPS = 2
_BAND_MS = 1500


class Session:
    """Call `step` often with whatever has arrived, and send what it returns.

    `reading` is the latest weight (a Frame whose `stable` is True or False) or None;
    `problem` is None or a message of at most 60 characters.
    """

    recorded = ended = False  # set only by the class that replays a recording

    def __init__(self, settings: "BalanceSettings", now_ms: int) -> None:
        from gravicore.balance.families import FAMILIES, MODES, line_settings

        self.family = settings.get("family") or "sics"
        self.mode = settings.get("mode") or "poll"
        if self.mode not in MODES:
            raise InputError("Balance mode must be poll, stream or print")
        self._silent = SILENT
        if not settings.get("family") and self.mode == "poll":
            # A guessed request could start an adjustment on another maker's balance.
            self.mode, self._silent = "stream", "No balance family in the settings: only listening"
        self.line = line_settings(settings)
        self.reading: Frame | None = None
        self.problem: str | None = None
        self._decoder = Decoder(self.family, settings.get("unit"))
        self._requests = FAMILIES[self.family][3]
        if self.mode == "poll" and not self._requests:
            self.mode, self._silent = "stream", NOT_ASKED
        self._quiet_ms = 60 + 40000 // self.line[0]  # four characters and an adapter's delay
        self._shape: tuple[int, str] | None = None
        self._sample = b""
        self._owed = self._stale = self._tries = 0
        self._answered = self._sends_moving = False
        self._byte_ms = self._frame_ms = self._burst_ms = now_ms
        self._asked_ms = self._net_ms = now_ms - _SILENT_MS
        self.forget(now_ms)

    def forget(self, now_ms: int, waiting: bytes = b"") -> None:
        """Forget all that the balance sent, or was asked, until now; `waiting` is unread input."""
        if waiting:
            self._byte_ms = now_ms
            self._owed = max(0, self._owed - len(self._decoder.feed(waiting)))
        self._unsynced = now_ms - self._byte_ms < self._quiet_ms
        self._decoder.restart("fragment" if self._unsynced else "")
        self._stale, self._cut = self._owed, self._unsynced
        self.reading = None
        self._printed: Frame | None = None
        self._band: list[int] | None = None  # lowest, highest, since when, latest

    def step(self, now_ms: int, data: bytes = b"") -> bytes:
        gap_ms = _PRINTOUT_GAP_MS + self._quiet_ms
        if data:
            if now_ms - self._byte_ms >= gap_ms:
                self._burst_ms = now_ms
            self._byte_ms = now_ms
            self._sample = (self._sample + data)[-_SAMPLE_BYTES:]
            for frame in self._decoder.feed(data):
                self._take(frame, now_ms)
        quiet_ms = now_ms - self._byte_ms
        if quiet_ms >= self._quiet_ms:
            for frame in self._decoder.finish():
                self._take(frame, now_ms)
        if self._decoder.partial:
            if quiet_ms > _REPLY_MS:
                self._decoder.restart()
        elif self._unsynced and quiet_ms >= self._quiet_ms:
            self._unsynced = False
            self._decoder.restart()
        if self.mode == "print":
            if quiet_ms >= gap_ms:
                self._end_printout()
            elif self._printed and now_ms - self._burst_ms > _STREAMING_MS:
                self.problem = "Balance sends without pause: set mode to stream"
            elif len(self._sample) == _SAMPLE_BYTES and now_ms - self._frame_ms > _SILENT_MS:
                self._diagnose(now_ms)
            if not self._sample:
                self._frame_ms = now_ms
            return b""
        if self.reading and now_ms - self.reading.at_ms > _REPLY_MS:
            self.reading = None
        may_be_moving = self._answered and not (
            self._sends_moving or self._sample.strip(_LINE_ENDS)
        )
        if now_ms - self._frame_ms > (_MOVING_MS if may_be_moving else _SILENT_MS):
            self._diagnose(now_ms)
        return self._ask(now_ms) if self.mode == "poll" else b""

    def _ask(self, now_ms: int) -> bytes:
        waited_ms = now_ms - self._asked_ms
        if self._unsynced or waited_ms < (_REPLY_MS if self._owed else _ASK_EVERY_MS):
            return b""
        # One reply stays owed after a timeout: it may yet come, with an old weight.
        self._owed, self._asked_ms = 1, now_ms
        if not self._answered:
            self._tries += 1
        request = self._requests[(self._tries - 1) % len(self._requests)]
        return with_eighth_bit(request, eighth_bit(self.line))

    def _take(self, frame: "Frame", now_ms: int) -> None:
        self._unsynced = False
        stale, self._stale, self._owed = self._stale, 0, 0
        if frame.kind == "other":
            return
        self._sample, self._frame_ms = b"", now_ms
        self._answered = frame.kind != "error"
        if stale:
            return
        if frame.kind != "weight":
            self.reading = self._printed = self._band = None
            self.problem = self._describe(frame)
            return
        self._sends_moving = self._sends_moving or frame.mark is False
        if not frame.gross:
            self._net_ms = now_ms
        elif now_ms - self._net_ms < _REPLY_MS:
            return  # gross and net are both being sent: keep to the net
        frame.at_ms = now_ms
        if self.mode == "print":
            self._printed = frame
        else:
            self._believe(frame)

    def _end_printout(self) -> None:
        if self._printed:
            self._believe(self._printed)
            self._printed, self._sample = None, b""
        elif self._sample.strip(_LINE_ENDS) and not self._decoder.partial:
            if self._cut:  # we cut the printout ourselves, so the line is not at fault
                self.problem, self._sample = "Printout missed: print again", b""
            else:
                self._diagnose(self._byte_ms)
        self._cut = False

    def _believe(self, frame: "Frame") -> None:
        printed = self.mode == "print"
        known, self._shape = self._shape, (frame.column, frame.unit)
        if self._shape != known and (known or not printed):
            self.reading = self._band = None
            self.problem = "Balance line changed: print again" if printed else None
            return
        count, band = frame.count, self._band
        if frame.stable is None:
            if band and max(band[1], count) - min(band[0], count) <= _BAND_STEPS:
                frame.stable = printed or frame.at_ms - band[2] >= _BAND_MS
            else:
                frame.stable, band = False, None
        elif not printed:
            frame.stable = frame.stable and bool(band and abs(count - band[3]) <= _AGREE_STEPS)
        low, high, since_ms, _ = band or (count, count, frame.at_ms, count)
        self._band = [min(low, count), max(high, count), since_ms, count]
        self.reading = frame
        self.problem = (
            "Not known to be stable: print again" if printed and not frame.stable else None
        )

    def _describe(self, frame: "Frame") -> str:
        if frame.kind != "error":
            return "Balance " + frame.kind
        if self._decoder.eighth_bit != eighth_bit(self.line):
            from gravicore.balance.diagnosis import wrong_parity

            return wrong_parity(self._decoder.eighth_bit)
        return ("Balance error: " + frame.reason).rstrip(": ")[:60]

    def _diagnose(self, now_ms: int) -> None:
        self.problem = self._silent
        if self._sample.strip(_LINE_ENDS):
            self._explain(self._sample)
        self.reading = self._band = None
        self._sample, self._frame_ms, self._answered = b"", now_ms, False

    def _explain(self, sample: bytes) -> None:
        from gravicore.balance.diagnosis import diagnose

        self.problem = diagnose(sample, self.family, self.line)
