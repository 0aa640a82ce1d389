"""What evaporated during each of a pipette's deliveries (docs/auditing/methods.md).

Water is lost at a steady rate while the vessel rests, and faster while an evaporation trap is open.
A rest measures the steady loss. A blank that is a whole cycle measures both.
"""

from gravicore import stats
from gravicore.evaluation import positive
from gravicore.fixed import ONE, ZERO, div, field, mul, mul_div, parse, root

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.evaluation import Evaluation
    from gravicore.fixed import Fixed, Square
    from gravicore.shapes.record import Cycle

    Loss = tuple[Fixed, Fixed]  # in g, and the seconds that it took
    Error = tuple[Fixed, Fixed | None]  # a standard uncertainty, and its degrees of freedom


def of_deliveries(
    run: "Evaluation", deliveries: "list[Cycle]", blanks: "list[Cycle]", is_small: bool
) -> "tuple[list[Fixed], list[Error]]":
    """Each delivery's loss in g, and the independent errors of their mean."""
    if blanks and not any("cycle_s" in each for each in deliveries + blanks):
        deliveries, blanks = _equally_long(deliveries), _equally_long(blanks)
    cycles = [_loss(run, each) for each in blanks if not each.get("still")]
    rests = [_loss(run, each) for each in blanks if each.get("still")]
    rests = rests or [_loss(run, _quiet(each)) for each in deliveries if "quiet_s" in each]
    errors: "list[Error]" = []
    if not cycles and any("cycle_s" in each for each in deliveries):
        u_trap_g = parse(run.method["u_trap_g"])
        errors.append((u_trap_g, None))
        run.warn({"trap-loss-assumed": u_trap_g > 0 and is_small})
    if not (cycles or rests):
        run.warnings.add("no-evaporation-blank")
        return [ZERO] * len(deliveries), errors + [(parse(run.method["u_evaporation_g"]), None)]
    run.warn({"evaporation-from-quiet": not blanks})

    rounding, times_s = 2 * run.rounding_variance(), [_cycle_s(each) for each in deliveries]
    length_s = stats.mean([time_s for _, time_s in rests or cycles])
    rates = [div(loss_g, time_s) for loss_g, time_s in rests or cycles]
    rate, u_rate, dof = _mean(rates, mul_div(rounding, ONE * ONE, length_s * length_s))
    trap_g, exposed_s = ZERO, stats.mean(times_s)
    if cycles and rests:
        excesses_g = [loss_g - mul(rate, time_s) for loss_g, time_s in cycles]
        trap_g, u_trap_g, trap_dof = _mean(excesses_g, rounding)
        errors.append((u_trap_g, trap_dof))
        exposed_s -= stats.mean([time_s for _, time_s in cycles])  # the cycles measured this much
    errors.append((mul(u_rate, exposed_s), dof))
    return [trap_g + mul(rate, time_s) for time_s in times_s], errors


def _equally_long(cycles: "list[Cycle]") -> "list[Cycle]":
    """Typed cycles are not timed: a blank takes as long as a delivery, as ISO 8655-6 has it."""
    return [dict(each, cycle_s="1") for each in cycles]  # type: ignore[misc]


def _quiet(delivery: "Cycle") -> "Cycle":
    """Turn the quiet stretch that is recorded with a delivery into a blank."""
    loss_g = delivery.get("quiet_loss_g", "")
    return {"kind": "blank", "before_g": loss_g, "reading_g": "0", "cycle_s": delivery["quiet_s"]}


def _loss(run: "Evaluation", blank: "Cycle") -> "Loss":
    return -run.weighing(blank, blank), _cycle_s(blank)


def _cycle_s(cycle: "Cycle") -> "Fixed":
    return positive(field(cycle.get("cycle_s"), "cycle_s"), "Cycle time")


def _mean(values: "list[Fixed]", rounding: "Square") -> "tuple[Fixed, Fixed, Fixed | None]":
    """Return (mean, u, degrees of freedom). A single value is taken as uncertain by 100 %."""
    mean, count = stats.mean(values), len(values)
    if count == 1:
        return mean, root(mean * mean // 3 + rounding), None
    return mean, root(max(stats.variance(values), rounding) // count), (count - 1) * ONE
