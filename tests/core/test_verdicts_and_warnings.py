"""Decision rules and warnings. tests/host/crosscheck runs these on the reference too."""

from tests.support import core_side as side
from tests.support.portable import close, first_group, raises, setup_for

ROOM = {"water_temp_c": "20", "air_temp_c": "20", "pressure_hpa": "1013.25", "humidity_pct": "50"}
THERMOMETERS = {"water_temp": {"u_c": "0.1"}, "air_temp": {"u_c": "0.15"}}  # ISO 8655-6
Z = 1.0028537  # in that room (Win)


def result_of(procedure, observations, instrument=None, method=None, **equipment):
    method = dict({"repeats": 1}, **(method or {}))
    setup = setup_for(procedure, instrument, method, **dict(THERMOMETERS, **equipment))
    return side.evaluate(procedure, setup, first_group(procedure, setup), observations)


def fills(volumes_ml, places=4, **last):
    """A flask's observations; `last` changes the last one's conditions."""
    found = [dict(ROOM, kind="filled", reading_g="%.*f" % (places, v / Z)) for v in volumes_ml]
    found[-1].update(last)
    found[-1] = {key: value for key, value in found[-1].items() if value is not None}
    return [{"kind": "empty", "reading_g": "0"}] + found


def deliveries(grams, count=10, blanks=("0", "0"), **room):
    cycle = {"before_g": "0", "cycle_s": "10"}
    found = [dict(dict(ROOM, **room), kind="delivery", **cycle) for _ in range(count)]
    for n, each in enumerate(found):
        each["reading_g"] = grams[n % len(grams)]
    return found + [dict(cycle, kind="blank", reading_g=each) for each in blanks]


def meter_run(indicated_l, temp_c="20", duration_s="360"):
    return [
        {"kind": "before", "reading_g": "0"},
        {"kind": "register_start", "register_l": "0"},
        dict(ROOM, kind="flow", duration_s=duration_s, water_temp_c=temp_c),
        {"kind": "register_end", "register_l": indicated_l},
        {"kind": "after", "reading_g": "9972"},
    ]


def test_decision_rules():
    # The limit is 0.1 mL, and the meniscus makes U 0.02 mL.
    instrument = {"mpe_ml": "0.1", "u_meniscus_ml": "0.01"}
    rules = [{"decision": each} for each in ("simple", "guard-band", "four-way")]
    rules.append({"decision": "guard-band", "guard_factor": "-1"})
    for error_ml, *verdicts in (
        (0.079, "pass", "pass", "pass", "pass"),
        (0.081, "pass", "fail", "conditional-pass", "pass"),
        (0.099, "pass", "fail", "conditional-pass", "pass"),
        (0.101, "fail", "fail", "conditional-fail", "pass"),
        (0.119, "fail", "fail", "conditional-fail", "pass"),
        (0.121, "fail", "fail", "fail", "fail"),
    ):
        for sign in (1, -1):
            observations = fills([100 + sign * error_ml] * 2)
            for rule, verdict in zip(rules, verdicts):
                result = result_of(
                    "contained", observations, instrument, rule, water_temp={"u_c": "0"}
                )
                assert result["verdict"] == verdict, (error_ml, rule)


def test_no_limit_gives_no_verdict_and_no_warning():
    result = result_of("contained", fills([100, 100.01]))
    assert (result["verdict"], result["warnings"]) == (None, [])


def test_a_coarse_balance_warns_then_cannot_decide():
    for mpe_ml, volume_ml, verdict, codes in (
        ("0.3", 100, "pass", []),  # MSL: 3 d is at most a tenth of the limit
        ("0.29", 100, "pass", ["balance-too-coarse"]),
        ("0.05", 100, "pass", ["balance-too-coarse"]),
        ("0.025", 100, None, ["balance-too-coarse", "no-verdict"]),
        ("0.025", 101, "fail", ["balance-too-coarse"]),
    ):
        result = result_of("contained", fills([volume_ml] * 2, 2), {"mpe_ml": mpe_ml})
        found = [code for code in result["warnings"] if not code.startswith("uncertainty")]
        assert (result["verdict"], found) == (verdict, codes), mpe_ml


def test_one_reading_cannot_meet_a_guard_band():
    for rule, verdict in (("simple", "pass"), ("guard-band", None)):
        result = result_of("contained", fills([100]), {"mpe_ml": "0.1"}, {"decision": rule})
        assert result["verdict"] == verdict and "no-repeatability" in result["warnings"]


def test_a_2_ul_pipette_does_not_pass_on_a_0_1_mg_balance():
    instrument = {"nominal_ml": "0.002", "limit": "iso8655-2-2022"}
    result = result_of("pipette", deliveries(["0.0020"]), instrument)
    assert result["verdict"] is None
    assert result["warnings"] == ["balance-too-coarse", "no-verdict", "uncertainty-over-limit"]
    assert (
        result_of("pipette", deliveries(["0.001995", "0.001993"]), instrument)["verdict"] == "pass"
    )


def test_a_pipette_fails_on_its_random_error_alone():
    instrument = {"nominal_ml": "1", "limit": "iso8655-2-2022"}  # 8 and 3 µL
    for grams, verdict in ((["0.9944", "1.0000"], "pass"), (["0.9942", "1.0002"], "fail")):
        assert result_of("pipette", deliveries(grams), instrument)["verdict"] == verdict


def test_evaporation_is_added_to_each_delivery():
    observations = deliveries(["0.009900"], blanks=("-0.000060", "-0.000070"))
    result = result_of("pipette", observations, {"nominal_ml": "0.01"})
    close(result["values"]["evaporation_g"], 65e-6, 1e-12)
    close(result["estimates"]["volume_ml"]["value"], 0.009965 * Z, 1e-9)


def test_a_meters_limit_follows_the_zone_and_the_water():
    from gravicore import methods

    setup = setup_for("meter", {"q1_l_h": "100", "q3_l_h": "1000", "limit": "eu-water-meter"})
    low, high, _ = methods.load("meter").groups(setup)
    for group, temp_c, indicated_l, mpe_pct, verdict in (
        (low, "20", "10.45", 5, "pass"),
        (low, "50", "10.65", 5, "fail"),
        (high, "30", "10.28", 2, "fail"),
        (high, "30.1", "10.28", 3, "pass"),
    ):
        run = meter_run(indicated_l, temp_c, "360" if group is low else "220")
        result = side.evaluate("meter", setup, group, run)
        assert (float(result["values"]["mpe_pct"]), result["verdict"]) == (mpe_pct, verdict)


def test_warnings_of_a_flask():
    for last, method, codes in (
        ({"water_temp_c": "20.5", "air_temp_c": "20.5"}, {}, ""),
        ({"water_temp_c": "20.51"}, {}, "water-drift"),
        ({"air_temp_c": "20.51"}, {}, "room-drift"),
        ({}, {"reference_temp_c": "25"}, ""),
        ({}, {"reference_temp_c": "27"}, "room-range water-range"),
        ({"pressure_hpa": "599"}, {}, "air-formula-range"),
        ({"air_temp_c": "27.1"}, {}, "air-formula-range room-drift room-range"),
        ({"humidity_pct": None}, {}, "humidity-assumed"),
        ({}, {"air_model": "fixed"}, "air-density-assumed"),
        ({}, {"altitude_m": "1001"}, "air-density-assumed air-formula-range"),
        ({}, {"water": "tap"}, "tap-water-assumed"),
        ({}, {"water": "tap", "impurity_factor": "1.0002"}, ""),
    ):
        result = result_of("contained", fills([100, 100.01], **last), None, method)
        assert result["warnings"] == codes.split(), (last, method)


def test_the_room_may_drift_one_degree_an_hour():
    for end_s, codes in (("7200", []), ("3600", ["room-drift"])):
        observations = fills([100, 100.01], air_temp_c="21.5", time_s=end_s)
        observations[1]["time_s"] = "0"
        assert result_of("contained", observations)["warnings"] == codes


def test_warnings_of_a_pipette():
    for changes, codes in (
        ({}, ""),
        ({"count": 9}, "few-deliveries"),
        ({"blanks": ()}, "no-evaporation-blank"),
        ({"humidity_pct": "44"}, "room-range"),
        ({"air_temp_c": "23.1", "water_temp_c": "23"}, "room-range"),
        ({"air_temp_c": "20.6"}, "water-air-differ"),
    ):
        result = result_of(
            "pipette", deliveries(["0.9971", "0.9973"], **changes), {"nominal_ml": "1"}
        )
        assert result["warnings"] == codes.split(), changes


def test_warnings_of_a_meter():
    for second, codes in (
        (meter_run("10", "22"), ""),
        (meter_run("10", "22.1"), "water-drift"),
        (meter_run("10", "20", "290"), "flow-off-target no-repeatability"),
    ):
        result = result_of("meter", meter_run("10") + second, {"q1_l_h": "100", "q3_l_h": "1000"})
        assert result["warnings"] == codes.split()


def test_a_loss_that_is_not_linear():
    instrument = {"nominal_ml": "50", "reference_empty_g": "30", "reference_filled_g": "80"}
    for bend_g_s2, bent in ((0, False), (2e-9, True)):
        observations = []
        for start in ("start_empty", "start_filled"):
            observations.append(dict(ROOM, kind=start, time_s="0"))
            for n, kind in enumerate("RT" * 6 + "R"):
                t, losing = 60 * n + 60, kind == "T" and start == "start_filled"
                grams = "%.5f" % (losing * (bend_g_s2 * t - 4.3e-6) * t)
                observations.append({"kind": kind, "time_s": str(t), "reading_g": grams})
        assert (
            "loss-not-linear" in result_of("pycnometer", observations, instrument)["warnings"]
        ) == bent


def test_impossible_readings_give_no_result():
    for observations in (
        fills([100])[:1],
        fills([100])[::-1],
        fills([0]),
        fills([-100]),
        fills([100], water_temp_c="91"),
        fills([100], water_temp_c=None),
        fills([100], pressure_hpa=None),
        fills([100], pressure_hpa="101.3"),
        fills([100], reading_g="nan"),
    ):
        raises(side.Refusal, "", result_of, "contained", observations)
    raises(side.Refusal, "", result_of, "meter", meter_run("-1"), {"q1_l_h": "1", "q3_l_h": "9"})
