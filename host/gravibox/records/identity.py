"""The part of a record that an amendment may correct: who and what, never a reading or a result."""

from dataclasses import replace

from typing_extensions import TypedDict

from gravibox.records.model import Record


class Identity(TypedDict):
    """A field is empty if it was not stated."""

    instrument: str
    description: str
    serial: str
    customer: str
    operator: str


def identity_of(record: Record) -> Identity:
    instrument = record.setup["instrument"]
    return Identity(
        instrument=instrument["id"],
        description=instrument.get("description", ""),
        serial=instrument.get("serial", ""),
        customer=instrument.get("customer", ""),
        operator=record.setup["operator"],
    )


def amended(record: Record, identity: Identity | None) -> Record:
    """Return the record as amended, for display. `raw` and the seal are unchanged."""
    if identity is None:
        return record
    instrument = record.setup["instrument"] | {"id": identity["instrument"]}
    instrument.pop("description", None)
    instrument.pop("serial", None)
    instrument.pop("customer", None)
    instrument |= {"description": identity["description"]} if identity["description"] else {}
    instrument |= {"serial": identity["serial"]} if identity["serial"] else {}
    instrument |= {"customer": identity["customer"]} if identity["customer"] else {}
    setup = record.setup | {"instrument": instrument, "operator": identity["operator"]}
    return replace(record, setup=setup)
