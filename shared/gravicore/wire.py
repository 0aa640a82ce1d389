"""The authenticated messages between a box and the host (docs/records/sync.md).

A message is `<HMAC> <version> <direction> <box> <key id>`, a line of JSON, then any payload.
"""

import hashlib
import json
from binascii import a2b_base64, b2a_base64

from gravicore.auth import Hmac, same_bytes, to_hex

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Final

    from gravicore.shapes.sync import Answer, Direction

VERSION = "1"
UP: "Final" = "up"
DOWN: "Final" = "down"
HELLO: "Final" = "hello"

MAX_MESSAGE_BYTES = 3072
RECORD_PART_BYTES = 1024
DOCUMENT_PART_BYTES = 512
MAX_LINE_BYTES = MAX_MESSAGE_BYTES * 4 // 3 + 8

# USB lines start with "#", so a board that stands at its prompt takes them for comments.
KNOCK = b"#?"
LINE_UP = b"#<"
LINE_DOWN = b"#>"

_MAC_CHARS = 64


class Refused(ValueError):
    """A message is not to be acted on. The text never repeats unchecked input."""


class Channel:
    """Packs and opens one box's messages with one of its keys."""

    def __init__(self, box: str, key_id: str, key: bytes) -> None:
        self._names = " " + box + " " + key_id + "\n"
        # Derive a key for each purpose, so that a message's HMAC can never pass as a record's seal.
        self._message_key = _mac(key, b"gravibox message")
        self._cipher_key = _mac(key, b"gravibox cipher")
        self._version_key = _mac(key, b"gravibox version")

    def pack(
        self, direction: "Direction", fields: "Mapping[str, object]", payload: bytes = b""
    ) -> bytes:
        text = json.dumps(fields, separators=(",", ":"))
        signed = self._heading(direction) + text.encode() + b"\n" + payload
        return to_hex(_mac(self._message_key, signed)).encode() + signed

    def open(self, direction: "Direction", message: bytes) -> "tuple[Answer, bytes]":
        """Return (fields, payload). Nothing is parsed until it has been authenticated.

        A box trusts the shape of the host's answers. The host validates what it receives.
        """
        heading, signed = self._heading(direction), message[_MAC_CHARS:]
        if len(message) > MAX_MESSAGE_BYTES or not signed.startswith(heading):
            raise Refused("oversized, or meant for someone else")
        if not same_bytes(to_hex(_mac(self._message_key, signed)).encode(), message[:_MAC_CHARS]):
            raise Refused("forged or altered")
        cut = signed.find(b"\n", len(heading))
        try:
            fields: "Answer | None" = json.loads(signed[len(heading) : cut])
        except (ValueError, RuntimeError):
            fields = None
        if cut < 0 or not isinstance(fields, dict):
            raise Refused("malformed")
        return fields, signed[cut + 1 :]

    def cipher(self, nonce: str, data: bytes) -> bytes:
        """Encrypt or decrypt, with SHA-256 in counter mode. Never use a nonce twice."""
        seed = _mac(self._cipher_key, nonce.encode())
        out = bytearray(data)
        for start in range(0, len(out), 32):
            pad = hashlib.sha256(seed + start.to_bytes(4, "big")).digest()
            for index in range(start, min(start + 32, len(out))):
                out[index] ^= pad[index - start]
        return bytes(out)

    def version_hash(self) -> Hmac:
        """Start the hash that is a document's version. It is keyed, to hide passwords inside."""
        return Hmac(self._version_key)

    def _heading(self, direction: "Direction") -> bytes:
        return (" " + VERSION + " " + direction + self._names).encode()


def _mac(key: bytes, data: bytes) -> bytes:
    mac = Hmac(key)
    mac.update(data)
    return mac.digest()


def up_topic(box: str, route: str) -> str:
    return "gravibox/" + box + "/up/" + route


def down_topic(box: str) -> str:
    return "gravibox/" + box + "/down"


def to_line(mark: bytes, message: bytes) -> bytes:
    """Base64, so that the console never meets a control byte such as 0x03."""
    return mark + b2a_base64(message)


def from_line(mark: bytes, line: bytes) -> "bytes | None":
    """The message in a line; None for whatever else crosses a console."""
    start = line.find(mark)
    try:
        return None if start < 0 else a2b_base64(line[start + len(mark) :].strip())
    except ValueError:
        return None
