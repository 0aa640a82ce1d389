"""Status, past issues, and signing off damage."""

import time

import pytest

from gravibox.common import clock
from gravibox.web import checking
from tests.store.samples import Place
from tests.support.lab import acting, save_item
from tests.support.page import pdf_pages
from tests.support.records import make_record

SIGNED = {"reason": "The disk failed", "signer": "Operator 2"}


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(checking, "_PATIENCE_S", 300)


def verified(visitor):
    token = visitor.get("/store").html.xpath("//input[@name='token']/@value")[0]
    assert visitor.client.post("/store", data={"token": token}).status_code == 303
    return visitor.get("/store")


def test_status_gives_the_age_of_the_last_good_backup(
    visitor, keep, gravibox, tmp_path, monkeypatch
):
    keep(make_record())
    assert "Last good backup: none" in visitor.get("/status").text
    gravibox("backup", tmp_path / "good.zip", "--data", tmp_path)
    monkeypatch.setattr(clock, "now_s", lambda: time.time() + 9.5 * 86400)
    Place(tmp_path).overwrite(1, None)
    assert gravibox("backup", tmp_path / "bad.zip", "--data", tmp_path).status == 1
    assert "Last good backup: 9 days ago" in visitor.get("/status").text


def test_each_past_issue_is_the_file_that_was_issued(visitor, keep, tmp_path):
    url = f"/records/{keep(make_record())[0]}"
    issued = []
    for name, action in (("Old name", "approve"), ("New name", "reissue")):
        save_item(tmp_path, "laboratory", {"name": name})
        visitor.submit(visitor.get(url), **SIGNED, action=action)
        issued.append(visitor.client.get(f"{url}/certificate.pdf").data)
    links = visitor.get(url).html.xpath("//*[@id='issues']//a[.='PDF']/@href")
    answers = [visitor.client.get(each) for each in links]
    assert [each.data for each in answers] == issued and issued[0] != issued[1]
    assert ["REPLACED" in each.headers["Content-Disposition"] for each in answers] == [True, False]


def test_damage_closes_a_record_until_it_is_signed_off(visitor, keep, store, tmp_path):
    (record_id,) = keep(make_record())
    url = f"/records/{record_id}"
    for action in ("review", "approve", "void"):
        acting(store).review(record_id, action, "A reason")
    Place(tmp_path).overwrite(3, None, "events")
    assert "review history may be missing" in visitor.get(url).text
    for file in ("certificate.pdf", "issues/1.xml"):
        assert visitor.client.get(f"{url}/{file}").status_code == 409

    page = verified(visitor)
    assert "events entry 3" in page.rows("Problems")[0]
    assert "2 problems" in visitor.get("/status").text
    assert visitor.submit(page, **SIGNED | {"reason": " "}).status == 400
    Place(tmp_path).overwrite(1, None, "events")
    page = visitor.submit(page, **SIGNED)
    assert "nothing was signed off" in page.text
    page = visitor.submit(page, **SIGNED)
    assert "is now void" in page.text and "Operator 2" in page.rows("Signed off")[0]
    assert "This record is void" in visitor.get(url).text


@pytest.mark.parametrize("broken", [False, True])
def test_status_validates_the_software_and_offers_the_report(visitor, monkeypatch, broken):
    if broken:
        monkeypatch.setattr("gravibox.records.model.Record.verdict", "pass")
    (button,) = visitor.get("/status").html.xpath("//a[.='Validate the software']/@href")
    page = visitor.get(button)
    assert ("results are right" in page.text, "validation failed" in page.text) == (
        not broken,
        broken,
    )
    (link,) = page.html.xpath("//a[.='Validation report (PDF)']/@href")
    assert ("results are right" in " ".join(pdf_pages(visitor.client.get(link).data))) != broken
