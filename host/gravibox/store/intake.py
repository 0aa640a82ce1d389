"""The one way into the store for a record: from a box, a file or a run on this computer."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from gravibox.crosscheck.check import check_record
from gravibox.records import IMPORT_BOX
from gravibox.records.editions import NEWEST, edition_of, rules_of
from gravibox.records.model import Check, Record
from gravibox.settings.older_boxes import unknown_keys
from gravibox.store.base import Store
from gravibox.store.model import Outcome, Query, Stored

# Ignored in finding a duplicate, since a later release may read these from the same file,
# or keep them where an earlier one did not.
_DESCRIPTIVE = {"description", "serial", "customer", "repeats", "displacement"}


class Received(NamedTuple):
    """The record that now stands for these readings, which may be one stored before."""

    record: Record
    check: Check
    outcome: Outcome | Literal["earlier-edition"]


def take_in(store: Store, record: Record, again: bool = False) -> Received:
    """Recompute an authenticated record with the reference, and store it unless it is a duplicate.

    The store knows a box's record by its id. A file can be imported twice, so imported readings are
    compared too. Those that an earlier edition has stored are stored once more only with `again`.
    """
    check = check_record(record)
    if record.header["box"] != IMPORT_BOX:
        return Received(record, check, store.add(record, check))
    with store.exclusive():
        if store.summary(record.id):
            return Received(record, check, "duplicate")
        if _is_from_recording(record) and (twin := _same_recording(store, record)):
            return Received(twin.record, twin.check, "duplicate")
        if not again and (earlier := earlier_edition(store, record)):
            return Received(earlier.record, earlier.check, "earlier-edition")
        return Received(record, check, store.add(record, check))


def earlier_edition(store: Store, record: Record) -> Stored | None:
    """The record that an earlier edition made of the same file. Its id and defaults differ."""
    found = _imported(store, record, record.header["utc"])
    older = (each for each in found if edition_of(each.record.setup) < NEWEST)
    return next((each for each in older if _same(each.record, record)), None)


def _same_recording(store: Store, record: Record) -> Stored | None:
    """A table's record has a digest for its id, but a recording's has a random one."""
    found, own = _imported(store, record, record.header["utc"][:10]), (record.setup, record.groups)
    return next((each for each in found if (each.record.setup, each.record.groups) == own), None)


def _imported(store: Store, record: Record, when: str) -> list[Stored]:
    """The imported records of the same instrument, at this moment or on this day."""
    instrument = record.setup["instrument"]["id"]
    query = Query(box=IMPORT_BOX, instrument=instrument, since=when, until=when)
    return [stored for x in store.search(query, limit=None).items if (stored := store.get(x.id))]


def _is_from_recording(record: Record) -> bool:
    return record.header.get("conditions") == "typed"


def _same(old: Record, new: Record) -> bool:
    if (old.procedure, old.setup["operator"]) != (new.procedure, new.setup["operator"]):
        return False
    if _readings(old) != _readings(new):
        return False
    edition, silent = edition_of(old.setup), rules_of(old.setup).not_given
    then, now = _settings(old), _settings(new)
    return all(
        then.get((section, key)) in (now.get((section, key)), silent.get(key, ()))
        for section, key in then.keys() | now.keys()
        if key not in _DESCRIPTIVE and key not in unknown_keys(edition, section)
    )


def _readings(record: Record) -> object:
    """Editions find different readings in a recording, so the note with its hash is compared."""
    if _is_from_recording(record):
        return [note["text"] for note in record.notes[:1]]
    # A limit follows from the settings, and editions word and cap it differently.
    return [({**group.params, "limit": None}, group.observations) for group in record.groups]


def _settings(record: Record) -> Mapping[tuple[str, str], object]:
    setup = record.setup
    sections = {"instrument": setup["instrument"], "method": setup["method"], **setup["equipment"]}
    return {
        (name, key): value
        for name, section in sections.items()
        if isinstance(section, dict)
        for key, value in section.items()
    }
