"""A pycnometer, evaporating or capped, compared with weights in R-T-R series (NRC)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gravibox.crosscheck import cautions, vessel
from gravibox.crosscheck.agreement import EXPANDED_REL
from gravibox.crosscheck.balance import corrected_g
from gravibox.crosscheck.budget import student_t
from gravibox.crosscheck.inputs import Real, deviation, mean, positive, require_order
from gravibox.crosscheck.job import Job, rounding_variance
from gravibox.crosscheck.medium import CONVENTIONAL_AIR_G_ML, CONVENTIONAL_BUOYANCY, Air, Medium
from gravibox.crosscheck.regression import Line, early_readings, fit_line, fit_series, is_bent
from gravibox.records.model import HostResult
from gravicore.shapes.record import Observation

_ORDER = "start_empty (R |T )+(start_filled (R |T )+)+"

planned = vessel.planned


class _Difference(NamedTuple):
    """T − R of one series."""

    grams: float
    errors: Sequence[tuple[float, float]]  # standard uncertainty, degrees of freedom
    test: Line | None  # if it was extrapolated


def evaluate(job: Job, accepted: Sequence[Observation]) -> HostResult:
    step_g = job.resolution_g(require_order(accepted, _ORDER))
    cuts = [i for i, each in enumerate(accepted) if each["kind"].startswith("start")]
    reduce = _capped if job.method.get("scheme") == "capped" else _extrapolated
    empty, *fills = [
        reduce(job, accepted[cut], accepted[cut + 1 : end], rounding_variance(step_g))
        for cut, end in zip(cuts, [*cuts[1:], len(accepted)], strict=True)
    ]
    dry, *repeats = [job.conditions(accepted[cut]) for cut in cuts]
    dry_g, *differences_g = [each.grams for each in (empty, *fills)]
    given = job.instrument
    standards = [
        (given["reference_empty_g"], given["u_reference_empty_g"]),
        (given["reference_filled_g"], given["u_reference_filled_g"]),
        (given["reference_density_kg_m3"], given["u_reference_density_kg_m3"]),
    ]

    weights = [float(value) for value, _ in standards]
    body = _Pycnometer(job, weights, dry_g, job.air(dry))
    gamma = float(job.instrument["gamma_per_k"])
    volumes, masses_g = [], []
    for difference_g, medium in zip(differences_g, map(job.medium, repeats), strict=True):
        water_ml = positive(body.water_ml(difference_g, medium), "a net mass")
        volumes.append(vessel.at_reference_ml(job, water_ml, medium, gamma))
        masses_g.append(body.conventional_g(water_ml, medium.liquid_g_ml))

    (medium, errors), span = job.mean_medium(repeats), job.span_error()
    empty_g = dry_g * span + _error(job, empty)
    filled_g = job.mean_weighing_g(differences_g, span, step_g, 0, 1)
    if len(fills) == 1 and "pooled_sd_ml" not in job.instrument:
        filled_g += _error(job, fills[0])
    weights = [job.stated("reference", *each) for each in standards]
    water_ml = _Pycnometer(job, weights, empty_g, job.air(dry, errors)).water_ml(filled_g, medium)
    model_ml = vessel.at_reference_ml(job, water_ml, medium, job.expansion()) + job.meniscus()

    values = vessel.summary(job, volumes, medium)
    values |= {
        "empty_mass_g": body.conventional_g(),
        "filled_masses_g": masses_g,
        "differences_g": differences_g,
        "u_differences_g": [math.hypot(*(u for u, _ in each.errors)) for each in fills],
    }
    if lines := [each.test for each in fills if each.test]:
        values["test_slopes_g_s"] = [line.slope for line in lines]
    if "early-part-used" in job.warnings:
        values["fitted_readings"] = [len(line.residuals) for line in lines]
    cautions.in_laboratory(job, repeats)
    return vessel.conclude(job, values, model_ml, step_g)


class _Pycnometer:
    """Solves the balance of forces on the pan directly, which NRC does by iteration."""

    def __init__(self, job: Job, weights: list[Real], difference_g: Real, air: Air) -> None:
        empty_g, self._filled_g, self._weights_kg_m3 = weights
        self._glass_g_ml = float(job.instrument["body_density_kg_m3"]) / 1000
        self._glass_ml = self._load_g(empty_g, difference_g, air) / (self._glass_g_ml - air.g_ml)

    def _load_g(self, conventional_g: Real, difference_g: Real, air: Air) -> Real:
        """The test body's mass less the air that it displaces."""
        extra_lift = 1000 * (air.g_ml - CONVENTIONAL_AIR_G_ML) / self._weights_kg_m3
        return conventional_g * (CONVENTIONAL_BUOYANCY - extra_lift) + air.buoyancy * difference_g

    def water_ml(self, difference_g: Real, medium: Medium) -> Real:
        air = medium.air
        glass_g = self._glass_ml * (self._glass_g_ml - air.g_ml)
        water_g = self._load_g(self._filled_g, difference_g, air) - glass_g
        return water_g / (medium.liquid_g_ml - air.g_ml)

    def conventional_g(self, water_ml: float = 0.0, water_g_ml: float = 0.0) -> float:
        mass_g = self._glass_ml * self._glass_g_ml + water_ml * water_g_ml
        lift_g = CONVENTIONAL_AIR_G_ML * (self._glass_ml + water_ml)
        return (mass_g - lift_g) / CONVENTIONAL_BUOYANCY


def _extrapolated(
    job: Job, start: Observation, readings: Sequence[Observation], rounding: float
) -> _Difference:
    def exceeds(ratio: float, limit: float) -> bool:
        return job.exceeds(ratio, limit, EXPANDED_REL * ratio)

    filled, used = start["kind"] == "start_filled", readings
    if filled and job.rules.pycnometer_early_readings:
        used = early_readings(start["time_s"], readings, rounding, exceeds)
    series, cut = fit_series(start["time_s"], used, rounding), len(used) < len(readings)
    bent = cut or (filled and is_bent(series, rounding, exceeds))
    cautions.note(job, {"early-part-used": cut, "loss-not-linear": bent})
    errors = [(line.u_intercept, line.dof) for line in (series.test, series.reference)]
    grams = corrected_g(job.balance, series.difference_g, series.reference_g)
    return _Difference(grams, errors, series.test)


def _capped(
    job: Job, start: Observation, readings: Sequence[Observation], rounding: float
) -> _Difference:
    cycles_g = job.rtr_differences_g(require_order(readings, "R (T R )+"))
    count, least = len(cycles_g), 1.5 * rounding
    if count > 2 and start["kind"] == "start_filled":
        trend = fit_line(range(count), cycles_g, least)
        fall = -trend.slope / trend.u_slope
        leaks = job.exceeds(fall, 2 * student_t(trend.dof), EXPANDED_REL * abs(fall))
        cautions.note(job, {"cap-leaks": leaks})
    variance = max((deviation(cycles_g) or 0) ** 2, least) * (4 * count - 1) / (3 * count - 1)
    return _Difference(mean(cycles_g), [(math.sqrt(variance / count), count - 1 or math.inf)], None)


def _error(job: Job, series: _Difference) -> Real:
    line = "extrapolation" if series.test else "weighing"
    return sum(job.budget.error(line, u, dof) for u, dof in series.errors)
