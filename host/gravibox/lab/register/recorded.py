"""Instruments that records name and the register lacks, with the settings to list them by."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.lab.listing import listing
from gravibox.records.editions import rules_of
from gravibox.settings.lab import Item, LabSettings, without
from gravibox.store import Query, Store
from gravibox.store.model import CALIBRATION, Stored, Summary
from gravicore.errors import InputError
from gravicore.setup import resolve

# Kept even where they equal the default: the material and the mode were somebody's answer.
_ANSWERS = ("id", "procedure", "gamma_per_k", "mode")


def unlisted(store: Store, ids: Sequence[str] = ()) -> list[Summary]:
    """Return a record of each instrument that is not listed: of all, or of those with these ids."""
    listed, known = listing(store), store.distinct("instrument")
    folded = {each.casefold() for each in ids}
    wanted = [x for x in known if x.casefold() in folded] if ids else listed.unlisted(known)
    found: dict[tuple[str, str], list[Summary]] = {}
    for name in wanted:
        for each in store.search(Query(instrument=name, void=False), limit=None).items:
            if listed.owner(each) is None:
                found.setdefault((name.casefold(), each.customer.casefold()), []).append(each)
    for name in (x for x in ids if all(x.casefold() != key for key, _ in found)):
        if not listed.unlisted([name]):
            raise BadInput(f"{quoted(name)} is already listed")
        close = suggestion(name, set(listed.unlisted(known)) - {name})
        raise BadInput(f"no record, void ones aside, names {quoted(name)}{close}")
    # A record that names no customer belongs to the instrument of one that does.
    named = {name for name, customer in found if customer}
    return [best(found[key]) for key in sorted(found) if key[1] or key[0] not in named]


def best(records: Iterable[Summary]) -> Summary:
    """The record to take settings from: the latest real, finished calibration, if there is one."""

    def rank(x: Summary) -> tuple[object, ...]:
        is_real, is_whole = x.origin != "simulated", x.agree and x.status == "complete"
        return x.review != "void", is_real, x.purpose == CALIBRATION, is_whole, x.order_of_work

    return max(records, key=rank)


def caution(stored: Stored, item: Item) -> str:
    """A box asks for no method once an instrument is listed, so it would assume pure water."""
    is_lost = stored.record.setup["method"].get("water") == "tap" and "method" not in item
    return "It was measured with tap water: give it a method that says so." * is_lost


def settings_from(lab: LabSettings, stored: Stored) -> Item:
    """Return a record's instrument without what was filled in for it.

    A listed default would stay behind when the size or the limit that it came from is edited.
    """
    record = stored.amended
    setup, instrument = record.setup, record.setup["instrument"]
    not_given = rules_of(setup).not_given
    filled = [key for key, value in instrument.items() if not_given.get(key) == value]
    filled += ["u_meniscus_ml"] * (setup.get("meniscus_from", "stated") != "stated")
    filled += ["points_ml"] * ("points_from" in setup or record.is_check)
    filled += ["reason"]  # it was that test's
    given = without({**instrument, "procedure": record.procedure}, *filled)

    def effect(settings: Item) -> object:
        with suppress(BadInput, InputError):
            whole = lab.inlined(settings)  # type: ignore[arg-type]
            return resolve(record.procedure, "", {**whole}, {}, {})["instrument"]
        return None

    if wanted := effect(given):
        for key in [each for each in given if each not in _ANSWERS]:
            given = fewer if effect(fewer := without(given, key)) == wanted else given
    is_listed = any(each["name"] == setup["method"].get("name") for each in lab.methods)
    return {**given, "method": setup["method"]["name"]} if is_listed else given
