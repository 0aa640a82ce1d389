"""Logged signals in other loggers' dialects, and their way to a certificate."""

import hashlib
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest

from gravibox.common.errors import BadInput
from gravibox.sheets.logs import read_recording
from gravibox.sheets.table import ReadOptions
from tests.support.page import pdf_pages

START = datetime(2024, 3, 14, 23, 59, 59, 500000, UTC)
# Milliseconds, grams and the flag. The times cross midnight.
SIGNAL = [(0, "21.0405", True), (250, "21.0400", True), (500, "21.1382", False)]
SIGNAL += [(750, "21.2391", False), (1000, "21.2390", True), (1250, "21.2390", True)]


def at(ms):
    return START + timedelta(milliseconds=ms)


def comma(value):
    return str(value).replace(".", ",")


DIALECTS = {
    "plain": ("time,grams,stable", lambda t, g, s: f"{t / 1000},{g},{s:d}"),
    "opentrons": (
        "time,relative-time,grams,unstable-grams,stable-grams,stable",
        lambda t, g, s: (
            f"{at(t).timestamp()},{t / 1000 + 4},{float(g)},{g * (not s)},{g * s},{s:d}"
        ),
    ),
    "epoch ms": (
        "timestamp,weight_g,is_stable",
        lambda t, g, s: f"{at(t).timestamp() * 1e3:.0f},{g},{s}",
    ),
    "epoch ns": (
        "Time\tMass [g]\tStatus",
        lambda t, g, s: f"{1710460799500 + t}000000\t{g}\t{'DS'[s]}",
    ),
    "iso": (
        "Stable,Net (g),DateTime",
        lambda t, g, s: f"{'yes' if s else 'no'},{g},{at(t).isoformat()}",
    ),
    "database": ("logged_at,grams,stable", lambda t, g, s: f"{at(t)},{g},{s}"),
    "milligrams": (
        "elapsed_ms,mass_mg,moving",
        lambda t, g, s: f"{t},{Decimal(g) * 1000},{not s:d}",
    ),
    "kilograms": (
        "t (min),m (kg),flag",
        lambda t, g, s: f"{t / 60000},{Decimal(g) / 1000},{'' if s else '?'}",
    ),
    "german": (
        "Waage 3\n\nDatum;Uhrzeit;Gewicht;Einheit;Stabil",
        lambda t, g, s: f"{at(t):%d.%m.%Y;%H:%M:%S,%f};{comma(g)};g;{'WAHR' if s else 'FALSCH'}",
    ),
    "american": (
        "No.,Time,Reading,Tare,Water temp (C),State",
        lambda t, g, s: f"1,{at(t):%m/%d/%Y %I:%M:%S.%f %p},+{g} g,5.0,21,{'ST' if s else 'US'}",
    ),
    "row of units": (
        "# logger 2\ntime|mass|stable\nms|mg|",
        lambda t, g, s: f"{t}|{Decimal(g) * 1000}|{s:d}",
    ),
    "float32": (
        "seconds,value,stable",
        lambda t, g, s: f"{t / 1000},{float(g) * (1 + 4e-8)},{s:d}",
    ),
    "spreadsheet days": (
        "time,grams,stable",
        lambda t, g, s: f"{at(t).timestamp() / 86400 + 25569},{g},{s:d}",
    ),
    "spaces": ("time   grams   stable", lambda t, g, s: f"{t / 1000:6.2f} {g:>9}  {s:d}"),
}


def read(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "log.csv"
    path.write_text(text, encoding)
    return read_recording(path, ReadOptions(**options))


def written(name, signal=SIGNAL):
    header, row = DIALECTS[name]
    return "\n".join([header, *(row(*sample) for sample in signal)]) + "\n"


@pytest.mark.parametrize("name", DIALECTS)
def test_every_dialect_gives_the_same_signal(tmp_path, name):
    recording = read(tmp_path, written(name), "utf-16" if name == "german" else "utf-8")
    assert recording.samples == SIGNAL and recording.step_g == "0.0001"
    dated = [
        "opentrons",
        "epoch ms",
        "epoch ns",
        "database",
        "iso",
        "german",
        "american",
        "spreadsheet days",
    ]
    assert (recording.start and round(recording.start.timestamp(), 2)) == (
        START.timestamp() if name in dated else None
    )


def a_and_d(grams, stable, separator=""):
    return f"{'ST' if stable else 'US'},+{grams:0>8}{separator}  g"


CAPTURES = {
    "terminal": ("", lambda t, g, s: f"{at(t):%H:%M:%S.%f} -> {g} g {'' if s else '?'}"),
    "decimal comma": ("", lambda t, g, s: f"{at(t):%H:%M:%S.%f} > S {'DS'[s]}   {comma(g)} g"),
    "brackets": ("Log of COM3", lambda t, g, s: f"[{at(t):%Y-%m-%d %H:%M:%S.%f}] {a_and_d(g, s)}"),
    "own csv": ("", lambda t, g, s: f"B-7,{at(t):%Y/%m/%d,%H:%M:%S.%f},{a_and_d(g, s, ',')}"),
    "own tabs": (
        "",
        lambda t, g, s: f"{at(t):%H:%M:%S.%f},{a_and_d(g, s, ',')}".replace(",", "\t"),
    ),
    "stamp last": ("", lambda t, g, s: f"{a_and_d(g, s)},{at(t):%H:%M:%S.%f}"),
    "raw column": ("Time,Reading", lambda t, g, s: f"{t / 1000},{a_and_d(g, s)}"),
    "quoted": ("n,Timestamp,Raw,Temp", lambda t, g, s: f'1,{at(t)},"{a_and_d(g, s)}",21.4'),
    "bytes in mg": (
        "t;line",
        lambda t, g, s: f"{t / 1000};b'S {'DS'[s]} {Decimal(g) * 1000} mg\\r\\n'",
    ),
}


@pytest.mark.parametrize("name", CAPTURES)
def test_a_balances_own_lines_give_the_same_signal(tmp_path, name):
    header, row = CAPTURES[name]
    assert read(tmp_path, "\n".join([header, *(row(*x) for x in SIGNAL)])).samples == SIGNAL


def test_only_the_net_weights_of_a_printout_count(tmp_path):
    lines = [f"12:00:0{n} {x}" for n in range(3) for x in ("G 12.5 g", "T 10.0 g", "N 2.5 g")]
    assert [each.grams for each in read(tmp_path, "\n".join(lines)).samples] == ["2.5"] * 3


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time (s)", "Mass", "Stable"), *((t / 1000, float(g), s) for t, g, s in SIGNAL)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert read_recording(tmp_path / "log.xlsx", ReadOptions()).samples == SIGNAL


def test_the_newest_row_first(tmp_path):
    assert read(tmp_path, written("iso", SIGNAL[::-1])).samples == SIGNAL


def test_rows_that_share_a_second_are_spread_over_it(tmp_path):
    rows = "".join(f"12:00:0{second},1.5\n" for second in (0, 0, 1, 1, 1, 1, 2))
    samples = read(tmp_path, "time,g\n" + rows).samples
    assert [each.at_ms for each in samples] == [0, 500, 1000, 1250, 1500, 1750, 2000]
    assert {each.stable for each in samples} == {None}


def test_columns_by_number_need_no_header(tmp_path):
    text = written("milligrams").partition("\n")[2]
    recording = read(tmp_path, text, columns={"time_ms": "1", "mass_mg": "2"})
    assert [each[:2] for each in recording.samples] == [each[:2] for each in SIGNAL]


def test_rows_without_a_weight_are_counted(tmp_path):
    text = written("plain") + "1.5,OL,0\n1.75,,\ntime,grams,stable\nEnd of log\n2,21.2390,1\n"
    recording = read(tmp_path, text)
    assert recording.samples == [*SIGNAL, (2000, "21.2390", True)]
    assert "rows with no weight: 4, the first is row 8" in recording.notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n0,1.0\n1,1.0\n", "--column time=HEADER"),
        ("time,mass 1,mass 2\n0,1,2\n1,1,2\n", "could both be the mass"),
        ("time,mass (ozt)\n0,1\n1,1\n", "unit of 'mass \\(ozt\\)'"),
        ("time,mass\n0,1 ct\n1,1 ct\n", "row 2: the unit 'ct'"),
        ("time,grams\n0,1\n100,1\n200,1\n", "time_ms=time"),
        ("time,grams\n0,1\n5,1\n1,1\n6,1\n", "row 4: the time goes back"),
        ("time,grams\n3,1\n3,1\n", "does not advance"),
        ("time,grams\n0,1\n1,1.2.3\n", "row 3: '1.2.3' is not a number"),
        ("time,grams,stable\n0,1,1\n1,1,maybe\n", "row 3: 'maybe' is not a stable flag"),
        ("time,a,b\n0,1.5 g,2.5 g\n1,1.5 g,2.5 g\n", "--column mass=HEADER"),
        ("time,grams\n", "too few weights"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(BadInput, match=cause):
        read(tmp_path, text)


DELIVERIES_G = ["0.04985", "0.04991", "0.04979", "0.04988"]


@pytest.fixture
def trace(tmp_path):
    """Two readings a second and no flag."""
    steps_g = dict(zip((20, 50, 80, 110), DELIVERIES_G, strict=True))
    rows = [
        f"{tick / 2},{12 + sum(Decimal(g) for at_s, g in steps_g.items() if tick / 2 > at_s)}"
        for tick in range(260)
    ]
    path = tmp_path / "robot.csv"
    path.write_text("\n".join(["time,grams", *rows]))
    return path


@pytest.fixture
def measure(gravibox, trace, tmp_path):
    def run(*options, points_ml="0.05"):
        return gravibox(
            *("measure", "--trace", trace, "--procedure", "pipette", "--instrument", "P50"),
            *("--operator", "Operator 1", "--nominal", "0.05", "--set", f"points_ml={points_ml}"),
            *("--data", tmp_path / "lab", "--unattended", *options),
        )

    return run


STATED = ("--date", "2024-03-14", "--water-temp", "20")


def test_steps_1000_times_the_volume_suggest_milligrams(measure, trace):
    rows = (line.split(",") for line in trace.read_text().splitlines()[1:])
    trace.write_text("\n".join(["time,Mass", *(f"{t},{Decimal(g) * 1000}" for t, g in rows)]))
    options = (*STATED, "--set", "repeats=4", "--json")
    assert "--column mass_mg=Mass if it is in mg" in measure(*options).err
    [point] = json.loads(measure(*options, "--column", "mass_mg=Mass").out)["groups"]
    mean_ml = sum(map(float, DELIVERIES_G)) / 4 * 1.00285  # Z of ISO 8655-6
    found_ml = point["box"]["estimates"]["volume_ml"]["value"]
    assert float(found_ml) == pytest.approx(mean_ml, rel=1e-4)


def test_a_recording_goes_all_the_way_to_a_certificate(gravibox, measure, trace, tmp_path):
    outcome = measure(*STATED, "--set", "repeats=4", "--json")
    record, data = json.loads(outcome.out), ("--data", tmp_path / "lab")
    assert outcome.status == 0 and record["agree"]
    assert outcome.out == gravibox("show", record["id"], "--json", *data).out
    assert (record["header"]["origin"], record["header"]["conditions"]) == ("imported", "typed")
    assert record["header"]["utc"] == "2024-03-14T00:00:00Z"
    group = record["groups"][0]
    masses_g = [Decimal(x["reading_g"]) - Decimal(x["before_g"]) for x in group["observations"]]
    assert masses_g == list(map(Decimal, DELIVERIES_G))
    assert group["box"]["n"] == 4

    assert gravibox("verify", *data).status == 0
    assert gravibox("certificate", record["id"], "-o", tmp_path / "c.pdf", *data).status == 0
    text = " ".join(pdf_pages((tmp_path / "c.pdf").read_bytes()))
    assert "robot.csv" in text and "conditions were typed" in text
    assert hashlib.sha256(trace.read_bytes()).hexdigest() in text.replace(" ", "")

    again = measure(*STATED, "--set", "repeats=4", "--json")
    assert again.out == outcome.out and "Already imported" in again.err


def test_the_budget_has_the_named_thermometer(measure, tmp_path):
    def line_ml(*options):
        record = json.loads(measure(*STATED, "--set", "repeats=4", "--json", *options).out)
        budget = record["groups"][0]["box"]["estimates"]["volume_ml"]["budget"]
        return abs(float(budget["water_temp"])), record["notes"][-1]["text"]

    unnamed_ml, note = line_ml()
    assert "assumed: water 0.58 °C" in note
    (tmp_path / "lab" / "lab.toml").write_text(
        '[[equipment]]\nid = "T7"\nkind = "water_temp"\nu_c = 0.029\n'
    )
    named_ml, note = line_ml("--equipment", "T7")
    # Water expands by 2.07e-4 per kelvin at 20 °C.
    assert named_ml == pytest.approx(0.05 * 2.07e-4 * 0.029, rel=0.02) and "assumed" not in note
    assert unnamed_ml == pytest.approx(20 * named_ml, rel=0.01)


def test_a_flag_that_never_says_stable_is_named(measure, trace):
    trace.write_text("time,grams,stable\n" + "".join(f"{s},12.0001,0\n" for s in range(30)))
    assert "No reading was stable" in measure(*STATED).err


def test_points_in_the_wrong_order_are_hinted_at(measure):
    outcome = measure(*STATED, "--set", "repeats=4", points_ml="0.05,0.02")
    assert outcome.status == 1 and "in the order in which they were delivered" in outcome.err


def test_microlitres_given_as_millilitres_are_hinted_at(measure):
    outcome = measure(*STATED, "--nominal", "50", points_ml="50")
    assert outcome.status == 1 and "write 50uL" in outcome.err


def test_too_few_deliveries_are_counted_and_nothing_is_stored(gravibox, measure, tmp_path):
    outcome = measure(*STATED, "--set", "repeats=5", "--json")
    assert (outcome.status, outcome.out) == (1, "")
    assert "Found 4 of 5 deliveries at 50 µL." in outcome.err
    assert gravibox("records", "--json", "--data", tmp_path / "lab").out.strip() == "[]"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (STATED[2:], "give --date"),
        (STATED[:2], "give --water-temp"),
        ((*STATED, "--air-temp", "21"), "give --pressure"),
        ((*STATED[:2], "--water-temp", "200"), "outside"),
        ((*STATED, "--date", "2999-01-01"), "future"),
        ((*STATED, "--procedure", "delivered"), "hands-free"),
        ((*STATED, "--count-step", "soon"), "time in seconds, not 'soon'"),
        ((*STATED, "--reject-step", "53"), "give a reason"),
        ((*STATED, "--family", "sics"), "--family does not go with --trace"),
    ],
)
def test_bad_options_are_named_before_anything_is_made(measure, tmp_path, options, cause):
    outcome = measure(*options)
    assert outcome.status == 2 and cause in outcome.err
    assert not (tmp_path / "lab").exists()


def test_a_mistyped_condition_gives_the_result_of_the_right_one(measure, gravibox, tmp_path):
    def volume_ml(record):
        return record["groups"][0]["box"]["estimates"]["volume_ml"]["value"]

    data, signed = ("--data", tmp_path / "lab"), ("--name", "Operator 2", "--reason", "Misread")
    wrong, right = (
        json.loads(measure(*STATED, "--set", "repeats=4", "--json", "--water-temp", each).out)
        for each in ("24.1", "21.4")
    )
    assert gravibox("correct", wrong["id"], "--water-temp", "21.4", *signed, *data).status == 0
    listed = json.loads(gravibox("records", "--review", "unreviewed", "--json", *data).out)
    assert {each["value"] for each in listed} == {volume_ml(right)} != {volume_ml(wrong)}
    assert gravibox("verify", *data).status == 0
