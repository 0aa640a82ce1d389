"""What every method does to a group of observations: shared inputs, budget lines and result."""

from gravicore import decimals, stats, warnings
from gravicore.budget import Budget, linear, uncertainty_text
from gravicore.density import z_model, z_sensitivities
from gravicore.errors import InputError
from gravicore.fixed import (
    HALF,
    ONE,
    ZERO,
    excess,
    mul,
    parse,
    places_for,
    quadrature,
    root,
    significant,
    to_text,
)  # fmt: skip
from gravicore.weigher import Weigher

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.budget import Response
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed, Square
    from gravicore.shapes.methods import Accepted, Errors, Inputs
    from gravicore.shapes.record import Quantity, Result, Values
    from gravicore.shapes.setup import Setup


def in_order(observations: "Accepted", head: str, cycle: str) -> "list[Accepted]":
    """Split observations into repeats. Their kinds must be `head`, then `cycle` once or more."""
    first, kinds = head.split(), cycle.split()
    count = (len(observations) - len(first)) // len(kinds)
    if count < 1 or [each.get("kind") for each in observations] != first + kinds * count:
        raise InputError(("Expected %s, repeated" % ", ".join(first + kinds))[:80])
    starts = range(len(first), len(observations), len(kinds))
    return [observations[start : start + len(kinds)] for start in starts]


def positive(value: "Fixed", name: str = "Net mass") -> "Fixed":
    if value <= 0:
        raise InputError(name + " is zero or negative")
    return value


def last_digit_g(observations: "Accepted") -> "Fixed":
    """One unit of the finest digit that the balance showed."""
    places = [decimals.split(each["reading_g"])[1] for each in observations if "reading_g" in each]
    return parse("1e%d" % -max(places))


class Evaluation(Weigher):
    """One group under one setup."""

    def __init__(self, setup: "Setup", observations: "Accepted") -> None:
        super().__init__(setup)
        self._observations = observations
        self.warnings: "set[str]" = set()
        self.values: "Values" = {}
        self.nominal_ml = ZERO  # of the test point, if it has one
        self.repeats = self.method.get("repeats", 0)  # that the plan asks for

    def resolution_g(self) -> "Fixed":
        stated = self._balance.get("resolution_g")
        return parse(stated) if stated else last_digit_g(self._observations)

    def rounding_variance(self) -> "Square":
        d = self.resolution_g()
        return d * d // 12  # GUM F.2.2.1

    def u_weighing(self, once: int, each_halves: int, s2: "Square") -> "Fixed":
        """Return u of a weighing. Rounding counts only where the scatter s² does not show it.

        `once` readings are shared by all repeats, and `each_halves` / 2 are new in each repeat.
        """
        r2 = self.rounding_variance()
        return root(self.balance_variance() + once * r2 + excess(each_halves * r2 // 2, s2))

    def balance_variance(self) -> "Square":
        """The balance's own share of a weighing's variance, without the rounding of readings."""
        u_g = self._balance.get("u_g")
        stated = parse(u_g or "0") * parse(u_g or "0")
        if self._table:
            loads_g = [abs(parse(x["reading_g"])) for x in self._observations if "reading_g" in x]
            top_g = max(loads_g + [ZERO])
            self.warn(
                {"load-beyond-certificate": 10 * top_g > 11 * parse(self._balance["loads_g"][-1])}
            )
            stated += self._table.variance(top_g)
        elif u_g is None:
            stated = 27 * self.rounding_variance()  # (1.5 d)²
        return stated

    def vary_scale(self, budget: Budget, weighings: "Inputs") -> None:
        u_rel = parse(self._balance["u_rel"])
        budget.vary("weighing", {key: mul(value, u_rel) for key, value in weighings.items()})

    def shared_errors(self, mean: "Point") -> "Errors":
        """Return the budget lines that every method has."""
        u_t = parse(self.site.equipment["water_temp"]["u_c"])
        errors: "Errors" = {
            "water_temp": {"t": u_t, "water": mul(self.site.water_slope(mean), u_t)},
            "water_density": {"water": self.site.u_water(mean)},
            "purity": {"f": parse(self.method.get("u_impurity_factor", "0"))},
            "air_density": {"air": self.site.u_air(mean)},
            "weights": {"weights": parse(self.method["u_weights_density_kg_m3"]) // 1000},
        }
        if "u_liquid_gamma_per_k" in self.method:
            warming = quadrature([mean.t - parse(self.method["liquid_temp_c"]), u_t])
            swelling = mul(parse(self.method["u_liquid_gamma_per_k"]), warming)
            errors["liquid_expansion"] = {"water": mul(mean.water, swelling)}
        return errors

    def budget(self, respond: "Response", errors: "Errors") -> Budget:
        budget = Budget(respond)
        for line, moves in errors.items():
            budget.vary(line, moves)
        if "u_gamma_per_k" in self.instrument:
            budget.vary("expansion", {"gamma": parse(self.instrument["u_gamma_per_k"])})
        if "u_vessel_temp_c" in self.method:  # EURAMET cg-19's δt_S; it changes no density
            budget.vary("vessel_temp", {"t": parse(self.method["u_vessel_temp_c"])})
        return budget

    def repeatability(
        self, repeats: "list[Fixed]", mean_factor: "Fixed" = ONE
    ) -> "tuple[Fixed, Fixed | None]":
        """Return (u, degrees of freedom). `mean_factor` scales the variance of a mean."""
        n = len(repeats)
        s2, dof = stats.variance(repeats), (n - 1) * ONE
        if "pooled_sd_ml" in self.instrument:
            from gravicore.f_test import scatter_exceeds

            s_p = parse(self.instrument["pooled_sd_ml"])
            pooled_dof = parse(self.instrument["pooled_dof"])
            if scatter_exceeds(s2, dof, s_p * s_p, pooled_dof):
                self.warnings.add("duplicates-disagree")
            else:
                s2, dof = s_p * s_p, pooled_dof
        if not dof:
            self.warnings.add("no-repeatability")
        if self.method["repeatability"] == "mean":
            s2 = mul(s2, mean_factor) // n  # GUM eq. 5
        return root(s2), dof or None

    def warn(self, found: "dict[str, bool]") -> None:
        self.warnings.update([code for code in found if found[code]])

    def watch_room(self, observations: "Accepted", points: "list[Point]") -> None:
        """Add the warnings on laboratory conditions, allowing the room MSL's 1 °C an hour."""
        ends = [each["time_s"] for each in (observations[0], observations[-1]) if "time_s" in each]
        hours = (parse(ends[-1]) - parse(ends[0])) // 3600 if ends else ZERO
        self.warn(warnings.for_models(self.site, points))
        self.warn(warnings.for_laboratory(points, self._constants["t0"], max(hours, HALF), 5))

    def note_conditions(self, mean: "Point", errors: "Errors") -> None:
        x = self.inputs(mean, {})
        respond = linear(z_sensitivities(x))
        self.note_air(mean)
        self.values["water_density_kg_m3"] = significant(1000 * mul(x["f"], mean.water))
        self.values["z_ml_g"] = significant(z_model(x))
        self.values["u_z_ml_g"] = uncertainty_text(quadrature(map(respond, errors.values())))

    def note_air(self, mean: "Point") -> None:
        self.values["water_temp_c"] = to_text(mean.t, 6)
        self.values["air_density_kg_m3"] = significant(1000 * mean.air)

    def result(self, n: int, *estimates: "tuple[Quantity, Fixed, Budget]") -> "Result":
        """Build the result. The first estimate is the main one."""
        method, found = self.method, {}
        self.warn({"few-repeats": n < self.repeats and "few-deliveries" not in self.warnings})
        for name, value, budget in estimates:
            if "budget_lines" in method or "cmc_ml" in method or "cmc_pct" in method:
                from gravicore import own_terms

                volume_ml = self.nominal_ml or estimates[0][1]
                found[name], raised = own_terms.estimate(method, name, value, budget, volume_ml)
                self.warn({"raised-to-cmc": raised})
            else:
                found[name] = budget.estimate(value, method["coverage_pct"])
        return {
            "n": n,
            "main": estimates[0][0],
            "estimates": found,
            "values": self.values,
            "verdict": None,
            "warnings": sorted(self.warnings),
        }


def listed(repeats: "list[Fixed]", places: int = 0) -> "tuple[list[str], str | None]":
    """Format the repeats and their standard deviation, by default with two decimals fewer."""
    own = places or places_for(stats.mean(repeats))
    sd = to_text(root(stats.variance(repeats)), places or own - 2) if repeats[1:] else None
    return [to_text(each, own) for each in repeats], sd
