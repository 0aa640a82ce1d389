"""A water meter's error of indication against a weighed tank (EA-4/02 S12)."""

import math
from collections.abc import Sequence
from itertools import compress

from gravibox.common.errors import BadInput
from gravibox.crosscheck import cautions, meter_plan, meter_verdict, verdict
from gravibox.crosscheck.densities import compression
from gravibox.crosscheck.inputs import (
    Real,
    deviation,
    difference,
    mean,
    of_kind,
    positive,
    require_order,
)
from gravibox.crosscheck.job import Job, unseen
from gravibox.crosscheck.medium import Medium, condition_values, mean_point
from gravibox.records.model import HostResult
from gravicore.shapes.record import EstimateOf, GroupParams, Observation, ValuesOf, Verdict
from gravicore.shapes.setup import Instrument

_U_GATE_INPUT_S = 1e-4


def planned(instrument: Instrument) -> list[GroupParams]:
    flows = meter_plan.flows(instrument)
    return [{**x, "phase": phase} for phase in instrument.get("phases", ()) for x in flows] or flows


def evaluate(job: Job, accepted: Sequence[Observation]) -> HostResult:
    indicated_l, register_step_l = _indications(job, accepted)
    flows = [each for each in accepted if each["kind"] == "flow"]
    tank = zip(of_kind(accepted, "after"), of_kind(accepted, "before"), strict=True)
    masses_g = [positive(job.weighing_g(*pair), "a net mass") for pair in tank]
    repeats = [job.conditions(each) for each in flows]
    usual_kpa = float(job.instrument["line_pressure_kpa"])
    lines_kpa = [float(each.get("line_pressure_kpa", usual_kpa)) for each in flows]
    references_l = list(map(_reference_l, masses_g, map(job.medium, repeats), lines_kpa))
    errors_pct = list(map(_error_pct, indicated_l, references_l))

    step_g = job.resolution_g(of_kind(accepted, "before", "after"))
    durations_s = [positive(float(each["duration_s"]), "a duration") for each in flows]
    runs = [
        meter_verdict.Run(e, 3600 * v / s, at.temp_c, 100 * (register_step_l / v + step_g / m))
        for e, v, s, at, m in zip(
            errors_pct, references_l, durations_s, repeats, masses_g, strict=True
        )
    ]
    listed: ValuesOf[float] = {
        "errors_pct": errors_pct,
        "references_l": references_l,
        "indicated_l": indicated_l,
    }
    by_runs = job.rules.meters_by_runs
    stands = [meter_verdict.at_test_flow(job, run) or not by_runs for run in runs]
    if any(stands):  # runs at another flow are listed, but left out of the means
        flows, repeats = list(compress(flows, stands)), list(compress(repeats, stands))
        masses_g, lines_kpa, references_l, indicated_l, errors_pct = (
            list(compress(each, stands))
            for each in (masses_g, lines_kpa, references_l, indicated_l, errors_pct)
        )

    budget, sd_pct = job.budget, deviation(errors_pct)
    (medium, _), scatter = job.mean_medium(repeats), (sd_pct or 0) / 100
    mass_g = mean(masses_g) * job.span_error()
    mass_g += job.weighing_error(step_g, 0, 2, scatter * mean(masses_g))
    u_line_kpa = float(job.instrument["u_line_pressure_kpa"])
    line_kpa = budget.input("line_pressure", mean(lines_kpa), u_line_kpa)
    u_register_l = math.sqrt(unseen(register_step_l**2 / 6, scatter * mean(references_l)))
    differ = cautions.over(max(references_l) - min(references_l), register_step_l)
    if differ and job.method["repeatability"] == "mean" and job.rules.register_averages:
        u_register_l /= math.sqrt(len(flows))
    shown_l = budget.input("register", mean(indicated_l), u_register_l)
    if "u_gate_s" in job.instrument:
        counted_s = mean([float(flow["duration_s"]) for flow in flows])
        u_gate_s = math.hypot(float(job.instrument["u_gate_s"]), _U_GATE_INPUT_S)
        shown_l *= budget.input("gate", counted_s, u_gate_s) / counted_s
    model = _error_pct(shown_l, _reference_l(mass_g, medium, line_kpa))
    model += budget.error("rig", float(job.instrument["u_rig_pct"]))
    estimate = job.estimate(mean(errors_pct), model + job.repeatability(errors_pct), whole=100)

    counted = list(zip(flows, references_l, strict=True))
    values = condition_values(medium) | listed
    values["sd_pct"] = sd_pct
    values["flow_l_h"] = mean([3600 * v / float(flow["duration_s"]) for flow, v in counted])
    if "pulses_per_l" in job.instrument:
        values["k_factor_per_l"] = mean([float(flow["pulses"]) / v for flow, v in counted])
    cautions.in_field(job, repeats, 2)
    if not by_runs:
        judged = _on_the_mean_alone(job, estimate, values, mean_point(repeats).temp_c)
        return job.result(len(flows), {"error_pct": estimate}, values, judged)
    values["flows_l_h"] = [run.flow_l_h for run in runs]
    cautions.note(job, {"flow-off-target": not all(stands)})
    small = job.exceeds(0.8 * float(job.group["volume_l"]), max(references_l), 1e-9)
    cautions.note(job, {"runs-too-small": small and job.rules.whole_test})
    far = any(cautions.over(abs(each), 10) for each in listed["errors_pct"])
    cautions.note(job, {"pulses-far-from-mass": far and "pulses_per_l" in job.instrument})
    result = job.result(len(flows), {"error_pct": estimate}, values)
    if not all(stands):
        result["strays"] = [n for n, stood in enumerate(stands, 1) if not stood]
    meter_verdict.judge(job, runs, result, step_g, mean(masses_g))
    return result


def _on_the_mean_alone(
    job: Job, estimate: EstimateOf[float], values: ValuesOf[float], temp_c: float
) -> Verdict | None:
    """Judge by edition 1: the mean error against the test flow's limit, whatever the real flow."""
    if limit := job.group.get("limit"):
        hot = "hot_mpe_pct" in limit and job.exceeds(temp_c, meter_verdict.HOT_WATER_C, 1e-9)
        values["mpe_pct"] = float(limit["hot_mpe_pct" if hot else "mpe_pct"])
    off_target = abs(values["flow_l_h"] / float(job.group["flow_l_h"]) - 1)
    cautions.note(job, {"flow-off-target": cautions.over(off_target, 0.1)})
    return verdict.decide(job, estimate, estimate["value"], 100, values.get("mpe_pct"))


def _indications(job: Job, accepted: Sequence[Observation]) -> tuple[list[float], float]:
    """Return the litres that the meter showed in each run, and its smallest step."""
    if "pulses_per_l" in job.instrument:
        require_order(accepted, "(before (register_start )?flow (register_end )?after )+")
        step_l = 1 / float(job.instrument["pulses_per_l"])
        shown_l = [float(each["pulses"]) * step_l for each in accepted if each["kind"] == "flow"]
    else:
        require_order(accepted, "(before register_start flow register_end after )+")
        step_l = float(job.instrument["register_resolution_l"])
        starts = [each["register_l"] for each in accepted if each["kind"] == "register_start"]
        ends = [each["register_l"] for each in accepted if each["kind"] == "register_end"]
        shown_l = list(map(difference, ends, starts))
    if min(shown_l) < 0:
        raise BadInput("the meter's indication is negative")
    return shown_l, step_l


def _reference_l(mass_g: Real, medium: Medium, line_kpa: Real) -> Real:
    return mass_g * medium.z_ml_g / (1000 * compression(medium.temp_c, 1000 * line_kpa))


def _error_pct(indicated_l: Real, reference_l: Real) -> Real:
    return 100 * (indicated_l - reference_l) / reference_l
