"""Correcting a record's instrument, serial number, customer or operator, by an audit event."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import quoted, suggestion
from gravibox.lab import reviews
from gravibox.lab.changes import changes_between
from gravibox.lab.listing import Listing, lab_settings, listing
from gravibox.records.editions import NEWEST, edition_of
from gravibox.records.identity import Identity, identity_of
from gravibox.records.model import Record
from gravibox.settings import LabSettings
from gravibox.settings.lab import Item, ListedInstrument, same_name, without
from gravibox.settings.schema import same_setting
from gravibox.settings.values import Key, as_text, clean
from gravibox.store import Store, review
from gravibox.store.model import AMEND, Details, Summary

_NAME, _TEXT = Key("text", max_chars=40), Key("text")
_KEYS = {
    "instrument": Key("text", max_chars=130),
    "description": _TEXT,
    "serial": _TEXT,
    "customer": _TEXT,
    "operator": _NAME,
}
# Another instrument may differ in these settings. Any other one affects a result or a limit.
_HARMLESS = ("id", "description", "serial", "customer", "tip", "points_ml", "phases")


def amend(
    store: Store, record_id: str, given: Mapping[str, str], step: reviews.Step
) -> review.Review:
    """Amend the record, and the one that it is linked to: they are of one instrument."""
    typed_in = dict.fromkeys(given, "") | clean(given, _KEYS)
    review.find(store, record_id)
    standing = review.certain_state(store, record_id)
    shown_on = standing.as_left or record_id
    before = store.summary(shown_on)
    is_changed = _amend(store, record_id, typed_in, step)
    if other := standing.as_found or standing.as_left:
        is_changed |= _amend(store, other, without(typed_in, "operator"), replace(step, seen=None))
    now = store.summary(shown_on)
    if before and now and "instrument" not in given:
        _refuse_change_of_twin(listing(store, despite_mistake=True), before, now)
    reviews.reissue(store, shown_on, step, if_outdated=not is_changed)
    return review.state(store, record_id)


def _amend(store: Store, record_id: str, given: Item, step: reviews.Step) -> bool:
    """Returns False if the record says all of `given` already."""
    record, standing = review.find(store, record_id).record, review.certain_state(store, record_id)
    old = standing.identity or identity_of(record)
    wanted = {key: value for key, value in given.items() if value != old.get(key)}
    if "instrument" in wanted:
        name, customer = str(wanted.pop("instrument")), str(given.get("customer", old["customer"]))
        wanted = {**_listed_identity(lab_settings(store), record, old, name, customer), **wanted}
    if (new := cast(Identity, {**old, **wanted})) == old:
        return False
    if not new["operator"]:
        raise BadInput("a record needs its operator")
    reviews.refuse_if_changed(store, record_id, step.seen)
    said = ({key: text for key, text in each.items() if text} for each in (old, new))
    details = Details(changes=changes_between(*said), identity=new)
    store.append_event(AMEND, record_id, step.name, step.reason, details)
    return True


def _refuse_change_of_twin(listed: Listing, before: Summary, now: Summary) -> None:
    """Where customers share an id, the customer and serial number say whose it is."""
    if len(twins := listed.lab.named(now.instrument)) < 2:
        return
    theirs = [
        x for x in twins if same_name(x.get("customer", ""), listed.lab.customer_name(now.customer))
    ]
    owner = listed.owner(before)
    if owner != listed.owner(now) or any(listed.key_of(each) != owner for each in theirs):
        names = " or ".join(quoted(listed.lab.full_name(each)) for each in twins)
        raise CheckFailed(
            f"cannot amend {now.id}: it would no longer be clear which {now.instrument} it is of. "
            f"Amend its instrument to {names}, or rename the customer"
        )


def _listed_identity(
    lab: LabSettings, record: Record, old: Identity, name: str, customer: str
) -> dict[str, str]:
    """What the register says of the instrument that was really measured."""
    if not name:
        raise BadInput("a record needs its instrument")
    if (item := lab.listed(name, customer)) is None:
        if lab.named(old["instrument"]):
            known = suggestion(name, [each["id"] for each in lab.instruments])
            raise BadInput(
                f"no instrument {quoted(name)} is listed, so list or rename it first{known}"
            )
        return {"instrument": str(clean({"instrument": name}, {"instrument": _NAME})["instrument"])}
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
