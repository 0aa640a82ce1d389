"""The recent signal and the steps in it, scaled to a unit square for any screen to draw."""

from decimal import Decimal
from typing import NamedTuple

from gravibox.measure.dialog import Dialog

_SHORTEST_MS, _LONGEST_MS = 60_000, 600_000
_LEAD_MS = 20_000  # shown ahead of the test point's first reading
_POINTS = 1200
_LEAST_STEPS = 20  # so that the last digit's flicker does not fill the plot
_MARKS = {"rejected": "×", "doubtful": "?", "uncounted": "–"}


class Mark(NamedTuple):
    x: float
    y: float
    label: str
    counted: bool


class Plot(NamedTuple):
    line: list[tuple[float, float]]  # x is 1 now, and y is 1 at `high`
    marks: list[Mark]
    low: str
    high: str
    span_s: int


def of(dialog: Dialog) -> Plot | None:
    """The plot since the test point's first reading, but of one to ten minutes."""
    samples, readings = dialog.signal(_LONGEST_MS), dialog.readings
    if not samples:
        return None
    times_ms = [dialog.started_ms + round(1000 * float(each.time_s)) for each in readings]
    end_ms = samples[-1].at_ms
    start_ms = min([end_ms - _SHORTEST_MS, *(at_ms - _LEAD_MS for at_ms in times_ms[:1])])
    start_ms = max(start_ms, min(samples[0].at_ms, end_ms - _SHORTEST_MS))
    masses = [(each.at_ms, Decimal(each.grams)) for each in samples if each.at_ms >= start_ms]
    low, high = min(grams for _, grams in masses), max(grams for _, grams in masses)
    high = max(high, low + Decimal(_LEAST_STEPS).scaleb(int(low.as_tuple().exponent)))
    line = [
        ((at_ms - start_ms) / (end_ms - start_ms), float((grams - low) / (high - low)))
        for at_ms, grams in masses
    ]
    marks = []
    for at_ms, reading in zip(times_ms, readings, strict=True):
        if at_ms >= masses[0][0]:
            x = (at_ms - start_ms) / (end_ms - start_ms)
            y = next((y for at_x, y in line if at_x >= x), line[-1][1])
            label = _MARKS.get(reading.state) or reading.name.rpartition(" ")[2]
            marks.append(Mark(x, y, label, reading.state == "counted"))
    thinned = line[:: -(1 + len(line) // _POINTS)][::-1]
    return Plot(thinned, marks, f"{low:f} g", f"{high:f} g", (end_ms - start_ms) // 1000)
