"""A recording as a run's source of weights. The clock is the recording's, so nothing waits."""

from datetime import datetime

from gravibox.measure.box_on_host import WeightSource
from gravibox.measure.dialog import Stopped
from gravibox.sheets.logs import Recording
from gravicore.balance.frames import convert, weight

_TICKS_AFTER_END = 5  # for the detector to judge the last level


class RecordedBalance(WeightSource):
    recorded = True

    def __init__(self, recording: Recording, start: datetime) -> None:
        self._samples = recording.samples
        self._start_s = start.timestamp()
        self._ticks = self._at_ms = 0
        super().__init__()

    def ticks_ms(self) -> int:
        return self._at_ms

    def utc_s(self) -> float:
        return self._start_s + self._at_ms / 1000

    def poll(self) -> None:
        """Take the recording's next row."""
        if not self.ended:
            self._at_ms, grams, stable = self._samples[self._ticks]
            self.reading = convert(weight(grams, "g", stable, 0))
            self.reading.at_ms = self._at_ms
        elif self._ticks >= len(self._samples) + _TICKS_AFTER_END:
            raise Stopped("the recording ended")
        self._ticks += 1
        self.ended = self._ticks >= len(self._samples)
