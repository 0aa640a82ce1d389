"""Least-squares lines through timed readings, extrapolated to time zero (NRC eq. 2 to 7)."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravibox.crosscheck.budget import student_t
from gravibox.crosscheck.inputs import difference, mean, of_kind
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import Observation, Weighing


class Line(NamedTuple):
    intercept: float
    slope: float
    u_intercept: float
    u_slope: float
    correlation: float
    dof: int
    residuals: list[float]


def _dot(left: Sequence[float], right: Sequence[float]) -> float:
    return math.fsum(a * b for a, b in zip(left, right, strict=True))


def fit_line(x: Sequence[float], y: Sequence[float], least_variance: float = 0.0) -> Line:
    if len(x) < 3 or min(x) == max(x):
        raise BadInput("a line needs three readings or more, at different times")
    count, x_mean, y_mean = len(x), mean(x), mean(y)
    dx, dy = [each - x_mean for each in x], [each - y_mean for each in y]
    spread = _dot(dx, dx)
    slope = _dot(dx, dy) / spread
    residuals = [b - slope * a for a, b in zip(dx, dy, strict=True)]
    variance = max(least_variance, _dot(residuals, residuals) / (count - 2))
    mean_square = _dot(x, x) / count
    return Line(
        intercept=y_mean - slope * x_mean,
        slope=slope,
        u_intercept=math.sqrt(variance * mean_square / spread),
        u_slope=math.sqrt(variance / spread),
        correlation=-x_mean / math.sqrt(mean_square),
        dof=count - 2,
        residuals=residuals,
    )


def curvature_ratio(x: Sequence[float], line: Line, least_variance: float) -> float:
    """A quadratic fit's x² coefficient over its standard uncertainty; needs four readings."""
    centre = mean(x)
    bend = fit_line(x, [(each - centre) ** 2 for each in x]).residuals  # x², less its linear part
    spread = _dot(bend, bend)
    if not spread:
        return 0.0
    coefficient = _dot(bend, line.residuals) / spread
    left = [r - coefficient * b for r, b in zip(line.residuals, bend, strict=True)]
    variance = max(least_variance, _dot(left, left) / (len(x) - 3))
    return abs(coefficient) * math.sqrt(spread / variance)


class Series(NamedTuple):
    """A series of reference (R) and test (T) readings. Intercepts count from the first R or T."""

    difference_g: float  # T₀ − R₀
    test: Line
    reference: Line
    test_times_s: list[float]
    reference_g: float  # R₀ as the balance would have shown it

    @property
    def u_difference_g(self) -> float:
        return math.hypot(self.test.u_intercept, self.reference.u_intercept)


def fit_series(
    start_s: DecimalText, readings: Sequence[Observation], least_variance: float = 0.0
) -> Series:
    def fit(own: list[Weighing]) -> tuple[Line, list[float]]:
        times_s = [difference(each["time_s"], start_s) for each in own]
        changes_g = [difference(each["reading_g"], own[0]["reading_g"]) for each in own]
        return fit_line(times_s, changes_g, least_variance), times_s

    tests, references = of_kind(readings, "T"), of_kind(readings, "R")
    (test, times_s), (reference, _) = fit(tests), fit(references)
    offset_g = difference(tests[0]["reading_g"], references[0]["reading_g"])
    difference_g = offset_g + (test.intercept - reference.intercept)
    reference_g = float(references[0]["reading_g"]) + reference.intercept
    return Series(difference_g, test, reference, times_s, reference_g)


Exceeds = Callable[[float, float], bool]


def is_bent(series: Series, rounding: float, exceeds: Exceeds) -> bool:
    dof = series.test.dof - 1
    return dof > 0 and exceeds(
        curvature_ratio(series.test_times_s, series.test, rounding), 3 * student_t(dof)
    )


def _slowing_ratio(series: Series, rounding: float) -> float:
    """Return the largest rise in T's slope at any reading, over its standard uncertainty."""
    times_s, test, reference, ratios = series.test_times_s, series.test, series.reference, [0.0]
    for knot_s in set(times_s) - {min(times_s), max(times_s)}:
        hinge = fit_line(times_s, [max(0.0, each - knot_s) for each in times_s]).residuals
        rise = _dot(hinge, test.residuals) / _dot(hinge, hinge)
        left = [r - rise * h for r, h in zip(test.residuals, hinge, strict=True)]
        left += reference.residuals
        variance = max(rounding, _dot(left, left) / (test.dof - 1 + reference.dof))
        ratios.append(rise * math.sqrt(_dot(hinge, hinge) / variance))
    return max(ratios)


def early_readings(
    start_s: DecimalText, readings: Sequence[Observation], rounding: float, exceeds: Exceeds
) -> Sequence[Observation]:
    """Return the series without the T readings that came after the evaporation slowed."""
    tests = sorted(of_kind(readings, "T"), key=lambda each: float(each["time_s"]))
    whole = fit_series(start_s, readings)
    for count in range(len(tests), 2, -1):
        early = [*tests[:count], *of_kind(readings, "R")]
        series = fit_series(start_s, early)
        limit = student_t(count - 3 + series.reference.dof) * (2 if count == len(tests) else 1)
        if not exceeds(_slowing_ratio(series, rounding), limit):
            return early
    if is_bent(whole, rounding, exceeds):
        return readings
    raise BadInput("the evaporation slowed too early to extrapolate")
