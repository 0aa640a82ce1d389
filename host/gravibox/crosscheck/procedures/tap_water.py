"""The density of tap water over that of pure water, from one pycnometer (MSL eq. 7 and 8)."""

import math
from collections.abc import Sequence

from gravibox.crosscheck import cautions, vessel
from gravibox.crosscheck.inputs import Real, deviation, mean, of_kind, positive, require_order
from gravibox.crosscheck.job import Job, rounding_variance, unseen
from gravibox.crosscheck.medium import Medium, condition_values, mean_point
from gravibox.records.model import HostResult
from gravicore.shapes.record import Observation

_U_PURE_WATER = 5e-6  # Win 3.3


def evaluate(job: Job, accepted: Sequence[Observation]) -> HostResult:
    weighed = require_order(accepted, "empty (filled )+(tap )+")
    step_g, gamma = job.resolution_g(weighed), float(job.instrument["gamma_per_k"])
    sides = of_kind(accepted, "filled"), of_kind(accepted, "tap")
    pure_g, tap_g = ([job.weighing_g(each, weighed[0]) for each in side] for side in sides)
    pure, tap = ([job.conditions(each) for each in side] for side in sides)
    volumes = vessel.volumes_ml(job, pure_g, pure)
    factors = [
        _factor(job, positive(mass_g, "a net mass"), job.medium(at), mean(volumes), gamma)
        for mass_g, at in zip(tap_g, tap, strict=True)
    ]

    in_tap, errors = job.mean_medium(tap)
    purity = job.budget.error("purity", _U_PURE_WATER)
    in_pure = job.medium(mean_point(pure), errors._replace(impurity=purity))
    span, shared_g = job.span_error(), job.weighing_error(step_g, 1)

    def mass_g(masses_g: list[float]) -> Real:
        own_g = math.sqrt(unseen(rounding_variance(step_g), deviation(masses_g)))
        return mean(masses_g) * span + shared_g + job.budget.error("weighing", own_g)

    gamma = job.expansion()
    volume_ml = vessel.at_reference_ml(job, mass_g(pure_g) * in_pure.z_ml_g, in_pure, gamma)
    volume_ml += job.repeatability(volumes)
    model = _factor(job, mass_g(tap_g), in_tap, volume_ml, gamma) + job.repeatability(factors)

    values = condition_values(in_tap)
    values |= {"factors": factors, "sd_factor": deviation(factors), "volume_ml": mean(volumes)}
    cautions.in_laboratory(job, pure + tap)
    return job.result(len(factors), {"impurity_factor": job.estimate(mean(factors), model)}, values)


def _factor(job: Job, mass_g: Real, medium: Medium, volume_ml: Real, gamma: Real) -> Real:
    in_air_g_ml = vessel.at_reference_ml(job, mass_g * medium.air.buoyancy, medium, gamma)
    return (in_air_g_ml / volume_ml + medium.air.g_ml) / medium.liquid_g_ml
