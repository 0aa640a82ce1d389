"""Helpers that turn a file's rows into weighings, conditions and test points."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal, TypeVar

from gravibox.common.errors import Question
from gravibox.sheets import numbers
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravibox.sheets.titles import AIR_COLUMNS
from gravicore.shapes.record import Conditions, Weighing
from gravicore.shapes.setup import Instrument, Phase

Value = TypeVar("Value")

SERIES_KINDS: dict[Literal["R", "T"], str] = {"R": "ref reference", "T": "test"}
PHASES: dict[Phase, str] = {"as-found": "found", "as-left": "left"}
REGISTERS = ("register_start_l", "register_end_l", "indicated_l")
DRY_AND_FILLED = "net_g|empty_g+filled_g"
BEFORE_AND_AFTER = "net_g|before_g+after_g"
MOST_CHANNELS = 24
EMPTY_STROKE = 0.05  # share of the volume that noise and evaporation may show for no delivery

_OF_A_RESULT = ("point_ml", "channel", "phase", "flow", "series", "kind")
_BLANKS = ("blank", "evaporation")
_OF_A_FILL = {"empty_g", "filled_g", "net_g", "water_temp_c"}


def first(rows: Sequence[Row], name: str) -> str | None:
    return next((row.values[name] for row in rows if name in row.values), None)


def mass_pair(layout: Layout) -> tuple[str, str]:
    """Return the stems of the two columns whose difference is the water's mass."""
    return ("empty", "filled") if "filled_g" in layout.names else ("before", "after")


def results(rows: Sequence[Row]) -> list[list[Row]]:
    """Split one calibration's rows by the result or series that each belongs to."""
    named = [name for name in _OF_A_RESULT if first(rows, name)]
    last, found = dict.fromkeys(named, ""), dict[tuple[str, ...], list[Row]]()
    for row in rows:
        for name in filter(row.values.__contains__, named):
            value = row.values[name]
            last[name] = numbers.plain(value) if name == "point_ml" else value.casefold()
        if last.get("kind") in _BLANKS and "kind" not in row.values:
            last["kind"] = "delivery"
        found.setdefault(tuple(last.values()), []).append(row)
    return list(found.values())


def is_blank(row: Row) -> bool:
    return row.values.get("kind", "").casefold() in _BLANKS


def net_masses_g(rows: Sequence[Row]) -> list[float | None]:
    """Return each row's net mass, or None where it has none. Unlike `weighing`, refuse nothing."""
    found: list[float | None] = []
    dry = first(rows, "empty_g")
    for values in (row.values for row in rows):
        dry = values.get("empty_g", dry)
        if "after_g" in values and "before_g" in values:
            found.append(float(values["after_g"]) - float(values["before_g"]))
        elif "filled_g" in values and dry:
            found.append(float(values["filled_g"]) - float(dry))
        else:
            found.append(float(values["net_g"]) if "net_g" in values else None)
    return found


def names_oiml_flows(rows: Sequence[Row]) -> bool:
    return any(re.match(r"(?i)q\W?\d", row.values.get("flow", "")) for row in rows)


def shown_l(row: Row) -> float | None:
    """Return what a meter's register counted in a row's run, or None if that is not given."""
    start, end, indicated = (row.values.get(key) for key in REGISTERS)
    return float(end) - float(start) if start and end else float(indicated) if indicated else None


def conditions(row: Row) -> Conditions:
    found: Conditions = {"water_temp_c": row.need("water_temp_c")}
    for key in AIR_COLUMNS:
        if key in row.values:
            found[key] = row.values[key]
    return found


def weighing(row: Row, unloaded: str, loaded: str) -> tuple[str, str]:
    """Return a row's (unloaded, loaded) readings. A net mass alone gives ("0", net)."""
    values = row.values
    if unloaded in values and loaded in values:
        return values[unloaded], values[loaded]
    if "net_g" in values or not values.keys() & {unloaded, loaded}:
        return "0", row.need("net_g")
    return row.need(unloaded), row.need(loaded)


def gain(row: Row, unloaded: str, loaded: str) -> tuple[str, str]:
    """Like `weighing`, but refuse a net mass that is not positive."""
    before, after = weighing(row, unloaded, loaded)
    if Decimal(after) <= Decimal(before):
        raise row.error("the net mass is zero or negative")
    return before, after


def stroke(row: Row, volume_ml: str) -> tuple[str, str]:
    """Like `weighing`, for a pipette's stroke, which may deliver nothing."""
    pair = weighing(row, "before_g", "after_g")
    if float(net_g(pair)) < -EMPTY_STROKE * float(volume_ml):
        raise row.error(
            f"the net mass is {net_g(pair)} g, a loss too large for a stroke that delivered "
            "nothing; correct the row if its sign is wrong, or the balance was tared or emptied"
        )
    return pair


def net_g(pair: tuple[str, str]) -> str:
    return f"{Decimal(pair[1]) - Decimal(pair[0]):f}"


def fills(rows: Sequence[Row]) -> list[tuple[Row, tuple[str, str]]]:
    """Return each fill with its (dry, filled) readings.

    A dry mass applies to the rows below it, or to all rows if it is the only one. It may have its
    own row, with no temperature. With a temperature, that row is a fill that lacks its reading.
    """
    stated = {row.values["empty_g"] for row in rows if "empty_g" in row.values}
    dry, found = stated.pop() if len(stated) == 1 else None, []
    for row, below in zip(rows, [*rows[1:], None], strict=True):
        dry = row.values.get("empty_g", dry)
        alone = (row.values.keys() - row.supplied) & _OF_A_FILL == {"empty_g"}
        if alone and below and "empty_g" not in below.values:
            continue
        own = Row(row.number, row.values | ({"empty_g": dry} if dry else {}))
        found.append((row, gain(own, "empty_g", "filled_g")))
    return found


def against_one_dry(weighed: Sequence[tuple[Row, tuple[str, str]]]) -> list[Weighing]:
    """Return one `empty` observation, then the fills. If dry masses differ, use net masses."""
    one_dry = len({Decimal(pair[0]) for _, pair in weighed}) == 1
    found: list[Weighing] = [{"kind": "empty", "reading_g": weighed[0][1][0] if one_dry else "0"}]
    for row, pair in weighed:
        fill: Weighing = {"kind": "filled", "reading_g": pair[1]}
        if not one_dry:
            fill |= {"reading_g": net_g(pair), "empty_g": pair[0], "filled_g": pair[1]}
        found.append({**fill, **conditions(row)})
    return found


def carry_down(rows: Sequence[Row], *names: str) -> None:
    """Fill empty values from the row above, as for a label written once or in merged cells."""
    for name in names:
        if first(rows, name) is not None:
            value = rows[0].need(name)
            for row in rows:
                value = row.values.setdefault(name, value)


def carried(values: Iterable[Value], empty: Value) -> list[Value]:
    """Replace each empty value with the one before it."""
    last = empty
    return [last := last if value == empty else value for value in values]


def take_test_points(rows: Sequence[Row], instrument: Instrument) -> None:
    """Set each row's `point_ml`, by default the nominal volume, and add them to `points_ml`."""
    carry_down(rows, "point_ml")
    if "nominal_ml" not in instrument:
        raise Question("The instrument needs nominal_ml", {"--nominal": ""})
    usual, *others = instrument.get("points_ml") or [instrument["nominal_ml"]]
    for row in rows:
        point_ml = numbers.plain(
            row.need("point_ml") if others else row.values.get("point_ml", usual)
        )
        if not 0 < Decimal(point_ml) <= Decimal(instrument["nominal_ml"]):
            raise row.error(f"point_ml is {point_ml}, of a nominal {instrument['nominal_ml']} mL")
        row.values["point_ml"] = point_ml
    planned = map(numbers.plain, instrument.get("points_ml", ()))
    instrument["points_ml"] = list(dict.fromkeys([*(x.values["point_ml"] for x in rows), *planned]))


def series_of(rows: Sequence[Row], start_s: str = "0") -> list[Weighing]:
    """Return the reference (R) and test (T) readings of one series."""
    found: list[Weighing] = []
    for row in rows:
        kind, time_s = row.choice("kind", SERIES_KINDS), row.need("time_s")
        if kind == "T" and Decimal(time_s) < Decimal(start_s):
            raise row.error(f"its time is before the filling, at {start_s} s")
        found.append({"kind": kind, "time_s": time_s, "reading_g": row.need("reading_g")})
    return found
