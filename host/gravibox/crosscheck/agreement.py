"""Comparing the box's result with the reference's (docs/auditing/cross-check.md)."""

import math
from collections.abc import Collection, Iterator, Mapping

from gravibox.records.model import HostResult
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import Estimate, EstimateOf, Result

# Relative tolerances for values, for standard uncertainties, and for k and U.
VALUE_REL, STANDARD_REL, EXPANDED_REL = 1e-9, 1e-6, 1e-4

# One unit of the last digit, where the format fixes the decimals.
_FIXED_STEPS = {"water_temp_c": 1e-6} | dict.fromkeys(
    (
        *("differences_g", "evaporation_g", "test_slopes_g_s", "difference_g"),
        *("test_g", "test_slope_g_s", "reference_g", "reference_slope_g_s"),
    ),
    1e-12,
)
_SHOWN_CHARS = 40


def _step(value: float, digits: int, most_decimals: int) -> float:
    """Return one unit of the last digit that the format requires, however many the box stored."""
    power = math.floor(math.log10(abs(value) * (1 + 1e-6))) + 1 - digits if value else -99
    return 10.0 ** max(power, -most_decimals)


def tolerance(key: str, value: float, size: float = 0.0) -> float:
    """Return how far the box's figure may differ. An SD or error scales with its mean, `size`."""
    if key.startswith("u_"):
        return STANDARD_REL * value + _step(value, 7, 14)
    if key.endswith("_pct"):  # a small difference of two quantities of 100 %
        return VALUE_REL * (100 + abs(value)) + 1e-8
    if key.startswith(("sd_", "error_")):
        size = max(abs(size), abs(value))
        return VALUE_REL * size + 100 * _step(size, 12, 16)
    if key == "volumes_ml":  # an empty stroke weighs only noise, so scale by the mean
        value = max(abs(size), abs(value))
    return VALUE_REL * abs(value) + (_FIXED_STEPS.get(key) or _step(value, 12, 16))


def _mismatch(name: str, box: object, host: object) -> str:
    shown = f"{host:.13g}" if isinstance(host, float) else ascii(host)
    return f"{name}: box {box if isinstance(box, str) else ascii(box)[:_SHOWN_CHARS]}, host {shown}"


def _figure(name: str, box: object, host: float | None, allowed: float) -> Iterator[str]:
    if box is None and host is None:
        return
    if host is None or not isinstance(box, str) or not abs(float(box) - host) <= allowed:
        yield _mismatch(name, box, host)


def _members(name: str, box: Collection[str], host: Collection[str]) -> Iterator[str]:
    """Yield a problem for each key that only one side has."""
    yield from (f"{name}: the box lacks {key}" for key in host if key not in box)
    for key in sorted(set(box) - set(host)):
        yield f"{name}: the box has an extra {ascii(key)[:_SHOWN_CHARS]}"


def compare_values(
    box: Mapping[str, object], host: Mapping[str, object], size: float = 0.0
) -> list[str]:
    """Disagreements between two flat sets of figures; `size` is as for `tolerance`."""
    problems, mean_ml = list(_members("values", box, host)), host.get("mean_ml")
    size = mean_ml if isinstance(mean_ml, float) else size
    for key, ours, theirs in [(key, box[key], host[key]) for key in host if key in box]:
        if isinstance(theirs, float | int | None):
            problems += _figure(key, ours, theirs, tolerance(key, theirs or 0.0, size))
        elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
            for index, (one, other) in enumerate(zip(ours, theirs, strict=True), 1):
                problems += _figure(f"{key}[{index}]", one, other, tolerance(key, other, size))
        else:
            problems.append(f"{key}: the box does not list as many values as the host")
    return problems


def _dof_agrees(box: DecimalText | None, host: float | None) -> bool:
    if box is None or host is None:  # the format stores over 1e5 as infinite (None)
        return float(box or host or math.inf) > 0.999e5
    return abs(float(box) - host) <= EXPANDED_REL * host + 1e-3


def _estimate(name: str, box: Estimate, host: EstimateOf[float]) -> Iterator[str]:
    yield from _members(name, box, host)
    yield from _figure(name, box["value"], host["value"], tolerance(name, host["value"]))
    yield from _figure(f"u of {name}", box["u"], host["u"], tolerance("u_", host["u"]))
    if not _dof_agrees(box["dof"], host["dof"]):
        yield _mismatch(f"dof of {name}", box["dof"], host["dof"])
    yield from _figure(f"k of {name}", box["k"], host["k"], EXPANDED_REL * host["k"] + 1e-5)
    allowed = EXPANDED_REL * host["U"] + _step(host["U"], 7, 14)
    yield from _figure(f"U of {name}", box["U"], host["U"], allowed)
    yield from _members(f"budget of {name}", box["budget"], host["budget"])
    for line, u in host["budget"].items():
        if line in box["budget"]:
            allowed = STANDARD_REL * u + 10 * _step(host["u"], 7, 14)
            yield from _figure(f"{line} in the budget of {name}", box["budget"][line], u, allowed)


def compare(box: Result, host: HostResult) -> list[str]:
    """One line for each way in which the box's result differs from the reference's."""
    problems, stored = list(_members("result", box, host)), dict(box)
    for part, theirs in host.items():
        if part == "estimates":
            problems += _members(part, box["estimates"], host["estimates"])
            for name, estimate in host["estimates"].items():
                if name in box["estimates"]:
                    problems += _estimate(name, box["estimates"][name], estimate)
        elif part == "values":
            size = host["estimates"][host["main"]]["value"]
            problems += compare_values(box["values"], host["values"], size)
        elif stored.get(part, theirs) != theirs:
            problems.append(_mismatch(part, stored[part], theirs))
    return problems
