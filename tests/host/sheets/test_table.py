"""The table reader gives the clean file's values, or a refusal that names the cause."""

import io
import zipfile
from collections import Counter
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gravibox import api
from gravibox.common.errors import BadInput
from gravibox.common.text import decode_any
from gravibox.sheets import grid
from gravibox.sheets.columns import Layout
from gravibox.sheets.dates import order_of, read_date
from gravibox.sheets.table import ReadOptions, read_table

SAVED = sorted((Path(__file__).parents[2] / "fixtures" / "tables").glob("[a-z]*"))
LAYOUT = Layout(("net_g", "water_temp_c"))
SHEET = "xl/worksheets/sheet1.xml"
HEAD = "net_g,water_temp_c\n"


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "readings.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, LAYOUT, ReadOptions(**options))

    return reader


def masses(table):
    return [Decimal(row.values["net_g"]) for row in table.rows]


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.name)
def test_the_msl_burette_however_it_was_saved(path):
    result = api.volume(path, gamma_per_k="1e-5", water_model="msl")
    assert result.host["volumes_ml"] == pytest.approx([5.00656, 5.00436], abs=5e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEAD + "4.99,21\nnan,21", "row 3, column 'net_g': 'nan' is not a number"),
        (HEAD + "inf,21", "row 2, column 'net_g': 'inf'"),
        (HEAD + "about 5,21", "row 2, column 'net_g': 'about 5'"),
        (HEAD + "#DIV/0!,21", "row 2, column 'net_g': '#DIV/0!'"),
        (HEAD + "5²,21", "is not a number"),
        (HEAD + "1e99,21", "too large"),
        (HEAD + "4991 mg,21", "not in the header's unit"),
        (HEAD + "4,9911,21,2", "row 2 has more cells than the header"),
        (HEAD + '"4,991",21.2', "could be a fraction or thousands"),
        (HEAD + '4.99,"21\n4.98,21\n4.97,21\n', "row 2: a quote is not closed"),
        ("4.99,21\n" + HEAD + "4.98,21", "row 1 holds readings above the header"),
        ("net,water_temp_c\n4.99,21", "row 2, column 'net': '4.99' has no unit"),
        ("net_g,water_temp\n4.99,70", "'70' has no unit"),
        ("net (fl oz),water_temp_c\n4.99,21", "the unit of 'net (fl oz)' is not known"),
        ("net_g,net_mg,water_temp_c\n5,5000,21", "could both be net_g"),
        ("x,water_temp_c\n4.99,21", "no column net_g. Row 1 has 'x'"),
        (HEAD, "no readings below the header"),
        (" \n", "the file is empty"),
        (HEAD + "4.99,21\n\0\0\0", "not a text file"),
        (HEAD + "4.99,21\n\0\n", "not a text file"),
        (b"\x89PNG\0\0\1", "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
    ],
)
def test_refusals_name_the_place_and_the_cause(read, content, cause):
    with pytest.raises(BadInput) as refusal:
        read(content)
    assert cause in str(refusal.value) and "readings.csv" in str(refusal.value)


def test_options_settle_what_a_file_leaves_open(read):
    thousands = HEAD + '"4,991",21'
    assert masses(read(thousands, decimal=".")) == [4991]
    assert masses(read(thousands, decimal=",")) == [Decimal("4.991")]
    assert masses(read("W,water_temp_c\n5,21", columns={"net_g": "w"})) == [5]
    assert masses(read("W,water_temp_c\n5000,21", columns={"net_mg": "W"})) == [5]
    assert masses(read("W (kg),water_temp_c\n0.005,21", columns={"net_g": "W (kg)"})) == [5]
    cyrillic = ("Колба," + HEAD + "А,5,21").encode("cp1251")
    assert list(read(cyrillic, encoding="cp1251", group="колба").groups()) == ["А"]


@pytest.mark.parametrize("text", ["µL", "°C", "ü", "Müller", "m (µg);°C\n", "5 µL;21 °C;Süd\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_short_files_keep_their_symbols(text, encoding):
    assert decode_any(text.encode(encoding)) == (text, encoding == "cp1252")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_needs_no_mark(read, encoding):
    table = read("Net (µg);Water temp (°C);Prüfer\n5000;21;Süd\n".encode(encoding))
    assert masses(table) == [Decimal("0.005")] and not table.guessed_encoding


def test_a_mark_overrides_the_named_encoding():
    assert decode_any("µL".encode("utf-16"), "cp1251") == ("µL", False)
    assert decode_any("µL".encode(), "cp1252") == ("ÂµL", False)
    with pytest.raises(BadInput, match="marked as UTF-8"):
        decode_any(b"\xef\xbb\xbf5 \xb5L")


def test_a_byte_that_cp1252_lacks_spoils_only_its_own_character():
    assert decode_any("20–200 µL, Šťastný".encode("cp1250")) == ("20–200 µL, Š\ufffdastný", True)


def test_whatever_is_left_out_is_noted(read):
    table = read(f"Title\nrun,{HEAD}1,5,21\n# spilt\n2,x,21\nrun,{HEAD}3,6,21", skip_rows=[5])
    assert masses(table) == [5, 6] and [row.number for row in table.rows] == [3, 7]
    for words in ("'run'", "title", "row 4 was left", "row 5 was left", "row 6 was left"):
        assert words in " ".join(table.notes)


def test_a_group_label_holds_for_the_rows_below(read):
    groups = read("v," + HEAD + "A,5,21\n,6,21\nB,7,21\nA,8,21", group="v").groups()
    assert {name: len(rows) for name, rows in groups.items()} == {"A": 3, "B": 1}


@pytest.mark.parametrize(
    ("part", "end", "filler", "cause"),
    [
        ("xl/styles.xml", b"</cellXfs>", b"<xf/>" * 600_000, "250000 styles"),
        (SHEET, b"</sheetData>", b"<row>" + b"<c/>" * 2_600_000 + b"</row>", "2500000 cells"),
        (
            SHEET,
            b"</sheetData>",
            b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
            "500 col",
        ),
    ],
    ids=["styles", "cells", "far cell"],
)
def test_a_small_workbook_that_would_cost_much_is_refused(read, part, end, filler, cause):
    book, plain, made = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["net_g", "water_temp_c"], [4.99, 21]):
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(made, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(end, filler * (name == part) + end))
    with pytest.raises(BadInput, match=cause):
        read(made.getvalue())


def test_too_many_columns_are_named_as_the_cause(read):
    with pytest.raises(BadInput, match="limit of 500 columns"):
        read(",".join(["net_g", *map(str, range(200_000))]))


def test_size_limits(read, tmp_path, monkeypatch):
    with pytest.raises(BadInput, match="limit of 10 MB"):
        read(b"0" * (grid.MAX_BYTES + 1))
    with pytest.raises(BadInput, match="limit of 100000 rows"):
        read(HEAD + "5,21\n" * 100_001)
    monkeypatch.setattr(grid, "MAX_UNPACKED_BYTES", 1 << 20)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", b" " * (2 << 20))
    with pytest.raises(BadInput, match="unpacks to more than"):
        read((tmp_path / "big.xlsx").read_bytes())


def test_workbooks(read, tmp_path):
    book = openpyxl.Workbook()
    for name, mass in (("One", 4.991), ("Two", "=2+3")):
        for row in (HEAD.strip().split(","), [mass, 21]):
            (book[name] if name in book else book.create_sheet(name)).append(row)
    book.save(tmp_path / "book.xlsx")
    content = (tmp_path / "book.xlsx").read_bytes()
    assert masses(read(content, sheet="one")) == [Decimal("4.991")]
    for sheet, cause in (
        (None, "give --sheet"),
        ("Two", "no saved value"),
        ("3", "no sheet"),
    ):
        with pytest.raises(BadInput, match=cause):
            read(content, sheet=sheet)


SCRAPS = st.text('0123456789.,;-e "\t\n#µg', max_size=8)
JUNK = st.builds(str.format, st.sampled_from(["{}", "{},21", "# {}", "Note: {}"]), SCRAPS)
SPELLINGS = st.sampled_from(["{}", " {} ", '"{}"', "+{}", "{} g", "{}e0"])
WEIGHED = st.tuples(st.decimals("4.9", "5.1", places=4), SPELLINGS)


def test_any_rows_give_their_volumes_or_a_refusal(tmp_path):
    path, reached = tmp_path / "any.csv", Counter()

    @settings(max_examples=300)
    @given(st.lists(WEIGHED, min_size=1, max_size=6), st.lists(JUNK, max_size=2))
    def check(weighed, junk):
        rows = [form.format(mass_g) + ",21" for mass_g, form in weighed]
        path.write_text(HEAD + "\n".join(rows + junk), encoding="utf-8")
        try:
            volumes_ml = api.volume(path).host["volumes_ml"]
        except BadInput:
            return
        reached["junk" if junk else "clean"] += 1
        # Z is 1.0031 mL/g at 21 °C (ISO 8655-6).
        expected_ml = [1.0031 * float(mass_g) for mass_g, _ in weighed]
        assert volumes_ml[: len(weighed)] == pytest.approx(expected_ml, rel=1e-4)
        assert all(0 < each < 1e14 for each in volumes_ml)

    check()
    assert reached["clean"] >= 30 and reached["junk"] >= 30, reached


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-04", "2026/3/4", "04.03.2026", "4.3.26", "4 Mar 2026", "March 4, 2026"),
        *("04-Mar-26", "4-MAR-2026", "04Mar2026", "Wed, 4th March 2026", "4. März 2026"),
        *("Mar 4, 26", "04/Mar/26", "2026-Mar-04", "20260304"),
    ],
)
def test_dates(text):
    assert read_date(text).isoformat() == "2026-03-04T00:00:00+00:00"


def test_times_of_day():
    for text in (
        "14/3/2026 21:05",
        "3/14/26 9:05 PM",
        "2026-03-14T22:05+01:00",
        "14.3.2026, 21:05 Uhr",
        "14-Mar-26 9:05:00 pm",
        "2026-03-14 21:05 UTC",
    ):
        assert read_date(text).isoformat() == "2026-03-14T21:05:00+00:00"


def test_a_column_or_an_option_settles_the_month():
    assert read_date("3/4/2026", order_of(["3/4/2026", "3/14/2026"])).month == 3
    assert read_date("3/4/2026", order_of(["3/4/2026", "14/3/2026"])).month == 4
    assert order_of(["3/4/2026", "14/3/2026", "3/14/2026"]) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3/4/2026", "either month"),
        ("3/4/26 2:15 PM", "--date-order dmy if it is 03 April"),
        ("25-03-14", "--date-order"),
        ("2026-02-30", "not a date"),
        ("46085", "not a date"),
        ("March 2026", "not a date"),
        ("4 March", "not a date"),
        ("14:05", "not a date"),
        ("2026-03-04 9:00 CST", "not a date"),
    ],
)
def test_doubtful_dates_are_refused(text, cause):
    with pytest.raises(BadInput, match=cause):
        read_date(text)
