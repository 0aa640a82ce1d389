"""Published figures (docs/auditing/methods.md). tests/host/crosscheck runs them on the host."""

from tests.support import core_side as side
from tests.support.portable import close, first_group, raises, setup_for

AIR = {"air_density_kg_m3": "1.2"}
BURETTE = [{"net_g": "4.9911", "water_temp_c": "21.2"}, {"net_g": "4.9888", "water_temp_c": "21.3"}]


def z_at(water_c, air_c=20, hpa=1013.25, rh=50, method=None, **equipment):
    keys = ("water_temp_c", "air_temp_c", "pressure_hpa", "humidity_pct")
    conditions = dict(zip(keys, map(str, (water_c, air_c, hpa, rh))))
    return side.z(setup_for("contained", None, method, **equipment), conditions)


def result_of(procedure, setup, observations):
    return side.evaluate(procedure, setup, first_group(procedure, setup), observations)


def test_msl_burette():
    setup = setup_for("contained", {"gamma_per_k": "1e-5"}, dict(AIR, water_model="msl"))
    found = side.volumes(setup, BURETTE)
    close(found["volumes_ml"][0], 5.00656, 5e-6)
    close(found["volumes_ml"][1], 5.00436, 5e-6)
    close(found["mean_ml"], 5.0055, 5e-5)
    for temp_c, kg_m3 in ((21.2, 997.950), (21.3, 997.928)):
        close(z_at(temp_c, method={"water_model": "msl"})["water_density_kg_m3"], kg_m3, 5e-4)


def test_msl_budget_from_its_table():
    parts = [(0.0016, 9), (0.0002, None), (0.0002, None), (0.0001, None)]
    found = side.combine(parts, "95")
    close(found["u"], 0.001628, 5e-7)
    close(found["dof"], 9.64, 0.005)
    close(found["k"], 2.24, 0.005)
    close(found["U"], 0.0036, 5e-5)
    close(side.student_t(10, "95"), 2.23, 0.005)


def msl_burette(second_g="4.9888", repeatability="single"):
    instrument = {"nominal_ml": "5", "gamma_per_k": "1e-5", "u_meniscus_ml": "0"}  # MSL has none
    instrument.update(pooled_sd_ml="0.0016", pooled_dof="9")
    method = dict(AIR, water_model="msl", repeatability=repeatability, coverage_pct="95")
    equipment = {"balance": {"u_g": "0.0002"}, "water_temp": {"u_c": "0.2"}}
    observations = []
    for grams, temp_c in (("4.9911", "21.2"), (second_g, "21.3")):
        observations.append({"kind": "before", "reading_g": "0"})
        observations.append({"kind": "after", "reading_g": grams, "water_temp_c": temp_c})
    return result_of(
        "delivered", setup_for("delivered", instrument, method, **equipment), observations
    )


def test_msl_budget_from_its_readings():
    estimate = msl_burette()["estimates"]["volume_ml"]
    lines = {"repeatability": 0.0016, "weighing": 0.0002, "water_temp": 0.0002, "air_density": 1e-4}
    for line, u in lines.items():
        close(estimate["budget"][line], u, 5e-5)
    close(estimate["budget"]["air_density"], 0.016e-3 * 5.0055, 2e-6)  # eq. 3
    close(estimate["U"], 0.0036, 6e-5)
    of_mean = msl_burette(repeatability="mean")["estimates"]["volume_ml"]
    close(of_mean["budget"]["repeatability"], 0.0016 / 2**0.5, 1e-8)


def test_msl_duplicates_agree_within_3_2_pooled_deviations():
    close(side.student_t(9, "95") * 2**0.5, 3.2, 0.005)
    for second_g, disagree in (("4.9859", False), ("4.9858", True)):
        result = msl_burette(second_g)
        first, second = map(float, result["values"]["volumes_ml"])
        assert (first - second > 3.2 * 0.0016) == disagree
        assert ("duplicates-disagree" in result["warnings"]) == disagree


def test_msl_air_by_altitude():
    close(z_at(20, method={"altitude_m": "1000"})["air_density_kg_m3"], 1.06, 1e-12)


def test_msl_tap_water_factor():
    # Eq. 7 and 8 by hand at 20 °C: dw 998.20426, so f = (1.0002 (dw - 1.2) + 1.2) / dw.
    observations = [{"kind": "empty", "reading_g": "50.0000"}]
    for kind, grams in (("filled", "150.0000"), ("tap", "150.0200")):
        observations.append({"kind": kind, "reading_g": grams, "water_temp_c": "20"})
    setup = setup_for("tap-water", None, dict(AIR, water_model="msl"))
    estimate = result_of("tap-water", setup, observations)["estimates"]["impurity_factor"]
    close(estimate["value"], (1.0002 * 997.00426 + 1.2) / 998.20426, 1e-11)


def test_sop_13():
    method = dict(AIR, water_model="jones-harris")
    close(z_at(23, method=method)["water_density_kg_m3"], 997.535, 5e-4)
    for reference_c, volume_ml in (("20", 1000.04), ("25", 1000.09)):
        method["reference_temp_c"] = reference_c
        setup = setup_for("contained", {"gamma_per_k": "97.5e-7"}, method)
        found = side.volumes(setup, [{"net_g": "996.55", "water_temp_c": "23.0"}])
        close(found["masses_g"][0], 997.60, 0.005)
        close(found["at_water_temp_ml"][0], 1000.07, 0.005)
        close(found["mean_ml"], volume_ml, 0.005)
        assert found["sd_ml"] is None


def test_win_tables_2_and_3():
    for temp_c, air_free, *saturated in (
        (15, 999.10257, 999.09426, 999.09955, 999.10127),
        (20, 998.20675, 998.19907, 998.20425, 998.20594),
        (25, 997.04702, 997.03996, 997.04506, 997.04672),
    ):
        close(side.air_free_water_kg_m3(temp_c), air_free, 5e-6)
        for hpa, kg_m3 in zip((900, 1013.25, 1050), saturated):
            close(z_at(temp_c, hpa=hpa)["water_density_kg_m3"], kg_m3, 5e-6)


def test_win_table_1_lists_dry_air():
    for temp_c, dry, moist in ((15, 1.225, 1.22150), (20, 1.204, 1.19929), (25, 1.184, 1.17736)):
        for humidity, kg_m3, within in ((0, dry, 5e-4), (50, moist, 5e-6)):
            found = z_at(20, temp_c, rh=humidity, method={"air_model": "oiml"})
            close(found["air_density_kg_m3"], kg_m3, within)


def test_win_table_4_has_dry_air_at_20_c():
    for temp_c, *factors in (
        (15, 1.001845, 1.001958, 1.001995),
        (20, 1.002745, 1.002858, 1.002895),
        (25, 1.003912, 1.004026, 1.004062),
        (27, 1.004448, 1.004562, 1.004599),
    ):
        for hpa, factor in zip((900, 1013.25, 1050), factors):
            close(z_at(temp_c, 20, hpa, 0, {"air_model": "oiml"})["z_ml_g"], factor, 1e-6)
    close(z_at(20)["z_ml_g"], 1.0028537, 5e-8)


def test_win_uncertainty_of_z():
    by_air, by_water, by_weights = side.z_sensitivities(0.001204, 0.998204, 8)
    close(by_air, 0.880500, 5e-7)
    close(by_water, -1.005876, 1e-6)
    close(by_weights, 1.887e-5, 1e-8)
    air = {"air_temp": {"u_c": "0.05"}, "pressure": {"u_hpa": "0.05"}, "humidity": {"u_pct": "0.5"}}
    close(z_at(20, water_temp={"u_c": "0.006"}, **air)["u_z_ml_g"], 5.2e-6, 5e-8)
    # Eq. 10 rounds its sensitivities, and allows 1e-4 for the formula where CIPM-2007 has 22e-6.
    terms = (1e-4, 3.4e-3 * 0.05, 1e-3 * 0.05, 1e-2 * 0.005)
    close(side.combine([(0.0012 * each, None) for each in terms], "95")["u"], 2.5e-7, 5e-9)
    exact = {"liquid_density_kg_m3": "998.204", "u_liquid_density_kg_m3": "0"}
    exact["liquid_gamma_per_k"] = "1e-12"
    u_z = z_at(20, method=dict(exact, u_weights_density_kg_m3="0"), **air)["u_z_ml_g"]
    close(float(u_z) / by_air, 2.5e-7, 1.5e-8)


def test_iso_8655_6_z_table():
    for temp_c, *factors in (
        (15, 1.0017, 1.0019, 1.0020, 1.0020),
        (20, 1.0026, 1.0027, 1.0029, 1.0029),
        (30, 1.0052, 1.0053, 1.0054, 1.0054),
    ):
        for hpa, factor in zip((800, 900, 1013, 1050), factors):
            close(z_at(temp_c, temp_c, hpa)["z_ml_g"], factor, 6e-5)


def test_cipm_2007():
    close(z_at(20)["air_density_kg_m3"], 1.199314, 5e-7)


def test_hot_water():
    for temp_c, kg_m3 in ((50, 988.03505), (80, 971.79040)):
        close(z_at(temp_c)["water_density_kg_m3"], kg_m3, 2e-4)
    close(abs(side.air_free_water_kg_m3(80) / 971.79040 - 1), 88e-6, 1e-6)


def test_a_water_formula_refuses_outside_its_range():
    ranges = {"tanaka": (0, 40), "jones-harris": (5, 40), "msl": (15, 25), "iapws": (0, 90)}
    for model, (low, high) in ranges.items():
        for inside, outside in ((low, low - 0.01), (high, high + 0.01)):
            assert float(z_at(inside, method={"water_model": model})["z_ml_g"]) > 1
            raises(side.Refusal, "outside", z_at, outside, 20, 1000, 50, {"water_model": model})


def test_gum_h3_line():
    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]
    published = (-0.1712, 0.00288, 0.00218, 0.000668, -0.930, 9)
    found = side.line([each - 20 for each in t], b)
    for ours, theirs, within in zip(found, published, (5e-5, 5e-6, 5e-6, 5e-7, 5e-4, 0)):
        close(ours, theirs, within)
    at_30 = side.line([each - 30 for each in t], b)
    close(at_30[0], -0.1494, 5e-5)
    close(at_30[1], 0.0041, 5e-5)


def nrc_line(kind, times_s, intercept_g, u_g, slope_g_s):
    """Readings with the paper's fit: it prints none. The residuals are orthogonal to a line."""
    residuals, n = [1, -1, -1, 1] + [0] * (len(times_s) - 4), len(times_s)
    squares = sum(t * t for t in times_s)
    size = u_g / (4 / (n - 2) * squares / (n * squares - sum(times_s) ** 2)) ** 0.5  # eq. 4 and 6
    grams = [intercept_g + slope_g_s * t + size * r for t, r in zip(times_s, residuals)]
    return [
        {"kind": kind, "time_s": str(t), "reading_g": "%.9f" % g} for t, g in zip(times_s, grams)
    ]


def test_nrc_extrapolation():
    test = nrc_line("T", range(130, 880, 125), 3693e-6, 39e-6, -4.346e-6)
    found = side.evaporation(test + nrc_line("R", range(70, 900, 125), 1711e-6, 25e-6, 3.1e-8))
    close(found["difference_g"], 1982e-6, 5e-9)
    close(found["u_difference_g"], 46e-6, 5e-7)
    close(found["test_slope_g_s"], -4.346e-6, 1e-11)


def test_nrc_iteration_of_conventional_mass():
    air, water, observations = 0.00115, 0.99820426, []
    for start, difference_g in (("start_empty", 0.0123), ("start_filled", 0.001982)):
        observations.append({"kind": start, "time_s": "0", "water_temp_c": "20"})
        for n, kind in enumerate("RTRTRTR"):
            grams = "%.6f" % (difference_g * (kind == "T"))
            observations.append({"kind": kind, "time_s": str(60 * n + 60), "reading_g": grams})
    instrument = {"nominal_ml": "50", "reference_empty_g": "30", "reference_filled_g": "80"}
    setup = setup_for("pycnometer", instrument, {"air_density_kg_m3": "1.15", "water_model": "msl"})
    result = result_of("pycnometer", setup, observations)
    volume_ml, glass_ml = 50, 30.0123 / 2.23
    for _ in range(5):  # eq. 10, then eq. 8
        empty_g = 30.0123 + (air - 0.0012) * (glass_ml - 30 / 8) / 0.99985
        filled_g = 80.001982 + (air - 0.0012) * (glass_ml + volume_ml - 80 / 8) / 0.99985
        volume_ml = 0.99985 * (filled_g - empty_g) / (water - 0.0012)
    close(result["values"]["empty_mass_g"], empty_g, 1e-6)
    close(result["values"]["filled_masses_g"][0], filled_g, 1e-6)
    close(result["estimates"]["volume_ml"]["value"], volume_ml, 1e-6)


NMISA = (  # nominal g; NMISA's and KRISS's volumes; their agreement; NMISA's density
    ("50", "6.24441", "6.24469", 99.996, 8007.16),
    ("100", "12.49002", "12.48985", 99.999, 8006.38),
    ("200", "24.98012", "24.97952", 99.998, 8006.37),
    ("500", "62.44493", "62.44449", 99.999, 8007.05),
    ("1000", "125.84333", "125.84207", 99.999, 7946.40),
)


def test_nmisa_agreements():
    for _, ours, theirs, agreement_pct, _ in NMISA:
        close(side.agreement(ours, theirs)["agreement_pct"], agreement_pct, 5e-4)


def test_nmisa_densities():
    for mass_g, volume_ml, _, _, kg_m3 in NMISA:
        # Against a weight of 8000 kg/m³ in FC-40, eq. 4 solved for the balance's difference.
        standard_ml = float(mass_g) / 8
        lighter_g = (float(volume_ml) - standard_ml) * (1.87 - 0.0012) / 0.99985
        instrument = {"mode": "comparison", "mass_g": mass_g, "reference_mass_g": mass_g}
        instrument["reference_volume_ml"] = str(standard_ml)
        setup = setup_for("hydrostatic", instrument, dict(AIR, liquid_density_kg_m3="1870"))
        observations = [
            {"kind": "R", "reading_g": "-0.00002"},
            {"kind": "T", "reading_g": "%.7f" % -lighter_g, "water_temp_c": "20"},
            {"kind": "R", "reading_g": "0.00002"},
        ]
        estimates = result_of("hydrostatic", setup, observations)["estimates"]
        close(estimates["volume_ml"]["value"], float(volume_ml), 1e-7)
        close(estimates["density_kg_m3"]["value"], kg_m3, 0.02)


def test_euramet_cg_19_flask():
    instrument = {"nominal_ml": "1000", "gamma_per_k": "1e-5", "u_gamma_per_k": "2.89e-7"}
    instrument["u_meniscus_ml"] = "0.00866"
    method = dict(AIR, u_air_density_kg_m3="0.00176", u_weights_density_kg_m3="34.6")
    method["u_impurity_factor"] = "2.88e-6"
    method["u_vessel_temp_c"] = "0.0144"
    u_c = "%.6f" % (0.0045**2 + 0.001**2 / 12) ** 0.5
    equipment = {"balance": {"u_g": "0.00127"}, "water_temp": {"u_c": u_c}}
    observations = [{"kind": "empty", "reading_g": "0"}]
    for sign in (1, -1) * 5:  # s = 0.044 mL
        grams = "%.4f" % (996.9505 + sign * 0.044 * 0.9**0.5 / 1.00268)
        observations.append({"kind": "filled", "reading_g": grams, "water_temp_c": "19.11"})
    setup = setup_for("contained", instrument, method, **equipment)
    estimate = result_of("contained", setup, observations)["estimates"]["volume_ml"]
    # The guide's water is air-free; dissolved air adds 2.6 ppm.
    close(float(estimate["value"]) * (1 - 2.59e-6), 999.622, 5e-4)
    # Each line is the guide's input times the sensitivity of its eq. 1, with ρw = 0.99838 g/mL.
    volume_ml, excess = 999.622, 0.99838 - 0.0012
    lines = {
        "weighing": 0.00127 * volume_ml / 996.9505,
        "water_temp": float(u_c) * volume_ml * (1.97e-4 / excess - 1e-5),
        "vessel_temp": 0.0144 * volume_ml * 1e-5,
        "water_density": 4.5e-7 * volume_ml / excess,
        "purity": 2.88e-6 * volume_ml / excess,
        "air_density": 1.76e-6 * volume_ml * (1 / excess - 1 / 8),
        "weights": 0.0346 * volume_ml * 0.0012 / 8**2,
        "expansion": 2.89e-7 * volume_ml * 0.89,
        "meniscus": 0.00866,
        "repeatability": 0.044 / 10**0.5,
    }
    assert sorted(lines) == sorted(estimate["budget"])
    for line, u_ml in lines.items():
        close(estimate["budget"][line], u_ml, 0.005 * u_ml)
    close(estimate["u"], 0.017, 5e-4)
    close(estimate["dof"], 19, 0.5)
    close(estimate["k"], 2.15, 0.02)
    close(estimate["U"], 0.036, 7e-4)


def test_ea_4_02_water_meter():
    instrument = {"q1_l_h": "2000", "q3_l_h": "4000", "register_resolution_l": "0.000001"}
    instrument.update(u_rig_pct="0.068", u_line_pressure_kpa="0", line_pressure_kpa="500")
    method = dict(AIR, u_air_density_kg_m3="0")
    setup = setup_for("meter", instrument, method, water_temp={"u_c": "0"})
    # 200 kg at 20 °C, where Z is 1.0028543 mL/g in this air, squeezed by 0.46e-6 per kPa.
    reference_l, observations = 200 * 1.0028543 * (1 - 0.46e-6 * 500), []
    for error in (0.0003, 0.0005, 0.0022):
        observations += [
            {"kind": "before", "reading_g": "0.0"},
            {"kind": "register_start", "register_l": "0"},
            {"kind": "flow", "duration_s": "360", "water_temp_c": "20"},
            {"kind": "register_end", "register_l": "%.6f" % (reference_l * (1 + error))},
            {"kind": "after", "reading_g": "200000.0"},
        ]
    estimate = result_of("meter", setup, observations)["estimates"]["error_pct"]
    close(estimate["value"], 0.1, 2e-4)
    close(estimate["u"], 0.091, 5e-4)
    close(estimate["dof"], 10, 0.5)
    close(estimate["k"], 2.28, 0.02)
    close(estimate["U"], 0.2, 0.01)
    close(side.compression(20, 100), 1 + 0.46e-4, 5e-7)
