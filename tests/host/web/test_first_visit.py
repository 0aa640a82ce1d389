"""A laboratory's ordinary life on the page, from an empty folder on."""

from gravibox.settings import load_lab
from tests.support.page import pdf_pages
from tests.support.records import make_chain, make_record

NAME = "Example Laboratory"


def test_an_empty_laboratory_offers_three_ways_in(visitor, keep):
    def ways():
        return visitor.get("/").html.xpath("//*[@class='ways']/a/@href")

    assert ways() == ["/measure?source=simulated", "/measure", "/import"]
    keep(make_record())
    assert ways() == []


def test_the_first_approval_asks_for_the_name_and_no_reason(visitor, keep, tmp_path):
    first, second = (f"/records/{each}" for each in keep(*make_chain(2)))
    typed = {"laboratory_name": NAME, "signer": "Operator 2"}
    assert visitor.submit(visitor.get(first), **typed, action="void").status == 400
    refused = visitor.submit(visitor.get(first), **typed, action="approve", due="2001-01-01")
    assert refused.status == 400 and not load_lab(tmp_path).laboratory.name
    assert visitor.submit(refused, due="", action="approve").status == 200
    text = pdf_pages(visitor.client.get(f"{first}/certificate.pdf").data)[0]
    assert NAME in text and "DRAFT" not in text
    assert load_lab(tmp_path).laboratory.name == NAME
    assert "laboratory_name" not in visitor.get(second).form("reason").fields


def test_approving_together_asks_for_the_name_too(visitor, keep):
    (record,) = keep(make_record())
    visitor.submit(visitor.get("/review"), laboratory_name=NAME, signer="Operator 2", record=record)
    assert NAME in pdf_pages(visitor.client.get(f"/records/{record}/certificate.pdf").data)[0]
