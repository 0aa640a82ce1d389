"""`gravibox sim --box`: sites rehearsed through the shipped Mosquitto setup, with TLS."""

import json
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from gravibox import api
from gravibox.box.sync import Broker, running, status, tracker
from gravibox.box.sync.addresses import HOST_USERNAME
from gravibox.box.sync.exchange import Exchange
from gravibox.common.errors import BadInput
from gravibox.records.keys import Keyring
from gravibox.simulator import unattended
from gravibox.simulator.rehearsal import Rehearsal
from gravibox.store import open_store
from gravifw.storage.files import Files
from tests.support.cable import WiredBox
from tests.support.micropython import REPO
from tests.support.mosquitto import Mosquitto, find_mosquitto
from tests.support.needs import need
from tests.support.tls import Authority

SITES = ("north", "east", "south")


class Fleet:
    def __init__(self, gravibox, folder):
        self.folder, self.data, self.authority = folder, folder / "data", Authority(folder)
        self._gravibox = gravibox

    def __call__(self, *arguments):
        return self._gravibox(*arguments, "--data", self.data)

    def init(self, box, port, password=None, ca=None, top=""):
        path = self.data / f"boxes/{box}.toml"
        path.unlink(missing_ok=True)
        self("init", "--box", box)
        login = f'username = "{box}"\npassword = "{password or box + "-password"}"\n'
        broker = f'host = "127.0.0.1"\nport = {port}\n{login}ca = "{ca or self.authority.path}"\n'
        path.write_text(top + path.read_text() + broker)

    def edit(self, box, old, new):
        path = self.data / f"boxes/{box}.toml"
        assert old in path.read_text()
        (draft := path.with_suffix(".new")).write_text(path.read_text().replace(old, new))
        draft.chmod(0o600)
        draft.replace(path)

    def boxes(self):
        return {each["box"]: each for each in json.loads(self("boxes", "--json").out)}

    def switch_on_and_off(self, box):
        with Rehearsal(self.data, box).switched_on(None, ["contained"], 0, False):
            pass

    @contextmanager
    def staying(self, box, *options):
        """`sim --stay` in its own process. Yields it, and a function that gives its output."""
        command = [sys.executable, "-m", "gravibox", "sim", "--box", box, "--stay", *options]
        with (log := self.folder / f"{box}.log").open("wb") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            with subprocess.Popen([*command, "--data", self.data], **streams) as process:
                try:
                    yield process, log.read_text
                finally:
                    process.terminate()


@pytest.fixture
def fleet(gravibox, tmp_path):
    return Fleet(gravibox, tmp_path)


@pytest.fixture
def closed_port():
    """A loopback port that is held, so that nothing can listen on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def port(fleet):
    """Mosquitto as deploy/ sets it up but on loopback, with sync behind it."""
    need(find_mosquitto(), "Mosquitto")
    folder, passwords = fleet.folder, fleet.folder / "gravibox.passwords"
    passwords.write_text("".join(f"{x}:{x}-password\n" for x in (*SITES, HOST_USERNAME)))
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True)
    (folder / "gravibox.acl").write_text((REPO / "deploy/gravibox.acl").read_text())
    fleet.authority.issue()
    text = (REPO / "deploy/mosquitto.conf").read_text()
    text, count = re.subn(r"(?m)^listener .*", "listener {port} 127.0.0.1", text)
    assert count == 1
    text = re.sub("/etc/mosquitto(/certs)?", str(folder), text)
    with Mosquitto(folder, text) as broker, open_store(fleet.data, create=True) as store:
        login = f"{HOST_USERNAME}-password", fleet.authority.path
        with running(fleet.data, store, Broker.parse(f"mqtts://127.0.0.1:{broker.port}", *login)):
            yield broker.port


def until(condition, told=str, limit_s=180):
    deadline = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline, told()
        time.sleep(0.5)


@pytest.mark.slow
def test_of_three_sites_one_comes_back_by_itself_and_one_goes_silent(
    fleet, port, closed_port, monkeypatch
):
    def findings():
        outcome = fleet("status", "--json")
        return outcome.status, json.loads(outcome.out)["findings"]

    for box in SITES:
        fleet.init(box, port)
    with ExitStack() as stack:
        sims = {box: stack.enter_context(fleet.staying(box)) for box in SITES}

        def told():
            return "".join(output() for _, output in sims.values()) + fleet("status").out

        until(lambda: len(api.records(fleet.data)) == 3, told)
        rows = [(x["box"], x["origin"], x["agree"]) for x in api.records(fleet.data)]
        assert sorted(rows) == [(box, "simulated", True) for box in sorted(SITES)]
        assert fleet("backup", fleet.folder / "backup.zip").status == 0
        until(lambda: findings() == (0, []), told)

        fleet.edit("east", f"port = {port}", f"port = {closed_port}")
        until(lambda: fleet.boxes()["east"]["rolled_back"], told)
        assert "restarted" in sims["east"][1]()
        code, found = findings()
        assert code == 1 and {each["subject"] for each in found} == {"east"}
        fleet.edit("east", f"port = {closed_port}", f"port = {port}")
        until(lambda: findings() == (0, []), told)

        sims["south"][0].terminate()
        assert sims["south"][0].wait(30) == 0
        time.sleep(1)  # its last message may still be on its way
        later = (datetime.now(UTC) + timedelta(days=9)).strftime("%Y-%m-%dT%H:%M:%SZ")
        for module in (status, tracker):
            monkeypatch.setattr(module, "utc_now", lambda: later)
        until(lambda: len(findings()[1]) == 1, told)  # the other two have reported again
        code, (found,) = findings()
        assert (code, found["kind"], found["subject"]) == (1, "silent", "south")
        assert [box for box, each in fleet.boxes().items() if each["behind"]] == ["south"]


@pytest.mark.slow
def test_each_mistake_is_named_and_the_record_waits_on_the_flash(
    fleet, port, closed_port, monkeypatch
):
    monkeypatch.setattr(unattended, "_RETRYING_S", 1)
    stranger = Authority(fleet.folder, "stranger").path
    for runs, mistake, advice in (
        (1, {"port": closed_port}, "that the broker runs"),
        (0, {"port": port, "password": "another"}, "username and password"),
        (0, {"port": port, "ca": stranger}, "signed the broker's certificate"),
    ):
        fleet.init("north", **mistake)
        failed = fleet("sim", "--box", "north", "--runs", runs, "--reinstall")
        assert failed.status == 1 and advice in failed.out and "keeps its records" in failed.err
    fleet.init("north", port)
    assert fleet("sim", "--box", "north", "--runs", 0, "--reinstall").status == 0
    assert [each["id"][-6:] for each in api.records(fleet.data)] == ["000001"]

    # Settings that the box could not use must not seem to have worked.
    monkeypatch.setattr(unattended, "_RETRYING_S", 20)
    fleet.init("north", closed_port)
    failed = fleet("sim", "--box", "north", "--runs", 0)
    assert failed.status == 1 and "only under its earlier settings" in failed.err


@pytest.mark.slow
def test_it_takes_settings_and_a_key_and_keeps_its_journal(fleet, port):
    fleet.init("north", port, top="simulated = true\n")
    assert fleet("sim", "--box", "north").status == 0
    fleet.edit("north", '# family = "sics"', 'family = "sbi"')
    fleet("keys", "rotate", "north")
    taken = fleet("sim", "--box", "north", "--runs", 0)
    assert taken.status == 0 and "restarted" in taken.out
    assert fleet("sim", "--box", "north", "--procedure", "pycnometer").status == 0
    assert [key.state for key in Keyring(fleet.data).history("north")] == ["retired", "current"]
    assert [(x["id"][-1], x["agree"]) for x in api.records(fleet.data)] == [
        ("1", True),
        ("2", True),
    ]
    assert fleet.boxes()["north"]["problems"] == []


@pytest.mark.slow
def test_a_running_rehearsal_stops_when_its_key_may_be_a_boards(fleet, port):
    fleet.init("north", port)
    with fleet.staying("north", "--runs", "0") as (process, output):
        until(lambda: "online" in output(), output)
        Keyring(fleet.data).rotate("north")
        assert process.wait(30) == 2 and "counts as a real box" in output()
    assert [key.state for key in Keyring(fleet.data).history("north")] == ["retiring", "current"]


@pytest.mark.parametrize("top", ["", "simulated = true\n"])
def test_a_real_boxs_name_is_refused(fleet, closed_port, top):
    fleet.init("north", closed_port, top=top)
    Keyring(fleet.data).create("north")
    refused = fleet("sim", "--box", "north", "--reinstall")
    assert refused.status == 2 and "counts as a real box" in refused.err
    assert not (fleet.data / "simulated").exists()


def test_a_rehearsed_name_is_the_boards_once_it_is_installed(fleet, closed_port):
    fleet.init("north", closed_port)
    for _ in range(2):
        fleet.switch_on_and_off("north")
    Keyring(fleet.data).create("north")  # as `install` does
    with pytest.raises(BadInput, match="counts as a real box"):
        fleet.switch_on_and_off("north")


def test_a_name_that_another_board_has_synced_under_is_refused(fleet, closed_port):
    fleet.init("north", closed_port, top="simulated = true\n")
    fleet.switch_on_and_off("north")
    key_id, key = Keyring(fleet.data).create("north")
    board = fleet.folder / "board"
    Files(board).write_json("settings.json", {"box": "north", "key_id": key_id, "key": key.hex()})
    with open_store(fleet.data, create=True) as store:
        WiredBox(Exchange(fleet.data, store, "usb"), board).sync()
    refused = fleet("sim", "--box", "north")
    assert refused.status == 2 and "another board has synced" in refused.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--box", "nort"], "did you mean north"),
        (["--box", "../north"], "cannot name a box"),
        (["--box", "north"], "names no broker"),
        (["--stay"], "go with --box"),
    ],
)
def test_bad_input_makes_no_key(fleet, options, cause):
    fleet("init", "--box", "north")
    refused = fleet("sim", *options)
    assert refused.status == 2 and cause in refused.err and not Keyring(fleet.data).boxes()
