"""What goes down to a box: the time, lists, settings and new keys."""

import json
import logging
import time

import pytest

from gravibox.settings import load_lab
from gravibox.settings.catalogue import lists_for
from gravifw.storage.journal import JournalFull
from tests.support.site import sample_lines, write_run

WIFI = '[wifi]\nssid = "laboratory"\npassword = "wifi-secret"\n'


def write_lab(site, operators):
    text = "".join(f'[[operator]]\nname = "Χειριστής {n}"\n' for n in range(operators))
    (site.data / "lab.toml").write_text(text, encoding="utf-8")
    return lists_for(load_lab(site.data), "bench-1").catalogue


def key_states(gravibox, site):
    return [k["state"] for k in json.loads(gravibox("keys", "list", *site.options, "--json").out)]


@pytest.mark.parametrize("error_s", [None, 3600, -60])
def test_the_box_takes_the_time(switch_on, error_s):
    box = switch_on()
    if error_s:
        box.wallclock.set(int(time.time()) + error_s)
    box.run(limit_s=1)
    assert box.wallclock.trusted and abs(box.wallclock.utc_s() - time.time()) < 30


def test_a_reply_that_was_held_up_does_not_move_a_trusted_clock(switch_on):
    box, held = switch_on(), []
    box.wallclock.set(2_000_000_000)

    def delay(message):
        held.extend([message] if b"utc_s" in message else [])
        return held[:1] if len(held) > 3 else [] if held else [message]

    box.cable.down = delay
    box.run(limit_s=12)
    assert len(held) == 4 and box.wallclock.utc_s() > 2_000_000_000


def test_lists_and_settings_arrive_once_and_encrypted(site, root, switch_on, status):
    catalogue, box = write_lab(site, 60), switch_on()
    before = dict(box.settings)
    site.write_settings('board = "esp32"\n' + WIFI)
    box.sync()
    stored = box.files.read_json("settings.json", {})
    assert (root / "catalogue.jsonl").read_bytes() == catalogue
    assert stored == before | {"wifi": {"ssid": "laboratory", "password": "wifi-secret"}}
    assert box.link.settings_changed and status()["awaiting"] == []
    assert not any(b"wifi-secret" in message for message in box.cable.answers)
    box = switch_on().sync()
    assert not box.link.settings_changed
    assert not any(b'"name":"catalogue"' in message for message in box.cable.questions)


def test_new_settings_restart_the_box_only_after_its_records_have_gone(site, root, switch_on):
    sent, box = site.measure(root, 2), switch_on()
    site.write_settings(WIFI)
    assert box.run(lambda: box.link.settings_changed)
    assert site.stored() == sent


def test_the_certificate_arrives_with_the_settings_that_name_it(site, root, switch_on):
    box = switch_on()
    for name in ("old.pem", "new.pem"):
        site.write_settings(f'[broker]\nhost = "127.0.0.1"\nca = "{name}"\n')
        (site.data / "boxes" / name).write_bytes(b"certificate\n" * 60)
        box.sync()
        assert box.files.read_json("settings.json", {})["broker"]["ca"] == name
        assert (root / name).read_bytes() == b"certificate\n" * 60


@pytest.mark.parametrize("mistake", ["[[operator]\n", "[[instrument]]\nid = 1\n", None])
def test_a_wrong_or_absent_file_leaves_the_box_its_list(site, root, switch_on, mistake):
    catalogue = write_lab(site, 2)
    box, path = switch_on().sync(), site.data / "lab.toml"
    path.write_text(mistake) if mistake else path.unlink()
    box.sync()
    assert (root / "catalogue.jsonl").read_bytes() == catalogue
    assert ("lab.toml" in box.exchange.troubles.last) == bool(mistake)


def test_a_list_edited_on_its_way_is_never_mixed(site, root, switch_on):
    box, edited = switch_on(), []
    write_lab(site, 60)

    def edit(message):
        if b'"offset":512' in message and not edited:
            edited.append(write_lab(site, 70))
        return [message]

    box.cable.up = edit
    assert box.run((root / "catalogue.jsonl").exists, 60)
    assert [(root / "catalogue.jsonl").read_bytes()] == edited


def test_a_long_list_waits_for_room_and_holds_up_no_record(site, root, switch_on, status):
    box = switch_on(capacity_bytes=45_000)
    with pytest.raises(JournalFull):
        while True:
            write_run(box.journal, box.settings, sample_lines())
    catalogue = write_lab(site, 500)
    box.sync()
    assert len(site.stored()) == box.journal.last_seq < box.journal.first_seq
    assert (root / "catalogue.jsonl").read_bytes() == catalogue


def test_replayed_answers_bring_back_no_old_settings_list_or_receipt(site, root, switch_on):
    site.write_settings(WIFI)
    write_lab(site, 1)
    site.measure(root)
    recorded = switch_on().sync().cable.answers
    site.write_settings("")
    catalogue, box = write_lab(site, 2), switch_on()
    box.sync().journal.resend_from(1)
    recorded += box.cable.answers
    for victim in (box, switch_on()):
        victim.cable.down = lambda _: recorded
        victim.run(limit_s=70)
        assert victim.link.state != "online" and victim.journal.backlog == 1
    assert not victim.wallclock.trusted and box.files.read_json("settings.json", {})["wifi"] is None
    assert (root / "catalogue.jsonl").read_bytes() == catalogue


def test_rotation_retires_the_old_key_and_old_records_stay_verifiable(
    site, root, switch_on, gravibox, status
):
    sent = site.measure(root)
    old = (root / "settings.json").read_bytes()
    for _ in range(2):
        assert gravibox("keys", "rotate", "bench-1", *site.options).status == 0
    assert status()["behind"] and key_states(gravibox, site) == ["retiring"] * 2 + ["current"]
    box = switch_on().sync()
    sent.append(write_run(box.journal, box.settings, sample_lines()))
    switch_on().sync()
    key_id, key = site.keyring.current("bench-1")
    assert key_id.encode() in sent[1] and site.stored() == sent
    assert not any(key.hex().encode() in message for message in box.cable.answers)
    assert key_states(gravibox, site) == ["retired"] * 2 + ["current"]
    assert gravibox("verify", *site.options).status == 0
    (root / "settings.json").write_bytes(old)
    box = switch_on()
    box.run()
    assert box.cable.answers == [] and "retired" in box.exchange.refusals.last


def test_revocation_counts_at_once_and_loses_no_record(site, store, root, switch_on, gravibox):
    box = switch_on().sync()
    sent = write_run(box.journal, box.settings, sample_lines())
    assert gravibox("keys", "revoke", "bench-1", *site.options).status == 0
    box.run()
    assert site.stored() == [] and "revoked" in box.exchange.refusals.last
    site.install()
    switch_on().sync()
    assert site.stored() == [sent] and [e.action for e in store.events()] == ["revoked-key"]


def test_no_secret_reaches_a_log_an_output_or_the_store(site, root, switch_on, gravibox, caplog):
    caplog.set_level(logging.DEBUG)
    site.measure(root)
    site.write_settings(WIFI)
    shown = gravibox("keys", "rotate", "bench-1", *site.options).out
    box = switch_on().sync()
    for mistake in (WIFI.replace('"wifi-secret"', "wifi-secret"), WIFI + WIFI):
        site.write_settings(mistake)
        box.sync()
    for command in (["keys", "list"], ["boxes"], ["verify"]):
        shown += gravibox(*command, *site.options, "--json").out
    stored = b"".join(path.read_bytes() for path in site.data.glob("store/**/*.*"))
    assert "bench-1.toml" in caplog.text
    for secret in ("wifi-secret", *(key.secret.hex() for key in site.keyring.history("bench-1"))):
        assert secret not in shown + caplog.text and secret.encode() not in stored
