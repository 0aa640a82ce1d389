"""A pipette's result at one test point (ISO 8655-6): its volumes, budget and warnings."""

from gravicore import evaporation, stats, vessels, warnings
from gravicore.errors import InputError
from gravicore.evaluation import Evaluation, positive
from gravicore.fixed import (
    HALF,
    ONE,
    SLACK,
    ZERO,
    div,
    excess,
    mul,
    parse,
    root,
    to_text,
)
from gravicore.record import UNCOUNTED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Setup

_DELIVERIES = 10
_RECTANGULAR_PER_PCT = "0.00577350269190"  # 1 / (100 √3)
# The coarsest balance, in g, for a nominal volume below so many mL (docs/auditing/verdicts.md).
_RESOLUTIONS = (("0.02", "0.000001"), ("0.2", "0.00001"), ("10.000001", "0.0001"))


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    kinds = [each["kind"] for each in accepted]
    deliveries = [each for each in accepted if each["kind"] == "delivery"]
    blanks = [each for each in accepted[len(deliveries) :] if each["kind"] == "blank"]
    counted = len(deliveries) + len(blanks)
    if not deliveries or any(kind not in UNCOUNTED for kind in kinds[counted:]):
        raise InputError("Expected deliveries, then blanks")
    run, selected = Evaluation(setup, accepted[:counted]), parse(group["volume_ml"])
    run.warn(
        {
            "step-unexplained": any("doubt" in each for each in accepted),
            "touch-without-water": "touch" in kinds,
            "deliveries-not-used": "surplus" in kinds,
        }
    )
    is_small = 1000 * selected <= vessels.SMALL_UL * ONE + 1000 * SLACK
    losses_g, loss_errors = evaporation.of_deliveries(run, deliveries, blanks, is_small)
    masses = [
        vessels.stroke_g(run, each, selected) + loss for each, loss in zip(deliveries, losses_g)
    ]
    positive(stats.mean(masses))
    points = [run.site.point(each) for each in deliveries]
    gap_k, dryness_pct = _check_conditions(run, points)
    volumes, budget = vessels.weigh(run, masses, points, once=0)
    for u_g, dof in loss_errors:
        budget.vary("evaporation", {"m": u_g}, dof)

    mean = stats.mean(volumes)
    _add_operation(run, budget, mean, gap_k, dryness_pct)
    cv_pct = div(100 * root(stats.variance(volumes)), mean)
    run.values["error_pct"] = to_text(div(100 * (mean - selected), selected), 8)
    run.values["cv_pct"] = to_text(cv_pct, 8) if len(volumes) > 1 else None
    run.values["evaporation_g"] = to_text(stats.mean(losses_g), 12)
    _check_balance(run)
    del masses, losses_g, blanks  # free the heap for what follows
    return vessels.conclude(run, group, volumes, budget)


def _add_operation(
    run: Evaluation, budget: "Budget", volume: "Fixed", gap_k: "Fixed", dryness_pct: "Fixed"
) -> None:
    """Handling and the air cushion, after DKD-R 8-1. Each term is a half-width in per cent."""
    instrument, per_pct = run.instrument, parse(_RECTANGULAR_PER_PCT)
    handling = mul(parse(instrument["handling_pct"]), parse(instrument["nominal_ml"]))
    budget.add("handling", mul(handling, per_pct))
    if instrument["displacement"] == "air":
        # What lies beyond the conditions of ISO 8655-6 counts in full.
        gap_k, dryness_pct = parse("0.2") + excess(gap_k, HALF), 5 * ONE + dryness_pct
        for per_unit, half_width in (("0.22", gap_k), ("0.007", dryness_pct), ("0.0012", 10 * ONE)):
            budget.add("air_cushion", mul(mul(mul(parse(per_unit), half_width), volume), per_pct))


def _check_conditions(run: Evaluation, points: "list[Point]") -> "tuple[Fixed, Fixed]":
    """Warn on the conditions. Return the water-air gap in K, and how far humidity is below 45 %."""
    run.warn(warnings.for_models(run.site, points))
    run.warn(warnings.for_laboratory(points, parse(run.method["reference_temp_c"]), ONE, 3))
    run.warn({"few-deliveries": len(points) < _DELIVERIES})
    if not points[0].room:
        return ZERO, ZERO
    humidities = [point.room[2] for point in points if not point.humidity_assumed]
    run.warn({"room-range": bool(humidities) and warnings.any_outside(humidities, 45, 80)})
    gap_k = abs(stats.mean([point.t - point.room[0] for point in points]))
    run.warn({"water-air-differ": gap_k > HALF + SLACK})
    return gap_k, excess(45 * ONE, stats.mean([point.room[2] for point in points]))


def _check_balance(run: Evaluation) -> None:
    nominal = parse(run.instrument["nominal_ml"])
    for below_ml, resolution_g in _RESOLUTIONS:
        if nominal < parse(below_ml):
            run.warn({"balance-too-coarse": run.resolution_g() > parse(resolution_g)})
            break
