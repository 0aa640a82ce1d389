"""The serial port, with its failures put in plain words."""

import errno
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import serial
from serial.tools import list_ports

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.serial_port import open_serial

Line = tuple[int, int, str, int]  # baud, data bits, parity, stop bits

_READ_S = 0.02
_READ_BYTES = 4096
_CAUSES = {
    errno.EACCES: "permission denied; on Linux, join the group dialout and log in again",
    errno.EAGAIN: "another program has it open; close that one first",
    errno.EBUSY: "another program has it open; close that one first",
}


class Port:
    """Raises DTR and RTS, which a balance's hardware handshake waits for, and sends no XON."""

    def __init__(self, connection: serial.Serial) -> None:
        self._connection = connection
        self.capture: BinaryIO | None = None  # gets a copy of all that is read

    def now_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def set_line(self, line: Line) -> None:
        """Also drops whatever arrived under the settings before."""
        baud, bits, parity, stop = line
        wanted = {"baudrate": baud, "bytesize": bits, "parity": parity[0].upper(), "stopbits": stop}
        try:
            self._connection.apply_settings(wanted)
            self._connection.reset_input_buffer()
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise BadInput(f"{self._connection.port} refuses these line settings") from error

    def read(self) -> bytes:
        """Whatever arrives in the next 20 ms."""
        with self._in_use():
            data = self._connection.read(_READ_BYTES)
        if self.capture:
            self.capture.write(data)
        return data

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._connection.write(data)

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CheckFailed(f"{self._connection.port} stopped working: unplugged?") from error


def port_names() -> list[str]:
    return sorted(port.device for port in list_ports.comports())


@contextmanager
def open_port(name: str) -> Iterator[Port]:
    """`name` is a serial port, or a pyserial URL such as socket://HOST:PORT."""
    try:
        connection = open_serial(name, _READ_S)
    except (OSError, ValueError) as error:
        raise BadInput(f"{name}: {_cause(name, error)}") from error
    with connection:
        yield Port(connection)


def _cause(name: str, error: OSError | ValueError) -> str:
    if "://" in name:
        failure = error.__context__
        if isinstance(failure, OSError) and not isinstance(failure, serial.SerialException):
            reason = (failure.strerror or str(failure)).lower()
            return f"{reason}; check the address, and that no other program is connected to it"
    if "://" in name or re.fullmatch(r"[\w.-]+:\d+", name):
        return "write a network balance as socket://HOST:PORT or rfc2217://HOST:PORT"
    # Windows has one error for a port that is taken, and pyserial keeps only its text.
    code = errno.EBUSY if "PermissionError" in str(error) else getattr(error, "errno", None)
    found = ", ".join(port_names()) or "none"
    return _CAUSES.get(code or 0, f"no such serial port (found: {found}); check the cable")
