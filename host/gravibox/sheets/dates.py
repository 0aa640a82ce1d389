"""Reading dates and times into UTC. A date that could be read in two ways is refused."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import Literal

from dateutil import parser, tz

from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import quoted
from gravibox.sheets.vocabulary import MONTHS

Order = Literal["dmy", "mdy", "ymd"]

_NUMERIC = re.compile(r"(?<![\d:])(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)", re.ASCII)
_TIME = re.compile(r"(?i)[ T,]+\d\d?:\d\d.*")


class _Names(parser.parserinfo):
    JUMP = [*parser.parserinfo.JUMP, "uhr", "um"]

    def month(self, name: str) -> int | None:
        known = enumerate(MONTHS, 1)
        return next((number for number, names in known if name.lower() in names.split()), None)


_PARSER = parser.parser(_Names())


def order_of(texts: Iterable[str]) -> Order | None:
    """Return the order of day and month, if a column's unambiguous dates all agree on it."""
    found = {orders[0] for text in set(texts) if len(orders := _orders(text)) == 1} - {"ymd"}
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=1024)
def read_date(text: str, order: Order | None = None) -> datetime:
    """Read a date, in `order` if the text is ambiguous. A time with no zone is taken as UTC."""
    written = text
    if found := _NUMERIC.search(text):
        orders = _orders(text)
        if order and len(found[1]) < 4:
            orders = [order]
        if len({_ymd(found, each) for each in orders}) > 1:
            days = {x: day for x in orders if (day := _ymd(found, x))}
            answers = {f"--date-order {x}": f"it is {day:%d %B %Y}" for x, day in days.items()}
            raise Question(f"{quoted(text)} could be either month", answers)
        day = _ymd(found, orders[0]) if orders else None
        written = text.replace(found[0], f"{day:%Y-%m-%d}", 1) if day else ""
    with suppress(ValueError, OverflowError):
        moment = _parsed(written)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    raise BadInput(f"{quoted(text)} is not a date such as 2026-01-31")


def moment_of(text: str, order: Order | None) -> datetime | None:
    """Read a date only to compare it with others, so any order will do. None for other text."""
    if len(text) < 6 or text.replace(".", "", 1).isdigit():
        return None
    for each in (order, "dmy", "mdy"):
        with suppress(BadInput):
            return read_date(text, each)
    return None


def without_time(text: str) -> str:
    return _TIME.sub("", text)


def _orders(text: str) -> list[Order]:
    """Return the orders that give a valid date, preferring past years. 1.2.2026 is day first."""
    if not (found := _NUMERIC.search(text)):
        return []
    possible: list[Order] = ["dmy"] if found[2] == "." else ["dmy", "mdy"]
    if len(found[1]) == 4:
        possible = ["ymd"]
    elif (
        found[2] == "-" and (day := _ymd(found, "ymd")) and 2000 <= day.year <= datetime.now().year
    ):
        possible.append("ymd")
    days = {order: day for order in possible if (day := _ymd(found, order))}
    past = [order for order, day in days.items() if day.year <= datetime.now().year]
    return past or list(days)


def _ymd(found: re.Match[str], order: Order) -> datetime | None:
    parts = dict(zip(order, (found[1], found[3], found[4]), strict=True))
    with suppress(ValueError):
        year = _Names().convertyear(int(parts["y"])) if len(parts["y"]) == 2 else int(parts["y"])
        return datetime(year, int(parts["m"]), int(parts["d"])) if year > 999 else None
    return None


def _parsed(text: str) -> datetime:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if len(text) > 60 or not re.search(r"[^\W\d]{3}|\d{4}-", text):
        raise ValueError(text)
    # dateutil fills gaps from a default. The date is complete if two defaults give the same result.
    dayfirst = not re.search(r"\d{4}-\d", text)
    one, other = (
        _PARSER.parse(text, default, tzinfos=_zone, dayfirst=dayfirst)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
    )
    if one != other:
        raise ValueError(text)
    return one


def _zone(name: str | None, offset_s: int | None) -> tzinfo | None:
    if name and offset_s is None:
        raise ValueError(name)  # CST is three different zones
    return None if offset_s is None else tz.tzoffset(name, offset_s)
