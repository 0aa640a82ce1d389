"""A pycnometer in R-T-R series: extrapolated back to the filling, or plain if capped (NRC)."""

from gravicore import plan, stats
from gravicore.budget import differences, uncertainty_text
from gravicore.density import CONVENTIONAL, REFERENCE_AIR, buoyancy, to_reference
from gravicore.errors import InputError
from gravicore.evaluation import Evaluation, in_order, positive
from gravicore.fixed import ONE, div, field, mul, parse, root, significant, to_text, total
from gravicore.regression import Line, before_the_kink, fit_series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed, Square
    from gravicore.shapes.methods import Accepted, Inputs, Latest, Symbol
    from gravicore.shapes.record import GroupParams, Observation, Result
    from gravicore.shapes.setup import Setup


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    yield plan.group(setup, setup["instrument"]["nominal_ml"])


class Series:
    """`difference` is T - R; `parts` are the variances in it, with their degrees of freedom."""

    def __init__(self, run: Evaluation, observations: "Accepted") -> None:
        self.start = observations[0]
        self.point = run.site.point(self.start)
        self.fit: tuple[Fixed, int] | None = None  # of the T readings: their slope, and how many
        self.parts: list[tuple[Square, int]]
        if run.method.get("scheme") == "capped":
            self._compare(run, observations[1:])
        else:
            self._extrapolate(run, observations[1:])

    def _extrapolate(self, run: Evaluation, readings: "Accepted") -> None:
        start_s, r2 = field(self.start.get("time_s"), "time_s"), run.rounding_variance()
        filled = self.start["kind"] == "start_filled"
        early = before_the_kink(readings, start_s, r2) if filled else readings
        test, reference = fit_series(early, start_s, r2)
        self.fit = test.slope, test.dof + 2
        self.difference = run.net(test.intercept, reference.intercept)
        self.parts = [(line.variance_at(), line.dof) for line in (test, reference)]
        cut = len(early) < len(readings)
        bent = cut or (filled and test.is_bent(r2))
        run.warn({"early-part-used": cut, "loss-not-linear": bent})

    def _compare(self, run: Evaluation, readings: "Accepted") -> None:
        cycles, r2 = in_order(readings, "R", "T R"), run.rounding_variance()
        grams = [
            (run.weighing(test, before) + run.weighing(test, after)) // 2
            for before, (test, after) in zip(readings[::2], cycles)
        ]
        n, self.difference = len(grams), stats.mean(grams)
        # Neighbouring cycles share an R, so their mean is less certain than s suggests.
        s2 = (4 * n - 1) * max(stats.variance(grams), 3 * r2 // 2) // (3 * n - 1)
        self.parts = [(s2 // n, n - 1)]
        if n > 2 and self.start["kind"] == "start_filled":
            trend = Line([cycle * ONE for cycle in range(n)], grams, 3 * r2 // 2)
            limit = 2 * mul(stats.student_t(trend.dof * ONE), root(trend.slope_variance()))
            run.warn({"cap-leaks": -trend.slope > limit})


def _load(x: "Inputs", mass: "Fixed", difference: "Fixed", air: "Fixed") -> "Fixed":
    """True mass less the displaced air, from a comparison with weights: NRC eq. 8."""
    lift = mul(air - REFERENCE_AIR, div(mass, x["reference_density"]))
    return mul(CONVENTIONAL, mass) - lift + mul(buoyancy(air, x["weights"]), difference)


def _weigh(x: "Inputs") -> "tuple[Fixed, Fixed, Fixed, Fixed]":
    """Loads and volumes, empty and filled: the limit of NRC's iteration of eq. 8 and 10."""
    empty = _load(x, x["mass_empty"], x["m_dry"], x["air_dry"])
    filled = _load(x, x["mass_filled"], x["m"], x["air"])
    body_ml = div(empty, x["body_density"] - x["air_dry"])
    water = filled - mul(body_ml, x["body_density"] - x["air"])
    return empty, filled, body_ml, div(water, mul(x["f"], x["water"]) - x["air"])


def _volume(x: "Inputs") -> "Fixed":
    return mul(_weigh(x)[3], to_reference(x))


def _conventional(load: "Fixed", air: "Fixed", volume_ml: "Fixed") -> str:
    return significant(div(load + mul(air - REFERENCE_AIR, volume_ml), CONVENTIONAL))


def _inputs(run: Evaluation, empty: Series, point: "Point", difference: "Fixed") -> "Inputs":
    instrument = run.instrument
    own: "Inputs" = {
        "m": difference,
        "m_dry": empty.difference,
        "air_dry": empty.point.air,
        "mass_empty": parse(instrument["reference_empty_g"]),
        "mass_filled": parse(instrument["reference_filled_g"]),
        "reference_density": parse(instrument["reference_density_kg_m3"]) // 1000,
        "body_density": parse(instrument["body_density_kg_m3"]) // 1000,
    }
    return run.inputs(point, own)


def split_series(accepted: "Accepted") -> "list[list[Observation]]":
    series: "list[list[Observation]]" = []
    for each in accepted:
        if each.get("kind") == ("start_filled" if series else "start_empty"):
            series.append([])
        elif not series:
            break
        series[-1].append(each)
    return series


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    from gravicore import vessels  # imported late, to save heap

    run = Evaluation(setup, accepted)
    return vessels.conclude(run, group, *_weigh_series(run, split_series(accepted)))


def _weigh_series(
    run: Evaluation, parts: "list[list[Observation]]"
) -> "tuple[list[Fixed], Budget]":
    """The fills' volumes and their budget."""
    if len(parts) < 2:
        raise InputError("Expected an empty series, then filled ones")
    empty, fills = Series(run, parts[0]), [Series(run, part) for part in parts[1:]]
    volumes = _note_series(run, empty, fills)
    points, grams = [fill.point for fill in fills], [fill.difference for fill in fills]
    run.watch_room([fill.start for fill in fills], points)

    mean = run.site.mean(points)
    x, errors = _inputs(run, empty, mean, stats.mean(grams)), run.shared_errors(mean)
    run.note_conditions(mean, errors)
    errors["air_density"]["air_dry"] = errors["air_density"]["air"]
    budget = run.budget(differences(_volume, x), errors)
    run.vary_scale(budget, {"m": x["m"], "m_dry": x["m_dry"]})
    budget.vary("weighing", {"m": run.u_weighing(0, 2, stats.variance(grams))})
    stated = run.instrument
    budget.vary("reference", {"mass_empty": parse(stated["u_reference_empty_g"])})
    budget.vary("reference", {"mass_filled": parse(stated["u_reference_filled_g"])})
    u_density = parse(stated["u_reference_density_kg_m3"]) // 1000
    budget.vary("reference", {"reference_density": u_density})
    fitted: "dict[Symbol, Series]" = {"m_dry": empty}
    if len(fills) == 1 and "pooled_sd_ml" not in stated:
        fitted["m"] = fills[0]  # with more fills, the repeatability covers this
    for key, series in fitted.items():
        for variance, dof in series.parts:
            line = "extrapolation" if series.fit else "weighing"
            budget.vary(line, {key: root(variance)}, dof * ONE or None)
    return volumes, budget


def _note_series(run: Evaluation, empty: Series, fills: "list[Series]") -> "list[Fixed]":
    """Record each series' figures and return its volume."""
    volumes, masses, values = [], [], run.values
    for fill in fills:
        x = _inputs(run, empty, fill.point, fill.difference)
        empty_load, load, body_ml, water_ml = _weigh(x)
        positive(body_ml, "The empty mass")
        volumes.append(mul(positive(water_ml), to_reference(x)))
        masses.append(_conventional(load, x["air"], body_ml + water_ml))
    values["empty_mass_g"] = _conventional(empty_load, empty.point.air, body_ml)
    values["filled_masses_g"] = masses
    values["differences_g"] = [to_text(fill.difference, 12) for fill in fills]
    values["u_differences_g"] = [
        uncertainty_text(root(total([variance for variance, _ in fill.parts]))) for fill in fills
    ]
    fits = [fill.fit for fill in fills if fill.fit]
    if fits:
        values["test_slopes_g_s"] = [to_text(slope, 12) for slope, _ in fits]
    if "early-part-used" in run.warnings:
        values["fitted_readings"] = [str(count) for _, count in fits]
    return volumes


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    parts = split_series(accepted)
    if len(parts) < 2 or len(parts[-1]) != 2 * setup["method"]["cycles"] + 2:
        return None
    run = Evaluation(setup, accepted)
    fill = Series(run, parts[-1])
    x = _inputs(run, Series(run, parts[0]), fill.point, fill.difference)
    return "volume_ml", significant(positive(_volume(x)))
