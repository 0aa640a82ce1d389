"""What a laboratory adds to a budget: lines of its own, and its CMC as the least U."""

from gravicore.budget import uncertainty_text
from gravicore.fixed import ONE, SLACK, ZERO, floor, mul, mul_div, parse, places_for, root

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.budget import Budget
    from gravicore.fixed import Fixed
    from gravicore.shapes.record import Estimate, Quantity
    from gravicore.shapes.setup import Method

# The squared divisor that gives a standard uncertainty: GUM 4.3.3, 4.3.7 and 4.3.9.
_DIVISORS = {"normal": 1, "expanded": 4, "rectangular": 3, "triangular": 6, "u-shaped": 2}


def estimate(
    method: "Method", name: "Quantity", value: "Fixed", budget: "Budget", volume_ml: "Fixed"
) -> "tuple[Estimate, bool]":
    """Return the estimate, and whether U was raised to the CMC. mL are relative to `volume_ml`."""
    size = 100 * ONE if name == "error_pct" else volume_ml if name == "volume_ml" else value

    def amount(ml: "str | None", pct: "str | None") -> "Fixed":
        absolute = mul_div(parse(ml), size, volume_ml) if ml else ZERO
        return absolute + mul(parse(pct or "0"), size) // 100

    for line in method.get("budget_lines", ()):
        stated = amount(line.get("value_ml"), line.get("value_pct"))
        u = root(stated * stated // _DIVISORS[line["distribution"]])
        budget.add("own:" + line["name"], u, parse(line["dof"]) if "dof" in line else None)
    found = budget.estimate(value, method["coverage_pct"])
    least = _rounded_up(amount(method.get("cmc_ml"), method.get("cmc_pct")))
    raised = parse(found["U"]) + mul(least, SLACK) < least
    if raised:
        found["U"] = uncertainty_text(least)
    return found, raised


def _rounded_up(cmc: "Fixed") -> "Fixed":
    """Round up to two digits, so that a certificate's own rounding cannot take U below the CMC."""
    places = places_for(cmc, 2)
    up, down = 10 ** max(places, 0), 10 ** max(-places, 0)
    return -floor(1000 * SLACK - up * cmc // down) * down * ONE // up
