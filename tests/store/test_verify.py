"""`gravibox verify` finds each kind of damage, and blames nothing else."""

import json
import re
import shutil

import pytest

from gravibox.records.keys import Keyring
from gravibox.store import StoreDamaged
from gravibox.store.ledger import digest
from tests.store.samples import BOX, COUNT, JOURNAL, chain, one, record_id, wrong_result
from tests.support.lab import acting

GAP = ("gap", f"journal {BOX}-{JOURNAL}")


@pytest.fixture
def five(place):
    return place.fill(chain()[:5])


def with_another_reading(entry):
    return entry | {"record": re.sub(r'("reading_g":")', r"\g<1>1", entry["record"], count=1)}


def rehashed(entry):
    return entry | {"sha256": digest(entry)}


def test_a_sound_store_passes_whatever_the_order_of_arrival_and_after_revocation(place, gravibox):
    place.fill(chain()[:5][::-1])
    Keyring(place.data).revoke(BOX)
    outcome = gravibox("verify", *place.options)
    assert outcome.status == 0
    assert outcome.out.splitlines()[1:] == ["Checked 5 records and 0 audit events: all in order."]
    assert outcome.err == ""


def test_an_altered_reading(five, findings):
    five.overwrite(3, with_another_reading(five.entry(3)))
    assert findings(five) == {
        ("altered", "records entry 3"),
        ("unauthentic", record_id(3)),
        ("arithmetic", record_id(3)),
    }


@pytest.mark.parametrize("position", [3, 5])
def test_an_alteration_whose_entry_hash_was_recomputed(five, findings, position):
    five.overwrite(position, rehashed(with_another_reading(five.entry(position))))
    blamed = ("altered", f"records entry {min(position + 1, 5)}")
    assert {("unauthentic", record_id(position)), blamed} <= findings(five)


@pytest.mark.parametrize("seq", [1, 3, 5])
def test_a_missing_record_even_the_last(five, findings, seq):
    five.overwrite(seq, None)
    lost = {("missing", f"records entry {seq}")} | ({GAP} if seq < 5 else set())
    assert findings(five) == lost | {("missing", record_id(seq))}
    assert findings(five, "--reindex") == lost
    five.fill([chain()[5]])
    assert findings(five) == lost | {GAP}


def test_a_missing_last_shard_with_the_index_gone_too(folder, findings):
    folder.fill(chain()).shard(COUNT).unlink()
    (folder.data / "store" / "index.sqlite").unlink()
    assert findings(folder) == {("missing", "records entries 33 to 36")}


def test_two_records_swapped(five, findings):
    second, fourth = five.entry(2), five.entry(4)
    five.overwrite(2, fourth)
    five.overwrite(4, second)
    assert findings(five) == {("reordered", "records entry 2"), ("reordered", "records entry 4")}


def test_a_gap_a_broken_chain_and_a_fork(place, findings):
    place.fill([*chain()[:2], one(seq=3, prev="0" * 64), chain()[5], one(seed=99)])
    assert findings(place) == {GAP, ("chain", record_id(3)), ("fork", record_id(1))}


def test_a_wrong_result_even_if_stored_as_agreeing(place, findings):
    place.fill([(one(edit=wrong_result)[0], chain()[0][1])])
    assert findings(place) == {("arithmetic", record_id(1))}


def test_a_foreign_key_and_an_unknown_box(folder, findings):
    folder.fill([one(key=b"another key"), one(box="stranger")])
    assert findings(folder) == {
        ("unauthentic", record_id(1)),
        ("unauthentic", f"stranger-{JOURNAL}-000001"),
    }


@pytest.mark.parametrize("removed", [False, True])
def test_a_changed_audit_trail_cannot_revive_a_void_record(five, findings, removed):
    with five.open() as store:
        acting(store).review(record_id(1), "approve", "Checked")
        acting(store).review(record_id(1), "void", "Wrong flask")
    entry = None if removed else five.entry(2, "events") | {"action": "approve"}
    five.overwrite(2, entry, "events")
    kind = "missing" if removed else "altered"
    assert findings(five) == {(kind, "events entry 2"), ("audit", record_id(1))}
    with five.open() as store, pytest.raises(StoreDamaged):
        store.events(record_id(1))


@pytest.mark.parametrize(
    ("statement", "kind"),
    [
        ("UPDATE summaries SET verdict = 'fail' WHERE seq = 2", "index"),
        ("UPDATE details SET rest = 'x' WHERE id LIKE '%2'", "index"),
        ("DELETE FROM summaries WHERE seq = 2", "index"),
        ("UPDATE summaries SET review = 'approved' WHERE seq = 2", "audit"),
    ],
)
def test_a_wrong_summary_is_found_and_rebuilt(five, findings, statement, kind):
    five.edit_index(statement)
    assert findings(five) == {(kind, record_id(2))}
    assert findings(five, "--reindex") == set()


@pytest.mark.parametrize("junk", [b"", b'{"_default": {"17": {"rec', b"\xff\0", b'{"_default": 1}'])
def test_a_damaged_shard_costs_no_other(folder, gravibox, junk):
    folder.fill(chain()).shard(17).write_bytes(junk)
    outcome = gravibox("verify", *folder.options)
    assert outcome.status == 1
    assert "damaged: records entries 17 to 32" in outcome.out
    assert "000002.json" in outcome.out
    assert "Checked 20 records" in outcome.out
    with folder.open() as store:
        assert [store.get(record_id(n)).record.header["seq"] for n in (16, 33)] == [16, 33]


def test_a_damaged_last_shard_is_left_alone_and_the_box_refills_it(folder, findings):
    shard = folder.fill(chain()[:20]).shard(17)
    shard.write_bytes(torn := shard.read_bytes()[:5000])
    folder.fill([chain()[20]])
    findings(folder, "--reindex")
    with folder.open() as store:
        assert store.missing(BOX, JOURNAL) == [17, 18, 19, 20]
    folder.fill(chain()[:21])
    assert shard.read_bytes() == torn
    assert findings(folder) == {("damaged", "records entries 17 to 32")}


def test_swapped_shard_files(folder, findings):
    first, second = folder.fill(chain()).shard(1), folder.shard(17)
    shutil.copy(first, second)
    assert ("damaged", "records entries 17 to 32") in findings(folder)


def test_an_accepted_problem_stays_in_view_and_a_new_one_still_fails(place, gravibox, findings):
    place.fill([chain()[0], chain()[2]])
    assert gravibox("verify", *place.options, "--accept", "--name", "Operator 1").status == 2
    assert findings(place, "--accept", "--name", "Operator 1", "--reason", "Box lost") == set()
    report = json.loads(gravibox("verify", *place.options, "--json").out)
    assert [(each["message"], each["reason"]) for each in report["accepted"]] == [
        ("record 2 is missing", "Box lost")
    ]
    assert findings(place.fill([chain()[4]])) == {GAP}
