"""Finding the record that an earlier edition made of the same readings.

An imported record's id is a digest of its content, and that includes the edition's defaults.
"""

from collections.abc import Mapping

from gravibox.records import IMPORT_BOX
from gravibox.records.editions import NEWEST, edition_of, rules_of
from gravibox.records.model import Record
from gravibox.settings.older_boxes import unknown_keys
from gravibox.store import Store
from gravibox.store.model import Query, Stored

_DESCRIPTIVE = {"description", "serial", "customer"}  # a later release may find more in a file


def made_earlier(store: Store, record: Record) -> Stored | None:
    utc, instrument = record.header["utc"], record.setup["instrument"]["id"]
    query = Query(box=IMPORT_BOX, instrument=instrument, since=utc, until=utc)
    for summary in store.search(query, limit=None).items:
        stored = store.get(summary.id)
        if stored and edition_of(stored.record.setup) < NEWEST and _same(stored.record, record):
            return stored
    return None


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
    """Editions find different readings in one recording, so the note that names it stands in."""
    if record.header.get("conditions") == "typed":
        return [note["text"] for note in record.notes[:1]]
    return [(group.params, group.observations) for group in record.groups]


def _settings(record: Record) -> Mapping[tuple[str, str], object]:
    setup = record.setup
    sections = {"instrument": setup["instrument"], "method": setup["method"], **setup["equipment"]}
    return {
        (name, key): value
        for name, section in sections.items()
        if isinstance(section, dict)
        for key, value in section.items()
    }
