"""A short form of tests/benchmarks/intervals.py: 500 runs scatter by 1 %, so the band is wide."""

import pytest

from tests.benchmarks.intervals import PLANS, coverage_pct
from tests.support.truth import CASES


@pytest.mark.slow
@pytest.mark.parametrize("name", [*CASES, *PLANS])
def test_the_95_per_cent_interval_holds_the_truth(name):
    shares = coverage_pct(name, 500)
    assert shares and all(91 <= share <= 99 for share in shares.values()), shares


@pytest.mark.slow
def test_a_weighted_mean_that_took_the_rig_for_independent_would_not(monkeypatch):
    monkeypatch.setattr("gravibox.report.accuracy._INDEPENDENT", ("register", "rig"))
    assert coverage_pct("meter, AWWA, single runs in ft³, uncertain rig", 500)["weighted"] < 91
