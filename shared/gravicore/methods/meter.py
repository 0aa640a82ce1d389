"""A water meter proved against a weighed tank (MSL; EA-4/02 S12)."""

from gravicore import stats, warnings
from gravicore.budget import differences
from gravicore.density import compression, z_model
from gravicore.errors import InputError, OutOfRange
from gravicore.evaluation import Evaluation, in_order, listed, positive
from gravicore.fixed import (
    ONE,
    ZERO,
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
from gravicore.meter_units import ends_of_band_l_h

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping

    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted, Inputs, Latest
    from gravicore.shapes.record import GroupParams, Observation, Result
    from gravicore.shapes.setup import Instrument, Setup

MOST_METERS = 12  # on one tank
OWN_KEYS = "id serial description customer account size reason"
_MOST_KPA = 2500
_ANY_FLOW_L_H = "1e12"
_LEAST_OF_PLAN_PCT = 80  # of a test flow's planned volume
_U_INPUT_S = "0.0001"  # the gate input's filter and its sampling


def complete(instrument: "Instrument") -> None:
    from gravicore import meter_plans  # imported late, to save heap

    meter_plans.check(instrument)


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    phases = setup["instrument"].get("phases")
    points = _points(setup)
    if not phases:
        yield from points
    for phase in phases or ():
        for point in points:
            group = point.copy()
            group["phase"] = phase
            group["label"] += " " + phase if phases and phases[1:] else ""
            yield group


def _points(setup: "Setup") -> "list[GroupParams]":
    from gravicore import meter_plans  # apart from the generator, which would keep it loaded

    return meter_plans.points(setup)


def band_l_h(group: "GroupParams") -> "tuple[Fixed, Fixed]":
    least, most = ends_of_band_l_h(group)
    return parse(least or "0"), parse(most or _ANY_FLOW_L_H)


def beside(first: "Mapping[str, object]", other: "Mapping[str, object]") -> "Instrument":
    """Return what a meter has of its own on the first one's tank. The rest must be the same."""
    own = {key: other[key] for key in OWN_KEYS.split() if key in other}
    if any(key not in own and other[key] != first.get(key) for key in other):
        raise InputError(
            "%s is listed with other settings than %s. Test it apart" % (other["id"], first["id"])
        )
    return own  # type: ignore[return-value]


def _reference_l(x: "Inputs") -> "Fixed":
    """The collected water's volume as it passed the meter."""
    return div(mul(x["m"], z_model(x)), compression(x["t"], 10 * x["line_kpa"])) // 1000


def _error_pct(x: "Inputs") -> "Fixed":
    """EA-4/02 S12."""
    reference_l = _reference_l(x)
    return div(100 * (x["indicated_l"] - reference_l), reference_l)


def _order(instrument: "Instrument") -> str:
    counted = "pulses_per_l" in instrument
    return "before flow after" if counted else "before register_start flow register_end after"


def _step_l(instrument: "Instrument") -> "Fixed":
    if "pulses_per_l" in instrument:
        return div(ONE, parse(instrument["pulses_per_l"]))
    return parse(instrument["register_resolution_l"])


class _Run:
    def __init__(self, run: Evaluation, observations: "Accepted") -> None:
        from gravicore.meter_verdict import Trial  # imported late, to save heap

        [flow] = [each for each in observations if each["kind"] == "flow"]
        self.pulses = ZERO
        if "pulses_per_l" in run.instrument:
            if "pulses" not in flow:
                raise InputError("Missing pulses")
            self.pulses = parse(str(flow["pulses"]))
            indicated_l = div(self.pulses, parse(run.instrument["pulses_per_l"]))
        else:
            start, end = [parse(x["register_l"]) for x in observations if "register_l" in x]
            indicated_l = end - start
        if indicated_l < 0:
            raise InputError("The meter's reading went backwards")
        line_kpa = parse(flow.get("line_pressure_kpa", run.instrument["line_pressure_kpa"]))
        if not ZERO <= line_kpa <= _MOST_KPA * ONE:
            raise OutOfRange("Line pressure is outside 0 to %d kPa" % _MOST_KPA)
        mass = positive(run.weighing(observations[-1], observations[0]))
        self.point = run.site.point(flow)
        self.own: "Inputs" = {"m": mass, "indicated_l": indicated_l, "line_kpa": line_kpa}
        x = run.inputs(self.point, self.own.copy())
        self.reference_l = positive(_reference_l(x))
        self.error_pct = _error_pct(x)
        self.duration_s = duration_s = positive(parse(flow["duration_s"]), "The run's duration")
        steps = div(_step_l(run.instrument), self.reference_l) + div(run.resolution_g(), mass)
        flow_l_h = div(3600 * self.reference_l, duration_s)
        self.trial = Trial(self.error_pct, flow_l_h, self.point.t, 100 * steps)


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    from gravicore.meter_verdict import judge

    run = Evaluation(setup, accepted)
    run.repeats = group.get("repeats", run.repeats)
    every = [_Run(run, each) for each in in_order(accepted, "", _order(run.instrument))]
    strays = [n for n, each in enumerate(every, 1) if not each.trial.stands_for(group)]
    runs = [each for n, each in enumerate(every, 1) if n not in strays] or every
    points, errors_pct = [each.point for each in runs], [each.error_pct for each in runs]
    budget, error_pct = _budget(run, runs, run.site.mean(points)), stats.mean(errors_pct)

    values = run.values
    values["errors_pct"] = [to_text(each.error_pct, 8) for each in every]
    values["sd_pct"] = listed(errors_pct, 8)[1]
    values["references_l"] = [significant(each.reference_l) for each in every]
    values["indicated_l"] = [significant(each.own["indicated_l"]) for each in every]
    values["flows_l_h"] = [significant(each.trial.flow_l_h) for each in every]
    values["flow_l_h"] = significant(stats.mean([each.trial.flow_l_h for each in runs]))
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
    trials, mass_g = [each.trial for each in every], stats.mean([each.own["m"] for each in runs])
    judge(setup, run, group, result, error_pct, trials, mass_g)
    return result


def _budget(run: Evaluation, runs: "list[_Run]", mean: "Point") -> "Budget":
    instrument, errors_pct = run.instrument, [each.error_pct for each in runs]
    x = run.inputs(mean, {key: stats.mean([each.own[key] for each in runs]) for key in runs[0].own})
    errors = run.shared_errors(mean)
    run.note_conditions(mean, errors)
    budget = run.budget(differences(_error_pct, x), errors)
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


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    if not accepted or accepted[-1]["kind"] != "after":
        return None
    return "error_pct", measured(setup, accepted)[0]


def measured(setup: "Setup", accepted: "Accepted") -> "list[str]":
    """Return the last run's error in per cent, and the litres that the meter and the tank gave."""
    order = _order(setup["instrument"])
    last = in_order(accepted[-len(order.split()) :], "", order)[0]
    run = _Run(Evaluation(setup, last), last)
    return [to_text(each, 8) for each in (run.error_pct, run.own["indicated_l"], run.reference_l)]


def of_meter(observation: "Observation", at: int) -> "Observation":
    """Return an observation of a shared run as it stands for the meter at this index."""
    if "register_l" not in observation:
        return observation
    own = observation.copy()
    own["register_l"] = ([own["register_l"]] + own.pop("others_l", []))[at]
    return own
