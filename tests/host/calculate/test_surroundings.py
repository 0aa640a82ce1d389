"""What stands around a table is used or asked about, however it is labelled."""

import json
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

Z_ML_G = 1.0028537  # water at 20 °C in air of 1.2 kg/m³ (Win)
SCATTER = (0.0002, -0.0003, 0.0001, -0.0001, 0.0003, -0.0002)
WATER = ["Water temperature", "20", "°C"]


def masses(volume_ml, more_g=0):
    return [f"{volume_ml * (1 + each) / Z_ML_G + more_g:.5f}" for each in SCATTER]


def table(volume_ml=2, more_g=0, header="Weight (g)"):
    return [["No.", header], *([n, x] for n, x in enumerate(masses(volume_ml, more_g), 1))]


@pytest.fixture
def calc(gravibox):
    def run(rows, options="", procedure="pipette", nominal_ml=2, other_sheet=None):
        path = Path("f.xlsx" if other_sheet else "f.csv")
        if other_sheet:
            book = openpyxl.Workbook()
            for sheet, own in ((book.active, rows), (book.create_sheet("More"), other_sheet)):
                for row in own:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="utf-8")
        given = f"--nominal={nominal_ml}", *shlex.split(options)
        return gravibox("calc", procedure, path, *given, "--json")

    return run


def points(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["host"]["points"]


def volumes_ml(outcome):
    return [each["estimates"]["volume_ml"]["value"] for each in points(outcome)]


def answers(outcome):
    assert outcome.status == 2
    return [x.partition(" if ")[0] for x in outcome.err.split("; give ")[-1].strip().split(", or ")]


@pytest.mark.parametrize(
    "rows",
    [
        [["As found (g)", *masses(1.93)], [], *table()],
        [["1 mL", *masses(0.94)], [], *table()],
        [["Attempt", masses(1.9)[0], "g"], ["Once more", masses(1.9)[1], "g"], [], *table()],
        [*table(), [], ["Spare: " + ", ".join(masses(1.9))]],
        [*table(), [], ["As found (g)", *masses(1.93)]],
        *(
            [[*row, more] for row, more in zip(table(), [header, *masses(1.93)], strict=True)]
            for header in ("Run 2", "2. Messreihe", "Operator B", "Second")
        ),
    ],
)
def test_weighings_outside_the_table_take_a_persons_word(calc, rows):
    asked = calc([WATER, *rows])
    assert re.search("more weighings|may be readings too", asked.err)
    assert volumes_ml(calc([WATER, *rows], answers(asked)[-1])) == pytest.approx([2], abs=2e-5)


def test_weighings_on_another_sheet_take_a_persons_word(calc):
    other = table(0.94, header="Outcome")
    [answer] = answers(calc([WATER, *table()], other_sheet=other))
    assert volumes_ml(calc([WATER, *table()], answer, other_sheet=other)) == pytest.approx(
        [2], abs=2e-5
    )


@pytest.mark.parametrize(
    "rows",
    [
        [["Z factor", "1.0029"], ["Density of water", "0.9982"]],
        [["Balance check before", "2.00001", "g"], ["and after", "1.99998", "g"]],
        [["°C", "1013", "1000"], *([t, f"{1.002 + t / 5000:.4f}", 1] for t in range(15, 26))],
        [["Low", "1.9783", "g"], ["High", "2.0102", "g"]],
        [
            ["Temp", 950, 1000, 1050],
            *([t, *(f"{1.002 + t / 5000 + n / 1e4:.4f}" for n in range(3))] for t in range(15, 26)),
        ],
        [["Copy", *masses(2)]],
        [["Volume (mL)", "2.0004", "1.9994", "2.0002"]],
        [["Cubic expansion of the glass", "9.9e-6", "1/K"], ["Reference temperature", "20", "°C"]],
        [["Air density", "0.0012", "g/mL"], ["Beaker", "31.5", "g"], ["Evaporation", "0", "mg"]],
    ],
)
def test_constants_and_results_are_only_listed(calc, rows):
    assert volumes_ml(calc([WATER, *rows, [], *table()])) == pytest.approx([2], abs=2e-5)
    assert volumes_ml(calc([WATER, *table()], other_sheet=rows)) == pytest.approx([2], abs=2e-5)


@pytest.mark.parametrize(
    ("stated", "more_g", "true_ml"),
    [
        (["Tare", "0.4", "g"], 0.4, 50),
        (["Empty flask (g)", "38.125"], 38.125, 50),
        (["Reference temperature", "27", "°C"], 0, 50 * (1 + 7 * 9.9e-6)),
        (["Luftdichte", "1,0", "kg/m³"], 0, 50 * (1 - 0.0002 * (1 / 0.9982 - 1 / 8))),
    ],
)
def test_a_stated_setting_is_asked_about_and_the_answer_applies_it(calc, stated, more_g, true_ml):
    rows = [WATER, stated, *table(50, more_g)]
    answer = answers(calc(rows, "", "contained", 50))[0]
    assert volumes_ml(calc(rows, answer, "contained", 50)) == pytest.approx([true_ml], abs=1e-4)


@pytest.mark.parametrize("stated", ["240e-6;1/K", "133.33e-6;/°F", "240 × 10⁻⁶"])
def test_a_stated_expansion_is_asked_about(calc, stated):
    rows = [["Water", "25", "°C"], ["Expansion coefficient", stated], *table(50)]
    answer = answers(calc(rows, "", "contained", 50))[0]
    assert float(answer.removeprefix("--set gamma_per_k=")) == pytest.approx(240e-6, rel=1e-4)


def test_a_stated_loss_by_evaporation_is_asked_about(calc):
    assert answers(calc([WATER, ["Evaporation", "8", "mg"], *table()])) == ["--skip-row 2"]


def test_a_burettes_own_readings_give_its_test_volume(calc):
    header = ["Initial reading (mL)", "Final reading (mL)", "Mass of water (g)"]
    [point] = points(
        calc([WATER, header, *(["0.35", "9.95", x] for x in masses(10))], "", "delivered", 10)
    )
    assert point["values"]["error_ml"] == pytest.approx(0.4, abs=1e-4)


@pytest.mark.parametrize(
    "titles",
    [
        [["Calibration temperature", "20", "°C"], ["Water", "18", "°C"], ["Room", "23", "°C"],
         ["p", "880", "hPa"]],
        [["Conditions: water 18.0 °C, air 23.0 °C, 880 hPa"]],
        [["Wasser: 18,0 °C   Luft: 23,0 °C   880 hPa"]],
        [["T(H2O)", "18 ± 0.2 °C"], ["T(Luft)", "23", "°C"], ["Druck", "880", "hPa"]],
        [["Water temp. before", "17.8", "°C"], ["Water temp. after", "18.2", "°C"],
         ["Air temperature", "23", "°C"], ["Pressure", "880", "hPa"]],
    ],
)  # fmt: skip
def test_conditions_are_told_apart(calc, titles):
    [point] = points(calc([*titles, *table()]))
    assert point["values"]["water_temp_c"] == pytest.approx(18)
    assert point["values"]["air_density_kg_m3"] == pytest.approx(1.029, abs=0.002)  # ideal gas


AIR = [["Pressure", "880", "hPa"], ["Air temperature", "23", "°C"]]


def test_the_air_is_found_beside_the_header_outside_a_range_and_on_another_sheet(calc):
    beside = [[*row, "", *more] for row, more in zip(table(), AIR + [[]] * 5, strict=True)]
    for outcome in (
        calc([WATER, *beside]),
        calc([*AIR, [], *table()], "--range A4:B10 --water-temp 20"),
        calc([WATER, *table()], other_sheet=AIR),
    ):
        assert points(outcome)[0]["values"]["air_density_kg_m3"] == pytest.approx(1.029, abs=0.002)


def test_each_table_or_merged_cell_has_its_own_temperature(calc):
    warm = ["Water temperature", "26", "°C"]
    stacked = [WATER, ["As found"], *table(), [], ["As left"], warm, *table()]
    merged = [["Volume (mL)", "Mass (g)", "Water temp (°C)"]]
    for volume_ml, water_c in ((2, 20), (1, 26)):
        first, *others = masses(volume_ml)
        merged += [[volume_ml, first, water_c], *(["", x, ""] for x in others)]
    for rows in (stacked, merged):
        assert [x["values"]["water_temp_c"] for x in points(calc(rows))] == pytest.approx([20, 26])
    below = [WATER, ["As found"], *table(), warm, [], ["As left"], *table(), WATER]
    assert answers(calc(below)) == ["--water-temp"]


def test_an_empty_field_does_not_take_the_next_label(calc):
    form = [["Customer", "", "Order No", "4711"], ["Serial No", "", "Operator", "JS"]]
    outcome = calc([WATER, *form, ["Pipette", "Example P200"], *table()])
    instrument = json.loads(outcome.out)["setup"]["instrument"]
    said = [instrument.get(key) for key in ("customer", "serial", "description")]
    assert said == [None, None, "Example P200"]
    assert "conditions or names were read from rows 1, 4" in " ".join(outcome.err.split())


def test_a_list_with_ditto_marks_bores_and_a_blocked_instrument(gravibox):
    rows = ["ID;Type;Size;Fabr.-Nr.;Owner;Status;Next cal", "A;Pipette;200 µL;7;Acme;;2030-05-01"]
    rows += ['B;ditto;20 µL;8;"""";gesperrt;', "M;Water meter;DN20;9;dito;;"]
    Path("l.csv").write_text("\n".join(rows), encoding="utf-8")
    assert gravibox("instruments", "import", "l.csv").status == 0
    a, b, m = json.loads(gravibox("instruments", "list", "--all", "--json").out)
    assert [(x["customer"], x["serial"]) for x in (a, b, m)] == [("Acme", x) for x in "789"]
    assert a["due"] == "2030-05-01" and b["retired"] and "DN20" in m["description"]
    Path("l.csv").write_text(rows[0] + "\nC;Pipette;1 mL;1;Acme;;03/2031", encoding="utf-8")
    leave = answers(gravibox("instruments", "import", "l.csv"))[0]
    assert gravibox("instruments", "import", "l.csv", *shlex.split(leave)).status == 0
    assert len(json.loads(gravibox("instruments", "list", "--all", "--json").out)) == 4
