"""The page's upload: the grid, corrections, saved mappings and the import."""

import io
import re
from pathlib import Path

import pytest

from gravibox.store import open_store, review
from gravibox.web.app import create_app
from tests.support.browser import chromium
from tests.support.lab import save_item
from tests.support.page import Seen, Visitor, serving
from tests.support.sheets import expected, figures_of, written

ODD = "Bench 2 / Lauf,Zahl,Warm / #,<A*>,20 / Mittelwert,997.3,"


@pytest.fixture
def store():
    with open_store(Path("gravibox-data"), create=True) as opened:
        yield opened


@pytest.fixture
def upload(store):
    app = create_app(store)
    app.testing = True
    visitor = Visitor(app)

    def send(content, **chosen):
        file = io.BytesIO(content if isinstance(content, bytes) else written(content).encode())
        token = visitor.get("/import").form("file").fields["token"]
        data = {"token": token, "file": (file, "f.csv"), **chosen}
        return Seen(visitor.client.post("/import", data=data, follow_redirects=True))

    send.submit = visitor.submit
    send.get = visitor.get
    return send


def test_forty_listed_pipettes_need_no_choice(gravibox, upload, store):
    gravibox("instruments", "import", "examples/week/register.csv")
    preview = upload(Path("examples/week/readings.csv").read_bytes())
    assert "40 calibrations" in preview.text and store.search().total == 0
    for _ in range(2):
        landed = upload.submit(
            preview, digest=preview.form("digest").fields["digest"], action="import"
        )
        assert "/review?id=" in landed.url and store.search().total == 40
    assert "40 had been imported before" in landed.text


def test_results_that_were_not_shown_are_not_kept(upload, store):
    preview = upload("nominal_ml,net_g,water_temp_c / 1,<a*>,20", procedure="pipette")
    who = {"instrument": "P", "operator": "Operator 1", "date": "2026-01-31", "action": "import"}
    refused = upload.submit(preview, skip_rows="3", **who)
    assert "not those that were shown" in refused.text and store.search().total == 0
    assert "/record" in upload.submit(refused, skip_rows="3", **who).url


def test_the_preview_says_why_a_record_fails_though_each_point_passes(upload):
    rows = [f"{ml},{g},20" for ml, g in ((50, 49.895), (10, 9.935)) for _ in range(3)]
    text = "\n".join(["point_ml,net_g,water_temp_c", *rows]).encode()
    preview = upload(text, procedure="delivered")
    preview = upload.submit(preview, nominal_ml="50", limit="iso385-a", action="read")
    *points, whole = preview.rows("Results")
    assert all(each.endswith("Pass") for each in points) and len(points) == 2
    assert "Failed between 50 mL and 10 mL" in whole and whole.endswith("Fail")


def test_one_of_several_tables_is_chosen_by_a_link(upload):
    table = "nominal_ml,net_g,water_temp_c / 1,<{}*>,20"
    text = f"Pipette A / {table.format('a')} / Pipette B / {table.format('b')}"
    page = upload(text, procedure="pipette")
    [link] = page.html.xpath("//a[text()='Pipette B']/@href")
    assert f"{expected('b')[0][1] * 1000:.1f}" in upload.get(link).rows("Results")[0]


@pytest.mark.parametrize(
    ("content", "chosen", "cause"),
    [
        (b"\x89PNG\0\0", {"procedure": "pipette"}, "not a text file"),
        (b"net_g\n1", {}, "Choose the procedure"),
        (b"net_g\n1", {"procedure": "x"}, "No procedure 'x'"),
        (b"net_g\n1", {"procedure": "pipette", "mapping": "../x"}, "cannot name a mapping"),
        (b"0" * (11 << 20), {}, "takes up to"),
    ],
    ids=range(5),
)
def test_bad_uploads_name_their_cause(upload, content, chosen, cause):
    page = upload(content, **chosen)
    assert page.status in (400, 413) and cause in page.text


@pytest.mark.slow
def test_correcting_saving_and_importing_in_a_browser(gravibox):
    Path("odd.csv").write_text(written(ODD).replace("997.3,", "997.3,<script>"))
    with serving("gravibox-data") as served, chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(60_000)
        page.goto(served.url)
        page.get_by_role("link", name="Upload a sheet").click()
        page.get_by_label("The readings").set_input_files("odd.csv")
        page.get_by_label("Procedure").select_option("pipette")
        page.get_by_role("button", name="Preview").click()
        assert "No column net mass" in page.get_by_role("alert").inner_text()
        page.get_by_label("Meaning of column B").select_option("net_g")
        page.get_by_label("Unit of column B").select_option("mg")
        page.get_by_label("Meaning of column C").select_option("water_temp_c")
        page.get_by_label("Nominal volume (mL)").fill("1")
        page.get_by_role("button", name="Read again").first.click()
        assert "1000.1 ± " in page.get_by_label("Results").inner_text()
        grid = page.get_by_label("The file").inner_text()
        assert all(text in grid for text in ("<script>", "net mass in mg", "Left out: a summary"))
        page.get_by_text("Saved corrections").click()
        page.get_by_label("Save these as").fill("Bench 2")
        page.get_by_role("button", name="Save").click()
        page.get_by_label("Instrument", exact=True).fill("P-1")
        page.get_by_label("Operator").fill("Operator 1")
        page.get_by_label("Date of the work").fill("2026-01-31")
        page.get_by_role("button", name="Import").click()
        assert "Imported 1" in page.get_by_role("status").first.inner_text()
    again = gravibox("calc", "pipette", "odd.csv", "--nominal=1", "--json", "--mapping=Bench 2")
    assert figures_of(again) == expected("a")


def test_an_empty_stroke_is_asked_about_and_then_fails_the_pipette(upload, store):
    rows = [f"1,iso8655-2-2022,{mass_g},20" for mass_g in ("0.9971", "0.9968", "0", "0.9975") * 3]
    content = "\n".join(["nominal_ml,limit_table,net_g,water_temp_c", *rows]).encode()
    asked = upload(content, procedure="pipette")
    assert "It is a true reading" in asked.text
    who = {"instrument": "P", "operator": "Operator 1", "date": "2026-01-31"}
    shown = upload.submit(asked, accept_far="yes", **who)
    upload.submit(shown, accept_far="yes", action="import")
    assert [(each.verdict, each.n) for each in store.search().items] == [("fail", 12)]


def answered(upload, page, caption):
    assert not re.search(r"--[a-z]|[a-z]_[a-z]", page.text.partition("How the file")[0])
    [link] = page.html.xpath("//*[contains(@class, 'question')]//a[text()=$x]/@href", x=caption)
    return upload.get(link)


@pytest.mark.parametrize(
    ("text", "caption", "series"),
    [
        ("n,Mass / #,<A*>", "It is in mg", "a"),
        ("rep,Net (g) / 1,<a1> / 2,<a2> / 3,<a3> / Redo:,<a4>", "It does", "a"),
        ("Net (g),Second (g) / <a*>,<b*>", "They may be left out", "a"),
        ("Net (g) / 0.9969 / 1.9950 / 2.9926 / 3.9890", "They are totals", "a"),
        ("Pressure: 838 or 850 hPa / n,Net (g) / #,<a*>", "The air's density may be assumed", "a"),
        ("Before (g),After (g),Net (g) / 10,1<a*>,<b*>", "0.9925 g is right", "b"),
        (
            "Tare,0.5,g / n,Weight (g) / 1,1.4969 / 2,1.4981 / 3,1.4976 / 4,1.4964",
            "The masses include it",
            "a",
        ),
        ("Earlier:,<b> /  / n,Net (g) / #,<a*>", "They may be left out", "a"),
        ("Net (g),Net (mg) / <a*>,<A*>", "It is 'Net (mg)'", "a"),
    ],
)
def test_a_question_is_answered_by_a_button_and_stays_answered(upload, text, caption, series):
    asked = upload.submit(upload(text, procedure="pipette"), nominal_ml="1", water_temp_c="20")
    shown = answered(upload, asked, caption)
    for page in (shown, upload.submit(shown, nominal_ml="1", action="read")):
        assert f" 4 {expected(series)[0][1] * 1000:.1f}" in page.rows("Results")[0]
        assert "--" not in page.text


def test_all_that_a_meter_lacks_is_asked_for_at_once_and_by_name(upload):
    text = "Flow,Meter start (gal),Meter end (gal),Before (lb),After (lb),Duration (s),Temp (F)"
    asked = upload(f"{text} / Q3,410.20,420.25,12.4,95.7,40,59", procedure="meter")
    assert "needs Q1 (L/h)" in asked.text
    shown = upload.submit(asked, **{"set.q1_l_h": "0.25 gal/min", "set.q3_l_h": "15 gpm"})
    # 10.05 gal is 38.043 L; 83.3 lb is 37.784 kg, which is 37.858 L at 15 °C with its buoyancy.
    error_pct = re.search(r"([\d.]+) ±", shown.rows("Results")[0])[1]
    assert float(error_pct) == pytest.approx(0.49, abs=0.02)


# A unit beside a title once made the middle column, which is 3 % low, count as text.
SHEET = (
    "Pipette calibration / Customer,Lab X / Pipette,P-1 / Serial No,0042 / Date,2026-01-31 / "
    "Operator,Operator 1 / Temperature,21.4,°C /  / ,Vol 1,Vol 2,Vol 3 / "
    "Target (µL),100,500,1000 / Weighing # (g),<t*>,0.483#,<a*>"
)
LISTED = {"B-1": "balance", "T-1": "water_temp", "T-2": "water_temp"}


@pytest.fixture
def equipped(store):
    for at, (name, kind) in enumerate(LISTED.items()):
        save_item(store.data_dir, "equipment", {"id": name, "kind": kind, "box": f"bench-{at}"})


def stored_setup(store):
    [summary] = store.search().items
    return summary.verdict, review.find(store, summary.id).record.setup


@pytest.mark.parametrize("room", ["", "Air temperature: 20 °C / Pressure: 1000 hPa / "])
def test_the_only_air_thermometer_is_applied_where_the_room_was_measured(upload, store, room):
    save_item(store.data_dir, "equipment", {"id": "T2", "kind": "air_temp", "u_c": "0.1"})
    preview = upload(f"{room}n,Net (g) / #,<a*>", procedure="pipette")
    shown = upload.submit(preview, nominal_ml="1", water_temp_c="20")
    upload.submit(shown, instrument="P", operator="O", date="2026-01-05", action="import")
    assert ("T2" in str(stored_setup(store)[1]["equipment"])) == bool(room)


def test_equipment_that_is_not_the_only_one_must_be_chosen(upload, store, equipped):
    given = {"nominal_ml": "1", "limit": "iso8655-2-2022"}
    shown = upload.submit(upload(SHEET, procedure="pipette"), **given)
    refused = upload.submit(shown, nominal_ml="1", action="import")
    assert "which equipment was used" in refused.text and store.search().total == 0
    shown = upload.submit(shown, **{"used.water_temp": "-"})
    upload.submit(shown, customer="", action="import")
    setup = stored_setup(store)[1]
    assert "id" not in setup["equipment"]["water_temp"] and "customer" not in setup["instrument"]


@pytest.mark.slow
def test_a_sheet_with_a_title_block_in_a_browser(store, equipped):
    Path("sheet.csv").write_text(written(SHEET), encoding="utf-8")
    with serving("gravibox-data") as served, chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(60_000)
        page.goto(f"{served.url}/import")
        page.get_by_label("The readings").set_input_files("sheet.csv")
        page.get_by_label("Procedure").select_option("pipette")
        page.get_by_role("button", name="Preview").click()
        for label in ("Nominal volume (mL)", "Water thermometer"):
            assert page.get_by_label(label).bounding_box()["y"] < 720
        page.get_by_label("Nominal volume (mL)").fill("1000 µL")
        page.get_by_label("Water thermometer").select_option("T-2")
        page.get_by_label("Limit table").select_option("iso8655-2-2022")
        page.get_by_role("button", name="Read again").first.click()
        failed = page.get_by_label("Results").get_by_role("row", name="500")
        assert "Fail" in failed.first.inner_text() and "Failed at 500" in failed.last.inner_text()
        assert page.get_by_label("Serial number").input_value() == "0042"
        assert "--" not in page.inner_text("main")
        page.get_by_label("Customer").fill("Lab Y")
        page.get_by_role("button", name="Import").click()
        assert "Imported 1" in page.get_by_role("status").first.inner_text()
    verdict, setup = stored_setup(store)
    found = [setup["instrument"][key] for key in ("id", "customer", "serial")]
    found += [setup["equipment"][kind]["id"] for kind in ("balance", "water_temp")]
    assert (verdict, found) == ("fail", ["P-1", "Lab Y", "0042", "B-1", "T-2"])
