"""Single calculations on decimal text, for the `z` and `calc` commands."""

from gravicore import stats, warnings
from gravicore.density import volume_model, z_model
from gravicore.evaluation import Evaluation, last_digit_g, positive
from gravicore.fixed import ONE, ZERO, div, mul, parse, root, significant
from gravicore.regression import before_the_kink, fit_series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted, Calculated
    from gravicore.shapes.record import Conditions, NetWeighing
    from gravicore.shapes.setup import Setup


def z(setup: "Setup", conditions: "Conditions") -> "Calculated":
    """Both densities, Z and u(Z)."""
    run = Evaluation(setup, [])
    point = run.site.point(conditions)
    run.note_conditions(point, run.shared_errors(point))
    run.warn(warnings.for_models(run.site, [point]))
    del run.values["water_temp_c"]
    found: "Calculated" = {}
    found.update(run.values)
    found["warnings"] = sorted(run.warnings)
    return found


def volumes(setup: "Setup", rows: "Iterable[NetWeighing]") -> "Calculated":
    """A volume for each of one or more rows of conditions with `net_g`."""
    run = Evaluation(setup, [])
    points, found, at_water_temp, masses = [], [], [], []
    for row in rows:
        net = parse(row["net_g"])
        points.append(run.site.point(row))
        x = run.inputs(points[-1], {"m": positive(run.net(net, ZERO))})
        found.append(volume_model(x))
        at_water_temp.append(mul(x["m"], z_model(x)))
        masses.append(mul(at_water_temp[-1], mul(x["f"], x["water"])))
    run.warn(warnings.for_models(run.site, points))
    return {
        "volumes_ml": [significant(each) for each in found],
        "mean_ml": significant(stats.mean(found)),
        "sd_ml": _small(root(stats.variance(found))) if len(found) > 1 else None,
        "masses_g": [significant(each) for each in masses],
        "at_water_temp_ml": [significant(each) for each in at_water_temp],
        "warnings": sorted(run.warnings),
    }


def evaporation(rows: "Accepted", start_s: str = "0") -> "dict[str, str | list[str]]":
    """One R-T-R series extrapolated to its start, with the plain uncertainties of NRC eq. 4-7."""
    step_g = last_digit_g(rows)
    early = before_the_kink(rows, parse(start_s), step_g * step_g // 12)
    test, reference = fit_series(early, parse(start_s), ZERO * ZERO)
    figures = {
        "difference_g": test.intercept - reference.intercept,
        "u_difference_g": root(test.variance_at() + reference.variance_at()),
        "test_g": test.intercept,
        "u_test_g": root(test.variance_at()),
        "test_slope_g_s": test.slope,
        "u_test_slope_g_s": root(test.slope_variance()),
        "reference_g": reference.intercept,
        "u_reference_g": root(reference.variance_at()),
        "reference_slope_g_s": reference.slope,
    }
    result: "dict[str, str | list[str]]" = {key: _small(value) for key, value in figures.items()}
    result["warnings"] = ["loss-not-linear"] if test.is_bent(step_g * step_g // 12) else []
    if len(early) < len(rows):
        result["warnings"] = ["early-part-used", "loss-not-linear"]
    return result


def agreement(first: str, second: str) -> "Calculated":
    """How well two laboratories' results agree, as NMISA states it."""
    a, b = positive(parse(first), "A result"), positive(parse(second), "A result")
    return {"agreement_pct": significant(100 * ONE - div(200 * abs(a - b), a + b)), "warnings": []}


def _small(value: "Fixed") -> str:
    # These are differences of large readings, for which the reference has no more digits.
    return significant(value, 12, 14)
