"""The page in Chromium, against `gravibox serve`."""

import re
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from werkzeug.serving import make_server

from gravibox.lab.accounts import Accounts
from gravibox.settings import load_lab
from gravibox.store import open_store
from gravibox.web.app import create_app
from gravibox.web.site import Program
from tests.support import tour
from tests.support.browser import chromium
from tests.support.lab import acting, save_item
from tests.support.network_balance import NetworkBalance
from tests.support.page import Visitor, pdf_pages, serving

DESKTOP = {"width": 1280, "height": 800}
WIDTHS = (1280, 1024, 768, 640, 360)  # 640 is the desktop at 200 % zoom
# Only a table of bare figures may be wider than the screen; it scrolls in its own frame.
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(each => each.scrollWidth > each.clientWidth)
    .filter(each => !['Readings', 'Repeats', 'The file'].includes(each.ariaLabel))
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


def findings(page):
    """What does not fit a screen, and what axe-core finds serious on the narrowest and widest."""
    found = page.evaluate("[...document.images].filter(x => !x.naturalWidth).map(x => x.src)")
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 800})
        found += [f"{each} is too wide at {width}" for each in page.evaluate(TOO_WIDE)]
        for each in Axe().run(page).response["violations"] if width in (1280, 360) else ():
            if each["impact"] in ("serious", "critical"):
                found.append(f"{each['id']} at {width}: {each['nodes'][0]['html'][:100]}")
    return found


@pytest.mark.slow
def test_an_unlabelled_field_and_a_wide_page_are_found(page):
    page.set_content('<html lang="en"><title>A</title><input style="width: 400px">')
    assert {x.split()[0] for x in findings(page)} == {"label", "page"}


@pytest.mark.slow
def test_every_page_fits_every_screen_and_has_no_serious_barrier(tmp_path, page):
    found = {}

    def look(url):
        page.goto(url)
        found[url] = findings(page)

    with tour.furnished(tmp_path / "lab") as store, in_a_thread(store) as (url, visitor):
        run = tour.open_run(visitor)
        for each in list(tour.pages(visitor, *tour.previews(visitor), run)):
            if each.status == 200:
                look(each.url.replace("http://localhost", url))
        visitor.submit(visitor.get(run), serial="", stop="")
        acting(store).require_logins(True)
        look(f"{url}/login/forgotten")
        page.get_by_role("button", name="Write the code").click()
        look(f"{url}/login/forgotten")
        look(f"{url}/login")
        page.get_by_label("Name").fill("Operator 2")
        page.get_by_label("Password").fill("ten characters")
        page.get_by_role("button", name="Log in").click()
        page.get_by_role("link", name="Password").wait_for()
        look(f"{url}/password")
    with open_store(tmp_path / "new", create=True) as store, in_a_thread(store) as (url, _):
        look(url)
        look(f"{url}/restore")
    assert len(found) > 80
    assert not any(found.values()), "\n".join(f"{url}: {x}" for url, x in found.items() if x)


@contextmanager
def in_a_thread(store):
    app = create_app(store, program=Program(stop=lambda: None))
    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}", Visitor(app)
    finally:
        server.shutdown()
