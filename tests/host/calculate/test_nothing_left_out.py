"""Each cell is used or listed, and leaving out one that could matter takes a person's word."""

import json
import re
import shlex
from pathlib import Path

import pytest
from pypdf import PdfReader

from gravibox import api
from tests.support.sheets import MASSES, expected, figures_of, written

AT_20 = "--water-temp 20"
TOTALS = ["0.9969", "1.9950", "2.9926", "3.9890"]


@pytest.fixture
def calc(gravibox):
    def run(text, options=AT_20, command="calc pipette"):
        Path("f.csv").write_text(written(text), encoding="utf-8")
        return gravibox(*command.split(), "f.csv", "--nominal=1", *shlex.split(options), "--json")

    return run


def table(header, *columns):
    rows = zip(*(MASSES.get(each, each).split() for each in columns), strict=True)
    return " / ".join([header, *map(",".join, rows)])


def across(titles):
    rows = [f"Weighing {n} (g),<t{n}>,<h{n}>,<a{n}>" for n in "1234"]
    return " / ".join([titles, ",Vol 1,Vol 2,Vol 3", "Target (µL),100,500,1000", *rows])


@pytest.mark.parametrize(
    ("text", "series"),
    [
        *(
            (across(titles), "tha")
            for titles in (
                "Temperature,20,°C / ",
                "Temperature,20,°C",
                "Customer,X,Date,2026-01-31 / Humidity,45,% / ",
                "Max error,0.8,Precision,0.3 / ",
                "Balance,XS,Note:,levelled",
                "Balance,XS,,Serial No,77 / ",
            )
        ),
        ("Try,Weight of water in grams / #,<a*>", "a"),
        ("Try,Mass of water in milligrams / #,<A*>", "a"),
        (",#1,#2,#3,#4 / water mass (g) (+0.0001g),<a>".replace("#", "No "), "a"),
        ("n,Mass (+/- 0.1 mg) / #,<A*>", "a"),
        ("Bench 2, left /  / <a*>g", "a"),
        ("<A*> mg", "a"),
        (table("Net (g),Balance (g)", "a", " ".join(f"3{x}" for x in TOTALS)), "a"),
        (
            table(
                "Net (g),Tare (g),Gross wt (g)",
                "a",
                "10 - - -",
                " ".join(f"1{x}" for x in MASSES["a"].split()),
            ),
            "a",
        ),
        (table("Net (g),Mass in vacuo (g)", "a", "0.9980 0.9992 0.9987 0.9975"), "a"),
        (
            table(
                "Net (g),V20,rho", "a", "0.9997 1.0009 1.0004 0.9992", "0.9982 0.9982 0.9981 0.9982"
            ),
            "a",
        ),
        (table("Net (g),Difference (g)", "a", "-0.0031 -0.0019 -0.0024 -0.0036"), "a"),
    ],
    ids=lambda each: each[:40],
)
def test_sound_files_are_read_whole(calc, text, series):
    assert figures_of(calc(text)) == expected(series)


FULL = "10.9969 10.9981 10.9976 10.9964"
ODD = "0.9969 0.9921 0.9976 0.9964"
# The file, words of the refusal, and the series that each of its answers gives, if any is known.
ASKED = [
    (
        table("Flask (g),Flask + water (g),Mass of water (g)", "10 10 10 10", FULL, ODD),
        "0.006 g",
        ["a", None],
    ),
    (
        table("Flask (g),Flask + water (g),Mass of water (g)", "10 10 10 10", FULL, "b"),
        "0.0044 g",
        ["a", "b"],
    ),
    (table("Flask (g),Flask + water (g),net_g", "10 10 10 10", FULL, "b"), "0.0044 g", ["b", "a"]),
    (table("empty_g,filled_g,net_g", "10 10 10 10", FULL, "b"), "0.0044 g", ["a", "b"]),
    (table("Net (g),Running mass (g)", ODD, " ".join(TOTALS)), "0.006 g", [None, "a"]),
    (
        table("net_g,Mass of added water (g)", "0.9969 1.9950 0.9976 1.9940", "a"),
        "running total",
        ["a", "a"],
    ),
    (table("net_g,Second (g)", "a", "b"), "'Second (g)' may be readings", ["a"]),
    ("No,Ch 1,Ch 2,Ch 3 / ,-,mg,- / #,<A*>,<B*>,<C*>", "have no unit", ["abc", "b"]),
    ("rep,net_g / 1,<a1> / 2,<a2> / 3,<a3> / Redo:,<a4>", "row 5", ["a", None]),
    ("net_g,Water (°C) / <a*>,25", "but 20 was given", [None, "a"]),
    ("Pressure: 838 or 850 hPa / n,net_g / #,<a*>", "states a pressure", ["a"]),
    ("Room temperature: 36 °C / n,net_g / #,<a*>", "36 °C", ["a"]),
    ("n,Mass / #,<A*>", "no unit", [None, "a"]),
    ("n,100 µL (g),500 µL (g),Max (g) / #,<t*>,<h*>,<a*>", "'Max (g)' may be readings", ["th"]),
    ("Altitude: 1600 m / n,net_g / #,<a*>", "changes the result", ["a"]),
    ("Liquid,Ethanol / n,net_g / #,<a*>", "changes the result", ["a"]),
    ("Net (g),Net (mg) / <a*>,<A*>", "could both be", ["a", "a"]),
    ("Tare (g),Mass (g) / 10,1<a*>", "may or may not include", ["a"]),
]


@pytest.mark.parametrize(("text", "cause", "gives"), ASKED, ids=lambda x: str(x)[:30])
def test_each_answer_that_a_refusal_names_works_at_once(calc, text, cause, gives):
    command = "calc delivered" if "lask" in text or "empty" in text else "calc pipette"
    refusal = calc(text, AT_20, command)
    assert (refusal.status, refusal.out) == (2, "") and cause in refusal.err
    ways = re.split(r", or (?=--)", refusal.err.partition("; give ")[2])
    answers = [way.partition(" if ")[0] for way in ways if " if " in way]
    for answer, series in zip(answers[: len(gives)], gives, strict=True):
        outcome = calc(text, f"{AT_20} {answer}", command)
        if series:
            assert figures_of(outcome) == expected(series, command.split()[1])
        elif "--unit" not in answer:
            assert outcome.status == 0, outcome.err


@pytest.mark.parametrize(
    "text",
    [
        "net_g / 0.9969 / 1.9950 / 0.9976 / 1.9940",
        "net_g / 0.9969 / 1.9950 / 0 / 0.9976 / 1.9940",
        "empty_g,filled_g / 10,10.9969 / 20,20.9981 / ,21.9957 / ,22.9921",
    ],
)
def test_a_running_total_may_start_again(calc, text):
    outcome = calc(text, f"{AT_20} --cumulative", "calc delivered")
    assert figures_of(outcome) == expected("a", "delivered")


@pytest.mark.parametrize("first_g", [0.3, 1.7, 0.00003])
def test_a_doubtful_first_total_is_asked_about(calc, first_g):
    totals = [first_g, *(first_g + float(each) for each in TOTALS)]
    text, options = " / ".join(["net_g", *(f"{x:.5f}" for x in totals)]), f"{AT_20} --cumulative"
    assert "--start-row 2 if" in calc(text, options).err
    for answer, count in (("--start-row 2", 4), ("--keep-row 2", 5)):
        assert figures_of(calc(text, f"{options} {answer}"))[0][0] == count


def volume_ml(text, **options):
    Path("v.csv").write_text(written(text), encoding="utf-8")
    return api.volume("v.csv", gamma_per_k=0, **options).host["mean_ml"]


# 100 g of water at 20 °C (998.207 kg/m³), weighed in air of 0.9927 kg/m³ (838 hPa, 20 °C, 35 %).
# At sea level it would be 180 parts in a million more. The water's own expansion at that
# pressure, some 10 parts, counts only where the air is fully known.
THIN_AIR_ML = 100 * (1 - 0.9927 / 8000) / (0.998207 - 0.0009927)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "Air temperature: 20 °C / Pressure: 838 hPa / RH: 35 % / n,net_g / 1,100",
            {"water_temp_c": 20},
        ),
        ("Temperature,20,°C / Pressure,83.8,kPa / n,net_g,water_temp_c / 1,100,20", {}),
        ("Conditions: 20 °C, 838 hPa, 35 %RH / n,net_g,water_temp_c / 1,100,20", {}),
        ("Water temp (°C),Air temp (°C),Pressure (hPa) / 20,20,838 /  / n,net_g / 1,100", {}),
        ("Water temperature: 20 °C   Pressure: 838 hPa / n,net_g / 1,100", {}),
        ("n;net_g / 1;100;;Pressure (hPa);838", {"water_temp_c": 20}),
        ("n,net_g / 1,100", {"water_temp_c": 20, "pressure_hpa": 838}),
        ("Pressure: 838 / n,net_g / 1,100", {"water_temp_c": 20}),
        ("Pressure start: 837 hPa / Pressure end: 839 hPa / n,net_g,water_temp_c / 1,100,20", {}),
        ("Room and water temperature: 20 °C / Barometer: 24.75 inHg / n,net_g / 1,100", {}),
        ("Pressure: 838 hPa / net_g,water_temp_c,Room (°C) / 100,20,20", {}),
        ("net_g,water_temp_c,Pressure (mbar) / 100,20,838", {}),
    ],
)
def test_stated_air_is_used(text, options):
    assert volume_ml(text, **options) == pytest.approx(THIN_AIR_ML, rel=1.2e-5)


def test_air_that_is_only_partly_known_is_not_called_measured(calc):
    found = calc("Pressure: 838 hPa / n,net_g / #,<a*>")
    assert "air-density-assumed" in json.loads(found.out)["warnings"] and "838 hPa" in found.err


def test_an_air_temperature_that_the_method_cannot_use_is_not_dropped_in_silence(calc):
    Path("gravibox-data").mkdir()
    Path("gravibox-data/lab.toml").write_text('[[method]]\nname = "M"\nair_density_kg_m3 = 1.2\n')
    assert "air_temp_c went unused" in calc("net_g / <a*>", f"{AT_20} --air-temp 30 --method M").err
    asked = calc("net_g / <a*>", f"{AT_20} --air-temp 30")
    assert "give --pressure, or --air-density 1.2" in asked.err
    answered = calc("net_g / <a*>", f"{AT_20} --air-temp 30 --air-density 1.2")
    assert figures_of(answered) == expected("a") and "air_temp_c went unused" in answered.err


def test_a_bad_test_volume_is_named(calc):
    assert "'5OO' is not a number" in calc(across("Bench 2").replace(",500,", ",5OO,")).err


def test_a_dry_mass_above_the_table_is_asked_for_and_not_taken_for_water(calc):
    text = "Empty flask: 10 g / n,Mass of flask + water (g) / #,1<a*>"
    assert "--fill empty_g=GRAMS" in calc(text, AT_20, "calc delivered").err
    answered = calc(text, f"{AT_20} --fill empty_g=10", "calc delivered")
    assert figures_of(answered) == expected("a", "delivered")


def test_a_pass_with_departures_is_told_as_such(calc, gravibox):
    options = f"{AT_20} --limit iso8655-2-2022"
    text = "net_g / <a*> / <a*> / <a*>"
    host = json.loads(calc(text, options).out)["host"]
    assert (host["verdict"], host["purpose"]) == ("pass", "calibration") and host["departures"]
    who = "--instrument P --operator A --date 2026-01-31"
    [stored] = json.loads(calc(text, f"{options} {who}", "import pipette").out)
    assert (stored["departures"], stored["purpose"]) == (host["departures"], "calibration")
    for command, more in (("calc", ""), ("import", who)):
        said = gravibox(command, "pipette", "f.csv", "--nominal=1", *f"{options} {more}".split())
        assert "pass with departures" in said.out.lower()


@pytest.mark.parametrize(
    ("unit", "grams"), [("lb", 453.59237), ("pounds", 453.59237), ("oz", 28.349523125)]
)
def test_pounds_and_ounces(unit, grams):
    found_ml = volume_ml(f"Net ({unit}) / 2.5", water_temp_c=20)
    assert found_ml == pytest.approx(2.5 * grams * 1.00285, rel=2e-5)  # Z of ISO 8655-6


@pytest.mark.parametrize(
    ("titles", "name", "about"),
    [
        (
            "Customer,Lab X / Pipette,P-1 / Serial No,0042 / Model,V 1000",
            "P-1",
            "Lab X|0042|V 1000",
        ),
        (
            "Client: Lab X / Pipette: Example plus 1000 / S/N: A42",
            "A42",
            "Lab X|A42|Example plus 1000",
        ),
        ("Pipette ID,Customer,Serial No / P-1,Lab X,A42", "P-1", "Lab X|A42|"),
        ("Pipette ID,P-1 / Balance,B 5,Serial No,77", "P-1", "||"),
        ("Customer,,Pipette,P1000 / Pipette serial no.,A42", "A42", "|A42|P1000"),
    ],
)
def test_the_text_above_the_table_reaches_the_record(calc, gravibox, titles, name, about):
    text = f"{titles} / Operator,Operator 1 / Date,2026-01-31 /  / n,net_g / #,<a*>"
    [stored] = json.loads(calc(text, AT_20, "import pipette").out)
    setup = json.loads(gravibox("show", stored["id"], "--json").out)["setup"]
    found = [setup["instrument"].get(key, "") for key in ("customer", "serial", "description")]
    assert (stored["instrument"], found, setup["operator"]) == (
        name,
        about.split("|"),
        "Operator 1",
    )
    gravibox("certificate", stored["id"], "-o", "c.pdf")
    assert all(each in PdfReader("c.pdf").pages[0].extract_text() for each in found)


@pytest.mark.parametrize(
    "text", ["Pipette: Example plus / n,net_g / #,<a*>", "Pipette,net_g / P1000,<a*>"]
)
def test_a_model_is_no_id(calc, text):
    assert (
        "--instrument"
        in calc(text, f"{AT_20} --operator A --date 2026-01-31", "import pipette").err
    )


def test_a_serial_number_that_is_not_the_listed_one_is_asked_about(calc):
    Path("gravibox-data").mkdir()
    listed = '[[instrument]]\nid = "P-1"\nprocedure = "pipette"\nnominal_ml = 1\nserial = "0042"\n'
    Path("gravibox-data/lab.toml").write_text(listed)
    text = "Pipette: P-1 / Serial No: {} / n,net_g / #,<a*>".format
    assert calc(text("42")).status == 0 and "--set serial=43" in calc(text("43")).err
    assert calc(text("43"), f"{AT_20} --set serial=43").status == 0
