"""One group under evaluation: its settings, its balance, its budget and its warnings."""

import math
from collections.abc import Sequence
from decimal import ROUND_UP, Context

from gravibox.crosscheck import balance
from gravibox.crosscheck.agreement import EXPANDED_REL
from gravibox.crosscheck.budget import Budget, student_t
from gravibox.crosscheck.inputs import UNCOUNTED, Real, deviation, mean
from gravibox.crosscheck.medium import Conditions, Errors, Medium, Surroundings, mean_point
from gravibox.records.editions import rules_of
from gravibox.records.model import HostResult
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import (
    Cycle,
    EstimateOf,
    GroupParams,
    Observation,
    Quantity,
    ValuesOf,
    Verdict,
    Weighing,
)
from gravicore.shapes.setup import Setup

_DIVISORS = {
    "normal": 1,
    "expanded": 2,
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "u-shaped": math.sqrt(2),
}


class Job(Surroundings):
    def __init__(
        self, setup: Setup, group: GroupParams, lean: int = 0, accepted: Sequence[Observation] = ()
    ) -> None:
        super().__init__(setup, lean)
        self.rules = rules_of(setup)
        self.instrument = setup["instrument"]
        self.group = group
        self.budget = Budget()
        self.warnings: set[str] = set()
        self.balance = self.equipment["balance"]
        self.is_check = self.method.get("purpose") == "check"
        table = self.instrument.get("limit", "") if self.rules.whole_test else ""
        self.is_piston = self.instrument.get("procedure") == "pipette" or table[:7] == "iso8655"
        counted = [each for each in accepted if each["kind"] not in UNCOUNTED]
        readings_g = [abs(float(each["reading_g"])) for each in counted if "reading_g" in each]
        self._top_g = max(readings_g, default=0.0)

    def weighing_g(self, later: Weighing, earlier: Weighing) -> float:
        return balance.net_g(self.balance, later["reading_g"], earlier["reading_g"])

    def rtr_differences_g(self, weighed: Sequence[Weighing]) -> list[float]:
        """Return each T less the mean of its two neighbours, in a series R T R ... T R."""
        cycles = zip(weighed[:-1:2], weighed[1::2], weighed[2::2], strict=True)
        return [(self.weighing_g(t, r1) + self.weighing_g(t, r2)) / 2 for r1, t, r2 in cycles]

    def resolution_g(self, weighed: Sequence[Weighing | Cycle]) -> float:
        return float(balance.step_g(self.balance, weighed))

    def span_error(self) -> Real:
        """Return a factor, near 1, for the span error that all weighings share."""
        return self.budget.input("weighing", 1.0, float(self.balance["u_rel"]))

    def weighing_error(
        self, step_g: float, once: float, each: float = 0, scatter_g: float | None = None
    ) -> Real:
        """Return the error of a mean weighing. Of the readings in one weighing, `once` are shared
        by all repeats, and `each` are taken anew in every repeat."""
        own = balance.own_variance(self.balance, step_g, self._top_g) + once * rounding_variance(
            step_g
        )
        if self._top_g > 1.1 * float(self.balance.get("loads_g", ["inf"])[-1]):
            self.warnings.add("load-beyond-certificate")
        hidden = unseen(each * rounding_variance(step_g), scatter_g)
        return self.budget.error("weighing", math.sqrt(own + hidden))

    def best_accuracy_g(self, step_g: float) -> float:
        """Return the balance's own expanded uncertainty, at k = 2."""
        return 2 * math.sqrt(balance.own_variance(self.balance, step_g, self._top_g))

    def stated(self, line: str, value: DecimalText, u: DecimalText) -> Real:
        return self.budget.input(line, float(value), float(u))

    def expansion(self) -> Real:
        return self.stated(
            "expansion", self.instrument["gamma_per_k"], self.instrument["u_gamma_per_k"]
        )

    def mean_medium(self, repeats: Sequence[Conditions]) -> tuple[Medium, Errors]:
        """Return the liquid and air at the mean conditions, and the errors that repeats share."""
        centre = mean_point(repeats)
        errors = self.errors(self.budget, centre)
        return self.medium(centre, errors), errors

    def mean_weighing_g(
        self, weighings_g: Sequence[float], span: Real, step_g: float, once: float, each: float
    ) -> Real:
        error_g = self.weighing_error(step_g, once, each, deviation(weighings_g))
        return mean(weighings_g) * span + error_g

    def meniscus(self) -> Real:
        return self.budget.error("meniscus", float(self.instrument["u_meniscus_ml"]))

    def warming_c(self, temp_c: Real) -> Real:
        return temp_c - float(self.method["reference_temp_c"])

    def repeatability(self, repeats: Sequence[float], mean_variance_factor: float = 1) -> Real:
        count, sd = len(repeats), deviation(repeats)
        dof: float = count - 1
        if "pooled_sd_ml" in self.instrument:
            pooled = float(self.instrument["pooled_sd_ml"])
            pooled_dof = float(self.instrument["pooled_dof"])
            if sd and self.exceeds(
                sd, self._most_scatter(dof, pooled_dof) * pooled, EXPANDED_REL * sd
            ):
                self.warnings.add("duplicates-disagree")
            else:
                sd, dof = pooled, pooled_dof
        if sd is None:
            self.warnings.add("no-repeatability")
            sd = 0.0
        if self.method["repeatability"] == "mean":
            sd *= math.sqrt(mean_variance_factor / count)
        return self.budget.error("repeatability", sd, dof)

    def _most_scatter(self, dof: float, pooled_dof: float) -> float:
        """Return the largest ratio of s to the pooled s that passes."""
        if not self.rules.pooled_f_test:
            return student_t(pooled_dof)
        from scipy.special import fdtri

        return math.sqrt(fdtri(dof, pooled_dof, 0.95))

    def estimate(
        self, value: float, model: Real, whole: float | None = None, volume_ml: float | None = None
    ) -> EstimateOf[float]:
        """Add the laboratory's own budget lines and CMC. They are given in % of `whole`, or in mL,
        where `volume_ml` corresponds to `whole`."""
        whole = whole or float(self.group.get("volume_ml", value))
        per_ml = whole / (volume_ml or whole)

        def amount(ml: str | int, pct: str | int) -> float:
            return float(ml) * per_ml + float(pct) * whole / 100

        for line in self.method.get("budget_lines", []):
            u = amount(line.get("value_ml", 0), line.get("value_pct", 0))
            u /= _DIVISORS[line["distribution"]]
            model = model + self.budget.error(
                f"own:{line['name']}", u, float(line.get("dof", "inf"))
            )
        found = self.budget.estimate(value, model, float(self.method["coverage_pct"]))
        cmc = amount(self.method.get("cmc_ml", 0), self.method.get("cmc_pct", 0))
        least = float(Context(2, ROUND_UP).create_decimal(f"{cmc:.7e}"))
        if least and self.exceeds(least, found["U"], EXPANDED_REL * least):
            self.warnings.add("raised-to-cmc")
            found["U"] = least
        return found

    def result(
        self,
        count: int,
        estimates: dict[Quantity, EstimateOf[float]],
        values: ValuesOf[float],
        verdict: Verdict | None = None,
    ) -> HostResult:
        planned = self.group.get("repeats") or self.method.get("repeats", count)
        short = count < planned and "few-deliveries" not in self.warnings
        if short and self.rules.whole_test:
            self.warnings.add("few-repeats")
        return {
            "n": count,
            "main": next(iter(estimates)),
            "estimates": estimates,
            "values": values,
            "verdict": verdict,
            "warnings": sorted(self.warnings),
        }


def rounding_variance(step: float) -> float:
    return step * step / 12


def unseen(variance: float, scatter: float | None) -> float:
    """Return the part of a rounding variance that the repeats' scatter does not already include."""
    return max(0.0, variance - (scatter or 0.0) ** 2)
