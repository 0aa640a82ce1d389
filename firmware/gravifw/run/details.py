"""The detail pages of a result. Loaded only on request, to save heap."""

from gravicore import warnings
from gravifw.run.log import reading_places
from gravifw.run.results import by_size, departing, rounded, words
from gravifw.ui.layout import quantity, spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal

    from gravicore.shapes.record import GroupParams, Result
    from gravifw.run.log import RunLog

    Repeats = Literal["volumes_ml", "errors_pct", "factors", "densities_kg_m3"]
    Density = Literal["water_density_kg_m3", "air_density_kg_m3"]
    Detail = Literal["error_ml", "sd_ml", "z_ml_g", "k_factor_per_l", "flow_l_h"] | Density

_REPEATS: "tuple[tuple[Repeats, str], ...]" = (
    ("volumes_ml", "volume_ml"),
    ("errors_pct", "error_pct"),
    ("factors", "impurity_factor"),
    ("densities_kg_m3", "density_kg_m3"),
)
_DETAILS: "tuple[tuple[str, Detail], ...]" = (
    ("Error", "error_ml"),
    ("SD", "sd_ml"),
    ("Z", "z_ml_g"),
    ("K /L", "k_factor_per_l"),
    ("Flow", "flow_l_h"),
    ("Water", "water_density_kg_m3"),
    ("Air", "air_density_kg_m3"),
)
_DETAIL_PLACES = {"z_ml_g": 6, "flow_l_h": 1, "water_density_kg_m3": 3}


def details(log: "RunLog", group: "GroupParams", result: "Result") -> "list[str]":
    setup, values, like = log.setup, result["values"], group.get("volume_ml")
    lines = ["Left out: " + each for each in log.left_out]
    for name, estimate in result["estimates"].items():
        if name != result["main"]:
            value, expanded = rounded(name, estimate, group)
            lines += [value, "±" + expanded]
    for repeats, single in _REPEATS:
        for number, value in enumerate(values.get(repeats) or ()):
            shown = quantity(single, value, reading_places(single, setup), like)
            lines.append(spread("#%d" % (number + 1), shown))
    for label, key in _DETAILS:
        detail = values.get(key)
        if isinstance(detail, str):
            places = reading_places(key, setup) + 1 if key.endswith("_ml") else 4
            shown = quantity(key, detail, _DETAIL_PLACES.get(key, places), like)
            lines.append(spread(label, shown))
    shares = by_size(result["estimates"][result["main"]]["budget"])
    total = sum(variance for variance, _ in shares) or 1
    lines.append("Share of variance:")
    for variance, source in shares[:5]:
        lines.append(spread(words(source), "%d %%" % ((200 * variance + total) // (2 * total))))
    limit = group.get("limit")
    if limit:
        lines.append("Limit: " + limit["name"])
    codes = set(result["warnings"] + departing(log, like or "0", ()))
    return lines + ["! " + warnings.describe(code) for code in sorted(codes)]
