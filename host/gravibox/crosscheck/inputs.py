"""Reading a record's numbers and the order of its observations."""

import importlib
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from functools import cache
from types import ModuleType
from typing import TypeAlias, TypeGuard, get_args

from gravibox.common.errors import BadInput
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import Cycle, Observation, Uncounted, Weighing, WeighingKind

# A float or a GTC uncertain number. They share their arithmetic, so each model runs on both.
Real: TypeAlias = float

UNCOUNTED: tuple[Uncounted, ...] = get_args(Uncounted)

_EXACT = Context(prec=200)


@cache
def gtc() -> ModuleType:
    """Import GTC on first use: that takes a second and 50 MB, and plain volumes do not need it."""
    return importlib.import_module("GTC")


def value(number: Real) -> float:
    return number if isinstance(number, float | int) else gtc().value(number)


def exp(number: Real) -> Real:
    return math.exp(number) if isinstance(number, float) else gtc().exp(number)


def difference(later: DecimalText, earlier: DecimalText) -> float:
    """Subtract in decimal: a double would lose a microgram step under a kilogram tare."""
    return float(_EXACT.subtract(Decimal(later), Decimal(earlier)))


def positive(value: float, what: str) -> float:
    if not value > 0:
        raise BadInput(f"{what} is zero or negative")
    return value


def require_order(accepted: Sequence[Observation], pattern: str) -> list[Weighing]:
    """Return the weighings, if the kinds (each followed by a space) match the regex `pattern`."""
    if not re.fullmatch(pattern, "".join(f"{each['kind']} " for each in accepted)):
        raise BadInput("the observations are incomplete or out of order")
    return of_kind(accepted, *get_args(WeighingKind))


def of_kind(accepted: Iterable[Observation], *kinds: WeighingKind) -> list[Weighing]:
    def chosen(each: Observation) -> TypeGuard[Weighing]:
        return each["kind"] in kinds

    return list(filter(chosen, accepted))


def cycles(observations: Iterable[Observation]) -> list[Cycle]:
    def chosen(each: Observation) -> TypeGuard[Cycle]:
        return each["kind"] in ("delivery", "blank", *UNCOUNTED)

    return list(filter(chosen, observations))


def mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def deviation(values: Sequence[float]) -> float | None:
    """The sample standard deviation; None for one value."""
    if len(values) < 2:
        return None
    shifted = [each - values[0] for each in values]  # equal values then give exactly zero
    centre = mean(shifted)
    return math.sqrt(math.fsum((each - centre) ** 2 for each in shifted) / (len(values) - 1))
