"""What `verify` finds, and which of it has been signed off."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from gravibox.store.model import ACCEPT, Event

_ENTRIES = re.compile(r"(records|forks|events) entr(?:y|ies) (\d+)(?: to (\d+))?")
_DAMAGE = ("altered", "reordered", "missing", "damaged", "unauthentic")


@dataclass(frozen=True)
class Finding:
    kind: str  # docs/records/store.md lists the kinds
    subject: str
    message: str  # sign-offs match on this text, so rewording it reopens old findings

    @property
    def span(self) -> tuple[str, int, int] | None:
        """(ledger, first position, last position) of the damaged entries, if it names any."""
        named = self.is_damage and _ENTRIES.fullmatch(self.subject)
        return (named[1], int(named[2]), int(named[3] or named[2])) if named else None

    @property
    def is_damage(self) -> bool:
        """Whether the store itself is harmed. A fork, say, is a fault but is stored intact."""
        return self.kind in _DAMAGE


@dataclass
class Report:
    records: int = 0
    forks: int = 0
    events: int = 0
    problems: list[Finding] = field(default_factory=list)
    accepted: list[dict[str, str]] = field(default_factory=list)  # with name, reason and utc
    checkpoint: str = ""

    @property
    def damage(self) -> list[Finding]:
        return [each for each in self.problems if each.is_damage]


class SignOffs:
    """The findings that were signed off. Lost entries match by position, not by wording, because a
    restored copy describes the same loss differently."""

    def __init__(self, events: Iterable[Event]) -> None:
        self._signed = {
            Finding(each["kind"], each["subject"], each["message"]): event
            for event in events
            if event.action == ACCEPT
            for each in event.details.get("findings", [])
        }
        self._spans = sorted(
            ((span, event) for each, event in self._signed.items() if (span := each.span)),
            key=lambda pair: pair[0],
        )

    def of(self, finding: Finding) -> Event | None:
        span = finding.span
        return self._covering(*span) if span else self._signed.get(finding)

    def cover(self, ledger: str, first: int, last: int) -> bool:
        return self._covering(ledger, first, last) is not None

    def _covering(self, ledger: str, first: int, last: int) -> Event | None:
        for (name, low, high), event in self._spans:
            if name == ledger and low <= first <= high:
                first = high + 1
                if first > last:
                    return event
        return None


def entries_name(ledger: str, first: int, last: int) -> str:
    return f"{ledger} entry {first}" if first == last else f"{ledger} entries {first} to {last}"


def loss_of(event: Event) -> Finding:
    """Return the finding that a LOSS event stands for, until it is signed off."""
    return Finding("missing", "audit trail", event.reason)
