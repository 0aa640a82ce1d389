"""A piston pipette by ISO 8655-6, with the evaporation of blank cycles added back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravibox.crosscheck import cautions, vessel
from gravibox.crosscheck.balance import net_g
from gravibox.crosscheck.inputs import UNCOUNTED, Real, deviation, mean, positive, require_order
from gravibox.crosscheck.job import Job, rounding_variance, unseen
from gravibox.crosscheck.medium import Conditions, mean_point
from gravibox.records.model import HostResult
from gravicore.shapes.record import Cycle, GroupParams, Observation
from gravicore.shapes.setup import Instrument

_MOST_CHANNELS = 24
_NOISE_SHARE = 0.05  # an empty stroke may weigh this share of the test volume below zero
_TRAP_MATTERS_UP_TO_ML = 0.05
_DRY_ROOM_PCT = 20  # stands for a humidity that was not measured


class _Loss(NamedTuple):
    loss_g: float
    time_s: float


class _Evaporation(NamedTuple):
    losses_g: list[float]  # during each delivery
    error_g: Real  # of their mean


def planned(instrument: Instrument) -> list[GroupParams]:
    return [
        {"label": "", "volume_ml": volume_ml, "channel": channel + 1, "phase": phase}
        for volume_ml in instrument["points_ml"]
        for channel in range(min(instrument["channels"], _MOST_CHANNELS))
        if channel + 1 in map(float, instrument.get("test_channels", [channel + 1]))
        for phase in instrument["phases"]
    ]


def evaluate(job: Job, accepted: Sequence[Observation]) -> HostResult:
    uncounted = f"(({'|'.join(UNCOUNTED)}) )*" if job.rules.every_stroke_counts else ""
    require_order(accepted, "(delivery )+(blank )*" + uncounted)
    deliveries = [each for each in accepted if each["kind"] == "delivery"]
    blanks = [each for each in accepted if each["kind"] == "blank"]
    step_g = job.resolution_g(deliveries + blanks)
    evaporation = _evaporation(job, deliveries, blanks, step_g)
    gains_g = [_gain_g(job, each) for each in deliveries]
    masses_g = [gain + loss for gain, loss in zip(gains_g, evaporation.losses_g, strict=True)]
    if job.rules.every_stroke_counts:
        _allow_empty_strokes(job, gains_g, masses_g)
        _note_other_steps(job, accepted)
    else:
        positive(min(gains_g + masses_g), "a net mass")
    repeats = [job.conditions(each) for each in deliveries]
    volumes = vessel.signed_volumes_ml(job, masses_g, repeats)
    medium, _ = job.mean_medium(repeats)

    mass_g = (mean(masses_g) + evaporation.error_g) * job.span_error()
    mass_g += job.weighing_error(step_g, 0, 2, deviation(masses_g))
    model_ml = vessel.at_reference_ml(job, mass_g * medium.z_ml_g, medium, job.expansion())
    if "handling_pct" in job.instrument:
        model_ml += _operation_ml(job, mean(volumes), mean_point(repeats))

    values = vessel.summary(job, volumes, medium)
    values["error_pct"] = 100 * values["error_ml"] / float(job.group["volume_ml"])
    values["cv_pct"] = None if values["sd_ml"] is None else 100 * values["sd_ml"] / mean(volumes)
    values["evaporation_g"] = mean(evaporation.losses_g)
    cautions.of_piston_test(job, repeats, step_g)
    return vessel.conclude(job, values, model_ml, step_g)


def _allow_empty_strokes(job: Job, gains_g: list[float], masses_g: list[float]) -> None:
    if cautions.over(-min(gains_g), _NOISE_SHARE * float(job.group["volume_ml"])):
        raise BadInput("a net mass is negative by more than noise")
    positive(mean(masses_g), "the mean net mass")


def _note_other_steps(job: Job, accepted: Sequence[Observation]) -> None:
    kinds = {each["kind"] for each in accepted}
    raised = {
        "step-unexplained": any("doubt" in each for each in accepted),
        "touch-without-water": "touch" in kinds,
        "deliveries-not-used": "surplus" in kinds,
    }
    cautions.note(job, raised)


def _operation_ml(job: Job, volume_ml: float, at: Conditions) -> Real:
    """The errors of handling and of the air cushion (DKD-R 8-1), all rectangular."""

    def error(line: str, half_width_pct: float, of_ml: float) -> Real:
        return job.budget.error(line, half_width_pct / 100 * of_ml / math.sqrt(3))

    given = job.instrument
    total: Real = 0.0
    if not job.is_check:
        total = error("handling", float(given["handling_pct"]), float(given["nominal_ml"]))
    if given["displacement"] == "positive":
        return total
    knows_air = job.air_measured or job.rules.cushion_thermometers  # unmeasured, it is 20 °C
    gap_k = abs(at.temp_c - at.air_temp_c) if knows_air else 0
    if job.rules.cushion_thermometers:
        u_air_c = float(job.equipment["air_temp"]["u_c"]) if job.air_measured else 0.58
        variance = float(job.equipment["water_temp"]["u_c"]) ** 2 + u_air_c**2
        beyond_least_k = math.sqrt(unseen(variance, 0.2 / math.sqrt(3)))
        total += job.budget.error("air_cushion", 0.22 / 100 * beyond_least_k * volume_ml)
    humidity_pct = at.humidity_pct if job.air_measured else 45
    if job.rules.cushion_thermometers and not at.humidity_measured:
        humidity_pct = _DRY_ROOM_PCT
    total += error("air_cushion", 0.22 * max(0.2, gap_k - 0.3), volume_ml)
    total += error("air_cushion", 0.007 * max(5, 50 - humidity_pct), volume_ml)
    return total + error("air_cushion", 0.0012 * 10, volume_ml)


def _gain_g(job: Job, cycle: Cycle) -> float:
    return net_g(job.balance, cycle["reading_g"], cycle["before_g"])


def _cycle_s(cycle: Cycle) -> float:
    return positive(float(cycle["cycle_s"]), "a cycle's time")


def _evaporation(
    job: Job, deliveries: list[Cycle], blanks: list[Cycle], step_g: float
) -> _Evaporation:
    """Estimate evaporation from blank cycles, which open the trap, and rests, which do not."""

    if blanks and all("cycle_s" not in each for each in (*deliveries, *blanks)):
        # Typed cycles count as equally long, so their length cancels.
        deliveries = [{**each, "cycle_s": "1"} for each in deliveries]
        blanks = [{**each, "cycle_s": "1"} for each in blanks]

    def loss(blank: Cycle) -> _Loss:
        return _Loss(-_gain_g(job, blank), _cycle_s(blank))

    cycles = [loss(x) for x in blanks if job.rules.trap_loss and not x.get("still")]
    rests = [loss(x) for x in blanks if not job.rules.trap_loss or x.get("still")]
    if not rests:
        rests = _quiet_stretches(job, deliveries)
        cautions.note(job, {"evaporation-from-quiet": bool(rests) and not cycles})
    if cycles and rests:
        return _by_cycles_and_rests(job, deliveries, cycles, rests, step_g)
    if cycles:
        return _by_rate(job, deliveries, cycles, step_g)
    if rests:
        losses_g, error_g = _by_rate(job, deliveries, rests, step_g)
    else:
        job.warnings.add("no-evaporation-blank")
        losses_g = [0.0] * len(deliveries)
        error_g = job.budget.error("evaporation", float(job.method.get("u_evaporation_g", 0)))
    if job.rules.trap_loss and any("cycle_s" in each for each in deliveries):
        u_trap_g = float(job.method["u_trap_g"])
        error_g += job.budget.error("evaporation", u_trap_g)
        small = float(job.group["volume_ml"]) <= _TRAP_MATTERS_UP_TO_ML
        cautions.note(job, {"trap-loss-assumed": u_trap_g > 0 and small})
    return _Evaporation(losses_g, error_g)


def _quiet_stretches(job: Job, deliveries: list[Cycle]) -> list[_Loss]:
    return [
        _Loss(
            net_g(job.balance, each["quiet_loss_g"], "0"),
            positive(float(each["quiet_s"]), "a rest's time"),
        )
        for each in deliveries
        if "quiet_s" in each
    ]


def _by_rate(job: Job, deliveries: list[Cycle], losses: list[_Loss], step_g: float) -> _Evaporation:
    rate_g_s, rate_error = _rate_g_s(job, losses, step_g)
    times_s = [_cycle_s(each) for each in deliveries]
    return _Evaporation([rate_g_s * each for each in times_s], rate_error * mean(times_s))


def _by_cycles_and_rests(
    job: Job, deliveries: list[Cycle], cycles: list[_Loss], rests: list[_Loss], step_g: float
) -> _Evaporation:
    """Loss = the resting rate × the delivery's time + what a blank cycle loses beyond that rate."""
    rate_g_s, rate_error = _rate_g_s(job, rests, step_g)
    excesses_g = [each.loss_g - rate_g_s * each.time_s for each in cycles]
    excess_g, excess_error = _mean_with_error(job, excesses_g, 2 * rounding_variance(step_g))
    times_s = [_cycle_s(each) for each in deliveries]
    # The rate's error is in the excess too, so it cancels if the cycles took equally long.
    longer_s = mean(times_s) - mean([each.time_s for each in cycles])
    losses_g = [excess_g + rate_g_s * each for each in times_s]
    return _Evaporation(losses_g, excess_error + rate_error * longer_s)


def _rate_g_s(job: Job, losses: list[_Loss], step_g: float) -> tuple[float, Real]:
    rounding = 2 * rounding_variance(step_g) / mean([each.time_s for each in losses]) ** 2
    return _mean_with_error(job, [each.loss_g / each.time_s for each in losses], rounding)


def _mean_with_error(job: Job, values: list[float], rounding: float) -> tuple[float, Real]:
    """Return the mean and its error. `rounding` is one value's variance from the resolution."""
    scatter = deviation(values)
    if scatter is None:
        variance, dof = values[0] ** 2 / 3 + rounding, math.inf
    else:
        variance, dof = max(scatter**2, rounding) / len(values), len(values) - 1
    return mean(values), job.budget.error("evaporation", math.sqrt(variance), dof)
