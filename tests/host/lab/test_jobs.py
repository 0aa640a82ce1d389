import json
import shutil
from pathlib import Path

import pytest

from gravibox.lab import worklists
from gravibox.store import open_store
from tests.support.page import abandon, wrong_result
from tests.support.records import content, make_record

IDS = [f"FL-{n}" for n in range(1, 7)]
SIGNED = "--name", "Operator 2", "--reason", "Checked"


def flask(name, seq, day="2026-01-05", **settings):
    instrument = {"id": name}
    return make_record(seq=seq, utc=f"{day}T09:00:00Z", instrument=instrument, **settings)


@pytest.fixture(autouse=True)
def received(register):
    rows = "".join(f"{name},Flask,100 mL,Example\n" for name in IDS)
    assert register("ID,Type,Volume,Customer\n" + rows, "--received", "2026-01-05").status == 0


def states(lab, name="J-2026-001"):
    return [x["state"] for x in json.loads(lab("jobs", "show", name, "--json").out)["instruments"]]


def test_a_worklist_follows_each_instruments_latest_usable_record(lab, keep, store):
    ids = keep(
        flask("FL-1", 1),
        flask("FL-2", 2, bias=0.01),
        flask("FL-3", 3, day="2025-12-01"),  # its last visit
        flask("FL-4", 4),
        flask("FL-5", 5, edit=abandon),
        flask("FL-5", 6, edit=wrong_result),
        flask("FL-6", 7),
    )
    lab("review", ids[3], "void", *SIGNED), lab("review", ids[6], "approve", *SIGNED)
    assert states(lab) == ["measured", "failed", "waiting", "waiting", "waiting", "approved"]
    assert worklists.waiting_ids(store) == ["FL-3", "FL-4", "FL-5"]
    keep(flask("FL-2", 8, day="2026-01-06"))
    assert states(lab)[1] == "measured"


def test_a_record_from_a_box_with_no_clock_counts_from_its_arrival(lab, keep):
    def unset(lines):
        content(lines, "header")["clock_trusted"] = False

    keep(flask("FL-1", 1, day="2000-01-01", edit=unset))
    assert states(lab)[0] == "measured"


def test_the_next_visit_closes_a_finished_job_and_leaves_it_as_it_was(lab, keep, store):
    again = "jobs", "add", "--customer", "example", "--received", "2026-06-01"
    assert "unfinished job J-2026-001" in lab(*again).err
    first = keep(*(flask(name, seq) for seq, name in enumerate(IDS, 1)))
    assert lab("review", "--job", "J-2026-001", "approve", *SIGNED).status == 0
    assert store.events(first[0])[0].details["particulars"]["received"] == "2026-01-05"
    assert "J-2026-002" in lab(*again).out and "J-2026-002" in lab(*again).out
    keep(flask("FL-1", 9, day="2026-06-02", bias=0.01))
    assert states(lab) == ["approved"] * 6
    assert states(lab, "J-2026-002") == ["failed"] + ["waiting"] * 5
    assert [job.id for job in worklists.listed(store)] == ["J-2026-002"]


def test_a_wrong_date_of_receipt_is_pointed_out_and_a_stale_form_refused(visitor, keep, store):
    keep(flask("FL-1", 1, day="2026-01-02"))
    assert "FL-1: an unapproved record" in visitor.get("/job", id="J-2026-001").text
    mine, theirs = (visitor.get("/job/edit", id="J-2026-001") for _ in range(2))
    signed = {"signer": "A", "reason": "Typo"}
    page = visitor.submit(theirs, received="2026-01-02", **signed)
    assert page.rows("Worklist")[0].endswith("Measured")
    assert "someone changed" in visitor.submit(mine, instruments="FL-1", **signed).text.lower()
    (job,) = worklists.listed(store)
    assert (job.received, job.instruments) == ("2026-01-02", tuple(IDS))


def test_a_closed_job_is_offered_to_nobody(lab, store):
    lab("jobs", "edit", "J-2026-001", "--drop", "FL-1")
    assert worklists.waiting_ids(store) == IDS[1:]
    lab("jobs", "close", "J-2026-001")
    assert worklists.waiting_ids(store) == []
    lab("jobs", "close", "J-2026-001", "--undo")
    assert worklists.waiting_ids(store) == IDS[1:]


def test_a_job_of_format_1_opens(lab, data):
    sample = Path(__file__).parents[2] / "fixtures" / "jobs-format-1.json"
    shutil.copy(sample, data / "store" / "state" / "job.json")
    with open_store(data) as store:
        store.backend.set_format(2)
    assert states(lab) == ["waiting"] * 40


def test_a_certificate_counts_as_issued_from_its_download_until_its_reissue(lab, keep, visitor):
    (record,) = keep(flask("FL-1", 1))
    seen = []
    for step in (None, "approve", "reissue"):
        if step:
            lab("review", record, step, *SIGNED)
        seen.append(states(lab)[0])
        visitor.client.get(f"/records/{record}/certificate.xml")
        seen.append(states(lab)[0])
    assert seen == ["measured", "measured", "approved", "issued", "approved", "issued"]
