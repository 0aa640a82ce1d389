"""Whether one bad stroke can pass, and sound pipettes do, in simulated recordings of a balance.

python -m tests.benchmarks.strokes [PIPETTES]
python -m tests.benchmarks.strokes sound|bad SEED FILE    saves one recording, and says its truth
"""

import io
import json
import shlex
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from statistics import mean

from gravibox.cli import run
from tests.support.pipetting import STROKES, pipetting

LEAST_SOUND_PCT = 95
_LISTED = 25  # of each outcome


def measured(made):
    """The outcome of `gravibox measure` on a recording, and what it said of the reason."""
    out, said = io.StringIO(), io.StringIO()
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(out), redirect_stderr(said):
        path = Path(folder, "trace.csv")
        path.write_text(made.csv)
        status = run([*made.arguments(path), "--data", f"{folder}/data", "--json"])
    if status:
        outcome = "error" if status == 2 or out.getvalue() else "no record"
        return outcome, said.getvalue().splitlines()[-1]
    result = json.loads(out.getvalue())["groups"][0]["box"]
    found_ul = [round(float(each) * 1000, 3) for each in result["values"]["volumes_ml"]]
    return result["verdict"] or "no verdict", f"{result['warnings']}, found {found_ul}"


def _trial(bad, seed):
    made = pipetting(seed, bad)
    outcome, reason = measured(made)
    traits = " ".join(f"{name}={value}" for name, value in made.traits.items() if value)
    true_ul = mean(made.volumes_ul[:STROKES])
    return outcome, f"seed {seed}, true mean {true_ul:.5g} µL: {reason}\n    {traits}"


def misses(bad, counts):
    """`error` is a recording that was refused as input, or a cross-check that disagreed."""
    if counts["error"]:
        return True
    if bad:
        return bool(counts["pass"] or counts["conditional-pass"])
    failed = counts["fail"] or counts["conditional-fail"]
    return bool(failed) or 100 * counts["pass"] < LEAST_SOUND_PCT * counts.total()


def _save(kind, seed, path):
    made = pipetting(int(seed), {"sound": False, "bad": True}[kind])
    Path(path).write_text(made.csv)
    print(made.traits)
    for start_s, volume_ul in zip(made.starts_s, made.volumes_ul, strict=True):
        print(f"{start_s:7.1f} s {volume_ul:10.3f} µL")
    print(shlex.join(["gravibox", *made.arguments(path)]))


def main(arguments):
    if len(arguments) == 3:
        return _save(*arguments)
    count, missed, rows = int(arguments[0]) if arguments else 1000, False, []
    with ProcessPoolExecutor() as pool:
        for bad, name in ((True, "with one bad stroke"), (False, "sound")):
            trials = list(pool.map(partial(_trial, bad), range(count), chunksize=5))
            counts = Counter(outcome for outcome, _ in trials)
            for outcome in counts:
                if misses(bad, Counter([outcome])):
                    for text in [text for each, text in trials if each == outcome][:_LISTED]:
                        print(f"{'bad' if bad else 'sound'}, {outcome}: {text}", flush=True)
            missed |= misses(bad, counts)
            tally = ", ".join(f"{outcome} {n}" for outcome, n in counts.most_common())
            rows.append(f"{count} {name}: {tally}: {'MISSED' if misses(bad, counts) else 'met'}")
    print(*rows, sep="\n")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
