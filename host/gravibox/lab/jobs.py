"""Starting, changing and closing jobs, each with an audit event, in the caller's transaction."""

from collections.abc import Collection
from contextlib import suppress

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import quoted
from gravibox.lab.actor import Actor
from gravibox.lab.changes import changes_between, doubt_about
from gravibox.lab.listing import listing
from gravibox.lab.worklists import (
    CLOSED,
    HANDED_OUT,
    OPEN,
    Job,
    find,
    listed,
    open_job_of,
    worklist,
)
from gravibox.store import Store
from gravibox.store.model import Details, StoreError


def start(store: Store, job: Job, who: Actor) -> Job:
    if started := _started(store, job):
        return started
    taken = {name.casefold() for kind in (OPEN, CLOSED) for name in store.values(kind)}
    names = (f"J-{job.received[:4]}-{number:03}" for number in range(1, len(taken) + 2))
    name = job.id or next(each for each in names if each.casefold() not in taken)
    return _save(store, None, job.model_copy(update={"id": name}), who, "Received")


def _started(store: Store, job: Job) -> Job | None:
    """Raise if the job cannot start. Returns the stored job if it has been started before."""
    for other in listed(store) + listed(store, closed=True):
        named = other.id.casefold() == job.id.casefold()
        same = other.received == job.received and _members(store, other) >= _members(store, job)
        same = same and listing(store).may_be_same(other.customer, job.customer)
        if same and (named or not job.id):
            return other
        if named:
            raise BadInput(
                f"there is a job {quoted(other.id)} already; edit it, or give another name"
            )
    _superseded(store, job)
    return None


def change(store: Store, was: Job, job: Job, who: Actor, reason: str) -> Job:
    now = find(store, was.id)
    if (now.facts, now.instruments) == (job.facts, job.instruments):
        return now
    if now != was:
        raise BadInput(f"someone has just changed {now.id}, so nothing was saved; look again")
    if now.closed:
        raise BadInput(f"{now.id} was closed on {now.closed}; open it again first")
    return _save(store, now, job, who, reason)


def set_closed(store: Store, job: Job, closed: bool, who: Actor, reason: str = "") -> Job:
    """Closing fixes the job's records, so that an instrument's next visit does not alter it."""
    if bool((job := find(store, job.id)).closed) == closed:
        return job
    lines = worklist(store, job)
    records = {x.instrument: x.record.id for x in lines if x.record and closed}
    fixed = {"records": records, "instruments": tuple(line.instrument for line in lines)}
    new = job.model_copy(update={"closed": utc_now()[:10] if closed else None, **fixed})
    return _save(store, job, new, who, reason or ("Closed" if closed else "Opened again"))


def note_handed_out(store: Store, record_ids: Collection[str], handed_out: bool = True) -> None:
    """Mark certificates on the worklists. A full disk must not fail the download for this."""
    if not store.values(OPEN):
        return
    with suppress(StoreError), store.exclusive():
        found = [x for x in map(store.summary, record_ids) if x and x.review == "approved"]
        own: dict[str, set[str]] = {}
        for each in found:
            if job := open_job_of(store, each):
                own.setdefault(job.id, set()).add(each.id)
        for job in (each for each in listed(store) if each.id in own):
            now = {*job.issued} | own[job.id] if handed_out else {*job.issued} - own[job.id]
            if now != {*job.issued}:
                store.put_state(HANDED_OUT, job.id, {"issued": sorted(now)})


def _members(store: Store, job: Job) -> set[str]:
    keys = job.keys or _keys(store, job)
    return {keys.get(name, name) for name in job.instruments}


def _keys(store: Store, job: Job) -> dict[str, str]:
    lists = listing(store)
    keys = {
        name: job.keys.get(name) or lists.key_for(name, job.customer) for name in job.instruments
    }
    return {name: key for name, key in keys.items() if key}


def _superseded(store: Store, job: Job) -> list[Job]:
    """The other open jobs that hold any of its instruments. Raises unless they are finished."""
    mine, done = _members(store, job), []
    for other in (x for x in listed(store) if x.id != job.id and mine & _members(store, x)):
        lines = worklist(store, other)
        if shared := [x.instrument for x in lines if (x.key or x.instrument) in mine]:
            if not all(line.done for line in lines):
                advice = "close or edit that first"
                raise BadInput(f"{min(shared)} is in the unfinished job {other.id}; {advice}")
            done.append(other)
    return done


def _save(store: Store, old: Job | None, job: Job, who: Actor, reason: str) -> Job:
    name, reason = who.who_and_why(reason)
    if doubt := doubt_about(store, f"job {job.id}"):
        raise CheckFailed(doubt)
    job = job.model_copy(update={"keys": _keys(store, job)})
    for other in [] if job.closed else _superseded(store, job):
        set_closed(store, other, True, who, f"Its instruments are back, in {job.id}")
    before, after = (
        x.model_dump(mode="json", exclude={"format", "records", "issued", "keys"}) if x else {}
        for x in (old, job)
    )
    tables: dict[str, dict[str, object]] = {
        CLOSED if job.closed else OPEN: {job.id: job.model_dump()}
    }
    if old and bool(old.closed) != bool(job.closed):
        tables[CLOSED if old.closed else OPEN] = {job.id: None}
    details = Details(changes=changes_between(before, after), tables=tables)
    store.append_event("edit" if old else "add", f"job {job.id}", name, reason, details)
    for done in store.derived(HANDED_OUT).keys() - store.values(OPEN).keys() - {job.id}:
        store.put_state(HANDED_OUT, done, None)  # a closed job's own row has them
    return job
