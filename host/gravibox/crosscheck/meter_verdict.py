"""A water meter's verdict at one test flow, since edition 2."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gravibox.crosscheck import cautions, meter_plan, plan, verdict
from gravibox.crosscheck.agreement import EXPANDED_REL, VALUE_REL
from gravibox.crosscheck.job import Job
from gravibox.records.model import HostResult
from gravicore.limit_tables import METER_TABLES
from gravicore.shapes.record import GroupParams

HOT_WATER_C = 30
_BANDS = {"Q1": (0.975, 1.1), "Q2": (0.975, 1.1), "Q3": (0.9, 1.025)}
_CLEARLY_BELOW = 0.999
_DOUBT_PCT = 100 * VALUE_REL


class Run(NamedTuple):
    error_pct: float
    flow_l_h: float
    temp_c: float
    rounding_pct: float  # one step of the register and one of the balance


def _between(job: Job, run: Run, low_l_h: float, high_l_h: float) -> bool:
    doubt = VALUE_REL * run.flow_l_h
    too_low = job.exceeds(low_l_h, run.flow_l_h, doubt)
    return not too_low and not job.exceeds(run.flow_l_h, high_l_h, doubt)


def _band_l_h(flow: GroupParams) -> tuple[float, float]:
    return float(flow.get("least_l_h", 0)), float(flow.get("most_l_h", math.inf))


def at_test_flow(job: Job, run: Run) -> bool:
    if "plan" in job.instrument:
        return _between(job, run, *_band_l_h(job.group))
    low, high = (factor * float(job.group["flow_l_h"]) for factor in _BANDS[job.group["flow"]])
    return _between(job, run, low, high)


def _rated(job: Job, run: Run) -> bool:
    if "plan" in job.instrument:
        lows, highs = zip(*map(_band_l_h, meter_plan.flows(job.instrument)), strict=True)
        return _between(job, run, min(lows), max(highs))
    q1, q3 = float(job.instrument["q1_l_h"]), float(job.instrument["q3_l_h"])
    return _between(job, run, _BANDS["Q1"][0] * q1, 1.25 * q3)


def _below_q2(job: Job, run: Run, share: float = 1) -> bool:
    return job.exceeds(
        share * float(job.instrument["q2_l_h"]), run.flow_l_h, VALUE_REL * run.flow_l_h
    )


def _interval(job: Job, run: Run, by_flow_alone: bool = False) -> tuple[float, float]:
    """Return the lowest and highest error allowed at this run's flow and temperature."""
    if "plan" in job.instrument:  # outside its band, a run is allowed whatever any flow allows
        flows = [job.group] if at_test_flow(job, run) else meter_plan.flows(job.instrument)
        limits = [limit for each in flows if (limit := each.get("limit"))]
        under = max(float(each.get("mpe_under_pct", each["mpe_pct"])) for each in limits)
        return -under, max(float(each["mpe_pct"]) for each in limits)
    stands_for_q2 = job.group["flow"] != "Q1" and at_test_flow(job, run)
    lower_zone = _below_q2(job, run) and not stands_for_q2
    if by_flow_alone:
        lower_zone = _below_q2(job, run, _CLEARLY_BELOW)
    figures = plan.figures(job.setup, {"label": "", "flow": "Q1" if lower_zone else "Q2"})
    hot = "hot_mpe_pct" in figures and job.exceeds(run.temp_c, HOT_WATER_C, 1e-9)
    most = figures["hot_mpe_pct" if hot else "mpe_pct"]
    return -float(figures.get("mpe_under_pct", most)), float(most)


def judge(job: Job, runs: Sequence[Run], result: HostResult, step_g: float, mass_g: float) -> None:
    if not (limit := job.group.get("limit")):
        return
    values, estimate = result["values"], result["estimates"]["error_pct"]
    standing = [run for run in runs if at_test_flow(job, run)]
    counted = standing or runs
    by_width = sorted((_interval(job, run) for run in counted), key=lambda x: x[1] - x[0])
    least, most = by_width[0 if standing else -1]

    def own_limit(run: Run) -> float:
        return abs(_interval(job, run)[run.error_pct >= 0])

    def outside(run: Run, margin: float = 0) -> bool:
        doubt = _DOUBT_PCT + EXPANDED_REL * margin
        return _rated(job, run) and job.exceeds(abs(run.error_pct), own_limit(run) + margin, doubt)

    values["mpe_runs_pct"], values["mpe_pct"] = list(map(own_limit, runs)), most
    if least != -most:
        values["mpe_under_pct"] = -least
    if any(map(outside, runs)):
        job.warnings.add("runs-outside-limit")
    of_one_run = 2 * math.hypot(*(u for x, u in estimate["budget"].items() if x != "repeatability"))
    needed = math.ceil(2 * len(counted) / 3)
    failed = sum(not outside(run) for run in counted) < needed
    proven = sum(not outside(run, of_one_run + run.rounding_pct) for run in counted) < needed
    astray = any(outside(run) for run in runs if run not in standing)
    error, half = estimate["value"], (most - least) / 2
    off_middle = abs(error - (most + least) / 2) if all(_rated(job, x) for x in counted) else 0
    one_sign = limit["name"] in METER_TABLES and METER_TABLES[limit["name"]].get("one_sign")
    leans = bool(one_sign) and job.exceeds(abs(error), most / 2, _DOUBT_PCT)

    def clears(expanded: float) -> bool:
        guard = float(job.method.get("guard_factor", 0)) * expanded
        return not job.exceeds(off_middle + guard, half, _DOUBT_PCT + EXPANDED_REL * abs(guard))

    cautions.of_balance(job, step_g, mass_g * half / 100)
    if job.rules.whole_test and job.exceeds(of_one_run, half / 3, EXPANDED_REL * of_one_run):
        job.warnings.add("rig-too-uncertain")
    judged_by, cannot_fail = estimate.copy(), False
    if job.rules.spares_sound_meters and len(standing) == 2 and not any(map(outside, standing)):
        agree = not job.exceeds(
            abs(standing[0].error_pct - standing[1].error_pct), half / 2, _DOUBT_PCT
        )
        wide = job.exceeds(estimate["U"], half, EXPANDED_REL * half)
        if job.method["decision"] != "simple":
            cannot_fail = agree and clears(of_one_run)
        elif agree and wide and not job.exceeds(of_one_run, half, EXPANDED_REL * half):
            judged_by["U"] = of_one_run
            job.warnings.add("judged-by-two-runs")
    if job.rules.spares_sound_meters and "hot_mpe_pct" in limit and job.group["flow"] == "Q2":
        in_zone = sum(
            not job.exceeds(abs(run.error_pct), _interval(job, run, True)[1], _DOUBT_PCT)
            for run in standing
        )
        if in_zone >= needed and any(_below_q2(job, run, _CLEARLY_BELOW) for run in standing):
            cannot_fail = True
            cautions.note(job, {"runs-below-q2": leans or failed or not clears(judged_by["U"])})
    result["verdict"] = verdict.decide(
        job,
        judged_by,
        off_middle,
        100,
        half,
        undecidable=not standing or (astray and not failed),
        too_scattered=failed,
        proven=proven,
        cannot_fail=cannot_fail,
    )
    result["warnings"] = sorted(job.warnings)
    if leans and result["verdict"]:
        result["leans"] = "over" if error > 0 else "under"
