"""Writing records: tagged JSON lines closed by a seal (docs/developing/record-format.md)."""

import hashlib
import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

    from gravicore.shapes.record import Line

FORMAT = 1
FIRST_PREV = ""
# Kinds of observation that take no place among a test point's planned steps
UNCOUNTED = ("change", "touch", "surplus", "reset")


def encode_line(tag: str, content: "Mapping[str, object]") -> bytes:
    return json.dumps({tag: content}, separators=(",", ":")).encode() + b"\n"


def decode_line(line: bytes) -> "Line":
    return json.loads(line).popitem()


def record_id(box: str, journal: str, seq: int) -> str:
    return "%s-%s-%06d" % (box, journal, seq)


class Sealer:
    """Hashes a record's body piece by piece and gives its closing line."""

    def __init__(self, key_id: str, key: bytes) -> None:
        from gravicore.auth import Hmac  # imported late, to save heap during a run

        self._key_id = key_id
        self._hash = hashlib.sha256()
        self._hmac = Hmac(key)

    def update(self, data: bytes) -> None:
        self._hash.update(data)
        self._hmac.update(data)

    def finish(self) -> "tuple[str, bytes]":
        """Return the body's SHA-256, which the next record names as `prev`, and the seal line."""
        from gravicore.auth import to_hex

        sha256 = to_hex(self._hash.digest())
        return sha256, seal_line(self._key_id, sha256, to_hex(self._hmac.digest()))


def seal_line(key_id: str, sha256: str, hmac: str) -> bytes:
    # Spelled out because MicroPython's key order is arbitrary and a seal has one spelling.
    return ('{"seal":{"key":"%s","sha256":"%s","hmac":"%s"}}\n' % (key_id, sha256, hmac)).encode()
