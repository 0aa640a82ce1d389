"""A recording as a run's source of weights. The clock is the recording's, so nothing waits."""

from datetime import datetime
from itertools import pairwise

from gravibox.common.errors import Question
from gravibox.common.wording import argument, quoted
from gravibox.measure.box_on_host import WeightSource
from gravibox.measure.dialog import Stopped
from gravibox.sheets.logs import Recording
from gravicore.balance.frames import convert, weight
from gravicore.shapes.setup import Setup

_TICKS_AFTER_END = 5  # for the detector to judge the last level


def check_unit(recording: Recording, setup: Setup) -> None:
    """Ask about masses with no unit whose steps are 1000 times a test volume."""
    if not (header := recording.unitless):
        return
    by_second = {each.at_ms // 1000: float(each.grams) for each in recording.samples}
    instrument = setup["instrument"]
    volumes_ml = instrument.get("points_ml") or [instrument["nominal_ml"]]
    for volume_ml in map(float, volumes_ml):
        levels = [b for a, b in pairwise(by_second.values()) if abs(b - a) < 20 * volume_ml]
        steps = sum(800 < abs(b - a) / volume_ml < 1200 for a, b in pairwise(levels))
        # A vessel that is put on and taken off makes such steps too, but few and with no trend.
        if steps >= setup["method"]["repeats"] or (
            steps > 1 and abs(levels[-1] - levels[0]) > 1600 * volume_ml
        ):
            raise Question(
                f"{quoted(header)} has no unit, and its steps are 1000 times the volume of "
                f"{volume_ml:g} mL, so it is probably in mg",
                {
                    f"--column {argument(f'mass_{x}={header}')}": f"it is in {x}"
                    for x in ("mg", "g")
                },
            )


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
