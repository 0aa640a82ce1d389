"""Six meters on one tank, from the Measure page to their slips, in Chromium."""

import io
import os

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from gravibox.store import open_store
from tests.host.measure.test_page import browser, tabs  # noqa: F401
from tests.support.network_balance import NetworkBalance
from tests.support.page import serving

GAL_G = 3777.7  # a gallon at 60 °F: 3785.412 mL of 0.999016 g/mL, less 0.105 % for buoyancy
METERS = ["71234567", "71234568", "71234569", "70981142", "68850213", "72004519"]
# AWWA's flows take 50 minutes, so this plan has the same limits at flows that take seconds.
LAB = """
[[plan]]
name = "quick"
flows = [
  { flow = "high", rate = "900 gpm", quantity = "100 gal", lowest_pct = 98.5, highest_pct = 101.5 },
  { flow = "low", rate = "10 gpm", lowest_rate = "1 gpm", highest_rate = "400 gpm", \
    quantity = "10 gal", lowest_pct = 95, highest_pct = 101 },
]
""".replace("\\\n", "")
FLOWS = {100: [100.2, 99.6, 100.7, 99.2, 100.1, 99.8], 10: [9.82, 9.69, 9.94, 9.3, 9.78, 9.89]}


def ok(page, label):
    page.get_by_role("button", name=f"OK: {label}").click()


def key_in(page, when, readings):
    for name, reading in readings:
        field = page.get_by_label(f"Register of {name} {when} the flow, gal")
        field.fill(f"{reading:.2f}")
        field.press("Enter")
        expect(field).to_have_count(0)


def look(page, name):
    if folder := os.environ.get("GRAVIBOX_PICTURES"):
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)


@pytest.mark.slow
def test_six_meters_go_from_the_form_to_six_slips(tmp_path, tabs):  # noqa: F811
    (tmp_path / "lab.toml").write_text(LAB)
    page, registers = tabs.new_page(), [1520.4 + 1000 * n for n in range(6)]
    with NetworkBalance(40000) as balance, serving(tmp_path) as served:
        page.goto(served.url + "/measure")
        page.get_by_role("link", name="Water meters").click()
        page.get_by_label("First meter's number").fill(METERS[0])
        page.get_by_label("Other meters").fill("\n".join(METERS[1:] + METERS[:1]))
        page.get_by_label("Your name").fill("Operator 1")
        page.get_by_label("Test plan").select_option("quick")
        page.get_by_label("Reason for the test").fill("High bill")
        page.get_by_label("Water temperature").fill("60")
        page.get_by_label("Port").fill(balance.url)
        page.get_by_label("Maker").select_option("sics")
        page.get_by_role("button", name="Start").click()
        expect(page.get_by_role("alert")).to_contain_text("°F or °C")
        page.get_by_label("It is in").select_option("°F")
        page.get_by_role("button", name="Start").click()
        expect(page.get_by_role("alert")).to_contain_text("named twice")
        page.get_by_label("Other meters").fill("\n".join(METERS[1:]) + "\n")
        look(page, "meters-start")
        page.get_by_role("button", name="Start").click()
        page.get_by_text("Give new values").click()
        expect(page.get_by_label("Water temperature (°F)")).to_have_value("60.0")
        for typed in ("62", "60"):
            page.get_by_label("Water temperature (°F)").fill(typed)
            page.get_by_role("button", name="Use from now on").click()
            expect(page.locator("#conditions")).to_contain_text(f"{typed}.0 °F")
        for gal, indicated in FLOWS.items():
            balance.load_g = 40000
            ok(page, "continue")
            expect(page.locator("#weight")).to_contain_text("88.18 lb")
            ok(page, "weigh")
            key_in(page, "before", zip(METERS, registers, strict=True))
            ok(page, "start")
            began = balance.answered
            balance.added_g = lambda n, began=began, gal=gal: gal * GAL_G * min(1, (n - began) / 20)
            expect(page.locator("#tally")).to_contain_text("gal/min")
            look(page, "meters-flow")
            balance.rest(began + 20 - balance.answered)
            ok(page, "stop")
            balance.load_g, balance.added_g = 40000 + gal * GAL_G, lambda n: 0
            registers = [each + more for each, more in zip(registers, indicated, strict=True)]
            slip = [each + 1000 * (at == 2) for at, each in enumerate(registers)]
            key_in(page, "after", zip(METERS, slip, strict=True))
            ok(page, "weigh")
            expect(page.locator("#asked")).to_contain_text(f"{METERS[2]}: Meter says 1")
            look(page, "meters-doubt")
            page.get_by_role("button", name="Key it in again").click()
            key_in(page, "after", [(METERS[2], registers[2])])
            expect(page.locator("#asked")).to_contain_text(METERS[5])
            look(page, "meters-result")
            page.get_by_role("button", name="OK: continue").click()
            expect(page.locator("#asked pre")).to_have_count(0)
        verdicts = page.get_by_role("region", name="Meters").locator("tbody tr")
        expect(verdicts).to_have_count(6)
        look(page, "meters-end")
        assert ["Fail" in row for row in verdicts.all_inner_texts()] == [n == 3 for n in range(6)]
        page.get_by_role("link", name="Make the slips").click()
        slips = page.request.get(page.url.replace("/slips?", "/slips.pdf?")).body()
    texts = [each.extract_text() for each in PdfReader(io.BytesIO(slips)).pages]
    for name, text in zip(METERS, texts, strict=True):
        assert [each for each in METERS if each in text] == [name] and "High bill" in text
    with open_store(tmp_path) as store:
        stored = sorted(store.records(), key=lambda each: each.record.id)
    assert all(each.check.agree for each in stored)
    for at, each in enumerate(stored):
        found = [float(x.result["estimates"]["error_pct"]["value"]) for x in each.record.groups]
        true = [100 * (indicated[at] / gal - 1) for gal, indicated in FLOWS.items()]
        assert found == pytest.approx(true, abs=0.03)
