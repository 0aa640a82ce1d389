"""Real sockets: both brokers, both interpreters, passwords and TLS."""

import logging
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gravibox.box.sync import Broker, Listen, running
from gravibox.box.sync.addresses import HOST_USERNAME
from gravibox.box.sync.broker import _Amqtt
from gravibox.common.errors import BadInput
from gravibox.store import Store
from gravicore import wire
from tests.support.barebox import sync_once
from tests.support.micropython import REPO
from tests.support.mosquitto import Mosquitto, find_mosquitto
from tests.support.needs import need
from tests.support.site import Site, sync_on_micropython
from tests.support.tls import Authority

PASSWORDS = {"bench-1": "first-secret", "bench-2": "second-secret", HOST_USERNAME: "host-secret"}
IN_STEP = {"in_step": True, "problem": None}
DEADLINE_S = 60

on_both_interpreters = pytest.mark.parametrize("sync", [sync_once, sync_on_micropython])


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path)


def shipped_mosquitto(folder, authority):
    """deploy/mosquitto.conf, moved to loopback and to `folder`."""
    need(find_mosquitto(), "Mosquitto")
    passwords = folder / "gravibox.passwords"
    passwords.write_text("".join(f"{user}:{word}\n" for user, word in PASSWORDS.items()))
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True)
    (folder / "gravibox.acl").write_text((REPO / "deploy/gravibox.acl").read_text())
    text = (REPO / "deploy/mosquitto.conf").read_text()
    assert text.count("\nlistener ") == text.count("\nlistener 8883\n") == 1
    text = text.replace("listener 8883", "listener {port} 127.0.0.1")
    text = text.replace("/etc/mosquitto/certs", str(authority.issue()[0].parent))
    return Mosquitto(folder, text.replace("/etc/mosquitto", str(folder)))


@pytest.fixture(params=["embedded", "mosquitto"])
def guarded(request, site, store, authority, tmp_path):
    """The port of a broker that wants TLS and passwords, with sync behind it."""
    for box in ("bench-1", "bench-2"):
        site.keyring.create(box)
    with ExitStack() as stack:
        if request.param == "embedded":
            for box in ("bench-1", "bench-2"):
                login = f'username = "{box}"\npassword = "{PASSWORDS[box]}"\n'
                site.write_settings(f'[broker]\nhost = "127.0.0.1"\n{login}', box)
            way = {"listen": Listen("127.0.0.1", 0, *authority.issue(), login=True)}
        else:
            port = stack.enter_context(shipped_mosquitto(tmp_path, authority)).port
            address = f"mqtts://127.0.0.1:{port}"
            way = {"broker": Broker.parse(address, PASSWORDS[HOST_USERNAME], authority.path)}
        yield stack.enter_context(running(site.data, store, **way)).port


def install_with_tls(site, port, authority, password=PASSWORDS["bench-1"]):
    root = site.install(port=port, username="bench-1", password=password, tls=True, ca="ca.pem")
    (root / "ca.pem").write_bytes(authority.path.read_bytes())
    return root


@contextmanager
def client(port, authority, user, **options):
    """A plain MQTT client; gives it and a queue of what it hears."""
    heard, made = queue.Queue(), Client(CallbackAPIVersion.VERSION2, **options)
    made.tls_set(str(authority.path))
    if user:
        made.username_pw_set(user, PASSWORDS[user])
    made.on_connect = lambda c, u, f, reason, p: heard.put(not reason.is_failure)
    made.on_subscribe = lambda *_: heard.put("subscribed")
    made.on_message = lambda c, u, message: heard.put(message.payload)
    made.connect("127.0.0.1", port)
    made.loop_start()
    try:
        yield made, lambda: heard.get(timeout=DEADLINE_S)
    finally:
        made.disconnect()
        made.loop_stop()


@on_both_interpreters
@pytest.mark.parametrize("kind", ["embedded", "mosquitto"])
def test_records_cross_either_broker(site, store, request, kind, sync):
    broker = None if kind == "embedded" else Broker(port=request.getfixturevalue(kind).port)
    with running(site.data, store, broker) as service:
        root = site.install(port=service.port)
        sent = site.measure(root, 2)
        assert (service.host, sync(root)) == ("127.0.0.1", IN_STEP)
    assert site.stored() == sent


@on_both_interpreters
def test_tls_and_the_right_password(site, guarded, authority, sync, caplog):
    caplog.set_level(logging.DEBUG)
    root = install_with_tls(site, guarded, authority, PASSWORDS["bench-2"])
    sent = site.measure(root, 2)
    assert sync(root)["problem"] == "The broker refused the password"
    assert sync(install_with_tls(site, guarded, authority)) == IN_STEP
    assert site.stored() == sent and "secret" not in caplog.text.replace(str(site.folder), "")


@pytest.mark.parametrize("fault", ["other authority", "other name", "expired"])
def test_box_and_host_check_the_certificate(site, store, authority, tmp_path, fault):
    signer = Authority(tmp_path, "other") if fault == "other authority" else authority
    name = "broker.example" if fault == "other name" else "127.0.0.1"
    certificate = signer.issue(name, days_left=-1 if fault == "expired" else 1)
    with running(site.data, store, listen=Listen("127.0.0.1", 0, *certificate)) as service:
        root = install_with_tls(site, service.port, authority)
        site.measure(root)
        for sync in (sync_once, sync_on_micropython):
            assert sync(root)["problem"] == "TLS: the broker's certificate is wrong"
        broker = Broker(port=service.port, tls=True, ca=authority.path)
        with pytest.raises(BadInput, match="fails its check"), running(site.data, store, broker):
            pass
    assert site.stored() == []


def test_a_box_reaches_only_its_own_topics(site, guarded, authority):
    def hello(box, n):
        channel = wire.Channel(box, *site.keyring.current(box))
        return channel.pack(wire.UP, {"kind": "hello", "boot": "0" * 24, "n": n})

    with client(guarded, authority, None) as (_, hear):
        assert hear() is False
    with (
        client(guarded, authority, "bench-1") as (first, hear_first),
        client(guarded, authority, "bench-2") as (second, hear_second),
    ):
        assert hear_first() and hear_second()
        for topic in ("gravibox/bench-1/down", "gravibox/bench-2/down", "#"):
            first.subscribe(topic)
            assert hear_first() == "subscribed"
        second.subscribe("gravibox/bench-2/down")
        assert hear_second() == "subscribed"
        # Order is kept, so whatever had got through would be heard before the honest answers.
        first.publish("gravibox/bench-2/down", b"planted")
        first.publish("gravibox/bench-2/up/hello", hello("bench-2", 1))
        first.publish("gravibox/bench-1/up/hello", hello("bench-1", 2))
        assert b'"n":2' in hear_first()
        second.publish("gravibox/bench-2/up/hello", hello("bench-2", 3))
        assert b'"n":3' in hear_second()
        first.publish("gravibox/bench-1/up/hello", hello("bench-1", 4))
        while b'"n":2' in (answer := hear_first()):  # once for each subscription that matches
            pass
        assert b'"n":4' in answer


@pytest.mark.parametrize("clean", [True, False])
def test_a_refused_login_leaves_the_client_with_its_id_alone(site, guarded, authority, clean):
    channel = wire.Channel("bench-1", *site.keyring.current("bench-1"))
    hello = channel.pack(wire.UP, {"kind": "hello", "boot": "0" * 24, "n": 1})
    with client(guarded, authority, "bench-1", client_id="same") as (box, hear):
        assert hear()
        box.subscribe("gravibox/bench-1/down")
        assert hear() == "subscribed"
        with client(guarded, authority, None, client_id="same", clean_session=clean) as (_, told):
            assert told() is False
        box.publish("gravibox/bench-1/up/hello", hello)
        assert b'"n":1' in hear()


def test_a_wrong_host_password_is_named_and_not_shown(site, authority, tmp_path, gravibox):
    file = tmp_path / "password"
    file.write_text("not-the-secret\n")
    with shipped_mosquitto(tmp_path, authority) as broker:
        options = ["--broker", f"127.0.0.1:{broker.port}", "--broker-ca", authority.path]
        for mode, cause in ((0o644, "chmod 600"), (0o600, "refused the login")):
            file.chmod(mode)
            outcome = gravibox("sync", *site.options, *options, "--broker-password-file", file)
            assert outcome.status == 2 and cause in outcome.err
            assert "not-the-secret" not in outcome.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--listen", "0.0.0.0:0"], "needs credentials"),
        (["--listen", "127.0.0.1:port"], "HOST:PORT"),
        (["--broker", "mqtt://user:secret@127.0.0.1:1"], "use a file"),
        (["--broker", "http://127.0.0.1:1"], "mqtt://"),
        (["--broker", "127.0.0.1:1", "--listen", "127.0.0.1:0"], "embedded broker"),
        (["--port", "no-such-port"], "No such file"),
        (["--stay"], "goes with --port"),
    ],
)
def test_bad_options(site, root, gravibox, options, cause):
    outcome = gravibox("sync", *site.options, *options)
    assert outcome.status == 2 and cause in outcome.err and "secret" not in outcome.err


def test_a_port_in_use_is_named(site, gravibox):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = gravibox("sync", *site.options, "--listen", f"127.0.0.1:{taken.getsockname()[1]}")
    assert outcome.status == 2 and "already in use" in outcome.err


def test_the_embedded_broker_drops_nonsense_and_goes_on(site, store):
    with running(site.data, store) as service:
        for junk in (b"GET / HTTP/1.1\r\n\r\n" * 9, b"\x10\xff\xff\xff\x7f", b"\x10\x02\xff\xff"):
            with socket.create_connection(("127.0.0.1", service.port), DEADLINE_S) as stranger:
                stranger.sendall(junk)
                assert stranger.makefile("rb").read()[:1] in (b"", b"\x20")  # at most a CONNACK
        assert sync_once(site.install(port=service.port)) == IN_STEP


def test_the_embedded_broker_forgets_clients_that_have_left(site, store, monkeypatch):
    started, start = [], _Amqtt.start
    monkeypatch.setattr(_Amqtt, "start", lambda self: started.append(self) or start(self))
    with running(site.data, store) as service:
        [amqtt] = started
        for _ in range(3):
            assert sync_once(site.install(port=service.port)) == IN_STEP
        deadline = time.monotonic() + DEADLINE_S
        while len(amqtt.sessions) > 1 and time.monotonic() < deadline:
            time.sleep(0.01)
        assert (len(amqtt.sessions), len(amqtt.subscriptions)) == (1, 2)  # the host's own


@pytest.mark.slow
def test_the_command_outlasts_a_broker_restart_and_stops_cleanly(site, mosquitto):
    root = site.install(port=mosquitto.port)
    command = [sys.executable, "-m", "gravibox", "sync", *site.options]
    command += ["--broker", f"127.0.0.1:{mosquitto.port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"Syncing" in process.stdout.readline()
            mosquitto.kill()
            mosquitto.start()
            sent = site.measure(root)
            assert sync_once(root) == IN_STEP
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(DEADLINE_S) == 0 and b"Traceback" not in process.stderr.read()
    assert site.stored() == sent


@pytest.mark.slow
def test_two_services_share_the_boxes_on_postgresql(tmp_path, postgres_url, mosquitto, monkeypatch):
    site, broker = Site(tmp_path, postgres_url), Broker(port=mosquitto.port)
    slow, fast = (site.install(box, mosquitto.port) for box in ("slow", "fast"))
    sent = site.measure(fast, 2) + site.measure(slow, 2)
    stuck, released, add = threading.Event(), threading.Event(), Store.add

    def slow_add(store, record, check):
        if record.header["box"] == "slow":
            stuck.set()
            assert released.wait(2 * DEADLINE_S)
        return add(store, record, check)

    monkeypatch.setattr(Store, "add", slow_add)
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        for _ in range(2):
            stack.enter_context(running(site.data, stack.enter_context(site.open()), broker))
        waiting = pool.submit(sync_once, slow, speed=1)
        try:
            assert stuck.wait(DEADLINE_S) and sync_once(fast) == IN_STEP
        finally:
            released.set()
        assert waiting.result() == IN_STEP
    assert site.stored() == sent
