"""The page's upload: the grid, corrections, saved mappings and the import."""

import io
from pathlib import Path

import pytest

from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support.browser import chromium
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
        page.get_by_role("link", name="Import readings").click()
        page.get_by_label("The readings").set_input_files("odd.csv")
        page.get_by_label("Procedure").select_option("pipette")
        page.get_by_role("button", name="Preview").click()
        assert "no column net_g" in page.get_by_role("alert").inner_text()
        page.get_by_label("Meaning of column B").select_option("net_g")
        page.get_by_label("Unit of column B").select_option("mg")
        page.get_by_label("Meaning of column C").select_option("water_temp_c")
        page.get_by_label("Nominal volume").fill("1")
        page.get_by_role("button", name="Read again").first.click()
        assert "1000.1 ± 1." in page.get_by_label("Results").inner_text()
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
    assert "it is a true reading" in asked.text
    who = {"instrument": "P", "operator": "Operator 1", "date": "2026-01-31"}
    shown = upload.submit(asked, accept_far="yes", **who)
    upload.submit(shown, accept_far="yes", action="import")
    assert [(each.verdict, each.n) for each in store.search().items] == [("fail", 12)]
