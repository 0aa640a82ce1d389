"""Kills, a full disk and rival processes lose and duplicate nothing."""

import itertools
import os
import random
import shutil
import time
from collections import Counter
from pathlib import Path

import pytest

from gravibox.common.errors import BadInput
from gravibox.store import StoreError, review
from gravibox.store.verify import verify
from tests.store import processes
from tests.store.processes import Job
from tests.store.samples import COUNT, chain, contents, record_id
from tests.support.lab import acting
from tests.support.postgres import execute

STRIDE = 1 if os.environ.get("GRAVIBOX_SOAK") else 11  # `make soak` leaves out no call


def assert_holds_exactly(place, count):
    with place.open() as store:
        report = verify(store)
        assert (report.problems, report.records) == ([], count)
        assert store.backend.tips()["records"].position == count


@pytest.mark.slow
def test_a_kill_before_every_io_call_of_storing_and_approving(place):
    for call in itertools.count(1, STRIDE):
        if place.url:
            execute(place.url, "DROP SCHEMA IF EXISTS gravibox CASCADE")
        shutil.rmtree(place.data, ignore_errors=True)
        pair = chain()[1]
        place.fill(chain()[:1])
        job = Job(processes.add_and_approve, place.data, place.url, pair, kill_at_call=call)
        confirmed = len(job.finish())
        with place.open(create=False) as store:
            state = review.state(store, pair[0].id).state
            held = [bool(store.get(pair[0].id)), state == "approved", bool(store.states("box"))]
            assert all(held[:confirmed])
            assert store.add(*pair) == ("duplicate" if held[0] else "stored")
            assert store.summary(pair[0].id).review == state
        assert_holds_exactly(place, 2)
        assert not list(place.data.rglob("*.tmp"))
        if not job.killed:
            break
    assert (call > 30, confirmed) == (True, 3)


@pytest.mark.slow
def test_a_kill_before_every_io_call_of_creating_a_store(folder):
    for call in itertools.count(1, STRIDE):
        shutil.rmtree(folder.data, ignore_errors=True)
        job = Job(processes.add, folder.data, None, chain()[:1], kill_at_call=call)
        job.finish()
        assert_holds_exactly(folder.fill(chain()[:1]), 1)
        if not job.killed:
            break
    assert call > 20


def test_rival_writers_killed_at_random_moments(place):
    chance, confirmed = random.Random(1), []
    place.fill([])
    for _ in range(6):
        orders = [chance.sample(chain(), COUNT) for _ in range(2)]
        jobs = [Job(processes.add, place.data, place.url, order) for order in orders]
        for job in jobs:
            confirmed.append(job.next())
            time.sleep(chance.uniform(0, 0.01))
            job.process.kill()
        confirmed += [report for job in jobs for report in job.finish()]
        assert {name for name, _ in confirmed} <= {each.record.id for each in contents(place)[0]}
    assert max(Counter(name for name, outcome in confirmed if outcome == "stored").values()) == 1
    assert_holds_exactly(place.fill(chain()), COUNT)


def test_four_processes_create_one_store_and_each_record_is_stored_by_one(place):
    barrier = processes.context.Barrier(4)
    orders = [random.Random(seed).sample(chain(), COUNT) for seed in range(4)]
    jobs = [Job(processes.add, place.data, place.url, order, barrier) for order in orders]
    outcomes = Counter(outcome for job in jobs for _, outcome in job.finish())
    assert outcomes == {"stored": COUNT, "duplicate": 3 * COUNT}
    assert_holds_exactly(place.fill([]), COUNT)


def test_of_three_simultaneous_approvals_one_succeeds(place):
    place.fill(chain()[:8])
    ids, barrier = [record_id(seq) for seq in range(1, 9)], processes.context.Barrier(3)
    jobs = [Job(processes.approve, place.data, place.url, ids, barrier) for _ in range(3)]
    assert sorted(name for job in jobs for name in job.finish()) == ids
    assert [event.subject for event in contents(place)[3]] == ids


@pytest.mark.parametrize("opened_first", [False, True])
@pytest.mark.parametrize("room_bytes", [0, 20_000, 45_000])
def test_a_full_disk_refuses_writes_and_the_same_process_recovers(folder, room_bytes, opened_first):
    folder.fill(chain()[:2])
    job = Job(processes.add_on_a_small_disk, folder.data, chain()[2:16], room_bytes, opened_first)
    readable, when_full, afterwards = job.finish()
    assert readable == 2
    assert "refused" in when_full
    for before, after in zip(when_full, afterwards, strict=True):
        assert after == "duplicate" or (before, after) == ("refused", "stored")
    assert_holds_exactly(folder, 16)


def test_add_syncs_the_file_then_renames_it_then_syncs_the_folder(folder, monkeypatch):
    """No kill can show this: only a power cut loses what was not synced."""
    steps, fsync, replace = [], os.fsync, Path.replace
    with folder.fill(chain()[:1]).open() as store:
        store.add(*chain()[1])
        monkeypatch.setattr(os, "fsync", lambda fd: steps.append(os.fstat(fd).st_ino) or fsync(fd))
        monkeypatch.setattr(Path, "replace", lambda a, b: steps.append("rename") or replace(a, b))
        store.add(*chain()[2])
    shard = folder.shard(3)
    assert steps == [shard.stat().st_ino, "rename", shard.parent.stat().st_ino]


@pytest.mark.parametrize("name", ["index.sqlite", "records/tip"])
@pytest.mark.parametrize("state", ["absent", "empty", "junk", "stale"])
def test_what_a_power_cut_may_leave_of_the_unsynced_files(folder, name, state):
    path = folder.fill(chain()[:3]).data / "store" / name
    stale = path.read_bytes()
    with folder.fill(chain()[:18]).open() as store:
        acting(store).review(record_id(2), "approve", "Checked")
    expected = contents(folder)
    path.unlink()
    if state != "absent":
        path.write_bytes({"empty": b"", "junk": b"9" + stale[1:], "stale": stale}[state])
    assert contents(folder) == expected
    assert_holds_exactly(folder.fill(chain()[:19]), 19)


def test_an_index_torn_in_the_middle_is_reported_once_and_rebuilt(folder):
    path = folder.fill(chain()[:3]).data / "store" / "index.sqlite"
    expected, sound = contents(folder), path.read_bytes()
    path.write_bytes(sound[:4096].ljust(len(sound), b"\xff"))
    with pytest.raises(StoreError, match="try again"):
        contents(folder)
    assert contents(folder) == expected


def test_a_torn_index_that_another_process_holds_is_done_without(folder, monkeypatch):
    def held(*_, **__):  # as on Windows
        raise PermissionError

    path = folder.fill(chain()[:3]).data / "store" / "index.sqlite"
    path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\xff"))
    monkeypatch.setattr(type(path), "unlink", held)
    with folder.open() as store:
        with pytest.raises(StoreError, match="stop Gravibox wherever it runs"):
            list(store.records())
        assert len(list(store.records())) == 3


def test_a_newer_format_is_refused(folder):
    (folder.fill([]).data / "store" / "format.json").write_text('{"format": 4}')
    with pytest.raises(BadInput, match="format 4, not 3"):
        folder.open()
