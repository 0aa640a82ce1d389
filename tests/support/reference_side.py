"""The host's reference, with the names of core_side.py."""

import math

from GTC import reporting, ureal

from gravibox import crosscheck
from gravibox.common.errors import BadInput
from gravibox.crosscheck import budget, calc, densities, medium, regression
from tests.support.portable import setup_for

Refusal = BadInput
z, volumes, evaporation, agreement = calc.z_factor, calc.volumes, calc.evaporation, calc.agreement
evaluate, air_free_water_kg_m3 = crosscheck.evaluate, densities.tanaka_air_free


def compression(temp_c, excess_kpa):
    return densities.compression(temp_c, 1000 * excess_kpa)


def student_t(dof, coverage_pct):
    return budget.student_t(dof, float(coverage_pct))


def combine(parts, coverage_pct):
    own = budget.Budget()
    total = sum(own.error("part", u, dof or math.inf) for u, dof in parts)
    return own.estimate(0, total, float(coverage_pct))


def z_sensitivities(air, water, weights):
    figures = {"air_density": air, "liquid_density": water, "weights_density": weights}
    setup = setup_for("contained", method={f"{k}_kg_m3": f"{1000 * v}" for k, v in figures.items()})
    errors = [ureal(0, 1) for _ in figures]
    shifts = medium.Errors(air_kg_m3=errors[0], liquid_kg_m3=errors[1], weights_kg_m3=errors[2])
    factor = medium.Surroundings(setup).medium(medium.Conditions(20.0), shifts).z_ml_g
    return [1000 * reporting.sensitivity(factor, each) for each in errors]


def line(x, y):
    fit = regression.fit_line(x, y)
    return fit.intercept, fit.u_intercept, fit.slope, fit.u_slope, fit.correlation, fit.dof
