"""No page, and no refusal, speaks in keys, codes, options or commands."""

import re

import pytest
from werkzeug.datastructures import MultiDict

from gravibox.settings import load_lab
from gravibox.web.app import create_app
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES
from tests.store.samples import Place
from tests.support import tour
from tests.support.lab import acting
from tests.support.page import Seen, Visitor
from tests.support.records import make_record

CODES = [*VOLUME_TABLES, *METER_TABLES, *METER_PLANS, "sics", "sbi", "cipm2007", "tanaka"]
JARGON = re.compile(
    r"(?<![\w/-])[a-z][a-z0-9]*_\w+|(?<![\w-])--[a-z]+|\w+\.toml|GRAVIBOX_\w+"
    r"|\bgravibox (?!backup,)[a-z]+"
    rf"|(?<![\w-])(?:{'|'.join(map(re.escape, CODES))})(?![\w-])"
)


def jargon(page):
    """In all that a person sees or hears, but for their own file and what they typed."""
    shown = "//text()[not(ancestor::textarea or ancestor::*[@aria-label='The file'])]"
    texts = page.html.xpath(f"{shown} | //@placeholder | //@aria-label | //@title | //@alt")
    return {
        f"{x} in {' '.join(text.split())[:160]}" for text in texts for x in JARGON.findall(text)
    }


@pytest.fixture
def guest(tmp_path):
    with tour.furnished(tmp_path) as store:
        app = create_app(store)
        app.testing = True
        yield Visitor(app)


@pytest.mark.parametrize("word", ["q1_l_h", "sics", "lab.toml", "--set", "gravibox demo"])
def test_jargon_is_found(visitor, store, word):
    assert not jargon(visitor.get("/laboratory"))
    acting(store).edit("operator", None, {"name": word}, "A test")
    assert jargon(visitor.get("/laboratory"))


def test_a_persons_own_text_is_not_reworded(visitor):
    for own in ("tube_5_ml", "'nominal_ml'", "/data/nominal_ml/lab.toml"):
        assert own in visitor.get("/users/edit", name=own).text
    assert "nominal volume (mL)" in visitor.get("/records/nominal_ml").text


def test_every_page_is_in_words(guest):
    pages = list(tour.pages(guest, *tour.previews(guest), run := tour.open_run(guest)))
    guest.submit(guest.get(run), serial="", stop="")
    assert len(pages) > 50
    assert {x: page.url for page in pages for x in jargon(page)} == {}


@pytest.mark.slow
def test_every_form_is_refused_in_words_and_keeps_what_was_entered(guest):
    """Each kind of field is filled in badly once. Too long a reason refuses the rest."""
    found, lost, refusals, tried = {}, set(), 0, set()
    usual = {"signer": "Operator 1", "id": "New", "name": "New", "nominal_ml": "1"}
    for page in list(tour.pages(guest, *tour.previews(guest))):
        for form in (each for each in page.html.forms if each.method == "POST"):
            url = (form.action or page.url).partition("#")[0]
            sound = [
                (x, text or usual.get(x, "")) for x, text in form.form_values() if x != "reason"
            ]
            names = form.xpath(".//input[@type='text' or not(@type)]/@name | .//textarea/@name")
            for name in ["", *names]:
                if (kind := re.sub(r"\?.*|[\d.]", "", f"{name} {url}")) in tried:
                    continue
                tried.add(kind)
                bad = ("?", "-987654")[len(name) % 2]
                sent = [(name, bad), *(x for x in sound if x[0] != name), ("reason", "r" * 1001)]
                if (answer := guest.client.post(url, data=MultiDict(sent))).status_code >= 400:
                    refusals, seen = refusals + 1, Seen(answer)
                    found |= dict.fromkeys(jargon(seen), url)
                    if name and bad not in seen.html.xpath("//input/@value | //textarea/text()"):
                        lost.add((url, name))
    assert refusals > 200
    assert (found, lost) == ({}, set())


def test_a_damaged_store_is_explained_in_words(visitor, keep, tmp_path):
    url = f"/records/{keep(make_record())[0]}"
    for action in ("review", "approve"):
        visitor.submit(visitor.get(url), reason="Checked", signer="Operator 2", action=action)
    Place(tmp_path).overwrite(2, None, "events")
    page = visitor.get("/store")
    pages = [visitor.submit(page, token=page.form("token").fields["token"])]
    pages += map(visitor.get, (url, f"{url}/certificate.pdf", "/status"))
    assert "verify the store" in pages[2].text
    assert set().union(*map(jargon, pages)) == set()


def test_own_budget_lines_are_typed_into_a_table(guest, tmp_path):
    page = guest.get("/laboratory/method", item="Ours")
    form = page.form("budget_lines.name")
    form.xpath(".//*[@name='budget_lines.name']")[1].value = 'A "trap"'
    form.xpath(".//*[@name='budget_lines.value_ml']")[1].value = "0.001"
    form.xpath(".//*[@name='budget_lines.distribution']")[1].value = "u-shaped"
    form.fields.update(signer="Operator 1", reason="A new line")
    assert guest.client.post(page.url, data=MultiDict(form.form_values())).status_code == 303
    assert load_lab(tmp_path).methods[0]["budget_lines"] == [
        {"name": "Tip", "value_pct": "0.02", "distribution": "normal"},
        {"name": 'A "trap"', "value_ml": "0.001", "distribution": "u-shaped"},
    ]
