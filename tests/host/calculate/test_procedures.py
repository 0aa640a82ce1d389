"""A simulated calibration, written out as a table, gives what the box would have given."""

from pathlib import Path

import pytest

from gravibox import api
from gravicore import methods
from tests.support.truth import CASES, simulate

SENSED = ("water_temp_c", "air_temp_c", "pressure_hpa", "humidity_pct")


def row(observation, **cells):
    return cells | {key: observation[key] for key in SENSED if key in observation}


def pairs(observations, first, second):
    return [
        row(b, **{first: a["reading_g"], second: b["reading_g"]})
        for a, b in zip(observations[::2], observations[1::2], strict=True)
    ]


def as_rows(name, params, seen):
    if name in ("contained", "tap-water"):
        kinds = {"filled": "Pure", "tap": "Tap"}
        dry_g = seen[0]["reading_g"]
        return [
            row(x, kind=kinds[x["kind"]], empty_g=dry_g, filled_g=x["reading_g"]) for x in seen[1:]
        ]
    if name == "delivered":
        return [x | {"point_ml": params["volume_ml"]} for x in pairs(seen, "before_g", "after_g")]
    if name == "pipette":
        point = {
            "point_ml": params["volume_ml"],
            "channel": params["channel"],
            "phase": params["phase"],
        }
        kept = ("kind", "before_g", "cycle_s")
        return [
            row(x, after_g=x["reading_g"], **{key: x[key] for key in kept}, **point) for x in seen
        ]
    if name == "pycnometer":
        rows = []
        for x in seen:
            if x["kind"].startswith("start"):
                start, series = x, x["n"] if rows else "Empty"
            else:
                time_s = round(float(x["time_s"]) - float(start["time_s"]))
                rows.append(
                    row(
                        start,
                        series=series,
                        time_s=time_s,
                        kind=x["kind"],
                        reading_g=x["reading_g"],
                    )
                )
        return rows
    if name == "hydrostatic":
        first, *others = pairs(seen[2:], "holder_g", "immersed_g")
        return [first | {"zero_g": seen[0]["reading_g"], "air_g": seen[1]["reading_g"]}, *others]
    if name in ("hydrostatic-fluid", "hydrostatic-fixed-support"):
        return pairs(seen, "holder_g", "immersed_g")
    if name == "hydrostatic-comparison":
        return [row(x, kind=x["kind"], reading_g=x["reading_g"]) for x in seen]
    return meter_rows(params, seen)


def meter_rows(params, seen):
    rows = []
    for x in seen:
        if x["kind"] == "before":
            rows.append({"flow": params["flow"]})
        if x["kind"] == "flow":
            rows[-1] |= row(x, duration_s=x["duration_s"], pulses=x.get("pulses"))
        elif "register_l" in x:
            rows[-1][x["kind"] + "_l"] = x["register_l"]
        else:
            rows[-1][x["kind"] + "_g"] = x["reading_g"]
    return rows


@pytest.mark.parametrize("name", CASES)
def test_a_table_gives_the_boxs_result(name):
    procedure, instrument = CASES[name]
    if name == "pipette":
        instrument = {"channels": 2, "phases": ["as-found", "as-left"]}
    run = simulate(procedure, 4, instrument)
    rows = [
        each for point in run.points for each in as_rows(name, point.params, point.observations)
    ]
    from_file = ("id", "procedure", "points_ml", "channels", "phases")
    settings = {
        key: value for key, value in run.setup["instrument"].items() if key not in from_file
    }
    result = api.calibrate(procedure, rows, **settings, **run.setup["equipment"])
    assert result.agree
    for point, found in zip(run.points, result.box["points"], strict=True):
        expected = methods.load(procedure).evaluate(run.setup, point.params, point.observations)
        assert found["estimates"] == expected["estimates"]
        assert (found["verdict"], found["limit"]) == (expected["verdict"], point.params["limit"])


def test_a_capped_pycnometer_needs_no_times():
    rows = [
        {"series": series, "kind": kind, "reading_g": grams}
        for series, readings in (("empty", "30.0000 30.0010"), ("full", "80.0000 80.0010"))
        for kind, grams in zip("RTR", readings.split() * 2, strict=False)
    ]
    given = {"nominal_ml": 50, "reference_empty_g": 30, "reference_filled_g": 80}
    given |= {"water_temp_c": 20, "air_density_kg_m3": 1.2}
    found = api.calibrate("pycnometer", rows, scheme="capped", **given)
    volume_ml = found.host["points"][0]["estimates"]["volume_ml"]["value"]
    assert found.agree and volume_ml == pytest.approx(50 * 1.0028543, rel=1e-6)
    with pytest.raises(api.BadInput, match="time_s"):
        api.calibrate("pycnometer", rows, **given)


def test_net_masses_and_several_dry_masses_give_the_same_volume():
    def volume_ml(*rows):
        found = api.calibrate("contained", rows, nominal_ml=100, water_temp_c=20)
        return found.host["points"][0]["estimates"]["volume_ml"]["value"]

    net = volume_ml({"net_g": "99.70"}, {"net_g": "99.72"})
    assert net == pytest.approx(99.71 * 1.0028543, rel=1e-7)
    assert net == volume_ml({"empty_g": 50, "filled_g": 149.7}, {"empty_g": 51, "filled_g": 150.72})


def test_settings_come_from_lab_toml_only_as_far_as_they_are_named(gravibox):
    Path("gravibox-data").mkdir()
    Path("gravibox-data/lab.toml").write_text(
        'format = 1\n[[method]]\nname = "strict"\ndecision = "guard-band"\n'
        '[[instrument]]\nid = "BU-5"\nprocedure = "delivered"\nnominal_ml = 5\n'
        'limit = "iso385-a"\nmethod = "strict"\npooled_sd_ml = 0.003\npooled_dof = 9\n'
        '[[equipment]]\nid = "pt"\nkind = "water_temp"\ncorrection_c = -0.25\n'
    )
    command = ("calc", "delivered", "examples/burette.csv", "--instrument", "BU-5")
    plain, corrected = gravibox(*command).out, gravibox(*command, "--equipment", "pt").out
    assert "Verdict: Fail" in plain and "21.25 °C" in plain and "21.00 °C" in corrected
    assert "Verdict: Pass" in gravibox(*command, "--set", "decision=simple").out
    assert "lists 'BU-5' for delivered" in gravibox("calc", "contained", *command[2:]).err


def test_a_result_far_from_nominal_is_noted():
    result = api.calibrate("delivered", [{"net_g": 3.5}], nominal_ml=5, water_temp_c=20)
    assert any("check the units" in note for note in result.notes)


@pytest.mark.parametrize(
    ("arguments", "content", "cause"),
    [
        ("contained", "net_g\n5", "needs nominal_ml"),
        ("contained --nominal 5", "net_g\n" + "5\n" * 2001, "may have 2000 rows"),
        ("contained", "nominal_ml,net_g\n5,5\n10,10", "row 3: nominal_ml is 10 here"),
        ("delivered --nominal 5", "point_ml,net_g\n5,5\n50,50", "row 3: point_ml is 50"),
        ("delivered --nominal 5", "before_g,after_g\n1,6\n-,11", "row 3: before_g is missing"),
        ("pipette --nominal 1", "kind,net_g\ndelivery,1\nblank,0.0001", "row 3: a blank's net_g"),
        ("pipette --nominal 1", "kind,net_g\ndelivery,1\nblank,-0.0001", "row 2: blanks need"),
        ("pipette --nominal 1", "channel,net_g\n25,1", "row 2: the pipette has no channel 25"),
        ("pycnometer", "series,time_s,kind,reading_g\n1,60,R,5", 'a series named "empty"'),
        ("tap-water", "kind,net_g\npure,5\npure,5", "both kinds"),
        ("hydrostatic", "immersed_g\n5", "needs air_g"),
        ("hydrostatic", "air_g,immersed_g\n9,5\n8,5", "row 3: air_g differs"),
        ("hydrostatic", "kind,reading_g\nR,1\nT,1\nT,1", "row 4: the readings must run"),
        ("meter", "flow,net_kg,pulses,duration_s\nQ1,10,100,60", "pulses_per_l"),
        ("meter", "flow,net_kg,indicated_l,duration_s\nQ4,10,10,60", "row 2: flow is 'Q4'"),
        ("meter --gamma 1e-5", "flow,net_kg,indicated_l,duration_s\nQ1,10,10,60", "no setting"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(gravibox, arguments, content, cause):
    Path("f").write_text(content)
    outcome = gravibox("calc", *arguments.split(), "f", "--water-temp", "20")
    assert outcome.status == 2 and cause in outcome.err, outcome.err
