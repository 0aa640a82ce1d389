"""Amendments, as-found links and certificate numbers."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import lxml.etree
import pytest

from gravibox.common.errors import BadInput
from gravibox.store import Query, open_store, review
from tests.support.lab import acting, by_people, certificate_file, save_item
from tests.support.page import pdf_pages
from tests.support.records import make_chain, make_record

SIGNED = "--name", "Operator 2", "--reason", "Checked"
YEAR = datetime.now(UTC).year
PIPETTE = {"procedure": "pipette", "nominal_ml": "1", "mpe_ml": "0.008", "random_ml": "0.003"}


@pytest.fixture(autouse=True)
def named(data):
    save_item(data, "laboratory", {"name": "Example laboratory"})


def pdf_text(store, record):
    return " ".join(pdf_pages(certificate_file(store, record, "pdf")))


def pipette(seq=1, day=5, **settings):
    settings.setdefault("instrument", {"id": "P-1", "serial": "111"})
    return make_record("pipette", seq=seq, utc=f"2026-01-{day:02}T09:00:00Z", **settings)


def test_an_amendment_shows_everywhere_and_the_original_stays(lab, keep, store, data, visitor):
    (record,) = keep(raw := pipette())
    save_item(data, "instrument", PIPETTE | {"id": "P-1"})
    save_item(data, "instrument", PIPETTE | {"id": "P-7", "serial": "777", "nominal_ml": "1.0"})
    for _ in range(2):
        assert lab("amend", record, "--instrument", "p-7", "--operator", "Zoë", *SIGNED).err == ""
    assert len(review.state(store, record).amendments) == 1
    assert store.get(record).record.raw == raw
    shown = json.loads(lab("show", record, "--json").out)
    assert (shown["setup"]["instrument"]["id"], shown["amended"]["serial"]) == ("P-1", "777")
    assert "P-1 → P-7" in visitor.get(f"/records/{record}").text
    text = pdf_text(store, record)
    assert "Serial number 777" in text and "Calibrated by Zoë" in text and "P-1 → P-7" in text
    lab("export", "-o", data / "out.csv")
    assert ",P-7," in (data / "out.csv").read_text() and "P-1" not in (data / "out.csv").read_text()

    for rebuild in (None, "reindex", "delete"):
        if rebuild == "delete":
            store.close(), (data / "store" / "index.sqlite").unlink()
        assert lab("verify", *["--reindex"] * (rebuild == "reindex")).status == 0
        with open_store(data) as fresh:
            assert fresh.search(Query(instrument="P-7", text="777 zoë")).total == 1
            assert fresh.distinct("instrument") == ["P-7"]


@pytest.mark.parametrize(
    "other, cause",
    [
        ({"mpe_ml": "0.02"}, "mpe_ml is 0.02, and 0.008 in the record"),
        ({"nominal_ml": "5"}, "nominal_ml is 5"),
        ({"gamma_per_k": "0.00024"}, "gamma_per_k"),
        ({"procedure": "delivered"}, "listed for delivered"),
    ],
)
def test_an_amendment_that_would_change_the_result_is_refused(lab, keep, store, data, other, cause):
    (record,) = keep(pipette())
    save_item(data, "instrument", PIPETTE | {"id": "P-7"} | other)
    outcome = lab("amend", record, "--instrument", "P-7", *SIGNED)
    assert outcome.status == 1 and cause in outcome.err and not store.events(record)


def test_amending_an_approved_record_reissues_it_once(visitor, lab, keep, store):
    (record,) = keep(pipette(instrument={"customer": "Wrong Ltd"}))
    lab("review", record, "approve", *SIGNED, "--customer", "Wrong Ltd")
    stale, page = (visitor.get(f"/records/{record}/amend") for _ in range(2))
    for _ in range(2):
        assert visitor.submit(page, customer="Right Ltd", signer="A", reason="Typo").status == 200
    assert [event.action for event in store.events(record)] == ["approve", "amend", "reissue"]
    text = pdf_text(store, record)
    assert f"replaces {record}/1" in text and "Customer Right Ltd" in text and "Wrong" not in text
    assert visitor.submit(stale, customer="Other", signer="B", reason="Typo").status == 400


def test_amending_the_operator_does_not_lift_the_second_person_rule(lab, keep, data):
    save_item(data, "certificates", {"second_person": True})
    (record,) = keep(pipette(operator="Operator 2"))
    assert lab("amend", record, "--operator", "Operator 9", *SIGNED).status == 0
    assert "second_person" in lab("review", record, "approve", *SIGNED).err


def test_a_repaired_pipette_gets_one_certificate_with_both_results(lab, keep, store, data, visitor):
    save_item(data, "instrument", PIPETTE | {"id": "P-1"})
    lab("jobs", "add", "P-1", "--received", "2026-01-05")
    other_probe = {"water_temp": {"id": "PT100-9"}}
    found, left = keep(pipette(bias=-0.02), pipette(2, 6, operator="Zoë", equipment=other_probe))
    assert "no certificate says so" in lab("review", left, "approve", *SIGNED).err
    (url,) = visitor.get("/job", id="J-2026-001").html.xpath("//a[contains(@href, '/link')]/@href")
    visitor.submit(visitor.get(url), signer="Zoë", reason="Seal replaced")
    assert lab("review", left, "approve", *SIGNED).status == 0

    text = pdf_text(store, left)
    assert "AS FOUND: FAIL" in text and "AS LEFT: PASS" in text and "Then: Seal replaced" in text
    assert "2026-01-05 to 2026-01-06" in text and "Operator 1, Zoë" in text
    assert "as left PT100-9" in text and store.get(found).record.seal["sha256"] in text.replace(
        " ", ""
    )
    dcc = lxml.etree.fromstring(certificate_file(store, left, "xml"))
    assert dcc.xpath("//*[local-name()='status']/text()") == ["beforeAdjustment", "afterAdjustment"]
    assert visitor.get("/job", id="J-2026-001").rows("Worklist")[0].endswith("Pass Issued")
    assert store.summary(found).review == "reviewed"
    assert "undo that link" in lab("review", found, "void", *SIGNED).err

    lab("review", found, "review", *SIGNED)
    assert lab("link", found, "--undo", *SIGNED).status == 0
    assert "FAIL" not in pdf_text(store, left) and review.state(store, left).revision == 2


@pytest.mark.parametrize("procedure", ["contained", "meter", "pycnometer"])
def test_other_procedures_link_too(lab, keep, store, procedure):
    found, left = keep(*make_chain(2, procedure))
    assert lab("link", found, left, *SIGNED).status == 0
    assert "As found" in pdf_text(store, left) and certificate_file(store, left, "xml")


@pytest.mark.parametrize(
    "second, cause",
    [
        ({"day": 4}, "the later one"),
        ({"instrument": {"id": "P-2", "serial": "111"}}, "id differs"),
        ({"instrument": {"id": "P-1", "serial": "111", "mpe_ml": "0.05"}}, "mpe_ml differs"),
        ({"method": {"decision": "guard-band"}}, "decision differs"),
    ],
)
def test_records_that_do_not_belong_together_are_not_linked(lab, keep, store, second, cause):
    outcome = lab("link", *keep(pipette(), pipette(2, **{"day": 6} | second)), *SIGNED)
    assert outcome.status == 1 and cause in outcome.err and not by_people(store)


def test_a_link_needs_a_test_as_left_where_the_pipette_failed(lab, keep):
    found = pipette(instrument={"id": "P-1", "points_ml": ["1", "0.5"]}, bias=-0.02)
    left = pipette(2, 6, instrument={"id": "P-1", "points_ml": ["1"]})
    outcome = lab("link", *keep(found, left), *SIGNED)
    assert outcome.status == 1 and "has no test at 500 µL" in outcome.err


def numbers(store, ids):
    standings = [review.state(store, each) for each in ids]
    return [each.number(each.issues[-1]) for each in standings]


def test_numbers_follow_the_pattern_and_none_comes_twice(lab, keep, store, data, visitor):
    ids = keep(*make_chain(6))
    save_item(data, "certificates", {"number": "CAL-{year}-{serial:04}", "first_serial": 41})

    def approve(record):
        with open_store(data) as own:
            acting(own, "Operator 2").review(record, "approve", "Checked")

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(approve, ids[:3]))
    assert sorted(numbers(store, ids[:3])) == [f"CAL-{YEAR}-004{n}" for n in (1, 2, 3)]
    (first,) = numbers(store, ids[:1])
    lab("review", ids[0], "reissue", *SIGNED), lab("review", ids[1], "void", *SIGNED)
    save_item(data, "certificates", {"number": "CAL-{year}-004{serial}"})
    lab("verify", "--reindex"), lab("review", ids[3], "approve", *SIGNED)
    assert numbers(store, [ids[0], ids[3]]) == [f"{first}/2", f"CAL-{YEAR}-0044"]
    assert f"No. {first}/2" in pdf_text(store, ids[0])
    assert visitor.get("/", text=first).url.endswith(ids[0])


def test_a_restore_gives_no_number_again(lab, gravibox, keep, store, data, tmp_path):
    ids = keep(*make_chain(2))
    save_item(data, "certificates", {"number": "{serial}"})
    lab("backup", tmp_path / "backup.zip"), lab("review", ids[0], "approve", *SIGNED)
    assert numbers(store, ids[:1]) == ["1"]
    store.close(), shutil.rmtree(data)
    assert lab("restore", tmp_path / "backup.zip").status == 0
    assert lab("review", ids[1], "approve", *SIGNED).err == ""
    with open_store(data) as restored:
        assert numbers(restored, ids[1:])[0].startswith("1-")


@pytest.mark.parametrize(
    "pattern", ["CAL-{year}", "{serial}{serial}", "{serial}-{day}", "{serial}%"]
)
def test_a_pattern_that_could_repeat_or_is_unknown_is_refused(data, pattern):
    with pytest.raises(BadInput, match="needs one"):
        save_item(data, "certificates", {"number": pattern})


def test_the_state_follows_the_link_when_both_records_have_one_time(lab, keep, data, visitor):
    save_item(data, "instrument", PIPETTE | {"id": "P-1"})
    lab("jobs", "add", "P-1", "--received", "2026-01-05", "--job", "J")
    left, found = keep(pipette(), pipette(2, bias=-0.02))
    assert lab("link", found, left, *SIGNED).status == 0
    assert "Pass" in visitor.get("/instruments").rows("Instruments")[0]
    assert visitor.get("/job", id="J").rows("Worklist")[0].endswith("Pass Measured")
