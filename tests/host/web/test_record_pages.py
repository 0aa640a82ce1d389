import json
import random
from contextlib import suppress

import pytest

from gravibox.records.parse import MalformedRecord, parse_record
from gravibox.records.seal import seal_record
from gravibox.report import charts
from gravicore.record import decode_line
from tests.support.lab import save_item
from tests.support.page import pdf_pages, wrong_result
from tests.support.records import KEY, content, make_chain, make_record
from tests.support.truth import PROCEDURES


def test_an_empty_laboratory_says_what_to_do(visitor):
    hints = {
        "/": "Welcome",
        "/instruments": "No instruments yet",
        "/status": "No boxes yet",
        "/laboratory": "No operators yet",
        "/audit": "Nothing here yet",
        "/records/nothing": "There is no record nothing",
    }
    for url, hint in hints.items():
        assert hint in visitor.get(url).text


def test_search_filter_and_export(visitor, keep):
    flask, meter, flagged = keep(
        make_record(instrument={"serial": "S-77"}),
        make_record("meter", seq=2, utc="2026-02-01T10:00:00Z"),
        make_record(seq=3, utc="2026-03-01T10:00:00Z", edit=wrong_result),
    )

    def found(**query):
        return [row.split()[2] for row in visitor.get("/", **query).rows("Records")]

    assert found() == [flagged, meter, flask]
    assert found(text="s-77") == [flask]
    assert found(procedure="meter") == found(since="2026-02-01", until="2026-02-01") == [meter]
    assert found(agree="no") == [flagged]
    assert "No record matches" in visitor.get("/", text="%").text
    refused = visitor.get("/", since="soon", text="flask")
    assert (refused.status, refused.form("text").fields["text"]) == (400, "flask")

    (link,) = visitor.get("/", procedure="meter").html.xpath("//a[.='CSV']/@href")
    with visitor.client.get(link) as exported:
        assert meter in exported.text and flask not in exported.text


def test_pages_of_a_list_keep_its_filter(visitor, keep):
    ids = keep(*make_chain(51, method={"repeats": 2}))
    (link,) = visitor.get("/", text="flask").html.xpath("//a[@rel='next']/@href")
    assert "text=flask" in link
    assert [row.split()[2] for row in visitor.get("/" + link).rows("Records")] == ids[:1]
    assert visitor.get("/", page="9" * 40).status == visitor.get("/", page="x").status == 200


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_a_record_shows_its_readings_and_charts(visitor, keep, procedure):
    raw = make_record(procedure)
    page = visitor.get(f"/records/{keep(raw)[0]}")
    group = parse_record(raw).groups[0]
    for row, observation in zip(page.rows("Readings"), group.observations, strict=True):
        assert observation.get("reading_g", "") in row
    assert page.rows("Box against host") and "Box and host agree" in page.text
    sources = page.html.xpath("//main//img/@src")
    own = {"pycnometer": "evaporation.svg", "meter": "errors.svg"}.get(procedure, "budget.svg")
    assert any(own in source for source in sources)
    assert all("<svg" in visitor.client.get(source).text for source in sources)


def test_rejections_and_warnings_are_shown_and_stay_text(visitor, keep):
    def edit(lines):
        lines.insert(3, ("obs", {"n": 99, "kind": "empty", "time_s": "0", "reading_g": "1.2300"}))
        lines.insert(4, ("reject", {"n": 99, "reason": "<script>wet</script>"}))
        content(lines, "end")["warnings"] = ["clock-not-set"]

    page = visitor.get(f"/records/{keep(make_record(edit=edit))[0]}")
    assert "Rejected <script>wet</script> 0 1.2300" in page.rows("Readings")[0]
    assert "clock" in page.text.lower() and not page.html.xpath("//script")


def test_approve_download_void_and_reissue(visitor, keep, store):
    (record_id,) = keep(make_record())
    url = f"/records/{record_id}"

    def pdf_text():
        return " ".join(pdf_pages(visitor.client.get(f"{url}/certificate.pdf").data)).lower()

    assert "draft" in pdf_text()
    page = visitor.submit(visitor.get(url), reason="Read through", action="approve", signer=" ")
    assert (page.status, page.form("reason").fields["reason"]) == (400, "Read through")
    assert not store.events()
    page = visitor.submit(page, reason="Read through", action="approve", signer="Operator 2")
    assert "operator 2" in pdf_text() and "draft" not in pdf_text()
    assert b"digitalCalibrationCertificate" in visitor.client.get(f"{url}/certificate.xml").data

    page = visitor.submit(page, reason="Wrong flask", action="void")
    assert "This record is void: Wrong flask" in page.text
    visitor.submit(page, reason="It was the right one", action="reissue")
    trail = [row for row in visitor.get("/audit").rows("Audit trail") if "asked for" not in row]
    assert [row.split()[5] for row in trail] == ["Reissue", "Void", "Approve"]
    assert all("Operator 2" in row for row in trail)


def test_what_the_approver_adds_is_kept_for_a_reissue(visitor, keep, tmp_path):
    page = visitor.get(f"/records/{keep(make_record())[0]}")
    assert "Laboratory's name" in page.text
    save_item(tmp_path, "laboratory", {"name": "Old name"})
    signed = {"reason": "Read through", "action": "approve", "signer": "Operator 2"}
    page = visitor.submit(page, **signed, condition="Chipped", due="2020-01-01")
    assert "due date must be after" in page.text
    page = visitor.submit(page, **signed, due="")
    assert page.form("condition").fields["condition"] == "Chipped"
    assert "Condition: Chipped" in visitor.get("/audit").text
    assert "have changed" not in page.text
    save_item(tmp_path, "laboratory", {"name": "New name"})
    assert "have changed since approval" in visitor.get(page.url).text


def test_a_flagged_record_is_neither_approved_nor_certified(visitor, keep, store):
    url = f"/records/{keep(make_record(edit=wrong_result))[0]}"
    page = visitor.get(url)
    assert "disagrees with the box" in page.text and "PDF" not in page.text
    assert "Pass" not in page.text
    assert visitor.submit(page, reason="x", action="approve", signer="Operator 2").status == 400
    assert visitor.get(f"{url}/certificate.pdf").status == 409
    assert not store.events()


ODD = [
    None,
    "",
    "x",
    "-1",
    "0",
    "1e60",
    "1e-60",
    "\ud800\0",
    "$\\a$",
    True,
    7,
    10**70,
    [],
    [[]],
    {},
]


def scrambled(value, dice, chance):
    if dice.random() < chance:
        return dice.choice(ODD)
    if isinstance(value, dict):
        kept = [key for key in value if dice.random() > chance / 2]
        return {key: scrambled(value[key], dice, chance) for key in kept}
    return [scrambled(each, dice, chance) for each in value] if isinstance(value, list) else value


def odd_records(procedure, count):
    """A malformed line is dropped on reading, so every other record has only well-formed ones."""
    header, *lines, end, _ = map(decode_line, make_record(procedure).splitlines())
    dice = random.Random(procedure)
    for seq in range(1, count + 1):
        changed = [("header", header[1] | {"seq": seq}), *lines, end]
        raw = seal_record(changed, "k1", KEY)
        for at, (tag, fields) in enumerate(lines, 1):
            for _ in range(3 if tag == "obs" else 40):
                odd = scrambled(changed[at][1] if seq % 2 else fields, dice, 0.03)
                trial = [*changed[:at], (tag, odd), *changed[at + 1 :]]
                with suppress(MalformedRecord):
                    record = parse_record(seal_record(trial, "k1", KEY))
                    if not (seq % 2 and record.misfits):
                        changed, raw = trial, record.raw
        yield raw


@pytest.mark.parametrize(
    "procedure",
    [
        "contained",
        pytest.param("pycnometer", marks=pytest.mark.slow),
        pytest.param("meter", marks=pytest.mark.slow),
    ],
)
def test_an_authentic_record_with_odd_content_breaks_nothing(
    visitor, keep, gravibox, tmp_path, monkeypatch, procedure
):
    ids = keep(*odd_records(procedure, 6))
    monkeypatch.setattr(charts.Figure, "savefig", lambda *_, **__: None)  # most of the time
    urls = ["/", "/instruments", *visitor.get("/instruments").html.xpath("//td//a/@href")]
    urls += [f"/records/{each}" for each in ids]
    for url in urls:
        page = visitor.get(url)
        assert page.status == 200
        for source in page.html.xpath("//main//img/@src"):
            assert visitor.client.get(source).status_code == 200
    assert gravibox("records", "--data", tmp_path).status == 0
    for each in ids:
        assert gravibox("show", each, "--data", tmp_path).status == 0
        assert json.loads(gravibox("show", each, "--data", tmp_path, "--json").out)["id"] == each
