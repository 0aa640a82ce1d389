"""`gravibox sync --port` on a pseudo-terminal, with the firmware's link on its other end."""

import os
import subprocess
import sys
import termios
import time
import tty
from contextlib import contextmanager

import pytest
import serial

from gravibox.box.sync.usb import sync_port
from gravibox.common.errors import CheckFailed
from gravibox.simulator import unix_port
from gravicore import wire
from gravifw.storage.journal import Journal
from tests.support.micropython import REPO
from tests.support.needs import need
from tests.support.site import BARE_BOX, sample_lines, write_run


@pytest.fixture
def terminal():
    """(the board's end, the port's name)"""
    board, host = os.openpty()
    tty.setraw(host)
    yield board, os.ttyname(host)
    os.close(board)
    os.close(host)


@contextmanager
def plugged_in(root, console, micropython=False):
    command = [sys.executable, "-c", BARE_BOX, "usb", root]
    if micropython:
        need(unix_port.has_micropython(), "the MicroPython Unix port")
        command = unix_port.micropython_command(*command[1:])
    environment = unix_port.micropython_environment(REPO)
    with subprocess.Popen(command, stdin=console, stdout=console, cwd=REPO, env=environment) as box:
        try:
            yield
        finally:
            box.kill()


@pytest.mark.parametrize("micropython", [False, True])
def test_the_whole_exchange(site, root, terminal, gravibox, status, monkeypatch, micropython):
    monkeypatch.setattr(termios, "tcflush", lambda *_: None)  # so that the noise below is read
    sent = site.measure(root, 2)
    (site.data / "lab.toml").write_text('[[operator]]\nname = "Оператор 1"\n', encoding="utf-8")
    site.write_settings('[balance]\nfamily = "sbi"\n')
    key_id = site.keyring.rotate("bench-1")[0]
    os.write(terminal[0], b"MicroPython\r\n\x00\xff#<not base64\r\n" + b"x" * 900)
    with plugged_in(root, terminal[0], micropython):
        outcome = gravibox("sync", *site.options, "--port", terminal[1])
    assert (outcome.status, site.stored()) == (0, sent) and "in step" in outcome.out
    expected = {"via": "usb", "key_id": key_id, "behind": False, "problems": []}
    assert status().items() >= expected.items()
    assert "Оператор 1".encode() in (root / "catalogue.jsonl").read_bytes()
    assert b'"sbi"' in (root / "settings.json").read_bytes()


@pytest.mark.parametrize(("board", "fits"), [("esp32", True), ("pico_w", False)])
def test_what_comes_in_100_ms_fits_an_esp32s_console_and_a_pico_is_not_slowed(
    site, store, root, terminal, monkeypatch, board, fits
):
    written, write = [], serial.Serial.write

    def timed(line, data):
        written.append((time.monotonic(), len(data)))
        return write(line, data)

    monkeypatch.setattr(serial.Serial, "write", timed)
    site.write_settings(f'board = "{board}"\n')
    with plugged_in(root, terminal[0]):
        sync_port(site.data, store, terminal[1])
    most = max(sum(size for at_s, size in written if 0 <= at_s - t < 0.1) for t, _ in written)
    assert (most < 260) == fits, most  # ports/esp32/mphalport.c


def test_silence_is_named(site, store, terminal):
    with pytest.raises(CheckFailed, match="no box answers"):
        sync_port(site.data, store, terminal[1], patience_s=0.2)


def test_a_revoked_box_is_named_and_keeps_its_records(site, root, terminal, gravibox):
    site.measure(root)
    site.keyring.revoke("bench-1")
    with plugged_in(root, terminal[0]):
        outcome = gravibox("sync", *site.options, "--port", terminal[1])
    assert (outcome.status, site.stored()) == (1, []) and "revoked" in outcome.err


def test_a_box_that_reads_nothing_is_waited_for(site, store, terminal, monkeypatch):
    def jammed(line, data):
        raise serial.SerialTimeoutException

    monkeypatch.setattr(serial.Serial, "write", jammed)
    with pytest.raises(CheckFailed, match="home screen"):
        sync_port(site.data, store, terminal[1], patience_s=0.2)


def test_a_refused_record_is_tried_again_once_its_key_is_known(site, root, terminal, gravibox):
    settings = {"key_id": "k9", "key": "11" * 32}
    sent = write_run(Journal(root, "bench-1"), settings, sample_lines())
    with plugged_in(root, terminal[0]):
        outcome = gravibox("sync", *site.options, "--port", terminal[1])
        assert outcome.status == 1 and "keeps 1 refused" in outcome.err
        site.keyring.add("bench-1", "k9", bytes.fromhex(settings["key"]))
        assert gravibox("sync", *site.options, "--port", terminal[1]).status == 0
    assert site.stored() == [sent]


@pytest.mark.slow
def test_staying_outlasts_an_unplugged_box(site, root, terminal, tmp_path):
    def wait_for(text):
        assert any(text in line for line in host.stderr)

    (board, device), port = os.openpty(), tmp_path / "port"
    tty.setraw(device)
    port.symlink_to(os.ttyname(device))
    command = [sys.executable, "-m", "gravibox", "sync", *site.options, "--port", port, "--stay"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as host:
        try:
            assert wire.KNOCK in os.read(board, 64)
            os.close(board)
            os.close(device)
            wait_for("went away")
            port.unlink()
            port.symlink_to(terminal[1])
            sent = site.measure(root)
            with plugged_in(root, terminal[0]):
                wait_for("stored")
        finally:
            host.terminate()
    assert (host.returncode, site.stored()) == (0, sent)
