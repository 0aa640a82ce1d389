"""The one way into the store for a record: from a box, a file or a run on this computer."""

from collections.abc import Collection, Mapping
from decimal import Decimal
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
_DESCRIPTIVE |= {"account", "size", "reason"}
_READ = ("before_g", "reading_g", "register_l", "pulses")


class Received(NamedTuple):
    """The record that now stands for these readings, which may be one stored before."""

    record: Record
    check: Check
    outcome: Outcome | Literal["earlier-edition", "other-settings"]
    twins: tuple[str, ...] = ()  # other records of the same weighings; only one can be certified


def take_in(
    store: Store, record: Record, again: bool = False, stated: Collection[str] = ()
) -> Received:
    """Recompute an authenticated record with the reference, and store it unless it is a duplicate.

    The store knows a box's record by its id. A file can be imported twice, so imported readings are
    compared too. Those that are stored by an earlier edition or with other settings are stored once
    more only with `again`, or if a setting that differs was `stated` for this import.
    """
    check, customer = check_record(record), record.setup["instrument"].get("customer")
    if record.header["box"] != IMPORT_BOX:
        return Received(record, check, store.add(record, check))
    with store.exclusive():
        if store.summary(record.id):
            return Received(record, check, "duplicate")
        if _is_from_recording(record) and (twin := _same_recording(store, record)):
            return Received(twin.record, twin.check, "duplicate")
        if not again and (earlier := earlier_edition(store, record)):
            return Received(earlier.record, earlier.check, "earlier-edition")
        twins = [
            each
            for each in same_weighings(store, record)
            # Two customers may each have an instrument of this id.
            if len({each.amended.setup["instrument"].get("customer"), customer} - {None}) < 2
        ]
        alike = [x for x in twins if _readings(x.record) == _readings(record) and not again]
        if alike and not _is_from_recording(record):
            differing = ((each, _differing(each.record, record)) for each in alike)
            near, keys = min(differing, key=lambda pair: len(pair[1]))
            if keys.isdisjoint(stated):
                return Received(near.record, near.check, "other-settings" if keys else "duplicate")
        outcome = store.add(record, check)
        return Received(record, check, outcome, tuple(each.record.id for each in twins))


def take_in_correction(store: Store, record: Record) -> Received:
    """A corrected record is known by its id alone: it must name the one that it replaces."""
    check = check_record(record)
    return Received(record, check, store.add(record, check))


def same_weighings(store: Store, record: Record, names: tuple[str, ...] = ()) -> list[Stored]:
    """Other records of this calibration, which are not void. `names` are the instrument's ids."""
    day, names = record.header["utc"][:10], (record.setup["instrument"]["id"], *names)
    box = None if record.header["box"] == IMPORT_BOX else IMPORT_BOX  # a box weighs only once
    query = Query(box=box, instruments=names, since=day, until=day, void=False)
    others = (store.get(x.id) for x in store.search(query, limit=None).items if x.id != record.id)
    return [each for each in others if each and _weighings(each.record) == _weighings(record)]


def _weighings(record: Record) -> list[list[Decimal]]:
    observed = (dict(each) for group in record.groups for each in group.observations)
    return sorted([Decimal(str(x[key])) for key in _READ if key in x] for x in observed)


def earlier_edition(store: Store, record: Record) -> Stored | None:
    """The record that an earlier edition made of the same file. Its id and defaults differ."""
    found = _imported(store, record, record.header["utc"])
    older = (each for each in found if edition_of(each.record.setup) < NEWEST)
    return next((each for each in older if _same(each.record, record)), None)


def _same_recording(store: Store, record: Record) -> Stored | None:
    """A table's record has a digest for its id, but a recording's has a random one."""
    found = _imported(store, record, record.header["utc"][:10])
    return next(
        (x for x in found if x.record.groups == record.groups and _same(x.record, record)), None
    )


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
    return _readings(old) == _readings(new) and not _differing(old, new)


def _differing(old: Record, new: Record) -> set[str]:
    """The settings that differ, and that may affect a result."""
    edition, silent = edition_of(old.setup), rules_of(old.setup).not_given
    then, now = _settings(old), _settings(new)
    return {
        key
        for section, key in then.keys() | now.keys()
        if key not in _DESCRIPTIVE and key not in unknown_keys(edition, section)
        if then.get((section, key)) not in (now.get((section, key)), silent.get(key, ()))
    }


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
