"""Warnings about the conditions of a group."""

import math
from collections.abc import Sequence

from gravibox.crosscheck.inputs import mean
from gravibox.crosscheck.job import Job
from gravibox.crosscheck.medium import Conditions


def over(value: float, threshold: float) -> bool:
    """Whether a value exceeds a threshold by more than rounding error."""
    return value > threshold + 1e-9


def _span(values: Sequence[float]) -> float:
    return max(values) - min(values)


def _outside(values: Sequence[float], low: float, high: float) -> bool:
    return bool(values) and (over(max(values), high) or over(low, min(values)))


def note(job: Job, raised: dict[str, bool]) -> None:
    job.warnings.update(code for code, holds in raised.items() if holds)


def in_field(job: Job, repeats: Sequence[Conditions], drift_c: float) -> None:
    """Add the warnings that apply outside a laboratory too."""
    method = job.method
    if job.air_measured:
        unstated = _outside([each.air_temp_c for each in repeats], 15, 27)
        unstated |= _outside([each.pressure_hpa for each in repeats], 600, 1100)
    else:
        unstated = over(float(method.get("altitude_m", 0)), 1000)
    unmeasured = not all(each.humidity_measured for each in repeats)
    tap = method.get("water") == "tap"
    raised = {
        "water-drift": over(_span([each.temp_c for each in repeats]), drift_c),
        "air-formula-range": unstated,
        "air-density-assumed": not job.air_measured,
        "humidity-assumed": job.air_measured and unmeasured,
        "liquid-expansion-assumed": "u_liquid_gamma_per_k" in method
        and float(method["liquid_gamma_per_k"]) == 0,
        "tap-water-assumed": tap and float(method["impurity_factor"]) == 1,
    }
    note(job, raised)


def in_laboratory(job: Job, repeats: Sequence[Conditions], iso8655: bool = False) -> None:
    in_field(job, repeats, 0.5)
    water_c = [job.warming_c(each.temp_c) for each in repeats]
    note(job, {"water-range": _outside(water_c, -5, 5)})
    if not job.air_measured:
        return
    air_c = [job.warming_c(each.air_temp_c) for each in repeats]
    if iso8655:
        humidities = [each.humidity_pct for each in repeats if each.humidity_measured]
        raised = {
            "room-drift": over(_span(air_c), 1),
            "room-range": _outside(air_c, -5, 5)
            if job.is_check
            else _outside(air_c, -3, 3) or _outside(humidities, 45, 80),
            "water-air-differ": over(abs(mean(water_c) - mean(air_c)), 0.5),
        }
    else:
        hours = _span([each.time_s for each in repeats]) / 3600
        raised = {
            "room-drift": over(_span(air_c), max(0.5, hours)),
            "room-range": _outside(air_c, -5, 5),
        }
    note(job, raised)


def of_piston_test(job: Job, repeats: Sequence[Conditions], step_g: float) -> None:
    """Add the warnings on what ISO 8655-6 asks for. A routine check claims no standard."""
    in_laboratory(job, repeats, iso8655=True)
    if job.is_check:
        return
    coarsest_g, most_expanded_g = _balance_for(float(job.instrument["nominal_ml"]))
    note(job, {"few-deliveries": len(repeats) < 10, "balance-too-coarse": step_g > coarsest_g})
    if job.rules.whole_test:
        water_c = 2 * float(job.equipment["water_temp"]["u_c"])
        air_c = 2 * float(job.equipment["air_temp"]["u_c"]) if job.air_measured else 0
        raised = {
            "balance-too-coarse": over(job.best_accuracy_g(step_g), most_expanded_g),
            "thermometer-too-uncertain": water_c > 0.2 or air_c > 0.3,
            "other-liquid": "liquid_density_kg_m3" in job.method or job.method["water"] == "tap",
            "few-pre-wets": job.method.get("pre_wets", 5) < 5,
        }
        note(job, raised)


def _balance_for(nominal_ml: float) -> tuple[float, float]:
    """Return the coarsest step and the largest U that a balance may have, in g."""
    if nominal_ml > 10:
        return math.inf, math.inf
    return (
        (1e-6, 12e-6) if nominal_ml < 0.02 else (1e-5, 5e-5) if nominal_ml < 0.2 else (1e-4, 4e-4)
    )


def of_balance(job: Job, step_g: float, limit_g: float) -> None:
    """MSL's guide wants the balance's best accuracy to be at most a tenth of the limit."""
    coarse = over(10 * job.best_accuracy_g(step_g), limit_g)
    note(job, {"balance-too-coarse": coarse and job.rules.whole_test})
