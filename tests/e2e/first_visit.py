"""A newcomer's way from an empty laboratory to a typed flask's certificate, counted in actions."""

from pathlib import Path

from playwright.sync_api import expect

from tests.support.page import pdf_pages

MOST_ACTIONS = 25
EMPTY_G = "61,2374"
FILLED_G = ("160.9712", "160.9688", "160.9745", "160.9701", "160.9724")
# The mean of 99.7340 g times Z = 1.00285 mL/g, at 20 °C and 1.2 kg/m³ (ISO 4787, annex B: 1.00285)
VOLUME = "100.01"


def first_flask(page, url):
    """Return the number of actions. A click, a key and a filled field are one each."""
    done = []

    def click(role, name):
        done.append(page.get_by_role(role, name=name).last.click())

    def fill(label, text):
        done.append(page.get_by_label(label, exact=True).fill(text))

    page.goto(url)
    click("link", "Measure")
    fill("Id", "F-100")
    fill("Your name", "Operator 1")
    fill("Nominal volume", "100")
    fill("Water temperature (°C)", "20")
    expect(page.get_by_label("Limit", exact=True)).to_contain_text("class A, flasks (proposed)")
    click("button", "Type the readings")
    for grams in (EMPTY_G, *FILLED_G):
        fill("Reading", grams)
        done.append(page.keyboard.press("Enter"))
    click("button", "OK: save")
    click("link", "Open the record")
    fill("Laboratory's name", "Example Laboratory")
    click("button", "Approve")
    with page.expect_download() as download:
        click("link", "Certificate (PDF)")
    text = " ".join(pdf_pages(Path(download.value.path()).read_bytes()))
    assert "Example Laboratory" in text and "DRAFT" not in text
    assert VOLUME in text and "PASS" in text and "The readings were typed" in text
    assert len(done) <= MOST_ACTIONS
    return len(done)
