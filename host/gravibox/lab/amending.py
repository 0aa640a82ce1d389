"""Correcting a record's instrument, serial number, customer or operator, by an audit event."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import quoted, suggestion
from gravibox.lab import lists, reviews
from gravibox.records.editions import NEWEST, edition_of
from gravibox.records.identity import Identity, identity_of
from gravibox.records.model import Record
from gravibox.settings import LabSettings, load_lab
from gravibox.settings.lab import ListedInstrument
from gravibox.settings.schema import same_setting
from gravibox.settings.values import Key, as_text, clean
from gravibox.store import Store, review
from gravibox.store.model import AMEND, Details

_NAME, _TEXT = Key("text", max_chars=40), Key("text")
_KEYS = {
    "instrument": _NAME,
    "description": _TEXT,
    "serial": _TEXT,
    "customer": _TEXT,
    "operator": _NAME,
}
# Another instrument may differ in these settings. Any other one affects a result or a limit.
_HARMLESS = ("id", "description", "serial", "customer", "tip", "points_ml", "phases")


def amend(
    store: Store, record_id: str, given: Mapping[str, str], reissue: reviews.Step
) -> review.Review:
    """Does nothing if the record says all of `given` already."""
    typed_in = dict.fromkeys(given, "") | clean(given, _KEYS)
    with store.exclusive():
        record, standing = (
            review.find(store, record_id).record,
            review.certain_state(store, record_id),
        )
        old = standing.identity or identity_of(record)
        wanted = {key: value for key, value in typed_in.items() if value != old.get(key)}
        if "instrument" in wanted:
            if standing.as_found or standing.as_left:
                raise CheckFailed(f"{record_id} is linked to another record; undo the link first")
            name = str(wanted.pop("instrument"))
            wanted = {**_listed_identity(load_lab(store.data_dir), record, old, name), **wanted}
        new = cast(Identity, {**old, **wanted})
        if new == old:
            return standing
        if not new["operator"]:
            raise BadInput("a record needs its operator")
        reviews.refuse_if_changed(store, record_id, reissue.seen)
        if new["customer"] != old["customer"]:  # one typed at the approval would hide the new one
            reissue = replace(reissue, particulars={"customer": ""})
        with reviews.reissuing(store, standing.as_left or record_id, reissue, new["operator"]):
            said = ({key: text for key, text in each.items() if text} for each in (old, new))
            details = Details(changes=lists.changes_between(*said), identity=new)
            store.append_event(AMEND, record_id, reissue.name, reissue.reason, details)
    return review.state(store, record_id)


def _listed_identity(lab: LabSettings, record: Record, old: Identity, name: str) -> dict[str, str]:
    """What the register says of the instrument that was really measured."""
    listed = {each["id"].casefold(): each for each in lab.instruments}
    if not name:
        raise BadInput("a record needs its instrument")
    if (item := listed.get(name.casefold())) is None:
        if old["instrument"].casefold() in listed:
            known = suggestion(name, [each["id"] for each in lab.instruments])
            raise BadInput(
                f"no instrument {quoted(name)} is listed, so list or rename it first{known}"
            )
        return {"instrument": name}
    if differing := _differences(lab, record, item):
        raise CheckFailed(
            f"cannot amend {record.id}: {item['id']} would change its limit or its result "
            f"({'; '.join(differing[:4])}); void it, and measure or import again"
        )
    about = {key: str(item.get(key, "")) for key in ("description", "serial", "customer")}
    return {"instrument": item["id"], **about}


def _differences(lab: LabSettings, record: Record, item: ListedInstrument) -> list[str]:
    if item["procedure"] != record.procedure:
        return [f"it is listed for {item['procedure']}, and the record is of {record.procedure}"]
    method, used = lab.method_of(item), record.setup["method"]
    theirs = lab.resolve(item, method, {}, "")["instrument"]
    own = record.setup["instrument"]
    # An older record lacks the defaults that came with later editions.
    stated = item if edition_of(record.setup) < NEWEST else theirs
    pairs = {
        key: (own.get(key), theirs.get(key))
        for key in [*own, *filter(stated.__contains__, theirs)]
        if key not in _HARMLESS
    }
    differing = {key: pair for key, pair in pairs.items() if not same_setting(key, *pair)}
    if method.get("name") != used.get("name"):
        differing["method"] = used.get("name"), method.get("name")
    return [
        f"{key} is {as_text(listed) or 'unset'}, and {as_text(recorded) or 'unset'} in the record"
        for key, (recorded, listed) in differing.items()
    ]
