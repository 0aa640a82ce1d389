"""A byte stream to the broker that never blocks: Wi-Fi, name look-up, TCP and TLS."""

import errno
import os
import select
import socket
import sys
from binascii import a2b_base64

from gravicore import utc
from gravifw.errors import Lost
from gravifw.link.wifi import join
from gravifw.ui.panel import WATCHDOG_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import TypeVar, TypeVarTuple, Unpack

    from gravicore.shapes.box import BrokerSettings, WifiSettings
    from gravifw.shapes.ports import Network, Timer, Watchdog, Wlan
    from gravifw.storage.files import Files
    from gravifw.storage.shapes.parts import Parts
    from gravifw.wallclock import WallClock

    Arguments = TypeVarTuple("Arguments")
    Outcome = TypeVar("Outcome")

DNS_PORT = 53
_MDNS = ("224.0.0.251", 5353)  # RFC 6762 section 5.1: answers a plain query for a .local name
_OPEN_MS = 60_000
_SILENT_MS = 15_000
_LOOK_UP_MS = 3000
_LONGEST_CALL_S = 30
_WOULD_BLOCK = (errno.EAGAIN, errno.EINPROGRESS, 10035)  # the last is Windows'


class _WatchdogCover:
    """Feeds a Pico's watchdog from a timer for `left_s` seconds, during slow socket calls.

    A write waits up to 10 s for lwIP's memory, even on a non-blocking socket (modlwip.c), and a TLS
    handshake computes for seconds.
    """

    left_s = 0
    _timer: "Timer | None" = None
    _watchdog: "Watchdog"

    def start(self) -> None:
        if sys.platform == "rp2":
            import machine

            self.left_s, self._watchdog = 0, machine.WDT(timeout=WATCHDOG_MS)
            self._timer = machine.Timer(period=1000, hard=True, callback=self._feed)

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()

    def _feed(self, timer: "Timer") -> None:
        if self.left_s:
            self.left_s -= 1
            self._watchdog.feed()


class Stream:
    _socket: "socket.socket"

    def __init__(
        self,
        box: "Parts",
        network: "Network | None",
        pause: "Callable[[int], Awaitable[int | None]]",
    ) -> None:
        self._box = box
        self._network = network
        self._pause = pause
        self._now_ms = box.clock.now_ms
        self._began_ms = self._now_ms()
        self._wlan: Wlan | None = None
        self._heard = False
        self._cover = _WatchdogCover()

    async def wait(self, problem: str = "") -> int:
        """Pause while connecting. Return the ms spent so far, or raise Lost(problem) on timeout."""
        waited_ms = self._now_ms() - self._began_ms
        if waited_ms > _OPEN_MS:
            raise Lost(problem)
        await self._pause(waited_ms)
        return waited_ms

    async def open(self, broker: "BrokerSettings", wifi: "WifiSettings | None") -> None:
        if self._network and wifi:
            self._wlan = await join(self._network, wifi, self._box.settings["box"], self.wait)
            self._began_ms = self._now_ms()
        self._cover.start()
        host = await self._look_up(broker["host"])
        address = _address(host, broker.get("port") or (8883 if broker.get("tls") else 1883))
        self._socket = _socket(socket.SOCK_STREAM)
        self._attempt(self._socket.connect, address)
        while not _writable(self._socket):
            await self.wait("No answer from the broker")
        if broker.get("tls"):
            if self._network:
                set_board_clock(self._box.wallclock)
            self._socket = _secure(self._socket, broker, self._box.files)

    def read(self, size: int) -> bytes:
        if self._wlan and not self._wlan.isconnected():
            raise Lost("Wi-Fi is lost")
        data = self._attempt(getattr(self._socket, "read", None) or self._socket.recv, size)
        if data == b"":
            raise Lost("The broker closed the connection")
        self._heard = self._heard or bool(data)
        return data or b""

    def write(self, data: bytes) -> int:
        return self._attempt(getattr(self._socket, "write", None) or self._socket.send, data) or 0

    def close(self) -> None:
        try:
            self._attempt(self._socket.close)
        except (AttributeError, Lost):  # none was opened, or it is closed already
            pass
        self._cover.stop()
        # Rejoin after a silence: the radio may not notice that the access point has restarted.
        if self._wlan and not self._heard and self._now_ms() - self._began_ms > _SILENT_MS:
            self._wlan.disconnect()

    def _attempt(
        self, call: "Callable[[*Arguments], Outcome]", *arguments: "Unpack[Arguments]"
    ) -> "Outcome | None":
        """Make a socket call. Return its result, or None if it would have blocked."""
        self._cover.left_s = _LONGEST_CALL_S
        try:
            return call(*arguments)
        except ValueError:  # a failed certificate check, on CPython and MicroPython
            raise Lost("TLS: the broker's certificate is wrong")
        except OSError as error:
            if error.errno in _WOULD_BLOCK or type(error).__name__.startswith("SSLWant"):
                return None
            raise Lost("Broker: " + str(error))
        finally:
            self._cover.left_s = 0

    async def _look_up(self, host: str) -> str:
        """Ask the name server ourselves, since getaddrinfo can block past the watchdog."""
        # On a desktop, leave it to the system's resolver.
        if self._wlan is None or host.replace(".", "").isdigit():
            return host
        server = _MDNS if host.endswith(".local") else (self._wlan.ifconfig()[3], DNS_PORT)
        query = dns_query(host)
        self._socket = _socket(socket.SOCK_DGRAM)
        while True:
            self._attempt(self._socket.sendto, query, _address(*server))
            asked_ms = self._now_ms()
            while self._now_ms() - asked_ms < _LOOK_UP_MS:
                await self.wait("No answer from the name server")
                found = dns_answer(query, self._attempt(self._socket.recv, 512) or b"")
                if found:
                    self._socket.close()
                    return found


def dns_query(host: str) -> bytes:
    """Build a recursive query for one IPv4 address (RFC 1035 section 4.1)."""
    name = b"".join([bytes((len(label),)) + label for label in host.encode().split(b".") if label])
    return os.urandom(2) + b"\x01\x00\x00\x01" + bytes(6) + name + b"\x00\x00\x01\x00\x01"


def dns_answer(query: bytes, reply: bytes) -> "str | None":
    """Return the first address in a reply; None if it does not answer this query."""
    if len(reply) < 12 or reply[:2] != query[:2]:
        return None
    at = len(query) if reply[5] else 12
    try:
        for _ in range(reply[7]):
            while 0 < reply[at] < 0xC0:
                at += reply[at] + 1
            at += 2 if reply[at] else 1  # a pointer or the root ends the name
            size = reply[at + 8] << 8 | reply[at + 9]
            if reply[at : at + 2] == b"\x00\x01" and size == 4:
                return ".".join([str(reply[at + 10 + index]) for index in range(4)])
            at += 10 + size
    except IndexError:
        pass
    raise Lost("The broker's name is not known")


def _address(host: str, port: int) -> "tuple[str | int | bytes, ...]":
    return socket.getaddrinfo(host, port, socket.AF_INET, socket.SOCK_STREAM)[0][-1]


def _socket(kind: int) -> "socket.socket":
    made = socket.socket(socket.AF_INET, kind)
    made.setblocking(False)
    return made


def _writable(made: "socket.socket") -> bool:
    if not hasattr(select, "poll"):  # a simulation on Windows
        return any(select.select([], [made], [made], 0))
    ready = select.poll()
    ready.register(made, select.POLLOUT)
    return bool(ready.poll(0))


def set_board_clock(wallclock: "WallClock") -> None:
    """Set the processor's clock, by which TLS checks dates. It starts years behind."""
    import machine

    if not wallclock.trusted:
        raise Lost("TLS needs the time: set the clock")
    fields = utc.to_fields(wallclock.utc_s())
    machine.RTC().datetime(fields[:3] + (0,) + fields[3:] + (0,))


def _secure(plain: "socket.socket", broker: "BrokerSettings", files: "Files") -> "socket.socket":
    import ssl

    authority = b"".join(files.lines(broker["ca"])) if broker.get("ca") else b""
    if not authority:
        raise Lost("TLS needs the broker's CA certificate")
    if b"-----BEGIN" in authority:  # not every port reads PEM
        authority = a2b_base64(authority.split(b"-----")[2])
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED  # MicroPython checks nothing by default
    context.load_verify_locations(cadata=authority)
    return context.wrap_socket(plain, server_hostname=broker["host"], do_handshake_on_connect=False)
