"""A recording, as a run sees a balance. Its clock is the recording's, so nothing waits."""

from datetime import datetime

from gravibox.measure.box_on_host import WeightSource
from gravibox.measure.dialog import Stopped
from gravibox.sheets.logs import Recording
from gravicore.balance.frames import convert, weight

_BEATS_AFTER_END = 5  # for the detector to judge the last level


class RecordedBalance(WeightSource):
    recorded = True

    def __init__(self, recording: Recording, start: datetime) -> None:
        self._samples = recording.samples
        self._start_s = start.timestamp()
        self._beats = self._at_ms = 0
        super().__init__()

    def ticks_ms(self) -> int:
        return self._at_ms

    def utc_s(self) -> float:
        return self._start_s + self._at_ms / 1000

    def poll(self) -> None:
        """The next row."""
        if not self.ended:
            self._at_ms, grams, stable = self._samples[self._beats]
            self.reading = convert(weight(grams, "g", stable, 0))
            self.reading.at_ms = self._at_ms
        elif self._beats >= len(self._samples) + _BEATS_AFTER_END:
            raise Stopped("the recording ended")
        self._beats += 1
        self.ended = self._beats >= len(self._samples)
