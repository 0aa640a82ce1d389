"""The benchmark's simulated pipettes are what they claim to be, and its targets can be missed."""

from collections import Counter
from statistics import mean, stdev

import pytest

from tests.benchmarks.strokes import misses
from tests.support.pipetting import LIMITS_PCT, pipetting


@pytest.mark.parametrize("seed", range(12))
def test_a_recording_holds_the_water_of_a_sound_pipette(seed):
    dry = {"loss_ug_s": 0, "open_loss_ug_s": 0}
    made = pipetting(seed, tares=False, emptied_after=0, **dry)
    grams = [float(line.split(",")[1]) for line in made.csv.splitlines()[1:]]
    nominal_ul = made.traits["volume_ul"]
    systematic_pct, random_pct = LIMITS_PCT[nominal_ul]
    assert len(made.volumes_ul) == 10
    assert (grams[-1] - grams[0]) * 1003.1 == pytest.approx(sum(made.volumes_ul), rel=5e-4)
    assert 100 * abs(mean(made.volumes_ul) / nominal_ul - 1) < 0.7 * systematic_pct
    assert 100 * stdev(made.volumes_ul) / nominal_ul < 0.7 * random_pct


@pytest.mark.parametrize(
    ("bad", "counts", "missed"),
    [
        (True, {"fail": 900, "no verdict": 99, "no record": 1}, False),
        (True, {"fail": 999, "pass": 1}, True),
        (False, {"pass": 950, "no verdict": 50}, False),
        (False, {"pass": 949, "no verdict": 51}, True),
        (False, {"pass": 999, "fail": 1}, True),
    ],
)
def test_the_targets(bad, counts, missed):
    assert misses(bad, Counter(counts)) is missed
