import pytest

from gravibox.common.errors import BadInput
from gravibox.settings import keys_of
from gravibox.settings.values import clean

KEYS = keys_of("instrument") | keys_of("method") | keys_of("equipment", "water_temp")


@pytest.mark.parametrize(
    ("key", "typed", "expected"),
    [
        ("nominal_ml", "1000uL", "1"),
        ("nominal_ml", "200 µL", "0.2"),
        ("nominal_ml", "2.5 μl", "0.0025"),
        ("nominal_ml", "25mL", "25"),
        ("nominal_ml", "2L", "2000"),
        ("nominal_ml", "1e3 uL", "1"),
        ("nominal_ml", "25.0", "25.0"),
        ("nominal_ml", "1e-3", "0.001"),
        ("points_ml", "1 mL, 500 µL 0.1", ["1", "0.5", "0.1"]),
        ("points_ml", "1,0.5,0.1", ["1", "0.5", "0.1"]),
        ("volumes_l", ["10 gal", "1 ft³", 100], ["37.85411784", "28.316846592", "100"]),
        ("q3_l_h", "15 gpm", "3406.8706056"),
        ("q3_l_h", "2.5 m³/h", "2500"),
        ("pulses_per_l", "10 per gal", "2.64172052358"),
        ("pulses_per_l", "1000/m3", "1"),
        ("mpe_pct", "0.5 %", "0.5"),
        ("reference_temp_c", "68 °F", "20"),
        ("u_c", "0.05 K", "0.05"),
        ("gamma_per_k", "26.5e-6/°F", "0.00004770"),
        ("gamma_per_k", "0.0000477 per °C", "0.0000477"),
        ("q3_l_h", "10 gal/min", "2271.2470704"),
        ("nominal_ml", "231 in³", "3785.411784"),
        ("points_ml", "0.5,1", ["0.5", "1"]),
        ("points_ml", "100uL,1mL", ["0.1", "1"]),
        ("correction_c", "-0.9F", "-0.5"),
    ],
)
def test_a_setting_may_name_its_unit(key, typed, expected):
    assert clean({key: typed}, KEYS) == {key: expected}


@pytest.mark.parametrize(
    ("key", "typed", "cause"),
    [
        ("nominal_ml", "5 g", "is not one of mL, µL, L"),
        ("nominal_ml", "1,5 mL", "decimal point"),
        ("points_ml", "0,5 1,5", "decimal point"),
        ("points_ml", "1,000.5", "not a number"),
        ("nominal_ml", "100-1000 uL", "not a number"),
        ("nominal_ml", "uL", "not a number"),
        ("pulses_per_l", "10 gal", "as a rate"),
        ("gamma_per_k", "5 K", "not a number"),
        ("repeats", "5 mL", "not a number"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(key, typed, cause):
    with pytest.raises(BadInput, match=cause):
        clean({key: typed}, KEYS)
