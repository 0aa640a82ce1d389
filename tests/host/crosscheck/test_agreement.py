"""Box against host over seeded random calibrations, from 0.1 µL to 10 000 L."""

import itertools
import json
import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravibox import api, crosscheck
from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravicore import methods
from tests.support.micropython import run_micropython
from tests.support.records import make_record
from tests.support.truth import CASES, simulate

RUNS = 40
REPEATS = ("volumes_ml", "factors", "densities_kg_m3", "errors_pct")
# Powers of ten, in mL: all that each procedure's settings allow within the product's range.
SIZES = {"pycnometer": (-4, 4.7), "hydrostatic": (-2.9, 5), "meter": (1, 7)}
SIZES["pipette"] = (-4, 2.3)


def draw(name, seed):
    procedure, instrument = CASES[name]
    dice, instrument = random.Random(f"{name} {seed}"), dict(instrument)
    low, high = SIZES.get(procedure, (-4, 7))
    size_ml = 10 ** (low if seed == 0 else high if seed == 1 else dice.uniform(low, high))
    if procedure == "meter":
        instrument["volumes_l"] = [f"{size_ml / 1000:.5f}"] * 3
        instrument["register_resolution_l"] = f"{10 ** round(len(str(int(size_ml))) - 7):.6f}"
        instrument["line_pressure_kpa"] = dice.choice(["0", "1600"])
        instrument["q1_l_h"] = f"{size_ml / 100:.2f}"
        instrument["q3_l_h"] = f"{size_ml:.2f}"
    else:
        instrument["nominal_ml"] = f"{size_ml:.7f}"
        instrument["points_ml"] = [instrument["nominal_ml"]]
        instrument["gamma_per_k"] = dice.choice(["0", "0.0000099", "0.00024"])
        instrument["u_meniscus_ml"] = f"{dice.choice([0, 1e-4]) * size_ml:.10f}"
        if dice.random() < 0.3:
            instrument |= {"pooled_sd_ml": f"{3e-4 * size_ml:.11f}", "pooled_dof": "7.5"}
    instrument["mpe_pct"] = dice.choice([None, "0.01", "0.1", "1"])
    instrument["random_pct"] = dice.choice([None, None, "0.03"])
    method = {
        "repeats": dice.choice([1, 2, 3, 10]),
        "blanks": dice.choice([0, 1, 3]),
        "cycles": dice.choice([3, 6]),
        "repeatability": dice.choice(["mean", "single"]),
        "coverage_pct": dice.choice(["95", "95.45"]),
        "decision": dice.choice(["simple", "guard-band", "four-way"]),
        "reference_temp_c": dice.choice(["20", "27"]),
    }
    method |= dice.choice(
        [
            {},
            {"co2_ppm": "900"},
            {"air_model": "oiml"},
            {"air_model": "fixed"},
            {"altitude_m": "1500"},
        ]
    )
    liquid, temp_c = dice.choice(
        [
            ({}, dice.uniform(2, 88)),
            ({}, 40),
            ({"water_model": "jones-harris"}, dice.uniform(7, 38)),
            ({"water_model": "msl"}, None),
            ({"water": "tap", "impurity_factor": "1.0003"}, None),
            ({"liquid_density_kg_m3": "789", "liquid_gamma_per_k": "0.0011"}, None),
            ({"liquid_density_kg_m3": "789"}, None),
        ]
    )
    equipment = {"balance": {"u_g": None}} if dice.random() < 0.3 else {}
    if seed % 5 == 2:
        method |= own_terms(procedure, instrument, size_ml, dice)
        equipment = {"balance": certificate(size_ml, dice)}
    settings = {"instrument": instrument, "method": method | liquid, "equipment": equipment}
    return procedure, settings | {"seed": seed, "water_temp_c": temp_c, "bias": seed % 4 // 3 / 50}


def own_terms(procedure, instrument, size_ml, dice):
    lines = [{"name": "A", "value_pct": "0.002", "distribution": "u-shaped", "dof": "12"}]
    if procedure not in ("meter", "tap-water") and instrument.get("mode") != "fluid":
        lines.append({"name": "B", "value_ml": f"{size_ml / 1e5:.12f}", "distribution": "normal"})
    cmc = {"cmc_pct": dice.choice(["0.001", "0.3"]), "cmc_ml": f"{size_ml / 1e4:.9f}"}
    return cmc | {"budget_lines": lines}


def certificate(size_g, dice):
    def column(*shares):
        return [f"{size_g * each:.12f}" for each in shares]

    return {
        "correction_rel": "0",
        "loads_g": column(dice.choice([0, 0.2]), 1, 2.5),
        dice.choice(["errors_g", "corrections_g"]): column(1e-5, -2e-5, 4e-5),
        "expanded_g": column(2e-5, 3e-5, 5e-5),
    }


@pytest.mark.parametrize("name", CASES)
def test_box_and_host_agree(name):
    verdicts = Counter()
    for seed in range(RUNS):
        procedure, settings = draw(name, seed)
        record = parse_record(make_record(procedure, **settings))
        check = check_record(record)
        assert check.agree, (settings, check.problems)
        for group, host in zip(record.groups, check.host, strict=True):
            verdicts[host["verdict"]] += 1
            for key, estimate in group.result["estimates"].items():
                size = 100 if key == "error_pct" else host["estimates"][key]["value"]
                assert (
                    abs(float(estimate["value"]) - host["estimates"][key]["value"]) <= 1e-9 * size
                )
    assert procedure in ("tap-water", "hydrostatic") or (verdicts["pass"] and verdicts["fail"])


def draw_strokes(seed):
    """A pipette with any mix of cycles, rests, empty strokes and steps that are not counted."""
    dice, (_, settings) = random.Random(seed), draw("pipette", seed)
    method, size_g = settings["method"], float(settings["instrument"]["nominal_ml"])
    method["u_trap_g"] = dice.choice([None, "0", "0.000002"])
    others = dice.sample(["change", "touch", "surplus", "reset"], dice.choice([0, 1, 4]))
    return settings | {
        "rests": dice.choice([0, 0, 1, 3]),
        "trap_g": dice.choice([0, min(5e-5, 0.02 * size_g)]),
        "quiet": dice.random() < 0.4,
        "empty": dice.choice([(), (), (1,)]),
        "others": others,
        "doubt": dice.choice([None, None, None, 0, method["repeats"] + method["blanks"]]),
    }


def test_box_and_host_agree_on_all_that_can_happen_to_a_pipette():
    seen = Counter()
    for seed in range(300):
        settings = draw_strokes(seed)
        record = parse_record(make_record("pipette", **settings))
        check = check_record(record)
        assert check.agree, (settings, check.problems)
        seen.update([*record.warnings, record.verdict])
        seen[settings["method"]["blanks"], settings["rests"], settings["quiet"]] += 1
    expected = ["step-unexplained", "touch-without-water", "deliveries-not-used", "pass", "fail"]
    expected += ["trap-loss-assumed", "evaporation-from-quiet", "no-evaporation-blank"]
    expected += itertools.product([0, 1, 3], [0, 1, 3], [False, True])
    assert [each for each in expected if not seen[each]] == []


@pytest.mark.parametrize("name", CASES)
def test_the_reference_finds_the_simulated_truth(name):
    run = simulate(CASES[name][0], 1, CASES[name][1])
    for point in run.points:
        result = crosscheck.evaluate(run.procedure, run.setup, point.params, point.observations)
        for key, truth in point.truth.items():
            estimate = result["estimates"][key]
            assert abs(estimate["value"] - truth) < 2 * estimate["U"]
            assert estimate["U"] < {"meter": 2, "pipette": 0.0017}.get(run.procedure, 2e-3 * truth)


@pytest.mark.parametrize("name", CASES)
def test_the_latest_repeat_is_the_one_in_the_result(name):
    procedure, instrument = CASES[name]
    run = simulate(procedure, 2, instrument, {"blanks": 0, "repeats": 3})
    method, (point, *_) = methods.load(procedure), run.points
    seen = point.observations
    shown = [method.latest(run.setup, point.params, seen[: n + 1]) for n in range(len(seen))]
    result = method.evaluate(run.setup, point.params, seen)
    repeats = next(filter(None, map(result["values"].get, REPEATS)))
    shown = [float(each[1]) for each in shown if each and each[0] == result["main"]]
    assert shown == pytest.approx(list(map(float, repeats)), rel=1e-10)


SENSOR_U = st.sampled_from(["0", "0.005", "0.3", "5"])


@given(
    st.decimals(-40, 60, places=2),
    st.decimals(600, 1200, places=2),
    st.decimals(0, 100, places=1),
    st.sampled_from(["cipm2007", "oiml"]),
    st.tuples(SENSOR_U, SENSOR_U, SENSOR_U),
)
def test_the_airs_uncertainty_alone_in_any_weather(air_c, hpa, humidity_pct, model, u):
    exact = {"u_liquid_density_kg_m3": 0, "u_weights_density_kg_m3": 0}
    room = {"air_temp_c": air_c, "pressure_hpa": hpa, "humidity_pct": humidity_pct}
    sensors = {"air_temp": {"u_c": u[0]}, "pressure": {"u_hpa": u[1]}, "humidity": {"u_pct": u[2]}}
    result = api.z(20, air_model=model, liquid_density_kg_m3=998, **exact, **room, **sensors)
    assert result.agree, result.problems


def test_micropython_gives_the_same_digits():
    jobs = []
    for name in CASES:
        for seed in range(6):
            procedure, settings = draw(name, seed)
            run = simulate(procedure, **settings)
            jobs.append([procedure, run.setup, run.points[0].params, run.points[0].observations])
    for seed in range(12):
        run = simulate("pipette", **draw_strokes(seed))
        jobs.append(["pipette", run.setup, run.points[0].params, run.points[0].observations])
    code = (
        "import json, sys\nfrom gravicore import methods\n"
        "print(json.dumps([methods.load(j[0]).evaluate(*j[1:]) for j in json.load(sys.stdin)]))"
    )
    found = json.loads(run_micropython("-c", code, stdin=json.dumps(jobs)))
    assert found == [methods.load(job[0]).evaluate(*job[1:]) for job in jobs]
