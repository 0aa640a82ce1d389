"""The address of an external broker, or of the embedded one."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from gravibox.common.errors import BadInput

LOOPBACK = "127.0.0.1"
HOST_USERNAME = "gravibox.host"  # no box can have a name with a dot


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Broker:
    """A broker to connect to. With `tls` and no `ca`, the system's authorities are trusted."""

    host: str = LOOPBACK
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    ca: Path | None = None

    @classmethod
    def parse(cls, address: str, password: str | None = None, ca: Path | None = None) -> "Broker":
        """Parse `[mqtt[s]://][user@]host[:port]`."""
        if ":" in address.rpartition("://")[2].rpartition("@")[0]:
            raise BadInput("a password in the broker's address is visible to others: use a file")
        scheme, user, host, port = _split(address, "the broker's address")
        if scheme not in ("", "mqtt", "mqtts"):
            raise BadInput("the broker's address must start with mqtt:// or mqtts://")
        if ca and scheme == "mqtt":
            raise BadInput("a CA certificate needs mqtts:// in the broker's address")
        tls = scheme == "mqtts" or ca is not None
        username = user or (HOST_USERNAME if password else None)
        return cls(host, port or (8883 if tls else 1883), username, password, tls, ca)


@dataclass(frozen=True)
class Listen:
    """The embedded broker's address; port 0 takes a free one."""

    host: str = LOOPBACK
    port: int = 0
    certificate: Path | None = None
    key: Path | None = None
    login: bool = False  # ask for passwords on loopback too

    @classmethod
    def parse(
        cls, address: str, certificate: Path | None = None, key: Path | None = None
    ) -> "Listen":
        """Parse `host[:port]`."""
        scheme, user, host, port = _split(address, "the address to listen on")
        if scheme or user:
            raise BadInput("the address to listen on is a host and a port, such as 127.0.0.1:1883")
        if key and not certificate:
            raise BadInput("a TLS key needs its certificate")
        default_port = 8883 if certificate else 1883
        return cls(host, default_port if port is None else port, certificate, key)

    @property
    def needs_login(self) -> bool:
        return self.login or not is_loopback(self.host)


def _split(address: str, what: str) -> tuple[str, str, str, int | None]:
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.path in ("", "/") and not parts.query:
            parts.hostname.encode("idna")
            return parts.scheme, unquote(parts.username or ""), parts.hostname, parts.port
    except ValueError:
        pass
    raise BadInput(f"{what} is not of the form HOST:PORT")
