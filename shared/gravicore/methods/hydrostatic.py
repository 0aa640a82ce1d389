"""Hydrostatic weighing (NMISA): a solid, hung or compared, or a fluid's density."""

from gravicore import stats
from gravicore.budget import differences
from gravicore.density import CONVENTIONAL, REFERENCE_AIR, buoyancy
from gravicore.evaluation import Evaluation, in_order, listed, positive
from gravicore.fixed import ONE, ZERO, div, mul, parse, significant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted, Errors, Inputs, Latest, Model, Symbol
    from gravicore.shapes.record import GroupParams, Quantity, Result
    from gravicore.shapes.setup import Instrument, Setup

# Mode: the observations that open a group, and those of each repeat.
_ORDER = {
    "suspension": ("zero air", "holder immersed"),
    "comparison": ("R", "T R"),
    "fluid": ("", "holder immersed"),
    "fixed-support": ("", "holder immersed"),
}


def _stated(it: "Instrument") -> "Iterator[tuple[str, Symbol, str, str]]":
    """The settings that are model inputs: budget line, symbol, value and uncertainty."""
    if "mass_g" in it:
        yield "mass", "mass_g", it["mass_g"], it["u_mass_g"]
    if "reference_mass_g" in it:
        yield "reference", "reference_mass_g", it["reference_mass_g"], it["u_reference_mass_g"]
        volume_ml, gamma = it["reference_volume_ml"], it["reference_gamma_per_k"]
        yield "reference", "reference_volume_ml", volume_ml, it["u_reference_volume_ml"]
        yield "expansion", "reference_gamma_per_k", gamma, it["u_reference_gamma_per_k"]


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    yield {"label": "Fluid" if setup["instrument"]["mode"] == "fluid" else "Solid", "limit": None}


def _expanded(x: "Inputs", gamma: "Symbol") -> "Fixed":
    return ONE + mul(x[gamma], x["t"] - x["t0"])


def _reference_ml(x: "Inputs") -> "Fixed":
    return mul(x["reference_volume_ml"], _expanded(x, "reference_gamma_per_k"))


def _solid(x: "Inputs") -> "tuple[Fixed, Fixed]":
    """(volume at the reference temperature, true mass)."""
    liquid, immersed = mul(x["f"], x["water"]), mul(x["m"], buoyancy(x["air"], x["weights"]))
    if "m_dry" in x:
        dry = mul(x["m_dry"], buoyancy(x["air_dry"], x["weights"]))
        at_t = div(dry - immersed, liquid - x["air_dry"]) + x["volume_error"]
        return div(at_t, _expanded(x, "gamma")), dry + mul(x["air_dry"], at_t)
    if "reference_mass_g" in x:
        heavier = mul(CONVENTIONAL, x["mass_g"] - x["reference_mass_g"])  # NMISA eq. 4
        at_t = _reference_ml(x) + div(heavier - immersed, liquid - REFERENCE_AIR)
    else:  # NMISA Fig. 1(a), with the air that the rising liquid displaces
        at_t = div(immersed, liquid - x["air"])
    volume_ml = div(at_t + x["volume_error"], _expanded(x, "gamma"))  # eq. 5
    return volume_ml, mul(CONVENTIONAL, x.get("mass_g", ZERO)) + mul(REFERENCE_AIR, volume_ml)


def _volume_ml(x: "Inputs") -> "Fixed":
    return _solid(x)[0]


def _solid_kg_m3(x: "Inputs") -> "Fixed":
    volume_ml, mass_g = _solid(x)
    return div(1000 * mass_g, volume_ml)


def _fluid_kg_m3(x: "Inputs") -> "Fixed":
    mass_g = mul(CONVENTIONAL, x["reference_mass_g"]) + mul(REFERENCE_AIR, x["reference_volume_ml"])
    return div(1000 * (mass_g - mul(x["m"], buoyancy(x["air"], x["weights"]))), _reference_ml(x))


class _Weighings:
    """The repeats of a group as model inputs, from repeat `first` on."""

    def __init__(self, setup: "Setup", accepted: "Accepted", first: int = 0) -> None:
        self.run = run = Evaluation(setup, accepted)
        self.mode = run.instrument["mode"]
        repeats = in_order(accepted, *_ORDER[self.mode])
        self._constants = {key: parse(value) for _, key, value, _ in _stated(run.instrument)}
        self._constants["volume_error"] = ZERO
        if self.mode == "suspension":
            self._constants["m_dry"] = positive(run.weighing(accepted[1], accepted[0]))
            self._constants["air_dry"] = run.site.point(accepted[1]).air
        if self.mode == "comparison":
            self.immersed = [test for test, _ in repeats][first:]
            self.grams = [
                (run.weighing(test, before) + run.weighing(test, after)) // 2
                for before, (test, after) in list(zip(accepted[::2], repeats))[first:]
            ]
        else:
            self.immersed = [immersed for _, immersed in repeats][first:]
            self.grams = [run.weighing(immersed, holder) for holder, immersed in repeats[first:]]
        self.points = [run.site.point(each) for each in self.immersed]
        self.inputs = [self.at(point, m) for point, m in zip(self.points, self.grams)]
        model = _fluid_kg_m3 if self.mode == "fluid" else _volume_ml
        self.repeats = [positive(model(x), "The displacement") for x in self.inputs]

    def at(self, point: "Point", m: "Fixed") -> "Inputs":
        x = self.run.inputs(point, {"m": m})
        x.update(self._constants)
        return x

    def budget(self, model: "Model", mean: "Point", errors: "Errors") -> "Budget":
        """Build the budget, all but its repeatability line."""
        run, x = self.run, self.at(mean, stats.mean(self.grams))
        budget = run.budget(differences(model, x), errors)
        run.vary_scale(budget, {key: x[key] for key in x if key in ("m", "m_dry")})
        halves = 3 if self.mode == "comparison" else 4
        budget.vary("weighing", {"m": run.u_weighing(0, halves, stats.variance(self.grams))})
        if self.mode == "suspension":
            budget.vary("weighing", {"m_dry": run.u_weighing(2, 0, ZERO * ZERO)})
        if "u_meniscus_ml" in run.instrument:
            budget.vary("meniscus", {"volume_error": parse(run.instrument["u_meniscus_ml"])})
        for line, key, _, u in _stated(run.instrument):
            budget.vary(line, {key: parse(u)})
        return budget


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    weighings = _Weighings(setup, accepted)
    run, repeats, n = weighings.run, weighings.repeats, len(weighings.repeats)
    run.watch_room(weighings.immersed, weighings.points)
    mean = run.site.mean(weighings.points)
    errors = run.shared_errors(mean)
    if weighings.mode == "fluid":
        del errors["water_density"], errors["purity"]
        budget = weighings.budget(_fluid_kg_m3, mean, errors)
        budget.add("repeatability", *run.repeatability(repeats))
        run.note_air(mean)
        run.values["densities_kg_m3"], run.values["sd_kg_m3"] = listed(repeats)
        return run.result(n, ("density_kg_m3", stats.mean(repeats), budget))

    run.note_conditions(mean, errors)
    run.values["volumes_ml"], run.values["sd_ml"] = listed(repeats)
    if weighings.mode == "suspension":
        errors["air_density"]["air_dry"] = errors["air_density"]["air"]
    # Neighbouring cycles share an R, so their mean is less certain than s suggests.
    shared = (4 * n - 1) * ONE // (3 * n - 1) if weighings.mode == "comparison" else ONE
    u_scatter, dof = run.repeatability(repeats, shared)

    def estimate(name: "Quantity", model: "Model") -> "tuple[Quantity, Fixed, Budget]":
        budget = weighings.budget(model, mean, errors)
        budget.vary("repeatability", {"volume_error": u_scatter}, dof)
        return name, stats.mean([model(x) for x in weighings.inputs]), budget

    if weighings.mode == "fixed-support" and "mass_g" not in run.instrument:
        return run.result(n, estimate("volume_ml", _volume_ml))
    run.values["mass_g"] = significant(stats.mean([_solid(x)[1] for x in weighings.inputs]))
    return run.result(n, estimate("volume_ml", _volume_ml), estimate("density_kg_m3", _solid_kg_m3))


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    mode = setup["instrument"]["mode"]
    if len(accepted) < 2 or accepted[-1]["kind"] != _ORDER[mode][1].split()[-1]:
        return None
    name: "Quantity" = "density_kg_m3" if mode == "fluid" else "volume_ml"
    return name, significant(_Weighings(setup, accepted, -1).repeats[0])
