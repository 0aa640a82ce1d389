"""A short form of tests/benchmarks/risks.py. With 50 instruments a band, the bounds are wide."""

import pytest

from tests.benchmarks.risks import JUST_OUT, OUT, SOUND, shares_pct


@pytest.mark.parametrize("name", ["Flask, 100 mL, class A", "Pipette, 2 µL"])
def test_sound_instruments_pass_and_a_guard_band_stops_the_rest(name):
    shares = shares_pct(name, 200)
    assert shares["simple", SOUND, "pass"] >= 95 and shares["simple", JUST_OUT, "pass"] > 0
    assert shares["guard-band", JUST_OUT, "pass"] <= 4 and not shares["guard-band", OUT, "pass"]


def test_2_ul_with_no_blanks_never_passes():
    assert "pass" not in {verdict for _, _, verdict in shares_pct("Pipette, 2 µL, no blanks", 40)}
