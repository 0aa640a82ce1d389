"""Wherever a verdict is shown, so are its departures, its phases and the points that failed."""

import csv
import io
import json
import zipfile

import pytest

from gravibox.lab.accounts import Accounts
from gravibox.lab.worklists import Job
from gravicore import methods
from tests.support.lab import acting, certificate_file
from tests.support.page import pdf_pages
from tests.support.records import make_record

OVERDUE = {"balance": {"due": "2022-03-04"}}
SOUND = {"air_temp": {"u_c": "0.1"}}


def short_at(label):
    """An `edit` after which each delivery at one point of a pipette weighs 3 % less."""

    def edit(lines):
        at = next(i for i, (tag, x) in enumerate(lines) if tag == "group" and x["label"] == label)
        end = next(i for i in range(at, len(lines)) if lines[i][0] == "result")
        observed = [each for _, each in lines[at + 1 : end]]
        for each in (x for x in observed if x["kind"] == "delivery"):
            before_g, after_g = float(each["before_g"]), float(each["reading_g"])
            each["reading_g"] = f"{before_g + 0.97 * (after_g - before_g):.5f}"
        lines[end] = "result", methods.load("pipette").evaluate(lines[1][1], lines[at][1], observed)

    return edit


@pytest.fixture
def places(store, keep, lab, visitor, data):
    """Store a record, and return the text of every place that shows its verdict."""

    def show(raw):
        (record_id,) = keep(raw)
        name = store.summary(record_id).instrument
        acting(store).start_job(Job(id="J", received="2026-01-01", instruments=[name]))
        paths = ["/", "/instruments", f"/instrument?id={name}", "/job?id=J", "/review"]
        pages = {path: visitor.get(path) for path in (*paths, f"/records/{record_id}")}
        texts = {
            path: " ".join(x.html.xpath("//main//text()[not(parent::option)]"))
            for path, x in pages.items()
        }
        for command in (["records"], ["show", record_id], ["review", record_id]):
            texts[command[0]] = lab(*command).out
        acting(store, "Operator 2").review(record_id, "approve", "Read")
        texts["pdf"] = " ".join(pdf_pages(certificate_file(store, record_id, "pdf")))
        texts["dcc"] = certificate_file(store, record_id, "xml").decode()
        texts["label"] = pdf_pages(visitor.client.get("/labels.pdf?job=J").data)[0]
        with zipfile.ZipFile(
            io.BytesIO(visitor.client.get("/certificates.zip?job=J").data)
        ) as zipped:
            texts["summary.csv"] = zipped.read("summary.csv").decode()
            texts["summary.pdf"] = pdf_pages(zipped.read("summary.pdf"))[0]
        return {place: " ".join(text.lower().split()) for place, text in texts.items()}, pages

    return show


def green(page):
    return [" ".join(x.text_content().split()) for x in page.html.find_class("good")]


def ticked(page):
    return page.html.xpath("//input[@name='record'][@checked]")


def test_a_bare_pass_is_green_and_starts_ticked(places):
    texts, pages = places(make_record("pipette", equipment=SOUND))
    assert [place for place, text in texts.items() if "with departures" in text] == []
    assert all("Pass" in green(page) for page in pages.values()) and ticked(pages["/review"])


def test_a_pass_with_departures_is_never_a_bare_pass(places):
    texts, pages = places(make_record(equipment=OVERDUE))
    assert "pass with" in texts["records"] and "overdue" in texts.pop("records")  # it wraps
    assert [place for place, text in texts.items() if "pass with departures" not in text] == []
    assert [place for place, text in texts.items() if "overdue" not in text] == ["label"]
    assert not any("Pass" in each for page in pages.values() for each in green(page))
    assert not ticked(pages["/review"]) and 'reftype="gravibox_withdepartures"' in texts["dcc"]


def test_the_method_is_not_said_to_be_followed_where_it_was_not_even_with_no_limit(store, keep):
    unlimited = {"nominal_ml": "1", "points_ml": ["1"]}
    (record_id,) = keep(make_record("pipette", instrument=unlimited, equipment=SOUND))
    first = pdf_pages(certificate_file(store, record_id, "pdf"))[0]
    assert "ISO 8655-6:2022, with the departures below" in first and "No test at 50 %" in first


def test_a_record_with_no_limit_does_not_start_ticked(keep, visitor):
    keep(make_record(instrument={"nominal_ml": "100"}))
    page = visitor.get("/review")
    assert page.html.xpath("//input[@name='record']") and not ticked(page)


def test_a_failure_shows_the_point_that_failed(places, store):
    eight = {"channels": 8, "pipette_type": "fixed"}
    edit = short_at("1000 µL ch 5")
    texts, pages = places(make_record("pipette", instrument=eight, equipment=SOUND, edit=edit))
    assert [place for place, text in texts.items() if "at 1000 µl ch 5" not in text] == []
    assert float(store.search().items[0].value) == pytest.approx(0.97, abs=0.005)
    assert all("1000 µL ch 1" not in page.text for path, page in pages.items() if path in "/review")


def test_each_phase_has_its_own_verdict(places):
    both = {"phases": ["as-found", "as-left"], "pipette_type": "fixed"}
    edit = short_at("1000 µL as-found")
    texts, pages = places(make_record("pipette", instrument=both, equipment=SOUND, edit=edit))
    for words in ("as found: fail", "as left: pass"):
        assert [place for place, text in texts.items() if words not in text] == []
    assert not any("As left" in each for page in pages.values() for each in green(page))
    assert not ticked(pages["/review"])


def test_programs_get_the_departures_beside_the_verdict(store, keep, lab, visitor, data):
    (record_id,) = keep(make_record(equipment=OVERDUE))
    acting(store).start_job(Job(id="J", received="2026-01-01", instruments=["FL-100"]))
    acting(store, "Operator 2").review(record_id, "approve", "Read")
    headers = {"Authorization": f"Bearer {Accounts(data).add_token('LIMS', False)}"}

    def api(path):
        return visitor.client.get(f"/api/v1/{path}", headers=headers).json

    answers = [api("records")["items"][0], api("certificates")["items"][0]]
    answers += [api(f"records/{record_id}"), api("jobs/J")["instruments"][0]]
    answers += [json.loads(lab("review", record_id, "--json").out)]
    answers += visitor.client.get("/export.json").json
    for each in answers:
        assert (each["verdict"], each["departures"]) == ("pass", ["balance-overdue"])
    (row,) = csv.DictReader(io.StringIO(visitor.client.get("/export.csv").text))
    assert (row["verdict"], row["departures"]) == ("pass", "balance-overdue")
    assert "departures" in lab("jobs", "show", "J").out


def test_an_index_of_an_earlier_release_gains_the_departures(store, keep, visitor):
    keep(make_record(equipment=OVERDUE))
    ((rest,),) = store.backend.sql("SELECT rest FROM details")
    old = {
        k: v for k, v in json.loads(rest).items() if k not in ("departures", "phases", "purpose")
    }
    store.backend.sql("UPDATE details SET rest = ?", [json.dumps(old)])
    assert "Pass with departures" in visitor.get("/").rows("Records")[0]


def test_a_lower_limit_that_differs_is_shown(store, keep, visitor):
    limits = {"nominal_ml": "100", "lower_ml": "-0.07", "upper_ml": "0.11"}
    (record_id,) = keep(make_record(instrument=limits))
    assert " 0.11 0.07 " in pdf_pages(certificate_file(store, record_id, "pdf"))[0]
    assert b"gravibox_limit_mpe_under_ml" in certificate_file(store, record_id, "xml")
    assert "negative error0.07 mL" in visitor.get(f"/records/{record_id}").text
    (row,) = csv.DictReader(io.StringIO(visitor.client.get("/export.csv").text))
    assert (row["mpe_ml"], row["mpe_under_ml"]) == ("0.11", "0.07")
