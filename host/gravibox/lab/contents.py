"""Gathering what a certificate states: its records, checked afresh, letterhead and particulars."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, fields, replace

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import worklists
from gravibox.lab.listing import Listing, lab_settings, listing
from gravibox.records.keys import Keyring
from gravibox.records.model import Record
from gravibox.records.seal import is_authentic
from gravibox.report.certificate import joining, logo
from gravibox.report.certificate.gaps import gaps
from gravibox.report.certificate.model import Certificate
from gravibox.settings import Letterhead
from gravibox.settings.lab import same_name
from gravibox.settings.values import Key
from gravibox.store import Store, review
from gravibox.store.model import Details, Stored
from gravibox.store.review import Review

# What the approver may add to a certificate.
PARTICULARS = {
    "customer": Key("lines", max_chars=400),
    "condition": Key("text", max_chars=200),
    "tip": Key("text"),
    "received": Key("date"),
    "due": Key("date"),
    "remarks": Key("lines", max_chars=1000),
    "answer": Key("lines", max_chars=1000),  # for what it lacks; only the audit trail shows it
}


def prepare(store: Store, record_id: str) -> Certificate:
    """The record's certificate as it stands now. CheckFailed if it may not have one."""
    stored, standing = review.find(store, record_id), review.state(store, record_id)
    recheck(store, stored.record, standing)
    if early := review.predated(stored, standing):
        raise CheckFailed(f"no certificate for {record_id}: it {early}")
    if standing.is_outdated:
        raise CheckFailed(f"the certificate of {record_id} {review.OUTDATED}")
    certificate = assemble(store, stored.record, standing)
    if standing.issues or stored.record.is_check:
        return certificate
    return replace(certificate, particulars=_next_particulars(store, stored, standing))


def prepare_each(store: Store, ids: Iterable[str]) -> list[Certificate]:
    """In the order given. CheckFailed names every record that may not have a certificate."""
    found, refusals = {}, []
    for record_id in dict.fromkeys(ids):
        try:
            standing = review.state(store, record_id)
            # A linked as-found record is shown on the certificate of its as-left record.
            own = record_id if standing.approval else standing.as_left or record_id
            found[own] = prepare(store, own)
            if found[own].record.is_check:
                raise CheckFailed(f"{own} is a routine check, which gets no certificate or label")
        except CheckFailed as refusal:
            refusals.append(str(refusal))
    if refusals:
        raise CheckFailed("; ".join(refusals))
    return list(found.values())


def assemble(
    store: Store, record: Record, standing: Review, letterhead: Letterhead | None = None
) -> Certificate:
    parts = (*_as_found(store, record, standing), joining.as_amended(record, standing))
    shown, letterhead = joining.joined(parts, standing), letterhead or _letterhead(store, standing)
    return Certificate(shown, letterhead, standing, particulars(standing), parts)


def recheck(store: Store, record: Record, standing: Review) -> None:
    """Authenticate and recompute the record again, whatever was found when it arrived."""
    if obstacle := standing.doubt or _obstacle(record, standing, Keyring(store.data_dir)):
        raise CheckFailed(f"no certificate for {record.id}: {obstacle}")


def particulars(standing: Review) -> dict[str, str]:
    return dict(_latest_issue(standing).get("particulars", {}))


def next_particulars(store: Store, record_id: str) -> dict[str, str]:
    """What the next issue adds to the certificate, unless the approver changes it."""
    return _next_particulars(store, review.find(store, record_id), review.state(store, record_id))


def _next_particulars(store: Store, stored: Stored, standing: Review) -> dict[str, str]:
    if standing.issues:
        given = particulars(standing)
    elif standing.inherited and standing.corrects:
        given = next_particulars(store, standing.corrects)
    else:
        return _with_address(store, stored, worklists.particulars_from_job(store, stored, standing))
    since = (x for x in standing.amendments if x.position > standing.lineage[-1].position)
    for change in filter(None, (each.details["changes"].get("customer") for each in since)):
        names = (str(name or "") for name in (change["old"], change["new"]))
        given["customer"] = _readdressed(
            listing(store, despite_mistake=True), given.get("customer", ""), *names
        )
    return given


def _readdressed(listed: Listing, stated: str, old: str, new: str) -> str:
    """The certificate's customer under a new name. The address stays, unless it is another's."""
    is_on_one_line = old and stated.casefold().startswith(f"{old.casefold()},")
    name = stated[: len(old)] if is_on_one_line else stated.partition("\n")[0]
    entry, was, address = listed.lab.customer(new), listed.lab.customer(name), stated[len(name) :]
    is_anothers = entry and ("address" in entry or was not in (None, entry))
    return new + address if new and address and not is_anothers else ""


def particulars_to_issue(
    store: Store, stored: Stored, standing: Review, typed: Mapping[str, str]
) -> dict[str, str]:
    """The next issue's particulars, with what the approver typed in place of the defaults."""
    return _with_address(store, stored, {**_next_particulars(store, stored, standing), **typed})


def _with_address(store: Store, stored: Stored, given: dict[str, str]) -> dict[str, str]:
    """Add the address of a customer who is only named, if their entry has one."""
    name = given.get("customer") or stored.amended.setup["instrument"].get("customer", "")
    entry = listing(store, despite_mistake=True).lab.customer(name)
    if not entry or ("address" not in entry and same_name(name, entry["name"])):
        return given
    return given | {"customer": f"{entry['name']}\n{entry.get('address', '')}".strip()}


def lacking(store: Store, record_id: str, letterhead: Letterhead | None = None) -> list[str]:
    """What ISO/IEC 17025 wants, and the record's next certificate would lack.

    For many records, give the laboratory's present `letterhead`, so that it is read only once.
    """
    stored, standing = review.find(store, record_id), review.state(store, record_id)
    if set(review.allowed(stored, standing)).isdisjoint(review.ISSUING):
        return []
    with suppress(BadInput, CheckFailed):  # the approval itself says why there is no certificate
        letterhead = letterhead or lab_settings(store).laboratory
        draft = assemble(store, stored.record, standing, letterhead)
        return gaps(replace(draft, particulars=_next_particulars(store, stored, standing)))
    return []


def stored_letterhead(letterhead: Letterhead) -> dict[str, str]:
    """As an event holds it. Empty if the laboratory has no name yet."""
    if not letterhead.name:
        return {}
    picture = letterhead.logo and logo.name_of(logo.read(letterhead.logo))
    return {key: value for key, value in (asdict(letterhead) | {"logo": picture}).items() if value}


def letterhead_changed(standing: Review, now: Letterhead) -> bool:
    """Whether a reissue would change the certificate's letterhead."""
    issued = _latest_issue(standing).get("laboratory")
    return issued is not None and issued != stored_letterhead(now)


def _letterhead(store: Store, standing: Review) -> Letterhead:
    """As it was at the latest issue; for a draft, as it is now."""
    if not (issued := _latest_issue(standing).get("laboratory")):
        return lab_settings(store).laboratory
    known = {each.name: issued[each.name] for each in fields(Letterhead) if each.name in issued}
    picture = known.pop("logo", None)
    return Letterhead(**known, logo=store.data_dir / picture if picture else None)


def _latest_issue(standing: Review) -> Details:
    if not standing.issues:
        return {}
    latest = standing.issues[-1]
    return (standing.files_event(latest) or latest).details | latest.details


def _as_found(store: Store, record: Record, standing: Review) -> list[Record]:
    if standing.link is None or (found_id := standing.as_found) is None:
        return []
    found, earlier = review.find(store, found_id).record, review.state(store, found_id)
    recheck(store, found, earlier)
    withdrawn = earlier.state == "void" and standing.state != "void"
    if withdrawn or found.seal["sha256"] != standing.link.details["as_found_sha256"]:
        why = f"its as-found record {found.id} is void, or not the one that was linked"
        raise CheckFailed(f"no certificate for {record.id}: {why}; undo the link")
    return [joining.as_amended(found, earlier)]


def _obstacle(record: Record, standing: Review, keyring: Keyring) -> str | None:
    from gravibox.crosscheck.check import check_record

    key = keyring.find(record.header["box"], record.seal["key"])
    if key is None:
        return f"it cannot be authenticated, as key {record.seal['key']} is unknown"
    if not is_authentic(record, key):
        return "it fails authentication"
    if not record.complete:
        return f"the run was {record.end['status']}"
    if not (check := check_record(record)).agree:
        return f"it fails the cross-check ({check.problems[0]})"
    approval = standing.approval
    if approval and approval.details.get("record_sha256") != record.seal["sha256"]:
        return "its approval was given to different content"
    return None
