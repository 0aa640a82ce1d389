"""The page on waitress."""

import errno
import gc
import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from waitress.server import create_server

from gravibox.box.sync.addresses import is_loopback
from gravibox.common.errors import BadInput
from gravibox.store import Store
from gravibox.store.daily import backing_up
from gravibox.web.access import Access
from gravibox.web.app import MAX_REQUEST_BYTES, create_app, warm_up
from gravibox.web.guard import MAX_BACKUP_BYTES
from gravibox.web.site import Program

Listener = tuple[str, Callable[[], None]]  # the URL, and what serves it until Ctrl-C


@contextmanager
def listening(
    store: Store, access: Access, port: int, program: Program | None = None
) -> Iterator[Listener]:
    """The page, bound to its address, and the daily backups. Port 0 takes a free one."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    host = "127.0.0.1" if access.host == "localhost" else access.host
    proxied = access.public_url and is_loopback(host)
    with _bind(host, port) as bound:
        app = create_app(store, access, program)
        warm_up(app)
        gc.freeze()  # or a request would stall while all loaded modules are searched for garbage
        server = create_server(
            app,
            sockets=[bound],
            threads=6,
            ident="gravibox",
            # Above the application's own limit, so that a large logo gets a page that explains.
            max_request_body_size=MAX_BACKUP_BYTES if access.is_local else 8 * MAX_REQUEST_BYTES,
            # guard.py must see a proxy's headers, to refuse a proxy without --public-url.
            clear_untrusted_proxy_headers=False,
            **{"trusted_proxy": host, "trusted_proxy_headers": "x-forwarded-for"}
            if proxied
            else {},
        )
        with closing(server), backing_up(store):
            yield f"http://{_address(host, bound.getsockname()[1])}/", server.run


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code) if code > 0 else "no such address"
        if code == errno.EADDRINUSE:
            cause = "another program has that port; choose a different one with --port"
        raise BadInput(f"the page cannot listen on {_address(host, port)}: {cause}") from None


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
