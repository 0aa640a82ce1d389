"""Reading a log's time stamps: elapsed time, Unix time, a time of day, or a date and time."""

import re
import statistics
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from itertools import groupby, pairwise

from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted
from gravibox.sheets.columns import Column
from gravibox.sheets.dates import read_date
from gravibox.sheets.grid import Line
from gravibox.sheets.units import LOG_SECONDS

_SLOWEST_S = 20  # the longest plausible interval between samples
_JITTER_S = 1  # how far a logger's clock may step back
_DAY_S = 86400
_EPOCH_S = (631152000, 4102444800)  # 1990 to 2100
_SHEET_EPOCH_DAYS = 25569  # a spreadsheet's number for 1970-01-01
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d\d?)?) ?([a-z]*)", re.ASCII)
_STAMP = re.compile(
    r"(?:(?P<day>\S.{4,}?)[ t_,]+)?(?:(?P<h>\d+):|(?<![ t_,]))(?P<min>\d\d?):(?P<s>\d\d)"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[ap]m)? ?"
    r"(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_min>\d\d)?)?",
    re.ASCII,
)


def read(
    time: Column, date: Column | None, rows: list[Line]
) -> tuple[list[float], datetime | None]:
    """Return each row's time in seconds, and the log's start if the stamps give a date."""
    if _NUMBER.fullmatch(time.cell(rows[len(rows) // 2][1]).lower()):
        times_s = _counted(time, rows)
    else:
        times_s = _stamped(time, date, rows)
    dated = _EPOCH_S[0] < min(times_s) < _EPOCH_S[1]
    return times_s, datetime.fromtimestamp(min(times_s), UTC) if dated else None


def _counted(column: Column, rows: list[Line]) -> list[float]:
    values, stated = [], False
    for number, cells in rows:
        found = _NUMBER.fullmatch(column.cell(cells).lower())
        if not found or (found[2] or "s") not in LOG_SECONDS:
            raise BadInput(f"row {number}: {quoted(column.cell(cells))} is not a time in seconds")
        unit = found[2] or column.unit
        values.append(
            float(Decimal(found[1].replace(",", ".")) * Decimal(LOG_SECONDS[unit or "s"]))
        )
        stated = stated or bool(unit)
    return values if stated else _in_seconds(values, column)


def _in_seconds(values: list[float], column: Column) -> list[float]:
    """Convert times that have no unit. Unix times and spreadsheet days are told by their size."""
    for per_s in (1, 1e3, 1e6, 1e9):
        if _EPOCH_S[0] < values[0] / per_s < _EPOCH_S[1]:
            return [each / per_s for each in values]
    interval = abs(values[-1] - values[0]) / (len(values) - 1)
    from_days = [(each - _SHEET_EPOCH_DAYS) * _DAY_S for each in values]
    if _EPOCH_S[0] < from_days[0] < _EPOCH_S[1] and interval < _SLOWEST_S / _DAY_S:
        return from_days
    if statistics.median(abs(b - a) for a, b in pairwise(values)) >= _SLOWEST_S / 2:
        raise BadInput(
            f"{quoted(column.header)} rises by {interval:.3g} a row, too much for seconds; "
            f"give its unit, as in --column time_ms={column.header}"
        )
    return values


def _stamped(time: Column, date: Column | None, rows: list[Line]) -> list[float]:
    """Read clock times. An ambiguous date is ignored, since only the intervals are needed."""
    days, clocks_s = [], []
    for number, cells in rows:
        found = _STAMP.fullmatch(time.cell(cells).lower())
        if not found:
            with at(f"row {number}"):
                day, clock_s = divmod(read_date(time.cell(cells)).timestamp(), _DAY_S)
            days.append(f"{datetime.fromtimestamp(day * _DAY_S, UTC):%Y-%m-%d}")
            clocks_s.append(clock_s)
        else:
            days.append(found["day"] or (date.cell(cells) if date else ""))
            clocks_s.append(_clock_s(found))
    with suppress(BadInput):
        midnights_s = {day: read_date(day).timestamp() for day in set(days)}
        return [midnights_s[day] + clock_s for day, clock_s in zip(days, clocks_s, strict=True)]
    times_s = clocks_s[:1]
    for clock_s in clocks_s[1:]:
        times_s.append(clock_s + _DAY_S * round((times_s[-1] - clock_s) / _DAY_S))
    return times_s


def _clock_s(found: re.Match[str]) -> float:
    hours = int(found["h"] or 0)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "pm")
    zone_min = 60 * int(found["zone_h"] or 0) + int(found["zone_min"] or 0)
    minutes = 60 * hours + int(found["min"]) + (zone_min if found["sign"] == "-" else -zone_min)
    return 60 * minutes + float(f"{found['s']}.{found['fraction'] or 0}")


def in_order(timed: list[tuple[float, int]]) -> list[int]:
    """Turn (seconds, row) into rising milliseconds. Rows that share a stamp are spread evenly."""
    stamps_ms, latest_s = [], timed[0][0]
    for time_s, number in timed:
        if time_s < latest_s - _JITTER_S:
            raise BadInput(f"row {number}: the time goes back by {latest_s - time_s:.0f} s")
        latest_s = max(latest_s, time_s)
        stamps_ms.append(round((latest_s - timed[0][0]) * 1000))
    runs = [(ms, len(list(same))) for ms, same in groupby(stamps_ms)]
    if len(runs) < 2:
        raise BadInput("the time does not advance")
    gaps_ms = [later[0] - earlier[0] for earlier, later in pairwise(runs)]
    usual_ms = statistics.median_low(gaps_ms)
    if usual_ms > 1000 * _SLOWEST_S:
        raise BadInput(f"the time stamps are {usual_ms / 1000:g} s apart; they must show seconds")
    return [
        ms + min(gap_ms, usual_ms) * index // count
        for (ms, count), gap_ms in zip(runs, [*gaps_ms, usual_ms], strict=True)
        for index in range(count)
    ]
