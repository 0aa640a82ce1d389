"""`gravibox z`, `calc volume`, `calc evaporation` and `limits`: the spellings that scripts use."""

import json
import shlex
from pathlib import Path

import pytest

from gravibox.crosscheck import densities

ROOM = "--air-temp 20 --pressure 1013.25 --humidity 50"


@pytest.fixture
def answer(gravibox):
    def run(line):
        outcome = gravibox(*shlex.split(line), "--json")
        assert outcome.status == 0, outcome.err
        found = json.loads(outcome.out)
        assert found["agree"] is True and found["box"].keys() == found["host"].keys()
        return found

    return run


def test_z(answer):
    found = answer(f"z --water-temp 20 {ROOM}")
    published = {
        "water_density_kg_m3": 998.20425,
        "air_density_kg_m3": 1.199314,
        "z_ml_g": 1.0028537,
    }
    for key, value in published.items():
        assert float(found["box"][key]) == pytest.approx(value, rel=5e-7)
        assert len(found["box"][key].replace(".", "")) >= 12
    assert found["warnings"] == []


@pytest.mark.parametrize(
    ("options", "key", "value", "warnings"),
    [
        (f"20 {ROOM} --air-model oiml", "air_density_kg_m3", 1.19929, []),
        (f"23 {ROOM} --water-model jones-harris", "water_density_kg_m3", 997.535, []),
        (f"80 {ROOM}", "water_density_kg_m3", 971.79040, []),
        ("20 --air-density 1.1", "water_density_kg_m3", 998.20425, ["air-density-assumed"]),
        ("20", "air_density_kg_m3", 1.2, ["air-density-assumed"]),
        ("20 --air-temp 20 --pressure 1013.25", "z_ml_g", 1.0028537, ["humidity-assumed"]),
        (
            "20 --air-temp -5 --pressure 1000 --humidity 0",
            "air_density_kg_m3",
            1.3,
            ["air-formula-range"],
        ),
    ],
)
def test_z_options(answer, options, key, value, warnings):
    found = answer("z --water-temp " + options)
    digits = len(str(value).partition(".")[2])
    assert found["host"][key] == pytest.approx(value, abs=max(10**-digits, 2e-7 * value))
    assert found["warnings"] == warnings


def test_volume(answer):
    box = answer(
        "calc volume examples/burette.csv --gamma 1e-5 --air-density 1.2 --water-model msl"
    )["box"]
    assert [each[:7] for each in box["volumes_ml"]] == ["5.00656", "5.00436"]
    assert (box["mean_ml"][:7], box["sd_ml"][:7]) == ("5.00546", "0.00155")


def test_one_reading_under_another_header(answer):
    Path("sop.csv").write_text("water_mass,T\n996.55,23.0\n")
    columns = "--column net_g=water_mass --column water_temp_c=T"
    box = answer(f"calc volume sop.csv {columns} --gamma 97.5e-7 --water-model jones-harris")["box"]
    assert (round(float(box["mean_ml"]), 2), box["sd_ml"]) == (1000.04, None)


@pytest.mark.parametrize("net_g", ["0.0000997", "9971543.2"])
def test_twelve_digits_at_both_ends_of_the_range(answer, net_g):
    Path("one.csv").write_text(f"net_g\n{net_g}\n")
    text = answer(f"calc volume one.csv --water-temp 20 {ROOM}")["box"]["mean_ml"]
    assert len(text.replace(".", "").lstrip("0")) >= 12
    assert float(text) == pytest.approx(float(net_g) * 1.0028537, rel=1e-7)


def test_groups_each_with_its_own_dry_mass(answer):
    Path("two.csv").write_text("v,empty_g,filled_g\nA,10.0,20.0\nB,50.0,70.0\nA,-,20.0\nB,,70.0\n")
    groups = answer(f"calc volume two.csv --group v --water-temp 20 {ROOM}")["host"]["groups"]
    means = {label: each["mean_ml"] for label, each in groups.items()}
    assert means == pytest.approx({"A": 10.028537, "B": 20.057074}, rel=1e-7)


def test_a_files_air_comes_before_the_options(answer):
    Path("air.csv").write_text("net_g,water_temp_c,pressure_kpa\n1.0,20,80\n1.0,20,-\n")
    found = answer(f"calc volume air.csv {ROOM}")["host"]["volumes_ml"]
    assert found == pytest.approx([1.0026, 1.0029], abs=6e-5)  # ISO 8655-6


def test_evaporation(answer):
    rows = [f"{t},{'rT'[t % 2]},{(1.0, 1.002 - 4e-6 * t)[t % 2]:.6f}" for t in range(101, 108)]
    Path("series.csv").write_text("\n".join(["time_s,kind,reading_g", *rows]))
    for start, difference_g in (("", 0.002), ("--start 100", 0.0016)):
        box = answer(f"calc evaporation series.csv {start}")["box"]
        found = [float(box[key]) for key in ("difference_g", "u_difference_g", "test_slope_g_s")]
        assert found == pytest.approx([difference_g, 0, -4e-6], abs=1e-12)


def test_a_disagreement_exits_with_1(gravibox, monkeypatch):
    monkeypatch.setattr(densities, "tanaka_air_free", lambda t: 998.2)
    for command in ("z --water-temp 20", "calc delivered examples/burette.csv --nominal 5"):
        outcome = gravibox(*command.split())
        assert outcome.status == 1 and "DISAGREE" in outcome.out


@pytest.mark.parametrize(
    ("line", "content", "cause"),
    [
        ("z", "", "give --water-temp"),
        ("z --water-temp nan", "", "'nan' is not a number"),
        ("z --water-temp 20,5", "", "decimal point"),
        ("z --water-temp 95", "", "outside 0 to 90"),
        ("z --water-temp 30 --water-model msl", "", "outside 15 to 25"),
        ("z --water-temp 20 --air-temp 20", "", "give --pressure"),
        ("z --water-temp 20 --air-temp 20 --pressure 101.3", "", "outside 300 to 1200"),
        (f"z --water-temp 20 {ROOM} --air-density 1.2", "", "either the air's density"),
        ("z --water-temp 20 --air-density 0.0012", "", "from 0.3 to 1.6"),
        (f"z --water-temp 20 {ROOM} --set co2=1", "", "no setting 'co2'"),
        ("z --water-temp 20 --set co2_ppm=500", "", "co2_ppm would have no effect"),
        ("calc volume absent.csv", "", "absent.csv: No such file"),
        ("calc volume examples", "", "examples: "),
        ("calc volume f --gamma 9.9", "net_g,water_temp_c\n5,20", "gamma_per_k must be"),
        ("calc volume f --column net_g", "", "NAME=VALUE"),
        ("calc volume f", "net_g,water_temp_c\n5,20\n5,-", "f: row 3: water_temp_c is missing"),
        ("calc volume f", "net_g,water_temp_c\n5,20\n-,20", "row 3: net_g is missing"),
        ("calc volume f", "net_g,water_temp_c\n5,20\n5,200", "row 3: Water at 200.00 C"),
        ("calc volume f", "empty_g,filled_g,water_temp_c\n9,5,20", "row 2: the net mass is zero"),
        (
            "calc volume f",
            "empty_g,filled_g,water_temp_c\n1,-,20\n-,5,20",
            "row 2: filled_g is missing",
        ),
        (
            "calc volume f",
            "empty_g,filled_g,net_g,water_temp_c\n1.0,5.0,4.5,20",
            "4.5 g, which is 0.5 g from",
        ),
        ("calc volume examples/flasks.csv", "", "give --group flask"),
        ("calc evaporation f", "time_s,kind,reading_g\n1,R,1\n2,X,1", "row 3: kind is 'X'"),
        ("calc evaporation f", "time_s,kind,reading_g\n1,R,1\n2,T,1", "three T readings"),
        ("calc agreement 1 -- -1", "", "zero or negative"),
        ("limits iso1042", "", "did you mean iso1042-"),
    ],
)
def test_bad_input_is_one_line(gravibox, line, content, cause):
    Path("f").write_text(content)
    outcome = gravibox(*line.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err and outcome.err.count("\n") == 1


def test_limits(gravibox):
    tables = {each["name"]: each for each in json.loads(gravibox("limits", "--json").out)}
    assert ["100", "0.10"] in tables["iso1042-a"]["rows"]
    assert tables["eu-water-meter"]["rows"][:2] == [["Q1", "5", "5"], ["Q2", "2", "3"]]
    for name, table in tables.items():
        assert table["status"] in gravibox("limits", name).out
