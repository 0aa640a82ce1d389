"""Checking masses against the expected volume, for wrong units, running totals and stray rows."""

import itertools
import statistics
from collections.abc import Sequence
from decimal import Decimal

from gravibox.calculate import cells
from gravibox.calculate.request import Entries
from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import argument, quoted
from gravibox.sheets import numbers, units
from gravibox.sheets.matching import REPEAT
from gravibox.sheets.options import ReadOptions
from gravibox.sheets.table import FoundTable, Row
from gravicore.shapes.setup import Instrument

# Plausible ratios of weighed to expected volume. 0.5 may be another test volume, and 2 a total.
_LEAST, _MOST = 0.6, 1.5
_STROKES = 10  # of a test by ISO 8655-6
_THOUSANDFOLD = 100  # an error by this factor, either way, must be a unit that is 1000 times out
_SIZES_ML = {"pipette": (0.0005, 20), "": (0.1, 50_000)}  # of a piston pipette, and of the rest
_MASS_UNITS = {"ug": 1e-6, "mg": 1e-3, "g": 1, "kg": 1e3}
_STATED = {"nominal", "setting", "test", "point", "indicated"}
_MASSES = ("net_g", "before_g", "after_g", "empty_g", "filled_g")


def take_differences(
    table: FoundTable, rows: list[Row], entries: Entries, options: ReadOptions
) -> list[Row]:
    """Turn running totals into single deliveries, dropping rows that are only a starting weight."""
    starts, last = list[Row](), Decimal(0)
    for own in _weighed(rows):
        pairs = [cells.weighing(row, *_pair(row)) for row in _with_tare(own)]
        totals = [Decimal(cells.net_g(pair)) for pair in pairs]
        steps = [after - before for before, after in itertools.pairwise(totals)]
        rises = [step for step in steps if step > -max(steps) / 2]
        usual = float(statistics.median(rises or totals[:1]))
        for at, (row, total) in enumerate(zip(own, totals, strict=True)):
            base: Decimal | None = last
            if row.number in options.start_rows:
                base = None
            elif not at:
                base = _first_base(table, own, total, last, usual, entries, options)
            elif Decimal(pairs[at][0]) != Decimal(pairs[at - 1][0]):  # a new empty mass
                base = Decimal(0)
            elif total - last < -usual / 2 and (
                not total or _LEAST * usual < total < _MOST * usual
            ):
                base = Decimal(0) if total or row.number in options.keep_rows else None
                table.remark(f"the running total starts again in {row.place}")
            row.values = {key: value for key, value in row.values.items() if key not in _MASSES}
            if base is None:
                starts.append(row)
                table.remark(
                    f"{row.place} is the reading before the first delivery "
                    f"(to count it as one, give --keep-row {row.number})"
                )
            elif "before_g" in table.layout.names:
                row.values |= {"before_g": f"{base:f}", "after_g": f"{total:f}"}
            else:
                row.values["net_g"] = f"{total - base:f}"
            last = total
    return [row for row in rows if not any(row is start for start in starts)]


def _first_base(
    table: FoundTable,
    own: list[Row],
    total: Decimal,
    last: Decimal,
    usual: float,
    entries: Entries,
    options: ReadOptions,
) -> Decimal | None:
    """Return what a result's first total is measured from, or None if it is the starting weight."""
    row, planned = own[0], entries.method.get("repeats", _STROKES)
    for base in (Decimal(0), last):
        if _LEAST * usual < total - base < _MOST * usual:
            return base
    base = min(Decimal(0), last, key=lambda each: abs(total - each))
    gain, count = float(total - base), table.body.count_of(list(row.cells))
    is_pipette = entries.instrument.get("procedure") == "pipette"
    least = cells.EMPTY_STROKE * usual * (-1 if is_pipette else 1)
    may_be_delivery = least <= gain < 2 * usual
    if row.number in options.keep_rows or may_be_delivery and is_pipette and len(own) == planned:
        return base
    if (
        not may_be_delivery
        or count == 0
        or (count != 1 and not gain)
        or (len(own) == planned + 1 and (count != 1 or not gain))
    ):
        return None
    raise row.error(
        f"the first total, {gain:g} g, may be the starting weight or a bad delivery",
        {
            f"--start-row {row.number}": "it is the starting weight",
            f"--keep-row {row.number}": "it is a delivery",
        },
    )


def _pair(row: Row) -> tuple[str, str]:
    return ("empty_g", "filled_g") if "filled_g" in row.values else ("before_g", "after_g")


def _with_tare(rows: list[Row]) -> list[Row]:
    cells.carry_down(rows, "empty_g", "before_g")
    return rows


def _weighed(rows: Sequence[Row]) -> list[list[Row]]:
    """Return each result's rows, without the evaporation blanks."""
    results = cells.results(rows)
    return [own for own in results if not cells.is_blank(own[0])]


def check(
    table: FoundTable,
    rows: list[Row],
    instrument: Instrument,
    density_g_ml: float,
    options: ReadOptions,
) -> None:
    """Refuse masses that cannot be right. Rows named by --keep-row are exempt."""
    if "series" in table.layout.names:
        return _check_pycnometer(table, rows, instrument)
    for own in _weighed(rows):
        pairs = zip(own, cells.net_masses_g(own), strict=True)
        found = [(row, mass_g / density_g_ml) for row, mass_g in pairs if mass_g is not None]
        if "flow" in table.layout.names:
            _check_meter(table, found, instrument)
            continue
        expected_ml = _expected_ml(table, own, instrument)
        hinted_ml = None if expected_ml else _hinted_ml(table, own[-1])
        is_scale = hinted_ml and found and _LEAST < found[-1][1] / hinted_ml < _MOST
        if options.cumulative is None and not is_scale:
            _check_not_cumulative(found, expected_ml)
        is_pipette = instrument.get("procedure") == "pipette"
        if is_pipette and found and all(ml <= 0 for _, ml in found):
            raise found[0][0].error(
                "from here every net mass is zero or negative, so there is no volume to judge; "
                "check that the right columns are read, and that a gain is written as positive"
            )
        found = [(row, ml) for row, ml in found if row.number not in options.keep_rows]
        doubted = gains = [(row, ml) for row, ml in found if ml > 0]
        if is_pipette and expected_ml:
            # An empty stroke is a reading. Other losses are refused later, whatever the options.
            doubted = [x for x in found if x[1] >= -cells.EMPTY_STROKE * expected_ml]
            if any(ml > _LEAST * expected_ml for _, ml in gains):  # skip empty strokes
                gains = [x for x in gains if x[1] > cells.EMPTY_STROKE * expected_ml]
        if gains and (size_ml := expected_ml or hinted_ml):
            _check_unit(table, gains, size_ml, instrument)
        if doubted and not options.accept_far:
            _check_each(table, doubted, expected_ml)
    return None


def _expected_ml(table: FoundTable, rows: list[Row], instrument: Instrument) -> float | None:
    """Return the volume that the rows should weigh, or None if it is unknown."""
    stated = cells.first(rows, "point_ml") or instrument.get("points_ml", [None])[0]
    nominal = instrument.get("nominal_ml") if "nominal_ml" in table.layout.names else None
    return float(size) if (size := stated or nominal) else None


def _hinted_ml(table: FoundTable, row: Row) -> float | None:
    """Return the volume from an unused column. It can show a wrong unit in `calc volume`."""
    for column in table.account.unused:
        factor = units.spellings("_ml").get(column.unit)
        size = numbers.roughly(column.cell(row.cells))
        if factor and size and column.said.concepts & _STATED:
            return float(size) * float(factor)
    return None


def _check_not_cumulative(found: list[tuple[Row, float]], expected_ml: float | None) -> None:
    totals = [ml for _, ml in found]
    steps = [after - before for before, after in itertools.pairwise(totals)]
    if not steps or (usual := statistics.median(steps)) <= 0:
        return
    if expected_ml and all(_LEAST < ml / expected_ml < _MOST for ml in totals):
        return
    # The balance may have been tared again part of the way through.
    rises = [step for step in steps if step > -usual / 2]
    spread = max(abs(step / usual - 1) for step in rises)
    if expected_ml and any(_LEAST < usual / (expected_ml * x) < _MOST for x in (1, 1e3, 1e-3)):
        # A few of the strokes may have been bad ones.
        rising = sum(abs(step / usual - 1) >= 0.5 for step in rises) <= len(rises) // 4
        rising &= len(steps) > 1 and usual > totals[0] / 50 or _LEAST < usual / expected_ml < _MOST
    else:
        from_zero = totals[0] == 0 or abs(totals[0] / usual - 1) < 0.1
        rising = 1e-9 < spread < 0.1 and (
            from_zero or len(rises) == len(steps) > 3 and usual > totals[0] / 1000
        )
    if rising:
        raise Question(
            f"from {found[0][0].place} on, the masses rise by about {usual:.3g} g each, like the "
            "running total of a balance that was tared once",
            {"--cumulative": "they are totals", "--not-cumulative": "each is one delivery"},
        )


def _check_unit(
    table: FoundTable, found: list[tuple[Row, float]], expected_ml: float, instrument: Instrument
) -> None:
    """Refuse masses about 1000 times out, and suggest only units that would be plausible."""
    weighed_ml = statistics.median(ml for _, ml in found)
    if 1 / _THOUSANDFOLD < (ratio := weighed_ml / expected_ml) < _THOUSANDFOLD:
        return
    loaded = table.body.header.match.loaded
    column, factor = loaded[found[0][0].series], 1000 if ratio > 1 else 0.001
    least, most = _SIZES_ML.get(instrument.get("procedure", ""), _SIZES_ML[""])
    ways = {}
    if _LEAST < ratio / factor < _MOST:
        now_g = float(units.spellings("_g").get(column.unit, 0))
        true = [unit for unit, g in _MASS_UNITS.items() if abs(g * factor - now_g) < now_g / 2]
        # A balance that shows kg is not used below a litre.
        if true and least <= expected_ml <= most and (true != ["kg"] or expected_ml >= 1000):
            is_one = table.body.header.match.wide and REPEAT not in found[0][0].values
            option = argument(f"{column.header}={true[0]}") if is_one else true[0]
            ways[f"--unit {option}"] = f"the masses are in {units.symbol(true[0])}"
        if least <= expected_ml * factor <= most:
            ways |= _volume_advice(table, expected_ml * factor, factor)
    times = "1000 times" if ways else f"{max(ratio, 1 / ratio):.0f} times"
    raise found[0][0].error(
        f"{quoted(column.header)} gives about {weighed_ml:.4g} mL where {expected_ml:g} mL is "
        f"expected, {times} too {'much' if ratio > 1 else 'little'}, so a unit is wrong",
        ways,
    )


def _volume_advice(table: FoundTable, true_ml: float, factor: float) -> dict[str, str]:
    column = table.columns.get("point_ml") or table.columns.get("nominal_ml")
    if column is None or not column.unit:
        option = "--fill point_ml=" if "point_ml" in table.layout.supplied else "--nominal "
        meant = f"{true_ml / factor:g} {'L' if factor > 1 else 'µL'}"
        return {f"{option}{true_ml:g}": f"the volume is {meant}"}
    now = float(units.spellings("_ml")[column.unit]) * factor
    unit = "ul" if now < 0.01 else "ml" if now < 10 else "l"
    option = argument(f"{column.header}={unit}")
    return {f"--unit {option}": f"{quoted(column.header)} is in {units.symbol(unit)}"}


def _check_each(
    table: FoundTable, found: list[tuple[Row, float]], expected_ml: float | None
) -> None:
    far = [x for x in found if expected_ml and not _LEAST < x[1] / expected_ml < _MOST]
    has_points = "point_ml" in table.layout.names
    if len(far) == len(found):
        ways = {"--fill point_ml=VOLUME": ""} if has_points else {}
        raise far[0][0].error(
            f"from this row on, masses give about {far[0][1]:.4g} mL where {expected_ml:g} mL is "
            "expected, so their unit or the volume may be wrong",
            ways | {"--nominal": "", "--accept-far": "the instrument really is that far out"},
        )
    if far:
        row, ml = far[0]
        raise row.error(
            f"its mass gives about {ml:.4g} mL where {expected_ml:g} mL is expected, so it may be "
            "a summary, another test volume or in another unit",
            {
                f"--skip-row {row.number}": "it is no reading",
                f"--keep-row {row.number}": "it is a true reading",
                "--accept-far": "all such masses are true readings",
            },
        )
    if len(found) >= 6 and (row_ml := _second_cluster(found)):
        raise row_ml[0].error(
            f"from here the masses are of another size, about {row_ml[1]:.4g} g, as of a second "
            "vessel or test volume that no column names",
            {"--accept-far": "they are one result"},
        )


def _second_cluster(found: list[tuple[Row, float]]) -> tuple[Row, float] | None:
    """Return the first row of a second cluster of masses, well apart from the first cluster."""
    head = found[0][1]
    own = [ml for _, ml in found if abs(ml / head - 1) < 0.02]
    other = next((x for x in found if abs(x[1] / head - 1) > 0.1), None)
    if other is None or len(set(own)) < 3:
        return None
    others = [ml for _, ml in found if abs(ml / other[1] - 1) < 0.02]
    is_tight = min(len(own), len(others)) > len(found) / 12 and len(set(others)) > 2
    between = any(min(max(own), max(others)) < ml < max(min(own), min(others)) for _, ml in found)
    return other if is_tight and not between else None


def _check_meter(table: FoundTable, found: list[tuple[Row, float]], instrument: Instrument) -> None:
    """Refuse only a thousandfold mismatch, since a faulty meter may be far out or stand still."""
    for row, ml in found:
        values, shown_l = row.values, cells.shown_l(row) or 0
        if values.get("pulses", "").isdigit() and "pulses_per_l" in instrument:
            shown_l = int(values["pulses"]) / (float(instrument["pulses_per_l"]) or 1)
        if shown_l > 0 and (
            ml < shown_l * 1000 / _THOUSANDFOLD or 800 < ml / shown_l / 1000 < 1250
        ):
            raise _wrong_unit(table, row, f"the meter shows {shown_l:g} L for {ml / 1000:.4g} kg")


def _check_pycnometer(table: FoundTable, rows: list[Row], instrument: Instrument) -> None:
    found = [float(row.values["reading_g"]) for row in rows if "reading_g" in row.values]
    nominal_ml = float(instrument.get("nominal_ml", 0))
    # A comparator shows differences alone, which say nothing of the volume.
    if found and nominal_ml and max(found) - min(found) > _THOUSANDFOLD * nominal_ml:
        gain_g = max(found) - min(found)
        raise _wrong_unit(table, rows[0], f"{gain_g:.0f} g of water fill {nominal_ml:g} mL")


def _wrong_unit(table: FoundTable, row: Row, finding: str) -> BadInput:
    header = quoted(table.body.header.match.loaded[0].header)
    return row.error(
        f"{finding}, some 1000 times out, so the unit of {header} or of the volume is wrong",
        {"--unit HEADER=UNIT": ""},
    )
