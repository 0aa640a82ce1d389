"""Planning what the import of a register would change in lab.toml, without changing it."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple, cast, get_args

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.lab.register.reading import Entry, read_entry
from gravibox.report.procedures import PISTON_PIPETTE
from gravibox.settings import LabSettings, keys_of
from gravibox.settings.lab import ListedInstrument, clean_item
from gravibox.settings.own_limits import FIGURES
from gravibox.settings.schema import same_setting
from gravibox.sheets.dates import Order, order_of
from gravibox.sheets.table import Table
from gravicore.errors import InputError
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES

Outcome = Literal["added", "changed", "unchanged"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
_NAMED_ROWS = 10
_LARGEST_PISTON_ML = 200


@dataclass(frozen=True)
class Choices:
    settings: Mapping[str, str] = field(
        default_factory=dict
    )  # defaults for what a row leaves empty
    unit: str | None = None
    accept_limits: bool = False
    date_order: Order | None = None
    strict: bool = False  # refuse an unknown limit, as the JSON API does, instead of noting it


class Step(NamedTuple):
    old: ListedInstrument  # empty for a new instrument
    new: ListedInstrument
    proposed: str | None  # a limit table; `new` has it only if the proposals were accepted

    @property
    def outcome(self) -> Outcome:
        return "unchanged" if self.new == self.old else "changed" if self.old else "added"


@dataclass(frozen=True)
class Plan:
    table: Table
    steps: list[Step]
    notes: list[str]
    absent: int  # listed instruments that the file does not name

    def having(self, outcome: Outcome) -> list[Step]:
        return [step for step in self.steps if step.outcome == outcome]

    @property
    def proposals(self) -> Counter[str]:
        return Counter(step.proposed for step in self.steps if step.proposed)

    def as_document(self) -> dict[str, list[str] | dict[str, str]]:
        """Return the plan for `--json` and the JSON API."""
        ids = {str(x): [step.new["id"] for step in self.having(x)] for x in OUTCOMES}
        proposed = {step.new["id"]: step.proposed for step in self.steps if step.proposed}
        return {**ids, "proposed_limits": proposed, "notes": self.notes}

    @property
    def unlimited(self) -> list[str]:
        """The ids of instruments with neither a limit nor a proposal. They will get no verdict."""
        return [x.new["id"] for x in self.steps if not x.proposed and _lacks_limit(x.new)]


def make_plan(lab: LabSettings, table: Table, choices: Choices) -> Plan:
    """Plan a step for each row. If any row is bad, refuse the whole file and name those rows."""
    listed = {each["id"].casefold(): each for each in lab.instruments}
    steps: dict[str, tuple[int, Step]] = {}
    notes, problems = list(table.notes), []
    dates = (row.values["due"] for row in table.rows if "due" in row.values)
    order = choices.date_order or order_of(dates)
    for row in table.rows:
        try:
            with at(f"row {row.number}"):
                entry = read_entry(row, table.headers, choices.unit, order)
                name = " ".join(entry.values["id"].split()).casefold()
                notes += [] if choices.strict else _drop_foreign_limit(lab, entry)
                notes += _assume(entry, listed.get(name, {}), choices)
                step = _step(lab, listed.get(name, {}), entry, choices)
                first, earlier = steps.setdefault(name, (row.number, step))
                if earlier != step:
                    raise BadInput(f"row {first} has the id {quoted(step.new['id'])} too")
        except BadInput as problem:
            problems.append(str(problem))
            continue
        if first != row.number:
            notes.append(f"row {row.number} repeats row {first}")
        elif "retired" in step.old:
            notes.append(f"{step.old['id']} was retired on {step.old['retired']}, and stays so")
    if problems:
        more = f". And {len(problems) - _NAMED_ROWS} more rows" if problems[_NAMED_ROWS:] else ""
        raise BadInput("nothing was changed: " + ". ".join(problems[:_NAMED_ROWS]) + more)
    found = [step for _, step in steps.values()]
    return Plan(table, found, list(dict.fromkeys(notes)), len(listed.keys() - steps.keys()))


def standard_of(limit: str) -> str:
    return (VOLUME_TABLES.get(limit) or METER_TABLES[limit])["standard"]


def _step(lab: LabSettings, old: ListedInstrument, entry: Entry, choices: Choices) -> Step:
    given = {**choices.settings, **entry.values}
    procedure = entry.procedure or given.get("procedure", old.get("procedure"))
    if not procedure:
        said = f"{quoted(entry.called)} is an unknown type" if entry.called else "it has no type"
        raise BadInput(f"{said}; write Pipette, Flask or Burette, or give --set procedure=pipette")
    if not old:
        given.setdefault("description", entry.called * (entry.called.casefold() != procedure))
    if entry.retired and "retired" not in old:
        given.setdefault("retired", utc_now()[:10])
    merged = {**old, **given, "id": old.get("id", given["id"]), "procedure": procedure}
    item = clean_item("instrument", merged)
    if item.get("channels") == 1 and "channels" not in old:
        del item["channels"]  # the default, and a flask has no such key
    item |= {key: value for key, value in old.items() if same_setting(key, value, item.get(key))}
    order = dict.fromkeys([*old, *keys_of("instrument")])
    new = cast(ListedInstrument, {key: item[key] for key in order if key in item})
    _refuse_another(old, new)
    if procedure == "pipette" and Decimal(new.get("nominal_ml", 0)) > _LARGEST_PISTON_ML:
        raise BadInput(f"no piston pipette holds {new['nominal_ml']} mL; is the unit µL?")
    lab.check(new)
    proposed = _proposal(lab, new, entry)
    return Step(
        old, new | {"limit": proposed} if proposed and choices.accept_limits else new, proposed
    )


def _refuse_another(old: ListedInstrument, new: ListedInstrument) -> None:
    """Refuse an id that is another instrument's: two customers may both call a pipette P-1."""
    differing = {key for key, value in old.items() if new.get(key) != value}
    if "procedure" in differing or differing >= {"serial", "customer"}:
        about = ", ".join(
            str(old[key]) for key in ("procedure", "serial", "customer") if key in old
        )
        raise BadInput(f"{quoted(old['id'])} is another instrument's id ({about}); use a new id")


def _drop_foreign_limit(lab: LabSettings, entry: Entry) -> list[str]:
    """Drop, with a note, a "Limit" cell that names no table, such as "ISO 8655" or "± 1 %"."""
    if not (cell := entry.values.pop("limit", "")):
        return []
    for name in (*(own["name"] for own in lab.limits), *VOLUME_TABLES, *METER_TABLES):
        if name.casefold() == cell.casefold():
            entry.values["limit"] = name
            return []
    return [f"the limit {quoted(cell)} is not the name of a table, and was not used"]


def _assume(entry: Entry, old: ListedInstrument, choices: Choices) -> list[str]:
    """Take a row with no type and a volume in µL as a piston pipette, and return a note of it."""
    if (
        not entry.by_unit
        or choices.settings.get("procedure", old.get("procedure", "pipette")) != "pipette"
    ):
        return []
    entry.procedure, entry.table = "pipette", PISTON_PIPETTE.limit
    return ["rows with no type and a volume in µL were taken as piston pipettes"]


def _lacks_limit(item: ListedInstrument) -> bool:
    judged = "limit" in keys_of("instrument", item["procedure"])
    return judged and item.keys().isdisjoint(("limit", *FIGURES))


def _proposal(lab: LabSettings, item: ListedInstrument, entry: Entry) -> str | None:
    if entry.table and _lacks_limit(item):
        name = entry.table.format(entry.grade or "a") + "-multi" * (item.get("channels", 1) > 1)
        with suppress(BadInput, InputError):  # the table may lack this size
            lab.check(item | {"limit": name})
            return name
    return None
