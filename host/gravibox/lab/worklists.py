"""Reading jobs: a customer's instruments with a date of receipt, and how far each has come."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, get_args
from weakref import WeakKeyDictionary

from pydantic import BaseModel, JsonValue, ValidationError

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.lab.listing import Listing, listing
from gravibox.records.whole import FAILING
from gravibox.report.summaries import verdict_facts
from gravibox.store import Store, review
from gravibox.store.model import CALIBRATION, Query, Stored, StoreDamaged, Summary

State = Literal["waiting", "measured", "failed", "approved", "issued", "void"]
STATES: tuple[State, ...] = get_args(State)[:-1]  # only a closed job can hold a void record

# Tables of the store. Closed jobs are kept apart because sync reads the open ones often.
OPEN, CLOSED = "job", "closed-job"
HANDED_OUT = "handed-out"  # the kind of state that has an open job's `issued`
# In the earliest time zone (UTC+14), the day of receipt begins at this time of the day before.
_DAY_BEFORE_AT = "T10:00:00Z"
# A board whose clock was never set counts from 2000 or 2021.
_UNSET_UNTIL = "2021-12-31"
_USABLE = Query(agree=True, status="complete", purpose=CALIBRATION)
SHOWN_AS_FOUND = "Shown as found on certificate"  # begins the reason of a review that a link makes


class Job(BaseModel, frozen=True):
    format: Literal[1] = 1
    id: str
    customer: str = ""
    received: str
    instruments: tuple[str, ...]
    closed: str | None = None
    records: dict[str, str] = {}  # instrument -> its record, fixed when the job is closed
    issued: tuple[str, ...] = ()  # the records whose present certificate has been handed out
    keys: dict[str, str] = {}  # instrument -> its lasting key; empty from an earlier release

    @property
    def facts(self) -> dict[str, JsonValue]:
        return self.model_dump(mode="json", include={"id", "customer", "received", "closed"})


class Line(NamedTuple):
    """An instrument on a worklist, with its latest usable record."""

    instrument: str
    record: Summary | None
    issued: bool = False
    unreported: Summary | None = None  # an earlier failure that nobody has reviewed or linked
    key: str | None = None  # of the listed instrument

    @property
    def state(self) -> State:
        if self.record is None:
            return "waiting"
        if self.record.review == "void":
            return "void"
        if self.record.review == "approved":
            return "issued" if self.issued else "approved"
        return "failed" if self.record.verdict in FAILING else "measured"

    @property
    def done(self) -> bool:
        return self.state in ("approved", "issued")


def listed(store: Store, closed: bool = False) -> list[Job]:
    """The open jobs or the closed ones, the earliest received first, with today's names."""
    table, lists = store.table(CLOSED if closed else OPEN), listing(store, despite_mistake=True)
    handed_out = {} if closed else store.derived(HANDED_OUT)
    known = _listed.setdefault(store, {}).get(closed)
    if known is None or known[0] is not table or known[1] is not lists:
        try:
            stored = [Job.model_validate(row.value) for row in table.values() if row.value]
        except ValidationError:
            raise StoreDamaged("a job is damaged, or was saved by a newer gravibox") from None
        jobs = sorted((_renamed(lists, job) for job in stored), key=lambda x: (x.received, x.id))
        known = _listed[store][closed] = table, lists, jobs
    return [
        Job.model_validate(job.model_dump() | handed_out[job.id]) if job.id in handed_out else job
        for job in known[2]
    ]


_listed: "WeakKeyDictionary[Store, dict[bool, tuple[object, Listing, list[Job]]]]" = (
    WeakKeyDictionary()
)


def _renamed(lists: Listing, job: Job) -> Job:
    keys = {x: job.keys.get(x) or lists.key_for(x, job.customer, when="") for x in job.instruments}
    if not job.keys:  # an earlier release let a job hold another customer's instrument
        keys = {name: key or lists.key_for(name, "", when="") for name, key in keys.items()}
    items = {name: lists.instrument(key) for name, key in keys.items()}
    now = {name: item["id"] if item else name for name, item in items.items()}
    if len(set(now.values())) < len(now):  # one has taken the id of another that was removed
        now = {name: name for name in now}
    return job.model_copy(
        update={
            "customer": lists.lab.customer_name(job.customer),
            "instruments": tuple(now.values()),
            "keys": {now[name]: key for name, key in keys.items() if key},
            "records": {now.get(name, name): each for name, each in job.records.items()},
        }
    )


def find(store: Store, name: str) -> Job:
    for closed in (False, True):
        for job in listed(store, closed):
            if job.id.casefold() == name.casefold():
                return job
    raise BadInput(f"there is no job {quoted(name)}{suggestion(name, store.values(OPEN))}")


def worklist(store: Store, job: Job) -> list[Line]:
    """An instrument that is retired or changes hands before it is measured has no line."""
    if job.closed:
        fixed = {name: _successor(store, job.records.get(name, "")) for name in job.instruments}
        return [
            Line(name, each, bool(each and each.id in job.issued), None, job.keys.get(name))
            for name, each in fixed.items()
        ]
    lists = listing(store, despite_mistake=True)
    since = f"{date.fromisoformat(job.received) - timedelta(days=1)}{_DAY_BEFORE_AT}"
    found = [
        each
        for when in (Query(since=since), Query(until=_UNSET_UNTIL))
        for each in _usable(store, lists, job, when)
        if each[1].place[0] >= since
    ]
    records: dict[str, list[Summary]] = {name: [] for name in job.instruments}
    for name, each in sorted(found, key=lambda pair: pair[1].order_of_work):
        records[name].append(each)
    lines = []
    for name, own in records.items():
        latest, key = own[-1] if own else None, job.keys.get(name)
        if latest and own[1:] and own[-2].utc == latest.utc:
            latest = review.as_left(store, latest)
        if latest or not (
            "retired" in (lists.instrument(key) or {}) or lists.has_left(key, job.customer)
        ):
            failure = latest and _unreported(store, latest, own[::-1])
            lines.append(Line(name, latest, bool(latest and latest.id in job.issued), failure, key))
    return lines


def records_of(store: Store, job: Job) -> list[Summary]:
    """A closed job's fixed records, or all the usable ones since an open job's receipt."""
    if job.closed:
        return [line.record for line in worklist(store, job) if line.record]
    lists = listing(store, despite_mistake=True)
    return [each for _, each in _usable(store, lists, job, Query(since=job.received))]


def _successor(store: Store, record_id: str) -> Summary | None:
    found = store.summary(record_id)
    if found and found.review == "void" and (new := review.state(store, record_id).corrected_by):
        return _successor(store, new)
    return found


def unreported_failure(store: Store, record: Summary) -> Summary | None:
    """A failure since the instrument's last certificate, of which the customer has not heard."""
    return _unreported(store, record, earlier_records(store, record.id, None))


def _unreported(store: Store, record: Summary, earlier: Sequence[Summary]) -> Summary | None:
    """`earlier` is newest first. Of several failures, the first is the instrument as found."""
    if record.verdict in FAILING:
        return None
    failure = None
    for each in (x for x in earlier if x.id != record.id):
        if each.review == "approved" and each.utc < record.utc:
            break
        if each.verdict in FAILING and each.review != "approved":
            standing = review.state(store, each.id)
            left = store.summary(standing.as_left or "")
            is_shown = left and (
                left.id == record.id or left.review == "approved" and left.utc <= record.utc
            )
            is_settled = any(
                x.action == "review" and not x.reason.startswith(SHOWN_AS_FOUND)
                for x in standing.history
            )
            failure = failure if is_shown or (is_settled and not left) else each
    return failure


def measured_before_receipt(store: Store, job: Job, lines: Sequence[Line]) -> list[str]:
    """Waiting instruments with an unreviewed record from before the job: a date may be wrong."""
    waiting = tuple(line.instrument for line in lines if line.record is None)
    if job.closed or not waiting:
        return []
    some = job.model_copy(update={"instruments": waiting})
    query = Query(review="unreviewed", until=job.received)
    return sorted(
        {name for name, _ in _usable(store, listing(store, despite_mistake=True), some, query)}
    )


def any_exist(store: Store) -> bool:
    return bool(store.table(OPEN) or store.table(CLOSED))


def _usable(store: Store, lists: Listing, job: Job, when: Query) -> list[tuple[str, Summary]]:
    """The records of the job's instruments, each with the job's name for its instrument."""
    names = {job.keys[x]: x for x in job.instruments if lists.instrument(job.keys.get(x))}
    unlisted = set(job.instruments) - set(names.values())
    ids = (*unlisted, *(each for key in names for each in lists.ids(key)))
    query = replace(
        _USABLE, instruments=ids, since=when.since, until=when.until, review=when.review
    )
    found = []
    for each in store.search(query, limit=None).items if ids else ():
        is_unlisted = each.instrument in unlisted and lists.may_be_same(each.customer, job.customer)
        name = names.get(lists.owner(each) or "", each.instrument * is_unlisted)
        if (
            name
            and each.review != "void"
            and not _is_anothers(lists, job, job.keys.get(name), each)
        ):
            found.append((name, each))
    return found


def _is_anothers(lists: Listing, job: Job, key: str | None, record: Summary) -> bool:
    return lists.has_left(key, job.customer) and not lists.may_be_same(
        record.customer, job.customer
    )


def tally(lines: Sequence[Line]) -> dict[State, int]:
    counts = Counter(line.state for line in lines)
    return {state: counts[state] for state in STATES} | counts


def progress(lines: Sequence[Line]) -> str:
    return ", ".join(f"{count} {state}" for state, count in tally(lines).items() if count)


def as_document(job: Job, lines: Sequence[Line]) -> dict[str, JsonValue]:
    """For `--json` and the JSON API."""
    entries: list[JsonValue] = [
        {
            "id": line.instrument,
            "state": line.state,
            "record": line.record.id if line.record else None,
            **verdict_facts(line.record),
            "unreported_failure": line.unreported.id if line.unreported else None,
        }
        for line in lines
    ]
    return {**job.facts, "counts": dict(tally(lines).items()), "instruments": entries}


def waiting_ids(store: Store) -> list[str]:
    """The full names of the instruments still to measure, in the order in which to offer them."""
    return list(_waiting(store, listing(store, despite_mistake=True), repr(store.catch_up())))


@lru_cache(maxsize=1)  # sync asks at each report of each box, and mostly nothing has changed
def _waiting(store: Store, lists: Listing, _as_of: str) -> tuple[str, ...]:
    lines = (x for job in listed(store) for x in worklist(store, job) if x.state == "waiting")
    named = ((line.instrument, lists.instrument(line.key)) for line in lines)
    return tuple(lists.lab.full_name(item) if item else name for name, item in named)


def open_job_of(store: Store, record: Summary) -> Job | None:
    key = (lists := listing(store, despite_mistake=True)).owner(record)
    for job in listed(store):
        is_unlisted = record.instrument in job.instruments and record.instrument not in job.keys
        if is_unlisted or (key in job.keys.values() and not _is_anothers(lists, job, key, record)):
            return job
    return None


def particulars_from_job(store: Store, stored: Stored, standing: review.Review) -> dict[str, str]:
    """The job's date of receipt, and its customer if the record names none."""
    first = store.summary(standing.as_found or stored.record.id)
    job = first and open_job_of(store, first)
    if not (first and job) or job.received > first.utc[:10]:
        return {}
    amended = any("customer" in each.details["changes"] for each in standing.amendments)
    if amended or first.customer or not job.customer:
        return {"received": job.received}
    return {"received": job.received, "customer": job.customer}


def earlier_records(store: Store, record_id: str, most: int | None = 10) -> list[Summary]:
    """The instrument's usable records from before this one, newest first."""
    if (later := store.summary(record_id)) is None or later.purpose != CALIBRATION:
        return []
    lists = listing(store, despite_mistake=True)
    found = lists.records(store, lists.name_for(later), replace(_USABLE, until=later.utc), most)
    is_listed, is_simulated = lists.owner(later), later.origin == "simulated"
    own = (
        each
        for each in found
        if each.id != later.id and each.review != "void"
        if is_listed or lists.may_be_same(each.customer, later.customer)
        if is_simulated == (each.origin == "simulated")
    )
    return sorted(own, key=lambda each: each.order_of_work, reverse=True)[:most]
