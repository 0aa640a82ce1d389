"""`gravibox demo` and `gravibox sim`, in the checkout and installed away from it."""

import json
import os
import select
import shutil
import site
import subprocess
import sys
import sysconfig
import time
import venv

import pytest

from gravibox.records.keys import Keyring
from gravibox.simulator import unix_port
from tests.support.micropython import REPO
from tests.support.mosquitto import mosquitto  # noqa: F401
from tests.support.needs import need


def listed(gravibox, data):
    found = json.loads(gravibox("records", "--data", data, "--json").out)
    return sorted((each["procedure"], each["agree"]) for each in found)


@pytest.mark.slow
def test_the_demo_measures_syncs_and_can_be_repeated(gravibox, tmp_path):
    need(unix_port.has_micropython(), "the MicroPython Unix port")
    first = gravibox("demo", "--data", tmp_path)
    assert first.status == 0, first.err
    assert "MicroPython Unix port" in first.out and first.out.count("Box and host agree") == 2
    assert "It reads: 100.02" in first.out and "It reads: 49.93" in first.out
    assert gravibox("demo", "--data", tmp_path, "--procedure", "pipette").status == 0
    assert gravibox("demo", "--data", tmp_path, "--procedure", "tap-water").status == 0
    procedures = ["contained", "pipette", "pycnometer", "tap-water"]
    assert listed(gravibox, tmp_path) == [(each, True) for each in procedures]
    assert gravibox("verify", "--data", tmp_path).status == 0


@pytest.mark.slow
def test_the_demo_through_mosquitto(gravibox, tmp_path, mosquitto):  # noqa: F811
    broker = f"mqtt://127.0.0.1:{mosquitto.port}"
    done = gravibox("demo", "--data", tmp_path, "--broker", broker)
    assert done.status == 0 and f"127.0.0.1:{mosquitto.port}" in done.out
    assert listed(gravibox, tmp_path) == [("contained", True), ("pycnometer", True)]


def test_simulated_records_enter_a_real_store_only_by_name(gravibox, tmp_path, monkeypatch):
    Keyring(tmp_path).create("bench-1")
    monkeypatch.setenv("GRAVIBOX_DATA", str(tmp_path))
    refused = gravibox("demo")
    assert refused.status == 2 and "in real use" in refused.err


def test_sim_needs_a_terminal(gravibox, tmp_path):
    refused = gravibox("sim", "--data", tmp_path)
    assert refused.status == 2 and "terminal" in refused.err


@pytest.mark.slow
def test_sim_is_worked_from_the_keyboard(gravibox, tmp_path):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    # In a terminal without Unicode, the display is drawn as the words on it.
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "TERM": "xterm"}
    command = [sys.executable, "-m", "gravibox", "sim", "--data", tmp_path]
    process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)

    def after(keys, text):
        os.write(ours, keys)
        seen, deadline = b"", time.monotonic() + 120
        while text.encode() not in seen:
            assert process.poll() is None and time.monotonic() < deadline, seen[-2000:]
            if select.select([ours], [], [], 0.1)[0]:
                seen += os.read(ours, 65536)

    try:
        after(b"", ">Calibrate")
        after(b"\x1b[B", ">Routine check")
        after(b"\x1b[A\r", ">Operator 1")
        after(b"\r", ">FLASK-100")
        after(b"\r", "Weigh it empty")
        after(b"d", "61.20")
        after(b" ", "Fill to the mark")
        after(b"1", "PT100 open: check")
        after(b"1af", ">Calibrate")
        after(b"af", "online")
        os.write(ours, b"q")
        while process.poll() is None:
            if select.select([ours], [], [], 0.1)[0]:
                os.read(ours, 65536)
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    assert process.wait() == 0
    assert listed(gravibox, tmp_path) == [("contained", True)]


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_when_installed_away_from_the_checkout(tmp_path, origin):
    """The new environment borrows this one's libraries, so the test needs no network."""
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    alone = ["--no-deps", "--no-index", "--no-build-isolation"]
    source = str(REPO)
    if origin == "git":
        need(shutil.which("git") and (REPO / ".git").exists(), "a git checkout")
        source = f"git+{REPO.as_uri()}"
    subprocess.run([*pip, "wheel", *alone, "-w", tmp_path, source], check=True)
    home = tmp_path / "environment"
    venv.create(home)
    python = home / "bin" / "python"
    [wheel] = tmp_path.glob("*.whl")
    subprocess.run([*pip, "--python", python, "install", *alone, wheel], check=True)
    libraries = sysconfig.get_path("purelib", "venv", {"base": home})
    with open(f"{libraries}/borrowed.pth", "w") as file:
        file.write("\n".join(site.getsitepackages()))

    def output(*command):
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert output(home / "bin" / "gravibox", "demo").count("Box and host agree") == 2
    code = "from gravibox.box.install import bundle as b; print(len(b.main_script()), b.sources())"
    firmware = output(python, "-c", code)
    assert str(home) in firmware and str(REPO / "firmware") not in firmware
