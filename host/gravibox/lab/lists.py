"""Changing what lab.toml lists. Hold the store's lock: each change is checked, then recorded."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, cast

from gravibox.common.atomic import write_atomically, write_durably
from gravibox.common.errors import BadInput, CheckFailed, at
from gravibox.common.wording import quoted
from gravibox.lab import changes
from gravibox.lab.actor import Actor
from gravibox.lab.changes import Puts
from gravibox.lab.listing import Listing, listing, settings_of, with_customer
from gravibox.report import formats
from gravibox.report.certificate import logo
from gravibox.settings import lab as settings
from gravibox.settings.lab import SINGLE, Item, ListedInstrument, mark_of, name_of, same_name
from gravibox.settings.own_limits import FIGURES
from gravibox.settings.schema import same_setting
from gravibox.settings.values import check_new_name
from gravibox.store import Query, Store
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES

if TYPE_CHECKING:
    from gravibox.lab.register.plan import Plan

# These settings of an instrument decide no verdict and no uncertainty.
_HARMLESS = (
    *("id", "description", "serial", "customer", "box", "tip", "flow_unit", "register_digits"),
    *(*settings.OF_A_SLIP, *settings.REGISTER_ONLY),
)
_PLAN = ("points_ml", "phases", "volumes_l")
# On a new instrument, only the keys that begin like this can need an approver: its limits, plan,
# method, pooled figures and handling.
_JUDGING = (
    *(*FIGURES, *_PLAN, "point_limits", "test_channels", "method", "apparatus", "plan", "flows"),
    *("pooled_", "u_", "handling", "pre_wets", "deliveries_per_tip"),
)


def find(listed: Listing, section: str, name: str | None) -> tuple[str | None, Item]:
    """The key and the settings of an item; None and nothing if it is not listed."""
    items = listed.items[section]
    if section in SINGLE or name is None:
        return ("", items.get("", {})) if section in SINGLE else (None, {})
    if section == "instrument":
        item = listed.lab.listed(name)
        return (listed.key_of(item), item) if item else (None, {})
    found = next(((k, x) for k, x in items.items() if name_of(section, x) == name), None)
    if not found and section == "customer" and (customer := listed.lab.customer(name)):
        return next(((k, x) for k, x in items.items() if x == customer), (None, customer))
    return found or (None, {})


def edit(
    store: Store, section: str, edits: Mapping[str | None, Item | None], who: Actor, reason: str
) -> str:
    """Set keys of each named item, or of a new one; None removes it. Returns the last's name."""
    listed, after = listing(store), dict[str, Item | None]()
    puts: Puts = {section: after}
    for name, values in edits.items():
        key, old = find(listed, section, name)
        if name is not None and not (old or section in SINGLE):
            raise BadInput(f"no {section} {quoted(name)} is listed")
        with at(section):
            new = None if values is None else settings.clean_item(section, {**old, **values})
        if section == "customer" and name:
            if key is None and new:  # only instruments named it, so it needs a row to rename
                key = changes.new_key(store, section, old, {})
                changes.record(store, {section: {key: old}}, who.name, "Named by its instruments")
            puts["instrument"] = _follow_customer(listed, str(old["name"]), new)
        key = changes.new_key(store, section, new or {}, after) if key is None else key
        after[key] = new or None
    lab = _check(store, listed, puts, who)
    several = ("edit", "instruments") if section == "instrument" else None
    changes.record(store, puts, *who.who_and_why(reason), several)
    is_instrument = section == "instrument" and new
    return lab.full_name(cast(ListedInstrument, new)) if is_instrument else name_of(section, new)


def _follow_customer(listed: Listing, name: str, new: Item | None) -> dict[str, Item | None]:
    own = with_customer(listed.items["instrument"], name, str((new or {}).get("name")))
    if own and not new:
        raise BadInput(f"{quoted(name)} still has {len(own)} instruments, so the entry must stay")
    return {**own}


def import_instruments(store: Store, plan: "Plan", who: Actor, file_name: str) -> None:
    listed, after = listing(store), dict[str, Item | None]()
    for old, new, _ in (step for step in plan.steps if step.outcome != "unchanged"):
        if old and old not in listed.lab.named(old["id"]):
            raise BadInput(f"someone has just changed {new['id']}; import the file again")
        after[listed.key_of(old) if old else changes.new_key(store, "instrument", new, after)] = new
    _check(store, listed, {"instrument": after}, who)
    added, changed = len(plan.having("added")), len(plan.having("changed"))
    source = f"{file_name} (SHA-256 {plan.table.sha256})" if plan.table.sha256 else file_name
    reason = f"{added} added and {changed} changed from {source}"
    changes.record(store, {"instrument": after}, who.name, reason, ("import", "instruments"), True)


def _check(store: Store, listed: Listing, puts: Puts, who: Actor) -> settings.LabSettings:
    """Refuse a change that cannot be used, or is not this person's to make."""
    items = changes.applied(listed.items, puts)
    for section, own in puts.items():
        marks = {mark_of(section, x) for key, x in items[section].items() if key not in own}
        for item in filter(None, own.values()):
            if mark_of(section, item) in marks:
                raise BadInput(f"{section} {name_of(section, item)!r} is already listed")
            marks.add(mark_of(section, item))
    lab = settings_of(store, items)
    if puts.keys() & {"method", "limit", "plan", "equipment"}:
        settings.check_references(lab)
    for section, own in puts.items():
        for key, new in own.items():
            old = listed.items[section].get(key, {})
            if old and (doubt := changes.doubt_about(store, changes.subject_of(section, key))):
                raise CheckFailed(doubt)
            if new and not old:
                check_new_name(name_of(section, new))
            if section == "instrument":
                _require_approver(store, listed, old, new, who)
            if new:
                _check_use(store, lab, section, old, new)
    return lab


def _check_use(store: Store, lab: settings.LabSettings, section: str, old: Item, new: Item) -> None:
    if section == "instrument":
        why = lab.wrong_unit(cast(ListedInstrument, new))
        if why and not (old and why == lab.wrong_unit(cast(ListedInstrument, old))):
            raise BadInput(f"instrument {quoted(new['id'])}: {why}")
    elif section == "equipment":
        settings.check_equipment(cast(settings.ListedEquipment, new))
    elif section == "certificates":
        from gravibox.report.certificate.signature import signer

        if any(x.startswith(("signing", "timestamp")) for x in changes.changes_between(old, new)):
            signer(lab.certificates, store.data_dir)


def _require_approver(
    store: Store, listed: Listing, old: Item, new: Item | None, who: Actor
) -> None:
    if who.may("judge"):
        return
    given = new or {}
    is_relabelled = any(old.get(key) != given.get(key) for key in ("id", "customer", "serial"))
    keys = [x for x in {**old, **given} if not same_setting(x, old.get(x), given.get(x))]
    keys = [
        x for x in keys if x not in (*_HARMLESS, *cast(list[str], old.get("needs_details", [])))
    ]
    if new is None:
        keys = [key for key in keys if key.startswith(("limit", *_JUDGING))]
    elif not old:
        # A plan and a standard's table may be given, unless they would replace an approver's.
        shipped = (*VOLUME_TABLES, *METER_TABLES, *METER_PLANS)
        free = [*_PLAN, *(key for key in ("limit", "plan") if new.get(key) in shipped)]
        free *= not _may_be_another(store, listed, old, new)
        keys = [x for x in keys if x.startswith(("limit", *_JUDGING)) and x not in free]
    elif is_relabelled and _may_be_another(store, listed, old, new):
        who.require("judge", f"To give {old['id']} the id or serial number of another instrument")
    if keys:
        what = ", ".join(formats.name(key).lower() for key in keys[:3])
        who.require("judge", f"To change what decides the verdict of {(new or old)['id']} ({what})")


def _may_be_another(store: Store, listed: Listing, old: Item, new: Item) -> bool:
    """Whether `new` would stand in for an instrument that has, or had, limits of its own."""
    name, customer, key = str(new["id"]), str(new.get("customer", "")), old and listed.key_of(old)
    others = [x for old_id, x in listed.lab.former_ids if same_name(old_id, name)]
    if new.get("serial") != old.get("serial") and "serial" in new:
        others += [x for x in listed.lab.instruments if x.get("serial") == new["serial"]]
    if any(x != old and listed.may_be_same(x.get("customer", ""), customer) for x in others):
        return True
    measured = store.search(Query(instrument=name), limit=None).items
    return any(
        listed.may_be_same(x.customer, customer) and listed.owner(x) != key for x in measured
    )


def keep_signing_key(data_dir: Path, key: bytes, certificate: bytes | None, password: str) -> str:
    """Save it unlocked, since nobody is there to type its password at each start."""
    from gravibox.report.certificate.signature import unlocked

    with at("the signing key cannot be used"):
        pem = unlocked(key, certificate, password)
    name = f"keys/signing-{hashlib.sha256(pem).hexdigest()[:8]}.pem"
    write_durably(data_dir / name, pem, 0o600)
    return name


def keep_logo(data_dir: Path, picture: bytes) -> str:
    """Save a picture under a name made from its content, so that no later logo can replace it."""
    logo.as_png(picture)  # refuses what cannot be printed
    write_atomically(data_dir / (name := logo.name_of(picture)), picture)
    return name
