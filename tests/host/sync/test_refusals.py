"""Messages that must earn no answer, and must not stop the next good one."""

import json
import random

import pytest

from gravibox.box.sync import exchange, log
from gravibox.records import IMPORT_BOX
from gravibox.records.parse import MAX_RECORD_BYTES
from gravicore import wire
from tests.support.records import make_record
from tests.support.site import Caller


@pytest.fixture
def host(site, store, root):
    return exchange.Exchange(site.data, store, "mqtt")


@pytest.fixture
def caller(site, host):
    return Caller(host, "bench-1", *site.keyring.current("bench-1"))


@pytest.fixture
def own(site):
    def make(**options):
        key_id, key = site.keyring.current("bench-1")
        return make_record(**{"key_id": key_id, "key": key} | options)

    return make


def test_a_change_to_any_byte_is_refused(host, caller, own):
    message = caller.parts(own())[0]
    for at in range(len(message)):
        assert host.answer(message[:at] + bytes([message[at] ^ 1]) + message[at + 1 :]) is None
        assert host.answer(message[:at]) is None
    assert (host.refusals.total, host.troubles.total) == (2 * len(message), 0)
    assert caller.put(message) == {"have": wire.RECORD_PART_BYTES}


def test_foreign_boxes_keys_topics_and_directions(site, host, caller):
    key_id, key = site.keyring.current("bench-1")
    hello = {"kind": "hello", "boot": "0" * 24, "n": 1}
    site.keyring.add("bench-2", key_id, bytes(32))
    site.keyring.add(IMPORT_BOX, key_id, key)
    for name, direction, topic, cause in [
        ("bench-2", wire.UP, None, "forged"),
        ("stranger", wire.UP, None, "not known here"),
        (IMPORT_BOX, wire.UP, None, "not known here"),
        ("../keys/bench-1", wire.UP, None, "malformed"),
        ("bench-1", wire.UP, "bench-2", "another box's topic"),
        ("bench-1", wire.DOWN, None, "malformed"),
    ]:
        assert host.answer(wire.Channel(name, key_id, key).pack(direction, hello), topic) is None
        assert cause in host.refusals.last


def test_a_replay_earns_nothing_from_this_host_or_a_later_one(site, store, root, switch_on):
    site.measure(root)
    box = switch_on().sync()
    recorded = [message for message in box.cable.questions if b'"hello"' not in message]
    later = exchange.Exchange(site.data, store, "mqtt")
    for host in (box.exchange, later):
        assert host.answer(box.cable.questions[0])  # a greeting changes nothing
        assert not any(host.answer(message) for message in recorded)
        assert host.refusals.total == len(recorded) > 4 and "replayed" in host.refusals.last


def test_a_ticket_that_was_held_back_expires(host, caller, own, monkeypatch):
    monkeypatch.setattr(exchange, "TICKET_LIFE_S", 0)
    assert host.answer(caller.parts(own())[0]) is None and "expired" in host.refusals.last


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "erase"},
        {"seq": -1},
        {"seq": "1"},
        {"offset": 1e3},
        {"offset": 2**70},
        {"journal": "../../x"},
        {"last": None},
        {"kind": "fetch", "name": "../keys/bench-1.json", "version": "0" * 32},
    ],
    ids=json.dumps,
)
def test_authentic_but_malformed(host, caller, change):
    fields = {"kind": "part", "journal": "0a1b2c3d", "seq": 1, "offset": 0, "last": True}
    assert host.answer(caller.question(fields | change)) is None
    assert host.refusals.last.endswith("malformed") and host.troubles.total == 0


def test_records_that_are_not_the_senders_own(site, store, caller, own):
    good = own()
    for raw, cause in [
        (own(key=bytes(32)), "seal does not match"),
        (good.replace(b"Operator 1", b"Operator 2"), "seal does not match"),
        (own(key_id="k9"), "not known here"),
        (own(box="bench-2"), "another record"),
        (own(seq=2), "another record"),
        (good[:-30], "not a valid record"),
        (b"[" * 9000, "not a valid record"),
        (b"x" * (MAX_RECORD_BYTES + 5000), "larger than"),
    ]:
        assert cause in caller.send(raw)["refused"]
    assert site.stored() == []
    assert "receipt" in caller.send(good) and site.stored() == [good]


def test_a_flood_is_logged_within_a_bound_and_sync_goes_on(host, caller, own, caplog):
    rng = random.Random(1)
    assert host.answer(bytes(10_000_000)) is None and "larger than" in host.refusals.last
    for n in range(2000):
        host.answer(rng.randbytes(rng.randrange(4000)), f"box-{n}")
        host.answer(f"{'0' * 64} 1 up box-{n} k1\n{{}}\n".encode(), "\x1b[2J\n")
    assert len(caplog.records) == log.MAX_LINES and "\x1b" not in caplog.text
    assert "receipt" in caller.send(own())


def test_the_log_counts_what_it_left_out(caplog):
    now_s = [0]
    bounded = log.BoundedLog(lambda: now_s[0])
    for n in range(log.MAX_LINES + 7):
        bounded.warn(f"{n} " + "x" * 5000)
    now_s[0] = log.WINDOW_S
    bounded.warn("next minute")
    assert caplog.messages[-2:] == ["7 more such warnings were left out", "next minute"]
    assert max(map(len, caplog.messages)) <= 300


def test_a_damaged_key_file_stops_that_box_alone(site, host, caller, own):
    (site.data / "keys/bench-2.json").write_text("{")
    assert host.answer(f"{'0' * 64} 1 up bench-2 k1\n{{}}\n".encode()) is None
    assert "bench-2.json" in host.troubles.last and "receipt" in caller.send(own())
