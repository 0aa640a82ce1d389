import hashlib
import json
import random
import shutil
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravibox.records.parse import parse_record
from gravibox.records.seal import is_authentic
from gravicore.record import encode_line
from gravifw.storage.journal import CorruptRecord, Journal, JournalFull
from gravifw.storage.packing import pack
from gravifw.storage.unpacking import unpack
from tests.support.micropython import REPO

KEY = bytes(range(32))
HEADER = {
    "utc": "2026-01-02T03:04:05Z",
    "clock_trusted": True,
    "firmware": "0.1.0",
    "procedure": "contained",
    "origin": "simulated",
}
SETUP = {"operator": 'Ωμέγα "1"', "instrument": {"id": "F-1"}}


def start(journal, readings=3):
    journal.begin(HEADER, SETUP, readings + 3)
    journal.append("group", {"label": "100 mL"})
    for n in range(1, readings + 1):
        journal.append("obs", {"n": n, "kind": "filled", "reading_g": f"167.{n * 997:05d}"})


def run(journal, readings=3):
    start(journal, readings)
    journal.append("end", {"status": "complete"})
    journal.seal("k1", KEY)


def raw(journal, seq):
    return b"".join(journal.read(seq))


def pending(journal):
    """The records that a link would get to send."""
    found = [0]
    while seq := journal.next_pending(found[-1]):
        with suppress(CorruptRecord):
            raw(journal, seq)
            found.append(seq)
    return found[1:]


def digest_of(journal, seq):
    return hashlib.sha256(parse_record(raw(journal, seq)).body).hexdigest()


def fill(journal):
    with pytest.raises(JournalFull):
        while True:
            run(journal, 150)


@pytest.fixture(autouse=True)
def no_fsync(monkeypatch):
    monkeypatch.delattr("os.fsync")


TEXT = st.text() | st.text('0123456789.-eabf:,"[', max_size=70) | st.sampled_from(["obs", "0" * 64])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4),
)


@given(TEXT, st.dictionaries(TEXT, VALUES, max_size=5), st.booleans())
def test_packing_gives_back_the_exact_bytes(tag, content, escaped):
    line = json.dumps({tag: content}, separators=(",", ":"), ensure_ascii=escaped).encode() + b"\n"
    assert unpack(pack(line)) == line


def test_records_are_chained_and_authentic_across_restarts(tmp_path):
    for _ in range(3):
        run(Journal(tmp_path, "bench-1"))
    journal = Journal(tmp_path, "bench-1")
    records = [parse_record(raw(journal, seq)) for seq in (1, 2, 3)]
    assert all(is_authentic(record, KEY) for record in records)
    assert [r.header["prev"] for r in records] == ["", digest_of(journal, 1), digest_of(journal, 2)]
    assert records[2].id == f"bench-1-{journal.id}-000003"
    assert encode_line("setup", SETUP) in records[0].raw
    assert (journal.first_seq, journal.last_seq, journal.backlog) == (1, 3, 3)


def test_each_new_journal_has_its_own_identity(tmp_path):
    first, second = Journal(tmp_path / "a", "x"), Journal(tmp_path / "b", "x")
    assert first.id != second.id
    assert Journal(tmp_path / "a", "x").id == first.id


def test_an_open_record_resumes_and_is_not_sent(tmp_path):
    start(Journal(tmp_path, "bench-1"))
    journal = Journal(tmp_path, "bench-1")
    assert journal.is_open and journal.next_pending() is None and journal.backlog == 0
    assert [tag for tag, _ in journal.open_lines()] == ["header", "setup", "group"] + ["obs"] * 3
    journal.receipt(1)
    journal.append("end", {"status": "interrupted"})
    journal.seal("k1", KEY)
    assert pending(journal) == [1]
    assert len(parse_record(raw(journal, 1)).groups[0].observations) == 3


def test_receipts_in_any_order_and_resending(tmp_path):
    journal = Journal(tmp_path, "bench-1")
    for _ in range(6):
        run(journal)
    for seq in (5, 1, 3, 3, 2, 99):
        journal.receipt(seq)
    journal = Journal(tmp_path, "bench-1")
    assert (pending(journal), journal.backlog) == ([4, 6], 2)
    journal.resend_from(2)
    assert pending(Journal(tmp_path, "bench-1")) == [2, 3, 4, 5, 6]


def test_a_full_journal_refuses_a_run_and_reclaims_only_receipted_records(tmp_path):
    journal = Journal(tmp_path, "bench-1", capacity_bytes=130_000)
    fill(journal)
    held = journal.last_seq
    assert not journal.is_open and pending(journal) == list(range(1, held + 1))
    for seq in range(2, held + 1):
        journal.receipt(seq)
    fill(journal)
    assert (journal.last_seq, pending(journal)) == (held, [1])
    room = journal.free_bytes()
    journal.receipt(1)
    assert journal.free_bytes() > room
    run(journal, 150)
    assert 1 < journal.first_seq < held and journal.corrupt == []
    journal.resend_from(1)
    assert pending(journal) == list(range(journal.first_seq, held + 2))


def test_the_chain_goes_on_after_everything_is_reclaimed(tmp_path):
    journal = Journal(tmp_path, "bench-1", capacity_bytes=40_000)
    run(journal)
    digest = digest_of(journal, 1)
    journal.receipt(1)
    with pytest.raises(JournalFull):
        journal.begin(HEADER, SETUP, 10_000)
    journal = Journal(tmp_path, "bench-1")
    run(journal)
    assert (journal.first_seq, parse_record(raw(journal, 2)).header["prev"]) == (2, digest)


def test_a_run_that_outgrows_the_flash_can_still_be_closed(tmp_path):
    journal = Journal(tmp_path, "bench-1", capacity_bytes=36_000)
    start(journal)
    with pytest.raises(JournalFull):
        while True:
            journal.append("note", {"text": "x" * 200})
    journal.append("end", {"status": "abandoned", "reason": "y" * 400})
    journal.seal("k1", KEY)
    assert is_authentic(parse_record(raw(journal, 1)), KEY)


@pytest.mark.parametrize("victim", [1, 2, 3])
def test_damage_to_any_byte_costs_one_record_and_is_reported(tmp_path, victim):
    journal, ends = Journal(tmp_path, "bench-1"), [0]
    for _ in range(3):
        run(journal, 1)
        [segment] = tmp_path.glob("journal/*.j1")
        ends.append(segment.stat().st_size)
    good = {seq: raw(journal, seq) for seq in (1, 2, 3)}
    last_digest, state = digest_of(journal, 3), tmp_path / "journal/state"
    saved, saved_state, rng = segment.read_bytes(), state.read_bytes(), random.Random(victim)
    del good[victim]
    for at in range(ends[victim - 1], ends[victim]):
        damaged = bytearray(saved)
        damaged[at] ^= rng.randrange(1, 256)
        segment.write_bytes(damaged)
        state.write_bytes(saved_state)
        journal = Journal(tmp_path, "bench-1")
        assert {seq: raw(journal, seq) for seq in pending(journal)} == good
        assert (journal.corrupt, journal.backlog) == ([victim], 2)
    with pytest.raises(CorruptRecord):
        raw(journal, victim)
    run(journal)
    assert parse_record(raw(journal, 4)).header["prev"] == last_digest


@pytest.mark.parametrize("restart", [False, True])
def test_a_damaged_open_record_is_never_sealed(tmp_path, restart):
    journal = Journal(tmp_path, "bench-1")
    start(journal)
    [segment] = tmp_path.glob("journal/*.j1")
    frames = segment.read_bytes().split(b"\n")
    segment.write_bytes(b"\n".join(frames[:-3] + frames[-2:]))
    if restart:
        journal = Journal(tmp_path, "bench-1")
    else:
        with pytest.raises(CorruptRecord):
            journal.seal("k1", KEY)
    assert not journal.is_open and journal.corrupt == [1]
    run(journal)
    assert pending(Journal(tmp_path, "bench-1")) == [2]


def test_a_lost_segment_is_reported_and_its_numbers_are_not_reused(tmp_path):
    journal = Journal(tmp_path, "bench-1")
    run(journal)
    run(journal)
    next(tmp_path.glob("journal/*.j1")).unlink()
    journal = Journal(tmp_path, "bench-1")
    run(journal)
    assert (pending(journal), journal.corrupt) == ([3], [1, 2])


def test_a_damaged_state_costs_only_the_receipts(tmp_path):
    journal = Journal(tmp_path, "bench-1")
    run(journal)
    run(journal)
    journal.receipt(1)
    state = tmp_path / "journal/state"
    state.write_bytes(state.read_bytes().replace(b"[[0,1]]", b"[[0,2]]"))
    reopened = Journal(tmp_path, "bench-1")
    run(reopened)
    assert (reopened.id, pending(reopened)) == (journal.id, [1, 2, 3])
    assert parse_record(raw(reopened, 3)).header["prev"] == digest_of(journal, 2)


def test_a_format_1_journal_opens_and_goes_on(tmp_path):
    """One receipted record, one unsent and one open. Never remake the sample."""
    sample = shutil.copytree(REPO / "tests/fixtures/journal-1", tmp_path / "box")
    journal = Journal(sample, "demo-lab")
    assert (pending(journal), journal.is_open) == ([2], True)
    journal.append("end", {"status": "interrupted"})
    journal.seal("k1", bytes(32))
    records = [parse_record(raw(journal, seq)) for seq in (1, 2, 3)]
    assert all(is_authentic(record, bytes(32)) for record in records)
    found = b"".join(record.raw for record in records).splitlines()[:-2]
    expected = (sample / "expected.jsonl").read_bytes().splitlines()
    assert list(map(json.loads, found)) == list(map(json.loads, expected))
