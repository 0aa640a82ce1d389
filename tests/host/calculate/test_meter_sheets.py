"""A meter shop's own sheet: a plan, its units, and several meters on one tank."""

import io
import json
import shlex
from pathlib import Path

import openpyxl
import pytest

from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support.page import Seen, Visitor

HEAD = "Meter,Flow,Rate (gpm),Start (gal),End (gal),Tank (lb),Water (°F)\n"
SHEET = f"""{HEAD}71234567,High,14.2,1520.40,1620.55,832.6,60
71234567,Intermediate,2.0,1620.55,1630.58,83.30,60
71234567,Low,0.24,1630.58,1640.39,83.28,60
"""
# A US gallon of water at 60 °F weighs 8.32823 lb in air: 999.016 kg/m³, less the air's buoyancy.
ACCURACIES = [
    100 * gal * 8.32823 / lb for gal, lb in ((100.15, 832.6), (10.03, 83.3), (9.81, 83.28))
]
ROWS = SHEET.splitlines()[1:]
AWWA = "--set plan=awwa-5/8"


@pytest.fixture
def calc(gravibox):
    def run(text, options=AWWA):
        Path("f.csv").write_text(text, encoding="utf-8")
        return gravibox("calc", "meter", "f.csv", "--json", *shlex.split(options))

    return run


def read(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def accuracies(box, phase=0):
    return [float(each) for each in box["accuracy"][phase]["flows_pct"].values()]


def is_the_sheets(box, phase=0):
    # The line's pressure, which the figure above leaves out, adds 0.014 %.
    return accuracies(box, phase) == pytest.approx([x + 0.014 for x in ACCURACIES], abs=0.004)


def with_column(header, *cells, text=SHEET):
    lines = zip(text.splitlines(), (header, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


def test_the_sheet_reads_as_it_is_printed(calc):
    found = read(calc(SHEET))
    box, meter = found["box"], found["setup"]["instrument"]
    assert is_the_sheets(box) and box["verdict"] == "pass" and not box["departures"]
    assert (meter["register_unit"], meter["register_resolution_l"]) == ("gal", "0.03785411784")
    rates = [float(each["values"]["flow_l_h"]) / 227.12470704 for each in box["points"]]
    assert rates == pytest.approx([14.2, 2, 0.24], rel=1e-6)
    mean = 0.25 * ACCURACIES[0] + 0.65 * ACCURACIES[1] + 0.1 * ACCURACIES[2] + 0.014
    assert float(box["accuracy"][0]["weighted"]["accuracy_pct"]) == pytest.approx(mean, abs=0.004)


@pytest.mark.parametrize(
    "changes",
    [
        {"High": "MAX", "Intermediate": "Med", "Low": "Min"},
        {"High": "Fast flow", "Intermediate": "Int.", "Low": "slow"},
        {"Flow,Rate (gpm)": "Test,Flow (gal/min)", "Tank (lb)": "Tank weight (lbs)"},
        {"1520.40": "1520.4", "83.30": "83.3", "2.0,": "2,"},
        {"71234567,In": ",In", "71234567,Low": ",Low", "Meter,": "Meter No.,"},
    ],
)
def test_other_spellings(calc, changes):
    text = SHEET
    for old, new in changes.items():
        text = text.replace(old, new)
    found = read(calc(text))
    assert is_the_sheets(found["box"])
    assert found["setup"]["instrument"]["register_resolution_l"] == "0.03785411784"


@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [
        ("0.24", "0.225", "pass"),
        ("0.24", "0.275", "pass"),
        ("0.24", "0.276", None),
        ("14.2", "10", "pass"),
        ("1640.39", "1639.88", "fail"),
        ("1640.39", "1630.58", "fail"),
        (ROWS[2], "", None),
    ],
)
def test_verdicts(calc, old, new, verdict):
    box = read(calc(SHEET.replace(old, new)))["box"]
    assert box["verdict"] == verdict
    assert (box["accuracy"][0]["weighted"] is None) == (verdict is None)


def test_a_register_in_cubic_feet_is_tested_with_their_quantities(calc):
    rows = "1,High,15,0.000,10.000,623.0,60\n1,Med,2,10,11.001,62.30,60\n"
    rows += "1,Low,0.25,11.001,11.981,62.30,60"
    found = read(calc(HEAD.replace("(gal)", "(cu ft)") + rows))
    assert found["setup"]["instrument"]["register_unit"] == "ft3" and not found["box"]["departures"]
    assert accuracies(found["box"]) == pytest.approx([100, 100.1, 98], abs=0.03)


TWICE = SHEET + "\n".join(ROWS).replace(",15", ",25").replace(",16", ",26") + "\n"
UNDRAINED = SHEET.replace("83.30", "915.90").replace("83.28", "999.18")


@pytest.mark.parametrize(
    ("text", "options", "cause", "answer"),
    [
        (SHEET, "", "a test plan is needed", AWWA),
        (with_column("Size", '"5/8"" x 3/4"""', "", ""), "", "is needed", "--set plan=awwa"),
        (with_column("Size", "1½", "", ""), AWWA, "is for 5/8 inch", f"{AWWA} --set size=5/8"),
        (with_column("Size", "8 in", "", ""), AWWA, "is for 5/8 inch", f"{AWWA} --set size=5/8"),
        (with_column("Size", "4-Mar", "", ""), AWWA, "size is '3/4'", f"{AWWA} --set size=5/8"),
        (with_column("Plan", "awwa-1", "", ""), AWWA, "names the plan", f"{AWWA} --ignore Plan"),
        (with_column("Account", 1, 2, 2), AWWA, "differ in", f"{AWWA} --ignore Account"),
        (SHEET + "71234567,Extra,5,0,10,83.3,60", AWWA, "not one of", f"{AWWA} --skip-row 5"),
        (TWICE, AWWA, "tested 2 times", f"{AWWA} --set repeats=2"),
        (UNDRAINED, AWWA, "the run before", f"{AWWA} --cumulative"),
    ],
)
def test_a_doubt_is_asked_about(calc, text, options, cause, answer):
    asked = calc(text, options)
    assert asked.status == 2 and cause in asked.err, asked.err
    assert answer.removeprefix(f"{AWWA} ") in asked.err
    assert is_the_sheets(read(calc(text, answer))["box"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(lb)", "(kg)", "about 45 % of the water"),
        ("(gal)", "(ft3)", "about 749 % of the water"),
        ("1640.39", "1650.39", "row 4: the register shows about 198 %"),
        ("0.24", "0", "zero or negative"),
    ],
)
def test_a_slip_of_the_pen_is_no_failure(calc, old, new, cause):
    asked = calc(SHEET.replace(old, new))
    assert asked.status == 2 and cause in asked.err, asked.err


def test_a_tank_beside_a_tare_may_be_gross(calc):
    assert "may or may not include" in calc(with_column("Tare (lb)", 50, 50, 50)).err


def test_as_found_and_as_left(calc):
    text = TWICE.replace("1640.39", "1639.88", 1)
    text = with_column("Phase", "As found", "", "", "As left", "", "", text=text)
    box = read(calc(text))["box"]
    assert [each["verdict"] for each in box["conformity"]] == ["fail", "pass"]
    assert is_the_sheets(box, 1) and box["verdict"] == "pass"
    assert read(calc("\n".join(text.splitlines()[:-1])))["box"]["verdict"] is None


def bench(meters="ABC", by_flow=True, once=False):
    places = [(flow, meter) for flow in range(3) for meter in meters]
    lines = []
    for flow, meter in places if by_flow else sorted(places, key=lambda each: each[1]):
        cells = [meter, *ROWS[flow].split(",")[1:]]
        if once and meter != meters[0]:
            cells[2] = cells[5] = cells[6] = ""
            cells[1] *= not by_flow
        lines.append(",".join(cells) + "\n")
    return "".join(lines)


@pytest.mark.parametrize("once", [False, True])
@pytest.mark.parametrize("by_flow", [False, True])
def test_meters_on_one_tank(calc, by_flow, once):
    other = bench("DE", by_flow, once).replace("832.6", "832.7").replace("83.28", "83.29")
    found = read(calc(HEAD + bench("ABC", by_flow, once) + other))
    assert all(is_the_sheets(found["box"]["groups"][each]) for each in "ABC")
    assert not any(is_the_sheets(found["box"]["groups"][each]) for each in "DE")
    shared = [each["shared"] for each in found["setup"]["groups"].values()]
    assert [(x["place"], x["meters"]) for x in shared] == [(1, 3), (2, 3), (3, 3), (1, 2), (2, 2)]
    assert shared[0]["run"] == shared[2]["run"] != shared[3]["run"]


def test_a_repeated_weight_needs_its_rate_only_once(calc):
    text = HEAD + bench().replace("B,High,14.2", "B,High,").replace("C,High,14.2", "C,high.,")
    assert all(map(is_the_sheets, read(calc(text))["box"]["groups"].values()))


def test_a_column_tells_runs_with_equal_weights_apart(calc):
    text = with_column("Run", 1, *[""] * 5, 2, *[""] * 5, text=HEAD + bench("AB") + bench("CD"))
    assert [x["shared"]["meters"] for x in read(calc(text))["setup"]["groups"].values()] == [2] * 4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",83.28,", ",,", "row 10: net_g is missing"),
        ("83.28", "88.28", "row 10: the tank's weight differs from that in row 8"),
    ],
)
def test_one_meters_weight_that_is_forgotten_or_mistyped(calc, old, new, cause):
    *rows, last = (HEAD + bench()).splitlines()
    assert cause in calc("\n".join([*rows, last.replace(old, new)])).err


def test_a_weight_is_not_taken_from_a_run_at_another_rate(calc):
    text = HEAD + bench("AB", by_flow=False, once=True).replace("B,High,,", "B,High,12,")
    assert "It cannot be that of row 2" in calc(text).err


def test_the_example_is_six_records_and_no_duplicates(gravibox):
    line = f"import meter examples/six-meters.csv {AWWA} --json".split()
    kept = read(first := gravibox(*line))
    assert [each["verdict"] for each in kept] == ["pass"] * 3 + ["fail"] + ["pass"] * 2
    assert all(each["new"] for each in kept) and "Only one can" not in first.err
    assert not any(each["new"] for each in read(gravibox(*line)))


def test_a_plans_workbook_reads_back_with_no_options(gravibox):
    assert gravibox("template", "meter", "--plan", "awwa-5/8", "-o", "t.xlsx").status == 0
    book = openpyxl.load_workbook("t.xlsx")
    for row in ROWS:
        meter, flow, *figures = row.split(",")
        about = [meter, "Operator 1", "2026-03-02", "0042", "5/8", "High bill", None, flow]
        book.active.append([*about, *map(float, figures)])
    book.save("t.xlsx")
    found = read(gravibox("calc", "meter", "t.xlsx", "--json"))
    assert is_the_sheets(found["box"]) and found["setup"]["instrument"]["account"] == "0042"
    assert read(gravibox("import", "meter", "t.xlsx", "--json"))[0]["verdict"] == "pass"


def test_the_page_offers_the_plans(folder):
    with open_store(folder / "data", create=True) as store:
        visitor = Visitor(create_app(store))
        form = visitor.get("/import").form("file")
        assert "awwa-5/8" in form.inputs["plan"].value_options

        def upload(**typed):
            data = dict(form.form_values()) | {"file": (io.BytesIO(SHEET.encode()), "f.csv")}
            return Seen(visitor.client.post("/import", data=data | typed, follow_redirects=True))

        asked = upload(procedure="meter")
        [answer] = asked.html.xpath("//a[contains(., ', 5/8 inch')]/@href")
        assert "--set" not in asked.text and "accuracy 98.1" in visitor.get(answer).text
        typed = {"operator": "Operator 1", "date": "2026-03-02", "action": "import"}
        record = visitor.submit(upload(plan="awwa-5/8"), **typed)
        assert record.rows("Accuracy")[2].startswith("low 0.240 9.998 98.1")
        assert visitor.client.get("/import/meter.xlsx?for_plan=awwa-1").status_code == 200


def test_a_shops_own_headers(calc):
    head = "Serial No,Test,GPM,Start Read (gal),End Read (gal),Weight (lbs),Temp (F)\n"
    assert is_the_sheets(read(calc(SHEET.replace(HEAD, head)))["box"])


def test_a_typed_temperature_needs_its_unit(calc):
    text = SHEET.replace(",Water (°F)", "").replace(",60\n", "\n")
    asked = calc(text, f"{AWWA} --water-temp 60")
    assert asked.status == 2 and "--water-temp 60F" in asked.err
    assert is_the_sheets(read(calc(text, f"{AWWA} --water-temp 60F"))["box"])
    assert calc(text, f"{AWWA} --water-temp 60C").status == 0


def test_a_start_below_the_end_before_is_asked_about(calc):
    text = SHEET.replace("0.24,1630.58,1640.39", "0.24,1630.08,1639.89")  # 93 %, read as 98 %
    asked = calc(text)
    assert asked.status == 2 and "row 4: the register starts below" in asked.err
    assert calc(text, f"{AWWA} --keep-row 4").status == 0
