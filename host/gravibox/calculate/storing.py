"""Sealing calibrations made from a file, and storing them as imported records."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gravibox.calculate.calibration import Calibration, Calibrations, calibrate
from gravibox.calculate.cells import first
from gravibox.calculate.identity import DESCRIBING
from gravibox.calculate.request import Request
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.records import IMPORT_BOX
from gravibox.records.keys import Keyring
from gravibox.records.parse import MAX_RECORD_BYTES, parse_record
from gravibox.records.seal import seal_record
from gravibox.report.summaries import some
from gravibox.settings import keys_of
from gravibox.settings.values import clean
from gravibox.sheets.account import spans
from gravibox.sheets.body import SUMMARY
from gravibox.sheets.dates import Order, read_date
from gravibox.sheets.table import FoundTable, ReadOptions, Row, Upload, place
from gravibox.store import Store
from gravibox.store.intake import Received, earlier_edition, take_in
from gravibox.store.ledger import Progress, unobserved
from gravicore import warnings
from gravicore.record import encode_line
from gravicore.shapes.record import Line, Note

_UTC = "%Y-%m-%dT%H:%M:%SZ"
_SEAL_BYTES = 200


def calculate(
    procedure: str,
    path: Path | Upload,
    request: Request,
    operator: str | None,
    date: str | None,
    progress: Progress = unobserved,
) -> Calibrations:
    """Calculate as `calc` does. The file's operator and date are read too, unless stated."""
    columns = tuple(name for name, value in (("operator", operator), ("date", date)) if not value)
    found = calibrate(procedure, path, replace(request, needs_id=True), progress, columns, date)
    typed = {request.instrument, *map(str, request.settings.values())}
    with at(path):
        for each in found.by_label.values():
            if date or first(each.rows, "date"):
                _times(each.rows, date, found.date_order)
        names = (x for each in found.by_label.values() for x in about(each).values())
        found.table.check_spelling(name for name in names if name not in typed)
    return found


def about(calibration: Calibration) -> dict[str, str]:
    """What a record will say about its instrument, and the file's operator and date."""
    instrument = dict(calibration.record.setup["instrument"])
    told = {key: str(instrument.get(key, "")) for key in ("id", *DESCRIBING)}
    return told | {key: first(calibration.rows, key) or "" for key in ("operator", "date")}


def lacking(found: Calibrations) -> list[str]:
    """Which of instrument, operator and date some record needs and the file does not give."""
    every, names = found.by_label.values(), set(found.table.layout.names) & {"operator", "date"}
    nameless = any("id" not in each.record.setup["instrument"] for each in every)
    return ["instrument"] * nameless + [
        x for x in names if not all(first(y.rows, x) for y in every)
    ]


def drafts_of(
    found: Calibrations,
    path: Path | Upload,
    request: Request,
    operator: str | None,
    date: str | None,
) -> list[list[Line]]:
    """The lines of each record. Anything that can be refused is refused here, before any write."""
    source, drafts = _provenance(path, found.table, request.read), []
    for label, each in found.by_label.items():
        with at(*place(path, label)):
            if "id" not in each.record.setup["instrument"]:
                raise BadInput("a record needs its instrument's id: give --instrument or --group")
            name, times = _operator(each.rows, operator), _times(each.rows, date, found.date_order)
            drafts.append(_lines(each, name, times, source + each.record_notes))
    return drafts


def keep(
    store: Store,
    drafts: Sequence[list[Line]],
    request: Request,
    progress: Progress = unobserved,
    again: bool = False,
) -> list[Received]:
    # The keys of the settings that this import states. A record names its method under "name",
    # and each item of its equipment under "id".
    stated = {name.rpartition(".")[2] for name in request.settings}
    stated |= {"name"} if request.method else set()
    stated |= {"id"} if request.equipment else set()
    key, kept = Keyring(store.data_dir).create(IMPORT_BOX), []
    for lines in drafts:
        record = parse_record(seal_record(lines, *key))
        if again and not store.summary(record.id) and (earlier := earlier_edition(store, record)):
            text = f"The readings of record {earlier.record.id}, under a later edition."
            note: Line = "note", Note(text=text, utc=utc_now())
            record = parse_record(seal_record([*lines[:2], note, *lines[2:]], *key))
        kept.append(take_in(store, record, again, stated))
        progress(len(kept), len(drafts))
    return kept


def unapplied(kept: Sequence[Received]) -> str | None:
    """Say if readings were stored before, but not with the settings that were given now."""
    if ids := [each.record.id for each in kept if each.outcome == "other-settings"]:
        return (
            f"these readings are stored already as {some(ids)}, with other settings, so the "
            "present settings were not applied. To use them, void that record and import again"
        )
    return None


def doubled(kept: Sequence[Received]) -> str | None:
    if ids := [twin for each in kept for twin in each.twins]:
        return f"the same weighings are in {some(ids)} too. Only one can have a certificate"
    return None


def _provenance(path: Path | Upload, table: FoundTable, read: ReadOptions) -> list[str]:
    """The record's notes, which its certificate prints."""
    notes = [f"Imported from {path.name} (SHA-256 {table.sha256})."]
    if read.sheet or read.cell_range:
        notes.append(f"Read from {' '.join(filter(None, [read.sheet, read.cell_range]))}.")
    if read.skip_rows:
        notes.append(f"Rows of the file left out: {', '.join(map(str, sorted(read.skip_rows)))}.")
    if summaries := [
        at
        for at, why in sorted(table.account.left_out.items())
        if why == SUMMARY or why.endswith("above")
    ]:
        notes.append(f"Summary rows left out: {spans(summaries)}.")
    if read.ignore:
        notes.append(f"Columns of the file left out: {', '.join(read.ignore)}.")
    if read.units:
        stated = ", ".join(f"{header} in {unit}" for header, unit in read.units.items())
        notes.append(f"Units stated at the import: {stated}.")
    if read.cumulative:
        notes.append("The file's masses are running totals, whose differences were taken.")
    if supplied := sorted({name for row in table.rows for name in row.supplied} & read.fill.keys()):
        values = ", ".join(f"{name} = {read.fill[name]}" for name in supplied)
        notes.append(f"Stated at the import, where the file gave none: {values}.")
    return notes


def _operator(rows: Sequence[Row], stated: str | None) -> str:
    names = dict.fromkeys(
        " ".join(row.values["operator"].split()) for row in rows if "operator" in row.values
    )
    with at("operator"):
        name = clean({"name": stated or ", ".join(names)}, keys_of("operator")).get("name")
    if not name:
        raise BadInput("a record needs its operator: give --operator, or a column of that name")
    return str(name)


def _times(rows: Sequence[Row], stated: str | None, order: Order | None) -> list[str]:
    if stated:
        with at("--date"):
            return [_utc(stated, order)]
    times = []
    for row in rows:
        if "date" in row.values:
            with at(row.place):
                times.append(_utc(row.values["date"], order))
    if not times:
        raise BadInput("a record needs the date of the work: give --date, or a column of that name")
    return sorted(times)


def _utc(text: str, order: Order | None) -> str:
    moment = read_date(text, order)
    if moment.year < 1970 or moment > datetime.now(UTC) + timedelta(days=1):
        raise BadInput(f"{quoted(text)} is in the future, or before 1970")
    return moment.strftime(_UTC)


def _lines(
    calibration: Calibration, operator: str, times: list[str], notes: list[str]
) -> list[Line]:
    record = calibration.record
    setup = record.setup | {"operator": operator}
    # Each record is a journal of its own, named by its content. So a second import of the same
    # readings finds the first, and two hosts or processes never contend for a sequence number.
    observed = [(group.params, group.observations) for group in record.groups]
    content = json.dumps([setup, observed, times[0]], sort_keys=True).encode()
    journal = hashlib.sha256(content).hexdigest()[:12]
    header = record.header | {"journal": journal, "utc": times[0]}
    lines: list[Line] = [("header", header), ("setup", setup)]
    lines += [("note", Note(text=text, utc=utc_now())) for text in notes]
    for group in record.groups:
        lines.append(("group", group.params))
        lines += [("obs", each) for each in group.observations]
        lines += [("result", group.result)] if group.result else []
    codes = warnings.for_run(setup, times[0], True)
    lines.append(("end", record.end | {"utc": times[-1], "warnings": codes}))
    if sum(len(encode_line(*line)) for line in lines) + _SEAL_BYTES > MAX_RECORD_BYTES:
        raise BadInput(f"its record would pass the limit of {MAX_RECORD_BYTES >> 10} KB")
    return lines
