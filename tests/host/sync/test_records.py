"""Records on their way from the firmware's link to the store."""

import itertools
import random
import shutil

import pytest

from gravibox.box.sync.exchange import Exchange
from gravibox.store import StoreError
from gravicore import VERSION
from gravifw.storage.journal import JournalFull
from tests.support.site import Site, sample_lines, write_run


def actions(store):
    return [event.action for event in store.events()]


def test_records_arrive_byte_for_byte_and_the_box_reports(site, root, switch_on, status, gravibox):
    sent = site.measure(root, 3)
    assert (status()["last_seen_utc"], status()["behind"]) == (None, True)
    box = switch_on().sync()
    assert site.stored() == sent
    expected = {"backlog": 0, "last_seq": 3, "firmware": VERSION, "journal": box.journal.id}
    assert status().items() >= (expected | {"behind": False, "problems": []}).items()
    assert "bench-1" in gravibox("boxes", *site.options).out
    assert gravibox("verify", *site.options).status == 0


@pytest.mark.parametrize("seed", range(3))
def test_lost_repeated_and_late_messages_change_nothing(site, root, switch_on, seed):
    rng = random.Random(seed)

    def bad_line():
        late = []

        def carry(message):
            late.extend([message] * rng.choice([0, 1, 1, 1, 2]))
            rng.shuffle(late)
            return [late.pop() for _ in range(len(late)) if rng.random() < 0.8]

        return carry

    sent, box = site.measure(root, 4), switch_on()
    box.cable.up, box.cable.down = bad_line(), bad_line()
    box.sync()
    assert site.stored() == sent


def test_a_lost_receipt_and_a_restarted_host_store_one_copy(site, store, root, switch_on):
    sent, box = site.measure(root), switch_on()
    box.cable.down = lambda message: [] if b'"receipt"' in message else [message]
    box.run()
    assert (site.stored(), box.journal.backlog) == (sent, 1)
    box.cable.exchange, box.cable.down = Exchange(site.data, store, "usb"), box.cable.up
    box.sync()
    assert site.stored() == sent


def test_no_receipt_while_the_store_cannot_write(site, store, root, switch_on, monkeypatch):
    def full(*_):
        raise StoreError("No space left on device")

    sent, box = site.measure(root), switch_on()
    with monkeypatch.context() as patch:
        patch.setattr(store.backend, "append", full)
        box.run()
    assert box.journal.backlog == 1 and "cannot store" in box.link.problem
    assert "No space" in box.exchange.troubles.last
    box.sync()
    assert site.stored() == sent


def test_a_wrong_result_is_stored_flagged_and_receipted(store, switch_on):
    box, lines = switch_on(), list(sample_lines())
    lines[-2] = ("result", lines[-2][1] | {"verdict": "fail"})
    write_run(box.journal, box.settings, lines)
    box.sync()
    assert [each.agree for each in store.search().items] == [False]


def test_a_refused_record_stays_on_the_box_and_holds_up_no_other(site, root, switch_on, status):
    box = switch_on()
    write_run(box.journal, box.settings | {"key": "11" * 32}, sample_lines())
    good = write_run(box.journal, box.settings, sample_lines())
    box.run(limit_s=60)
    assert (site.stored(), box.journal.next_pending(), box.journal.backlog) == ([good], 1, 1)
    assert status()["problems"] == ["records refused: 1"]


def test_a_link_cancelled_at_any_message_leaves_nothing_half_done(site, root, switch_on):
    sent = site.measure(root, 2)
    site.keyring.rotate("bench-1")
    (site.data / "lab.toml").write_text('[[operator]]\nname = "Operator 1"\n')
    for count in range(20):
        box = switch_on()
        heard = iter(range(count))
        box.cable.down = lambda message, heard=heard: [message for _ in itertools.islice(heard, 1)]
        box.run(limit_s=0.5)
        if box.in_step():
            break
    assert count > 4 and site.stored() == sent
    assert b"Operator 1" in (root / "catalogue.jsonl").read_bytes()


def test_a_corrupt_record_costs_itself_and_is_reported(site, store, root, switch_on, status):
    sent = site.measure(root, 3)
    [segment] = root.glob("journal/*.j1")
    content = bytearray(segment.read_bytes())
    content[len(content) // 2] ^= 1
    segment.write_bytes(content)
    switch_on().sync()
    assert site.stored() == [sent[0], sent[2]]
    assert status()["problems"] == ["records lost: 2", "corrupt on the box: 2"]
    assert sorted(actions(store)) == ["corrupt", "gap"]


def test_a_reformatted_box_is_told_apart(site, store, root, switch_on, status, gravibox):
    sent = site.measure(root, 2)
    old = switch_on().sync().journal.id
    shutil.rmtree(root)
    sent += site.measure(site.install(), 2)
    switch_on().sync()
    assert site.stored() == sent and len({each.journal for each in store.search().items}) == 2
    assert (status()["earlier_journals"], actions(store)) == ([old], ["new-journal"])
    assert gravibox("verify", *site.options).status == 0


def test_a_cloned_box_forks_and_both_records_are_kept(site, store, root, switch_on, status):
    site.measure(root)
    clone = site.switch_on(store, shutil.copytree(root, site.folder / "clone"))
    site.measure(root)
    other = write_run(clone.journal, clone.settings, sample_lines(1))
    switch_on().sync()
    clone.sync()
    [fork] = store.forks()
    assert (fork.record.raw, status()["forks"]) == (other, [fork.record.id])


@pytest.fixture
def restore(site, gravibox, tmp_path):
    """Takes a backup now; calling it later gives a new host made from that backup."""

    def backup():
        assert gravibox("backup", tmp_path / "old.zip", *site.options).status == 0
        new = Site(tmp_path / "new")
        assert gravibox("restore", tmp_path / "old.zip", *new.options).status == 0
        return new

    return backup


def test_a_restored_host_asks_for_what_the_box_still_holds(site, root, switch_on, restore):
    sent = site.measure(root, 2)
    switch_on().sync()
    new = restore()
    sent += site.measure(root, 3)
    switch_on().sync()
    with new.open() as store:
        new.switch_on(store, root).sync()
    assert new.stored() == sent


def test_a_restored_host_reports_what_the_box_has_reclaimed(site, root, switch_on, restore):
    box = switch_on(capacity_bytes=75_000).sync()
    new, sent = restore(), []
    with pytest.raises(JournalFull):
        while True:
            sent.append(write_run(box.journal, box.settings, sample_lines()))
    box.sync()
    sent.append(write_run(box.journal, box.settings, sample_lines()))
    first = box.journal.first_seq
    with new.open() as store:
        new.switch_on(store, root).sync()
        assert store.get_state("box", "bench-1")["gaps"] == [[1, first - 1]]
    assert first > 1 and new.stored() == sent[first - 1 :]


def test_a_crash_reaches_the_host_as_plain_text(switch_on, status):
    box = switch_on()
    box.files.write_json("crash.json", {"utc": "2026-01-02T03:04:05Z", "reason": "a\x1b[2J\nb"})
    box.sync()
    assert status()["problems"] == ["last crash 2026-01-02T03:04:05Z: a [2J b"]
