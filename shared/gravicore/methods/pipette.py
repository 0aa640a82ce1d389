"""Piston pipettes (ISO 8655-6): deliveries, then blanks that measure the evaporation."""

from gravicore import stats, vessels, warnings
from gravicore.decimals import product
from gravicore.errors import InputError, WrongUnit
from gravicore.evaluation import Evaluation, positive
from gravicore.fixed import (
    HALF,
    ONE,
    SLACK,
    ZERO,
    div,
    excess,
    field,
    mul,
    mul_div,
    parse,
    root,
    to_text,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted, Latest
    from gravicore.shapes.record import Cycle, GroupParams, Result
    from gravicore.shapes.setup import Instrument, Setup

_DELIVERIES = 10
_RECTANGULAR_PER_PCT = "0.00577350269190"  # 1 / (100 √3)
_LARGEST_ML = 200  # of dispensers and piston burettes too
# The coarsest balance, in g, for a nominal volume below so many mL (docs/limits.md).
_RESOLUTIONS = (("0.02", "0.000001"), ("0.2", "0.00001"), ("10.000001", "0.0001"))


def complete(instrument: "Instrument") -> None:
    nominal_ml = instrument["nominal_ml"]
    if parse(nominal_ml) > _LARGEST_ML * ONE:
        raise WrongUnit("No pipette holds %s mL: is it %s µL?" % (nominal_ml, nominal_ml))
    fixed_volume = instrument["pipette_type"] == "fixed"
    vessels.choose_points(instrument, ("1",) if fixed_volume else ("1", "0.5", "0.1"))


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    instrument = setup["instrument"]
    channels = instrument["channels"]
    for phase in instrument["phases"]:
        for volume_ml in instrument["points_ml"]:
            point = vessels.group(setup, volume_ml)
            for channel in range(1, channels + 1):
                label = product(volume_ml, "1000") + " µL"
                label += " ch %d" % channel if channels > 1 else ""
                label += " " + phase if len(instrument["phases"]) > 1 else ""
                group = point.copy()
                group.update({"label": label, "phase": phase, "channel": channel})
                yield group


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    deliveries = [each for each in accepted if each["kind"] == "delivery"]
    blanks = [each for each in accepted[len(deliveries) :] if each["kind"] == "blank"]
    if not deliveries or len(deliveries) + len(blanks) < len(accepted):
        raise InputError("Expected deliveries, then blanks")
    run = Evaluation(setup, accepted)
    if not blanks:
        blanks = [_as_blank(each) for each in deliveries if "quiet_s" in each]
        run.warn({"evaporation-from-quiet": bool(blanks)})
    rate, u_rate, dof = _evaporation(run, blanks)
    cycles_s = [_cycle_s(each) if blanks else ZERO for each in deliveries]
    masses = [
        positive(positive(run.weighing(each, each)) + mul(rate, cycle_s))
        for each, cycle_s in zip(deliveries, cycles_s)
    ]
    points = [run.site.point(each) for each in deliveries]
    gap_k, dryness_pct = _check_conditions(run, points)
    volumes, budget = vessels.weigh(run, masses, points, once=0)
    cycle_s = stats.mean(cycles_s)
    u_loss = mul(u_rate, cycle_s) if blanks else parse(run.method["u_evaporation_g"])
    budget.vary("evaporation", {"m": u_loss}, dof)

    mean, selected = stats.mean(volumes), parse(group["volume_ml"])
    _add_operation(run, budget, mean, gap_k, dryness_pct)
    cv_pct = div(100 * root(stats.variance(volumes)), mean)
    run.values["error_pct"] = to_text(div(100 * (mean - selected), selected), 8)
    run.values["cv_pct"] = to_text(cv_pct, 8) if len(volumes) > 1 else None
    run.values["evaporation_g"] = to_text(mul(rate, cycle_s), 12)
    _check_balance(run)
    del masses, cycles_s, blanks  # the box's heap is at its fullest in what follows
    return vessels.conclude(run, group, volumes, budget)


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    """Before evaporation is added: the blanks come last."""
    if not accepted or accepted[-1]["kind"] != "delivery":
        return None
    return vessels.single(setup, accepted[-1], accepted[-1])


def _as_blank(delivery: "Cycle") -> "Cycle":
    """The quiet stretch that a delivery carries."""
    loss_g = delivery.get("quiet_loss_g", "")
    return {"kind": "blank", "before_g": loss_g, "reading_g": "0", "cycle_s": delivery["quiet_s"]}


def _cycle_s(cycle: "Cycle") -> "Fixed":
    return positive(field(cycle.get("cycle_s"), "cycle_s"), "Cycle time")


def _evaporation(run: Evaluation, blanks: "list[Cycle]") -> "tuple[Fixed, Fixed, Fixed | None]":
    """The loss in g/s, its uncertainty and its degrees of freedom."""
    if not blanks:
        run.warnings.add("no-evaporation-blank")
        return ZERO, ZERO, None
    cycles_s = [_cycle_s(each) for each in blanks]
    rates = [div(-run.weighing(each, each), s) for each, s in zip(blanks, cycles_s)]
    rate, cycle_s = stats.mean(rates), stats.mean(cycles_s)
    rounding = mul_div(2 * run.rounding_variance(), ONE * ONE, cycle_s * cycle_s)
    if len(rates) == 1:
        return rate, root(rate * rate // 3 + rounding), None
    return rate, root(max(stats.variance(rates), rounding) // len(rates)), (len(rates) - 1) * ONE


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
    """Returns how far the water is from the air, in K, and the humidity below 45 %."""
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
