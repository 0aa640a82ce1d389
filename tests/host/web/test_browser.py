"""The page in Chromium, against `gravibox serve`."""

import re
import subprocess
import sys

import pytest

from gravibox.lab import worklists
from gravibox.lab.accounts import Accounts
from gravibox.settings import load_lab
from gravibox.store import open_store
from tests.support.browser import chromium
from tests.support.lab import acting, save_item
from tests.support.network_balance import NetworkBalance
from tests.support.page import abandon, keep, pdf_pages, serving, wrong_result
from tests.support.records import make_chain, make_record
from tests.support.truth import PROCEDURES

DESKTOP, *TABLET = ({"width": width, "height": 800} for width in (1280, 1024, 768))
# Only a table of readings may be wider than the screen; it scrolls in its own frame.
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(each => each.scrollWidth > each.clientWidth && each.ariaLabel != 'Readings')
    .map(each => each.ariaLabel || 'page')"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def page(browser):
    """A tab that fails its test on any console error or any request that leaves the machine."""
    troubles = []
    with browser.new_context(viewport=DESKTOP) as context:
        context.set_default_timeout(120_000)
        tab = context.new_page()
        tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        tab.on("request", lambda sent: "//127.0.0.1:" in sent.url or troubles.append(sent.url))
        yield tab
    # The server may stop while the tab still fetches its icon. A refused form is 400 or 403.
    assert [each for each in troubles if not re.search("net::ERR_|status of 40[03]", each)] == []


def downloaded(page, link):
    with page.expect_download() as started:
        page.get_by_role("link", name=link, exact=True).click()
    return " ".join(pdf_pages(started.value.path().read_bytes()))


@pytest.mark.slow
def test_a_new_user_runs_the_demo_then_approves_and_downloads(tmp_path, page):
    demo = ["demo", "--procedure", "contained", "--data", tmp_path]
    subprocess.run([sys.executable, "-m", "gravibox", *demo], check=True)
    with open_store(tmp_path) as store:
        (record,) = store.search().items
    with serving(tmp_path) as served:
        page.goto(served.url)
        page.get_by_label("Search by").fill(record.instrument.lower())
        page.get_by_role("button", name="Search").click()
        page.wait_for_url("**/?text=*")
        page.get_by_role("link", name=record.instrument).click()
        assert "DRAFT" in downloaded(page, "Draft certificate (PDF)")

        page.get_by_label("Laboratory's name").fill("Example Laboratory")
        page.get_by_label("Your name").fill("Оператор 2")
        page.get_by_label("Your name").press("Enter")  # must sign nothing
        page.get_by_text("Add to the certificate").click()
        page.get_by_label("Condition of the item").fill("Clean and dry")
        page.get_by_role("button", name="Approve").click()
        text = downloaded(page, "Certificate (PDF)")
    assert "DRAFT" not in text and "SIMULATED" in text
    assert "Approved by Оператор 2" in text and "Clean and dry" in text
    with open_store(tmp_path) as store:
        assert [event.action for event in store.events()] == ["edit", "approve"]


def test_logging_in_and_adding_an_instrument(tmp_path, page):
    Accounts(tmp_path).set_password("Operator 2", "ten characters")
    with serving(tmp_path, "--login") as served:
        page.goto(f"{served.url}/instruments")
        page.get_by_label("Name").fill("Operator 2")
        page.get_by_label("Password").fill("ten characters")
        page.get_by_role("button", name="Log in").click()
        page.get_by_role("link", name="Add an instrument").click()
        page.get_by_role("link", name="Contained volume").click()
        page.get_by_label("ID", exact=True).fill("FL-250")
        page.get_by_label("Nominal volume").fill("250")
        page.get_by_label("Limit", exact=True).select_option("iso1042-a")
        page.get_by_role("button", name="Save").click()
        page.get_by_text("Not calibrated yet").wait_for()
        page.get_by_role("button", name="Log out").click()
        page.get_by_label("Password").wait_for()
    flask = {"id": "FL-250", "procedure": "contained", "nominal_ml": "250", "limit": "iso1042-a"}
    assert load_lab(tmp_path).instruments == [flask]


@pytest.mark.slow
@pytest.mark.parametrize("listed", [True, False])
def test_a_routine_check_is_four_strokes_and_needs_no_method(tmp_path, page, listed):
    typed = {"signer": "Operator 1", "water_temp_c": "20", "air_temp_c": "20"}
    open_store(tmp_path, create=True).close()
    if listed:
        save_item(tmp_path, "method", {"name": "Full", "repeats": "10", "blanks": "3"})
        pipette = {"id": "P1", "procedure": "pipette", "nominal_ml": "1", "method": "Full"}
        save_item(tmp_path, "instrument", pipette | {"points_ml": "0.1, 1", "mpe_pct": "1"})
    else:
        typed |= {"instrument": "P1", "nominal_ml": "1", "mpe_pct": "1"}
    with NetworkBalance() as balance, serving(tmp_path) as served:
        page.goto(served.url + ("/instrument?id=P1" if listed else "/measure"))
        page.get_by_role("link", name="Routine check").click()
        for name, value in (typed | {"pressure_hpa": "1013", "port": balance.url}).items():
            page.fill(f"#{name}", value)
        page.select_option("#family", "sics")
        page.get_by_role("button", name="Start").click()
        page.get_by_text("pre-wet it").wait_for()
        page.get_by_role("button", name="OK: continue").click()
        for step_g in (0.9971, 0.9975, 0.9968, 0.9973):
            balance.rest(35)
            balance.load_g += step_g
        page.get_by_role("button", name="OK: save").click()
        report = downloaded(page, "Report (PDF)")
    # A mean of 0.99718 g, times a Z of 1.0029 mL/g
    assert "not a calibration" in report and "PASS" in report and " 1000 1000.0 " in report


@pytest.mark.slow
def test_every_page_fits_a_desktop_and_a_tablet_with_its_charts(tmp_path, page):
    raws = [make_record(procedure, seq=seq) for seq, procedure in enumerate(PROCEDURES, 1)]
    raws += [make_record(seq=8, edit=wrong_result), make_record(seq=9, edit=abandon)]
    raws += [make_record(seq=10, instrument={"id": "W" * 40, "description": "Ж" * 200})]
    with open_store(tmp_path, create=True) as store:
        paths = [f"/records/{each}" for each in keep(store, tmp_path, *raws)]
        keep(store, tmp_path, *make_chain(6, box="bench-2"))
        job = worklists.Job(id="J", received="2026-01-01", instruments=["FL-100", "W" * 40])
        acting(store).start_job(job)
    paths += ["/", "/instruments", "/instrument?id=FL-100", "/status", "/audit", "/laboratory"]
    paths += ["/laboratory/laboratory", "/laboratory/instrument?procedure=pipette"]
    paths += ["/review", "/jobs", "/job?id=J", "/job/edit?id=J", "/instruments/import"]
    paths += [f"{paths[0]}/amend", f"{paths[0]}/link", "/laboratory/certificates"]
    paths += ["/laboratory/limit", "/measure?purpose=check"]
    with serving(tmp_path) as served:
        for path in paths:
            assert page.goto(served.url + path).ok
            assert page.evaluate("[...document.images].every(each => each.naturalWidth)"), path
            for size in (DESKTOP, *TABLET):
                page.set_viewport_size(size)
                assert page.evaluate(TOO_WIDE) == [], (path, size)
