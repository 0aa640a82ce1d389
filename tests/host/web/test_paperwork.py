"""Customers, due dates and corrections, worked in Chromium against `gravibox serve`."""

import csv
import io

import pytest

from tests.host.web.test_browser import TOO_WIDE, browser, downloaded, page  # noqa: F401
from tests.store.samples import Place
from tests.support.office import FAILING_G, LAB_1, LAB_2, PASSWORD, day, flask, opened
from tests.support.page import serving

pytestmark = pytest.mark.slow


@pytest.fixture
def office(gravibox, tmp_path):
    office = opened(gravibox, Place(tmp_path / "data"))
    office.register(flask(serial="111", due=day(23), months=12), flask("P1", LAB_2, "222"))
    for role in ("operator", "approver"):
        office.add_user(role, role)
    return office


class Person:
    def __init__(self, tab, url, name):
        self.tab = tab
        tab.goto(url)
        self.send("Log in", Name=name, Password=PASSWORD)

    def follow(self, *links):
        for each in links:
            self.tab.get_by_role("link", name=each).first.click()
            self.tab.wait_for_load_state()
            assert self.tab.evaluate(TOO_WIDE) == []

    def send(self, button, **fields):
        for label, text in fields.items():
            self.tab.get_by_label(label).first.fill(text)
        with self.tab.expect_navigation():
            self.tab.get_by_role("button", name=button, exact=True).first.click()

    @property
    def text(self):
        return self.tab.locator("main").inner_text()


def test_an_operator_keeps_the_details_and_cannot_loosen_a_limit(office, page):  # noqa: F811
    with serving(office.place.data, "--login") as served:
        person = Person(page, served.url, "operator")
        person.follow("Instruments", f"Edit P1 @ {LAB_1}")
        page.locator("#mpe_ml").fill("0.5")
        person.send("Save", Reason="Looser", Room="12")
        assert (
            "takes an approver" in person.text and page.get_by_label("Room").input_value() == "12"
        )
        page.locator("#mpe_ml").fill("0.1")
        person.send("Save")
        assert "kept in 12" in person.text and LAB_1 in person.text
        person.follow("Instruments", "Customers and models", f"Edit {LAB_2}")
        person.send("Save", Address="3 Sample Road", Reason="From their order")
        assert "3 Sample Road" in person.text
        person.follow("Laboratory", "Audit trail")
        assert f"customer {LAB_2}" in person.text


def test_an_approver_links_corrects_voids_and_restores(office, page):  # noqa: F811
    name = f"P1 @ {LAB_1}"
    office.measure(name, FAILING_G, days_ago=2)
    left = office.measure(name, water_c=20.4)
    office.measure(f"P1 @ {LAB_2}")
    with serving(office.place.data, "--login") as served:
        person = Person(page, served.url, "approver")
        person.follow("Status")
        assert "23 days overdue" in person.text
        page.goto(f"{served.url}/records/{left}")
        person.send("Approve", Reason="Checked")
        assert "no certificate says so" in page.get_by_role("alert").inner_text()
        person.follow("put both results")
        person.send("Link the records", **{"The repair": "Cleaned"})
        person.send("Approve", Reason="Checked")
        person.follow("Correct a mistyped")
        person.send("Correct", **{"Water temperature": "20,1"}, Reason="Misread")
        assert "replaces CAL-001" in downloaded(page, "Certificate (PDF)")
        person.send("Void", Reason="A slip")
        assert page.locator("main .good:not([role=status])").count() == 0
        person.send("Restore", Reason="Voided by mistake")
        person.send("Approve", Reason="Checked")
        person.follow("Status")
        assert "overdue" not in page.locator("#due").inner_text()

        person.follow("Records")
        page.get_by_label("Customer", exact=True).select_option(LAB_1)
        person.send("Search")
        with page.expect_download() as started:
            page.get_by_role("link", name="CSV", exact=True).click()
        rows = csv.DictReader(io.StringIO(started.value.path().read_text(encoding="utf-8-sig")))
        assert [(x["Customer"], x["Certificate"]) for x in rows] == [(LAB_1, "CAL-001/3")] * 2
        person.send("Search", **{"Search by": "CAL-001"})
        assert "This record corrects" in person.text
