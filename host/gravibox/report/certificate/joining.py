"""A record as its certificate shows it: amended, and joined with its as-found record."""

from dataclasses import replace

from gravibox.records.identity import amended
from gravibox.records.model import Group, Record
from gravibox.report import formats, summaries
from gravibox.store import review
from gravibox.store.model import Event
from gravicore.shapes.record import Note
from gravicore.shapes.setup import Phase

# A difference in these settings needs no note: the results show it, or it changes no result.
_UNSAID = ("description", "customer", "points_ml", "phases", "repeats", "cycles")


def joined(records: tuple[Record, ...], standing: review.Review) -> Record:
    """One record from the two, as if a single run had measured as found and as left."""
    if standing.link is None or len(records) == 1:
        return records[0]
    found, left = records
    told = [
        f"As found: {_run(found)}, SHA-256 {found.seal['sha256']}.",
        f"Then: {standing.link.reason.rstrip('.')}.",
        f"As left: {_run(left)}.",
    ]
    if differing := _differing(found, left):
        told.insert(1, f"As found, these settings were different: {differing}.")
    notes = [Note(text=text, utc=standing.link.utc) for text in told]
    trusted = found.header["clock_trusted"] and left.header["clock_trusted"]
    operators = dict.fromkeys(each.setup["operator"] for each in records)
    return replace(
        left,
        header=left.header | {"utc": found.header["utc"], "clock_trusted": trusted},
        setup=left.setup | {"operator": ", ".join(operators)},
        groups=[*_in_phase(found, "as-found"), *_in_phase(left, "as-left")],
        notes=[*notes, *found.notes, *left.notes],
        end=left.end | {"warnings": [*found.end["warnings"], *left.end["warnings"]]},
    )


def as_amended(record: Record, standing: review.Review) -> Record:
    notes = [Note(text=_amendment(each), utc=each.utc) for each in standing.amendments]
    return replace(amended(record, standing.identity), notes=[*record.notes, *notes])


def _amendment(event: Event) -> str:
    """The note on an amendment. It hides a replaced customer's name from the right customer."""
    changes = dict(event.details["changes"])
    hidden = ["The customer was corrected"] if changes.pop("customer", None) else []
    told = "; ".join(summaries.changes(replace(event, details={"changes": changes})) + hidden)
    return f"Amended on {event.utc[:10]} by {event.name}. {told}. Reason: {event.reason}"


def _run(record: Record) -> str:
    return f"{record.header['utc'][:10]}, by {record.setup['operator']}, record {record.id}"


def _differing(found: Record, left: Record) -> str:
    before, after = ({**x.setup["instrument"], **x.setup["method"]} for x in (found, left))
    own = {k: v for k, v in before.items() if v != after.get(k) and k not in _UNSAID}
    return "; ".join(f"{name} {value}" for name, value in formats.settings(own))


def _in_phase(record: Record, phase: Phase) -> list[Group]:
    return [
        replace(
            each, params=each.params | {"label": f"{each.params['label']} {phase}", "phase": phase}
        )
        for each in record.groups
    ]
