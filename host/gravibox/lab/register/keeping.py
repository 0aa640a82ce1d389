"""Carrying out an import, and writing the register as a table that imports again."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import BinaryIO

from gravibox.common.errors import BadInput
from gravibox.lab import jobs, lists
from gravibox.lab.jobs import Job
from gravibox.lab.register.plan import Plan
from gravibox.report.export import sheets
from gravibox.settings import keys_of, load_lab
from gravibox.settings.edit import editing
from gravibox.settings.lab import ListedInstrument
from gravibox.settings.values import as_text
from gravibox.sheets.registers import RENAMED
from gravibox.store import Store

_ALWAYS = ("id", "procedure", "description", "serial", "customer", "nominal_ml", "limit")


def carry_out(
    store: Store, data_dir: Path, plan: Plan, drafts: Sequence[Job], who: str, file_name: str
) -> list[Job]:
    """List the instruments and start their jobs. A job that cannot start stops it all."""
    with store.exclusive():
        for job in drafts:
            jobs.check_start(store, job)
        _list(store, data_dir, plan, who, file_name)
        return [jobs.start(store, job, who) for job in drafts]


def _list(store: Store, data_dir: Path, plan: Plan, who: str, file_name: str) -> None:
    """One write of lab.toml, and one entry in the audit trail with every change."""
    steps = [step for step in plan.steps if step.outcome != "unchanged"]
    if not steps:
        return
    changed = {x.new["id"]: lists.changes(x.old, x.new) for x in plan.having("changed")}
    added = [step.new["id"] for step in plan.having("added")]
    source = f"{file_name} (SHA-256 {plan.table.sha256})" if plan.table.sha256 else file_name
    with editing(data_dir) as file:
        now = {each["id"].casefold(): each for each in load_lab(data_dir).instruments}
        for old, new, _ in steps:
            if now.get(new["id"].casefold(), {}) != old:
                raise BadInput(f"someone has just changed {new['id']}; import the file again")
            file.save("instrument", new)
    reason = f"{len(added)} added and {len(changed)} changed from {source}"
    store.append_event("import", "instruments", who, reason, {"added": added, "changed": changed})


def write_register(instruments: Sequence[ListedInstrument], file: BinaryIO, kind: str) -> None:
    """`kind` is csv or xlsx."""
    used = {key for each in instruments for key in each}
    keys = list(dict.fromkeys([*_ALWAYS, *filter(used.__contains__, keys_of("instrument"))]))
    rows = ([_cell(key, each.get(key)) for key in keys] for each in instruments)
    write = sheets.write_csv if kind == "csv" else sheets.write_xlsx
    write(file, [RENAMED.get(key, key) for key in keys], rows)


def _cell(key: str, value: object) -> sheets.Cell:
    if value is not None and keys_of("instrument")[key].kind in ("number", "count"):
        return Decimal(str(value)).normalize()
    return as_text(value)
