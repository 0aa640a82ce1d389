"""Volumes and flows in the units that people write."""

import pytest

from gravibox import api
from gravibox.common.errors import BadInput

RUN = {"flow": "Q3", "net_kg": "99.715", "indicated_l": "100.0", "duration_s": 106}


def fills(ml):
    return [{"net_g": f"{ml / 1.00285:.3f}", "water_temp_c": 20}]


@pytest.mark.parametrize(
    ("typed", "ml"),
    [
        ("2 litres", 2000),
        ("25 cc", 25),
        ("5 gal", 18927.06),
        ("5 US gallons", 18927.06),
        ("1 imperial gallon", 4546.09),
        ("1 cubic foot", 28316.85),
        ("0.05 m³", 50000),
    ],
)
def test_a_nominal_volume_takes_any_unit_of_volume(typed, ml):
    found = api.calibrate("contained", fills(ml), nominal_ml=typed, neck_diameter_mm="13 mm")
    instrument = found.setup["instrument"]
    assert float(instrument["nominal_ml"]) == pytest.approx(ml, rel=1e-6)
    assert instrument["neck_diameter_mm"] == "13"


@pytest.mark.parametrize("typed", ["900 gal/h", "15 US gal/min", "120.3125 ft³/h", "56.7812 lpm"])
def test_a_flow_takes_the_usual_spellings(typed):
    found = api.calibrate("meter", [RUN], water_temp_c=20, q1_l_h="25 L/hr", q3_l_h=typed)
    assert float(found.setup["instrument"]["q3_l_h"]) == pytest.approx(3406.871, rel=1e-6)


@pytest.mark.parametrize(("nominal", "ml", "likely"), [(2, 2000, "2 L"), (500, 0.5, "500 µL")])
def test_a_bare_number_that_the_readings_belie_is_given_its_likely_unit(nominal, ml, likely):
    with pytest.raises(BadInput, match=likely):
        api.calibrate("delivered", fills(ml), nominal_ml=nominal)
