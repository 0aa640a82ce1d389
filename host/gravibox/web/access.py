"""Where the page listens, and so whether it needs a login and which host names it accepts."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from gravibox.box.sync.addresses import is_loopback
from gravibox.common.errors import BadInput


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    public_url: str | None = None  # the address of a TLS proxy in front
    always_login: bool = False

    def __post_init__(self) -> None:
        if self.public_url is None:
            return
        try:
            url = urlsplit(self.public_url)
            plain = url.scheme == "https" and url.hostname and url.port != 0 and not url.username
        except ValueError:
            plain = False
        if not plain or url.path.strip("/") or url.query or url.fragment:
            raise BadInput("the public URL must be https://NAME or https://NAME:PORT, with no path")

    @property
    def is_local(self) -> bool:
        return self.public_url is None and is_loopback(self.host)

    @property
    def needs_login(self) -> bool:
        """Whether it must, even in a laboratory that has not turned logins on."""
        return self.always_login or not self.is_local

    @property
    def public_origin(self) -> str | None:
        """As a browser spells it in an Origin header."""
        return self.public_url and self.public_url.lower().rstrip("/").removesuffix(":443")

    def accepts(self, host_header: str) -> bool:
        """Without a login only loopback names are accepted, which defeats DNS rebinding."""
        try:
            return self.needs_login or is_loopback(urlsplit(f"//{host_header}").hostname or "")
        except ValueError:
            return False
