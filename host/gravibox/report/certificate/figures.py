"""The figures that a certificate reports for each test point, rounded to match U."""

from typing import NamedTuple

from gravibox.records.model import Group
from gravibox.report import accuracy, formats, tables
from gravibox.report.certificate.model import Certificate
from gravibox.report.departures import PHASES
from gravibox.report.shop_units import ShopUnits
from gravicore.shapes.record import Result, Verdict

# Key -> column name, in column order, for a point's parameters, estimates and other values.
_SETTINGS = {"channel": "Channel", "volume_ml": "Nominal volume", "flow": "Flow"}
_ESTIMATES = {
    "volume_ml": "Volume",
    "density_kg_m3": "Density",
    "impurity_factor": "Factor f",
    "error_pct": "Error",
}
_VALUES = {
    "error_ml": "Error",
    "error_pct": "Error",
    "sd_ml": "s",
    "sd_pct": "s",
    "sd_factor": "s",
    "sd_kg_m3": "s",
    "cv_pct": "CV",
    "k_factor_per_l": "K-factor",
    "mass_g": "Mass",
    "empty_mass_g": "Empty mass",
}
_LIMITS = {"random_ml": "Limit of s", "mpe_under_ml": "Limit below", "mpe_under_pct": "Limit below"}
# ISO 8655 has words of its own, by role and key.
_OF_PISTONS = {
    ("setting", "volume_ml"): "Selected volume",
    ("estimate", "volume_ml"): "Mean volume",
    ("value", "error_ml"): "Systematic error",
    ("value", "error_pct"): "Systematic error",
    ("value", "sd_ml"): "Random error s",
}
_LIMIT_DIGITS = 6


class Figure(NamedTuple):
    role: str  # setting, estimate, value or limit
    key: str
    name: str
    text: str
    unit: str
    expanded: str | None = None
    k: str | None = None
    entered: str | None = None  # a setting in the customary unit that it was given in


class Point(NamedTuple):
    label: str
    phase: str
    figures: list[Figure]
    verdict: Verdict | None
    outcome: str  # the verdict, or "pass-with-departures" and the like
    judged: bool  # whether the point has a limit
    estimates: list[tables.Estimate]
    repeats: list[str]
    n: int


def points(certificate: Certificate) -> list[Point]:
    return [_point(certificate, group, result) for group, result in certificate.points]


def _point(certificate: Certificate, group: Group, result: Result) -> Point:
    small = certificate.small
    estimates, values = tables.estimates(result, small), result["values"]
    limit, like = group.params.get("limit"), estimates[0].rounded

    def given(role: str, key: str, name: str, value: object) -> Figure:
        text, entered = formats.exact(key, value, small), formats.as_entered(key, value, small)
        if entered and role == "setting":
            text = formats.rounded(key, value, small, like)
        elif role == "limit" and len(text.replace(".", "").strip("0")) > _LIMIT_DIGITS:
            text = formats.significant(text, _LIMIT_DIGITS)
        own = entered and entered.partition(" (")[0]
        return Figure(role, key, name, text, formats.unit(key, small), entered=own)

    def computed(key: str) -> str:
        if key == "error_pct":  # as many decimals as U has, once it is a percentage
            share = 100 * float(result["estimates"]["volume_ml"]["U"])
            places = formats.significant(share / float(group.params["volume_ml"]), 2)
            return formats.rounded(key, values.get(key), like=formats.Rounded("", places, "%"))
        if key.startswith(("sd_", "cv_")):
            return formats.significant(formats.scaled(key, values.get(key), small), 2)
        return formats.rounded(key, values.get(key), small, like)

    figures = [
        given("setting", key, name, group.params.get(key))
        for key, name in _SETTINGS.items()
        if key in group.params
    ]
    if "flow_l_h" in values:
        shop = ShopUnits(certificate.instrument)
        own = shop.quantity("flow_l_h", values["flow_l_h"]) if shop.has("flow_l_h") else None
        figures.append(
            Figure("value", "flow_l_h", "Flow rate", computed("flow_l_h"), "L/h", entered=own)
        )
    for each in estimates:
        name = _ESTIMATES.get(each.key, each.name)
        value, expanded, unit = each.rounded
        figures.append(Figure("estimate", each.key, name, value, unit, expanded, each.k))
    if "flow" in group.params:
        figures.append(
            Figure("value", "accuracy_pct", "Accuracy", accuracy.rounded(result).value, "%")
        )
    figures += [
        Figure("value", key, name, computed(key), formats.unit(key, small))
        for key, name in _VALUES.items()
        if values.get(key) is not None
    ]
    bounds = {key: limit.get(key) for key in ("mpe_ml", "mpe_under_ml", "random_ml") if limit}
    bounds |= {"mpe_pct": values.get("mpe_pct"), "mpe_under_pct": values.get("mpe_under_pct")}
    for key, bound in bounds.items():
        if bound is not None:
            figures.append(given("limit", key, _LIMITS.get(key, "Limit"), _trimmed(str(bound))))
    names = _OF_PISTONS if certificate.apparatus else {}
    if not names and "points_ml" in certificate.instrument:
        names = {("setting", "volume_ml"): "Test volume"}
    figures = [x._replace(name=names.get((x.role, x.key), x.name)) for x in figures]
    lists = {key: value for key, value in values.items() if isinstance(value, list)}
    repeats = next(key for key in certificate.procedure.repeats.split() if key in lists)
    phase = group.params.get("phase", "")
    departing = any(x["departures"] for x in certificate.statements if x["phase"] == phase)
    return Point(
        formats.label(group.params["label"]),
        PHASES.get(phase, ""),
        figures,
        result["verdict"],
        formats.outcome(result["verdict"], departing),
        bool(limit),
        estimates,
        [formats.rounded(repeats, each, small, like) for each in lists[repeats]],
        result["n"],
    )


def _trimmed(text: str) -> str:
    """Remove the trailing zeros of a computed limit."""
    return text.rstrip("0").rstrip(".") if len(text.partition(".")[2]) > 6 else text
