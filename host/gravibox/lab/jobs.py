"""Jobs: a customer's instruments with a date of receipt, and how far each has come."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from pydantic import BaseModel, JsonValue, ValidationError

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.lab import lists
from gravibox.settings import LabSettings
from gravibox.settings.lab import ListedInstrument
from gravibox.settings.values import Key, clean
from gravibox.store import Store, review
from gravibox.store.model import Query, StoreDamaged, StoreError, Summary

State = Literal["waiting", "measured", "failed", "approved", "issued"]
STATES: tuple[State, ...] = get_args(State)

# Kinds of the store's state. Sync reads the open jobs each round, so the closed ones are apart.
_OPEN, _CLOSED = "job", "closed-job"
FAILING = ("fail", "conditional-fail")
_KEYS = {"id": Key("text", max_chars=40), "customer": Key("text"), "received": Key("date")}
# The day of receipt begins this early in UTC, in the earliest time zone.
_DAY_BEFORE_AT = "T10:00:00Z"
# A board whose clock was never set counts from 2000 or 2021.
_UNSET_UNTIL = "2021-12-31"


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
        jobs = [Job.model_validate(x) for x in store.states(_CLOSED if closed else _OPEN).values()]
    except ValidationError:
        raise StoreDamaged("a job is damaged, or was saved by a newer gravibox") from None
    return sorted(jobs, key=lambda job: (job.received, job.id))


def find(store: Store, name: str) -> Job:
    for closed in (False, True):
        for job in listed(store, closed):
            if job.id.casefold() == name.casefold():
                return job
    raise BadInput(f"there is no job {quoted(name)}{suggestion(name, store.states(_OPEN))}")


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


def note_issued(store: Store, record_ids: Collection[str], issued: bool = True) -> None:
    """Their certificates have been handed out, or replaced. A full disk must not stop either."""
    if not store.states(_OPEN):
        return
    with suppress(StoreError), store.exclusive():
        found = [x for x in map(store.summary, record_ids) if x and x.review == "approved"]
        for job in listed(store):
            own = {each.id for each in found if each.instrument in job.instruments}
            now = tuple(sorted({*job.issued} | own if issued else {*job.issued} - own))
            if now != job.issued:
                store.put_state(_OPEN, job.id, job.model_dump(mode="json") | {"issued": now})


def measured_before_receipt(store: Store, job: Job, lines: Sequence[Line]) -> list[str]:
    """Waiting instruments with an older record that nobody has approved: a date may be wrong."""
    waiting = tuple(line.instrument for line in lines if line.record is None)
    if job.closed or not waiting:
        return []
    query = Query(instruments=waiting, review="unreviewed", until=job.received, status="complete")
    return sorted({each.instrument for each in store.search(query).items})


def any_exist(store: Store) -> bool:
    return bool(store.states(_OPEN) or store.states(_CLOSED))


def _usable(store: Store, job: Job, when: Query) -> list[Summary]:
    query = replace(when, instruments=job.instruments, agree=True, status="complete")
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
            "verdict": line.record.verdict if line.record else None,
            "incidents": [*map(asdict, line.record.incidents)] if line.record else [],
            "unreported_failure": line.unreported.id if line.unreported else None,
        }
        for line in lines
    ]
    return {**job.facts, "counts": dict(tally(lines).items()), "instruments": entries}


def waiting_ids(store: Store) -> list[str]:
    """The instruments still to measure, in the order in which to offer them."""
    return list(_waiting(store, repr((store.catch_up(), store.states(_OPEN)))))


@lru_cache(maxsize=1)  # every box asks with every status, and mostly nothing has happened
def _waiting(store: Store, _as_of: str) -> tuple[str, ...]:
    lines = (line for job in listed(store) for line in worklist(store, job))
    return tuple(line.instrument for line in lines if line.state == "waiting")


def open_job_of(store: Store, instrument: str) -> Job | None:
    return next((job for job in listed(store) if instrument in job.instruments), None)


def edited(lab: LabSettings, job: Job, customer: str, received: str, ids: Sequence[str]) -> Job:
    if not ids:
        raise BadInput("a job needs an instrument; close it instead")
    # One that has left the register may stay in its job.
    gone: list[ListedInstrument] = [{"id": each} for each in job.instruments]
    new = draft(LabSettings(instruments=gone + lab.instruments), job.id, customer, received, ids)
    return new.model_copy(update={"issued": job.issued})


def draft(lab: LabSettings, name: str, customer: str, received: str, ids: Sequence[str]) -> Job:
    """A job as typed, checked. With no ids it has all the customer's; with no name, none yet."""
    given = clean({"id": name, "customer": customer, "received": received}, _KEYS)
    if "received" not in given:
        raise BadInput("a job needs its date of receipt")
    if not "2000" < str(given["received"]) <= str(date.today() + timedelta(days=1)):
        raise BadInput(f"the date of receipt {given['received']} is in the future, or before 2000")
    customer = str(given.get("customer", ""))
    known = {each["id"].casefold(): each for each in lab.instruments}
    items = [known.get(each.casefold()) or lab.find("instrument", each) for each in ids]
    if customer and not ids:
        theirs = (
            x for x in lab.instruments if x.get("customer", "").casefold() == customer.casefold()
        )
        items = [each for each in theirs if "retired" not in each]
    if not items:
        raise BadInput("a job needs instruments: give their ids, or a customer who has some listed")
    owners = {each["customer"].casefold(): each["customer"] for each in items if "customer" in each}
    if len(owners) > 1 and not customer:
        raise BadInput(f"a job has one customer, and these have {len(owners)}; name the one")
    return Job(
        id=str(given.get("id", "")),
        customer=customer or next(iter(owners.values()), ""),
        received=str(given["received"]),
        instruments=tuple(dict.fromkeys(each["id"] for each in items)),
    )


def drafts_for(instruments: Sequence[ListedInstrument], name: str, received: str) -> list[Job]:
    """One job for each customer among these instruments."""
    by_customer: dict[str, list[str]] = {}
    for each in instruments:
        if "retired" not in each:
            by_customer.setdefault(each.get("customer", "").casefold(), []).append(each["id"])
    if name and len(by_customer) > 1:
        raise BadInput(f"the {len(by_customer)} customers get a job each: leave the job's name out")
    lab = LabSettings(instruments=list(instruments))
    return [draft(lab, name, "", received, ids) for ids in by_customer.values()]


def start(store: Store, job: Job, who: str) -> Job:
    """Starting the same job again gives the first. One with no name gets the year's next."""
    with store.exclusive():
        if twin := check_start(store, job):
            return twin
        taken = {name.casefold() for kind in (_OPEN, _CLOSED) for name in store.states(kind)}
        names = (f"J-{job.received[:4]}-{number:03}" for number in range(1, len(taken) + 2))
        name = job.id or next(each for each in names if each.casefold() not in taken)
        return _save(store, None, job.model_copy(update={"id": name}), who, "Received")


def check_start(store: Store, job: Job) -> Job | None:
    """Refuses what `start` would. Returns the job if it has been started before."""
    for other in listed(store) + listed(store, closed=True):
        named = other.id.casefold() == job.id.casefold()
        same = other.received == job.received and set(other.instruments) >= set(job.instruments)
        if same and (named or not job.id):
            return other
        if named:
            raise BadInput(
                f"there is a job {quoted(other.id)} already; edit it, or give another name"
            )
    _superseded(store, job)
    return None


def change(store: Store, was: Job, job: Job, who: str, reason: str) -> Job:
    """`was` is the job as its editor saw it."""
    with store.exclusive():
        now = find(store, was.id)
        if now == job:
            return now
        if now != was:
            raise BadInput(f"someone has just changed {now.id}, so nothing was saved; look again")
        if now.closed:
            raise BadInput(f"{now.id} was closed on {now.closed}; open it again first")
        return _save(store, now, job, who, reason)


def set_closed(store: Store, job: Job, closed: bool, who: str, reason: str = "") -> Job:
    """Closing fixes the job's records, so that an instrument's next visit does not alter it."""
    with store.exclusive():
        if bool((job := find(store, job.id)).closed) == closed:
            return job
        records = {x.instrument: x.record.id for x in worklist(store, job) if x.record and closed}
        new = job.model_copy(
            update={"closed": utc_now()[:10] if closed else None, "records": records}
        )
        return _save(store, job, new, who, reason or ("Closed" if closed else "Opened again"))


def _superseded(store: Store, job: Job) -> list[Job]:
    """The finished jobs that hold any of its instruments, each of which is in one open job."""
    mine = set(job.instruments)
    others = [x for x in listed(store) if x.id != job.id and not mine.isdisjoint(x.instruments)]
    for other in others:
        if not all(line.done for line in worklist(store, other)):
            shared = min(mine.intersection(other.instruments))
            raise BadInput(
                f"{shared} is in the unfinished job {other.id}; close or edit that first"
            )
    return others


def _save(store: Store, old: Job | None, job: Job, who: str, reason: str) -> Job:
    who, reason = review.signature(who, reason)
    for other in [] if job.closed else _superseded(store, job):
        set_closed(store, other, True, who, f"Its instruments are back, in {job.id}")
    before, after = (
        x.model_dump(mode="json", exclude={"format", "records", "issued"}) if x else {}
        for x in (old, job)
    )
    action = "edit" if old else "add"
    store.append_event(
        action, f"job {job.id}", who, reason, {"changes": lists.changes(before, after)}
    )
    # In this order a crash leaves the job in both lists, and never in neither.
    store.put_state(_CLOSED if job.closed else _OPEN, job.id, job.model_dump(mode="json"))
    if old and bool(old.closed) != bool(job.closed):
        store.put_state(_CLOSED if old.closed else _OPEN, job.id, None)
    return job
