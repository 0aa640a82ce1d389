"""A short form of tests/benchmarks/intervals.py: 500 runs scatter by 1 %, so the band is wide."""

import pytest

from tests.benchmarks.intervals import coverage_pct
from tests.support.truth import CASES


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_95_per_cent_interval_holds_the_truth(name):
    shares = coverage_pct(name, 500)
    assert shares and all(91 <= share <= 99 for share in shares.values()), shares
