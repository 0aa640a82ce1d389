"""A minimal non-blocking MQTT 3.1.1 client: connect, subscribe, and publish at QoS 0.

The host's receipts do the job of QoS 1, and the link's own traffic keeps the connection alive.
"""

import os

from gravicore import wire
from gravicore.auth import to_hex
from gravifw.errors import Lost

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import BrokerSettings
    from gravifw.link.net import Stream

_CONNECT, _CONNACK, _PUBLISH, _SUBSCRIBE, _SUBACK = 0x10, 0x20, 0x30, 0x82, 0x90
_PINGREQ, _PINGRESP = 0xC0, 0xD0
_CLEAN_SESSION, _HAS_PASSWORD, _HAS_USERNAME = 0x02, 0x40, 0x80
_KEEPALIVE_S = 120
_MAX_PACKET_BYTES = wire.MAX_MESSAGE_BYTES + 64
_READ_BYTES = 1024


class Mqtt:
    def __init__(self, stream: "Stream", box: str) -> None:
        self._stream = stream
        self._box = box
        self._in = b""
        self._out = b""
        self._skip = 0  # what is still to come of an oversized packet
        self._answered = True  # the broker has sent something since the last message
        self._held = b""  # a message that waits for the answer to a ping

    async def connect(self, broker: "BrokerSettings") -> None:
        # A random client id, so that nobody can disconnect the box by guessing it.
        flags, names = _CLEAN_SESSION, _field("box" + to_hex(os.urandom(10)))
        if broker.get("username") or broker.get("password"):
            flags |= _HAS_USERNAME
            names += _field(broker.get("username") or self._box)
        if broker.get("password"):
            flags |= _HAS_PASSWORD
            names += _field(broker["password"])
        self._queue(_CONNECT, _field("MQTT") + bytes((4, flags, 0, _KEEPALIVE_S)) + names)
        code = await self._acknowledgement(_CONNACK)
        if code:
            raise Lost("The broker refused the " + ("password" if code in (4, 5) else "box"))
        self._queue(_SUBSCRIBE, b"\x00\x01" + _field(wire.down_topic(self._box)) + b"\x00")
        if await self._acknowledgement(_SUBACK) > 2:
            raise Lost("The broker refused the subscription")

    def send(self, route: str, message: bytes) -> None:
        """Publish, or ping first if the broker is silent: repeats would fill lwIP's 8 KB."""
        self._held = _field(wire.up_topic(self._box, route)) + message
        if self._answered:
            self._publish()
        elif not self._out:
            self._queue(_PINGREQ, b"")
        self._flush()

    def _publish(self) -> None:
        """Queue the held message, or drop it if output is pending: the session will repeat it."""
        if self._held and not self._out:
            self._queue(_PUBLISH, self._held)
            self._answered = False
        self._held = b""

    def poll(self) -> "bytes | None":
        """The next message's payload, if one has arrived whole."""
        kind, body = self._packet()
        self._answered = self._answered or bool(kind)
        if kind == _PINGRESP:
            self._publish()
        if kind & 0xF6 != _PUBLISH or len(body) < 2:
            return None
        return body[2 + (body[0] << 8 | body[1]) :]

    def close(self) -> None:
        self._stream.close()

    async def _acknowledgement(self, wanted: int) -> int:
        while True:
            kind, body = self._packet()
            if kind == wanted and body:
                return body[-1]
            await self._stream.wait("No answer from the broker")

    def _queue(self, kind: int, body: bytes) -> None:
        size = len(body)
        head = (kind, size) if size < 128 else (kind, size & 127 | 128, size >> 7)
        self._out += bytes(head) + body

    def _flush(self) -> None:
        if self._out:
            self._out = self._out[self._stream.write(self._out) :]

    def _packet(self) -> "tuple[int, bytes]":
        """Return a packet's (first byte, body), or (0, b"") if none is complete yet."""
        self._flush()
        if len(self._in) < _MAX_PACKET_BYTES + 5:
            self._in += self._stream.read(_READ_BYTES)
        dropped = min(self._skip, len(self._in))
        self._in, self._skip = self._in[dropped:], self._skip - dropped
        data, size = self._in, 0
        for index in range(1, min(len(data), 5)):
            size |= (data[index] & 127) << 7 * (index - 1)
            if data[index] < 128:
                end = index + 1 + size
                if size > _MAX_PACKET_BYTES:
                    self._skip = end
                elif len(data) >= end:
                    self._in = data[end:]
                    return data[0], data[index + 1 : end]
                break
            if index == 4:
                raise Lost("The broker does not speak MQTT")
        return 0, b""


def _field(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data
