"""Taking a review step. An approval also fixes what its certificate says beyond the record.

Its event holds those parts and the issued files, so a certificate stays the same whatever happens
to lab.toml or to this program afterwards; only a reissue changes it (ISO/IEC 17025 7.8.8).
"""

from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path

from gravibox.common.errors import BadInput
from gravibox.lab import joining, numbering
from gravibox.records.model import Record
from gravibox.report.certificate import logo
from gravibox.report.certificate.making import issued_files, require_sound
from gravibox.report.certificate.model import Certificate
from gravibox.settings import Letterhead, load_lab
from gravibox.settings.values import Key, clean
from gravibox.store import Store, review
from gravibox.store.model import Details

# What the approver may add.
PARTICULARS = {
    "customer": Key("lines", max_chars=400),
    "condition": Key("text", max_chars=200),
    "received": Key("date"),
    "due": Key("date"),
    "remarks": Key("lines", max_chars=1000),
}


def sign(
    store: Store,
    data_dir: Path,
    record_id: str,
    action: str,
    name: str,
    reason: str,
    given: Mapping[str, str],
) -> review.Review:
    """`given` changes the particulars of the previous issue; an empty value removes one."""
    if action not in review.ISSUING:
        return review.act(store, record_id, action, name, reason)
    with store.exclusive():
        record, standing = review.find(store, record_id).record, review.state(store, record_id)
        wanted = clean({**particulars(standing), **given}, PARTICULARS)
        stated = {key: str(value) for key, value in wanted.items()}
        laboratory = (lab := load_lab(data_dir)).laboratory
        if laboratory.logo:
            logo.keep(data_dir, logo.read(laboratory.logo))
        details = Details(particulars=stated) if stated else Details()
        if heading := letterhead(laboratory):
            details["laboratory"] = heading
        if number := numbering.own_number(store, lab.certificates, standing):
            details["number"] = number
        proposed = review.propose(store, record_id, action, name, reason, details)
        require_sound(record, proposed, data_dir)
        issued = certificate(store, record, proposed)
        _check_dates(stated, issued)
        taken = review.take(store, proposed, issued_files(issued, data_dir) if heading else None)
        if number and not standing.issues:
            store.note(numbering.KIND, {"number": number})
    return taken


def certificate(store: Store, record: Record, standing: review.Review) -> Certificate:
    parts, heading = joining.parts(store, record, standing), laboratory(standing, store.data_dir)
    return Certificate(
        joining.joined(parts, standing), heading, standing, particulars(standing), parts
    )


def particulars(standing: review.Review) -> dict[str, str]:
    return dict(_issued(standing).get("particulars", {}))


def laboratory(standing: review.Review, data_dir: Path) -> Letterhead:
    """As it was at the latest issue; for a draft, as it is now."""
    issued = _issued(standing).get("laboratory")
    if not issued:
        return load_lab(data_dir).laboratory
    known = {each.name: issued[each.name] for each in fields(Letterhead) if each.name in issued}
    picture = known.pop("logo", None)
    return Letterhead(**known, logo=data_dir / picture if picture else None)


def is_outdated(standing: review.Review, now: Letterhead) -> bool:
    """Whether a reissue would change the certificate's letterhead."""
    issued = _issued(standing).get("laboratory")
    return issued is not None and issued != letterhead(now)


def _issued(standing: review.Review) -> Details:
    if not standing.issues:
        return {}
    latest = standing.issues[-1]
    return (standing.keeper(latest) or latest).details | latest.details


def letterhead(laboratory: Letterhead) -> dict[str, str]:
    """Empty for a laboratory with no name: its certificates stay open until first asked for."""
    if not laboratory.name:
        return {}
    picture = laboratory.logo and logo.name_of(logo.read(laboratory.logo))
    return {key: value for key, value in (asdict(laboratory) | {"logo": picture}).items() if value}


def _check_dates(stated: dict[str, str], issued: Certificate) -> None:
    first, last = (each.header["utc"][:10] for each in (issued.parts[0], issued.parts[-1]))
    if not issued.record.header["clock_trusted"]:
        return
    if stated.get("received", first) > first:
        raise BadInput(f"the item cannot have been received after its calibration on {first}")
    if "due" in stated and stated["due"] <= last:
        raise BadInput(f"the due date must be after the calibration on {last}")
