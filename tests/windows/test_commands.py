"""The installed commands."""

import json
import os
import pty
import shutil
import socket
import struct
import threading
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from select import select

import pytest

from gravibox.records.keys import Keyring
from gravibox.report.certificate.signature import is_signed
from gravibox.settings import write_box_template
from tests.floors import IMPORT_ALL
from tests.host.certificate.test_signatures import AUTHORITY, pdfsig, xmlsec_accepts
from tests.host.measure.test_live import PIPETTE, WHO, masses_g
from tests.support.lab import save_item
from tests.support.network_balance import NetworkBalance
from tests.support.signing import LABORATORY, new_key, pem

DEMO = "R&D Labor é"
SIGNED = ("--name", "Approver 1", "--reason", "Checked")
WRITE = """
import pathlib, sys
from gravibox.store import open_store
with open_store(pathlib.Path(sys.argv[1])) as store:
    for number in range(150):
        store.append_event("note", "test", "Operator 1", f"Write {number}")
"""


@pytest.fixture(scope="session")
def demo(wine):
    return wine.gravibox("demo", "--data", DEMO)


@pytest.fixture
def lab(wine, demo, tmp_path):
    """A copy of the demo's data folder. Commands name it by its `name`."""
    return shutil.copytree(wine.drive / DEMO, wine.drive / tmp_path.name)


def a_record(wine, lab):
    return wine.gravibox("export", "--data", lab.name).splitlines()[-1].split(",")[0]


def heard(process, words):
    said = []
    for line in process.stdout:
        if words in line:
            return line
        said.append(line)
    pytest.fail(f"it ended without {words!r}: {said}")


def port_in(line):
    return int(line.rpartition(":")[2].strip("/.\n"))


def test_every_module_loads_and_the_known_cases_hold(wine):
    wine.python(IMPORT_ALL)
    wine.gravibox("validate")


def test_the_demo_agrees_and_its_advice_can_be_pasted(wine, demo):
    assert demo.count("Box and host agree") == 2
    where = demo.rpartition("gravibox serve")[2].strip()
    line = f'@"%LOCALAPPDATA%\\Programs\\Gravibox\\gravibox.cmd" verify {where}\n'
    (wine.drive / "pasted.cmd").write_text(line, "cp437")
    assert "2 records" in wine.run("cmd", "/c", "pasted.cmd")


@contextmanager
def on_com5(wine, balance):
    def carry():
        with suppress(OSError, ValueError):
            while True:
                for end in select([cable, line], [], [])[0]:
                    other = line.fileno() if end == cable else cable
                    os.write(other, os.read(cable if end == cable else line.fileno(), 4096))

    cable, port = pty.openpty()
    tty.setraw(port)
    (wine.prefix / "dosdevices/com5").symlink_to(os.ttyname(port))
    with socket.create_connection(("127.0.0.1", port_in(balance.url))) as line:
        threading.Thread(target=carry, daemon=True).start()
        yield
    os.close(port)


def test_a_live_run_on_a_com_port(wine):
    grams = ["0.99701", "0.99702", "0.99703", "0.99704"]
    options = ("--balance", "COM5", "--family", "sics", "--data", "live", *PIPETTE, *WHO)
    with (
        NetworkBalance() as balance,
        on_com5(wine, balance),
        wine.started(*wine.command("measure", *options)) as process,
    ):
        for each in grams:
            balance.rest()
            balance.load_g += float(each)
            heard(process, f"+{each} g")
        printed = process.stdout.read()
        assert process.wait() == 0, printed
    record = json.loads(printed[printed.index("{") : printed.rindex("}") + 1])
    assert masses_g(record) == grams and record["agree"]


def test_writes_and_an_approval_beside_a_running_server(wine, lab):
    def browse(path):
        statuses = set()
        while not over.is_set():
            (page := HTTPConnection("127.0.0.1", port)).request("GET", path)
            statuses.add(page.getresponse().status)
            page.close()
        return statuses

    record, over = a_record(wine, lab), threading.Event()
    serve = wine.command("serve", "--data", lab.name, "--port", 0, "--no-sync")
    with wine.started(*serve) as server, ThreadPoolExecutor() as pool:
        port = port_in(heard(server, "http://"))
        seen = pool.map(browse, ["/", "/audit", "/status"])
        try:
            wine.python(WRITE, lab.name)
            wine.gravibox("review", record, "approve", *SIGNED, "--data", lab.name)
        finally:
            over.set()
        assert list(seen) == [{200}] * 3
    assert "approved" in wine.gravibox("records", "--data", lab.name).lower()
    wine.gravibox("verify", "--data", lab.name)


def test_a_signed_certificate(wine, lab, tmp_path):
    key, record = new_key(), a_record(wine, lab)
    (lab / "key.pem").write_bytes(pem(key) + pem(AUTHORITY.certify(key, LABORATORY)))
    save_item(lab, "laboratory", {"name": LABORATORY})
    save_item(lab, "certificates", {"signing_key": "key.pem"})
    wine.gravibox("review", record, "approve", *SIGNED, "--data", lab.name)
    for name in ("c.pdf", "c.xml"):
        wine.gravibox("certificate", record, "-o", name, "--data", lab.name)
    pdf, xml = ((wine.drive / name).read_bytes() for name in ("c.pdf", "c.xml"))
    assert is_signed(pdf) and "Signature is Valid" in pdfsig(tmp_path, pdf)
    assert xmlsec_accepts(tmp_path, xml)


def test_backups_cross_between_the_systems_even_with_a_box_named_con(wine, lab, gravibox, tmp_path):
    key = Keyring(lab).create("con")
    write_box_template(lab, "con")
    assert gravibox("backup", wine.drive / "linux.zip", "--data", lab).status == 0
    wine.gravibox("restore", "linux.zip", "--data", "restored")
    assert "good; con" in wine.gravibox("check", "--data", "restored")
    wine.gravibox("keys", "rotate", "con", "--data", "restored")
    for _ in range(2):  # the second replaces the first
        wine.gravibox("backup", "windows.zip", "--data", "restored")
    assert gravibox("restore", wine.drive / "windows.zip", "--data", tmp_path).status == 0
    assert gravibox("export", "--data", tmp_path).out == gravibox("export", "--data", lab).out
    assert Keyring(tmp_path).find("con", key[0]) == key[1] != Keyring(tmp_path).current("con")[1]
    assert {path.stat().st_mode & 0o777 for path in tmp_path.glob("keys/*.json")} == {0o600}
    assert "for a device" in wine.gravibox("init", "--box", "aux", "--data", "restored", status=2)


def test_a_file_that_another_program_holds_is_named_and_kept(wine, lab):
    (lab / "held.csv").write_text("mine")
    hold = "import sys; file = open(sys.argv[1]); print('holding', flush=True); input()"
    with wine.started(wine.program / "python.exe", "-c", hold, f"{lab.name}/held.csv") as excel:
        heard(excel, "holding")
        told = wine.gravibox("export", "-o", f"{lab.name}/held.csv", "--data", lab.name, status=2)
    assert "held.csv: it is open in another program" in told
    assert (lab / "held.csv").read_text() == "mine" and not list(lab.glob(".*.tmp"))


def test_a_wildcard_and_a_long_port_name(wine):
    wine.gravibox("init", "--box", "a", "--box", "b", "--data", "two")
    assert wine.gravibox("check", r"two\boxes\*.toml").count(": good;") == 2
    assert "cannot open" in wine.gravibox("selftest", r"\\.\COM77", status=2)


def test_the_broker_outlasts_connections_that_are_reset(wine, lab):
    serve = wine.command("serve", "--data", lab.name, "--port", 0, "--listen", "127.0.0.1:0")
    with wine.started(*serve) as server:
        address = "127.0.0.1", port_in(heard(server, "Boxes sync through"))
        for _ in range(50):
            with socket.create_connection(address) as hasty:
                hasty.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        with socket.create_connection(address, 60) as box:
            box.sendall(b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01b")
            assert box.makefile("rb").read(4) == b"\x20\x02\x00\x00", "CONNACK, accepted"
