"""Sealing and authenticating with the standard library, independently of the box's HMAC."""

import hashlib
import hmac
from collections.abc import Iterable

from gravibox.records.model import Record
from gravicore.record import encode_line, seal_line
from gravicore.shapes.record import Line


def seal_record(lines: Iterable[Line], key_id: str, key: bytes) -> bytes:
    """The bytes of a record made of these (tag, content) lines."""
    body = b"".join(encode_line(*line) for line in lines)
    return body + seal_line(key_id, *_digests(body, key))


def is_authentic(record: Record, key: bytes) -> bool:
    sha256, mac = _digests(record.body, key)
    return hmac.compare_digest(mac, record.seal["hmac"]) and sha256 == record.seal["sha256"]


def _digests(body: bytes, key: bytes) -> tuple[str, str]:
    return hashlib.sha256(body).hexdigest(), hmac.digest(key, body, "sha256").hex()
