"""Joining an instrument's as-found record to its as-left one, for one certificate with both."""

from pathlib import Path

from gravibox.common.errors import CheckFailed
from gravibox.lab import reviews
from gravibox.records.editions import edition_of
from gravibox.records.identity import amended
from gravibox.settings.schema import same_setting
from gravibox.store import Store, review
from gravibox.store.model import LINK, UNLINK, Details, Query, Stored, Summary

# A certificate states these once, for all its results.
_STATED_ONCE = ("reference_temp_c", "repeatability", "coverage_pct", "decision", "guard_factor")
_OF_THE_INSTRUMENT = (
    "id", "serial", "nominal_ml", "channels", "mode", "gamma_per_k", "q3_l_h",
    "limit", "mpe_ml", "mpe_pct", "random_ml", "random_pct",
)  # fmt: skip
_CANDIDATES = 10


def link(
    store: Store, data_dir: Path, found_id: str, left_id: str, step: reviews.Step
) -> review.Review:
    """The step's reason says what was done in between, and the certificate prints it."""
    name, reason = review.signature(step.name, step.reason)
    with store.exclusive():
        found, left = review.find(store, found_id), review.find(store, left_id)
        standings = review.sure(store, found_id), review.sure(store, left_id)
        if standings[1].as_found == found_id:
            return standings[1]
        reviews.refuse_unseen(store, left_id, step.seen)
        if obstacle := _obstacle(found, left, *standings):
            raise CheckFailed(f"cannot link {found_id} as found to {left_id} as left: {obstacle}")
        again = reviews.Step("reissue", name, "The results as found were added")
        operator = amended(found.record, standings[0].identity).setup["operator"]
        with reviews.reissuing(store, data_dir, left_id, again, operator):
            # The second is what a certificate goes by, so a crash between them links nothing.
            store.append_event(LINK, found_id, name, reason, {"as_left": left_id})
            details = Details(as_found=found_id, as_found_sha256=found.record.seal["sha256"])
            store.append_event(LINK, left_id, name, reason, details)
    return review.state(store, left_id)


def unlink(store: Store, data_dir: Path, record_id: str, step: reviews.Step) -> None:
    """Of either record. Doing it twice does nothing more."""
    name, reason = review.signature(step.name, step.reason)
    with store.exclusive():
        review.find(store, record_id)
        standing = review.sure(store, record_id)
        found_id, left_id = standing.as_found or record_id, standing.as_left or record_id
        if found_id == left_id:
            return
        reviews.refuse_unseen(store, record_id, step.seen)
        with reviews.reissuing(store, data_dir, left_id, reviews.Step("reissue", name, reason)):
            for subject in (left_id, found_id):
                store.append_event(UNLINK, subject, name, reason)


def candidates(store: Store, record_id: str) -> list[Summary]:
    """The instrument's records from before this one, newest first."""
    if (later := store.summary(record_id)) is None:
        return []
    query = Query(instrument=later.instrument, until=later.utc, agree=True, status="complete")
    found = store.search(query, limit=_CANDIDATES + 1).items
    return [each for each in found if each.id != later.id and each.review != "void"]


def _obstacle(
    found: Stored, left: Stored, first: review.Review, second: review.Review
) -> str | None:
    if found.record.id == left.record.id:
        return "they are the same record"
    for stored, standing in ((found, first), (left, second)):
        name, other = stored.record.id, standing.as_found or standing.as_left
        if standing.state == "void" or not (stored.record.complete and stored.check.agree):
            return f"{name} is void, flagged or unfinished"
        if other and other != left.record.id:
            return f"{name} is linked to {other}; undo that first"
        if len({group.params.get("phase") for group in stored.record.groups}) > 1:
            return f"{name} has results as found and as left already"
    if any(group.params.get("phase") == "as-left" for group in found.record.groups):
        return f"{found.record.id} was measured as left"
    before, after = amended(found.record, first.identity), amended(left.record, second.identity)
    if before.procedure != after.procedure:
        return "they are of different procedures"
    if edition_of(before.setup) != edition_of(after.setup):
        return "they were judged by different editions of the methods"
    if _time(found) > _time(left):
        return f"{before.id} is the later one; give the as-found record first"
    pairs = {
        key: [x.setup["instrument"].get(key) for x in (before, after)] for key in _OF_THE_INSTRUMENT
    }
    pairs |= {key: [x.setup["method"].get(key) for x in (before, after)] for key in _STATED_ONCE}
    for key, (one, other_value) in pairs.items():
        if not same_setting(key, one, other_value):
            return f"their {key} differs: {one or 'none'} and {other_value or 'none'}"
    return None


def _time(stored: Stored) -> str:
    header = stored.record.header
    return header["utc"] if header["clock_trusted"] else stored.received_utc
