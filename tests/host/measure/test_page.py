"""The Measure page in Chromium, against `gravibox serve` and a balance on a socket."""

import re

import pytest
from playwright.sync_api import expect

from gravibox.store import open_store
from tests.support.browser import chromium
from tests.support.network_balance import NetworkBalance
from tests.support.page import serving

WAIT_MS = 120_000
Z_20_C = 1.00285  # mL/g at 20 °C and 1.2 kg/m³: ISO 8655-6, table A.1, gives 1.0029


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=WAIT_MS)
    with chromium() as opened:
        yield opened


@pytest.fixture
def tabs(browser):
    errors = []
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(WAIT_MS)
        context.on("weberror", lambda error: errors.append(error.error))
        context.on("console", lambda said: "Content Security" in said.text and errors.append(said))
        yield context
    assert errors == []


def start(page, url, balance, procedure, nominal_ml, settings):
    page.goto(url + "/measure")
    form = page.get_by_role("form", name="New run")
    form.get_by_label("Id", exact=True).fill("<b>X1</b>")
    form.get_by_label("Your name").fill("Operator 1")
    form.get_by_label("Kind").select_option(procedure)
    form.get_by_label("Nominal volume").fill(nominal_ml)
    form.get_by_text("For this run only").click()
    form.get_by_label("Further settings").fill(settings)
    form.get_by_label("Water temperature").fill("20")
    form.get_by_label("Port").fill(balance.url)
    form.get_by_label("Maker").select_option("sics")
    form.get_by_role("button", name="Start").click()


def rows(page):
    return page.get_by_role("region", name="Readings").locator("tbody tr")


def weigh(page, balance, load_g):
    count = rows(page).count()
    balance.load_g = load_g
    expect(page.locator("#weight")).to_contain_text(f"{load_g:.5f} g")
    expect(page.get_by_role("button", name="OK: weigh")).to_be_visible()
    page.keyboard.press("Space")
    expect(rows(page)).to_have_count(count + 1)


def only_record(data_dir):
    with open_store(data_dir) as store:
        (stored,) = store.records()
    assert stored.check.agree and stored.record.complete
    return stored.record


@pytest.mark.slow
def test_a_flask_by_foot_switch_outlasts_its_tab_its_cable_and_its_server(tmp_path, tabs):
    page = tabs.new_page()
    with NetworkBalance() as balance:
        with serving(tmp_path) as served:
            start(page, served.url, balance, "contained", "10", "repeats = 2\ngamma_per_k = 0")
            expect(page.get_by_role("heading", level=1)).to_have_text("<b>X1</b>")
            weigh(page, balance, 20.0)
            weigh(page, balance, 29.9)
            page.get_by_role("button", name="Reject the last reading").click()
            page.get_by_role("button", name="Air bubble").click()
            expect(rows(page).last).to_contain_text("Air bubble")

            page.close()
            page = tabs.new_page()
            page.goto(served.url + "/measure")
            page.get_by_role("link", name="is being measured").click()
            balance.unplug()
            expect(page.get_by_role("alert")).to_contain_text("unplugged")
            balance.plug_in()
            weigh(page, balance, 29.97)

            served.process.kill()
            expect(page.get_by_role("alert")).to_contain_text("out of date")
        with serving(tmp_path) as served:
            page.goto(served.url + "/measure")
            unfinished = page.get_by_role("form", name="Unfinished run")
            expect(unfinished).to_contain_text("Readings kept: 2")
            unfinished.get_by_label("Your name").fill("Operator 2")
            unfinished.get_by_role("button", name="Resume").click()
            expect(rows(page)).to_have_count(3)

            page.get_by_text("Give new values").click()
            page.get_by_role("textbox", name="Water temperature").fill("202")
            page.get_by_role("button", name="Use from now on").click()
            expect(page.get_by_role("alert")).to_contain_text("outside")
            page.get_by_role("textbox", name="Water temperature").fill("20,2")
            page.get_by_role("button", name="Use from now on").click()
            expect(page.locator("#conditions")).to_contain_text("20.2 °C")
            balance.load_g = 0.0
            balance.rest()  # an empty pan that lasts for one reading could go unseen
            expect(page.locator("#weight")).to_contain_text(re.compile(r"^\s*0\.00000 g"))
            weigh(page, balance, 29.97)
            expect(page.get_by_role("button", name="OK: save")).to_be_visible()
            page.keyboard.press("Space")
            page.get_by_role("link", name="Open the record").click()
            expect(page.locator("main")).to_contain_text("Measured from a computer")
    record = only_record(tmp_path)
    (group,) = record.groups
    assert [each.get("water_temp_c") for each in group.accepted] == [None, "20", "20.2"]
    assert list(group.rejections.values()) == ["Air bubble"]
    assert float(group.result["values"]["volumes_ml"][0]) == pytest.approx(9.97 * Z_20_C, abs=2e-4)
    assert any("taken over by Operator 2" in note["text"] for note in record.notes)


# Notes the pitch of every tone that the page starts.
LISTEN = """window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
    tones.push(this.frequency.value);
    start.call(this, at);
};"""


def fits_the_window(page):
    size = page.evaluate("(e => [e.scrollWidth, e.scrollHeight])(document.documentElement)")
    return size == [1280, 800]


@pytest.mark.slow
def test_a_short_stroke_needs_an_answer_that_no_foot_switch_gives(tmp_path, tabs):
    page = tabs.new_page()
    page.add_init_script(LISTEN)
    tally, settings = page.locator(".tally"), "repeats=3\npoints_ml=1\nblanks=0\nmpe_pct=1"

    def deliver(step_g, count):
        balance.rest()
        balance.load_g += step_g
        expect(rows(page)).to_have_count(count)

    def choose(key, label):
        expect(page.get_by_role("button", name=label)).to_be_visible()
        assert fits_the_window(page)
        page.keyboard.press(key)

    with NetworkBalance() as balance, serving(tmp_path) as served:
        start(page, served.url, balance, "pipette", "1", settings)
        expect(page.get_by_text("A pass would have departures")).to_contain_text("ten deliveries")
        page.get_by_role("button", name="OK: continue").dblclick()
        deliver(0.997, 1)
        expect(tally).to_contain_text(re.compile(r"2/3.*999\.8", re.S))
        counted = page.evaluate("tones.splice(0)")
        deliver(0.3, 2)
        expect(tally).to_have_text("Needs an answer")
        assert counted and set(page.evaluate("tones")).isdisjoint(counted)
        for key in ("Space", "Enter"):
            page.keyboard.press(key)
        balance.rest(5)
        expect(tally).to_have_text("Needs an answer")
        choose("1", "Count as a delivery")
        expect(tally).to_contain_text(re.compile(r"3/3.*300\.8", re.S))
        expect(rows(page)).to_have_count(2)
        # (997 + 300) mg / 2, times Z
        expect(page.locator("#readings dl")).to_contain_text(f"{648.5 * Z_20_C:.1f}"[:5])
        deliver(0.996, 3)
        expect(tally).to_contain_text("No verdict")  # three such strokes leave U over the limit

        page.get_by_role("button", name="Reject delivery 2").press("Enter")
        choose("5", "Other")
        page.get_by_role("textbox", name="Why").fill("tip <i>fell</i> off")
        page.keyboard.press("Enter")
        expect(page.locator("#asked")).to_contain_text("Deliver")
        expect(tally).to_contain_text("2/3")
        deliver(0.998, 4)
        expect(page.locator(".signal .counted")).to_have_text(["1", "3", "2"])
        expect(tally).to_contain_text("Pass")
        expect(page.locator("#detail")).to_contain_text("(tip <i>fell</i> off)")
        choose("Space", "OK: save")
        outcome = page.get_by_role("region", name="Outcome")
        expect(outcome).to_contain_text(re.compile(r"999\.[89].*1 rejected: 30[01]", re.S))
        with page.expect_download() as started:
            page.get_by_role("link", name="Download the signal").click()
        signal = started.value.path().read_text().splitlines()
    assert signal[0] == "time,grams,stable" and signal[-1].endswith(",23.29100,1")
    assert len(only_record(tmp_path).groups[0].accepted) == 3
