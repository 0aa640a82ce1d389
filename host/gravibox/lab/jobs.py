"""Starting, changing and closing jobs, each with an event in the audit trail."""

from collections.abc import Collection
from contextlib import suppress

from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.lab.actor import Actor
from gravibox.lab.lists import changes_between
from gravibox.lab.worklists import CLOSED, OPEN, Job, find, listed, worklist
from gravibox.store import Store
from gravibox.store.model import Details, StoreError


def start(store: Store, job: Job, who: Actor) -> Job:
    with store.exclusive():
        if started := check_start(store, job):
            return started
        taken = {name.casefold() for kind in (OPEN, CLOSED) for name in store.states(kind)}
        names = (f"J-{job.received[:4]}-{number:03}" for number in range(1, len(taken) + 2))
        name = job.id or next(each for each in names if each.casefold() not in taken)
        return _save(store, None, job.model_copy(update={"id": name}), who, "Received")


def check_start(store: Store, job: Job) -> Job | None:
    """Raise if the job cannot start. Returns the stored job if it has been started before."""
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


def change(store: Store, was: Job, job: Job, who: Actor, reason: str) -> Job:
    with store.exclusive():
        now = find(store, was.id)
        if now == job:
            return now
        if now != was:
            raise BadInput(f"someone has just changed {now.id}, so nothing was saved; look again")
        if now.closed:
            raise BadInput(f"{now.id} was closed on {now.closed}; open it again first")
        return _save(store, now, job, who, reason)


def set_closed(store: Store, job: Job, closed: bool, who: Actor, reason: str = "") -> Job:
    """Closing fixes the job's records, so that an instrument's next visit does not alter it."""
    with store.exclusive():
        if bool((job := find(store, job.id)).closed) == closed:
            return job
        records = {x.instrument: x.record.id for x in worklist(store, job) if x.record and closed}
        new = job.model_copy(
            update={"closed": utc_now()[:10] if closed else None, "records": records}
        )
        return _save(store, job, new, who, reason or ("Closed" if closed else "Opened again"))


def note_handed_out(store: Store, record_ids: Collection[str], handed_out: bool = True) -> None:
    """Mark certificates on the worklists. A full disk must not fail the download for this."""
    if not store.states(OPEN):
        return
    with suppress(StoreError), store.exclusive():
        found = [x for x in map(store.summary, record_ids) if x and x.review == "approved"]
        for job in listed(store):
            own = {each.id for each in found if each.instrument in job.instruments}
            now = tuple(sorted({*job.issued} | own if handed_out else {*job.issued} - own))
            if now != job.issued:
                store.put_state(OPEN, job.id, job.model_dump(mode="json") | {"issued": now})


def _superseded(store: Store, job: Job) -> list[Job]:
    """The other open jobs that hold any of its instruments. Raises unless they are finished."""
    mine = set(job.instruments)
    others = [x for x in listed(store) if x.id != job.id and not mine.isdisjoint(x.instruments)]
    for other in others:
        if not all(line.done for line in worklist(store, other)):
            shared = min(mine.intersection(other.instruments))
            raise BadInput(
                f"{shared} is in the unfinished job {other.id}; close or edit that first"
            )
    return others


def _save(store: Store, old: Job | None, job: Job, who: Actor, reason: str) -> Job:
    name, reason = who.who_and_why(reason)
    for other in [] if job.closed else _superseded(store, job):
        set_closed(store, other, True, who, f"Its instruments are back, in {job.id}")
    before, after = (
        x.model_dump(mode="json", exclude={"format", "records", "issued"}) if x else {}
        for x in (old, job)
    )
    details = Details(changes=changes_between(before, after))
    store.append_event("edit" if old else "add", f"job {job.id}", name, reason, details)
    # In this order a crash leaves the job in both lists, and never in neither.
    store.put_state(CLOSED if job.closed else OPEN, job.id, job.model_dump(mode="json"))
    if old and bool(old.closed) != bool(job.closed):
        store.put_state(CLOSED if old.closed else OPEN, job.id, None)
    return job
