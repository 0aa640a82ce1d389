"""Checking a job as it was typed. Nothing is stored here."""

from collections.abc import Sequence
from datetime import date, timedelta

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.lab.worklists import Job
from gravibox.settings.lab import LabSettings, ListedInstrument, same_name
from gravibox.settings.values import Key, clean

_KEYS = {"id": Key("text", max_chars=40), "customer": Key("text"), "received": Key("date")}


def edited(lab: LabSettings, job: Job, customer: str, received: str, ids: Sequence[str]) -> Job:
    if not ids:
        raise BadInput("a job needs an instrument; close it instead")
    # An instrument that has left the register, or is retired, may stay in its job.
    is_moved = not same_name(customer, job.customer)
    stays = [x for x in job.instruments if not (is_moved and lab.named(x))]
    new = draft(lab, job.id, customer, received, ids, stays)
    keys = {
        name: key for name, key in job.keys.items() if name in new.instruments and name in stays
    }
    return new.model_copy(update={"issued": job.issued, "keys": keys})


def draft(
    lab: LabSettings,
    name: str,
    customer: str,
    received: str,
    ids: Sequence[str],
    stays: Sequence[str] = (),
) -> Job:
    """With no ids, the job has all the customer's instruments. With no name, it gets one later."""
    given = clean({"id": name, "customer": customer, "received": received}, _KEYS)
    if "received" not in given:
        raise BadInput("a job needs its date of receipt")
    if not "2000" < str(given["received"]) <= str(date.today() + timedelta(days=1)):
        raise BadInput(f"the date of receipt {given['received']} is in the future, or before 2000")
    customer = str(given.get("customer", ""))
    items = [
        ListedInstrument(id=x)
        if x in stays
        else lab.listed(x, customer) or lab.find("instrument", x)
        for x in ids
    ]
    if customer and not ids:
        theirs = (
            x for x in lab.instruments if x.get("customer", "").casefold() == customer.casefold()
        )
        items = [each for each in theirs if "retired" not in each]
    if not items:
        raise BadInput("a job needs instruments: give their ids, or a customer who has some listed")
    owners = {each["customer"].casefold(): each["customer"] for each in items if "customer" in each}
    if len(owners) > 1 and not customer:
        raise BadInput(f"a job has one customer, and these have {len(owners)}; make a job for each")
    for each in items:
        if customer and not same_name(each.get("customer", customer), customer):
            raise BadInput(
                f"{each['id']} belongs to {quoted(each['customer'])}, not to {quoted(customer)}"
            )
        if "retired" in each:
            raise BadInput(
                f"{each['id']} was retired on {each['retired']}; put it back in use first"
            )
    return Job(
        id=str(given.get("id", "")),
        customer=next(iter(owners.values()), customer),
        received=str(given["received"]),
        instruments=tuple(dict.fromkeys(each["id"] for each in items)),
    )


def drafts_for(instruments: Sequence[ListedInstrument], name: str, received: str) -> list[Job]:
    """One job for each customer among these instruments."""
    by_customer: dict[str, list[ListedInstrument]] = {}
    for each in instruments:
        if "retired" not in each:
            by_customer.setdefault(each.get("customer", "").casefold(), []).append(each)
    if name and len(by_customer) > 1:
        raise BadInput(f"the {len(by_customer)} customers get a job each: leave the job's name out")
    return [
        draft(LabSettings(instruments=own), name, "", received, [each["id"] for each in own])
        for own in by_customer.values()
    ]
