"""Warning codes: the rules on conditions and dates (docs/auditing/methods.md)."""

from gravicore.conditions import outside
from gravicore.fixed import HALF, ONE, SLACK, ZERO, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.conditions import Point, Site
    from gravicore.fixed import Fixed
    from gravicore.shapes.setup import Setup

_OVERDUE = {"balance": "balance-overdue", "water_temp": "thermometer-overdue"}


def describe(code: str) -> str:
    """Return a warning's text, in at most 60 characters. An unknown code is returned as it is."""
    from gravicore.warning_texts import WORDING

    start = WORDING.find("\n" + code + " ")
    if start < 0 or " " in code:
        return code[:60]
    start += len(code) + 2
    return WORDING[start : WORDING.find("\n", start)]


def for_run(setup: "Setup", utc: "str | None", clock_trusted: bool) -> "list[str]":
    codes = set() if clock_trusted else {"clock-not-set"}
    for kind, item in setup["equipment"].items():
        if utc and isinstance(item, dict) and utc[:10] > item.get("due", utc):
            codes.add(_OVERDUE.get(kind, "air-sensor-overdue"))
    return sorted(codes)


def spans_more(values: "list[Fixed]", limit: "Fixed") -> bool:
    return max(values) - min(values) > limit + SLACK


def for_models(site: "Site", points: "list[Point]") -> "dict[str, bool]":
    """Which assumptions stand behind the densities."""
    method = site.method
    beyond = "altitude_m" in method and outside(parse(method["altitude_m"]), -500, 1000)
    if site.air_model:
        beyond = any_outside([point.room[0] for point in points], 15, 27) or any_outside(
            [point.room[1] for point in points], 600, 1100
        )
    return {
        "air-formula-range": beyond,
        "air-density-assumed": not site.air_model,
        "humidity-assumed": any(point.humidity_assumed for point in points),
        "liquid-expansion-assumed": not parse(method.get("liquid_gamma_per_k", "1")),
        "tap-water-assumed": method.get("water") == "tap"
        and parse(method["impurity_factor"]) == ONE,
    }


def any_outside(values: "list[Fixed]", low: int, high: int, origin: "Fixed" = ZERO) -> bool:
    return outside(min(values) - origin, low, high) or outside(max(values) - origin, low, high)


def for_laboratory(
    points: "list[Point]", t0: "Fixed", room_span: "Fixed", room_range_c: int
) -> "dict[str, bool]":
    """Whether water and room were steady, and near the reference temperature."""
    water = [point.t for point in points]
    found = {
        "water-drift": spans_more(water, HALF),
        "water-range": any_outside(water, -5, 5, t0),
    }
    if points[0].room:
        air = [point.room[0] for point in points]
        found["room-drift"] = spans_more(air, room_span)
        found["room-range"] = any_outside(air, -room_range_c, room_range_c, t0)
    return found
