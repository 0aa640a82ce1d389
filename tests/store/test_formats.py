"""What a release stored must open, verify and take more records. Never remake these."""

import hashlib
import itertools
import json
import shutil
from datetime import UTC, datetime

import pytest

from gravibox.common import clock
from gravibox.lab.histories import history_of
from tests.store import processes
from tests.store.samples import Place, one
from tests.support.lab import acting
from tests.support.micropython import REPO
from tests.support.office import LAB_1, LAB_2, PASSWORD, SIGNED, Office
from tests.support.postgres import execute
from tests.support.released import unpacked

FIXTURES = REPO / "tests/fixtures"
SAMPLES = FIXTURES / "store-1"
APPROVED, OTHER = (f"demo-lab-48fa7ef9-00000{n}" for n in (1, 2))
SOURCES = ["folder", "backup", "postgresql"]


@pytest.fixture(autouse=True)
def soon_after(monkeypatch):
    """Years later, the store would rightly ask about the clock."""
    monkeypatch.setattr(clock, "now_s", lambda: datetime(2027, 1, 15, tzinfo=UTC).timestamp())


@pytest.fixture
def load(tmp_path, request, gravibox):
    def place_of(samples, source):
        url = request.getfixturevalue("postgres_url") if source == "postgresql" else None
        place = Place(tmp_path / "data", url)
        if source == "backup":
            assert gravibox("restore", samples / "backup.zip", *place.options).status == 0
        else:
            shutil.copytree(samples / "data", place.data)
        if url:
            execute(url, (samples / "postgres.sql").read_text(encoding="utf-8"))
        return place

    return place_of


@pytest.mark.parametrize("source", SOURCES)
def test_a_format_1_store(load, gravibox, findings, source):
    place = load(SAMPLES, source)
    with place.open(create=False) as store:
        raw = b"".join(each.record.raw for each in store.records())
        listed = [(each.procedure, each.review) for each in store.search().items]
    assert (REPO / "tests/fixtures/journal-1/expected.jsonl").read_bytes().startswith(raw)
    assert listed == [("delivered", "unreviewed"), ("contained", "approved")]
    [box] = json.loads(gravibox("boxes", *place.options, "--json").out)
    assert (box["box"], box["last_seq"], box["key_state"]) == ("demo-lab", 2, "retiring")
    assert findings(place.fill([one()])) == set()


@pytest.mark.parametrize("source", SOURCES)
def test_an_old_trail_is_sealed_once_and_its_approval_gets_its_files(
    load, gravibox, source, tmp_path
):
    before = Place(SAMPLES / "data").entry(1, "events")
    place, files = load(SAMPLES, source), []
    for name in ("One name", "Another"):
        (place.data / "lab.toml").write_text(f'[laboratory]\nname = "{name}"\n')
        gravibox("certificate", APPROVED, "-o", tmp_path / "c.xml", *place.options)
        files.append((tmp_path / "c.xml").read_bytes())
    assert files[0] == files[1] and f"{APPROVED}/1<".encode() in files[0]
    assert gravibox("certificate", "--check", tmp_path / "c.xml", *place.options).status == 0
    first, sealing, *later = json.loads(gravibox("review", "--json", *place.options).out)
    assert (first, sealing["utc"]) == (before, "2027-01-15T00:00:00Z")
    assert sealing["reason"].startswith("sealed the 1 event up to entry 1")
    assert [x["action"] for x in later if x["action"] not in ("restore", "edit")] == [
        "keep-certificate"
    ]

    place.overwrite(1, before, "events")  # as the first release wrote it, with no seal
    assert gravibox("certificate", APPROVED, "-o", tmp_path / "c.xml", *place.options).status == 1


def test_sealing_vouches_for_no_damage(load, gravibox, findings, tmp_path):
    place = load(SAMPLES, "folder")
    place.overwrite(1, place.entry(1, "events") | {"name": "Forged"}, "events")
    assert findings(place) == {("altered", "events entry 1"), ("audit", APPROVED)}
    asked = (
        gravibox("certificate", x, "-o", tmp_path / "c.xml", *place.options)
        for x in (APPROVED, OTHER)
    )
    assert [each.status for each in asked] == [1, 0]
    assert findings(place, "--repair", SAMPLES / "backup.zip") == set()


def test_a_database_opened_with_the_wrong_data_folder_is_left_unsealed(
    load, gravibox, findings, tmp_path
):
    place = load(SAMPLES, "postgresql")
    (tmp_path / "wrong").mkdir()
    wrong = Place(tmp_path / "wrong", place.url)
    assert APPROVED in gravibox("records", "--json", *wrong.options).out
    outcome = gravibox("review", OTHER, "void", "--name", "A", "--reason", "B", *wrong.options)
    assert ("check --data" in outcome.err, list(wrong.data.iterdir())) == (True, [])
    assert findings(place) == set()


@pytest.mark.slow
def test_a_kill_while_sealing_is_made_good_at_the_next_opening(load, gravibox):
    for call in itertools.count(1, 13):
        place = load(SAMPLES, "folder")
        job = processes.Job(processes.add, place.data, None, [], kill_at_call=call)
        job.finish()
        with place.open() as store:
            assert [event.action for event in store.events()] == ["approve", "seal-trail"]
            assert store.history(APPROVED).doubt is None
        assert [path.suffix for path in place.data.glob("keys/trail-*")] == [".key"]
        shutil.rmtree(place.data)
        if not job.killed:
            break
    assert call > 50


@pytest.mark.parametrize("source", SOURCES)
def test_a_format_2_store(load, gravibox, findings, source, tmp_path):
    place = load(FIXTURES / "store-2", source)
    expected = json.loads((FIXTURES / "store-2" / "expected.json").read_text())
    assert findings(place.fill([one()]), "--checkpoint", expected["checkpoint"]) == set()
    listed = json.loads(gravibox("records", "--box", "demo-lab", "--json", *place.options).out)
    assert [each["review"] for each in listed] == ["void", "approved"]
    gravibox("certificate", APPROVED, "--issue", 2, "-o", tmp_path / "c.xml", *place.options)
    issued = hashlib.sha256((tmp_path / "c.xml").read_bytes()).hexdigest()
    assert issued == expected["issued_xml_sha256"]


def test_an_index_from_before_incidents_gains_them_when_it_is_read(place, findings):
    def edit(lines):
        lines.insert(3, ("obs", {"n": 99, "kind": "empty", "reading_g": "1.23"}))
        lines.insert(4, ("reject", {"n": 99, "reason": "Wet\0outside"}))

    def rows(store):
        return [json.loads(rest) for (rest,) in store.backend.sql("SELECT rest FROM details")]

    with place.fill([one(edit=edit)]).open() as store:
        (row,) = rows(store)
        for key in ("incidents", "departures", "phases", "purpose"):
            del row[key]
        store.backend.sql("UPDATE details SET rest = ?", [json.dumps(row)])
    with place.open() as store:
        ((incident,),) = (each.incidents for each in store.search().items)
        assert (incident.size, incident.reason) == ("1.23", "Wet\0outside")
        assert "incidents" in rows(store)[0]  # so that the record is opened only once
    assert findings(place) == set()


@pytest.mark.parametrize("source", ["folder", "backup"])
def test_a_store_of_edition_2(load, gravibox, findings, source, tmp_path):
    samples = unpacked(2, "store", tmp_path / "samples")
    place, expected = load(samples, source), json.loads((samples / "expected.json").read_text())
    listed = json.loads(gravibox("records", "--json", *place.options).out)
    assert sorted((x["review"], x["verdict"]) for x in listed) == [
        ("approved", "pass"),
        ("unreviewed", "pass"),
    ]
    (approved,) = (x for x in listed if x["review"] == "approved")
    skipped_ml = [float(each["size"]) for each in approved["incidents"]]
    assert skipped_ml == pytest.approx([0.3, 0.3], abs=0.001)  # its two short strokes
    assert findings(place.fill([one()])) == set()
    gravibox("certificate", expected["approved"], "-o", tmp_path / "c.pdf", *place.options)
    issued = hashlib.sha256((tmp_path / "c.pdf").read_bytes()).hexdigest()
    assert issued == expected["issued_pdf_sha256"]


@pytest.fixture
def laboratory(tmp_path):
    samples = unpacked(2, "laboratory", tmp_path / "samples")
    return samples, json.loads((samples / "expected.json").read_text())


def assert_whole(office, expected):
    def kept(job):
        return job | {
            "instruments": [(x["id"], x["state"], x["record"]) for x in job["instruments"]]
        }

    for name, job in expected["jobs"].items():
        assert kept(office.json("jobs", "show", name)) == kept(job)
    assert office.json("instruments", "list") == expected["instruments"]
    assert (
        expected["by_job"] in office.ids("--customer", LAB_1)
        and len(office.ids("--customer", LAB_2)) == 1
    )
    with office.place.open() as store:
        assert acting(store).authenticate("Operator 2", PASSWORD).role == "approver"
        assert acting(store).find_token(expected["token"])[0] == "LIMS"
        assert history_of(store, "F1").tracks[0].baseline == range(1, 6)
        assert store.backend.format() == 3
    assert [each["action"] for each in office.events()].count("migrate") == 1


@pytest.mark.parametrize("source", SOURCES)
def test_a_laboratory_of_format_2(load, gravibox, findings, source, laboratory, tmp_path):
    samples, expected = laboratory
    office = Office(gravibox, load(samples, source))
    assert_whole(office, expected)
    assert office.toml.read_bytes() == (samples / "data/lab.toml").read_bytes()
    for record, sha256 in expected["certificates"].items():
        office.do("certificate", record, "-o", tmp_path / "c.pdf")
        assert hashlib.sha256((tmp_path / "c.pdf").read_bytes()).hexdigest() == sha256
    # That release stored an amendment, and failed to reissue the certificate.
    assert findings(office.place) == {("outdated", outdated := expected["outdated"])}
    assert "reissue it" in office("certificate", outdated, "-o", tmp_path / "c.pdf").err
    office.do("amend", outdated, "--serial", "S11", *SIGNED)
    assert "S11" in office.certificate(outdated) and findings(office.place) == set()


def test_a_record_of_edition_2_can_be_corrected(load, gravibox, laboratory):
    office = Office(gravibox, load(laboratory[0], "folder"))
    record = min(laboratory[1]["certificates"])
    assert "/2." in office.do("correct", record, "--water-temp", "20.4", *SIGNED)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["folder", "postgresql"])
def test_a_kill_while_migrating_is_made_good(load, gravibox, source, laboratory):
    samples, expected = laboratory
    for count, kill in enumerate(processes.kills()):  # noqa: B007
        place = load(samples, source)
        job = processes.Job(processes.command, "review", *place.options, **kill)
        job.finish()
        assert_whole(Office(gravibox, place), expected)
        shutil.rmtree(place.data)
        if place.url:
            execute(place.url, "DROP SCHEMA gravibox CASCADE")
        if not job.killed:
            break
    assert count > 10
