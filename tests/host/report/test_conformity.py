"""The verdict of a whole record, and the words for it."""

import pytest

from gravibox.calculate.calibration import calibrate
from gravibox.calculate.request import Request
from gravibox.crosscheck.check import check_record
from gravibox.report import conformity, series

ROOM = {"water_temp_c": 20, "air_temp_c": 20, "pressure_hpa": 1013.25, "humidity_pct": 50}
THERMOMETERS = {"water_temp.u_c": "0.1", "air_temp.u_c": "0.15", "balance.resolution_g": "0.00001"}
FLOWS_L_H = {"Q1": 26, "Q2": 41, "Q3": 2450}
METER = {"q1_l_h": 25, "q3_l_h": 2500, "register_resolution_l": "0.001"}


def record_of(procedure, rows, **settings):
    [found] = calibrate(procedure, rows, Request(settings)).by_label.values()
    assert check_record(found.record).problems == []
    return found.record


def meter(errors_pct, limit="eu-water-meter", **flows_l_h):
    rows = [
        {
            "flow": flow,
            "net_g": "99715.4",  # 100 L
            "indicated_l": f"{100 + error + scatter:.3f}",
            "duration_s": f"{360000 / (FLOWS_L_H | flows_l_h)[flow]:.1f}",
            "water_temp_c": 20,
        }
        for flow, error in errors_pct.items()
        for scatter in (-0.02, 0, 0.02)
    ]
    return record_of("meter", rows, limit=limit, **METER)


def pipette(volumes_ml, count=10, tested=(1,), **settings):
    rows = [
        {"point_ml": ml, "channel": channel, "net_g": f"{ml * (0.997 + n % 2 / 2000):.5f}"} | ROOM
        for ml in volumes_ml
        for channel in tested
        for n in range(count)
    ]
    usual = {"nominal_ml": 1, "limit": "iso8655-2-2022"} | THERMOMETERS
    return record_of("pipette", rows, **usual | settings)


@pytest.mark.parametrize(
    ("errors_pct", "limit", "verdict"),
    [
        ((4.5, 1.8, 1.8), "eu-water-meter", "fail"),
        ((-1.6, -0.6, -0.9), "oiml-r49-class1", "fail"),
        ((2.6, 1.1, 1.1), "oiml-r49-class2", "fail"),
        ((2.4, 1.8, 1.8), "oiml-r49-class2", "pass"),
        ((-4.5, 1.8, 1.8), "eu-water-meter", "pass"),
        ((9, 3.6, 3.6), "oiml-r49-class2-in-service", "pass"),
        ((1.4, 1.4, 1.4), "nist-hb44", "pass"),
    ],
)
def test_errors_of_one_sign(errors_pct, limit, verdict):
    record = meter(dict(zip(FLOWS_L_H, errors_pct, strict=True)), limit)
    assert [group.result["verdict"] for group in record.groups] == ["pass"] * 3
    assert record.verdict == verdict
    assert ("one sign" in " ".join(conformity.lines(record))) == (verdict == "fail")


def test_a_meter_has_no_verdict_until_every_flow_is_there():
    for record, missing in (
        (meter({"Q3": 0.5}), "Q1 and Q2"),
        (meter({"Q1": 0.5, "Q3": 0.5}), "Q2"),
        (meter({"Q1": 0.5, "Q2": 0.5, "Q3": 0.5}, Q1=2300), "Q1"),
    ):
        assert (record.groups[-1].result["verdict"], record.verdict) == ("pass", None)
        assert f"has none at {missing}." in " ".join(conformity.lines(record))
    assert meter({"Q3": 3}).verdict == "fail"


def test_a_pipettes_verdict_says_what_it_covers():
    whole = pipette([1, 0.5, 0.1])
    assert whole.verdict == "pass" and "partial-test" not in whole.warnings
    assert conformity.lines(whole) == ["The verdict holds for 1000 µL, 500 µL and 100 µL."]
    part = pipette([0.1], count=12, points_ml=["0.1"])
    assert part.verdict == "pass" and "partial-test" in part.warnings
    assert conformity.lines(part) == [
        "The verdict holds for 100 µL alone, not for the whole 1000 µL instrument.",
        "Departure: no test at 100 % or 50 % of the nominal volume.",
    ]


def test_channels_that_were_not_tested_are_named():
    own = {"limit": "iso8655-2-2022-multi", "channels": 8, "test_channels": ["1", "8"]}
    told = " ".join(conformity.lines(pipette([1, 0.5, 0.1], tested=(1, 8), **own)))
    assert "on channels 1, 8 alone" in told and "nominal volume on channels 2 to 7" in told


def test_a_missing_verdict_has_its_reason():
    record = pipette([1], count=2)
    told = " ".join(conformity.lines(record))
    assert record.verdict is None and "too few repeats" in told and "2 of the ten" in told
    assert "U/L" in conformity.decision_rule(record)


@pytest.mark.parametrize(
    ("masses_g", "settings", "cause"),
    [
        (["99.685", "99.745"], {}, "a third would narrow U"),
        (["99.2000", "100.2000", "99.7000"], {}, "largest source is the repeatability"),
        (["99.7", "99.7"], {}, "largest source is the weighing"),
        (["99.714", "99.715", "99.716"], {"cmc_ml": "0.2"}, "the laboratory's CMC"),
        (["78.930", "78.931"], {"liquid_density_kg_m3": 790, "liquid_temp_c": 23}, "expansion"),
    ],
)
def test_an_uncertainty_over_the_limit_has_its_cause(masses_g, settings, cause):
    rows = [{"net_g": each, "water_temp_c": 20} for each in masses_g]
    record = record_of("contained", rows, nominal_ml=100, limit="iso1042-a", **settings)
    [told] = conformity.lines(record)
    assert record.verdict is None and "U is larger than the limit" in told and cause in told


def test_a_failure_that_the_mean_does_not_show_has_its_reason():
    rows = [{"net_g": each, "water_temp_c": 20} for each in ["0.99310", "1.00110"] * 5]
    record = record_of("pipette", rows, nominal_ml=1, limit="iso8655-2-2022")
    assert conformity.lines(record)[0] == "Failed at 1000 µL: the random error exceeds its limit."


@pytest.mark.parametrize("flows", [("Q1", "Q3"), ("Q1", "Q2"), ("Q1", "Q2", "Q3")])
def test_the_charts_limit_steps_at_q2_whether_or_not_it_was_tested(flows):
    points = series.flow_points(meter(dict.fromkeys(flows, 0.5)))
    assert [point.mpe_pct for point in points[:2]] == [5, 2]
    assert series.limit_edges(points)[1] == 40
