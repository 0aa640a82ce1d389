"""The start form and typed readings, in Chromium."""

import os

import pytest
from playwright.sync_api import expect

from gravibox.store import open_store
from tests.e2e.first_visit import first_flask
from tests.host.measure.test_page import browser, rows, tabs  # noqa: F401
from tests.support.page import serving

LAB = """
[[equipment]]
id = "T-7"
kind = "water_temp"
correction_c = 0.4

[[instrument]]
id = "LISTED"
procedure = "pipette"
nominal_ml = 1
limit = "iso8655-2-2022"
"""
NETS = ["0,19921", "0,19934", "0,19908", "0,19927"]
pytestmark = pytest.mark.slow


def look(page, name):
    if folder := os.environ.get("GRAVIBOX_PICTURES"):
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)


def paste(page, lines):
    page.get_by_label("Reading", exact=True).evaluate(
        """(field, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", text);
            field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
        }""",
        "\r\n".join(lines) + "\r\n",
    )


def records(folder):
    with open_store(folder) as store:
        return {x.record.setup["instrument"]["id"]: x.record for x in store.records()}


def test_a_first_flask_reaches_its_certificate(tmp_path, tabs):  # noqa: F811
    with serving(tmp_path) as served:
        assert first_flask(tabs.new_page(), served.url) == 23


def test_the_simulated_balance_gives_a_marked_record(tmp_path, tabs):  # noqa: F811
    page = tabs.new_page()
    with serving(tmp_path) as served:
        page.goto(served.url)
        page.get_by_role("link", name="simulated balance").click()
        page.get_by_label("Your name").fill("Operator 1")
        look(page, "simulated-start")
        page.get_by_role("button", name="Start").click()
        for count in range(1, 5):
            page.get_by_role("button", name="OK: weigh").click()
            expect(rows(page)).to_have_count(count)
        page.get_by_role("button", name="OK: save").click()
        page.get_by_role("link", name="Open the record").wait_for()
    (record,) = records(tmp_path).values()
    volume_ml = float(record.groups[0].result["estimates"]["volume_ml"]["value"])
    assert record.header["origin"] == "simulated" and volume_ml == pytest.approx(100.023, abs=0.02)


def test_a_batch_of_pipettes(tmp_path, tabs):  # noqa: F811
    (tmp_path / "lab.toml").write_text(LAB)
    page = tabs.new_page()
    outlook, limit = page.locator("#outlook"), page.get_by_label("Limit", exact=True)

    def finish():
        page.get_by_role("button", name="OK: save").wait_for()
        look(page, "typed-result")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Measure another").click()
        expect(page.get_by_label("Id", exact=True)).to_be_focused()

    with serving(tmp_path) as served:
        page.goto(served.url + "/measure")
        page.get_by_label("Id", exact=True).fill("P1")
        page.get_by_label("Your name").fill("Operator 1")
        expect(outlook).to_contain_text("not listed")
        expect(page.get_by_label("Channels", exact=True)).to_be_hidden()
        page.get_by_label("Kind").select_option("pipette")
        page.get_by_label("Nominal volume").fill("200")
        page.get_by_label("Repeats").fill("4")
        expect(outlook).to_contain_text("is it 200 µL?")
        page.get_by_label("Nominal volume").fill("0,2")
        page.get_by_label("Test volumes").fill("200 µL")
        limit.focus()
        expect(outlook).to_contain_text("4 times at 200 µL (±1.6 µL)")  # ISO 8655-2: 0.8 %
        expect(outlook).to_contain_text("fewer than 10 repeats it will have no verdict")
        limit.select_option("none")
        expect(outlook).to_contain_text("no limit, so it will have no verdict")
        limit.select_option("proposed")
        page.get_by_label("Water temperature").fill("20")
        page.get_by_label("Water thermometer").select_option("T-7")
        look(page, "start")
        page.get_by_role("button", name="Type the readings").click()

        # Stopped before a reading, the form comes back whole.
        page.get_by_role("button", name="Stop for now").click()
        page.get_by_role("link", name="Start again").click()
        expect(page.get_by_label("Test volumes")).to_have_value("200 µL")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="OK: continue").wait_for()
        page.keyboard.press("Enter")
        page.keyboard.type(f"{NETS[0]}\n1.9934\n")
        page.get_by_role("button", name="Keep it").wait_for()
        page.keyboard.type("2\n")  # typed blind, it must not choose "Keep it"
        expect(page.locator("#detail")).to_contain_text("still to be used: 1")
        page.get_by_role("button", name="Redo it").click()
        expect(page.locator("#detail")).to_contain_text("enter it again: '2'")
        look(page, "typed")
        paste(page, NETS[1:])
        finish()

        expect(page.get_by_text("typed less than a minute ago")).to_be_visible()
        look(page, "another")
        page.keyboard.type("P2\n")  # as a scanner does
        page.get_by_role("button", name="OK: continue").click()
        paste(page, [*NETS, "0,19930"])
        expect(page.locator("#asked")).to_contain_text("left over")
        page.keyboard.press("Enter")
        finish()

        another = page.url
        page.keyboard.type("LISTED")
        page.keyboard.press("Tab")
        expect(outlook).to_contain_text("1000 µL")
        expect(page.get_by_label("Nominal volume")).to_be_hidden()
        page.goto(another)
        page.route("**/plan", lambda route: route.fulfill(body=""))  # a scanner's Enter comes first
        page.get_by_label("Id", exact=True).fill("LISTED")
        page.keyboard.press("Enter")
        expect(page.get_by_text("its own details apply")).to_be_visible()
        expect(outlook).to_contain_text("1000 µL")
        page.get_by_role("button", name="Type the readings").click()
        page.get_by_role("button", name="OK: continue").click()
        paste(page, ["0.9971"] * 4 + ["0.4985"] * 3)
        page.get_by_role("button", name="OK: save").wait_for()
        page.get_by_role("button", name="Stop for now").click()
        expect(page.get_by_text("enter it again: '0.4985' and the 2 after it")).to_be_visible()
    first, second = records(tmp_path)["P1"], records(tmp_path)["P2"]
    assert first.setup["equipment"]["water_temp"]["correction_c"] == "0.4"
    assert {**first.setup["instrument"], "id": "P2"} == second.setup["instrument"]
    assert first.setup["equipment"] == second.setup["equipment"]
    for record in (first, second):
        accepted = [each["reading_g"].replace(".", ",") for each in record.groups[0].accepted]
        assert accepted == NETS
    assert "0,19930" in second.notes[-1]["text"]
