"""Tables as different people write them give the figures of their plain readings, or a refusal."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support.sheets import expected, figures_of, written

SAMPLES = Path(__file__).parents[2] / "fixtures" / "layouts"
AT_20 = "--water-temp 20"


@pytest.fixture
def calc(gravibox):
    def run(text, options=AT_20, procedure="pipette"):
        Path("f.csv").write_text(written(text), encoding="utf-8")
        nominal = [] if "--nominal" in options else ["--nominal", "1"]
        return gravibox("calc", procedure, "f.csv", *nominal, *shlex.split(options), "--json")

    return run


@pytest.mark.parametrize(
    "case", json.loads((SAMPLES / "index.json").read_bytes())["cases"], ids=lambda x: x["kind"]
)
def test_each_sample_gives_its_twins_figures(gravibox, case):
    def run(name, arguments):
        return gravibox(*(x.format(file=SAMPLES / name, data=name + ".data") for x in arguments))

    found, twin = (
        run(case["file"], case["args"]),
        run(case["same_as"], case.get("same_args", case["args"])),
    )
    if found.status == 2 and "or_refuse_naming" in case:
        message = found.err.replace(case["file"], "").lower()
        assert any(word.lower() in message for word in case["or_refuse_naming"])
        assert not Path(case["file"] + ".data").exists()
    elif "date" in case:
        [record] = json.loads(gravibox("records", "--data", case["file"] + ".data", "--json").out)
        assert record["utc"][:10] == case["date"]
    else:
        assert figures_of(found) == figures_of(twin)


HEADERS = [
    "Trial,Mass of water (g),Temperature (°C)",
    "Replicate,Weight of H2O [g],Water T (C)",
    "Weighing,Balance reading (g),Temp. of water/°C",
    "No,m (g),t (°C)",
    "Run,Delivered mass g,H2O temp deg C",
    "Sample ID,WaterMass_g,WaterTempC",
    "n,Net wt. (grams),Water (°C)",
    ",Amount squirted (g),T/°C",
    "Measurement,Measured weight in g,Temp",
    "Dispense,Δm (g),T water (°C)",
    "Nr.;Gewicht in g;Temperatur in °C",
    "Messung;Wägewert (g);Wassertemp. (°C)",
    "Lfd. Nr.;Einwaage [g];Temp. Wasser [°C]",
    "Waegung;Nettogewicht/g;T [°C]",
    "VERSUCH;MASSE DES WASSERS (G);WASSER-TEMPERATUR (°C)",
    "Wdh.;Messwert [g];Temperatur H2O [°C]",
]


@pytest.mark.parametrize("header", HEADERS)
def test_common_headers(calc, header):
    row = "#;<a*>;20" if ";" in header else "#,<a*>,20"
    assert figures_of(calc(f"{header} / {row}", "")) == expected("a")


@pytest.mark.parametrize("procedure", ["contained", "delivered", "pipette"])
@pytest.mark.parametrize(
    "header",
    [
        "Empty flask (g),Flask + water (g)",
        "Mass of beaker (g),Mass of beaker and water (g)",
        "Initial mass (g),Final mass (g)",
        "Tare (g),Gross (g)",
        "Leergewicht [g],Vollgewicht [g]",
        "Kolben leer (g),Kolben mit Wasser (g)",
        "Masse vorher in g,Masse nachher in g",
        "bottle_empty_mass_g,water_filled_mass_g",
    ],
)
def test_pairs_of_readings(calc, header, procedure):
    found = calc(f"{header} / 10.0000,1<a*>", procedure=procedure)
    assert figures_of(found) == expected("a", procedure)


READ = [
    # Wide
    ("Rep,1000 µL (g),500 uL (g),0.1 mL (g) / #,<a*>,<h*>,<t*>", "aht"),
    ("Rep,1000ul,500ul / ,mg,mg / #,<A*>,<H*>", "ah"),
    ("All masses in mg / No.,1000 µL,100 µL / #,<A*>,<T*> / Mean,997.3,99.8", "at"),
    ("Nr.;Masse bei 1.000 µl [mg];Masse bei 500 µl [mg] / #;<A*>;<H*>", "ah"),
    ("Nr.;1 ml [g];0,5 ml [g] / #;<a*>;<h*>", "ah"),
    ("n,100% (g),50 % (g),10% of nominal (g) / #,<a*>,<h*>,<t*>", "aht"),
    ("rep,mass_1000ul_g,mass_500ul_g / #,<a*>,<h*>", "ah"),
    ("rep,Weight (g) @ 1000 µL,Weight (g) @ 500 µL / #,<a*>,<h*>", "ah"),
    ("rep,V = 1000 µL (mg),V = 500 µL (mg) / #,<A*>,<H*>", "ah"),
    ("rep,Mass (1000 µL) [g],Mass (500 µL) [g] / #,<a*>,<h*>", "ah"),
    ('rep,"Mass, g (1000 µL)","Mass, g (500 µL)" / #,<a*>,<h*>', "ah"),
    ('rep,"Mass (g, 1000 µL)","Mass (g, 500 µL)" / #,<a*>,<h*>', "ah"),
    ("rep,1000 µL,500 µL / #,<A*> mg,<H*> mg", "ah"),
    ("Ch1 [g],Ch2 [g],Ch3 [g] / <a*>,<b*>,<c*>", "abc"),
    ("Messung;Kanal 1 (mg);Kanal 2 (mg) / #;<A*>;<B*> / Mittelwert;997,3;993,2", "ab"),
    ("Rep,Net mass ch. 1 (g),Net mass ch. 2 (g) / #,<a*>,<b*>", "ab"),
    ("Rep,K1 (g),K2 (g) / #,<a*>,<b*>", "ab"),
    ("Rep,Ch 1 1000 µL (g),Ch 1 500 µL (g),Ch 2 1000 µL (g) / #,<a*>,<h*>,<b*>", "ahb"),
    ("Rep,Pipette A (g),Pipette B (g),Pipette C (g) / #,<a*>,<b*>,<c*>", "abc"),
    ("Rep,P-101 (mg),P-102 (mg) / #,<A*>,<B*>", "ab"),
    ("Rep,SN 4711 (g),SN 4712 (g) / #,<a*>,<b*>", "ab"),
    ("Rep,Pipette 1 mass (g),Pipette 2 mass (g) / #,<a*>,<b*>", "ab"),
    ("Rep,As found (g),As left (g) / #,<c*>,<a*>", "ca"),
    ("Nr;vor Justierung [g];nach Justierung [g] / #;<c*>;<a*>", "ca"),
    (",1000 µL,,500 µL, / Rep,Mass (g),Temp (°C),Mass (g),Temp (°C) / #,<a*>,20,<h*>,20", "ah"),
    (",Mass (mg),, / Rep,Channel 1,Channel 2,Channel 3 / #,<A*>,<B*>,<C*>", "abc"),
    (",Channel,, / Rep,1,2,3 / ,g,g,g / #,<a*>,<b*>,<c*>", "abc"),
    ("1000 µL (g),500 µL (g) / <a1>, / <a2>,<h1> / <a3>,<h2> / <a4>,<h3> / ,<h4>", "ah"),
    # Transposed
    ("Volume (µL),m1 (g),m2 (g),m3 (g),m4 (g),Mean (g) / 1000,<a>,0.9973 / 500,<h>,0.4985", "ah"),
    (
        "Volumen;Wägung 1 [mg];Wägung 2 [mg];Wägung 3 [mg];Wägung 4 [mg] / 1 ml;<A> / 100 µl;<T>",
        "at",
    ),
    ("Nominal (µL),W1 (g),W2 (g),W3 (g),W4 (g) / 1000,<a> / 500,<h>", "ah"),
    ("Channel,Trial 1 (g),Trial 2 (g),Trial 3 (g),Trial 4 (g) / 1,<a> / 2,<b>", "ab"),
    ("Masses in g / ,1,2,3,4 / Ch 1,<a> / Ch 2,<b>", "ab"),
    ("Serial no.,R1 (mg),R2 (mg),R3 (mg),R4 (mg),SD (mg) / 4711,<A>,0.7 / 4712,<B>,1.1", "ab"),
    ("Thing,mass_1_g,mass_2_g,mass_3_g,mass_4_g / blue,<a> / CV-12,<b>", "ab"),
    ("ID,Set (µL),1 (g),2 (g),3 (g),4 (g) / X,1000,<a> / ,500,<h> / Y,1000,<b>", "ahb"),
    ("Reading,1,2,3,4 / Mass (g),<a> / Water temperature (°C),20,20,20,20", "a"),
    ("Rep,1,2,3,4 / 1000 µL (mg),<A> / 500 µL (mg),<H>", "ah"),
    ("Pipette,1st (g),2nd (g),3rd (g),4th (g) / X,<a> / Y,<b>", "ab"),
    ("Pipette,Mass (g),,, / X,<a> / Y,<b>", "ab"),
    ("Rep,Max 1000 µL (g),Mid 500 µL (g),Min 100 µL (g) / #,<a*>,<h*>,<t*>", "aht"),
    ("Rep,Channel A (g),Channel B (g) / #,<a*>,<b*>", "ab"),
    ("Rep,R-101 (g),4712 (g) / #,<a*>,<b*>", "ab"),
    # Labels
    ("net_g,Level / <a*>,100% / <h*>,50%", "ah"),
    ("rep,net_g / Target,1.0000 / #,<a*> / Avg.,0.9973 / Acc. %,0.01 / 31.01.2026,J. S.", "a"),
    ("Kanal-Nr.;Masse (g) / 1;<a*> / 2;<b*>", "ab"),
    ("Position,net_g / Ch 1,<a*> / Ch 2,<b*>", "ab"),
    ("When,net_g / before adjustment,<c*> / after adjustment,<a*>", "ca"),
    ("Zustand;net_g / vorher;<c*> / nachher;<a*>", "ca"),
    ("Target volume (µL),rep,net_g / 1000,#,<a*> / 500,#,<h*>", "ah"),
    ("Asset ID,Model,net_g / SD-1,X 1000,<a*> / SD-2,X 1000,<b*>", "ab"),
    ("As found / rep,net_g / #,<c*> /  / As left / rep,net_g / #,<a*>", "ca"),
    ("Test volume: 1000 µL / rep,net_g / #,<a*> / Mean,0.9973 / 500 µL / #,<h*>", "ah"),
    # Summaries and footers
    ("Pipette,Weight (g) / P-1,<a*> / Mean P-1,0.9973 / P-2,<b*> / P-2 mean,0.9932", "ab"),
    ("Trial,Weight (g),,Mean,0.9973 / 1,<a1>,,SD,0.0008 / 2,<a2> / 3,<a3> / 4,<a4>", "a"),
    ("Info,,Weight (g) / Pipette,,<a1> / Mean,,<a2> / ,,<a3> / ,,<a4>", "a"),
    ("net_g,rep / <a*>,# / 0.9973,Average (g) / 0.0008,SD", "a"),
    ("rep,net_g / #,<a*> / Mean:,0.99725 / Std. Dev.,0.00075 / n,4 / Max,0.9981 / %RSD,0.08", "a"),
    ("Nr;Masse [g] / #;<a*> / MW;0,9973 / s;0,0008 / VK [%];0,08 / Richtigkeit;0,01", "a"),
    ("rep,net_g / #,<a*> / x̄,0.9973 / s,0.0008", "a"),
    ("rep,net_g / #,<a*> /  / ,0.9972 / ,0.0008 / ,0.08", "a"),
    ("net_g / <a*> / 0.99725 / 0.00075", "a"),
    ("net_g,Note / <a*>, /  / 0.9973,average", "a"),
    ("rep,net_g / #,<a*> /  / Mean (g),SD (g) / 0.9973,0.0008", "a"),
    ("Pipette,rep,net_g / A,#,<a*> / A,mean,0.9973 / B,#,<b*> / B,mean,0.9932", "ab"),
    ("rep,net_g / #,<a*> / Z factor,1.0029 / Volume (mL),1.0001 / Result,PASS", "a"),
    ("rep,net_g / #,<a*> / 5, / 6, /  / Checked by,J. S. / Date,2026-01-31 / Page 1 of 1", "a"),
    ("net_g / <a*> /  / Signed ______ / Printed 31.01.2026 14:05", "a"),
    ("Nr;net_g / #;<a*> / Bemerkung: 2 Spitzen verworfen / Datum/Unterschrift;______", "a"),
    ("rep,net_g / #,<a*> / Balance,XS205 / Balance no.,1123 / End of report", "a"),
    # Sound files with columns that vary
    (
        "rep,net_g,Volume (mL),Time / 1,<a1>,1.000,9:05 / 2,<a2>,1.001,9:05"
        " / 3,<a3>,1.000,9:06 / 4,<a4>,0.999,9:06",
        "a",
    ),
    ("By,Initials,net_g / x,SD,<a1> / x,SD,<a2> / x,AB,<a3> / x,AB,<a4>", "a"),
    ("rep,net_g,Comment,Result / 1,<a1>,,OK / 2,<a2>,new tip,OK / 3,<a3>,,OK / 3b,<a4>,,Fail", "a"),
    ("rep,net_g / 1,<a1> / 2,<a2> /  / Page 2 / rep,net_g / 3,<a3> / 4,<a4>", "a"),
    ("date,net_g / 2026-01-31 23:50,<a1> / ,<a2> / 2026-02-01 00:05,<a3> / ,<a4>", "a"),
    # Noise
    ("net_g / 0.9969000001 / 0.9981 / 0.99759999999 / 0.9964", "a"),
    ("net_g / 0.99690002 / 0.99809998 / 0.99760002 / 0.9964", "a"),
    ("net_mg / 996.900024 / 998.099976 / 997.599976 / 996.400024", "a"),
    ("net_g / 0.996900000000 / 0.998100000000 / 0.997600000000 / 0.996400000000", "a"),
]


@pytest.mark.parametrize(("text", "series"), READ, ids=lambda each: each[:40])
def test_layouts(calc, text, series):
    assert figures_of(calc(text)) == expected(series)


@pytest.mark.parametrize("change", [str.upper, str.lower, lambda text: text.replace(",", "\t")])
def test_layouts_in_another_case_or_separator(calc, change):
    for text, series in READ:
        if not (";" in text or '"' in text):
            plain = written(text).replace("µ", "u")
            outcome = calc(change(plain))
            assert outcome.status == 0 and figures_of(outcome) == expected(series), text


@pytest.mark.parametrize(
    "text",
    [
        "Volume,1000 µL / Z factor,1.0029 / Water temperature,20.0 °C / No.,Mass (mg) / #,<A*>",
        "Water temperature:,20,°C / rep,net_g / #,<a*>",
        "Wassertemperatur: 20,0 °C / Nr;Masse [g] / #;<a*>",
        "rep,net_g / #,<a*> / Temperature (°C),20",
    ],
)
def test_a_temperature_in_the_text_around_the_table(calc, text):
    outcome = calc(text, "")
    assert figures_of(outcome) == expected("a") and "water_temp_c = 20" in outcome.err


# The file, words of the refusal, the option that settles it, and what it then gives.
ASKED = [
    ("Lot,net_g / x,<a*> / y,<b*>", "'Lot' splits", "--group Lot", "ab"),
    (
        "Pos,net_g / 1,<a1> / 2,<b1> / 1,<a2> / 2,<b2> / 1,<a3> / 2,<b3> / 1,<a4> / 2,<b4>",
        "'Pos'",
        "--column channel=Pos",
        "ab",
    ),
    ("net_g,Reference / <a*>,X1 / <b*>,X2", "'Reference'", "--group Reference", "ab"),
    ("rep,net_g,Remark / #,<a*>, / 5,0.9500,rejected", "row 6", "--skip-row 6", "a"),
    ("rep,net_g / #,<a*> / 1-4,0.9973", "row 6", "--skip-row 6", "a"),
    ("Pipette,A (g),B (g),C (g),D (g) / X,<a> / Y,<b>", "'A (g)'", "--across reading", "ab"),
    ("net_g / <c*> / Notes: repaired / <a*>", "row 7: after the break", "--range", None),
    (
        "Unit,point_ul,net_g / x,1000,<a1> / x,500,<h1> / y,1000,<b1> / y,500,<h2>",
        "'Unit'",
        "--group Unit",
        None,
    ),
    ("1000 µL (g),500 µL (g) / <a*>,<H*>", "1000 times", "--unit '500 µL (g)=mg'", "ah"),
    ("Lot,,net_g / x,1,<a1> / ,2,<a2> / y,1,<a3> / ,2,<a4>", "'Lot'", "--group Lot", None),
    ("Run,net_g / 1,<a*> / 2,<b*>", "'Run'", "--split Run", "ab"),
    (
        "Session,net_g / am,<a1> / ,<a2> / ,<a3> / ,<a4> / pm,<b1> / ,<b2> / ,<b3> / ,<b4>",
        "'Session'",
        "--split Session",
        "ab",
    ),
    ("Lot,net_g / x,<a1> / x,<a2> / y,<a3> / y,<a4>", "'Lot'", "--ignore Lot", "a"),
    ("Operator,net_g / x,<a*> / y,<c*>", "'Operator'", "--split Operator", "ac"),
    ("Vol,net_g / 1000,<a*> / 500,<h*>", "'Vol'", "--column point_ul=Vol", "ah"),
    ("Tag;net_g / 19.01.26;<a*> / 20.07.26;<b*>", "2 dates", "--split Tag", "ab"),
    ("When,net_g / 3/4/2026 9:0#,<a*> / 3/5/2026 9:0#,<b*>", "2 dates", "--split When", "ab"),
    ("rep,net_g / #,<a*> / #,<b*>", "starts again", "--range", None),
    ("net_g / <a*> /  / net_g / <b*>", "2 tables", "--range", None),
    ("rep,net_g / Pipette A / #,<a*> / Pipette B / #,<b*>", "2 tables", "--range", None),
    (
        "Pipette 1 / point_ul,net_g / 1000,<a*> / Pipette 2 / point_ul,net_g / 500,<h*>",
        "2 tables",
        "--range",
        None,
    ),
    ("rep,net_g / #,<a*> /  / Weight (mg),No. / <B*>,#", "2 tables", "--range A1:B5", "a"),
    ("rep,net_g,,rep,net_g / #,<a*>,,#,<b*>", "2 tables", "--range D1:E5", "b"),
    ("rep,Mass 1 (g),Mass 2 (g) / #,<a*>,<b*>", "'Mass 1 (g)'", "--across", None),
    ("Rep,Tip 1 (g),Tip 2 (g) / #,<a*>,<b*>", "channel", "--across", None),
    ("rep,net_g / #,<a*> / Foo,0.9990", "row 6 stands apart", "--skip-row 6", "a"),
    ("rep,Blue (g),Red (g) / #,<a*>,<b*>", "'Blue (g)'", "--across instrument", "ab"),
    (
        "rep,Ch 1 (g),Ch 2 (g),Spare (g) / #,<a*>,<b*>,<c*>",
        "'Spare (g)'",
        "--ignore 'Spare (g)'",
        "ab",
    ),
    ("rep,1000 µL,500 µL / #,<A*>,<H*>", "no unit", "--unit", None),
    ("Tare (g),Weight (g) / 0.0100,<a*>", "may or may not", "--column", None),
    ("net_g / <A*>", "1000 times", "--unit mg", "a"),
    ("Mass (mg) / <a*>", "1000 times", "--unit g", "a"),
    ("Test volume (mL),net_g / 1000,<a*>", "1000 times", "--unit 'Test volume (mL)=ul'", "a"),
    ("net_g / <a*> / 997.1", "row 6", "--skip-row 6", "a"),
    ("net_g / <a*> / <h*>", "row 6", "--skip-row", None),
    ("net_g / <h*>", "0.4986 mL where 1 mL", "--fill point_ml", None),
    ("rep,net_g / #,<a*> / ,0.9973", "row 6 equals the mean", "--skip-row 6", "a"),
    ("net_g / <a*> / 0.99725", "row 6 equals the mean", "--skip-row 6", "a"),
    ("rep,net_g / #,<a*> /  / ,0.9975", "row 7 stands apart", "--skip-row 7", "a"),
    ("rep,net_g / 0,NaN / #,<a*>", "row 2", "", None),
    ("rep,Mass (g) / 0,NaN / #,<a*>", "row 2", "", None),
    ("rep,net_g / 0, / #,<a*>", "row 2: net_g is missing", "--skip-row 2", "a"),
    ("rep,net_g / #,<a*> / 5,spilt", "row 6", "", None),
    ("net_g / <a*> / 0.99O1", "row 6", "", None),
    ("net_g / 0.9969 / 1.9950 / 2.9926 / 3.9890", "running total", "--cumulative", "a"),
    ("net_g / 0 / 0.9969 / 1.9950 / 2.9926 / 3.9890", "running total", "--cumulative", "a"),
    (
        "Balance (g) / 30.0000 / 30.9969 / 31.9950 / 32.9926 / 33.9890",
        "running total",
        "--cumulative",
        "a",
    ),
]


@pytest.mark.parametrize(("text", "cause", "option", "series"), ASKED, ids=lambda x: str(x)[:30])
def test_what_is_ambiguous_is_asked_and_the_advice_is_right(calc, text, cause, option, series):
    outcome = calc(text)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err and all(word in outcome.err for word in option.split())
    if series:
        assert figures_of(calc(text, f"{AT_20} {option}")) == expected(series)


@pytest.mark.parametrize(
    "text",
    [
        "Pipette A / rep,net_g / #,<a*> / Mean,0.9973 /  / Pipette B / rep,net_g / #,<b*>",
        "rep,net_g / Pipette A / #,<a*> / Pipette B / #,<b*>",
        "Pipette A,,,Pipette B / rep,net_g,,rep,net_g / #,<a*>,,#,<b*>",
        "Trial,Mass (g),Trial,Mass (g) / #,<a*>,#,<b*>",
    ],
)
def test_each_listed_range_gives_its_table(calc, text):
    ranges = re.findall(r"[A-Z]\d+:\S+", calc(text).err)
    assert [figures_of(calc(text, f"{AT_20} --range {each}")) for each in ranges] == [
        expected("a"),
        expected("b"),
    ]


def test_a_pipette_that_truly_fails_gets_its_verdict(calc):
    limit = f"{AT_20} --limit iso8655-2-2022"
    for text, option in (("net_g / 0.70 / 0.72 / 0.69", ""), ("net_g / <h*>", "--accept-far")):
        assert json.loads(calc(text, f"{limit} {option}").out)["box"]["verdict"] == "fail"
    assert calc("net_g / <A*>", f"{limit} --accept-far").status == 2


def test_noise_is_taken_off_without_moving_a_reading(calc):
    outcome = calc("net_g / 0.01997400001", f"{AT_20} --nominal 0.02")
    assert figures_of(outcome) == figures_of(calc("net_g / 0.019974", f"{AT_20} --nominal 0.02"))


def test_a_microbalances_digits_are_not_noise(calc):
    outcome = calc("net_g / 1.000001 / 0.999998 / 1.000002")
    assert "taken as 0.000001," in outcome.err


def test_the_notes_say_how_the_file_was_read(calc):
    notes = calc("Lab 2 / Rep,Ch 1 (mg),Ch 2 (mg),Lot / #,<A*>,<B*>,x / Mean,997.3,993.2").err
    for words in (
        "wide table",
        "'Ch 2 (mg)' is net mass in mg for channel 2",
        "'Lot'",
        "row 7 was",
    ):
        assert words in notes


def test_a_mapping_is_saved_and_used_again(calc):
    text, options = "x,y,z / #,<A*>,20", "--column net_mg=y --column water_temp_c=z"
    assert figures_of(calc(text, f"{options} --save-mapping 'Lab 2'")) == expected("a")
    assert figures_of(calc(text.replace("A", "B"), "--mapping 'Lab 2'")) == expected("b")
    assert "did you mean Lab 2" in calc(text, "--mapping 'Lab 3'").err
    assert "cannot name a mapping" in calc(text, "--save-mapping ../x").err


def test_a_mapping_of_the_first_format_still_opens(calc):
    Path("gravibox-data/mappings").mkdir(parents=True)
    saved = (SAMPLES.parent / "mapping-format-1.json").read_bytes()
    Path("gravibox-data/mappings/old.json").write_bytes(saved)
    assert figures_of(calc("x,y,z / #,<A*>,20", "--mapping old")) == expected("a")
