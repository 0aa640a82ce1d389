"""Hydrostatic weighing of a solid, or of a known standard to find a fluid's density (NMISA)."""

from collections.abc import Sequence
from typing import NamedTuple

from gravibox.crosscheck import cautions, vessel
from gravibox.crosscheck.densities import require_temperature
from gravibox.crosscheck.inputs import Real, deviation, mean, positive, require_order
from gravibox.crosscheck.job import Job
from gravibox.crosscheck.medium import (
    CONVENTIONAL_AIR_G_ML,
    CONVENTIONAL_BUOYANCY,
    EXACT,
    LIQUID_RANGE_C,
    Air,
    Conditions,
    Errors,
    Medium,
    mean_point,
)
from gravibox.records.model import HostResult
from gravicore.shapes.record import EstimateOf, Observation, Quantity, ValuesOf, Weighing


class _Bodies(NamedTuple):
    """The stated properties of the test body and the standard; zero if the mode needs none."""

    gamma_per_k: Real
    mass_g: Real
    standard_g: Real
    standard_ml: Real
    standard_gamma_per_k: Real


def evaluate(job: Job, accepted: Sequence[Observation]) -> HostResult:
    modes = {
        "suspension": _suspension,
        "comparison": _comparison,
        "fluid": _fluid,
        "fixed-support": _fixed_support,
    }
    return modes[job.instrument["mode"]](job, accepted)


def _stated(job: Job) -> tuple[_Bodies, _Bodies]:
    """Return the stated properties twice: as plain values, and as inputs of the budget."""
    given = job.instrument
    parts = [
        ("expansion", given.get("gamma_per_k"), given.get("u_gamma_per_k")),
        ("mass", given.get("mass_g"), given.get("u_mass_g")),
        ("reference", given.get("reference_mass_g"), given.get("u_reference_mass_g")),
        ("reference", given.get("reference_volume_ml"), given.get("u_reference_volume_ml")),
        ("expansion", given.get("reference_gamma_per_k"), given.get("u_reference_gamma_per_k")),
    ]
    return (
        _Bodies(*(float(value or 0) for _, value, _ in parts)),
        _Bodies(*(job.stated(line, value, u) if value and u else 0 for line, value, u in parts)),
    )


def _immersions(job: Job, pairs: Sequence[Weighing]) -> tuple[list[float], list[Conditions]]:
    weighings_g = [job.weighing_g(*pair) for pair in zip(pairs[1::2], pairs[::2], strict=True)]
    return weighings_g, [job.conditions(each) for each in pairs[1::2]]


def _true_mass_g(conventional_g: Real, volume_ml: Real) -> Real:
    """NMISA eq. 3."""
    return CONVENTIONAL_BUOYANCY * conventional_g + CONVENTIONAL_AIR_G_ML * volume_ml


def _standard_ml(job: Job, stated: _Bodies, temp_c: Real) -> Real:
    swelling = 1 + stated.standard_gamma_per_k * job.warming_c(temp_c)
    return stated.standard_ml * swelling


def _at_reference_ml(job: Job, stated: _Bodies, volume_ml: Real, medium: Medium) -> Real:
    """NMISA eq. 5."""
    return volume_ml / (1 + stated.gamma_per_k * job.warming_c(medium.temp_c))


def _suspension(job: Job, accepted: Sequence[Observation]) -> HostResult:
    weighed = require_order(accepted, "zero air (holder immersed )+")
    step_g, (plain, uncertain) = job.resolution_g(weighed), _stated(job)
    in_air_g = positive(job.weighing_g(weighed[1], weighed[0]), "the weight in air")
    dry = job.conditions(weighed[1])
    immersed_g, repeats = _immersions(job, weighed[2:])

    def body(
        stated: _Bodies, dry_g: Real, air: Air, wet_g: Real, medium: Medium, extra_ml: Real = 0.0
    ) -> tuple[Real, Real]:
        load_g = dry_g * air.buoyancy
        volume_ml = (load_g - wet_g * medium.air.buoyancy) / (medium.liquid_g_ml - air.g_ml)
        volume_ml += extra_ml
        return load_g + air.g_ml * volume_ml, _at_reference_ml(job, stated, volume_ml, medium)

    bodies = [
        body(plain, in_air_g, job.air(dry), wet_g, job.medium(at))
        for wet_g, at in zip(immersed_g, repeats, strict=True)
    ]
    (medium, errors), span = job.mean_medium(repeats), job.span_error()
    model = body(
        uncertain,
        in_air_g * span + job.weighing_error(step_g, 2),
        job.air(dry, errors),
        job.mean_weighing_g(immersed_g, span, step_g, 0, 2),
        medium,
        job.meniscus() + job.repeatability([volume_ml for _, volume_ml in bodies]),
    )
    return _solid(job, bodies, model, medium, repeats)


def _comparison(job: Job, accepted: Sequence[Observation]) -> HostResult:
    weighed = require_order(accepted, "R (T R )+")
    step_g, (plain, uncertain) = job.resolution_g(weighed), _stated(job)
    differences_g = job.rtr_differences_g(weighed)
    repeats = [job.conditions(each) for each in weighed[1::2]]

    def body(
        stated: _Bodies, difference_g: Real, medium: Medium, extra_ml: Real = 0.0
    ) -> tuple[Real, Real]:
        heavier_g = CONVENTIONAL_BUOYANCY * (stated.mass_g - stated.standard_g)
        lift_g = heavier_g - medium.air.buoyancy * difference_g
        larger_ml = lift_g / (medium.liquid_g_ml - CONVENTIONAL_AIR_G_ML)  # NMISA eq. 4
        immersed_ml = _standard_ml(job, stated, medium.temp_c) + larger_ml + extra_ml
        volume_ml = _at_reference_ml(job, stated, immersed_ml, medium)
        return _true_mass_g(stated.mass_g, volume_ml), volume_ml

    bodies = [body(plain, g, job.medium(at)) for g, at in zip(differences_g, repeats, strict=True)]
    (medium, _), count = job.mean_medium(repeats), len(repeats)
    difference_g = job.mean_weighing_g(differences_g, job.span_error(), step_g, 0, 1.5)
    # Neighbouring cycles share a reading of the reference, so they are not independent.
    scatter_ml = job.repeatability([ml for _, ml in bodies], (4 * count - 1) / (3 * count - 1))
    return _solid(job, bodies, body(uncertain, difference_g, medium, scatter_ml), medium, repeats)


def _fixed_support(job: Job, accepted: Sequence[Observation]) -> HostResult:
    """The vessel is on the pan, which gains what an equal volume of the liquid would add."""
    weighed = require_order(accepted, "(holder immersed )+")
    step_g, (plain, uncertain) = job.resolution_g(weighed), _stated(job)
    gains_g, repeats = _immersions(job, weighed)

    def body(
        stated: _Bodies, gain_g: Real, medium: Medium, extra_ml: Real = 0.0
    ) -> tuple[Real, Real]:
        volume_ml = _at_reference_ml(job, stated, gain_g * medium.z_ml_g + extra_ml, medium)
        return _true_mass_g(stated.mass_g, volume_ml), volume_ml

    bodies = [body(plain, g, job.medium(at)) for g, at in zip(gains_g, repeats, strict=True)]
    medium, _ = job.mean_medium(repeats)
    gain_g = job.mean_weighing_g(gains_g, job.span_error(), step_g, 0, 2)
    extra_ml = job.meniscus() + job.repeatability([volume_ml for _, volume_ml in bodies])
    result = _solid(job, bodies, body(uncertain, gain_g, medium, extra_ml), medium, repeats)
    if "mass_g" not in job.instrument:
        del result["estimates"]["density_kg_m3"], result["values"]["mass_g"]
    return result


def _solid(
    job: Job,
    bodies: list[tuple[float, float]],
    model: tuple[Real, Real],
    medium: Medium,
    repeats: list[Conditions],
) -> HostResult:
    """Build the result from each repeat's (mass, volume), and that pair as an uncertain `model`."""
    volumes = [positive(volume_ml, "a displacement") for _, volume_ml in bodies]
    density_kg_m3 = mean([1000 * mass_g / volume_ml for mass_g, volume_ml in bodies])
    estimates: dict[Quantity, EstimateOf[float]] = {
        "volume_ml": job.estimate(mean(volumes), model[1]),
        "density_kg_m3": job.estimate(
            density_kg_m3, 1000 * model[0] / model[1], volume_ml=mean(volumes)
        ),
    }
    values = vessel.summary(job, volumes, medium)
    values["mass_g"] = mean([mass_g for mass_g, _ in bodies])
    cautions.in_laboratory(job, repeats)
    return job.result(len(bodies), estimates, values)


def _fluid(job: Job, accepted: Sequence[Observation]) -> HostResult:
    weighed = require_order(accepted, "(holder immersed )+")
    step_g, (plain, uncertain) = job.resolution_g(weighed), _stated(job)
    immersed_g, repeats = _immersions(job, weighed)

    def density_kg_m3(stated: _Bodies, wet_g: Real, at: Conditions, errors: Errors = EXACT) -> Real:
        require_temperature(at.temp_c, *LIQUID_RANGE_C, "fluid")
        mass_g = _true_mass_g(stated.standard_g, stated.standard_ml)
        lift_g = mass_g - wet_g * job.air(at, errors).buoyancy
        return 1000 * lift_g / _standard_ml(job, stated, at.temp_c + errors.temp_c)

    found = [
        positive(density_kg_m3(plain, wet_g, at), "a displacement")
        for wet_g, at in zip(immersed_g, repeats, strict=True)
    ]
    centre = mean_point(repeats)
    wet_g = job.mean_weighing_g(immersed_g, job.span_error(), step_g, 0, 2)
    model = density_kg_m3(uncertain, wet_g, centre, job.dry_errors(job.budget, centre))
    estimate = job.estimate(mean(found), model + job.repeatability(found))
    values: ValuesOf[float] = {
        "densities_kg_m3": found,
        "sd_kg_m3": deviation(found),
        "water_temp_c": centre.temp_c,
        "air_density_kg_m3": 1000 * job.air(centre).g_ml,
    }
    cautions.in_laboratory(job, repeats)
    return job.result(len(found), {"density_kg_m3": estimate}, values)
