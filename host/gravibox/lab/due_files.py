"""What is due, as a table or as a calendar."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import BinaryIO

from gravibox.lab.due import Due
from gravibox.report.export.sheets import write_table
from gravibox.report.summaries import some

KINDS = ("csv", "xlsx", "ics")
_HEADERS = ("Due", "Customer", "ID", "Description", "Serial number", "Interval (months)")


def write_due(lines: Sequence[Due], file: BinaryIO, kind: str) -> None:
    if kind == "ics":
        file.write(_calendar(lines))
        return
    rows = (
        [x.due, x.whose, x.id, x.description, x.serial, Decimal(x.interval_months or 0) or None]
        for x in lines
    )
    write_table(file, kind, _HEADERS, rows)


def _calendar(lines: Sequence[Due]) -> bytes:
    """One entry for each day and customer, so that a batch of forty does not fill the day."""
    from icalendar import Calendar, Event

    calendar = Calendar({"version": "2.0", "prodid": "-//Gravibox//Due dates//EN"})
    calendar.add("x-wr-calname", "Calibrations due")
    for (day, whose), group in groupby(lines, lambda line: (line.due, line.whose)):
        own, entry = list(group), Event()
        entry.add("uid", hashlib.sha256(f"{day} {whose}".encode()).hexdigest()[:32] + "-gravibox")
        entry.add("dtstamp", datetime.now(UTC))
        entry.add("dtstart", date.fromisoformat(day))
        entry.add("duration", timedelta(days=1))
        entry.add("summary", f"Due: {some([x.id for x in own], 3)}" + f" ({whose})" * bool(whose))
        entry.add("description", "\n".join(f"{x.id} {x.description}".strip() for x in own))
        calendar.add_component(entry)
    return calendar.to_ical()
