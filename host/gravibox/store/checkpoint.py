"""A checkpoint: a store's tips as one line of text, kept elsewhere to detect a rollback."""

import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravibox.store.ledger import EVENTS, RECORDS, Tip
from gravibox.store.snapshot import Snapshot

_DIGITS = 12
_TIP = rf"(\d{{1,9}})\.?([0-9a-f]{{{_DIGITS}}})?"
_TEXT = re.compile(rf"(([0-9a-f]{{4}})-r{_TIP}-e{_TIP})-([0-9a-f]{{4}})", re.ASCII)


class Checkpoint(NamedTuple):
    store: str  # the first four digits of the trail key's id
    tips: dict[str, Tip]  # with the hashes cut short

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Checkpoint":
        tips = {each: snapshot.tips[each] for each in (RECORDS, EVENTS)}
        short = {each: Tip(tip.position, tip.sha256[:_DIGITS]) for each, tip in tips.items()}
        return cls(f"{snapshot.trail_key:0<4.4}", short)

    @classmethod
    def parse(cls, text: str) -> "Checkpoint":
        found = _TEXT.fullmatch("".join(text.lower().split()))
        if not found or found[7] != _check(found[1]):
            raise BadInput(f"{text[:80]!r} is not a checkpoint, or is mistyped")
        tips = (Tip(int(found[at]), found[at + 1] or "") for at in (3, 5))
        return cls(found[2], dict(zip((RECORDS, EVENTS), tips, strict=True)))

    def __str__(self) -> str:
        tips = (f"{name[0]}{at}.{sha}".rstrip(".") for name, (at, sha) in self.tips.items())
        text = "-".join([self.store, *tips])
        return f"{text}-{_check(text)}"

    def missed_by(self, snapshot: Snapshot) -> Iterator[str]:
        """Yield the ledgers that end before the checkpoint, or hold another entry there."""
        for ledger, (position, sha256) in self.tips.items():
            held = snapshot.hash_at(ledger, position)
            if position > snapshot.tips[ledger].position or (held and not held.startswith(sha256)):
                yield ledger


def _check(text: str) -> str:
    return f"{zlib.crc32(text.encode()) & 0xFFFF:04x}"
