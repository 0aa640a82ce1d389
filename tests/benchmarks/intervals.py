"""How often the box's 95 % interval holds the true value, over seeded simulated calibrations.

python -m tests.benchmarks.intervals [RUNS]
"""

import sys
from collections import Counter
from functools import partial

from gravibox.report import accuracy
from gravicore import methods
from gravicore.errors import InputError
from tests.support.truth import CASES, simulate

LOWEST_PCT, HIGHEST_PCT = 93, 97
# One test point a run, so that the trials are independent.
_ONE_POINT = {"delivered": {"points_ml": ["25"]}, "pipette": {"points_ml": ["0.1"]}}
# Name -> procedure, instrument, method: every calculation, then settings that shift the budget.
TRIALS = {name: (procedure, own, {}) for name, (procedure, own) in CASES.items()} | {
    "contained, air assumed": ("contained", {"u_meniscus_ml": "0"}, {"air_model": "fixed"}),
    "contained, tap water": ("contained", {}, {"water": "tap", "impurity_factor": "1.0002"}),
    "delivered, pooled s": (
        "delivered",
        {"pooled_sd_ml": "0.008", "pooled_dof": "9"},
        {"repeats": 2},
    ),
    "pipette, at its nominal volume": ("pipette", {"points_ml": ["1"]}, {}),
    "contained, air-free water": ("contained", {"u_meniscus_ml": "0"}, {"water": "air-free"}),
    "pycnometer, capped": ("pycnometer", {}, {"scheme": "capped"}),
    "pipette, 2 µL": ("pipette", {"nominal_ml": "0.002", "points_ml": ["0.002"]}, {}),
    "pipette, stated liquid": ("pipette", {}, {"liquid_density_kg_m3": "789"}),
    "contained, expansion not given": ("contained", {}, {"liquid_density_kg_m3": "789"}),
}


# Name -> instrument, method, scatter between runs. One run cannot show that scatter, and its U says
# that it lacks it. So for single runs the truth is the meter's error in that very run.
PLANS = {
    "meter, AWWA, single runs": ({}, {}, 0),
    "meter, AWWA, single runs in ft³, uncertain rig": (
        {"register_unit": "ft3", "u_rig_pct": "0.1"},
        {},
        0,
    ),
    "meter, AWWA, three runs": ({}, {"repeats": 3}, 0.002),
}
_WEIGHTS = {"high": 0.25, "intermediate": 0.65, "low": 0.10}  # Water Loss Control, table 12.8


def plan_coverage_pct(runs, instrument, method, scatter):
    held = Counter()
    for seed in range(runs):
        own = {"plan": "awwa-5/8"} | instrument, method | {"coverage_pct": "95"}
        run = simulate("meter", seed, *own, scatter=scatter)
        evaluate = partial(methods.load("meter").evaluate, run.setup)
        judged = [(x.params, evaluate(x.params, x.observations)) for x in run.points]
        truth = {x.params["flow"]: x.truth["error_pct"] for x in run.points}
        for params, result in judged:
            found = result["estimates"]["error_pct"]
            held[params["flow"]] += abs(float(found["value"]) - truth[params["flow"]]) <= float(
                found["U"]
            )
        mean = accuracy.weighted(run.setup, judged)
        true_pct = 100 + sum(_WEIGHTS[flow] * error for flow, error in truth.items())
        held["weighted"] += abs(float(mean["accuracy_pct"]) - true_pct) <= float(mean["U"])
    return {key: 100 * count / runs for key, count in held.items()}


def coverage_pct(name, runs):
    """For each estimate, the share of runs whose interval held the truth."""
    if name in PLANS:
        return plan_coverage_pct(runs, *PLANS[name])
    procedure, instrument, method = TRIALS[name]
    instrument, held = _ONE_POINT.get(procedure, {}) | instrument, {}
    refused = 0
    for seed in range(runs):
        run = simulate(procedure, seed, instrument, method | {"coverage_pct": "95"})
        point = run.points[seed % len(run.points)]
        try:
            result = methods.load(procedure).evaluate(run.setup, point.params, point.observations)
        except InputError:
            refused += 1  # noise that looked like an early kink: there is no interval
            continue
        for key, truth in point.truth.items():
            estimate = result["estimates"][key]
            held[key] = held.get(key, 0) + (
                abs(float(estimate["value"]) - truth) <= float(estimate["U"])
            )
    return {key: 100 * count / (runs - refused) for key, count in held.items()}


def main(arguments):
    runs, missed = int(arguments[0]) if arguments else 4000, False
    print(f"| Calibration, {runs} runs | Estimate | Held, % | {LOWEST_PCT} to {HIGHEST_PCT} % |")
    print("|---|---|---|---|")
    for name in (*TRIALS, *PLANS):
        for key, share in coverage_pct(name, runs).items():
            outcome = "met" if LOWEST_PCT <= share <= HIGHEST_PCT else "MISSED"
            print(f"| {name} | `{key}` | {share:.1f} | {outcome} |", flush=True)
            missed |= outcome == "MISSED"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
