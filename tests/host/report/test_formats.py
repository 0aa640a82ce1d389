import pytest

from gravibox.report import formats


@pytest.mark.parametrize(
    ("key", "heading"),
    [
        ("water_temp_c", "Water temperature (°C)"),
        ("z_ml_g", "Z factor (mL/g)"),
        ("u_z_ml_g", "u(Z factor) (mL/g)"),
        ("test_slopes_g_s", "Test slopes (g/s)"),
        ("k_factor_per_l", "K-factor (/L)"),
        ("flow_l_h", "Flow rate (L/h)"),
        ("a_key_of_tomorrow_kg_m3", "A key of tomorrow (kg/m³)"),
        ("impurity_factor", "Impurity factor f"),
    ],
)
def test_a_heading_comes_from_the_key(key, heading):
    assert formats.heading(key) == heading


@pytest.mark.parametrize(
    ("value", "expanded", "small", "shown"),
    [
        ("999.62812", "0.0361", False, "999.628 ± 0.036 mL"),  # EURAMET cg-19
        (5.00656, 0.003645, False, "5.0066 ± 0.0036 mL"),  # MSL, as the host's floats
        ("0.01002345678", "0.00001234", True, "10.023 ± 0.012 µL"),
        (1.0023e-4, 4.56e-6, True, "0.1002 ± 0.0046 µL"),
        ("10000123.4", "1234", False, "10000100 ± 1200 mL"),
    ],
)
def test_an_estimate_has_two_digits_of_uncertainty(value, expanded, small, shown):
    assert str(formats.estimate("volume_ml", value, expanded, small)) == shown


def test_microlitres_apply_to_volumes_alone():
    assert formats.exact("mpe_ml", "0.008", small=True) == "8"
    assert formats.exact("points_ml", ["1", "0.1"], small=True) == "1000, 100"
    assert formats.rounded("z_ml_g", "1.00285371234", small=True) == "1.0028537"
    assert formats.unit("z_ml_g", small=True) == "mL/g"


def test_a_reading_keeps_its_trailing_zeros():
    assert formats.exact("reading_g", "68.1200") == "68.1200"


def test_values_follow_their_estimate_and_spreads_keep_their_digits():
    like = formats.Rounded("100.012", "0.015", "mL")
    assert formats.rounded("volumes_ml", ["100.0115", "99.9994"], like=like) == "100.012, 99.999"
    assert formats.rounded("error_ml", "-0.0001", like=like) == "0.000"
    assert formats.rounded("sd_ml", "0.00030449", like=like) == "0.000304"
    assert formats.significant("0.0996", 2) == "0.10"


@pytest.mark.parametrize("odd", [None, True, "nan", "1e999", "1_0", " 1", [], {}, float("inf")])
def test_what_is_not_a_number_is_never_shown_as_one(odd):
    assert formats.number(odd) is None
    assert formats.estimate("volume_ml", odd, "1").value == formats.exact("", odd)


def test_settings_come_in_one_order_however_the_box_wrote_them():
    keys = ["id", "nominal_ml", "gamma_per_k", "u_gamma_per_k", "limit"]
    assert [key for key, _ in formats.in_order(dict.fromkeys(reversed(keys)))] == keys


def test_text_cannot_drive_a_terminal():
    assert formats.text("a\x1b[2Jb\n\ud800") == "a\ufffd[2Jb \ufffd"


@pytest.mark.parametrize(
    ("key", "value", "shown"),
    [
        ("reference_temp_c", "22.222222222222222", "72 °F (22.2222 °C)"),
        ("reference_temp_c", "15", "15 °C"),  # 59 °F, but round in SI too
        ("reference_temp_c", "15.56", "15.56 °C"),
        ("u_c", "0.277777777777778", "0.5 °F (0.277778 °C)"),
        ("nominal_ml", "28316.846592", "1 ft³ (28316.8 mL)"),
        ("nominal_ml", "22730.45", "5 imp gal (22730.5 mL)"),
        ("nominal_ml", "99.98765432", "99.98765432 mL"),
        ("q1_l_h", "56.78117676", "0.25 gal/min (56.7812 L/h)"),
        ("line_pressure_kpa", "413.68543759008", "60 psi (413.685 kPa)"),
        ("pulses_per_l", "2.64172052358", "10 per gal (2.64172 pulses/L)"),
        ("volumes_l", ["10", "37.85411784"], "10 L, 10 gal (37.8541 L)"),
    ],
)
def test_a_quantity_is_shown_in_the_unit_in_which_it_is_round(key, value, shown):
    assert formats.quantity(key, value) == shown
