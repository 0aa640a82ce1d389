"""A stream of our own in place of the board's sockets: its spare UART, led to a loopback port.

The firmware and MicroPython's TLS run as they are. The radio and lwIP do not run at all.
"""

import socket
import ssl
import time
from contextlib import closing, contextmanager, suppress

from gravibox.box.sync import running
from gravibox.store import open_store
from tests.support.tls import Authority

_SCRATCH0 = 0x4005800C  # counts the board's connections
_SCRATCH1 = _SCRATCH0 + 4  # milliseconds for which the next write stalls
BOOT = f"""
import io, machine, sys, time
uart = machine.UART(1, 1000000, tx=20, rx=21, rxbuf=1024)
class Socket(io.IOBase):
    def setblocking(self, on): pass
    def connect(self, address):
        uart.read()
        machine.mem32[{_SCRATCH0}] += 1
    def close(self): pass
    def ioctl(self, request, flags): return flags & 4 if request == 3 else 0
    def read(self, size): return uart.read(size)
    def readinto(self, buffer): return uart.readinto(buffer)
    def write(self, data):
        time.sleep_ms(machine.mem32[{_SCRATCH1}])
        machine.mem32[{_SCRATCH1}] = 0
        return uart.write(data)
class Modules:
    AF_INET = SOCK_STREAM = STA_IF = 0
    def socket(self, family, kind): return Socket()
    def getaddrinfo(self, *arguments): return [[None]]
    def WLAN(self, interface): return self
    def isconnected(self): return True
    def disconnect(self): pass
sys.modules['socket'] = sys.modules['network'] = Modules()
"""


class Network:
    """TLS ends here, since a broker would not wait for an emulated handshake."""

    def __init__(self, pico, port, certificate):
        self._mcu, self._uart, self._port = pico.mcu, pico.mcu.uart[1], port
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.load_cert_chain(*certificate)
        self._connections, self._socket, self._tls = 0, None, None
        self._sent = bytearray()
        self._uart.on_byte = self._sent.append
        pico.every(2, self._carry)

    def stall_next_write(self, duration_ms):
        self._mcu.write_uint32(_SCRATCH1, duration_ms)

    def close(self):
        if self._socket:
            self._socket.close()
        self._socket = None

    def _carry(self):
        connections = self._mcu.read_uint32(_SCRATCH0)
        if connections != self._connections:
            self.close()
            self._connections, self._up, self._down = connections, ssl.MemoryBIO(), ssl.MemoryBIO()
            self._tls = self._context.wrap_bio(self._up, self._down, server_side=True)
        if self._tls and self._uart.enabled:
            self._up.write(self._sent)
            self._sent.clear()
            with suppress(ssl.SSLWantReadError):
                plain = self._tls.read(4096)
                self._socket = self._socket or socket.create_connection(("127.0.0.1", self._port))
                self._socket.sendall(plain)
            with suppress(BlockingIOError):
                if self._socket:
                    self._tls.write(self._socket.recv(4096, socket.MSG_DONTWAIT))
            # Slowly enough for the UART's buffer, and not while a flash write holds the board.
            if self._uart.rx_fifo.empty:
                for byte in self._down.read(16):
                    self._uart.feed_byte(byte)


@contextmanager
def online(switch_on, data_dir, scenario):
    """A box that syncs with the embedded broker over TLS, and its network."""
    authority = Authority(data_dir)
    with open_store(data_dir, create=True) as store, running(data_dir, store) as host:
        broker = {"host": "127.0.0.1", "port": host.port, "tls": True, "ca": "ca.pem"}
        scenario["settings"] = {"wifi": {"ssid": "laboratory"}, "broker": broker}
        scenario["utc_s"] = int(time.time())
        box = switch_on(scenario, **{"boot": BOOT, "ca.pem": authority.path.read_text()})
        with closing(Network(box.pico, host.port, authority.issue())) as network:
            yield box, network
