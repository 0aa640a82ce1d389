"""The volume of a vessel from weighings of its liquid (MSL eq. 1 and 2)."""

from collections.abc import Sequence

from gravibox.common.errors import BadInput
from gravibox.crosscheck import cautions, verdict
from gravibox.crosscheck.inputs import Real, deviation, mean, positive
from gravibox.crosscheck.job import Job
from gravibox.crosscheck.medium import Conditions, Medium, condition_values
from gravibox.records.model import HostResult
from gravicore.shapes.record import GroupParams, ValuesOf, Weighing
from gravicore.shapes.setup import Instrument


def at_reference_ml(job: Job, volume_ml: Real, medium: Medium, gamma: Real) -> Real:
    return volume_ml * (1 - gamma * job.warming_c(medium.temp_c))


def volumes_ml(job: Job, masses_g: Sequence[float], repeats: Sequence[Conditions]) -> list[float]:
    return signed_volumes_ml(job, [positive(each, "a net mass") for each in masses_g], repeats)


def signed_volumes_ml(
    job: Job, masses_g: Sequence[float], repeats: Sequence[Conditions]
) -> list[float]:
    gamma = float(job.instrument["gamma_per_k"])
    return [
        at_reference_ml(job, mass_g * medium.z_ml_g, medium, gamma)
        for mass_g, medium in zip(masses_g, map(job.medium, repeats), strict=True)
    ]


def summary(job: Job, volumes: list[float], medium: Medium) -> ValuesOf[float]:
    """Return a result's `values`: the conditions, the volumes, their SD and the error."""
    values = condition_values(medium)
    values.update({"volumes_ml": volumes, "sd_ml": deviation(volumes)})
    if "volume_ml" in job.group:
        values["error_ml"] = mean(volumes) - float(job.group["volume_ml"])
    return values


def conclude(job: Job, values: ValuesOf[float], model_ml: Real, step_g: float) -> HostResult:
    """Add the repeatability to the model, and judge the volume."""
    volumes = values["volumes_ml"]
    if job.rules.refuses_wrong_unit and "nominal_ml" in job.instrument:
        _check_unit(job, mean(volumes))
    estimate = job.estimate(mean(volumes), model_ml + job.repeatability(volumes))
    judged = verdict.of_volume(job, estimate, values, step_g)
    return job.result(len(volumes), {"volume_ml": estimate}, values, judged)


def _check_unit(job: Job, found_ml: float) -> None:
    """Refuse a volume that is about 1,000 times off, as when it was given in the wrong unit."""
    tested_ml = [float(each["volume_ml"]) for each in planned(job.instrument)]
    ratios = (
        found_ml / float(job.group["volume_ml"]),
        max(tested_ml) / float(job.instrument["nominal_ml"]),
    )
    if not all(1 / 200.001 < ratio < 200.001 for ratio in ratios):
        raise BadInput("the nominal volume does not fit the readings: check its unit")


def evaluate(job: Job, weighings: Sequence[tuple[Weighing, Weighing]], shared: int) -> HostResult:
    """Evaluate (loaded, unloaded) pairs. `shared` is 1 if all use one unloaded reading, else 0."""
    step_g = job.resolution_g([each for pair in weighings for each in pair])
    masses_g = [job.weighing_g(*pair) for pair in weighings]
    repeats = [job.conditions(loaded) for loaded, _ in weighings]
    volumes, (medium, _) = volumes_ml(job, masses_g, repeats), job.mean_medium(repeats)
    mass_g = job.mean_weighing_g(masses_g, job.span_error(), step_g, shared, 2 - shared)
    model_ml = at_reference_ml(job, mass_g * medium.z_ml_g, medium, job.expansion())
    if job.is_piston:
        cautions.of_piston_test(job, repeats, step_g)
    else:
        cautions.in_laboratory(job, repeats)
    return conclude(job, summary(job, volumes, medium), model_ml + job.meniscus(), step_g)


def planned(instrument: Instrument) -> list[GroupParams]:
    sizes_ml = instrument.get("points_ml") or [instrument["nominal_ml"]]
    return [{"label": "", "volume_ml": each} for each in sizes_ml]
