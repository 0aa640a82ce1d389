"""Sync over MQTT, in background threads."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from gravibox.box.sync.addresses import Broker, Listen
from gravibox.store import Store


class Service(NamedTuple):
    """Where boxes find the broker."""

    host: str
    port: int


@contextmanager
def running(
    data_dir: Path, store: Store, broker: Broker | None = None, listen: Listen | None = None
) -> Iterator[Service]:
    """Serve boxes through `broker`, or an embedded one (by default on a free loopback port)."""
    from gravibox.box.sync.client import connected
    from gravibox.box.sync.exchange import Exchange

    with ExitStack() as stack:
        if broker is None:
            from gravibox.box.sync.broker import embedded

            listen = listen or Listen()
            port, broker = stack.enter_context(embedded(data_dir, listen))
            service = Service(listen.host, port)
        else:
            service = Service(broker.host, broker.port)
        stack.enter_context(connected(Exchange(data_dir, store, "mqtt"), broker))
        yield service
