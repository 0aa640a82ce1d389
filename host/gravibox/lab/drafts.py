"""Checking a job as it was typed. Nothing is stored here."""

from collections.abc import Sequence
from datetime import date, timedelta

from gravibox.common.errors import BadInput
from gravibox.lab.worklists import Job
from gravibox.settings.lab import LabSettings, ListedInstrument
from gravibox.settings.values import Key, clean

_KEYS = {"id": Key("text", max_chars=40), "customer": Key("text"), "received": Key("date")}


def edited(lab: LabSettings, job: Job, customer: str, received: str, ids: Sequence[str]) -> Job:
    if not ids:
        raise BadInput("a job needs an instrument; close it instead")
    # An instrument that has left the register may stay in its job.
    gone: list[ListedInstrument] = [{"id": each} for each in job.instruments]
    new = draft(LabSettings(instruments=gone + lab.instruments), job.id, customer, received, ids)
    return new.model_copy(update={"issued": job.issued})


def draft(lab: LabSettings, name: str, customer: str, received: str, ids: Sequence[str]) -> Job:
    """With no ids, the job has all the customer's instruments. With no name, it gets one later."""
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
