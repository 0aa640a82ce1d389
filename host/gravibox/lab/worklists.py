"""Reading jobs: a customer's instruments with a date of receipt, and how far each has come."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from pydantic import BaseModel, JsonValue, ValidationError

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.records.whole import FAILING
from gravibox.report.summaries import verdict_facts
from gravibox.store import Store, review
from gravibox.store.model import CALIBRATION, Query, Stored, StoreDamaged, Summary

State = Literal["waiting", "measured", "failed", "approved", "issued"]
STATES: tuple[State, ...] = get_args(State)

# Kinds of state in the store. Closed jobs are kept apart because sync reads the open ones often.
OPEN, CLOSED = "job", "closed-job"
# In the earliest time zone (UTC+14), the day of receipt begins at this time of the day before.
_DAY_BEFORE_AT = "T10:00:00Z"
# A board whose clock was never set counts from 2000 or 2021.
_UNSET_UNTIL = "2021-12-31"
_USABLE = Query(agree=True, status="complete", purpose=CALIBRATION)


class Job(BaseModel, frozen=True):
    format: Literal[1] = 1
    id: str
    customer: str = ""
    received: str
    instruments: tuple[str, ...]
    closed: str | None = None
    records: dict[str, str] = {}  # instrument -> its record, fixed when the job is closed
    issued: tuple[str, ...] = ()  # the records whose present certificate has been handed out

    @property
    def facts(self) -> dict[str, JsonValue]:
        return self.model_dump(mode="json", include={"id", "customer", "received", "closed"})


class Line(NamedTuple):
    """An instrument on a worklist, with its latest usable record."""

    instrument: str
    record: Summary | None
    issued: bool = False
    unreported: Summary | None = None  # an earlier failure that nobody has reviewed or linked

    @property
    def state(self) -> State:
        if self.record is None:
            return "waiting"
        if self.record.review == "approved":
            return "issued" if self.issued else "approved"
        return "failed" if self.record.verdict in FAILING else "measured"

    @property
    def done(self) -> bool:
        return self.state in ("approved", "issued")


def listed(store: Store, closed: bool = False) -> list[Job]:
    """The open jobs or the closed ones, the earliest received first."""
    try:
        jobs = [Job.model_validate(x) for x in store.states(CLOSED if closed else OPEN).values()]
    except ValidationError:
        raise StoreDamaged("a job is damaged, or was saved by a newer gravibox") from None
    return sorted(jobs, key=lambda job: (job.received, job.id))


def find(store: Store, name: str) -> Job:
    for closed in (False, True):
        for job in listed(store, closed):
            if job.id.casefold() == name.casefold():
                return job
    raise BadInput(f"there is no job {quoted(name)}{suggestion(name, store.states(OPEN))}")


def worklist(store: Store, job: Job) -> list[Line]:
    if job.closed:
        fixed = ((name, job.records.get(name, "")) for name in job.instruments)
        return [Line(name, store.summary(each), each in job.issued) for name, each in fixed]
    since = f"{date.fromisoformat(job.received) - timedelta(days=1)}{_DAY_BEFORE_AT}"
    found = [
        each
        for when in (Query(since=since), Query(until=_UNSET_UNTIL))
        for each in _usable(store, job, when)
        if each.place[0] >= since
    ]
    lines = {name: Line(name, None) for name in job.instruments}
    # Imported readings often have a day and no time, so their arrival decides.
    for each in sorted(found, key=lambda each: (each.place[0], each.received_utc, each.id)):
        _, before, _, unreported = lines[each.instrument]
        if before and before.verdict in FAILING and before.review == "unreviewed":
            unreported = unreported or (None if review.state(store, before.id).as_left else before)
        if before and before.utc == each.utc:
            each = review.as_left(store, each)
        lines[each.instrument] = Line(each.instrument, each, each.id in job.issued, unreported)
    return list(lines.values())


def measured_before_receipt(store: Store, job: Job, lines: Sequence[Line]) -> list[str]:
    """Waiting instruments with an unreviewed record from before the job: a date may be wrong."""
    waiting = tuple(line.instrument for line in lines if line.record is None)
    if job.closed or not waiting:
        return []
    query = replace(_USABLE, instruments=waiting, review="unreviewed", until=job.received)
    return sorted({each.instrument for each in store.search(query).items})


def any_exist(store: Store) -> bool:
    return bool(store.states(OPEN) or store.states(CLOSED))


def _usable(store: Store, job: Job, when: Query) -> list[Summary]:
    query = replace(_USABLE, instruments=job.instruments, since=when.since, until=when.until)
    return [each for each in store.search(query, limit=None).items if each.review != "void"]


def tally(lines: Sequence[Line]) -> dict[State, int]:
    counts = Counter(line.state for line in lines)
    return {state: counts[state] for state in STATES}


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
    """The instruments still to measure, in the order in which to offer them."""
    return list(_waiting(store, repr((store.catch_up(), store.states(OPEN)))))


@lru_cache(maxsize=1)  # sync asks at each report of each box, and mostly nothing has changed
def _waiting(store: Store, _as_of: str) -> tuple[str, ...]:
    lines = (line for job in listed(store) for line in worklist(store, job))
    return tuple(line.instrument for line in lines if line.state == "waiting")


def open_job_of(store: Store, instrument: str) -> Job | None:
    return next((job for job in listed(store) if instrument in job.instruments), None)


def particulars_from_job(store: Store, stored: Stored, standing: review.Review) -> dict[str, str]:
    """The date of receipt and the customer that the record's job adds to its certificate."""
    first = (review.find(store, standing.as_found) if standing.as_found else stored).amended
    job = open_job_of(store, first.setup["instrument"]["id"])
    if job is None or job.received > first.header["utc"][:10]:
        return {}
    amended = any("customer" in each.details["changes"] for each in standing.amendments)
    if amended or job.customer in ("", first.setup["instrument"].get("customer")):
        return {"received": job.received}
    return {"received": job.received, "customer": job.customer}


def earlier_records(store: Store, record_id: str, most: int = 10) -> list[Summary]:
    """The instrument's usable records from before this one, newest first, to link as found."""
    if (later := store.summary(record_id)) is None or later.purpose != CALIBRATION:
        return []
    query = replace(_USABLE, instrument=later.instrument, until=later.utc)
    found = store.search(query, limit=most + 1).items
    return [each for each in found if each.id != later.id and each.review != "void"]
