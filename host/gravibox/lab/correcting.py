"""Replacing a record that has a mistyped condition. The certificate keeps its number."""

from dataclasses import replace

from gravibox.calculate.correcting import Corrections, corrected
from gravibox.common.errors import CheckFailed
from gravibox.lab import linking, reviews
from gravibox.records import IMPORT_BOX
from gravibox.records.keys import Keyring
from gravibox.records.parse import parse_record
from gravibox.records.seal import seal_record
from gravibox.report.certificate.joining import as_amended
from gravibox.store import Store, review
from gravibox.store.intake import take_in_correction
from gravibox.store.model import CORRECT, Details


def correct(store: Store, record_id: str, given: Corrections, step: reviews.Step) -> str:
    """Void the record, and put a new one in its place. Returns the new one's id."""
    stored, standing = review.find(store, record_id), review.certain_state(store, record_id)
    lines, said = corrected(as_amended(stored.record, standing), given)
    new = parse_record(seal_record(lines, *Keyring(store.data_dir).create(IMPORT_BOX)))
    if standing.corrected_by == new.id:  # a repeat
        return new.id
    if standing.state == "void":
        later = standing.corrected_by
        advice = f"correct {later}, which has taken its place" if later else "restore it first"
        raise CheckFailed(f"cannot correct {record_id}: it is void; {advice}")
    reviews.refuse_if_changed(store, record_id, step.seen)
    if not (stored.check.agree and take_in_correction(store, new).check.agree):
        raise CheckFailed(f"cannot correct {record_id}: it fails the cross-check")
    found, left = standing.as_found or record_id, standing.as_left or record_id
    if standing.link:
        linking.part(store, found, left, step)
    reviews.take_anew(store, record_id, replace(step, action="void"), Details(corrected_by=new.id))
    reason = f"{said[0].upper()}{said[1:]}. {step.reason}"
    store.append_event(CORRECT, new.id, step.name, reason, Details(corrects=record_id))
    if standing.link:
        found, left = (new.id if each == record_id else each for each in (found, left))
        linking.join(store, found, left, replace(step, reason=standing.link.reason))
    if standing.approval:
        reviews.take_anew(store, new.id, replace(step, action="approve", reason=reason))
    if standing.as_left:
        reviews.reissue(store, standing.as_left, replace(step, reason=reason))
    return new.id
