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

# So many weights in so short a time are a stream, and not a finger on the print key.
_STREAM_WEIGHTS, _STREAM_MS = 5, 4000


class Judged(NamedTuple):
    frame: Frame
    refusal: str | None  # why a run would not weigh by it; None if it would


class _OpenSession(Session):
    """A run's own session, which also tells what became of every line."""

    def __init__(self, settings: BalanceSettings, now_ms: int) -> None:
        super().__init__(settings, now_ms)
        self._lines: list[Frame] = []
        self._refusals: dict[Frame, str | None] = {}

    @property
    def heard_eighth_bit(self) -> str:
        return self._decoder.eighth_bit

    def judged(self) -> Iterator[Judged]:
        """The lines so far. Those of a printout wait for its end."""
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
    session = _OpenSession(settings, now_ms)
    port.set_line(port_settings(session.line))
    weighed_ms: deque[int] = deque(maxlen=_STREAM_WEIGHTS)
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
    streamed = len(weighed_ms) == _STREAM_WEIGHTS and weighed_ms[-1] - weighed_ms[0] < _STREAM_MS
    return bool(weighed_ms) and not streamed
