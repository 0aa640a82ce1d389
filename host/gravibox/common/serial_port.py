"""Opening a serial port, or one behind a network converter."""

import socket
from contextlib import suppress

import serial

_WRITE_S = 2
# A converter that restarts tells nobody, and a streaming balance is never written to. So probe
# after 5 s of silence. macOS has its own name for the first setting.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPALIVE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 5}


def open_serial(name: str, read_s: float, baud: int = 9600) -> serial.Serial:
    """`name` is a serial port, or a pyserial URL such as socket://HOST:PORT."""
    # pyserial's RFC 2217 client refuses a write timeout; its socket has one of its own.
    write_s = None if name.lower().startswith("rfc2217://") else _WRITE_S
    port = serial.serial_for_url(name, baud, timeout=read_s, write_timeout=write_s, exclusive=True)
    if network := getattr(port, "_socket", None):
        network.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            with suppress(AttributeError, OSError):  # not every system has each
                network.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    return port
