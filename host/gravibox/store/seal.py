"""The key that seals the audit trail, in `<data>/keys/trail-ID.key` (docs/records/security.md)."""

import hmac
import json
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from gravibox.common.atomic import literal, read_file
from gravibox.store.ledger import SEAL, is_intact
from gravibox.store.model import Document

# Reads a file from a data folder or a backup by name; returns None if it is absent.
ReadFile = Callable[[str], bytes | None]

_KEY_BYTES = 32


@dataclass(frozen=True)
class TrailKey:
    """`TrailKey()`, with no id, stands for an unsealed trail and accepts any intact event."""

    id: str = ""
    secret: bytes = field(default=b"", repr=False)

    @classmethod
    def new(cls) -> "TrailKey":
        return cls(secrets.token_hex(4), secrets.token_bytes(_KEY_BYTES))

    @classmethod
    def parse(cls, content: bytes | None) -> "TrailKey | None":
        """Read a key file. None if it is damaged: a wrong key would make all events look forged."""
        try:
            key_id, secret, _ = (content or b"").decode().split()
            key = cls(key_id, bytes.fromhex(secret))
        except ValueError:
            return None
        return key if key.text().split() == (content or b"").split() else None

    def text(self) -> bytes:
        return f"{self.id} {self.secret.hex()} {self.mac('key', self.id)}\n".encode()

    def mac(self, *parts: object) -> str:
        return hmac.digest(self.secret, json.dumps(parts).encode(), "sha256").hex()[:32]

    def sealed(self, entry: Document) -> Document:
        return {**entry, SEAL: f"{self.mac('event', entry['sha256'])} {self._subject_mac(entry)}"}

    def accepts(self, position: int, entry: Document) -> bool:
        return is_intact(position, entry) and (not self.id or entry == self.sealed(entry))

    def subject_of(self, position: int, entry: Document) -> str | None:
        """Return a damaged event's subject, if the seal still proves it."""
        holds = self.id and str(entry.get(SEAL)).endswith(self._subject_mac(entry))
        return str(entry["subject"]) if holds and entry["position"] == position else None

    def _subject_mac(self, entry: Document) -> str:
        return self.mac("subject", *map(entry.get, ("position", "prev", "subject")))


def key_file(key_id: str) -> str:
    return f"keys/trail-{key_id}.key"


def no_key(path: Path | str) -> str:
    return (
        f"{path} is absent or damaged, so the audit trail cannot be authenticated;"
        " copy it from the host that made it, or run gravibox verify --repair BACKUP"
    )


def files_of(data_dir: Path) -> ReadFile:
    def read(name: str) -> bytes | None:
        try:
            return read_file(literal(data_dir / name))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    return read
