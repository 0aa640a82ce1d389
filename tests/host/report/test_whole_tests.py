"""A bare pass is for a whole test inside its conditions, by the laboratory's own plan."""

import random
from collections import Counter

import pytest
from scipy.stats import chi2

from gravibox.calculate.request import Request
from gravibox.common.errors import BadInput
from gravibox.crosscheck.check import check_record
from gravibox.report import conformity
from gravibox.settings.lab import parse_lab
from gravibox.validation import rules
from gravicore import departures, foresight, whole
from tests.host.report.test_conformity import (
    FLOWS_L_H,
    METER,
    ROOM,
    THERMOMETERS,
    calibrate,
    record_of,
)
from tests.support.portable import setup_for

Z_ML_G = 1.0028537  # in that room (Win)
ISO = {"limit": "iso8655-2-2022"}


def deliveries(point_ul, mean_ul=None, sd_ul=0.05, count=10, **cells):
    off_ul = sd_ul * ((count - 1) / count) ** 0.5
    volumes_ul = [(mean_ul or point_ul) + off_ul * (-1) ** n for n in range(count)]
    row = ROOM | {"point_ml": f"{point_ul / 1000:f}"} | cells
    row = {key: value for key, value in row.items() if value is not None}
    return [row | {"net_g": f"{each / 1000 / Z_ML_G:.7f}"} for each in volumes_ul]


def pipette(nominal_ul, rows, **settings):
    usual = {"nominal_ml": f"{nominal_ul / 1000:f}"} | THERMOMETERS
    return record_of("pipette", rows, **usual | settings)


def fixed(nominal_ul, rows, **settings):
    return pipette(nominal_ul, rows, pipette_type="fixed", **settings)


def said(record):
    return " ".join(conformity.lines(record))


def expanded_ul(record):
    return 1000 * float(record.groups[0].result["estimates"]["volume_ml"]["U"])


@pytest.mark.parametrize(
    ("points_ul", "plan", "verdict", "told"),
    [
        ((5000, 2500, 500), None, "pass", None),
        ((5000,), None, "pass", "no test at 50 % or 10 % of the nominal volume"),
        ((2500, 500), None, None, "there is no test at 5 mL"),
        ((2500, 500), "2.5; 0.5", "pass", "no test at 100 % of the nominal volume"),
        ((500,), "2.5; 0.5", None, "there is no test at 2.5 mL"),
        ((5000, 2500, 500), "5; 3.75; 2.5; 0.5", "pass", "no test at the planned 3.75 mL"),
    ],
)
def test_the_volumes_that_a_pass_needs(points_ul, plan, verdict, told):
    rows = [row for each in points_ul for row in deliveries(each)]
    record = pipette(5000, rows, **ISO, **({"points_ml": plan} if plan else {}))
    assert record.verdict == verdict
    assert told in said(record) if told else record.departures == [], said(record)


@pytest.mark.parametrize("channels", [8, 16, 24])
def test_the_channels_that_a_pass_needs(channels):
    def record(tested, bad=0, **settings):
        rows = [x for n in tested for x in deliveries(300, 310 if n == bad else 300, channel=n)]
        return fixed(300, rows, limit="iso8655-2-2022-multi", channels=channels, **settings)

    every, ends = range(1, channels + 1), (1, channels)
    assert (record(every).verdict, record(every).departures) == ("pass", [])
    assert record(ends).verdict is None and f"on channels 2 to {channels - 1}" in said(record(ends))
    planned = record(ends, test_channels=f"{channels} 1")
    assert (planned.verdict, planned.departures) == ("pass", ["partial-test"])
    failed = record(ends, bad=channels)
    assert failed.verdict == "fail"
    assert conformity.statements(failed)[0]["failed"] == [f"300 µL ch {channels}"]
    assert f"Failed at 300 µL ch {channels}: the systematic error" in said(failed)
    assert "verdict holds" not in said(failed)


@pytest.mark.parametrize(
    ("cells", "settings", "codes"),
    [
        ({"air_temp_c": 22.9, "water_temp_c": 22.9, "humidity_pct": 79}, {}, ""),
        ({"air_temp_c": 16.8, "water_temp_c": 16.8}, {}, "room-range"),
        ({"humidity_pct": 82}, {}, "room-range"),
        ({"air_temp_c": 20.8}, {}, "water-air-differ"),
        ({"humidity_pct": None}, {}, "humidity-assumed"),
        ({}, {"balance.resolution_g": "0.0002"}, "balance-too-coarse"),
        ({}, {"balance.u_g": "0.00021"}, "balance-too-coarse"),
        ({}, {"air_temp.u_c": "0.16"}, "thermometer-too-uncertain"),
        ({}, {"water_temp.u_c": "0.11"}, "thermometer-too-uncertain"),
        ({}, {"water_temp.due": "2021-06-30"}, "thermometer-overdue"),
        ({}, {"pressure.due": "2021-06-30"}, "air-sensor-overdue"),
        ({}, {"pre_wets": 3}, "few-pre-wets"),
        ({}, {"repeats": 12}, "few-repeats"),
        ({}, {"blanks": 2}, "no-evaporation-blank"),
        ({}, {"water": "air-free"}, ""),
        ({}, {"water": "tap", "impurity_factor": "1.0002"}, "other-liquid"),
        (
            {},
            {"liquid": "Buffer", "liquid_density_kg_m3": "999", "liquid_gamma_per_k": "0.0002"},
            "other-liquid",
        ),
    ],
)
@pytest.mark.parametrize("procedure", ["pipette", "delivered"])
def test_conditions_outside_the_standard_are_departures(procedure, cells, settings, codes):
    if procedure == "delivered" and ("pre_wets" in settings or "blanks" in settings):
        return
    own = {"nominal_ml": "2", "limit": "iso8655-5"} | THERMOMETERS | settings
    record = record_of(procedure, deliveries(2000, **cells), **own)
    assert record.verdict == "pass"
    assert [code for code in record.departures if code != "partial-test"] == codes.split()
    assert len(conformity.statements(record)[0]["departures"]) == len(record.departures)


@pytest.mark.parametrize("water_c", [16, 20, 24.8])
def test_knowing_less_does_not_shrink_u(water_c):
    rows = deliveries(1000, sd_ul=0.7, water_temp_c=water_c)
    no_room = deliveries(
        1000, sd_ul=0.7, water_temp_c=water_c, air_temp_c=None, pressure_hpa=None, humidity_pct=None
    )
    settings = {"nominal_ml": "1", "mpe_pct": "5", "water_temp.u_c": "0.1"}
    measured, unknown = (record_of("pipette", x, **settings) for x in (rows, no_room))
    assert expanded_ul(unknown) >= 0.999 * expanded_ul(measured)
    assert "air-density-assumed" in unknown.departures


@pytest.mark.parametrize("humidity_pct", [20, 35, 60])
def test_leaving_out_the_humidity_does_not_shrink_u(humidity_pct):
    measured, unknown = (
        fixed(1000, deliveries(1000, sd_ul=0.7, humidity_pct=x)) for x in (humidity_pct, None)
    )
    assert expanded_ul(unknown) >= 0.999 * expanded_ul(measured)


@pytest.mark.parametrize("slip", [{"mpe_ml": "1.6"}, {"mpe_pct": "1", "random_ml": "0.6"}])
def test_a_limit_typed_in_the_wrong_unit_passes_nothing(slip):
    record = fixed(200, deliveries(200), **slip)
    assert record.verdict is None and "probably in the wrong unit" in said(record)
    assert "balance is too coarse" not in said(record)


def test_a_point_that_failed_as_found_must_be_tested_as_left():
    def record(*left_ul):
        found = [deliveries(x, x + 3 * (x == 20), phase="as-found") for x in (200, 100, 20)]
        left = [deliveries(x, phase="as-left") for x in left_ul]
        return pipette(200, [row for rows in found + left for row in rows], **ISO)

    assert record(200, 20).verdict == "pass"
    assert record(200, 100).verdict is None
    assert "failed as found at 20 µL, and was not tested there again" in said(record(200, 100))


def test_a_meters_runs_are_held_to_the_planned_volume():
    def departures_with(volumes_l):
        rows = [
            {"flow": flow, "net_g": "99715.4", "indicated_l": "100.001", "water_temp_c": 20}
            | {"duration_s": f"{360000 / flow_l_h:.1f}"}
            for flow, flow_l_h in FLOWS_L_H.items()
        ]
        record = record_of("meter", rows, limit="eu-water-meter", volumes_l=volumes_l, **METER)
        return record.verdict, record.departures

    assert departures_with("10; 100; 120") == ("pass", [])
    assert departures_with("10; 100; 130") == ("pass", ["runs-too-small"])


def test_the_air_cushion_holds_the_thermometers():
    rows = deliveries(1000, sd_ul=0.7)
    assert 1.1 < expanded_ul(fixed(1000, rows)) < expanded_ul(pipette(1000, rows)) < 1.7
    poor = pipette(1000, rows, **{"water_temp.u_c": "0.6", "air_temp.u_c": "0.8"})
    line_ml = float(poor.groups[0].result["estimates"]["volume_ml"]["budget"]["air_cushion"])
    assert line_ml == pytest.approx(0.0022 * 1.0, rel=0.01)  # 0.22 % a kelvin


@pytest.mark.parametrize("count", [10, 16, 30])
@pytest.mark.parametrize("factor", [0.5, 1, 2])
def test_the_guard_band_on_the_random_error(count, factor):
    bound = ((count - 1) / chi2.ppf(0.05, count - 1)) ** 0.5
    edge_ul = 15 / (1 + factor * (bound - 1))
    for rule, near in (("guard-band", None), ("four-way", "conditional-pass")):
        for share, verdict in ((0.995, "pass"), (1.005, near)):
            rows = deliveries(5000, sd_ul=share * edge_ul, count=count)
            record = fixed(5000, rows, **ISO, decision=rule, guard_factor=factor)
            assert record.verdict == verdict, (rule, share)
    assert fixed(5000, deliveries(5000, sd_ul=14.9, count=count), **ISO).verdict == "pass"


@pytest.mark.parametrize(
    ("nominal_ul", "point_ul", "settings", "limits_ul"),
    [
        (5, 0.5, {"limit": "iso8655-2-2022-multi", "channels": 8}, (0.125, 0.125)),
        (2, 1, {"limit": "iso8655-2-2022-multi", "channels": 8}, (0.16, 0.16)),
        (250, 250, {"limit": "iso8655-2-2002"}, (4, 1.5)),
        (2.5, 2.5, {"limit": "iso8655-2-2002"}, (0.125, 0.075)),
        (200, 20, {"mpe_ml": "0.001", "mpe_pct": "2", "random_ml": "0.0003"}, (0.4, 0.3)),
        (200, 200, {**ISO, "random_pct": "0.2"}, (1.6, 0.4)),
        (200, 200, {**ISO, "mpe_pct": "0.5"}, (1, 0.6)),
    ],
)
def test_every_limit_applies(nominal_ul, point_ul, settings, limits_ul):
    rows = deliveries(point_ul, sd_ul=0.001, channel=1)
    limit = pipette(nominal_ul, rows, **settings).groups[0].params["limit"]
    assert [1000 * float(limit[x]) for x in ("mpe_ml", "random_ml")] == pytest.approx(limits_ul)


MAKERS = """
[[limit]]
name = "Model 200"
rows = [
  { nominal_ml = 0.2, point_ml = 0.2, lower_pct = -1, upper_pct = 0.5, random_pct = 0.2 },
  { nominal_ml = 0.2, point_ml = 0.02, mpe_ml = 0.0005, random_pct = 1 },
  { nominal_ml = 1, mpe_pct = 0.6 },
]
[[method]]
name = "Yearly"
repeats = 10
[[instrument]]
id = "P1"
procedure = "pipette"
nominal_ml = 0.2
limit = "Model 200"
method = "Yearly"
"""


def listed(rows, text=MAKERS, **settings):
    request = Request(THERMOMETERS | settings, lab=parse_lab(text, "lab.toml"), instrument="P1")
    [found] = calibrate("pipette", rows, request).by_label.values()
    assert check_record(found.record).problems == []
    return found.record


@pytest.mark.parametrize(
    ("at_200_ul", "at_20_ul", "verdict"),
    [(198.2, 20.4, "pass"), (197.8, 20, "fail"), (200.9, 19.6, "pass"), (201.1, 20, "fail"),
     (200, 20.6, "fail")],
)  # fmt: skip
def test_a_makers_limits_for_each_volume(at_200_ul, at_20_ul, verdict):
    assert listed(deliveries(200, at_200_ul) + deliveries(20, at_20_ul)).verdict == verdict


def test_a_volume_with_no_row_is_refused_and_not_left_unjudged():
    with pytest.raises(BadInput, match=r"no row for 0\.1 mL"):
        listed(deliveries(200) + deliveries(100, 150))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("lower_pct = 1, upper_pct = 1", "such as -1"),
        ("lower_ml = 0.198, upper_ml = 0.202", "most negative error"),
        ("upper_pct = 1", "both lower_pct and upper_pct"),
        ("mpe_pct = 1 },\n{ point_ml = 0.2, mpe_pct = 2", "exactly one must fit each test volume"),
    ],
)
def test_a_mistaken_row_is_refused(row, cause):
    with pytest.raises(BadInput, match=cause):
        parse_lab(MAKERS.replace("lower_pct = -1, upper_pct = 0.5", row), "lab.toml")


def test_a_routine_check_is_judged_on_four_weighings_and_claims_no_standard():
    def check(mean_ul=200, sd_ul=0.1, count=4, air_c=20, **settings):
        room = {"humidity_pct": 35, "air_temp_c": air_c, "water_temp_c": air_c}
        rows = deliveries(200, mean_ul, sd_ul, count, **room)
        return fixed(200, rows, purpose="check", **ISO | settings)

    sound = check(**{"water_temp.u_c": "0.3"})
    assert (sound.verdict, sound.departures, sound.is_check) == ("pass", [], True)
    assert "handling" not in sound.groups[0].result["estimates"]["volume_ml"]["budget"]
    everything = said(sound) + conformity.decision_rule(sound) + str(sound.groups[0].params)
    assert not any(name in everything.upper() for name in ("ISO", "ILAC"))
    assert [check(202).verdict, check(sd_ul=0.65).verdict] == ["fail", "fail"]
    assert [check(count=3).verdict, check(count=3, repeats=3).verdict] == [None, "pass"]
    assert check(**{"balance.due": "2020-01-01"}).departures == ["balance-overdue"]
    assert [check(air_c=x).departures for x in (24.5, 26)] == [[], ["room-range", "water-range"]]
    planned = MAKERS + "points_ml = [0.2, 0.02]"
    for text in (MAKERS, planned):  # the other volumes are for its calibrations
        assert listed(deliveries(200, count=4), text, purpose="check").departures == []
    assert fixed(200, deliveries(200, count=4), **ISO).verdict is None
    both = deliveries(200, count=4) + deliveries(20, count=4)
    assert (listed(both, purpose="check").verdict, listed(both).verdict) == ("pass", None)


def burette(errors_ml, points_ml=(25, 15, 5), **settings):
    rows = [
        ROOM | {"point_ml": point_ml, "net_g": f"{(point_ml + error_ml) / Z_ML_G:.4f}"}
        for point_ml, error_ml in zip(points_ml, errors_ml, strict=False)
        for _ in range(3)
    ]
    own = {"nominal_ml": 25, "limit": "iso385-b", "division_ml": "0.1", "u_meniscus_ml": "0.005"}
    return record_of("delivered", rows, **own | settings)


@pytest.mark.parametrize(
    ("errors_ml", "rule", "verdict"),
    [
        ((0.09, 0.05, 0), "simple", "pass"),
        ((0.06, 0, -0.05), "simple", "fail"),
        ((0.05, 0, -0.045), "guard-band", "fail"),
        ((0.05, 0, -0.045), "four-way", "conditional-pass"),
        ((0.055, 0, -0.05), "four-way", "conditional-fail"),
    ],
)
def test_the_span_between_a_burettes_errors(errors_ml, rule, verdict):
    record = burette(errors_ml, decision=rule)
    assert [group.result["verdict"] for group in record.groups] == ["pass"] * 3
    assert record.verdict == on_the_box(record)[0] == verdict
    assert ("between 25 mL and 5 mL" in said(record)) == (verdict != "pass")


@pytest.mark.parametrize(("mpe_ml", "verdict"), [("0.07", "fail"), ("0.12", "pass")])
def test_an_own_figure_beside_a_burettes_table_limits_the_span_too(mpe_ml, verdict):
    record = burette((0.06, 0, -0.05), mpe_ml=mpe_ml)
    assert record.verdict == on_the_box(record)[0] == verdict
    if verdict == "fail":
        assert conformity.statements(record)[0]["failed"] == ["25 mL", "5 mL"]
        assert "differ by 0.11 mL" in said(record)


@pytest.mark.parametrize(
    ("points_ml", "lacks"),
    [((25, 12.5), None), ((25, 24), "up to 50 %"), ((25,), "up to 50 %"), ((5, 10), "100 %")],
)
def test_a_burette_is_tested_over_its_scale(points_ml, lacks):
    record = burette((0, 0), points_ml)
    assert (record.verdict, record.departures) == ("pass", ["partial-test"] if lacks else [])
    assert on_the_box(record)[1] == record.departures
    assert not lacks or f"no test at {lacks} of the nominal volume" in said(record)


def on_the_box(record):
    """The verdict and the departures that the box's own code gives a run of this plan."""
    results = [group.result for group in record.groups]
    counts = Counter(
        x for each in results for x in (each["verdict"] or "no verdict", each.get("leans"))
    )
    codes = {code for each in results for code in each["warnings"]} | set(record.end["warnings"])
    spanned = [
        (result["values"]["error_ml"], result["estimates"]["volume_ml"]["U"], limit["span_ml"])
        for params, result in record.judged
        if "span_ml" in (limit := params["limit"]) and result["verdict"]
    ]
    verdict, _ = whole.verdict(record.setup["method"], counts, codes, spanned)
    codes |= {"partial-test"} if departures.is_partial(record.setup) else set()
    smallest_ml = min(record.setup["instrument"].get("points_ml", "0"), key=float)
    return verdict.replace("no verdict", "") or None, departures.among(
        record.setup, smallest_ml, codes
    )


def test_the_box_and_the_host_judge_a_whole_run_alike():
    records = [case.record() for case in rules.cases() if None not in case.points]
    dice = random.Random(1)
    for _ in range(30):
        points_ul = dice.sample([200, 120, 100, 50, 20], dice.randint(1, 4))
        rows = [
            x
            for each in points_ul
            for x in deliveries(each, humidity_pct=dice.choice([50, 50, 30]))
        ]
        plan = [f"{each / 1000}" for each in points_ul]
        records.append(
            pipette(200, rows, **ISO, points_ml=plan, purpose=dice.choice(["check", "calibration"]))
        )
    whole_runs = [x for x in records if "plan-not-covered" not in x.warnings]
    for record in whole_runs:
        verdict, codes = on_the_box(record)
        assert verdict == record.verdict
        if len(record.groups) == len(record.setup["instrument"].get("points_ml", record.groups)):
            assert codes == sorted(record.departures), record.setup
    assert len({tuple(x.departures) for x in whole_runs}) > 8


def test_what_is_known_before_the_run_is_foreseen():
    room = {key: str(value) for key, value in ROOM.items()}
    good = {"water_temp": {"u_c": "0.1"}, "air_temp": {"u_c": "0.1"}}

    def foreseen(instrument=(), method=(), step_g="0.00001", conditions=(), **sensors):
        own = {"nominal_ml": "0.1", **ISO, **dict(instrument)}
        sensors = good | sensors | {"balance": {"resolution_g": step_g}}
        setup = setup_for("pipette", own, dict(method), **sensors)
        return foresight.expected_departures(setup, room | dict(conditions))

    assert foreseen() == []
    assert foreseen(step_g="0.0001") == ["balance-too-coarse"]
    assert foreseen(conditions={"humidity_pct": "20"}) == ["room-range"]
    assert foreseen(air_temp={}) == ["thermometer-too-uncertain"]
    assert foreseen({"points_ml": ["0.1"]}, {"repeats": 4}) == ["few-deliveries", "partial-test"]
    assert foreseen(method={"blanks": 0}) == ["no-evaporation-blank"]
    assert foreseen(method={"purpose": "check"}, step_g="0.0001", air_temp={}) == []
