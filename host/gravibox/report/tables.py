"""A record laid out as rows of text, for the terminal, the page and the certificate."""

from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import zip_longest
from typing import Literal, NamedTuple

from gravibox.records.editions import edition_of
from gravibox.records.model import Check, Group, HostResult, Record
from gravibox.report import formats
from gravibox.report.formats import MISSING, Rounded
from gravibox.report.names import COLUMNS, EQUIPMENT
from gravibox.report.procedures import title_of
from gravibox.report.shop_units import ShopUnits
from gravibox.store.summary import phases_of
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES
from gravicore.shapes import record as shapes

_ORIGINS = {"box": "Measured", "computer": "Measured from a computer"}
_COMPARED_DIGITS = 12
_IN_SI = ShopUnits({})
_ROWS_AN_ESTIMATE = 4  # value, u, U, k


class Contribution(NamedTuple):
    name: str
    u: str
    share_pct: float  # of the variance


class Comparison(NamedTuple):
    name: str
    box: str
    host: str
    difference: str  # relative


class Reading(NamedTuple):
    cells: list[str]
    rejection: str | None
    restated: bool  # a later reading replaces it, after a late blow-out or an operator's decision
    doubt: str


class Repeats(NamedTuple):
    """The lists among a result's values, side by side."""

    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Estimate:
    key: str
    name: str
    rounded: Rounded
    u: str
    k: str
    dof: str
    budget: list[Contribution]  # largest first


@dataclass(frozen=True)
class Point:
    """One group of a record."""

    label: str
    verdict: shapes.Verdict | None
    estimates: list[Estimate]  # the main one first; none if the run ended before a result
    values: list[tuple[str, str]]
    repeats: Repeats
    limit: list[tuple[str, str]]
    comparison: list[Comparison]  # the main estimate's value first
    headings: list[str]
    readings: list[Reading]
    departing: bool = False  # whether its test had departures

    @property
    def outcome(self) -> str:
        return formats.outcome(self.verdict, self.departing)

    def compared(self, estimate: Estimate) -> Comparison:
        """Return the row that compares box and host for one estimate's value."""
        return self.comparison[self.estimates.index(estimate) * _ROWS_AN_ESTIMATE]


def facts(record: Record) -> list[tuple[str, str]]:
    """Return a record's procedure, operator, time, status and origin as (name, text)."""
    header, end = record.header, record.end
    status = formats.words(end["status"])
    started = formats.time(header["utc"]) + ("" if header["clock_trusted"] else " (clock not set)")
    shared = record.setup.get("shared")
    box = f"{header['box']}, firmware {header['firmware']}"
    return [
        ("Procedure", title_of(record.procedure, record.setup["instrument"])),
        *([("Purpose", "Routine check, not a calibration")] if record.is_check else []),
        ("Operator", formats.text(record.setup["operator"])),
        ("Started", started),
        ("Status", f"{status}: {formats.text(end['reason'])}" if end.get("reason") else status),
        *([("Box", box)] if header["origin"] in ("box", "simulated") else []),
        *([("Shared tank", f"Meter {shared['place']} of {shared['meters']}")] if shared else []),
        ("Methods", f"Edition {edition_of(record.setup)}"),
        ("Origin", _ORIGINS.get(header["origin"]) or formats.words(header["origin"])),
        *([("Readings", "Typed by the operator")] if "readings" in header else []),
        *([("Conditions", "Typed by the operator")] if "conditions" in header else []),
    ]


def setup_sections(record: Record) -> list[tuple[str, list[tuple[str, str]]]]:
    """The instrument, the method and each piece of equipment, under a title."""
    small = formats.is_small(record)
    setup, equipment = record.setup, record.setup["equipment"]
    parts = [("Instrument", dict(setup["instrument"])), ("Method", dict(setup["method"]))]
    parts += [(name, dict(equipment.get(kind, {}))) for kind, name in EQUIPMENT.items()]
    return [(title, rows) for title, part in parts if (rows := formats.settings(part, small))]


def points(record: Record, check: Check | None = None) -> list[Point]:
    small, shop = formats.is_small(record), ShopUnits(record.setup["instrument"])
    hosts = dict(enumerate(check.host)) if check else {}
    departing = {each.phase for each in phases_of(record) if each.departures}
    found = [
        point(group, i, hosts.get(i), small, group.params.get("phase", "") in departing, shop)
        for i, group in enumerate(record.groups)
    ]
    # The verdicts of a flagged record rest on figures that cannot be trusted.
    return [replace(each, verdict=None) for each in found] if check and not check.agree else found


def estimate_keys(result: shapes.Result | None) -> list[shapes.Quantity]:
    """The keys of a result's estimates, the main one first."""
    return sorted(result["estimates"], key=lambda key: key != result["main"]) if result else []


def estimates(result: shapes.Result, small: bool = False) -> list[Estimate]:
    return [_estimate(key, result["estimates"][key], small) for key in estimate_keys(result)]


def _estimate(key: str, content: shapes.Estimate, small: bool) -> Estimate:
    parts = {
        source: abs(u)
        for source, value in content["budget"].items()
        if (u := formats.scaled(key, value, small)) is not None
    }
    variance = sum(u * u for u in parts.values()) or Decimal(1)
    # One decimal more than the combined uncertainty is shown with, so that a column lines up.
    places = max(0, 2 - variance.sqrt().adjusted())
    budget = [
        Contribution(
            formats.name(source), formats.to_places(u, places), float(100 * u * u / variance)
        )
        for source, u in sorted(parts.items(), key=lambda part: -part[1])
    ]
    return Estimate(
        key,
        formats.name(key),
        formats.estimate(key, content["value"], content["U"], small),
        u=formats.significant(formats.scaled(key, content["u"], small), 2),
        k=formats.significant(content["k"], 3),
        dof="∞" if content["dof"] is None else formats.significant(content["dof"], 3),
        budget=budget,
    )


def point(
    group: Group,
    index: int,
    host: HostResult | None,
    small: bool,
    departing: bool = False,
    shop: ShopUnits = _IN_SI,
) -> Point:
    result = group.result
    found, figures = (estimates(result, small), result["values"]) if result else ([], {})
    like = found[0].rounded if found else None

    def shown(key: str, value: object) -> str:
        usual = formats.with_unit(key, formats.rounded(key, value, small, like), small)
        return shop.quantity(key, value) if shop.has(key) else usual

    values = [
        (formats.name(key), shown(key, value))
        for key, value in formats.in_order(figures)
        if value is not None and not isinstance(value, list)
    ]
    headings, readings = _readings(group, small, shop)
    return Point(
        label=formats.label(group.params["label"] or f"Point {index + 1}"),
        verdict=result["verdict"] if result else None,
        estimates=found,
        values=values,
        repeats=_repeats(figures, small, shop, like),
        limit=_limit(group.params.get("limit"), small),
        comparison=_comparison(result, host, small) if result else [],
        headings=headings,
        readings=readings,
        departing=departing,
    )


def _limit(limit: shapes.Limit | None, small: bool) -> list[tuple[str, str]]:
    """Return a limit's rows, without the table's name, and with a status only if it is shipped."""
    hidden = ("name", "status") if limit and limit["status"] == "user" else ("name",)
    named = {**limit, "standard": standard_of(limit)} if limit else {}
    return formats.settings({k: v for k, v in named.items() if k not in hidden}, small)


def standard_of(limit: shapes.Limit) -> str:
    """Name a limit's source. Early records name no edition, but used the shipped figures."""
    shipped = VOLUME_TABLES.get(limit["name"]) or METER_TABLES.get(limit["name"])
    if shipped and "(edition not stated)" in limit["standard"]:
        return shipped["standard"]
    if limit["status"] == "user" and limit["name"] != "own":
        return formats.text(f"{limit['standard']}, table {limit['name']}")
    if limit["name"] in METER_PLANS:
        caution = "quoted second-hand; the band of ±10 % on a rate is Gravibox's own choice"
        return formats.text(f"{limit['standard']} ({caution})")
    return formats.text(limit["standard"] or limit["name"])


def _heading(key: str, small: bool, shop: ShopUnits) -> str:
    return shop.heading(key) if shop.has(key) else formats.column(key, small)


def _repeats(values: shapes.Values, small: bool, shop: ShopUnits, like: Rounded | None) -> Repeats:
    def cell(key: str, value: str) -> str:
        return (
            shop.figure(key, value) if shop.has(key) else formats.rounded(key, value, small, like)
        )

    columns = {
        _heading(key, small, shop): [cell(key, formats.text(x)) for x in items]
        for key, items in formats.in_order(values)
        if isinstance(items, list)
    }
    rows = zip_longest(*columns.values(), fillvalue="")
    return Repeats(["No.", *columns], [[str(n), *row] for n, row in enumerate(rows, 1)])


def _comparison(box: shapes.Result, host: HostResult | None, small: bool) -> list[Comparison]:
    rows = []
    for key in estimate_keys(box):
        ours, theirs = box["estimates"][key], host["estimates"].get(key) if host else None
        parts: list[tuple[Literal["value", "u", "U", "k"], str, str]] = [
            ("value", formats.name(key), key),
            ("u", "Standard uncertainty u", key),
            ("U", "Expanded uncertainty U", key),
            ("k", "Coverage factor k", ""),
        ]
        for part, title, unit_key in parts:
            rows.append(_compare(title, unit_key, ours[part], theirs and theirs[part], small))
    for name, value in formats.in_order(box["values"]):
        if isinstance(value, str) and formats.number(value) is not None:
            other = host["values"].get(name) if host else None
            rows.append(_compare(formats.name(name), name, value, other, small))
    return rows


def _compare(title: str, key: str, box: str, host: object, small: bool) -> Comparison:
    """Compare box and host to the digits that the box stored, up to twelve."""
    title += f" ({formats.unit(key, small)})" if formats.unit(key) else ""
    ours, theirs = formats.scaled(key, box, small), formats.scaled(key, host, small)
    if ours is None or theirs is None:
        shown = formats.exact(key, box, small), formats.exact(key, host, small)
        return Comparison(title, *shown, MISSING)
    stored = len(f"{ours:f}".partition(".")[2])
    places = max(0, min(stored, _COMPARED_DIGITS - 1 - ours.adjusted()) if ours else stored)
    relative = abs(ours - theirs) / max(abs(ours), abs(theirs)) if ours != theirs else 0
    difference = f"{relative:.0e}" if relative else "0"
    shown = formats.to_places(ours, places), formats.to_places(theirs, places)
    return Comparison(title, *shown, difference)


def _readings(group: Group, small: bool, shop: ShopUnits) -> tuple[list[str], list[Reading]]:
    present = {key for each in group.observations for key in each} - {"n", "kind", "doubt"}
    rejected = {each["n"]: formats.text(reason) for each, reason in group.left_out}
    keys = [key for key in COLUMNS if key in present] + sorted(present - set(COLUMNS))

    def cell(key: str, value: object) -> str:
        if shop.has(key):
            return shop.figure(key, value)
        return formats.as_entered(key, value, small) or formats.exact(key, value, small)

    readings = [
        Reading(
            [str(each["n"]), formats.name(each["kind"])]
            + [cell(key, each.get(key)) if key in each else "" for key in keys],
            rejected.get(each["n"]),
            each["n"] in group.superseded,
            formats.text(each.get("doubt", "")),
        )
        for each in group.observations
    ]
    return ["No.", "Step", *(_heading(key, small, shop) for key in keys)], readings
