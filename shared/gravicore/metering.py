"""A water meter's result at one flow: the mean error of its runs, and the budget (EA-4/02 S12)."""

from gravicore import stats, warnings
from gravicore.budget import differences
from gravicore.evaluation import Evaluation, in_order, listed
from gravicore.fixed import (
    ONE,
    div,
    excess,
    mul,
    mul_div,
    parse,
    quadrature,
    root,
    significant,
    to_text,
)
from gravicore.meter_run import MeterRun, error_pct_of, order_of
from gravicore.meter_verdict import Trial, judge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Instrument, Setup

_LEAST_OF_PLAN_PCT = 80  # of a test flow's planned volume
_U_INPUT_S = "0.0001"  # the gate input's filter and its sampling


def _step_l(instrument: "Instrument") -> "Fixed":
    if "pulses_per_l" in instrument:
        return div(ONE, parse(instrument["pulses_per_l"]))
    return parse(instrument["register_resolution_l"])


def _trial(run: Evaluation, each: MeterRun) -> Trial:
    steps = div(_step_l(run.instrument), each.reference_l) + div(run.resolution_g(), each.own["m"])
    flow_l_h = div(3600 * each.reference_l, each.duration_s)
    return Trial(each.error_pct, flow_l_h, each.point.t, 100 * steps)


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    run = Evaluation(setup, accepted)
    run.repeats = group.get("repeats", run.repeats)
    every = [MeterRun(run, each) for each in in_order(accepted, "", order_of(run.instrument))]
    trials = [_trial(run, each) for each in every]
    strays = [n for n, each in enumerate(trials, 1) if not each.stands_for(group)]
    runs = [each for n, each in enumerate(every, 1) if n not in strays] or every
    points, errors_pct = [each.point for each in runs], [each.error_pct for each in runs]
    budget, error_pct = _budget(run, runs, run.site.mean(points)), stats.mean(errors_pct)

    values = run.values
    values["errors_pct"] = [to_text(each.error_pct, 8) for each in every]
    values["sd_pct"] = listed(errors_pct, 8)[1]
    values["references_l"] = [significant(each.reference_l) for each in every]
    values["indicated_l"] = [significant(each.own["indicated_l"]) for each in every]
    values["flows_l_h"] = [significant(each.flow_l_h) for each in trials]
    values["flow_l_h"] = significant(stats.mean([trials[every.index(x)].flow_l_h for x in runs]))
    if "pulses_per_l" in run.instrument:
        factors = [div(each.pulses, each.reference_l) for each in runs]
        values["k_factor_per_l"] = significant(stats.mean(factors))
    run.warn(warnings.for_models(run.site, points))
    run.warn({"water-drift": warnings.spans_more([point.t for point in points], 2 * ONE)})
    largest_l = max([each.reference_l for each in runs])
    run.warn({"runs-too-small": 100 * largest_l < _LEAST_OF_PLAN_PCT * parse(group["volume_l"])})
    run.warn({"flow-off-target": bool(strays)})
    if "pulses_per_l" in run.instrument:
        far = warnings.any_outside([each.error_pct for each in every], -10, 10)
        run.warn({"pulses-far-from-mass": far})

    result = run.result(len(runs), ("error_pct", error_pct, budget))
    result["estimates"]["error_pct"]["value"] = to_text(error_pct, 8)
    if strays:
        result["strays"] = strays
    mass_g = stats.mean([each.own["m"] for each in runs])
    judge(run, group, result, error_pct, trials, mass_g)
    return result


def _budget(run: Evaluation, runs: "list[MeterRun]", mean: "Point") -> "Budget":
    instrument, errors_pct = run.instrument, [each.error_pct for each in runs]
    x = run.inputs(mean, {key: stats.mean([each.own[key] for each in runs]) for key in runs[0].own})
    errors = run.shared_errors(mean)
    run.note_conditions(mean, errors)
    budget = run.budget(differences(error_pct_of, x), errors)
    scatter = root(stats.variance(errors_pct)) // 100
    run.vary_scale(budget, {"m": x["m"]})
    seen_g = mul(x["m"], scatter)
    budget.vary("weighing", {"m": run.u_weighing(0, 4, seen_g * seen_g)})
    step_l = _step_l(instrument)
    references_l = [each.reference_l for each in runs]
    seen_l = mul(stats.mean(references_l), scatter)
    unseen = excess(step_l * step_l // 6, seen_l * seen_l)
    if run.method["repeatability"] == "mean" and warnings.spans_more(references_l, step_l):
        unseen //= len(runs)  # runs of different size are rounded independently
    budget.vary("register", {"indicated_l": root(unseen)})
    budget.vary("line_pressure", {"line_kpa": parse(instrument["u_line_pressure_kpa"])})
    budget.add("rig", parse(instrument["u_rig_pct"]))
    if "u_gate_s" in instrument:
        # The meter is counted for longer, or shorter, than the tank is filled.
        u_s = quadrature([parse(instrument["u_gate_s"]), parse(_U_INPUT_S)])
        duration_s = stats.mean([each.duration_s for each in runs])
        budget.vary("gate", {"indicated_l": mul_div(x["indicated_l"], u_s, duration_s)})
    budget.add("repeatability", *run.repeatability(errors_pct))
    return budget
