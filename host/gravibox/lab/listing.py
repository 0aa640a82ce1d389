"""What the laboratory lists, as the store has it, and which instrument a record belongs to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

from gravibox.common.errors import BadInput
from gravibox.lab import changes, mirror
from gravibox.lab.changes import Items, Puts
from gravibox.records.identity import AT
from gravibox.settings import lab as settings
from gravibox.settings import toml
from gravibox.settings.lab import (
    SINGLE,
    Customer,
    Item,
    LabSettings,
    ListedInstrument,
    mark_of,
    same_name,
    without,
)
from gravibox.settings.schema import SECTIONS
from gravibox.store import Store
from gravibox.store.model import Query, Summary

_SPARE = 8  # records that are read beyond those wanted, since some may be void or another's
_SIFTED = 100  # `count` checks whose each record is only if there are no more than this
_STILL = "9999"  # sorts after any time


class _Claim(NamedTuple):
    """One instrument's use of an id: its key, its customer then, and when that use ended."""

    key: str
    customer: str
    until: str


@dataclass(frozen=True, eq=False)
class Listing:
    items: Items
    lab: LabSettings
    rows: Mapping[str, Mapping[str, Any]]  # of the instruments, by key

    def instrument(self, key: str | None) -> ListedInstrument | None:
        return cast(ListedInstrument | None, self.items["instrument"].get(key or ""))

    def key_of(self, item: Item) -> str:
        claims = self._claims[str(item["id"]).casefold()]
        return next(x.key for x in claims if self.instrument(x.key) == item)

    def key_named(self, name: str) -> str | None:
        """The key of the instrument that has this name, or else of one that had it."""
        if item := self.lab.listed(name):
            return self.key_of(item)
        return next((each.key for each in self._claims.get(name.casefold(), ())), None)

    def ids(self, key: str) -> tuple[str, ...]:
        """Every id that the instrument has had."""
        names = [str(self.items["instrument"][key]["id"]), *(x[0] for x in self._former(key))]
        return tuple(dict.fromkeys(names))

    def owner(self, record: Summary) -> str | None:
        """The key of the listed instrument that a record is of."""
        when = record.received_utc if record.origin == "imported" else record.place[0]
        return self.key_for(record.instrument, record.customer, record.serial, when)

    def key_for(self, name: str, customer: str, serial: str = "", when: str = _STILL) -> str | None:
        claims = self._claims.get(name.casefold(), [])

        def serial_of(claim: _Claim) -> str:
            return str(self.items["instrument"][claim.key].get("serial", ""))

        fitting = [x for x in claims if self.may_be_same(x.customer, customer)]
        is_shared = len({x.key for x in claims}) > 1
        if is_shared and serial and all(serial_of(x) not in ("", serial) for x in fitting):
            fitting = [x for x in claims if serial_of(x) == serial] or fitting
        if not fitting and not is_shared and not self.lab.customer(customer):
            # The customer's name may just be spelt differently.
            fitting = [x for x in claims if not serial or serial_of(x) in ("", serial)]
        # Best first: a customer named on both sides or on neither, then the same serial number,
        # then the instrument that had the id at that time.
        fitting.sort(
            key=lambda x: (
                bool(customer) != bool(x.customer),
                not serial or serial != serial_of(x),
                when > x.until,
                x.until,
            )
        )
        return fitting[0].key if fitting else None

    def name_for(self, record: Summary) -> str:
        """The name under which a record's instrument is found today."""
        if item := self.instrument(self.owner(record)):
            return self.lab.full_name(item)
        is_taken = record.instrument.casefold() in self._claims
        return record.instrument + AT + record.customer if is_taken else record.instrument

    def records(
        self, store: Store, name: str, query: Query | None = None, most: int | None = None
    ) -> list[Summary]:
        """An instrument's records, newest first. With `most`, the older ones may be left out."""
        key = self.key_named(name)
        ids = self.ids(key) if key else (name, name.partition(AT)[0])
        limit = most and most + _SPARE
        found = store.search(replace(query or Query(), instruments=ids), limit=limit).items
        return [x for x in found if (self.owner(x) == key if key else self.name_for(x) == name)]

    def count(self, store: Store, name: str) -> int:
        """The number of an instrument's records; in a long history, of all with its ids."""
        ids = self.ids(key) if (key := self.key_named(name)) else (name,)
        total = store.search(Query(instruments=ids), limit=0).total
        return total if total > _SIFTED else len(self.records(store, name))

    def unlisted(self, ids: Iterable[str]) -> list[str]:
        return [each for each in ids if each and each.casefold() not in self._claims]

    def may_be_same(self, one: str, other: str) -> bool:
        """Whether two names are one customer's, or either is empty."""
        is_plain = one == other or not (one and other)
        return is_plain or same_name(self.lab.customer_name(one), self.lab.customer_name(other))

    def doubt(self, store: Store, key: str | None) -> str | None:
        """Why a change to the instrument, or to what it is judged by, may be missing."""
        if key is None or (item := self.instrument(key)) is None:
            return None
        subjects = [changes.subject_of("instrument", key)]
        for section in ("limit", "plan", "method", "customer"):
            named = (k for k, x in self.items[section].items() if x["name"] == item.get(section))
            subjects += [changes.subject_of(section, each) for each in named]
        return next(filter(None, (changes.doubt_about(store, each) for each in subjects)), None)

    def has_left(self, key: str | None, customer: str) -> bool:
        """Whether the instrument was this customer's, and is now another's."""
        if not (key and customer and (item := self.instrument(key))):
            return False
        was_theirs = any(x[1] and self.may_be_same(x[1], customer) for x in self._former(key))
        return was_theirs and not self.may_be_same(item.get("customer", ""), customer)

    def _former(self, key: str) -> list[list[str]]:
        return self.rows.get(key, {}).get("former", [])

    @cached_property
    def _claims(self) -> dict[str, list[_Claim]]:
        found: dict[str, list[_Claim]] = {}
        for key, item in self.items["instrument"].items():
            now = [str(item["id"]), str(item.get("customer", "")), _STILL]
            for name, customer, until in (now, *self._former(key)):
                found.setdefault(name.casefold(), []).append(_Claim(key, customer, until))
        return found


_last: "WeakKeyDictionary[Store, Listing]" = WeakKeyDictionary()


def listing(store: Store, despite_mistake: bool = False) -> Listing:
    """An edit of lab.toml by hand is taken in first. A mistake in it raises BadInput."""
    with store.mutex:
        items = mirror.items(store, LAB_FILE, despite_mistake)
        if store not in _last or _last[store].items is not items:
            rows, customers = store.values("instrument"), store.values("customer")
            own = [(x, rows.get(key, {})) for key, x in items["instrument"].items()]
            ids = ((old[0], x) for x, row in own for old in row.get("former", ()))
            lab = replace(
                settings_of(store, items),
                former_ids=[(old, cast(ListedInstrument, x)) for old, x in ids if old != x["id"]],
                former_customers={
                    old[0].casefold(): cast(Customer, item)
                    for key, item in items["customer"].items()
                    for old in customers.get(key, {}).get("former", ())
                },
                moved={mark_of("instrument", x) for x, row in own if row.get("dues")},
            )
            _last[store] = Listing(items, lab, rows)
        return _last[store]


def lab_settings(store: Store) -> LabSettings:
    return listing(store).lab


def settings_of(store: Store, items: Items) -> LabSettings:
    return LabSettings.of({name: own.values() for name, own in items.items()}, store.data_dir)


def _read(store: Store, content: bytes, known: Items) -> Items:
    path = settings.lab_path(store.data_dir)
    if not content.strip() and any(known.values()):
        raise BadInput(f"{path} is empty; put it back, or delete it to have it written again")
    sections = settings.parse_sections(toml.text_of(content, path), path)[1]
    return {x: _keyed(store, x, sections.get(x, []), known[x]) for x in LAB_FILE.sections}


def _keyed(
    store: Store, section: str, found: list[Item], known: dict[str, Item]
) -> dict[str, Item]:
    """Give each item of the file its lasting key."""
    keys = {mark_of(section, item): key for key, item in known.items()}
    own = [keys.get(mark_of(section, item)) for item in found]
    gone = {key: known[key] for key in known.keys() - set(own)}
    new = [at for at, key in enumerate(own) if key is None]
    if section in ("instrument", "customer"):
        for at in new:
            if (key := _renamed(found[at], gone.items(), len(new) == len(gone) == 1)) is not None:
                own[at] = key
                del gone[key]
    taken: dict[str, object] = {**known}
    keyed = {}
    for key, item in zip(own, found, strict=True):
        key = changes.new_key(store, section, item, taken) if key is None else key
        keyed[key] = taken[key] = item
    return keyed


def _renamed(item: Item, gone: Iterable[tuple[str, Item]], is_only_change: bool) -> str | None:
    """The key of the item that this one was, before its name or its customer was edited."""

    def is_it(old: Item) -> bool:
        serials = old.get("serial"), item.get("serial")
        if "id" in old and same_name(str(old["id"]), str(item["id"])):
            return None in serials or serials[0] == serials[1]
        if all(serials):
            return serials[0] == serials[1] and old["procedure"] == item["procedure"]
        return is_only_change and without(old, "id", "name") == without(item, "id", "name")

    keys = [key for key, old in gone if is_it(old)]
    return keys[0] if len(keys) == 1 else None


def _write(store: Store, content: bytes | None, old: Items, new: Items) -> bytes:
    from gravibox.settings.edit import rewritten

    path = settings.lab_path(store.data_dir)
    text = toml.text_of(content, path) if content else f"format = {toml.FORMAT}\n"
    return rewritten(text, old, new).encode()


def _settle(store: Store, now: Items, puts: Puts) -> None:
    """Complete an edit by hand as a form would, and check that it goes with the rest."""
    rows, own = store.values("instrument"), puts["instrument"]
    for key, new in own.items():
        passed = [move[2] for move in rows.get(key, {}).get("dues", ())]
        if new and passed and new.get("due", "") in passed:  # saved from an editor's old copy
            own[key] = {**new, "due": passed[-1]}
    for key, new in puts["customer"].items():
        if new and key in now["customer"]:
            current = {k: x for k, x in {**now["instrument"], **own}.items() if x}
            own |= with_customer(current, str(now["customer"][key]["name"]), str(new["name"]))
    settings.check_references(settings_of(store, changes.applied(now, puts)))


def with_customer(instruments: Mapping[str, Item], old: str, new: str) -> dict[str, Item]:
    """A customer's instruments, under the customer's new name."""
    own = (x for x in instruments.items() if same_name(str(x[1].get("customer", "")), old))
    return {key: {**item, "customer": new} for key, item in own}


LAB_FILE = mirror.File("lab.toml", (*SINGLE, *SECTIONS), _read, _write, _settle)
