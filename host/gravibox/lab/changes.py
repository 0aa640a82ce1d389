"""Writing a change to the laboratory's items, such as instruments or users, as one event.

An item has a lasting key: the name that it was first given. Its row holds the `item`, or None once
it is removed, the names that it has had (`former`), and what moved its due date (due.py).
"""

from collections.abc import Mapping
from typing import Any

from gravibox.common.clock import utc_now
from gravibox.settings.lab import SINGLE, Item, mark_of, name_of
from gravibox.store import Store, timekeeping
from gravibox.store.model import Change, Details

Items = dict[str, dict[str, Item]]  # section -> key -> item
Puts = dict[str, dict[str, Item | None]]  # the same, with None to remove an item


def changes_between(old: Item, new: Item) -> dict[str, Change]:
    pairs = {key: Change(old=old.get(key), new=new.get(key)) for key in [*old, *new]}
    return {key: pair for key, pair in pairs.items() if pair["old"] != pair["new"]}


def subject_of(section: str, key: str) -> str:
    return f"{section} {key}".strip()


def new_key(store: Store, section: str, item: Item, taken: Mapping[str, object]) -> str:
    """An item that was removed, and is listed again, gets its old key and so its history."""
    rows, name = store.table(section), name_of(section, item)
    for number in range(len(rows) + len(taken) + 1):
        key = f"{name} ({number + 1})" if number else name
        row = (rows[key].value or {}) if key in rows else {}
        is_its_own = row.get("removed") == [*mark_of(section, item)]
        if key not in taken and (not row or is_its_own):
            break
    return "" if section in SINGLE else key


def record(
    store: Store,
    puts: Puts,
    who: str,
    reason: str,
    several: tuple[str, str] | None = None,
    always_several: bool = False,
    notes: Mapping[str, object] | None = None,
) -> None:
    """Append one event, unless nothing changes. Hold the lock.

    `several` is its action and subject if it changes more than one item. `notes` go in each row.
    """
    tables: dict[str, dict[str, Any]] = {}
    steps = []
    for section, items in puts.items():
        rows = store.table(section)
        for key, new in items.items():
            row = (rows[key].value or {}) if key in rows else {}
            if new != row.get("item") or notes:
                tables.setdefault(section, {})[key] = _row(section, row, new) | {**(notes or {})}
                steps.append((section, key, row.get("item") or {}, new or {}))
    if not steps:
        return
    section, key, old, new = steps[0]
    if several and (steps[1:] or always_several):
        (action, subject), details = several, _in_brief(steps)
    else:
        action = "edit" if (old and new) or not key else "add" if new else "remove"
        subject, details = subject_of(section, key), Details(changes=changes_between(old, new))
    timekeeping.trouble(store)  # note the last use before our event hides it
    store.append_event(action, subject, who, reason, details | {"tables": tables})


def _row(section: str, row: Mapping[str, Any], new: Item | None) -> dict[str, Any]:
    old, kept = row.get("item"), {key: row[key] for key in ("former", "dues") if key in row}
    if not old:
        return kept | {"item": new}
    if new is None:
        return kept | {"item": None, "removed": mark_of(section, old)}
    was, now = ([name_of(section, x), x.get("customer", "")] for x in (old, new))
    if section in ("instrument", "customer") and was not in (now, [now[0], ""]):
        kept["former"] = [*kept.get("former", []), [*was, utc_now()]]
    if old.get("due") != new.get("due"):  # a person has set it, so no void takes it back
        kept.pop("dues", None)
    return kept | {"item": new}


def _in_brief(steps: list[tuple[str, str, Item, Item]]) -> Details:
    added, changed, removed = list[str](), {}, list[str]()
    for section, _, old, new in steps:
        name = name_of(section, new or old)
        name = name if section == "instrument" else subject_of(section, name)
        if name in changed:  # of another customer
            name += f" ({new.get('customer')})"
        if (old and new) or section in SINGLE:
            changed[name] = changes_between(old, new)
        else:
            (added if new else removed).append(name)
    return Details(added=added, changed=changed) | (Details(removed=removed) if removed else {})


def applied(items: Items, puts: Puts) -> Items:
    """The items as they would be after the change."""
    return items | {
        section: {key: item for key, item in (items[section] | own).items() if item}
        for section, own in puts.items()
    }


def doubt_about(store: Store, subject: str) -> str | None:
    """A message, if a change to the subject may be missing from the audit trail."""
    why = store.history(subject).doubt
    return f"{subject} is in doubt: {why}" if why else None
