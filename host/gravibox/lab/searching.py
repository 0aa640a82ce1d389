"""Searching records by what only the laboratory knows: customers, jobs, numbers and former ids."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from gravibox.common.errors import BadInput
from gravibox.lab import worklists
from gravibox.lab.listing import listing
from gravibox.records.identity import AT
from gravibox.settings.lab import same_name
from gravibox.store import Store, review
from gravibox.store.model import Query, Summary


def widened(store: Store, query: Query, customer: str | None = None) -> Query:
    """`customer` is a whole name, in any case. The query's text may be a certificate's number."""
    if customer is not None and not customer.strip():
        raise BadInput("the customer's name is empty")
    text = (query.text or "").strip()
    listed = listing(store, despite_mistake=True)
    named = listed.lab.named(query.instrument or "")
    if len(named) == 1 and query.instrument in (named[0]["id"], listed.lab.full_name(named[0])):
        is_qualified = AT in query.instrument and query.instrument != named[0]["id"]
        customer = customer or (named[0].get("customer") if is_qualified else None)
        query = replace(query, instrument=None, instruments=listed.ids(listed.key_of(named[0])))
    if not customer:
        return replace(query, also=tuple(_found_by_words(store, text)))
    wanted = listed.lab.customer_name(customer)

    recorded, addressed = store.customers()
    # An approver may have typed the address on the same line as the name.
    whose = {
        x: x if listed.lab.customer(x) or "," in wanted else x.partition(",")[0] for x in addressed
    }
    whose |= {name: name for name in recorded}
    names = [x for x, name in whose.items() if same_name(listed.lab.customer_name(name), wanted)]
    in_jobs = set(_of_jobs(store, lambda name: same_name(name, wanted)))
    if text and in_jobs:
        in_jobs &= {each.id for each in store.search(Query(text=text), limit=None).items}
    return replace(query, customers=(wanted, *names), also=tuple(in_jobs))


def _found_by_words(store: Store, text: str) -> Iterator[str]:
    """The records that the text finds by their certificate's number or their job's customer."""
    if record_id := numbered(store, text):
        yield record_id
    if words := text.casefold().split():
        yield from _of_jobs(store, lambda name: all(x in name.casefold() for x in words))


def customers(store: Store) -> list[str]:
    """Every customer that a record, an approval or a job names, by today's name."""
    listed = listing(store, despite_mistake=True)
    names = [job.customer for job in worklists.listed(store) + worklists.listed(store, closed=True)]
    names += [name for each in store.customers() for name in each]
    found = {name.casefold(): name for name in map(listed.lab.customer_name, set(names) - {""})}
    return [found[name] for name in sorted(found)]


def numbered(store: Store, text: str) -> str | None:
    """The record that holds the certificate of this number now, if there is one."""
    if not any(map(str.isdigit, text)):
        return None
    numbers = {k.casefold(): v for x in {text, text.upper()} for k, v in store.numbers(x).items()}
    record_id, _, issue = text.rpartition("/")
    found = numbers.get(text.casefold()) or (record_id if issue[:1].isdigit() else "")
    if not store.summary(found):
        return None
    while later := review.state(store, found).corrected_by:
        found = later
    return found


def customer_finder(store: Store) -> Callable[[Summary], str]:
    """A function that gives a record's customer: the approver's, the record's, or its job's."""
    listed = listing(store, despite_mistake=True)

    @cache
    def jobs() -> tuple[dict[str, str], dict[str, worklists.Job]]:
        closed = (job for job in worklists.listed(store, closed=True) if job.customer)
        by_record = {each: job.customer for job in closed for each in job.records.values()}
        return by_record, {key: x for x in worklists.listed(store) for key in x.keys.values()}

    def customer_of(record: Summary) -> str:
        if name := record.addressee or record.customer:
            return listed.lab.customer_name(name)
        job = jobs()[1].get(listed.owner(record) or "")
        is_its = job and job.received <= record.utc[:10]
        return jobs()[0].get(record.id) or (job.customer if job and is_its else "")

    return customer_of


def _of_jobs(store: Store, is_wanted: Callable[[str], bool]) -> Iterator[str]:
    """The records whose customer only a job names."""
    customer_of = customer_finder(store)
    for job in worklists.listed(store) + worklists.listed(store, closed=True):
        if job.customer and job.instruments and is_wanted(job.customer):
            for each in worklists.records_of(store, job):
                if not (each.customer or each.addressee) and customer_of(each) == job.customer:
                    yield each.id
