"""Joining an instrument's as-found record to its as-left one, for one certificate with both."""

from dataclasses import replace

from gravibox.common.errors import CheckFailed
from gravibox.lab import reviews
from gravibox.lab.listing import listing
from gravibox.lab.refusals import Backwards
from gravibox.records.editions import edition_of, rules_of
from gravibox.records.identity import amended
from gravibox.records.whole import FAILING, not_retested
from gravibox.settings.schema import same_setting
from gravibox.store import Store, review
from gravibox.store.model import LINK, UNLINK, Details, Stored
from gravibox.store.summary import summarise

# A certificate states these settings once for all its results, so both records must agree on them.
_STATED_ONCE = ("reference_temp_c", "repeatability", "coverage_pct", "decision", "guard_factor")
_OF_THE_INSTRUMENT = (
    "serial", "nominal_ml", "channels", "mode", "gamma_per_k", "q3_l_h",
    "limit", "mpe_ml", "mpe_pct", "random_ml", "random_pct",
    "lower_ml", "lower_pct", "upper_ml", "upper_pct", "point_limits", "apparatus", "plan", "flows",
)  # fmt: skip


def link(
    store: Store, found_id: str, left_id: str, step: reviews.Step, confirmed: bool
) -> review.Review:
    found, left = review.find(store, found_id), review.find(store, left_id)
    reissue = replace(step, reason="The results as found were added")
    if review.certain_state(store, left_id).as_found == found_id:
        reviews.reissue(store, left_id, reissue, if_outdated=True)
        return review.state(store, left_id)
    reviews.refuse_if_changed(store, left_id, step.seen)
    former = review.certain_state(store, found_id).as_left
    if former and review.state(store, former).state == "void":
        part(store, found_id, former, step)
    join(store, found_id, left_id, step)
    if not confirmed and (why := _seems_backwards(found, left)):
        raise Backwards(f"{found_id} as found and {left_id} as left seem to be reversed: {why}")
    reviews.reissue(store, left_id, reissue)
    return review.state(store, left_id)


def unlink(store: Store, record_id: str, step: reviews.Step) -> None:
    review.find(store, record_id)
    standing = review.certain_state(store, record_id)
    found_id, left_id = standing.as_found or record_id, standing.as_left or record_id
    if found_id != left_id:
        reviews.refuse_if_changed(store, record_id, step.seen)
        part(store, found_id, left_id, step)
    reviews.reissue(store, left_id, step, if_outdated=True)


def join(store: Store, found_id: str, left_id: str, step: reviews.Step) -> None:
    found, left = review.find(store, found_id), review.find(store, left_id)
    first, second = (review.certain_state(store, each) for each in (found_id, left_id))
    lists, summaries = listing(store, despite_mistake=True), map(summarise, (found, left))
    names = [lists.name_for(each) for each in summaries]
    obstacle = _obstacle(found, left, first, second)
    if obstacle or names[0] != names[1]:
        obstacle = obstacle or f"their id differs: {names[0]} and {names[1]}"
        raise CheckFailed(f"cannot link {found_id} as found to {left_id} as left: {obstacle}")
    store.append_event(LINK, found_id, step.name, step.reason, {"as_left": left_id})
    details = Details(as_found=found_id, as_found_sha256=found.record.seal["sha256"])
    store.append_event(LINK, left_id, step.name, step.reason, details)


def part(store: Store, found_id: str, left_id: str, step: reviews.Step) -> None:
    for subject in (left_id, found_id):
        store.append_event(UNLINK, subject, step.name, step.reason)


def _seems_backwards(found: Stored, left: Stored) -> str | None:
    failed = [each.record.verdict in FAILING for each in (found, left)]
    if failed == [False, True]:
        return "the as-found record did not fail, but the as-left record did"
    is_later = _time(found) == _time(left) and found.received_utc > left.received_utc
    return "the as-found record was stored later" if is_later and failed[0] == failed[1] else None


def _obstacle(
    found: Stored, left: Stored, first: review.Review, second: review.Review
) -> str | None:
    if found.record.id == left.record.id:
        return "they are the same record"
    for stored, standing in ((found, first), (left, second)):
        name, other = stored.record.id, standing.as_found or standing.as_left
        if standing.state == "void" or not (stored.record.complete and stored.check.agree):
            return f"{name} is void, flagged or unfinished"
        if stored.record.is_check:
            return f"{name} is a routine check, not a calibration"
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
    if rules_of(after.setup).whole_test and (lacking := not_retested(before.judged, after.judged)):
        return f"{after.id} has no test at {lacking[0]['label']}, where {before.id} failed"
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
