"""Warnings on what ISO 8655-6:2022 asks of a test (docs/auditing/verdicts.md)."""

from gravicore import plan, stats, warnings
from gravicore.fixed import HALF, ONE, SLACK, parse, root

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.conditions import Point
    from gravicore.evaluation import Evaluation

_DELIVERIES, _PRE_WETS = 10, 5
# For a nominal volume below so many mL: the balance's coarsest step and its largest U, in g.
_BALANCES = (
    ("0.02", "0.000001", "0.000012"),
    ("0.2", "0.00001", "0.00005"),
    ("10.000001", "0.0001", "0.0004"),
)


def watch(run: "Evaluation", points: "list[Point]") -> None:
    """Warn on the conditions of a series of deliveries. A routine check claims no standard."""
    run.warn(warnings.for_models(run.site, points))
    method, is_check = run.method, plan.is_check(run.method)
    reference_c = parse(method["reference_temp_c"])
    run.warn(warnings.for_laboratory(points, reference_c, ONE, 5 if is_check else 3))
    if points[0].room:
        humidities = [point.room[2] for point in points if not (point.humidity_assumed or is_check)]
        gap_k = abs(stats.mean([point.t - point.room[0] for point in points]))
        run.warn({"room-range": bool(humidities) and warnings.any_outside(humidities, 45, 80)})
        run.warn({"water-air-differ": gap_k > HALF + SLACK})
    if not is_check:
        run.warn({"other-liquid": method.get("water", "tap") == "tap"})
        run.warn({"few-deliveries": len(points) < _DELIVERIES})
        run.warn({"few-pre-wets": method.get("pre_wets", _PRE_WETS) < _PRE_WETS})
        _watch_equipment(run)


def _watch_equipment(run: "Evaluation") -> None:
    sensors = run.site.equipment
    # Half of the largest U (k = 2), which is 0.2 °C for the water and 0.3 °C for the air
    poor = parse(sensors["water_temp"]["u_c"]) > parse("0.1")
    poor = poor or ("air_temp" in sensors and parse(sensors["air_temp"]["u_c"]) > parse("0.15"))
    run.warn({"thermometer-too-uncertain": poor})
    for below_ml, step_g, expanded_g in _BALANCES:
        if parse(run.instrument["nominal_ml"]) < parse(below_ml):
            uncertain = 2 * root(run.balance_variance()) > parse(expanded_g) + SLACK
            run.warn({"balance-too-coarse": uncertain or run.resolution_g() > parse(step_g)})
            break
