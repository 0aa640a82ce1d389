"""How often a verdict is wrong, over seeded simulated instruments whose true errors are known.

python -m tests.benchmarks.risks [RUNS]
"""

import random
import sys
from collections import Counter
from typing import NamedTuple

from gravicore import methods
from gravicore.errors import InputError
from tests.support.truth import simulate

RULES = {"simple": {}, "guard-band": {"decision": "guard-band", "guard_factor": "1"}}
# By the true error over its limit
SOUND, WITHIN, JUST_OUT, OUT = "to 0.5", "0.5 to 1", "1 to 1.2", "1.2 to 2"
LEAST_SOUND_PCT = 95  # passed, by simple acceptance
MOST_GUARDED_PCT = 2.5  # passed though just outside, with a guard band (ILAC G8)
MOST_ERRATIC_PCT = 5  # likewise for the random error, whose guard band is a bound at 95 %


class Trial(NamedTuple):
    procedure: str
    instrument: dict
    method: dict = {}  # noqa: RUF012
    erratic: bool = False  # the scatter is varied, not the mean
    usual: bool = True  # the default procedure, by which a sound instrument must pass


_ISO = {"limit": "iso8655-2-2022"}
_LARGE = {"nominal_ml": "1", "points_ml": ["1"], **_ISO}
_SMALL = {"nominal_ml": "0.002", "points_ml": ["0.002"], **_ISO}
TRIALS = {
    "Flask, 100 mL, class A": Trial("contained", {}),
    "Burette, 25 mL": Trial("delivered", {"points_ml": ["25"]}),
    "Pycnometer, 50 ± 0.01 mL": Trial("pycnometer", {"mpe_ml": "0.01"}),
    "Pipette, 1000 µL": Trial("pipette", _LARGE),
    "Pipette, 2 µL": Trial("pipette", _SMALL),
    "Meter, by its register": Trial("meter", {}),
    "Meter, by its pulses": Trial("meter", {"pulses_per_l": "100"}),
    "Pipette, 1000 µL: random error": Trial("pipette", _LARGE, erratic=True),
    "Pipette, 1000 µL: routine check": Trial("pipette", _LARGE, {"purpose": "check"}),
    "Flask, one filling": Trial("contained", {}, {"repeats": 1}, usual=False),
    "Flask, two fillings": Trial("contained", {}, {"repeats": 2}, usual=False),
    "Pipette, 2 µL, no blanks": Trial("pipette", _SMALL, {"blanks": 0}, usual=False),
    "Meter, one run": Trial("meter", {"pulses_per_l": "100"}, {"repeats": 1}, usual=False),
    "Meter, two runs": Trial("meter", {}, {"repeats": 2}),
}


def _one(trial, seed, share):
    """A run whose instrument is off by about this share of its limit, and the true share."""
    plan = simulate(trial.procedure, seed, trial.instrument, trial.method).points[0].params
    limit = plan["limit"]
    if "mpe_pct" in limit:
        relative = float(limit["mpe_pct"]) / 100
    else:
        relative = float(limit["random_ml" if trial.erratic else "mpe_ml"]) / float(
            plan["volume_ml"]
        )
    fault = {"scatter": abs(share) * relative} if trial.erratic else {"bias": share * relative}
    run = simulate(trial.procedure, seed, trial.instrument, trial.method, **fault)
    point = run.points[seed % len(run.points)]
    if trial.erratic:
        return run.setup, point, abs(share)
    if "error_pct" in point.truth:
        return run.setup, point, abs(point.truth["error_pct"]) / 100 / relative
    return run.setup, point, abs(point.truth["volume_ml"] / float(plan["volume_ml"]) - 1) / relative


def _verdict(procedure, setup, point):
    try:
        return methods.load(procedure).evaluate(setup, point.params, point.observations)["verdict"]
    except InputError:
        return None


def shares_pct(name, runs):
    """(rule, band, verdict) -> the share of that band's instruments that got the verdict."""
    trial, draw, verdicts, sizes = TRIALS[name], random.Random(name), Counter(), Counter()
    for seed in range(runs):
        low, high = [(0, 0.5), (0.5, 1), (1, 1.2), (1.2, 2)][seed % 4]
        setup, point, true = _one(trial, seed, draw.uniform(low, high) * draw.choice((-1, 1)))
        band = SOUND if true <= 0.5 else WITHIN if true <= 1 else JUST_OUT if true <= 1.2 else OUT
        sizes[band] += 1
        for rule, settings in RULES.items():
            own = setup | {"method": setup["method"] | settings}
            verdicts[rule, band, _verdict(trial.procedure, own, point)] += 1
    return Counter({key: 100 * count / sizes[key[1]] for key, count in verdicts.items()})


def misses(name, shares):
    trial = TRIALS[name]
    if trial.usual and shares["simple", SOUND, "pass"] < LEAST_SOUND_PCT:
        return True
    most_pct = MOST_ERRATIC_PCT if trial.erratic else MOST_GUARDED_PCT
    return shares["guard-band", JUST_OUT, "pass"] > most_pct


def main(arguments):
    runs, missed = int(arguments[0]) if arguments else 2000, False
    columns = [
        (f"Passed, {SOUND}", SOUND, "pass"),
        (f"Failed, {WITHIN}", WITHIN, "fail"),
        (f"No verdict, {WITHIN}", WITHIN, None),
        (f"Passed, {JUST_OUT}", JUST_OUT, "pass"),
        (f"Passed, {OUT}", OUT, "pass"),
    ]
    print(f"| {runs} instruments of each | {' | '.join(title for title, _, _ in columns)} | |")
    print("|---" * (len(columns) + 2) + "|")
    for name in TRIALS:
        shares = shares_pct(name, runs)
        cells = [
            " / ".join(f"{shares[rule, band, verdict]:.1f}" for rule in RULES)
            for _, band, verdict in columns
        ]
        outcome = "MISSED" if misses(name, shares) else "met"
        print(f"| {name} | {' | '.join(cells)} | {outcome} |", flush=True)
        missed |= outcome == "MISSED"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
