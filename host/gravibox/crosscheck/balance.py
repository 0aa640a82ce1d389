"""What a setup says of the balance: its corrections, and its uncertainty at a load."""

import math
from collections.abc import Sequence
from decimal import Decimal

from gravibox.crosscheck.inputs import difference
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import Cycle, Weighing
from gravicore.shapes.setup import Balance


def step_g(balance: Balance, weighed: Sequence[Weighing | Cycle]) -> Decimal:
    """Return the balance's resolution: as stated, or else the finest digit of the readings."""
    if "resolution_g" in balance:
        return Decimal(balance["resolution_g"])
    return Decimal(10) ** min(int(Decimal(x["reading_g"]).as_tuple().exponent) for x in weighed)


def net_g(balance: Balance, later: DecimalText, earlier: DecimalText) -> float:
    return corrected_g(balance, difference(later, earlier), float(earlier))


def corrected_g(balance: Balance, rise_g: float, from_g: float) -> float:
    """Apply the balance's correction to a rise in the reading that began at `from_g`."""
    if "loads_g" not in balance:
        return rise_g * (1 + float(balance["correction_rel"]))
    return rise_g + (_correction_g(balance, from_g + rise_g) - _correction_g(balance, from_g))


def own_variance(balance: Balance, step_g: float, load_g: float) -> float:
    """Return the balance's variance for one weighing, without the rounding of readings."""
    if "loads_g" not in balance:
        return float(balance.get("u_g", 1.5 * step_g)) ** 2
    expanded = list(map(float, balance["expanded_g"]))
    u_g = _column_at(balance, expanded, load_g, expanded[0]) / float(balance["coverage_factor"])
    return u_g**2 + float(balance.get("u_g", 0)) ** 2


def _correction_g(balance: Balance, reading_g: float) -> float:
    """Return the correction at a reading, relative to that of the empty pan."""
    printed = list(map(float, balance.get("corrections_g") or balance["errors_g"]))
    change = _column_at(balance, printed, abs(reading_g), 0) - _column_at(balance, printed, 0, 0)
    return math.copysign(1, reading_g) * (change if "corrections_g" in balance else -change)


def _column_at(balance: Balance, column: list[float], load_g: float, at_zero: float) -> float:
    import numpy

    loads_g = list(map(float, balance["loads_g"]))
    if loads_g[0]:
        loads_g, column = [0, *loads_g], [at_zero, *column]
    return float(numpy.interp(load_g, loads_g, column)) * max(1, load_g / loads_g[-1])
