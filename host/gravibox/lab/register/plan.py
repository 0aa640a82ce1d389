"""Planning what the import of a register would change in lab.toml, without changing it."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal, NamedTuple, cast, get_args

from gravibox.calculate.cells import carried
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, Question, at
from gravibox.common.wording import quoted
from gravibox.lab.register.reading import Entry, read_entry
from gravibox.report.procedures import PISTON_PIPETTE
from gravibox.report.summaries import some
from gravibox.settings import LabSettings, keys_of
from gravibox.settings.lab import OF_A_SLIP, ListedInstrument, clean_item, mark_of, same_name
from gravibox.settings.own_limits import FIGURES
from gravibox.settings.schema import missing_keys, same_setting
from gravibox.settings.values import check_new_name
from gravibox.sheets.dates import Order, order_of
from gravibox.sheets.registers import SIZES
from gravibox.sheets.table import Row, Table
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
    strict: bool = False  # refuse an unknown limit or a missing setting, as the JSON API does
    blank_customer: str | None = None  # what an empty cell means: "above" or "none"
    other_customer: str | None = None  # of a listed id: it is a "new" instrument, or has "moved"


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
    cautions: list[str] = field(default_factory=list)  # the notes that nobody should miss

    def having(self, outcome: Outcome) -> list[Step]:
        return [step for step in self.steps if step.outcome == outcome]

    @property
    def proposals(self) -> Counter[str]:
        return Counter(step.proposed for step in self.steps if step.proposed)

    def as_document(self) -> dict[str, list[str] | dict[str, str]]:
        """Return the plan for `--json` and the JSON API."""
        ids = {str(x): [step.new["id"] for step in self.having(x)] for x in OUTCOMES}
        proposed = {step.new["id"]: step.proposed for step in self.steps if step.proposed}
        return {**ids, "proposed_limits": proposed, "notes": self.notes + self.cautions}

    @property
    def unlimited(self) -> list[str]:
        """The ids of instruments with neither a limit nor a proposal. They will get no verdict."""
        return [x.new["id"] for x in self.steps if not x.proposed and _lacks_limit(x.new)]


def make_plan(lab: LabSettings, table: Table, choices: Choices) -> Plan:
    """Plan a step for each row. If any row is bad, refuse the whole file and name those rows."""
    steps: dict[tuple[str, str], tuple[int, Step]] = {}
    notes, problems, odd = list(table.notes), list[tuple[int, BadInput]](), dict[str, list[str]]()
    by_id: dict[str, tuple[str, str]] = {}
    dates = (row.values["due"] for row in table.rows if "due" in row.values)
    order = choices.date_order or order_of(dates)
    if (stated := table.facts.get("customer")) and "customer" not in choices.settings:
        choices = replace(choices, settings={**choices.settings, "customer": stated})
        notes.append(f"the customer {quoted(stated)} is taken from the text above the list")
    of_meters = "plan" in choices.settings or choices.settings.get("procedure") == "meter"
    for row in _with_customers(table.rows) if choices.blank_customer == "above" else table.rows:
        try:
            with at(f"row {row.number}"):
                entry = read_entry(row, table.headers, choices.unit, order, of_meters)
                old = _listed(lab, entry, choices)
                if (
                    mark_of("instrument", old) in lab.moved
                    and entry.values.get("due", "~") < old["due"]
                ):
                    del entry.values["due"]
                    notes.append("a due date that an approval has moved on was not put back")
                notes += [] if choices.strict else _drop_foreign_limit(lab, entry)
                notes += _assume(entry, old, choices)
                notes += [] if choices.strict else _drop_a_meters(entry, old, choices)
                step = _step(lab, old, entry, choices)
                name = mark_of("instrument", old or step.new)
                # Two rows with one id are two instruments only if each names its customer.
                other = by_id.setdefault(name[0], name)
                name = name if name[1] and other[1] else other
                first, earlier = steps.setdefault(name, (row.number, step))
                if earlier != step:
                    raise BadInput(f"row {first} has the id {quoted(step.new['id'])} too")
        except BadInput as problem:
            problems.append((row.number, problem))
            continue
        if first != row.number:
            notes.append(f"row {row.number} repeats row {first}")
        elif "retired" in step.old:
            notes.append(f"{step.old['id']} was retired on {step.old['retired']}, and stays so")
        elif entry.odd_status and not entry.retired:
            odd.setdefault(entry.odd_status, []).append(step.new["id"])
    if problems:
        raise _refusal(problems, choices.strict)
    found = [step for _, step in steps.values()]
    _check_volumes(table, found, choices)
    _check_customers(table, lab, choices)
    cautions = [
        f"the status {quoted(word)} is not known, so these count as in use: {some(names)}"
        for word, names in odd.items()
    ]
    if waiting := [
        x.new["id"] for x in found if "needs_details" in x.new and "retired" not in x.new
    ]:
        cautions.append(f"these need details before they can be measured: {some(waiting)}")
    if shared := [x.new["id"] for x in found if not x.old and lab.named(x.new["id"])]:
        cautions.append(f"another customer has these ids too, and keeps them: {some(shared)}")
    if reused := [x.new["id"] for x in found if not x.old and lab.formerly(x.new["id"])]:
        cautions.append(
            f"these are added as new, although a renamed instrument had the id: {some(reused)}"
        )
    absent = len(lab.instruments) - sum(bool(step.old) for step in found)
    return Plan(table, found, list(dict.fromkeys(notes)), absent, cautions)


def _listed(lab: LabSettings, entry: Entry, choices: Choices) -> ListedInstrument:
    """The instrument that a row updates, or nothing if it is new. Ids are a customer's own."""
    given = {**choices.settings, **entry.values}
    name, customer, serial = given["id"], given.get("customer", ""), given.get("serial")
    renamed = None if lab.named(name) else lab.formerly(name, customer)
    if renamed and serial and renamed.get("serial") == serial:
        return renamed
    if not customer:
        own = [x for x in lab.named(name) if serial and x.get("serial") == serial]
        return own[0] if len(own) == 1 else lab.listed(name) or {}
    others = lab.named(name)
    for each in sorted(others, key=lambda each: "customer" not in each):
        if same_name(each.get("customer", customer), customer):
            is_another = "customer" not in each and serial and each.get("serial", serial) != serial
            return {} if is_another else each
    alike = [each for each in others if not serial or each.get("serial", serial) == serial]
    if not alike or choices.other_customer == "new":
        return {}
    if choices.other_customer == "moved" and not alike[1:]:
        return alike[0]
    # A listed customer's name is no misspelling. So unless the serial numbers are equal, this is
    # that customer's own instrument.
    if customer.casefold() in lab.all_customers and not any(
        serial and "serial" in x for x in alike
    ):
        return {}
    raise Question(
        f"{quoted(name)} is listed for {quoted(alike[0]['customer'])}, not {quoted(customer)}",
        {
            "--other-customer new": "these are other instruments with the same ids",
            "--other-customer moved": "they are the same instruments, and the list is right",
        },
    )


def _refusal(problems: list[tuple[int, BadInput]], strict: bool) -> BadInput:
    named, answers = problems[:_NAMED_ROWS], dict[str, str]()
    causes = [x.cause if isinstance(x, Question) else str(x) for _, x in named]
    for _, problem in named:
        answers |= problem.answers if isinstance(problem, Question) else {}
    if more := len(problems) - len(named):
        causes.append(f"And {more} more rows")
    else:
        skip = " ".join(f"--skip-row {number}" for number, _ in named)
        answers[skip] = f"{'these rows' if named[1:] else 'the row'} may be left out"
    return Question("nothing was changed: " + ". ".join(causes), {} if strict else answers)


def _with_customers(rows: list[Row]) -> list[Row]:
    names = carried((row.values.get("customer", "") for row in rows), "")
    pairs = zip(rows, names, strict=True)
    return [replace(row, values=row.values | {"customer": x}) if x else row for row, x in pairs]


def _check_customers(table: Table, lab: LabSettings, choices: Choices) -> None:
    """Ask about a customer who is named only at the head of their rows, as in merged cells."""
    names = [row.values.get("customer", "") for row in table.rows]
    blank = (x.values for x, name in zip(table.rows, names, strict=True) if not name)
    new = sum(not lab.named(x.get("id", x.get("serial", ""))) for x in blank)
    is_headed = names[0:1] != [""] and max(Counter(filter(None, names)).values(), default=0) == 1
    is_ours = table.headers.get("kind") == "procedure"  # an export leaves no cell to be implied
    is_settled = choices.blank_customer or "customer" in choices.settings or is_ours
    if new and is_headed and not is_settled:
        raise Question(
            f"the customer {quoted(names[0])} is named only in row {table.rows[0].number}, "
            f"and {new} of the new instruments have none",
            {
                "--blank-customer above": "an empty cell means the customer above it",
                "--blank-customer none": "they have no customer",
            },
        )


def _check_volumes(table: Table, steps: list[Step], choices: Choices) -> None:
    """Refuse a list whose volumes may stand under a header that was not recognised."""
    is_settled = table.headers.keys() & set(SIZES) or "needs_details" in choices.settings
    new = (x.new.get("needs_details", []) for x in steps if not x.old)
    if not is_settled and any("nominal_ml" in awaited for awaited in new):
        raise Question(
            "no column gives the volume; add one, or say which it is",
            {
                "--column volume=HEADER": "",
                "--set needs_details=nominal_ml": "the volumes will be entered later",
            },
        )


def standard_of(limit: str) -> str:
    return (VOLUME_TABLES.get(limit) or METER_TABLES[limit])["standard"]


def _step(lab: LabSettings, old: ListedInstrument, entry: Entry, choices: Choices) -> Step:
    given = {**choices.settings, **entry.values}
    procedure = entry.procedure or given.get("procedure", old.get("procedure"))
    if not procedure:
        said = f"{quoted(entry.called)} is an unknown type" if entry.called else "it has no type"
        answers = {"--set procedure=pipette": "such rows are piston pipettes"}
        raise Question(f"{said} (Pipette, Flask and Burette are known)", answers)
    if not old:
        check_new_name(given["id"])
        given.setdefault("description", entry.called * (entry.called.casefold() != procedure))
    if entry.retired and "retired" not in old:
        given.setdefault("retired", utc_now()[:10])
    merged = {**old, **given, "id": old.get("id", given["id"]), "procedure": procedure}
    item = clean_item("instrument", merged)
    awaited = [*item.get("needs_details", []), *missing_keys(item)]
    awaited += ["channels"] * (entry.lacks_channels and "channels" not in item)
    if awaited and choices.strict and "needs_details" not in item:
        raise BadInput(f"The instrument needs {awaited[0]}")
    if awaited:
        item["needs_details"] = list(dict.fromkeys(awaited))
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
    if old and old["procedure"] != new["procedure"]:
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


def _drop_a_meters(entry: Entry, old: ListedInstrument, choices: Choices) -> list[str]:
    """Drop, with a note, what only a meter has. Any list may have a column such as "Account"."""
    if (entry.procedure or choices.settings.get("procedure", old.get("procedure", ""))) == "meter":
        return []
    dropped = [key for key in ("plan", *OF_A_SLIP) if entry.values.pop(key, "")]
    return [f"the {key} is kept only for water meters" for key in dropped]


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
    return judged and item.keys().isdisjoint(("limit", "plan", *FIGURES))


def _proposal(lab: LabSettings, item: ListedInstrument, entry: Entry) -> str | None:
    # A positive-displacement pipette is of type D1 or D2, whose limits differ.
    may_be_d2 = item.get("displacement") == "positive" and entry.table == PISTON_PIPETTE.limit
    if entry.table and _lacks_limit(item) and not may_be_d2 and "needs_details" not in item:
        name = entry.table.format(entry.grade or "a") + "-multi" * (item.get("channels", 1) > 1)
        with suppress(BadInput, InputError):  # the table may lack this size
            lab.check(item | {"limit": name})
            return name
    return None
