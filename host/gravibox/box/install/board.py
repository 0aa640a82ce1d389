"""A MicroPython board on a serial port, through mpremote's raw REPL."""

import ast
import base64
import contextlib
import hashlib
import inspect
import io
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from pydantic import TypeAdapter
from serial.tools import list_ports

from gravibox.common.errors import BadInput, CheckFailed
from gravifw.boot import stop_watchdog

_Value = TypeVar("_Value")

# Raspberry Pi and MicroPython. A USB serial adapter is never picked: it may lead to a balance.
_VENDOR_IDS = (0x2E8A, 0xF055)
_CHUNK_BYTES = 3072
_TIMEOUT_S = 120
_ATTEMPTS = 3
_HELPERS = """
import os, sys, machine, hashlib
from binascii import a2b_base64, b2a_base64
def kind(p):
    try: return os.stat(p)[0] & 0xC000
    except OSError: return 0
def size(p): return os.stat(p)[6] if kind(p) else 0
def sha256(p):
    if kind(p) != 0x8000: return b''
    h = hashlib.sha256()
    with open(p, 'rb') as f:
        while b := f.read(2048): h.update(b)
    return h.digest()
def read(p):
    if kind(p) != 0x8000: return b''
    with open(p, 'rb') as f: return f.read()
def remove(p):
    if kind(p) == 0x4000:
        for n in os.listdir(p): remove(p + '/' + n)
        os.rmdir(p)
    elif kind(p): os.remove(p)
"""


def find_port() -> str:
    ports = sorted(port.device for port in list_ports.comports() if port.vid in _VENDOR_IDS)
    if len(ports) != 1:
        found = f"several boards are plugged in ({', '.join(ports)})" if ports else "no Pico found"
        raise BadInput(f"{found}; name the board's serial port with --port")
    return ports[0]


class Board:
    def __init__(self, transport: SerialTransport) -> None:
        self._transport = transport

    def take_control(self) -> None:
        """Stop the program, clear the heap and keep the watchdog from resetting the board."""
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it got
                    self._transport.enter_raw_repl(soft_reset=True)
                break
            except TransportError:
                if not attempts_left:
                    raise BadInput("no MicroPython prompt answers on that port") from None
        self.run(_HELPERS + inspect.getsource(stop_watchdog) + "stop_watchdog(machine)")

    def run(self, code: str, timeout_s: float = _TIMEOUT_S) -> str:
        printed, error = self._transport.exec_raw(code, timeout=timeout_s)
        if error:
            cause = error.decode(errors="replace").strip().splitlines()[-1]
            raise CheckFailed(f"the board reported {cause}; run the install again")
        return printed.decode(errors="replace")

    def value(self, expression: str, kind: type[_Value]) -> _Value:
        printed = ast.literal_eval(self.run(f"print(repr({expression}))").strip())
        return TypeAdapter(kind).validate_python(printed)

    def read(self, path: str) -> bytes:
        """Return a file's content; empty if there is no such file."""
        return self.value(f"read({path!r})", bytes)

    def size(self, path: str) -> int:
        """Return a file's size; 0 if there is no such file."""
        return self.value(f"size({path!r})", int)

    def holds(self, path: str, content: bytes) -> bool:
        return self.value(f"sha256({path!r})", bytes) == hashlib.sha256(content).digest()

    def remove(self, *paths: str) -> None:
        self.run(f"for p in {paths!r}: remove(p)")

    def rename(self, old: str, new: str) -> None:
        self.run(f"if kind({old!r}): os.rename({old!r}, {new!r})")

    def write(
        self, path: str, content: bytes, advance: Callable[[int], None] | None = None
    ) -> None:
        """Copy under another name, verify, and only then replace the file."""
        draft = path + ".new"
        self.run(f"f = open({draft!r}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = content[start : start + _CHUNK_BYTES]
            self.run(f"f.write(a2b_base64({base64.b64encode(chunk)!r}))")
            if advance:
                advance(len(chunk))
        self.run("f.close()")
        if not self.holds(draft, content):
            raise CheckFailed(f"{path} differs on the board after copying; run the install again")
        self.rename(draft, path)

    def restart(self) -> None:
        # The pause lets the board acknowledge the command before its USB port goes away.
        self._transport.exec_raw_no_follow("import time; time.sleep_ms(100); machine.reset()")


@contextlib.contextmanager
def connect(port: str) -> Iterator[Board]:
    try:
        # On Windows mpremote takes the name as a pattern. pyserial puts this prefix back.
        transport = SerialTransport(port.removeprefix("\\\\.\\"), timeout=_TIMEOUT_S)
    except (TransportError, ValueError, re.error):
        raise BadInput(
            f"cannot open {port}: it is absent, in use by another program, or not permitted"
        ) from None
    try:
        board = Board(transport)
        board.take_control()
        yield board
    except (TransportError, OSError) as error:
        if getattr(error, "filename", None):  # an error on one of the host's files, not on the port
            raise
        raise CheckFailed(f"lost the board on {port}; run the command again") from None
    finally:
        # mpremote drops RTS before DTR, since Windows's own order pulls an ESP32's reset pin.
        # That fails on a port that has gone, which must still be closed.
        for each in (transport, transport.serial):
            with contextlib.suppress(OSError):
                each.close()
