"""No pass that the data do not support. tests/host/crosscheck runs these on the reference too."""

from gravicore import methods
from gravicore.errors import InputError
from tests.core.test_verdicts_and_warnings import ROOM, deliveries, fills
from tests.support import core_side as side
from tests.support.portable import close, first_group, raises, setup_for

RULES = [{"decision": each} for each in ("simple", "guard-band", "four-way")]
RULES.append({"decision": "guard-band", "guard_factor": "-1"})
METER = {"q1_l_h": "100", "q3_l_h": "4000", "limit": "eu-water-meter"}
METER["register_resolution_l"] = "0.0001"
FLOWS_L_H = {"Q1": 100, "Q2": 160, "Q3": 4000}
PIPETTE = {"nominal_ml": "1", "limit": "iso8655-2-2022"}  # 8 and 3 µL


def result_of(procedure, observations, instrument, method=None):
    setup = setup_for(procedure, instrument, method)
    return side.evaluate(procedure, setup, first_group(procedure, setup), observations)


def run_at(flow_l_h, error_pct, temp_c="20"):
    """100 L, if the water is at 20 °C."""
    return [
        {"kind": "before", "reading_g": "0.0"},
        {"kind": "register_start", "register_l": "0"},
        dict(ROOM, kind="flow", duration_s="%.3f" % (360000 / flow_l_h), water_temp_c=temp_c),
        {"kind": "register_end", "register_l": "%.4f" % (100 + error_pct)},
        {"kind": "after", "reading_g": "99715.4"},
    ]


def at_flow(flow, runs, method=None, **instrument):
    """A run is its error, or (its flow, its error)."""
    setup = setup_for("meter", dict(METER, **instrument), method)
    [group] = [each for each in methods.load("meter").groups(setup) if each["flow"] == flow]
    observations = []
    for run in runs:
        observations += run_at(*run) if isinstance(run, tuple) else run_at(FLOWS_L_H[flow], run)
    return side.evaluate("meter", setup, group, observations)


def test_a_meters_runs_are_judged_as_well_as_their_mean():
    for flow, errors_pct, verdict in (
        ("Q3", [6, -5, 3.5], "fail"),
        ("Q1", [-9, 8, 0.2], "fail"),
        ("Q3", [1.7, 1.8, 2.1], "pass"),
        ("Q3", [1.7, 2.05, 2.1], "fail"),
        ("Q2", [-1.9, -1.95], "pass"),
        ("Q2", [-1.96, -2.02], "fail"),
        ("Q3", [1.9], "pass"),
        ("Q3", [1.5, 1.6, 1.7, 2.1, 2.1, 1.5], "pass"),
        ("Q3", [1.5, 1.6, 1.7, 2.1, 2.1], "fail"),
        ("Q3", [1.95, 1.95, 2.2], "fail"),  # two runs of three are within it, but not the mean
    ):
        assert at_flow(flow, errors_pct)["verdict"] == verdict, errors_pct
    for rule in RULES:
        assert at_flow("Q3", [6, -5, 3.5], rule)["verdict"] == "fail"
    assert (
        at_flow("Q3", [1.9, 2.02, 2.03], RULES[2], u_rig_pct="0.1")["verdict"] == "conditional-fail"
    )


def test_an_uncertainty_over_the_limit_never_passes():
    for rule in RULES:
        for result in (
            at_flow("Q3", [0.1, 0.2, 0.3], rule, u_rig_pct="4"),
            at_flow("Q1", [1, 1.1, 1.2], rule, u_rig_pct="2.6"),
            at_flow("Q3", [2.5, 2.6, 2.7], rule, u_rig_pct="4"),
            result_of("contained", fills([99.48, 100.49, 99.98]), {"limit": "iso1042-a"}, rule),
            result_of("contained", fills([100, 100.06]), {"limit": "iso1042-a"}, rule),
        ):
            assert result["verdict"] is None
            assert {"no-verdict", "uncertainty-over-limit"} <= set(result["warnings"])
        assert at_flow("Q3", [11, 11.1, 11.2], rule, u_rig_pct="4")["verdict"] == "fail"
        far = result_of("contained", fills([97.5, 98.5, 98]), {"limit": "iso1042-a"}, rule)
        assert far["verdict"] == "fail"


def test_an_uncertainty_over_a_third_of_the_limit_warns():
    for u_rig_pct, codes in (("0.32", []), ("0.34", ["rig-too-uncertain", "uncertainty-large"])):
        result = at_flow("Q3", [0.2, 0.21, 0.22], u_rig_pct=u_rig_pct)
        assert (result["verdict"], result["warnings"]) == ("pass", codes)


def test_the_limit_follows_the_measured_flow():
    for flow, flow_l_h, error_pct, mpe_pct, verdict in (
        ("Q1", 105, 4.5, 5, "pass"),
        ("Q1", 3800, 4.5, 2, "fail"),
        ("Q1", 170, -3, 2, "fail"),
        ("Q1", 3800, 0.5, 2, None),
        ("Q1", 111, 4.5, 5, None),
        ("Q1", 50, -9, 5, None),  # below Q1 there is no limit to fail
        ("Q2", 158, 1.9, 2, "pass"),  # near enough to stand for Q2, where the test is harder
        ("Q2", 158, 3, 2, None),  # but there the meter may be off by 5 %
        ("Q2", 158, 5.2, 2, "fail"),
        ("Q2", 160, 3, 2, "fail"),
        ("Q2", 150, 3, 5, None),
        ("Q3", 3620, 1, 2, "pass"),
        ("Q3", 3580, 1, 2, None),
        ("Q3", 4200, 1, 2, None),
    ):
        result = at_flow(flow, [(flow_l_h, error_pct + each) for each in (-0.01, 0, 0.01)])
        assert (float(result["values"]["mpe_pct"]), result["verdict"]) == (mpe_pct, verdict)
        close(result["values"]["flows_l_h"][0], flow_l_h, 1e-4 * flow_l_h)
        assert ("flow-off-target" in result["warnings"]) == ("strays" in result)


def test_a_run_outside_the_band_counts_in_no_mean_and_cannot_hide_an_error():
    result = at_flow("Q1", [4, (2000, 1), 4.02])
    assert (result["n"], result["strays"], result["verdict"]) == (2, [2], "pass")
    close(result["estimates"]["error_pct"]["value"], 4.01, 1e-3)
    assert [float(each) for each in result["values"]["mpe_runs_pct"]] == [5, 2, 5]
    assert at_flow("Q1", [4, (2000, 4), 4.02])["verdict"] is None


def test_limits_that_differ_by_sign():
    for error_pct, verdict in ((1.4, "pass"), (1.6, "fail"), (-4.9, "pass"), (-5.1, "fail")):
        assert at_flow("Q1", [error_pct], limit="nist-hb44")["verdict"] == verdict
    assert at_flow("Q2", [-1.6], limit="nist-hb44")["verdict"] == "fail"


def test_an_error_over_half_the_limit_leans_where_the_table_has_that_rule():
    for flow, error_pct, limit, leans in (
        ("Q1", 4.5, "eu-water-meter", "over"),
        ("Q1", 2.4, "eu-water-meter", None),
        ("Q3", -0.6, "oiml-r49-class1", "under"),
        ("Q3", 3, "oiml-r49-class2-in-service", None),
        ("Q3", 1.4, "nist-hb44", None),
    ):
        assert at_flow(flow, [error_pct], limit=limit).get("leans") == leans


def test_too_few_deliveries_to_judge_the_random_error():
    for grams, count, verdict in (
        (["0.9971", "0.9972"], 2, None),
        (["0.9971", "0.9972"], 9, None),
        (["0.9971", "0.9972"], 10, "pass"),
        (["0.9940", "1.0000"], 4, None),  # s is 3.5 µL, but six more could bring it under 3
        (["0.9920", "1.0020"], 4, "fail"),  # no six more could
        (["0.9471", "0.9472"], 3, "fail"),
    ):
        result = result_of("pipette", deliveries(grams, count), PIPETTE)
        assert result["verdict"] == verdict, (grams, count)
        assert ("scatter-not-judged" in result["warnings"]) == (count < 10)
    own = {"nominal_ml": "1", "mpe_pct": "1"}
    assert result_of("pipette", deliveries(["0.9971", "0.9972"], 4), own)["verdict"] == "pass"


def test_a_dispenser_gets_its_ten_deliveries_by_default():
    assert setup_for("delivered", {"limit": "iso8655-5"})["method"]["repeats"] == 10
    assert setup_for("delivered", {"limit": "iso648-a"})["method"]["repeats"] == 5


def test_a_nominal_volume_in_the_wrong_unit_is_refused():
    for cause, procedure, instrument in (
        ("is it 1000 µL?", "pipette", {"nominal_ml": "1000", "points_ml": ["1"]}),
        ("is it 100 µL?", "pipette", {"nominal_ml": "100", "limit": "iso8655-2-2022"}),
        ("is it 10 µL?", "pipette", {"nominal_ml": "10", "points_ml": ["0.01", "0.005"]}),
        ("is it 200 µL?", "pipette", {"nominal_ml": "200", "limit": "iso8655-2-2002"}),
        ("is it 500 µL?", "delivered", {"nominal_ml": "500", "limit": "iso8655-5"}),
    ):
        raises(InputError, cause, result_of, procedure, [], instrument)
    for procedure, observations, nominal_ml in (
        ("pipette", deliveries(["0.019940"]), "20"),
        ("contained", fills([2000, 2000.1]), "2"),
    ):
        instrument = {"nominal_ml": nominal_ml, "mpe_pct": "1"}
        cause = "not fit the readings"
        raises(side.Refusal, cause, result_of, procedure, observations, instrument)


def test_two_good_runs_do_as_well_as_one_and_keep_their_wide_u():
    for errors_pct in ([0.2, 0.6], [-0.4, 0.5], [1.2, 1.8]):
        result = at_flow("Q3", errors_pct)
        assert result["verdict"] == "pass" and "judged-by-two-runs" in result["warnings"]
        half_range_pct = (errors_pct[1] - errors_pct[0]) / 2
        assert float(result["estimates"]["error_pct"]["U"]) > 12 * half_range_pct  # Student's t
    for errors_pct in ([-1.5, 1.5], [0.1, 1.9], [1.2, 2.1]):
        assert at_flow("Q3", errors_pct)["verdict"] != "pass"
    assert at_flow("Q3", [0.2, 0.6], u_rig_pct="1.1")["verdict"] is None
    assert at_flow("Q3", [0.5, 0.74], RULES[1])["verdict"] is None  # as one run would be


def test_an_error_that_only_a_negative_guard_factor_accepts_is_said_to_be():
    for error_pct, said in ((1.9, False), (2.1, True)):
        observations = fills([100 + error_pct / 20] * 3)
        instrument = {"mpe_ml": "0.1", "u_meniscus_ml": "0.01"}
        result = result_of("contained", observations, instrument, RULES[3])
        assert result["verdict"] == "pass"
        assert ("accepted-beyond-limit" in result["warnings"]) == said
