"""The part of a record that an amendment may correct: who and what, never a reading or a result."""

from dataclasses import replace

from typing_extensions import TypedDict

from gravibox.records.model import Record

# Two customers may each have a P1. People then say "P1 @ Customer", and a box is sent that id.
AT = " @ "
_BOX_COLUMNS = 20


class Identity(TypedDict):
    """A field is empty if it was not stated."""

    instrument: str
    description: str
    serial: str
    customer: str
    operator: str


def qualified(name: str, customer: str) -> tuple[str, str]:
    """An id with its customer: in full, and as short as a box's display needs it."""
    initials = "".join(x if len(x) < 3 or x.isdigit() else x[0] for x in customer.split())
    full = name + AT + customer
    return full, full if len(full) <= _BOX_COLUMNS else name + AT + initials


def identity_of(record: Record) -> Identity:
    instrument = record.setup["instrument"]
    name, customer = instrument["id"].partition(AT)[0], instrument.get("customer", "")
    return Identity(
        instrument=name if instrument["id"] in qualified(name, customer) else instrument["id"],
        description=instrument.get("description", ""),
        serial=instrument.get("serial", ""),
        customer=instrument.get("customer", ""),
        operator=record.setup["operator"],
    )


def amended(record: Record, identity: Identity | None) -> Record:
    """Return the record as amended, for display. `raw` and the seal are unchanged."""
    if identity is None and AT not in record.setup["instrument"]["id"]:
        return record
    identity = identity or identity_of(record)
    instrument = record.setup["instrument"] | {"id": identity["instrument"]}
    instrument.pop("description", None)
    instrument.pop("serial", None)
    instrument.pop("customer", None)
    instrument |= {"description": identity["description"]} if identity["description"] else {}
    instrument |= {"serial": identity["serial"]} if identity["serial"] else {}
    instrument |= {"customer": identity["customer"]} if identity["customer"] else {}
    setup = record.setup | {"instrument": instrument, "operator": identity["operator"]}
    return replace(record, setup=setup)
