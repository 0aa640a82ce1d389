"""A certificate's content and review state, shared by the PDF and the DCC."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from gravibox.records.model import Group, Record
from gravibox.report import conformity, formats
from gravibox.report.departures import PHASES, of_record
from gravibox.report.procedures import Procedure, apparatus_of, description_of, title_of
from gravibox.settings.lab import Letterhead
from gravibox.store.model import Event
from gravibox.store.review import Review
from gravicore.shapes.record import Result
from gravicore.shapes.setup import Instrument, Method

UNNAMED_LABORATORY = "Laboratory not named"
NOT_STATED = "Not stated"

_ORIGIN_MARKS = {
    "simulated": "The data come from a simulated bench. No instrument was measured.",
    "imported": "The readings were supplied in a file, not captured from the balance.",
}


class Mark(NamedTuple):
    word: str
    meaning: str


@dataclass(frozen=True)
class Certificate:
    """The certificate of a record that is complete, authentic and confirmed by the cross-check."""

    record: Record  # as amended, and joined with its as-found record if it has one
    laboratory: Letterhead
    review: Review
    particulars: Mapping[str, str]  # what the approver added
    parts: tuple[Record, ...]  # the one or two records behind it, oldest first

    @property
    def instrument(self) -> Instrument:
        return self.record.setup["instrument"]

    @property
    def method(self) -> Method:
        return self.record.setup["method"]

    @property
    def procedure(self) -> Procedure:
        return description_of(self.record.procedure)

    @property
    def title(self) -> str:
        return title_of(self.record.procedure, self.instrument)

    @property
    def apparatus(self) -> str | None:
        return apparatus_of(self.record.procedure, self.instrument)

    @property
    def tip(self) -> str | None:
        """The record's type of tip, or else the one that the approver gave for a pipette."""
        added = self.particulars.get("tip") if self.apparatus == "pipette" else None
        return self.instrument.get("tip") or added

    @cached_property
    def small(self) -> bool:
        return formats.is_small(self.record)

    @property
    def points(self) -> list[tuple[Group, Result]]:
        return [(group, group.result) for group in self.record.groups if group.result]

    @cached_property
    def statements(self) -> list[conformity.Statement]:
        """One for each phase. Linked records are judged apart, each with its own equipment."""
        if not self.parts[1:]:
            return conformity.statements(self.record)
        pairs = zip(PHASES, self.parts, strict=True)
        return [x | {"phase": phase} for phase, part in pairs for x in conformity.statements(part)]

    @cached_property
    def departures(self) -> list[str]:
        """The departures from the method, as sentences."""
        phases = [f" ({x.lower()})" for x in PHASES.values()] if self.parts[1:] else [""]
        return [
            formats.label(f"{text[0].upper()}{text[1:]}{phase}.")
            for phase, part in zip(phases, self.parts, strict=True)
            for text in of_record(part)
        ]

    def outcome(self, statement: conformity.Statement) -> str:
        """A phase's verdict in words, with the phase's name if there are two."""
        words = formats.words(formats.outcome(statement["verdict"], statement["departures"]))
        return f"{PHASES[statement['phase']]}: {words}" if self.statements[1:] else words

    @property
    def issues(self) -> list[Event]:
        return self.review.lineage

    @property
    def customer(self) -> str:
        return self.particulars.get("customer") or self.instrument.get("customer") or NOT_STATED

    @property
    def number(self) -> str:
        return self._number(len(self.issues))

    def _number(self, issue: int) -> str:
        return self.review.number(self.issues[issue - 1]) if issue else f"{self.record.id}/draft"

    @property
    def replaces(self) -> str | None:
        return self._number(len(self.issues) - 1) if len(self.issues) > 1 else None

    @property
    def amendment(self) -> str | None:
        """A reissue's note: what it replaces, the original and why (ISO/IEC 17025 7.8.8)."""
        if not self.replaces:
            return None
        first, previous = self.issues[0], self.issues[-2]
        text = f"This certificate replaces {self.replaces} of {previous.utc[:10]}"
        if first is not previous:
            text += f"; the original was {self._number(1)} of {first.utc[:10]}"
        return f"{text}. Reason: {self.issues[-1].reason}"

    @property
    def marks(self) -> list[Mark]:
        marks = []
        if self.review.state == "void":
            event = self.review.history[-1]
            meaning = f"Withdrawn on {event.utc[:10]} by {event.name}. Reason: {event.reason}"
            marks.append(Mark("VOID", meaning))
        elif not (self.review.approval or self.record.is_check):
            marks.append(Mark("DRAFT", "Not approved, and not valid as a certificate."))
        origins = {each.header["origin"] for each in self.parts}
        return marks + [Mark(x.upper(), says) for x, says in _ORIGIN_MARKS.items() if x in origins]

    @property
    def dates(self) -> tuple[str, str]:
        """The first and last day of the work, in UTC."""
        first = _day(self.record.header["utc"]) or "1970-01-01"
        return first, max(first, _day(self.record.end["utc"]) or first)


def _day(utc: str) -> str | None:
    try:
        return datetime.fromisoformat(utc).date().isoformat()
    except ValueError:
        return None
