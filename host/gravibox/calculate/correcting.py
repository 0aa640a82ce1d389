"""The readings of a record calculated again, with a mistyped condition put right."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import cast

from gravibox.calculate.request import fill_values
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, at
from gravibox.records import IMPORT_BOX
from gravibox.records.editions import NEWEST, edition_of
from gravibox.records.model import Record
from gravibox.report import formats, lookback
from gravibox.sheets.titles import AIR_COLUMNS
from gravicore import VERSION, methods, warnings
from gravicore.record import FIRST_PREV
from gravicore.shapes.record import Line, Note, Observation, Rejection

CONDITIONS = ("water_temp_c", *AIR_COLUMNS)

# (condition, its wrong value) -> the right one. With no wrong value, the record must have just one.
Corrections = Mapping[tuple[str, str], str]


def typed_conditions(record: Record) -> dict[str, list[str]]:
    """The values that a person gave for each condition. Empty if sensors measured them."""
    is_typed = record.header["origin"] == "imported" or record.header.get("conditions") == "typed"
    observed = [dict(x) for group in record.groups for x in group.observations] if is_typed else []
    found = {key: [str(each[key]) for each in observed if key in each] for key in CONDITIONS}
    return {key: [*{Decimal(x): x for x in own}.values()] for key, own in found.items() if own}


def corrected(record: Record, given: Corrections) -> tuple[list[Line], str]:
    """The lines of the new record, and the corrections in words."""
    changes = _settled(record, given)

    def put_right(observation: Observation) -> Observation:
        own = {key: Decimal(str(x)) for key, x in observation.items() if key in CONDITIONS}
        right = {key: changes[key, x] for key, x in own.items() if (key, x) in changes}
        return cast(Observation, {**observation, **right})

    groups = [replace(x, observations=[*map(put_right, x.observations)]) for x in record.groups]
    new, method = replace(record, groups=groups), methods.load(record.procedure)
    with at("the corrected conditions give no result"):
        if edition_of(record.setup) < NEWEST:  # the core calculates only by the newest
            new = lookback.recomputed(new)
        else:
            for each in groups:
                each.result = each.result and method.evaluate(new.setup, each.params, each.accepted)
    said = "; ".join(
        f"{formats.name(key).lower()} {formats.with_unit(key, right)}, not {wrong}"
        for (key, wrong), right in changes.items()
    )
    # It is named by what it corrects, so that a repeat after a crash finds it.
    journal = hashlib.sha256(json.dumps([record.id, said]).encode()).hexdigest()[:12]
    header = record.header | {"box": IMPORT_BOX, "journal": journal, "seq": 1, "prev": FIRST_PREV}
    notes = [*record.notes, Note(text=f"Corrects record {record.id}: {said}.", utc=utc_now())]
    lines: list[Line] = [("header", header | {"firmware": VERSION}), ("setup", new.setup)]
    lines += [("note", note) for note in notes]
    for group in new.groups:
        lines.append(("group", group.params))
        lines += [("obs", each) for each in group.observations]
        lines += [("reject", Rejection(n=x["n"], reason=why)) for x, why in group.left_out]
        lines += [("result", group.result)] if group.result else []
    codes = warnings.for_run(new.setup, header["utc"], header["clock_trusted"])
    end = record.end | {"warnings": list(dict.fromkeys([*record.end["warnings"], *codes]))}
    return [*lines, ("end", end)], said


def _settled(record: Record, given: Corrections) -> dict[tuple[str, Decimal], str]:
    typed, changes = typed_conditions(record), {}
    if not (typed and record.complete):
        raise BadInput(
            f"{record.id} is unfinished, or nobody typed its conditions; void it instead"
        )
    for (key, wrong), right in given.items():
        name, values = formats.name(key).lower(), typed.get(key, [])
        old, new = (fill_values({key: x.replace(",", ".")}).get(key) for x in (wrong, right))
        meant = [each for each in values if not old or Decimal(each) == Decimal(old)]
        if not (new and values):
            raise BadInput(f"give the right {name}" if values else f"{record.id} has no {name}")
        if len(meant) != 1:
            raise BadInput(
                f"the record's {name} is {', '.join(values[:8])}; say which value is wrong, "
                f"as in {values[0]}={new}"
            )
        if Decimal(meant[0]) != Decimal(new):
            changes[key, Decimal(meant[0])] = new
    if not changes:
        raise BadInput(f"{record.id} says that already")
    return changes
