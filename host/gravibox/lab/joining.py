"""What a certificate covers: its record as amended, and perhaps an earlier one as found."""

from dataclasses import replace

from gravibox.common.errors import CheckFailed
from gravibox.records.identity import amended
from gravibox.records.model import Group, Record
from gravibox.report import formats, summaries
from gravibox.report.certificate.making import require_sound
from gravibox.store import Store, review
from gravibox.store.model import Event
from gravicore.shapes.record import Note
from gravicore.shapes.setup import Phase

# The results show these, or they bear on none.
_UNSAID = ("description", "customer", "points_ml", "phases", "repeats", "cycles")


def parts(store: Store, record: Record, standing: review.Review) -> tuple[Record, ...]:
    """The records, oldest first, each with its amendments applied and put into words."""
    if standing.link is None or standing.as_found is None:
        return (_as_amended(record, standing),)
    found, earlier = (
        review.find(store, standing.as_found).record,
        review.state(store, standing.as_found),
    )
    require_sound(found, earlier, store.data_dir)
    withdrawn = earlier.state == "void" and standing.state != "void"
    if withdrawn or found.seal["sha256"] != standing.link.details["as_found_sha256"]:
        why = f"its as-found record {found.id} is void, or not the one that was linked"
        raise CheckFailed(f"no certificate for {record.id}: {why}; undo the link")
    return _as_amended(found, earlier), _as_amended(record, standing)


def joined(records: tuple[Record, ...], standing: review.Review) -> Record:
    """One view of both, as if one run had measured as found and as left."""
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


def _as_amended(record: Record, standing: review.Review) -> Record:
    notes = [Note(text=_amendment(each), utc=each.utc) for each in standing.amendments]
    return replace(amended(record, standing.identity), notes=[*record.notes, *notes])


def _amendment(event: Event) -> str:
    """The customer that it named before may be a real one, and is not this one's business."""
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
