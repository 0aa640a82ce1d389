"""Due dates: what moves them, and what is due."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from gravibox.common.clock import utc_now
from gravibox.lab import changes
from gravibox.lab.listing import Listing, listing
from gravibox.settings.lab import Item, LabSettings, ListedInstrument, of_customer, require_customer
from gravibox.settings.values import Key, clean
from gravibox.sheets.units import spaced
from gravibox.store import Store, review
from gravibox.store.model import Summary

SOON_DAYS = 30
EVER = "9999-12-31"
_MOVES_KEPT = 10
_SPAN = re.compile(
    r"(?:every |alle )?(\d{1,3}) ?(?:(m|mo|mos|months?|monate?)|y|yrs?|years?|jahre?)"
)
_NAMED_SPANS = {"monthly": 1, "quarterly": 3, "annual": 12, "annually": 12, "yearly": 12}


class Due(NamedTuple):
    due: str
    kind: str  # instrument or equipment
    id: str
    customer: str
    description: str
    serial: str
    interval_months: int | None
    name: str  # its id, with its customer if that is needed to tell it from another

    @property
    def whose(self) -> str:
        return "Reference equipment" if self.kind == "equipment" else self.customer

    @property
    def days(self) -> int:
        """Negative once it is overdue."""
        return (date.fromisoformat(self.due) - date.fromisoformat(utc_now()[:10])).days


def interval_months(lab: LabSettings, item: ListedInstrument) -> int | None:
    """Its own figure, or else its interval in words, or else that of its model."""
    said = item.get("interval", "").casefold()
    span = _SPAN.fullmatch(said)
    own = int(span[1]) * (1 if span[2] else 12) if span else _NAMED_SPANS.get(said)
    if months := item.get("interval_months") or own:
        return months
    if said or not lab.models:  # the model's interval must not replace one that is not understood
        return None
    described = f" {spaced(item.get('description', ''))} "
    models = [x for x in lab.models if f" {spaced(x['name'])} " in described]
    return max(models, key=lambda x: len(x["name"])).get("interval_months") if models else None


def soon() -> str:
    return str(date.fromisoformat(utc_now()[:10]) + timedelta(days=SOON_DAYS))


def due_by(lab: LabSettings, day: str = EVER, customer: str = "") -> list[Due]:
    """A customer's instruments, or all and the equipment, due on or before the day, in order."""
    day = str(clean({"date": day}, {"date": Key("date")}).get("date", EVER))
    require_customer(lab, customer)
    found = [
        _line(x, "instrument", interval_months(lab, x), lab.full_name(x))
        for x in of_customer(lab.instruments, customer)
        if "due" in x and x["due"] <= day and "retired" not in x
    ]
    equipment = (x for x in lab.equipment if "due" in x and x["due"] <= day and not customer)
    return sorted([*found, *(_line(x, "equipment", None, x["id"]) for x in equipment)], key=_order)


def _line(item: Item, kind: str, months: int | None, name: str) -> Due:
    day, own, customer, description, serial = (
        str(item.get(key, "")) for key in ("due", "id", "customer", "description", "serial")
    )
    return Due(day, kind, own, customer, description, serial, months, name)


def _order(line: Due) -> tuple[str, str, str]:
    return line.due, line.kind, line.customer


def follow(store: Store, record_id: str, who: str) -> None:
    """Move due dates to match the record's state, after a review step. Hold the lock.

    An instrument's `dues` are [record, day of the work, due date] for each approval that stands.
    The latest work decides. The first entry has no record: it holds the date from before them.
    """
    listed, standing = listing(store, despite_mistake=True), review.state(store, record_id)
    rows = listed.rows
    held = [k for k, x in rows.items() if any(m[0] == record_id for m in x.get("dues", ()))]
    new = _move(listed, standing, summary) if (summary := store.summary(record_id)) else None
    if new and not held and _keeps_date(standing.history[-2:]):
        return  # a person has set the date since, or an earlier release approved it
    for key in dict.fromkeys([*held, *(new[:1] if new else ())]):
        if (item := listed.instrument(key)) is None:
            continue
        first, *moves = before = rows[key].get("dues") or [["", "", item.get("due", "")]]
        moves = [each for each in moves if each[0] != record_id]
        moves += [[record_id, *new[1:]]] if new and new[0] == key else []
        dues = [first, *sorted(moves, key=lambda each: each[1])[-_MOVES_KEPT:]]
        if dues != before:
            moved = {k: v for k, v in {**item, "due": dues[-1][2]}.items() if v != ""}
            reason = f"{record_id} is {standing.state}"
            notes = {"dues": dues if moves else []}
            changes.record(store, {"instrument": {key: moved}}, who, reason, notes=notes)


def _keeps_date(steps: Iterable[review.Event]) -> bool:
    """Whether the last step only reissued a certificate, with the same agreed date."""
    issues = [each for each in steps if each.action in review.ISSUING]
    return (
        len(issues) == 2 and len({x.details.get("particulars", {}).get("due") for x in issues}) == 1
    )


def _move(listed: Listing, standing: review.Review, record: Summary) -> tuple[str, str, str] | None:
    """The instrument's key, the day of the work and the new due date, if the record gives one."""
    from dateutil.relativedelta import relativedelta

    key = listed.owner(record)
    if not (standing.approval and key and (item := listed.instrument(key))):
        return None
    has_passed = record.verdict in ("pass", "conditional-pass") or not record.phases
    is_surely_it = listed.may_be_same(record.customer, item.get("customer", "")) or (
        record.serial == item.get("serial")
    )
    if not (has_passed and is_surely_it) or record.origin == "simulated":
        return None
    day = record.place[0][:10]
    if agreed := standing.approval.details.get("particulars", {}).get("due"):
        due = agreed
    elif months := interval_months(listed.lab, item):
        due = str(date.fromisoformat(day) + relativedelta(months=months))
    else:
        return None
    # Old work that is approved late must not replace a later due date with one that is past.
    return None if due < min(item.get("due", ""), utc_now()[:10]) else (key, day, due)
