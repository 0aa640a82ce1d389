"""A small file that holds a ledger's tip, so that the loss of the last entries is detected."""

import os
import re
import zlib
from contextlib import suppress
from pathlib import Path

from gravibox.common.ownership import hand_over
from gravibox.store.ledger import Tip

_TIP = re.compile(rb"(\d{12}) ([0-9a-f]{64})?")


def read_tip(path: Path) -> Tip:
    try:
        line = path.read_bytes()
    except OSError:
        return Tip()
    match = _TIP.match(line)
    tip = Tip(int(match[1]), (match[2] or b"").decode()) if match else Tip()
    return tip if _line(tip) == line else Tip()


def write_tip(path: Path, tip: Tip) -> None:
    # The tip is only a lower bound, written after its entry is durable, so this may fail safely.
    with suppress(OSError), open(path, "r+b", opener=_creating) as file:
        hand_over(path)
        file.write(_line(tip))
        file.truncate()


def _line(tip: Tip) -> bytes:
    """Format a tip. The fixed length allows rewriting in place; the CRC reveals a torn write."""
    text = f"{tip.position:012d} {tip.sha256:64.64}".encode("ascii", "replace")
    return b"%s %08x\n" % (text, zlib.crc32(text))


def _creating(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o666)
