import json
from datetime import date

import pytest

from gravibox.common.errors import BadInput
from gravibox.settings import load_lab
from gravibox.settings.catalogue import lists_for


def test_a_format_1_file_opens_with_its_digits_as_typed(data):
    lab = load_lab(data)
    assert (lab.laboratory.name, lab.laboratory.country) == ("Prüflabor Example", "DE")
    assert lab.laboratory.place == "Example waterworks"
    assert lab.laboratory.address == "1 Example Street\nExample Town"
    assert lab.find("method", "routine")["repeats"] == 5
    assert lab.find("instrument", "flask-100") == {
        "id": "flask-100",
        "procedure": "contained",
        "description": "100 mL flask, 20 °C",
        "serial": "0042",
        "nominal_ml": "100",
        "gamma_per_k": "0.0000099",
        "u_meniscus_ml": "0.0040",
        "limit": "iso1042-a",
        "method": "routine",
        "due": date(2090, 3, 1).isoformat(),
    }


def test_no_file_is_an_empty_laboratory(tmp_path):
    assert lists_for(load_lab(tmp_path), "bench-1").catalogue == b""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_as_other_editors_save_it(data, encoding, end):
    expected, path = load_lab(data), data / "lab.toml"
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", end).encode(encoding))
    assert load_lab(data) == expected


@pytest.mark.parametrize(
    "old, new",
    [
        ('"contained"', '" Contained "'),
        ("nominal_ml = 100", 'nominal_ml = "100"'),
        ("due = 2090-03-01", 'due = "2090-03-01"'),
        ("repeats = 5", "repeats = 5.0"),
        ("[1, 0.5, 0.1]", '"1; 0.5; 0.1"'),
        ('"DE"', '"de"'),
        ("Prüf", "Pru\u0308f"),
        ("format = 1\n", ""),
    ],
)
def test_other_spellings_of_the_same_thing(data, retype, old, new):
    expected = load_lab(data)
    retype(data / "lab.toml", old, new)
    assert load_lab(data) == expected


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("= 0.0040", "= 0,0040", "line 28, u_meniscus_ml: write numbers with a decimal point"),
        ("= 0.0040", '= "0,0040"', "'flask-100': u_meniscus_ml: .* not a comma"),
        ("= 0.0040", "= .004", "a zero before"),
        ("= 0.0040", "= nan", "'nan' is not a number"),
        ("= 0.0040", "= true", "one value"),
        ("= 0.0040", "= -1", "u_meniscus_ml must be from 0"),
        ("= 0.0040", "=", "has no value"),
        ("= -0.02", "= −0.02", "plain hyphen"),
        ("nominal_ml = 100", "nominal_ml = 100 mL", "its unit is in the key's name"),
        ("nominal_ml = 100", "nominal_ml: 100", "key = value"),
        ("nominal_ml = 100", "nominal_mL = 100", "did you mean nominal_ml"),
        ("nominal_ml = 100", "", "'flask-100'.* needs nominal_ml"),
        ("nominal_ml = 100", "nominal_ml = 123", "'flask-100'.*123"),
        ("nominal_ml = 100", "nominal_ml = 100\nchannels = 8", "channels would have no effect"),
        ("[1, 0.5, 0.1]", "[1, 0,5, 0,1]", "decimal comma"),
        ("[1, 0.5, 0.1]", "[2, 0.5]", "must not exceed"),
        ("2090-03-01", "01/03/2090", "year-month-day"),
        ("2090-03-01", '"2090-02-30"', "not a date"),
        ('"Operator 1"', "“Operator 1”", "straight quotes"),
        ('"Operator 1"', "Operator", "double quotes"),
        ('"Operator 1"', '"' + "x" * 41 + '"', "the limit is 40"),
        ('"Operator 1"', '"a\\bc"', "control character"),
        ('"DE"', '"Germany"', "two-letter"),
        ("repeats = 5", "repeats = 5.5", "whole number"),
        ("repeats = 5", "repeats = 5\nrepeats = 6", "given twice"),
        ("repeats = 5", "u_liquid_density_kg_m3 = 1", "only with liquid_density_kg_m3"),
        ("[[operator]]", "[operator]", "double brackets"),
        ("[[operator]]", "[[operators]]", "did you mean operator"),
        ('method = "routine"', 'method = "rutine"', "did you mean routine"),
        ('id = "pipette-1000"', 'id = "FLASK-100"', "listed twice"),
        ('procedure = "pipette"', "", "procedure is missing"),
        ('limit = "house"', 'limit = "mouse"', "mouse"),
        ("{ nominal_ml = 1,", "{ nominal_ml = 2,", "0 rows of 'house'"),
        ("0.2, mpe_ml = 0.0012", "0.2", "row 1: it sets no limit"),
        ('id = "balance-1"', 'id = "balance-1"\nbox = "bench-2"', "both the balance of bench-2"),
        ("u_g = 0.0002", "u_c = 0.0002", "'balance-1': unknown key 'u_c'"),
        ("u_c = 0.02", "min_c = 30\nmax_c = 10", "below max_c"),
        ("format = 1", "format = 2", "a newer gravibox"),
    ],
)
def test_a_mistake_is_named(data, retype, old, new, message):
    retype(data / "lab.toml", old, new)
    with pytest.raises(BadInput, match=f"lab.toml: .*{message}"):
        load_lab(data)


@pytest.mark.parametrize(
    "content, message",
    [
        ('[[operator]]\nname = "Zoë"'.encode("cp1252"), "line 2 is not UTF-8"),
        (b"PK\x03\x04\0\0", "not a text file"),
        (b"a = " + b"[" * 5000, "line 1"),
        (b"#" * (4 << 20) + b"\n", "limit of 4 MB"),
    ],
    ids=["code page", "binary", "nested", "large"],
)
def test_a_file_that_cannot_be_read(tmp_path, content, message):
    (tmp_path / "lab.toml").write_bytes(content)
    with pytest.raises(BadInput, match=message):
        load_lab(tmp_path)


def test_each_box_is_sent_its_own_instruments_and_equipment(data):
    def sent(box, kind):
        lines = map(json.loads, lists_for(load_lab(data), box).catalogue.splitlines())
        return [line[kind] for line in lines if kind in line]

    assert [each["id"] for each in sent("bench-1", "instrument")] == ["flask-100"]
    pipette = sent("bench-2", "instrument")[1]
    assert (pipette["mpe_ml"], pipette["random_ml"]) == ("0.006", "0.002")
    for box, u_g in (("bench-1", "0.0002"), ("bench-2", "0.00002")):
        (equipment,) = sent(box, "equipment")
        assert equipment["balance"]["u_g"] == u_g
        assert equipment["water_temp"]["correction_c"] == "-0.02"
