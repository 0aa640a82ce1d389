"""The reference's side of `gravibox z` and `gravibox calc`. Inputs are decimal text."""

import operator
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TypedDict

from gravibox.crosscheck import vessel
from gravibox.crosscheck.balance import net_g
from gravibox.crosscheck.budget import LOCK, Budget
from gravibox.crosscheck.inputs import deviation, mean, of_kind
from gravibox.crosscheck.job import Job, rounding_variance
from gravibox.crosscheck.medium import Surroundings, condition_values
from gravibox.crosscheck.regression import early_readings, fit_series
from gravicore.shapes.record import NetWeighing, Observed, ValuesOf, Weighing
from gravicore.shapes.setup import Setup


class Volumes(TypedDict):
    volumes_ml: list[float]
    mean_ml: float
    sd_ml: float | None
    masses_g: list[float]
    at_water_temp_ml: list[float]


def z_factor(setup: Setup, conditions: Observed) -> ValuesOf[float]:
    """Both densities, Z and u(Z) for one observation's conditions."""
    surroundings = Surroundings(setup)
    at = surroundings.conditions(conditions)
    with LOCK:
        values = condition_values(surroundings.medium(at, surroundings.errors(Budget(), at)))
    del values["water_temp_c"]
    return values


def volumes(setup: Setup, rows: Iterable[NetWeighing]) -> Volumes:
    """Volumes at the reference temperature."""
    job, gamma = Job(setup, {"label": ""}), float(setup["instrument"]["gamma_per_k"])
    found, masses_g, at_water_temp_ml = [], [], []
    for row in rows:
        medium = job.medium(job.conditions(row))
        volume_ml = net_g(job.balance, row["net_g"], "0") * medium.z_ml_g
        found.append(vessel.at_reference_ml(job, volume_ml, medium, gamma))
        masses_g.append(volume_ml * medium.liquid_g_ml)
        at_water_temp_ml.append(volume_ml)
    return {
        "volumes_ml": found,
        "mean_ml": mean(found),
        "sd_ml": deviation(found),
        "masses_g": masses_g,
        "at_water_temp_ml": at_water_temp_ml,
    }


def evaporation(readings: Sequence[Weighing], start_s: str = "0") -> dict[str, float]:
    """Extrapolate test minus reference (T − R) to the start of one timed series."""
    step_g = 10.0 ** min(int(Decimal(each["reading_g"]).as_tuple().exponent) for each in readings)
    early = early_readings(start_s, readings, rounding_variance(step_g), operator.gt)
    series = fit_series(start_s, early)
    figures = {"difference_g": series.difference_g, "u_difference_g": series.u_difference_g}
    for name, line in (("test", series.test), ("reference", series.reference)):
        first = of_kind(early, "T" if name == "test" else "R")[0]
        figures[f"{name}_g"] = float(first["reading_g"]) + line.intercept
        figures[f"u_{name}_g"] = line.u_intercept
        figures[f"{name}_slope_g_s"] = line.slope
    return figures | {"u_test_slope_g_s": series.test.u_slope}


def agreement(first: str, second: str) -> dict[str, float]:
    """NMISA's agreement of two results."""
    pair = float(first), float(second)
    return {"agreement_pct": 100 * (1 - abs(pair[0] - pair[1]) / mean(pair))}
