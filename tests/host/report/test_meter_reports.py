"""A meter's accuracy on the page, on its customer's slip and in the export."""

import csv
import io

import pytest
from werkzeug.datastructures import MultiDict

from gravibox.records.parse import parse_record
from gravibox.report import accuracy
from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support import page
from tests.support.lab import acting
from tests.support.records import content, make_record

TRUE = {"high": 0.2, "intermediate": 0.4, "low": -2}


def meter(place=1, errors_pct=TRUE, edit=None, instrument=None, origin="box", **settings):
    """One of three meters on a tank, as a box records it."""

    def share(lines):
        shared = content(lines, "setup")["shared"] = {"run": "R", "place": place, "meters": 3}
        if place == 1:
            shared["others"] = [{"id": "M2", "customer": "Customer 2"}, {"id": "M3"}]
            content(lines, "obs", 1)["others_l"] = ["7777.77", "8888.88"]
        return edit(lines) if edit else None

    own = {"id": f"M{place}", "plan": "awwa-5/8"} | (instrument or {})
    return make_record(
        "meter", instrument=own, errors_pct=errors_pct, scatter=0, seq=place, origin=origin,
        edit=share, **settings,
    )  # fmt: skip


@pytest.fixture
def store(tmp_path):
    (tmp_path / "lab.toml").write_text('[laboratory]\nname = "Shop"\naddress = "1 Road"\n')
    with open_store(tmp_path, create=True) as opened:
        yield opened


@pytest.fixture
def keep(store, tmp_path):
    return lambda *raws: page.keep(store, tmp_path, *raws)


@pytest.fixture
def slips(gravibox, tmp_path):
    def run(*words):
        (path := tmp_path / "s.pdf").unlink(missing_ok=True)
        done = gravibox("slip", *words, "-o", path, "--data", tmp_path)
        return done, page.pdf_pages(path.read_bytes()) if path.exists() else []

    return run


def test_the_weighted_figure_holds_the_truth_and_states_its_weights():
    [found] = accuracy.of_record(parse_record(meter()))
    mean = found["weighted"]
    assert abs(float(mean["accuracy_pct"]) - 100.11) < float(mean["U"]) < 0.08
    assert mean["weights_pct"] == {"high": "25", "intermediate": "65", "low": "10"}
    [oiml] = accuracy.of_record(parse_record(make_record("meter")))
    assert oiml["weighted"]["weights_pct"] == dict.fromkeys(("Q1", "Q2", "Q3"), "33.3")


def test_a_run_gets_a_slip_for_each_meter_that_tells_nothing_of_the_others(store, keep, slips):
    ids = keep(meter(), meter(2, TRUE | {"low": -7}), meter(3))
    acting(store).edit(
        "instrument",
        None,
        {"id": "M2", "procedure": "meter", "plan": "awwa-5/8", "account": "0042"},
        "New",
    )
    acting(store).review(ids[0], "approve", "Good")
    done, (first, second, _) = slips(ids[1], "--run", "--reason", "<b>High bill")
    assert done.status == 0 and "PASS" in first and "NOT APPROVED" not in first
    assert all(
        each in second for each in ("FAIL", "NOT APPROVED", "0042", "5/8 in", "<b>High bill")
    )
    assert "second-hand" in first and "gal/min" in first and "95 to 101" in first
    with (
        acting(store).certificate(ids[0], "pdf") as (_, pdf),
        acting(store).certificate(ids[0], "xml") as (_, xml),
    ):
        for text in (first, " ".join(page.pdf_pages(pdf)), xml.decode()):
            assert "Weighted accuracy: 100.1" in text
            assert not any(
                each in text for each in ("M2 ", "M2<", "Customer 2", "7777.7", "2054.6")
            )
    assert slips(*ids, "--account", "1")[0].status == 2


def flagged(lines):
    content(lines, "result")["estimates"]["error_pct"]["value"] = "0"


@pytest.mark.parametrize(
    ("edit", "cause"), [(flagged, "cross-check"), (page.abandon, "abandoned"), (None, "void")]
)
def test_a_record_that_shows_no_verdict_gets_no_slip(store, keep, slips, gravibox, edit, cause):
    good, bad = keep(meter(), meter(2, edit=edit))
    if not edit:
        acting(store).review(bad, "void", "Wrong meter")
    done, pages = slips(bad)
    assert done.status == 1 and cause in done.err and not pages
    done, pages = slips(good, "--run")
    assert done.status == 1 and cause in done.err and "meter 3" in done.err and len(pages) == 1
    visitor = page.Visitor(create_app(store))
    assert visitor.get("/slips.pdf", id=[good, bad]).status == 409
    assert cause in visitor.get("/slips", id=[good, bad]).text
    exported = gravibox("export", "--meters", "--data", store.data_dir).out
    row = list(csv.DictReader(io.StringIO(exported)))[1]
    assert "Pass" not in row["Verdict"] and not row["Weighted accuracy (%)"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"origin": "simulated"}, "SIMULATED"),
        ({"equipment": {"balance": {"due": "2020-01-01"}}}, "PASS WITH DEPARTURES"),
        ({"rates": {"low": [2]}}, "NO VERDICT"),
        ({"rates": {"low": [2]}}, "0.500 gal/min is outside the band of 0.225 to 0.275 gal/min"),
        ({"rates": {"low": [2]}}, "No weighted accuracy"),
    ],
)
def test_a_slip_says_what_the_page_says(keep, slips, settings, words):
    assert words in slips(*keep(meter(**settings)))[1][0]


def test_linked_records_are_one_slip_and_one_row(store, keep, slips, gravibox):
    later = {"utc": "2026-01-09T03:00:00Z", "instrument": {"id": "M1"}}
    found, left = keep(meter(1, TRUE | {"low": -7}), meter(2, **later))
    assert (
        gravibox(
            "link", found, left, "--reason", "Repaired", "--name", "A", "--data", store.data_dir
        ).status
        == 0
    )
    [text] = slips(found, left)[1]
    assert "AS FOUND: FAIL" in text and "AS LEFT: PASS" in text
    exported = gravibox("export", "--meters", "--data", store.data_dir).out
    [row] = csv.DictReader(io.StringIO(exported))
    assert float(row["As found: Low accuracy (%)"]) == pytest.approx(93, abs=0.1)
    assert float(row["As left: Low accuracy (%)"]) == pytest.approx(98, abs=0.1)


def test_eight_flows_as_found_and_as_left_are_one_page_and_stay_text(store, keep, slips):
    flow = {"volume_l": "50", "lower_pct": "-2", "upper_pct": "2", "repeats": 3}
    flows = [flow | {"flow": f"=<i>{n}", "flow_l_h": f"{n}00"} for n in range(8, 0, -1)]
    own = {"plan": "shop", "flows": flows, "phases": ["as-found", "as-left"]}
    [record] = keep(meter(instrument=own, rates={f"=<i>{n} as-left": [1.01] * 3 for n in range(9)}))
    [text] = slips(record)[1]
    assert "=<i>8" in text and "As left" in text
    visitor = page.Visitor(create_app(store))
    assert "=<i>1" in visitor.get(f"/records/{record}").rows("Accuracy as left")[7]
    assert visitor.client.get(f"/records/{record}/errors.svg").status_code == 200
    assert "As found: =<i>8 rate" in visitor.client.get("/export.csv?columns=meters").text


def test_the_page_links_the_meters_of_a_run_and_makes_their_slips(store, keep):
    ids = keep(meter(), meter(2, TRUE | {"low": -7}), meter(3))
    visitor = page.Visitor(create_app(store))
    shown = visitor.get(f"/records/{ids[2]}")
    assert "M1 Pass M2 Fail M3 (this one)" in shown.text
    [link] = shown.html.xpath("//a[.='Slips for all']/@href")
    form = visitor.get(link).form("id")
    typed = [(key, "0042" if key == f"account.{ids[1]}" else x) for key, x in form.form_values()]
    pages = page.pdf_pages(visitor.client.get(form.action, query_string=MultiDict(typed)).data)
    assert ["Account 0042" in each for each in pages] == [False, True, False]
    rows = list(csv.DictReader(io.StringIO(visitor.client.get("/export.csv").text)))
    assert float(rows[2]["accuracy_pct"]) == pytest.approx(98, abs=0.1)
    assert float(rows[2]["value"]) == pytest.approx(-2, abs=0.1) and rows[2]["weight_pct"] == "10"
