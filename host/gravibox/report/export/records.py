"""Stored records as JSON, or as a table of results or of readings (docs/using/files.md)."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import BinaryIO, NotRequired, TypedDict

from gravibox.common.errors import BadInput
from gravibox.records.editions import edition_of
from gravibox.records.identity import Identity
from gravibox.records.incidents import incidents
from gravibox.records.model import Group, HostResult, Record, by_phase
from gravibox.report import accuracy, conformity, formats, series
from gravibox.report.export.sheets import Cell, write_table
from gravibox.report.incidents import sentences
from gravibox.report.tables import estimate_keys
from gravibox.store import Store, review
from gravibox.store.ledger import Progress, unobserved
from gravibox.store.model import IN_DOUBT, UNREVIEWED, Query, Stored
from gravibox.store.summary import phases_of, purpose_of
from gravicore.shapes import record as shapes
from gravicore.shapes.setup import Setup

KINDS = ("csv", "xlsx", "json")

_ABOUT = ("id", "utc", "procedure", "instrument", "point")
_MEDIUM = ("water_density_kg_m3", "air_density_kg_m3", "u_z_ml_g")
_RESULT_COLUMNS = (
    *_ABOUT,
    *("description", "serial", "customer", "operator", "box", "origin", "status", "clock_trusted"),
    *("agree", "review", "quantity", "value", "expanded_uncertainty", "k", "standard_uncertainty"),
    *("dof", "n", "sd", "volume_ml", "error_ml", "limit", "mpe_ml", "random_ml", "mpe_pct"),
    *("verdict", "water_temp_c", "z_ml_g", "warnings", "rejected_readings", "incidents"),
    *("departures", "phase", "phase_verdict", "purpose", "mpe_under_ml", "mpe_under_pct"),
    *("valid", "invalid_because", "superseded_by", *_MEDIUM),
    *("accuracy_pct", "weight_pct", "weighted_accuracy_pct", "weighted_expanded_uncertainty"),
)
# Of each filling of a pycnometer, numbered from 1
_FILLING = ("slope_{}_g_s", "intercept_{}_g", "u_intercept_{}_g", "difference_{}_g")
_OBSERVED = (
    *("time_s", "before_g", "reading_g", "cycle_s", "register_l", "pulses", "duration_s"),
    *("line_pressure_kpa", "water_temp_c", "air_temp_c", "pressure_hpa", "humidity_pct"),
)
READING_COLUMNS = (
    *(*_ABOUT, "n", "kind", *_OBSERVED, "rejected"),
    *("restated", "replaces", "doubt", "still", "copy_of", "unmoved", "purpose"),
)


@dataclass(frozen=True)
class Selection:
    """The records that match a query, read one at a time."""

    store: Store
    query: Query
    reviews: dict[str, str]  # record id -> review state
    fillings: int  # the most that any pycnometer among them has

    def __len__(self) -> int:
        return len(self.reviews)

    def __iter__(self) -> Iterator[tuple[Stored, str]]:
        for stored in self.store.records(self.query):
            yield stored, self.reviews.get(stored.record.id, UNREVIEWED)

    @property
    def result_columns(self) -> list[str]:
        numbered = (key.format(n + 1) for n in range(self.fillings) for key in _FILLING)
        return [*_RESULT_COLUMNS, *numbered]

    def results(self, stored: Stored, state: str) -> Iterator[dict[str, Cell]]:
        """Yield one record's rows. A column that does not apply is left out."""
        return _results(stored, state, review.state(self.store, stored.record.id))


def select(store: Store, query: Query) -> Selection:
    found = store.search(query, limit=None).items
    pycnometers = (each for each in found if each.procedure == "pycnometer" and each.agree)
    fillings = max((point.n or 0 for each in pycnometers for point in each.points), default=0)
    return Selection(store, query, {each.id: each.review for each in found}, fillings)


class GroupDocument(TypedDict):
    group: shapes.GroupParams
    observations: list[shapes.Observation]
    rejected: list[shapes.Rejection]  # every observation that the result leaves out
    restated: list[int]  # the rejected observations that a later observation replaces
    box: shapes.Result | None
    host: HostResult | None


class Document(TypedDict):
    id: str
    procedure: str
    verdict: shapes.Verdict | None
    departures: list[str]
    purpose: str
    edition: int
    conformity: list[conformity.Statement]
    incidents: list[dict[str, object]]
    agree: bool
    problems: list[str]
    warnings: list[str]
    received_utc: str
    header: shapes.Header
    setup: Setup
    groups: list[GroupDocument]
    notes: list[shapes.Note]
    end: shapes.End
    seal: shapes.Seal
    accuracy: NotRequired[list[accuracy.Accuracy]]  # of a meter
    review: NotRequired[str]
    amended: NotRequired[Identity]  # `setup` stays as it was sealed


def as_document(stored: Stored) -> Document:
    """Return a whole record for JSON, with the host's result beside the box's."""
    record, hosts = stored.record, dict(enumerate(stored.check.host))
    groups: list[GroupDocument] = [
        {
            "group": group.params,
            "observations": group.observations,
            "rejected": [{"n": n, "reason": reason} for n, reason in group.rejections.items()],
            "restated": sorted(group.superseded),
            "box": group.result,
            "host": hosts.get(index),
        }
        for index, group in enumerate(record.groups)
    ]
    document: Document = {
        "id": record.id,
        "procedure": record.procedure,
        "verdict": record.verdict,
        "departures": record.departures,
        "purpose": purpose_of(record),
        "edition": edition_of(record.setup),
        "conformity": conformity.statements(record) if stored.check.agree else [],
        "incidents": [*map(asdict, incidents(record))],
        "agree": stored.check.agree,
        "problems": stored.check.problems,
        "warnings": record.warnings,
        "received_utc": stored.received_utc,
        "header": record.header,
        "setup": record.setup,
        "groups": groups,
        "notes": record.notes,
        "end": record.end,
        "seal": record.seal,
    }
    if stored.check.agree and (of_a_meter := accuracy.of_record(record)):
        document["accuracy"] = of_a_meter
    return document | {"amended": stored.identity} if stored.identity else document


def write_export(
    selection: Selection,
    file: BinaryIO,
    kind: str,
    readings: bool = False,
    progress: Progress = unobserved,
) -> None:
    """Write records in order of arrival. A table has a row for each estimate, or each reading."""
    if kind not in KINDS:
        raise BadInput(f"an export is {', '.join(KINDS)}, not {kind!r}")

    def with_progress() -> Iterator[tuple[Stored, str]]:
        for done, each in enumerate(selection, 1):
            yield each
            progress(done, len(selection))

    if kind == "json":
        _write_json(
            (as_document(stored) | {"review": state} for stored, state in with_progress()), file
        )
        return
    columns = READING_COLUMNS if readings else selection.result_columns
    rows_of = _readings if readings else selection.results
    rows = (
        [row.get(name) for name in columns] for each in with_progress() for row in rows_of(*each)
    )
    write_table(file, kind, columns, rows)


def _write_json(documents: Iterable[Document], file: BinaryIO) -> None:
    file.write(b"[")
    for index, document in enumerate(documents):
        file.write((b",\n" if index else b"\n") + json.dumps(document).encode())
    file.write(b"\n]\n")


def _text(content: Mapping[str, object], *keys: str) -> dict[str, Cell]:
    return {key: formats.text(content[key]) for key in keys if content.get(key) is not None}


def _numbers(content: Mapping[str, object], *keys: str) -> dict[str, Cell]:
    return {key: formats.number(content[key]) for key in keys if key in content}


def _about(record: Record, group: Group) -> dict[str, Cell]:
    return {
        "id": record.id,
        "utc": record.header["utc"],
        "procedure": record.procedure,
        "instrument": formats.text(record.setup["instrument"]["id"]),
        "point": formats.text(group.params["label"]),
        "purpose": purpose_of(record),
    }


def _validity(stored: Stored, state: str, standing: review.Review) -> dict[str, Cell]:
    """Whether a record's figures may be used as a real measurement's, and if not, why."""
    reasons = {
        state: state in ("void", IN_DOUBT),
        "corrected": standing.corrected_by,
        "flagged": not stored.check.agree,
        stored.record.end["status"]: not stored.record.complete,
        "simulated": stored.record.header["origin"] == "simulated",
    }
    because = " ".join(word for word, applies in reasons.items() if applies)
    return {"valid": formats.text(not because), "invalid_because": because}


def _fillings(record: Record, group: Group, values: shapes.Values) -> Iterator[tuple[str, Cell]]:
    lines = series.filling_lines(record, group)  # none for a capped pycnometer
    slopes = values.get("test_slopes_g_s", [])
    intercepts = [f"{line.intercept:.9f}" for line in lines]
    uncertainties = [formats.significant(line.u_intercept, 4) for line in lines]
    columns = slopes, intercepts, uncertainties, values["differences_g"]
    for key, figures in zip(_FILLING, columns, strict=True):
        yield from ((key.format(n), formats.number(x)) for n, x in enumerate(figures, 1))


def _accuracy(phase: accuracy.Accuracy, flow: str) -> dict[str, Cell]:
    found = {"accuracy_pct": phase["flows_pct"][flow]}
    if mean := phase["weighted"]:
        found["weight_pct"], found["weighted_accuracy_pct"] = (
            mean["weights_pct"][flow],
            mean["accuracy_pct"],
        )
        found["weighted_expanded_uncertainty"] = mean["U"]
    return _numbers(found, *found)


def _results(stored: Stored, state: str, standing: review.Review) -> Iterator[dict[str, Cell]]:
    """Yield a row for each estimate. A run or point with no result still gets one row."""
    record = stored.amended
    shared = _text(record.setup["instrument"], "description", "serial", "customer")
    shared |= _text(record.header, "box", "origin", "clock_trusted")
    shared |= _text(record.setup, "operator") | _text(record.end, "status")
    shared |= {"agree": formats.text(stored.check.agree), "review": state}
    shared |= _validity(stored, state, standing)
    phases = {each.phase: each for each in phases_of(record)}
    has_as_left = "as-left" in by_phase(record.groups)
    registered = {x["phase"]: x for x in (accuracy.of_record(record) if stored.check.agree else ())}
    later = standing.corrected_by or standing.as_left
    for group in record.groups or [Group({"label": ""})]:
        row = shared | _about(record, group) | _numbers(group.params, "volume_ml")
        if limit := group.params.get("limit"):
            row |= _numbers(limit, "mpe_ml", "mpe_under_ml", "random_ml")
            row["limit"] = formats.text(limit["name"])
        row |= _text(group.params, "phase")
        was_adjusted = has_as_left and row.get("phase") == "as-found"
        row["superseded_by"] = later or (record.id if was_adjusted else None)
        if phase := phases.get(group.params.get("phase", "")):
            row |= {"phase_verdict": phase.verdict, "departures": " ".join(phase.departures)}
        result = group.result
        codes = record.end["warnings"] + (result["warnings"] if result else [])
        row["warnings"] = formats.text(" ".join(codes))
        row["rejected_readings"] = formats.number(len(group.left_out))
        row["incidents"] = " ".join(sentences(record, [group]))
        if not (result and result["estimates"]):
            yield row
            continue
        values = result["values"]
        row |= _numbers(values, "mpe_pct", "mpe_under_pct", "water_temp_c", "z_ml_g", *_MEDIUM)
        if "differences_g" in values and stored.check.agree:
            row.update(_fillings(record, group, values))
        if own := registered.get(group.params.get("phase", "")):
            row |= _accuracy(own, group.params["flow"])
        row |= _numbers(result, "n")
        main = _text(result, "verdict") | _numbers(values, "error_ml")
        main["sd"] = formats.number(
            next((x for key, x in values.items() if key[:3] == "sd_"), None)
        )
        for index, key in enumerate(estimate_keys(result)):
            estimate = result["estimates"][key]
            yield (
                row
                | ({} if index else main)
                | _numbers(estimate, "value", "k", "dof")
                | {
                    "quantity": key,
                    "expanded_uncertainty": formats.number(estimate["U"]),
                    "standard_uncertainty": formats.number(estimate["u"]),
                }
            )


def _readings(stored: Stored, _review: str) -> Iterator[dict[str, Cell]]:
    for group in stored.record.groups:
        about = _about(stored.amended, group)
        for each in group.observations:
            row = about | _text(each, "kind", "doubt", "still", "unmoved")
            row |= _numbers(each, "n", *_OBSERVED, "copy_of")
            row["replaces"] = " ".join(map(str, each.get("replaces", ())))
            row["restated"] = "yes" if each["n"] in group.superseded else None
            if each["n"] in group.rejections:
                row["rejected"] = formats.text(group.rejections[each["n"]]) or "yes"
            yield row
