"""The link under network faults, inside the whole application, and its two small parsers."""

import asyncio
import contextlib
import errno
import socket
import sys
import threading
import types

import pytest

from gravibox.box.sync import running
from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.session import Session
from gravifw import app
from gravifw.errors import Lost
from gravifw.link import net
from gravifw.link.mqtt import Mqtt
from gravifw.link.wifi import join
from gravifw.storage.journal import Journal
from gravifw.uplink import Uplink
from tests.support.barebox import BareBox, hurried_clock
from tests.support.mosquitto import free_port
from tests.support.site import Site

NAME = "broker.example"
WIFI = {"ssid": "laboratory", "password": "wifi-secret", "country": "NZ"}
# RFC 1035 section 4.1: an alias, then an address, both with compressed names.
ANSWERS = bytes.fromhex(
    "c00c 0005 0001 0000003c 0005 026d71c013  c02c 0001 0001 0000003c 0004 7f000001"
)


class Radio:
    """Stands for the `network` module and its one interface, with a name server on loopback."""

    STA_IF, STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD, PM_NONE = 0, -2, -3, 16

    def __init__(self):
        self.in_range, self.joined, self.joins, self.told = True, False, 0, {}
        self.password = WIFI["password"]

    def WLAN(self, interface):
        return self

    def country(self, code):
        self.told["country"] = code

    def hostname(self, name):
        self.told["hostname"] = name

    def active(self, on):
        self.started_with = dict(self.told)

    def config(self, **options):
        self.told.update(options)

    def status(self):
        return self.STAT_WRONG_PASSWORD if self.in_range else self.STAT_NO_AP_FOUND

    def disconnect(self):
        self.joined = False

    def connect(self, ssid, password):
        self.joined, self.joins = (ssid, password) == (WIFI["ssid"], self.password), self.joins + 1

    def isconnected(self):
        return self.joined and self.in_range

    def ifconfig(self):
        return ("127.0.0.1",) * 4


@pytest.fixture
def name_server(monkeypatch):
    """A silent one. On a board, the system's look-up of a name could hang for good."""
    look_up = socket.getaddrinfo

    def numbers_only(host, *rest, **options):
        if host != "127.0.0.1":
            pytest.fail(f"a blocking look-up of {host}")
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", numbers_only)
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)
        monkeypatch.setattr(net, "DNS_PORT", server.getsockname()[1])
        yield server


def answer_to(query, count=2):
    return query[:2] + bytes([0x81, 0x80, 0, 1, 0, count, 0, 0, 0, 0]) + query[12:] + ANSWERS


@pytest.mark.parametrize(
    ("fault", "problem"),
    [
        ("no wi-fi", "Wi-Fi network not found"),
        ("wrong password", "Wrong Wi-Fi password"),
        ("wi-fi lost", "Wi-Fi is lost"),
        ("dead broker", "Broker: "),
        ("stalled broker", "No answer from the broker"),
        ("blocked look-up", "No answer from the name server"),
    ],
)
def test_measuring_goes_on(tmp_path, name_server, monkeypatch, fault, problem):
    """The operator comes once the link has named the fault, and while it is trying again."""
    radio, uplinks = Radio(), []
    radio.in_range = fault != "no wi-fi"
    radio.password += "!" * (fault == "wrong password")

    def uplink(box, network, usb):
        uplinks.append(Uplink(box, radio, usb))
        return uplinks[-1]

    async def measure(port):
        scenario = scenarios.scenario("contained") | {"pace_ms": 40}
        broker = {"host": NAME if fault == "blocked look-up" else "127.0.0.1", "port": port}
        session = Session(str(tmp_path), scenario | {"settings": {"wifi": WIFI, "broker": broker}})
        session.provision()
        session.bench.attended = False
        await session.run(6000, None)
        radio.in_range = "wi-fi" not in fault
        while not uplinks[0].status[1] and session.time.now_ms() < 90_000:
            await session.run(200, None)
        assert uplinks[0].status[1].startswith(problem)
        assert await session.run(7000, "! " + problem.split()[0])
        session.bench.attended = True
        assert await session.run(120_000, "") and session.resets == 0

    monkeypatch.setattr(app, "Uplink", uplink)
    with socket.create_server(("127.0.0.1", 0)) as stalled:
        asyncio.run(measure(free_port() if fault == "dead broker" else stalled.getsockname()[1]))
    assert b'"complete"' in b"".join(Journal(tmp_path, "demo-lab").read(1))
    assert not (tmp_path / "crash.json").exists()


def test_the_link_finds_the_broker_by_name_and_returns_after_wifi_loss(tmp_path, name_server):
    def serve():
        while (asked := name_server.recvfrom(512))[0]:
            name_server.sendto(b"junk", asked[1])
            name_server.sendto(answer_to(asked[0]), asked[1])

    async def lose_and_regain():
        task = asyncio.create_task(box.link_until(box.in_step, 3_600_000))
        while box.link.state != "online":
            await asyncio.sleep(0)
        radio.joined = False
        assert await task

    site, radio, server = Site(tmp_path), Radio(), threading.Thread(target=serve)
    with site.open() as store, running(site.data, store) as service:
        root = site.install(port=service.port, host=NAME, wifi=WIFI)
        sent, box = site.measure(root, 2), BareBox(root, hurried_clock(20), radio)
        server.start()
        try:
            asyncio.run(lose_and_regain())
        finally:
            name_server.sendto(b"", name_server.getsockname())
            server.join()
    assert (site.stored(), radio.joins) == (sent, 2)
    assert radio.started_with.items() >= {"country": "NZ", "hostname": "bench-1"}.items()
    assert radio.told["pm"] == radio.PM_NONE


def test_a_radio_that_only_believes_it_is_joined_joins_again(tmp_path, name_server):
    radio = Radio()
    radio.joined = True
    root = Site(tmp_path).install(port=1883, host=NAME, wifi=WIFI)
    box = BareBox(root, hurried_clock(100), radio)
    assert asyncio.run(box.link_until(lambda: radio.joins, 600_000))


@pytest.mark.parametrize(
    ("refusals", "answer_ms", "joins", "problem"),
    [(0, 0, 1, None), (2, 0, 3, None), (3, 0, 3, "password"), (3, 14_000, 3, "password")],
)
def test_a_password_is_wrong_only_after_three_refusals(refusals, answer_ms, joins, problem):
    radio, now_ms, joined_ms = Radio(), [0], {}
    radio.isconnected = lambda: radio.joins > refusals

    def status():
        waited_ms = now_ms[0] - joined_ms.setdefault(radio.joins, now_ms[0])
        return radio.STAT_WRONG_PASSWORD if waited_ms >= answer_ms else 1

    async def wait():
        now_ms[0] += 100
        return now_ms[0]

    radio.status = status
    with pytest.raises(Lost, match=problem) if problem else contextlib.nullcontext():
        asyncio.run(join(radio, WIFI, "bench-1", wait))
    assert radio.joins == joins and now_ms[0] >= 2000 * (joins - 1)


def test_little_is_written_to_a_broker_that_has_stopped_reading():
    """lwIP has 8,000 bytes for all that is unacknowledged, and stalls when they run out."""
    written, arriving = bytearray(), []

    def write(data):
        written.extend(data)
        return len(data)

    stream = types.SimpleNamespace(write=write, read=lambda _: arriving.pop() if arriving else b"")
    mqtt = Mqtt(stream, "bench-1")
    for number in b"12345":
        mqtt.send("host", bytes([number]) * 1400)
        mqtt.poll()
    assert len(written) < 1500 and written.endswith(b"1" + b"\xc0\x00" * 4)
    arriving.append(b"\xd0\x00")
    mqtt.poll(), mqtt.poll()
    assert written.endswith(b"5" * 1400) and len(written) < 3000


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOMEM, "")])
def test_a_broken_up_heap_is_named_and_mended_by_one_restart(tmp_path, monkeypatch, error):
    async def starved(stream, broker, wifi):
        raise error

    async def measure():
        scenario = scenarios.scenario("contained") | {"pace_ms": 40}
        session = Session(str(tmp_path), scenario | {"settings": {"broker": {"host": "127.0.0.1"}}})
        session.provision()
        assert await session.run(120_000, "")
        await session.run(60_000, None)
        assert session.resets == 1 and await session.run(7000, "Too little memory")

    monkeypatch.setattr(net.Stream, "open", starved)
    asyncio.run(measure())


def test_tls_sets_the_boards_clock_and_waits_for_a_trusted_one(tmp_path, monkeypatch):
    given, box = [], BareBox(Site(tmp_path).install(), hurried_clock(0))
    rtc = types.SimpleNamespace(datetime=given.append)
    monkeypatch.setitem(sys.modules, "machine", types.SimpleNamespace(RTC=lambda: rtc))
    with pytest.raises(Lost, match="set the clock"):
        net.set_board_clock(box.wallclock)
    box.wallclock.set(1767323045)
    net.set_board_clock(box.wallclock)
    assert given == [(2026, 1, 2, 0, 3, 4, 5, 0)]


def test_name_servers_replies():
    query = net.dns_query(NAME)
    reply = answer_to(query)
    assert net.dns_answer(query, reply) == "127.0.0.1"
    assert net.dns_answer(query, bytes([reply[0] ^ 1]) + reply[1:]) is None
    for useless in (answer_to(query, 0), *(reply[:cut] for cut in range(12, len(reply)))):
        with pytest.raises(Lost, match="not known"):
            net.dns_answer(query, useless)


@pytest.mark.parametrize("piece_bytes", [1, 7, 1024])
def test_packets_arrive_in_any_pieces_and_an_oversized_one_is_skipped(piece_bytes):
    huge = b"\x30\xa0\x9c\x01" + b"\x30" * 20_000
    data = b"\x30\x05\x00\x01tab" + huge + b"\xd0\x00" + b"\x31\x83\x01\x00\x01t" + b"c" * 128
    pieces = [data[at : at + piece_bytes] for at in range(0, len(data), piece_bytes)] + [b""] * 4
    mqtt = Mqtt(types.SimpleNamespace(read=lambda _: pieces.pop(0)), "bench-1")
    assert list(filter(None, [mqtt.poll() for _ in range(len(pieces))])) == [b"ab", b"c" * 128]
