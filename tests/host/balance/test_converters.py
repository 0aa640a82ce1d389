"""A serial port behind a network converter."""

import socket
import threading
from select import select
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from gravibox.common import serial_port
from gravibox.measure.balance.port import open_port
from gravibox.measure.live import Connection, LiveBalance

TCP_REPAIR = 19  # a socket in this mode closes without a word, as at a power cut
POLLS = 3000


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        yield listening


def test_rfc2217_carries_the_line_settings_and_the_bytes(server):
    line = serial.serial_for_url("loop://")

    def echo():
        with server.accept()[0] as client:
            manager = PortManager(line, SimpleNamespace(write=client.sendall))
            while data := client.recv(1024):
                client.sendall(b"".join(manager.filter(data)))

    threading.Thread(target=echo, daemon=True).start()
    with open_port(f"rfc2217://127.0.0.1:{server.getsockname()[1]}") as port:
        port.set_line((2400, 7, "even", 1))
        port.write(b"S")
        assert any(port.read() == b"S" for _ in range(POLLS))
    assert (line.baudrate, line.bytesize, line.parity) == (2400, 7, "E")


def test_a_streaming_balance_is_found_again_after_its_converter_restarts(server, monkeypatch):
    monkeypatch.setitem(serial_port._KEEPALIVE, "TCP_KEEPIDLE", 1)
    url = f"socket://127.0.0.1:{server.getsockname()[1]}"
    balance = LiveBalance(Connection(url, {"family": "sics", "mode": "stream"}))
    with server.accept()[0] as first:
        for _ in range(10):  # whatever it has to send at the start
            balance.poll()
        try:
            first.setsockopt(socket.IPPROTO_TCP, TCP_REPAIR, 1)
        except OSError:
            pytest.skip("only Linux's root can drop a connection silently")
    assert any(balance.poll() or select([server], [], [], 0)[0] for _ in range(POLLS))
    balance.close()
