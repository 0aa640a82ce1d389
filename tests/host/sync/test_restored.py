"""Sync on a host that was restored, has damaged state, or has a wrong clock."""

import json
import time

import pytest

from gravibox.common import clock
from tests.store.samples import Place
from tests.support.site import Site

SIGNED = ["--name", "Operator 1", "--reason", "Compared with the certificate"]
YEAR_S = 365 * 86400


def write_correction(site, value):
    item = f'id = "pt100-1"\nkind = "water_temp"\ncorrection_c = {value}\nu_c = 0.02\n'
    (site.data / "lab.toml").write_text(f"[[equipment]]\n{item}")


def correction(root):
    return (root / "catalogue.jsonl").read_text().partition("correction_c")[2][3:8]


def meet(site, root):
    with site.open() as store:
        box = site.switch_on(store, root).sync()
        box.run(limit_s=40)
    return box


@pytest.fixture
def restored(site, root, gravibox, tmp_path):
    """Makes a backup, runs `since`, and gives the site that is restored from that backup."""

    def restore(since):
        write_correction(site, -0.02)
        site.write_settings('[wifi]\nssid = "old"\npassword = "wifi-secret"\n')
        meet(site, root)
        assert gravibox("backup", tmp_path / "old.zip", *site.options).status == 0
        since()
        new = Site(tmp_path / "new")
        assert gravibox("restore", tmp_path / "old.zip", *new.options).status == 0
        return new

    return restore


def test_a_box_keeps_its_newer_lists_and_settings_until_someone_decides(
    site, root, restored, gravibox
):
    def since():
        write_correction(site, -0.05)
        site.write_settings('[wifi]\nssid = "new"\npassword = "wifi-secret"\n')
        site.measure(root)
        meet(site, root)

    def held():
        return correction(root), json.loads((root / "settings.json").read_text())["wifi"]["ssid"]

    new = restored(since)
    assert meet(new, root).exchange.tracker.latest.settled
    assert (held(), len(new.stored())) == (("-0.05", "new"), 1)
    assert "keeps its own settings and catalogue" in gravibox("boxes", *new.options).out
    assert gravibox("boxes", "--confirm", *new.options).status == 2
    assert "restored" not in gravibox("boxes", "--confirm", *SIGNED, *new.options).out
    meet(new, root)
    assert held() == ("-0.02", "old")


def test_a_box_with_nothing_newer_takes_later_edits(root, restored):
    new = restored(lambda: None)
    meet(new, root)
    write_correction(new, -0.07)
    meet(new, root)
    assert correction(root) == "-0.07"


def test_a_revoked_key_comes_back_with_a_warning(site, restored, gravibox):
    new = restored(lambda: site.keyring.revoke("bench-1"))
    assert "revoke again" in gravibox("keys", "list", *new.options).err
    assert "Check its key" in gravibox("boxes", *new.options).out
    gravibox("boxes", "bench-1", "--confirm", *SIGNED, *new.options)
    assert gravibox("keys", "list", *new.options).err == ""


@pytest.mark.parametrize("backend", ["tinydb", "postgresql"])
@pytest.mark.parametrize("harm", ["torn", {"format": 1, "box": "bench-1", "gaps": [[1]]}, {}])
def test_a_damaged_report_is_rebuilt_from_the_next(tmp_path, request, gravibox, backend, harm):
    site = Site(tmp_path, request.getfixturevalue("postgres_url") if backend != "tinydb" else None)
    root = site.install()
    meet(site, root)
    if harm == "torn":
        Place(site.data, site.url).spoil_state("box")
    else:
        with site.open() as store:
            store.put_state("box", "bench-1", harm)
    made = site.measure(root)
    meet(site, root)
    assert site.stored() == made
    assert json.loads(gravibox("boxes", "--json", *site.options).out)[0]["last_seq"] == 1
    assert gravibox("verify", *site.options).status == 0


@pytest.mark.parametrize("error_s", [3 * YEAR_S, -3600, -50 * YEAR_S])
def test_a_host_with_a_wrong_clock_stores_records_and_sets_no_clock(
    site, root, store, monkeypatch, error_s
):
    meet(site, root)
    made = site.measure(root)
    monkeypatch.setattr(clock, "now_s", lambda: time.time() + error_s)
    for _ in range(2):  # a record that arrived at the wrong time must not make it the right one
        box = site.switch_on(store, root)
        box.run()
        assert (site.stored(), box.wallclock.trusted) == (made, False)
        assert "this computer's clock reads" in box.exchange.troubles.last
    monkeypatch.undo()
    assert meet(site, root).wallclock.trusted
