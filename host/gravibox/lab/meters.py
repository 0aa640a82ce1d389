"""A water meter's record beside others: the meters that shared its run, its slip and its row."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import contents
from gravibox.lab.listing import Listing, listing
from gravibox.lab.searching import customer_finder
from gravibox.report import lookback
from gravibox.report.certificate.joining import joined
from gravibox.report.export.meters import write_meters
from gravibox.report.export.records import Selection
from gravibox.settings import keys_of
from gravibox.settings.lab import OF_A_SLIP
from gravibox.settings.values import clean
from gravibox.store import Query, Store, review
from gravibox.store.model import Stored, Summary
from gravibox.store.summary import summarise
from gravicore.limit_tables import METER_PLANS

if TYPE_CHECKING:
    from gravibox.report.certificate.slip import Slip

_MOST_PLACES = 100  # a record may claim any number of meters


def shared_run(store: Store, stored: Stored) -> list[Summary | None]:
    """Return the record at each place of a shared run, or None where the store has none.

    A record that was corrected, or imported again, gives way to one that is not void.
    """
    if not (shared := stored.record.setup.get("shared")):
        return []
    own = store.summary(stored.record.id) or summarise(stored)
    found, days = {shared["place"]: own}, [own.utc[:10]] * 2
    with suppress(ValueError, OverflowError):  # a run may go past midnight
        days = [str(date.fromisoformat(days[0]) + timedelta(days=x)) for x in (-1, 1)]
    near = store.search(Query(procedure="meter", since=days[0], until=days[1]), limit=None).items
    for each in sorted(
        near, key=lambda x: (x.review == "void", x.utc != own.utc, abs(x.seq - own.seq))
    ):
        if len(found) >= shared["meters"]:
            break
        theirs = review.find(store, each.id).record.setup.get("shared")
        if theirs and theirs["run"] == shared["run"]:
            found.setdefault(theirs["place"], each)
    return [found.get(place + 1) for place in range(min(shared["meters"], _MOST_PLACES))]


def about(listed: Listing, stored: Stored) -> dict[str, str]:
    """Return a meter's account, size and reason: the record's, or else the register's."""
    meter = stored.record.setup["instrument"]
    plan = None if "flows" in meter else METER_PLANS.get(meter.get("plan", ""))
    item = listed.instrument(key) if (key := listed.owner(summarise(stored))) else None
    known = {"size": plan and f"{plan['inches']} in", **(item or {}), **meter}
    return {key: str(known[key]) for key in OF_A_SLIP if known.get(key)}


def export_meters(selection: Selection, file: BinaryIO, kind: str) -> None:
    listed = listing(selection.store, despite_mistake=True)
    write_meters(
        selection, file, kind, customer_finder(selection.store), partial(about, listed), joined
    )


def slip(store: Store, record_id: str) -> "Slip":
    """Gather a slip. A record that may have no certificate, or is void, gets none."""
    from gravibox.report.certificate.slip import Slip

    stored, standing = review.find(store, record_id), review.state(store, record_id)
    if stored.record.procedure != "meter":
        raise BadInput(f"{record_id} is not a water meter's record, so it has no slip")
    if standing.state == "void":
        raise CheckFailed(f"no slip for {record_id}: it is void")
    if standing.as_left and review.state(store, standing.as_left).state != "void":
        return slip(store, standing.as_left)  # which shows both
    try:
        test = contents.prepare(store, record_id)
    except CheckFailed as refusal:
        raise CheckFailed(str(refusal).replace("no certificate", "no slip", 1)) from None
    listed, said = listing(store, despite_mistake=True), dict[str, str]()
    cautions = []
    for each in (review.find(store, part.id) for part in test.parts):
        said = about(listed, each) | said
        cautions += [f"The record {each.future_date}."] if each.future_date else []
        found = lookback.difference(each)
        if found and (found["verdict_differs"] or found["departures"]):
            cautions.append(lookback.headline(found))
    return Slip(test, said, cautions)


def told(made: "Slip", typed: Mapping[str, str | None]) -> "Slip":
    """Return the slip with the account, size or reason that a person typed for it."""
    own = {key: str(value) for key, value in clean(typed, keys_of("instrument")).items()}
    return made._replace(about={**made.about, **own})
