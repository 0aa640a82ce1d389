"""Sync over the USB console. The box is silent until a host asks for a round (a "knock")."""

import select
import sys

from gravicore import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO

_READ_BYTES = 512
_WRITE_BYTES = 64  # one USB packet; 6 ms on a console that is a UART


class Console:
    """Non-blocking: each call reads or writes only what the console is ready for."""

    def __init__(
        self, reader: "IO[bytes] | None" = None, writer: "IO[bytes] | None" = None
    ) -> None:
        self.knocked = False
        self._reader = reader or _unbuffered(sys.stdin.buffer)
        self._writer = writer or _unbuffered(sys.stdout.buffer)
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self._reader, select.POLLIN)
        self._writable.register(self._writer, select.POLLOUT)
        self._line = bytearray()
        self._message: "bytes | None" = None
        self._out = b""

    def listen(self) -> None:
        """Read up to the end of the next message, noting any knock."""
        for _ in range(_READ_BYTES):
            byte = self._read_byte()
            if not byte:
                return
            if byte != b"\n":
                if len(self._line) < wire.MAX_LINE_BYTES:
                    self._line.extend(byte)
                continue
            line, self._line = bytes(self._line), bytearray()
            if line.strip() == wire.KNOCK:
                self.knocked = True
            elif wire.LINE_DOWN in line:
                self._message = wire.from_line(wire.LINE_DOWN, line)
                return

    def send(self, route: str, message: bytes) -> None:
        if not self._out:
            self._out = b"\n" + wire.to_line(wire.LINE_UP, message)

    def poll(self) -> "bytes | None":
        for _ in range(3):
            if self._out and self._writable.poll(0):
                self._out = self._out[self._writer.write(self._out[:_WRITE_BYTES]) or 0 :]
        message, self._message = self._message, None
        return message

    def close(self) -> None:
        self._out = b""

    def _read_byte(self) -> "bytes | None":
        try:
            return self._reader.read(1) if self._readable.poll(0) else None
        except OSError:  # a terminal that has been hung up
            return None


def _unbuffered(stream: "IO[bytes]") -> "IO[bytes]":
    return getattr(stream, "raw", stream)
