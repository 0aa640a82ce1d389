"""Budget lines against their definitions. tests/host/crosscheck runs these on the reference."""

from gravicore.errors import InputError
from tests.core.test_verdicts_and_warnings import ROOM, Z, deliveries, fills, meter_run
from tests.support import core_side as side
from tests.support.portable import close, first_group, raises, setup_for

ROOT_3 = 3**0.5
CALIBRATED = {"water_temp": {"u_c": "0.03"}, "air_temp": {"u_c": "0.1"}}
FLASK = fills([100.01, 100.0, 99.99])


def result_of(procedure, observations, instrument=None, method=None, **equipment):
    setup = setup_for(procedure, instrument, method, **dict(CALIBRATED, **equipment))
    return side.evaluate(procedure, setup, first_group(procedure, setup), observations)


def volume_of(*arguments, **equipment):
    return result_of(*arguments, **equipment)["estimates"]["volume_ml"]


def pipetted(volume_ml, sd_ml=0.0, **room):
    grams = ["%.6f" % ((volume_ml + sign * sd_ml * 0.9**0.5) / Z) for sign in (1, -1)]
    return deliveries(grams, **room)


def test_a_good_pipette_claims_no_more_than_an_accredited_laboratory():
    for sd_ml in (0.0002, 0.0007, 0.0014):
        found = volume_of("pipette", pipetted(1, sd_ml), {"nominal_ml": "1"})
        assert 0.0011 <= float(found["U"]) <= 0.0017, found


def test_handling_is_a_share_of_the_nominal_volume_at_every_setting():
    for instrument, half_width_ml in (
        ({"nominal_ml": "0.2", "points_ml": ["0.02"]}, 0.0002),
        ({"nominal_ml": "0.02", "pipette_type": "fixed"}, 0.000014),
        ({"nominal_ml": "0.02", "handling_pct": "0.25"}, 0.00005),
    ):
        budget = volume_of("pipette", pipetted(0.02), instrument)["budget"]
        close(budget["handling"], half_width_ml / ROOT_3, 1e-9)


def test_the_air_cushion_follows_the_room():
    for room, half_widths_pct in (
        ({}, (0.044, 0.035, 0.012)),
        ({"air_temp_c": "20.5"}, (0.044, 0.035, 0.012)),
        ({"air_temp_c": "22.5", "humidity_pct": "25"}, (0.484, 0.175, 0.012)),
    ):
        budget = volume_of("pipette", pipetted(5, **room), {"nominal_ml": "5"})["budget"]
        expected_ml = 0.05 * sum(each**2 for each in half_widths_pct) ** 0.5 / ROOT_3
        close(budget["air_cushion"], expected_ml, 1e-4 * expected_ml)
    positive = {"nominal_ml": "5", "displacement": "positive"}
    assert "air_cushion" not in volume_of("pipette", pipetted(5), positive)["budget"]


def test_a_solvent_with_no_stated_expansion_is_covered():
    # Ethanol and acetone: density at 20 °C in g/mL, cubic expansion, and where they were weighed.
    for density, gamma, temp_c in ((0.7893, 0.00109, 23), (0.79, 0.00143, 15.5)):
        grams = 100 * (density / (1 + gamma * (temp_c - 20)) - 0.0012) / 0.99985
        filled = dict(ROOM, kind="filled", reading_g="%.4f" % grams, water_temp_c=str(temp_c))
        observations = [{"kind": "empty", "reading_g": "0"}, filled, filled]
        method = {"liquid_density_kg_m3": "%.1f" % (1000 * density)}
        result = result_of("contained", observations, None, method)
        found = result["estimates"]["volume_ml"]
        assert 0.3 < abs(float(found["value"]) - 100) < float(found["U"]) < 1, found
        assert "liquid-expansion-assumed" in result["warnings"]
        method["liquid_gamma_per_k"] = str(gamma)
        result = result_of("contained", observations, None, method)
        close(result["estimates"]["volume_ml"]["value"], 100, 0.01)
        assert float(result["estimates"]["volume_ml"]["U"]) < 0.22
        assert "liquid-expansion-assumed" not in result["warnings"]


def test_the_meniscus_is_never_a_silent_zero():
    for instrument, source, u_ml in (
        ({"neck_diameter_mm": "13"}, "neck", 3.1416 / 4 * 1.3**2 * 0.01 / ROOT_3),
        ({"limit": "iso1042-b"}, "class", 0.2 / 8 / ROOT_3),
        ({"mpe_ml": "3"}, "size", 0.007),
        ({}, "size", 0.007),
        ({"u_meniscus_ml": "0"}, "stated", 0),
        ({"u_meniscus_ml": "0.02", "neck_diameter_mm": "13"}, "stated", 0.02),
        ({"u_meniscus_ml": "0", "neck_diameter_mm": "13"}, "neck", 0.00766),
    ):
        assert setup_for("contained", instrument)["meniscus_from"] == source
        close(volume_of("contained", FLASK, instrument)["budget"]["meniscus"], u_ml, 0.01 * u_ml)
    weights = {"reference_empty_g": "30", "reference_filled_g": "80"}
    for procedure in ("delivered", "pycnometer", "hydrostatic"):
        assert float(setup_for(procedure, weights)["instrument"]["u_meniscus_ml"]) > 0


def test_the_vessels_temperature_acts_on_the_vessel_alone():
    found = volume_of("contained", FLASK, {"gamma_per_k": "0.00024"}, {"u_vessel_temp_c": "0.5"})
    close(found["budget"]["vessel_temp"], 100 * 0.00024 * 0.5, 1e-6)


def test_a_laboratorys_own_lines():
    lines = [
        {"name": "Drainage", "value_ml": "0.3", "distribution": "rectangular"},
        {"name": "meniscus", "value_pct": "0.6", "distribution": "triangular"},
        {"name": "Transfer", "value_ml": "2", "distribution": "expanded", "dof": "4"},
    ]
    found = volume_of("contained", FLASK, None, {"budget_lines": lines})
    for line, u_ml in zip(lines, (0.17321, 0.24495, 1)):
        close(found["budget"]["own:" + line["name"]], u_ml, 1e-5)
    close(found["budget"]["meniscus"], 0.007, 1e-6)
    close(found["u"], 1.09**0.5, 1e-4)
    close(found["dof"], 4 * 1.09**2, 0.002)


def test_own_lines_that_make_no_sense_are_refused():
    line = {"name": "Rig", "value_ml": "1", "distribution": "normal"}
    meter = {"q1_l_h": "25", "q3_l_h": "2500"}
    for procedure, lines, cause in (
        ("contained", [line, line], "Two budget lines"),
        ("contained", [dict(line, value_pct="1")], "either value_ml or value_pct"),
        ("contained", [dict(line, distribution=None)], "needs distribution"),
        ("meter", [line], "needs value_pct"),
    ):
        raises(InputError, cause, setup_for, procedure, meter, {"budget_lines": lines})


def test_u_never_goes_below_the_cmc():
    # 1.24 would print as 1.2, so it is rounded up.
    for method, expanded_ml in (
        ({"cmc_ml": "0.06"}, 0.06),
        ({"cmc_pct": "0.12"}, 0.12),
        ({"cmc_ml": "1", "cmc_pct": "0.24"}, 1.3),
    ):
        result = result_of("contained", FLASK, None, method)
        close(result["estimates"]["volume_ml"]["U"], expanded_ml, 1e-9)
        assert "raised-to-cmc" in result["warnings"]
    result = result_of("contained", FLASK, None, {"cmc_ml": "0.001"})
    assert result["estimates"]["volume_ml"] == volume_of("contained", FLASK)
    assert "raised-to-cmc" not in result["warnings"]


def test_the_verdict_is_taken_with_the_cmc():
    limit, method = {"mpe_ml": "0.1"}, {"decision": "guard-band"}
    observations = fills([100.05, 100.051, 100.049])
    assert result_of("contained", observations, limit, method)["verdict"] == "pass"
    method["cmc_ml"] = "0.06"
    assert result_of("contained", observations, limit, method)["verdict"] == "fail"


CERTIFICATE = {"loads_g": ["50", "100", "200"], "expanded_g": ["0.002", "0.004", "0.006"]}


def weighed(empty_g, filled_g, **balance):
    filled = dict(ROOM, kind="filled", reading_g="%.6f" % filled_g)
    observations = [{"kind": "empty", "reading_g": "%.6f" % empty_g}, filled, filled]
    return result_of("contained", observations, balance=dict(CERTIFICATE, **balance))


def test_a_balances_certificate_is_taken_as_printed():
    for empty_g, filled_g, net_g, u_g in (
        (0, 100, 100.03, 0.002),
        (25, 150, 125 + 0.01 - 0.005, 0.0025),
        (-75, 25, 100 + 0.005 + 0.02, 0.0015),
        (150, 250, 100 - 0.0125 - 0.01, 0.00375),
    ):
        for column in (
            {"corrections_g": ["0.01", "0.03", "-0.01"]},
            {"errors_g": ["-0.01", "-0.03", "0.01"]},
        ):
            result = weighed(empty_g, filled_g, **column)
            close(result["estimates"]["volume_ml"]["value"], net_g * Z, 2e-5)
            close(result["estimates"]["volume_ml"]["budget"]["weighing"], u_g * Z, 1e-7)
            assert ("load-beyond-certificate" in result["warnings"]) == (filled_g > 220)


def test_a_certificate_that_is_typed_wrongly_is_refused():
    zeros = ["0", "0", "0"]
    for balance, cause in (
        ({}, "either corrections_g or errors_g"),
        ({"errors_g": zeros, "corrections_g": zeros}, "either corrections_g or errors_g"),
        ({"errors_g": zeros[:2]}, "for each of loads_g"),
        ({"errors_g": zeros, "loads_g": ["50", "200", "100"]}, "must rise"),
        ({"errors_g": ["1", "2", "3"]}, "is it in mg"),
        ({"errors_g": zeros, "correction_rel": "0.00001"}, "not both"),
        ({"errors_g": zeros, "loads_g": None}, "need loads_g"),
    ):
        raises(InputError, cause, lambda own: weighed(0, 100, **own), balance)


def test_scatter_is_held_to_the_pooled_figure_by_an_f_test():
    # Repeats, pooled degrees of freedom, and F at 95 % from the tables. The first is MSL's 2.262².
    for n, dof, f in ((2, 9, 5.117), (4, 9, 3.863), (10, 9, 3.179), (6, 60, 2.368), (4, 1, 215.7)):
        for factor, disagree in ((0.998, False), (1.002, True)):
            spread_ml = 0.01 * (f * factor * (n - 1) / n) ** 0.5
            observations = fills([100 + spread_ml, 100 - spread_ml] * (n // 2), 6)
            pooled = {"pooled_sd_ml": "0.01", "pooled_dof": str(dof)}
            warnings = result_of("contained", observations, pooled)["warnings"]
            assert ("duplicates-disagree" in warnings) == disagree, (n, dof, factor)


def test_a_registers_rounding_averages_out_only_over_runs_of_different_size():
    meter = {"q1_l_h": "100", "q3_l_h": "2500"}
    for litres, runs_averaged in (((10, 10, 10), 1), ((9.9, 10, 10.1), 3)):
        observations = []
        for each in litres:
            observations += meter_run(str(each))
            observations[-1] = {"kind": "after", "reading_g": "%.4f" % (1000 * each / Z)}
        budget = result_of("meter", observations, meter)["estimates"]["error_pct"]["budget"]
        close(budget["register"], 100 * 0.05 / 10 / (6 * runs_averaged) ** 0.5, 1e-5)
