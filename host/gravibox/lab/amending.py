"""Putting right a record's instrument, serial number, customer or operator, in the audit trail."""

from collections.abc import Mapping
from pathlib import Path

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import quoted, suggestion
from gravibox.lab import lists, reviews
from gravibox.records.editions import NEWEST, edition_of
from gravibox.records.identity import Identity, identity_of
from gravibox.records.model import Record
from gravibox.settings import LabSettings, load_lab
from gravibox.settings.lab import ListedInstrument
from gravibox.settings.schema import same_setting
from gravibox.settings.values import Key, as_text, clean, typed
from gravibox.store import Store, review
from gravibox.store.model import AMEND, Details

_NAME, _TEXT = Key("text", max_chars=40), Key("text")
KEYS = {
    "instrument": _NAME,
    "description": _TEXT,
    "serial": _TEXT,
    "customer": _TEXT,
    "operator": _NAME,
}
# These say what it is and which points were run. Any other setting bears on a result or a limit.
_HARMLESS = ("id", "description", "serial", "customer", "tip", "points_ml", "phases")


def amend(
    store: Store, data_dir: Path, record_id: str, given: Mapping[str, str], step: reviews.Step
) -> review.Review:
    """A certificate in force is reissued at once. Asking for what already holds does nothing."""
    name, reason = review.signature(step.name, step.reason)
    reviews.check_role(data_dir, name)
    typed_in = dict.fromkeys(given, "") | clean(given, KEYS)
    with store.exclusive():
        record, standing = review.find(store, record_id).record, review.sure(store, record_id)
        old = standing.identity or identity_of(record)
        wanted = {key: value for key, value in typed_in.items() if value != old.get(key)}
        if "instrument" in wanted:
            if standing.as_found or standing.as_left:
                raise CheckFailed(f"{record_id} is linked to another record; undo the link first")
            wanted = {
                **_other(load_lab(data_dir), record, old, str(wanted.pop("instrument"))),
                **wanted,
            }
        new = typed(Identity, {**old, **wanted})
        if new == old:
            return standing
        if not new["operator"]:
            raise BadInput("a record needs its operator")
        reviews.refuse_unseen(store, record_id, step.seen)
        # A customer that the approver typed would hide the right one.
        particulars = {"customer": ""} if new["customer"] != old["customer"] else {}
        again = reviews.Step("reissue", name, reason, particulars)
        with reviews.reissuing(
            store, data_dir, standing.as_left or record_id, again, new["operator"]
        ):
            said = ({key: text for key, text in each.items() if text} for each in (old, new))
            details = Details(changes=lists.changes(*said), identity=new)
            store.append_event(AMEND, record_id, name, reason, details)
    return review.state(store, record_id)


def _other(lab: LabSettings, record: Record, old: Identity, name: str) -> dict[str, str]:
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
