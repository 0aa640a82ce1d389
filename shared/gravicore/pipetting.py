"""A pipette's result at one test point (ISO 8655-6): its volumes, budget and warnings."""

from gravicore import evaporation, iso8655, plan, stats, vessels, weigher
from gravicore.errors import InputError
from gravicore.evaluation import Evaluation, positive
from gravicore.fixed import (
    HALF,
    ONE,
    div,
    excess,
    mul,
    parse,
    quadrature,
    root,
    to_text,
)
from gravicore.record import UNCOUNTED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Setup

_RECTANGULAR_PER_PCT = "0.00577350269190"  # 1 / (100 √3)
_LEAST_GAP_K = parse("0.2")  # between water and air, as a half-width
_U_UNMEASURED_AIR_C = "0.58"  # no less than if the box's own sensor had measured it
_DRY_ROOM_PCT = 20 * ONE  # humidity that nobody measured may be that of a heated room in winter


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
    is_small = plan.is_small(group["volume_ml"])
    losses_g, loss_errors = evaporation.of_deliveries(run, deliveries, blanks, is_small)
    masses = [
        weigher.stroke_g(run, each, selected) + loss for each, loss in zip(deliveries, losses_g)
    ]
    positive(stats.mean(masses))
    points = [run.site.point(each) for each in deliveries]
    iso8655.watch(run, points)
    u_cushion, u_handling_ml = _operation(run, points)
    volumes, budget = vessels.weigh(run, masses, points, once=0)
    for u_g, dof in loss_errors:
        budget.vary("evaporation", {"m": u_g}, dof)

    mean = stats.mean(volumes)
    if not plan.is_check(run.method):  # a check tests the pipette and its handling together
        budget.add("handling", u_handling_ml)
    if run.instrument["displacement"] == "air":
        budget.add("air_cushion", mul(u_cushion, mean))
    cv_pct = div(100 * root(stats.variance(volumes)), mean)
    run.values["error_pct"] = to_text(div(100 * (mean - selected), selected), 8)
    run.values["cv_pct"] = to_text(cv_pct, 8) if len(volumes) > 1 else None
    run.values["evaporation_g"] = to_text(stats.mean(losses_g), 12)
    del masses, losses_g, blanks  # free the heap for what follows
    return vessels.conclude(run, group, volumes, budget)


def _operation(run: Evaluation, points: "list[Point]") -> "tuple[Fixed, Fixed]":
    """Return the air cushion's relative uncertainty, and the handling's in mL (DKD-R 8-1)."""
    instrument, sensors, per_pct = run.instrument, run.site.equipment, parse(_RECTANGULAR_PER_PCT)
    handling = mul(parse(instrument["handling_pct"]), parse(instrument["nominal_ml"]))
    air_c, u_air_c, humidity_pct = 20 * ONE, parse(_U_UNMEASURED_AIR_C), _DRY_ROOM_PCT
    if points[0].room:
        air_c = stats.mean([point.room[0] for point in points])
        u_air_c = parse(sensors["air_temp"]["u_c"])
        if not any(point.humidity_assumed for point in points):
            humidity_pct = stats.mean([point.room[2] for point in points])
    # Half-widths. What lies beyond the conditions of ISO 8655-6 counts in full.
    gap_k = _LEAST_GAP_K + excess(abs(stats.mean([point.t for point in points]) - air_c), HALF)
    u_water_c = parse(sensors["water_temp"]["u_c"])
    # The least gap stands for good thermometers, so only what theirs exceeds it by is added.
    unseen = excess(3 * (u_water_c * u_water_c + u_air_c * u_air_c), _LEAST_GAP_K * _LEAST_GAP_K)
    effects_pct = [
        mul(parse("0.22"), root(gap_k * gap_k + unseen)),
        mul(parse("0.007"), 5 * ONE + excess(45 * ONE, humidity_pct)),
        parse("0.012"),  # 10 hPa at 0.0012 % each
    ]
    return mul(quadrature(effects_pct), per_pct), mul(handling, per_pct)
