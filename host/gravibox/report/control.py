"""Property control charts (SOP 13, section 7)."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

MIN_BASELINE = 5
ADVISED_BASELINE = 12
_RUN_LENGTH = 8
_TREND_LENGTH = 6


@dataclass(frozen=True)
class Limits:
    """The mean and standard deviation of a baseline: warning at ±2 s, control at ±3 s."""

    mean: float
    sd: float
    count: int


def limits(baseline: Sequence[float]) -> Limits | None:
    """Return the limits, or None if the baseline is too short or has no scatter."""
    if len(baseline) < MIN_BASELINE or not (sd := statistics.stdev(baseline)):
        return None
    return Limits(statistics.fmean(baseline), sd, len(baseline))


def signals(values: Sequence[float], limits: Limits | None) -> list[str | None]:
    """Return why each value is out of control, or None, by Western Electric rules 1, 2 and 4."""
    if limits is None:
        return [None] * len(values)
    scores = [(value - limits.mean) / limits.sd for value in values]
    return [_signal(scores[max(0, end - _RUN_LENGTH) : end]) for end in range(1, len(scores) + 1)]


def trend(values: Sequence[float]) -> str | None:
    """Say if the latest six values rise or fall steadily (Nelson's rule 3)."""
    steps = [b - a for a, b in pairwise(values[-_TREND_LENGTH:])]
    if len(values) < _TREND_LENGTH or min(steps) <= 0 <= max(steps):
        return None
    return f"The last six results {'rise' if steps[0] > 0 else 'fall'} steadily"


def _signal(recent: list[float]) -> str | None:
    toward_last = [score * math.copysign(1, recent[-1]) for score in recent]
    if toward_last[-1] > 3:
        return "Beyond a control limit"
    if toward_last[-1] > 2 and any(score > 2 for score in toward_last[-3:-1]):
        return "Two of three beyond a warning limit"
    if len(recent) == _RUN_LENGTH and min(toward_last) > 0:
        return "Eight in a row on one side of the mean"
    return None
