"""Following a balance of a known family: every line that it sends, and what is wrong."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from gravibox.measure.balance.port import Port
from gravicore.balance import eighth_bit, port_settings
from gravicore.balance.diagnosis import wrong_parity
from gravicore.balance.frames import Frame
from gravicore.balance.session import SILENT, Session
from gravicore.shapes.box import BalanceSettings

# This many weights within this time are a stream, and not presses of the print key.
STREAM_WEIGHTS, _STREAM_MS = 5, 4000


class Judged(NamedTuple):
    frame: Frame
    refusal: str | None  # why a run would not accept the line; None if it would


class _ReportingSession(Session):
    """The session that a run uses, extended to report why each line was accepted or not."""

    def __init__(self, settings: BalanceSettings, now_ms: int) -> None:
        super().__init__(settings, now_ms)
        self._lines: list[Frame] = []
        self._refusals: dict[Frame, str | None] = {}

    @property
    def heard_eighth_bit(self) -> str:
        return self._decoder.eighth_bit

    def judged(self) -> Iterator[Judged]:
        """Yield the new lines. The lines of a printout are held back until it has ended."""
        while self._lines and self._lines[0] is not self._printed:
            frame = self._lines.pop(0)
            passed_over = "another line is taken" if frame.kind == "weight" else "no weight"
            yield Judged(frame, self._refusals.pop(frame, passed_over))

    def _take(self, frame: Frame, now_ms: int) -> None:
        self._lines.append(frame)
        super()._take(frame, now_ms)

    def _believe(self, frame: Frame) -> None:
        super()._believe(frame)
        if frame.mark is False:
            self._refusals[frame] = "moving"
        elif self.reading is frame and frame.stable:
            self._refusals[frame] = None
        elif frame.mark is None and self.mode != "print":
            self._refusals[frame] = "not yet steady for 1.5 s"
        else:
            self._refusals[frame] = "no line like it came just before"


def follow(port: Port, settings: BalanceSettings, until_ms: float) -> Iterator[Judged | str]:
    """Each line, and each new problem as text. It sends only if the `mode` setting is poll."""
    now_ms = port.now_ms()
    session = _ReportingSession(settings, now_ms)
    port.set_line(port_settings(session.line))
    weighed_ms: deque[int] = deque(maxlen=STREAM_WEIGHTS)
    reported = None
    while now_ms < until_ms:
        data, now_ms = port.read(), port.now_ms()
        if request := session.step(now_ms, data):
            port.write(request)
        for line in session.judged():
            if line.frame.kind == "weight":
                if not weighed_ms and session.heard_eighth_bit != eighth_bit(session.line):
                    yield wrong_parity(session.heard_eighth_bit)
                weighed_ms.append(now_ms)
            yield line
        problem = session.problem
        if problem == SILENT and session.mode != "poll" and _prints_on_request(weighed_ms):
            problem = None
        if problem and problem != reported:
            yield problem
        reported = problem


def _prints_on_request(weighed_ms: deque[int]) -> bool:
    streamed = len(weighed_ms) == STREAM_WEIGHTS and weighed_ms[-1] - weighed_ms[0] < _STREAM_MS
    return bool(weighed_ms) and not streamed
