"""The host's end of sync (docs/records/sync.md)."""

from gravibox.box.sync.addresses import Broker, Listen
from gravibox.box.sync.service import Service, running

__all__ = ["Broker", "Listen", "Service", "running"]
