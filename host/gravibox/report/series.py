"""The numbers behind a record's charts, taken from its observations and results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from gravibox.common.errors import BadInput
from gravibox.records.model import Group, Record
from gravibox.report import formats
from gravibox.report.shop_units import ShopUnits
from gravicore.shapes.record import SeriesStart, Weighing

if TYPE_CHECKING:
    from gravibox.crosscheck.regression import Line


@dataclass(frozen=True)
class Trace:
    """The R or T readings of a series, as changes from their line's value at time zero."""

    kind: str
    times_s: list[float]
    changes_mg: list[float]
    slope_mg_s: float


class FlowPoint(NamedTuple):
    label: str
    flow_l_h: float
    error_pct: float
    expanded_pct: float
    mpe_pct: float | None
    mpe_under_pct: float | None
    zone_from_l_h: float | None  # Q2 for a flow in the upper zone, else 0; a plan has no zones
    phase: str = ""
    rate: str = ""  # `flow_l_h` in the technician's unit, which is `unit`
    unit: str = "L/h"


def real(value: str | None) -> float | None:
    found = formats.number(value)
    return None if found is None else float(found)


def _series(group: Group) -> Iterator[tuple[SeriesStart, list[Weighing], int]]:
    """Yield each timed series: its start, its readings, and how many T were fitted (0 is all)."""
    values = group.result["values"] if group.result else None
    if values and "test_slopes_g_s" not in values:
        return  # nothing was extrapolated
    fitted = iter(values.get("fitted_readings", []) if values else [])
    runs: list[tuple[SeriesStart, list[Weighing]]] = []
    for each in group.accepted:
        if each["kind"] == "start_empty" or each["kind"] == "start_filled":
            runs.append((each, []))
        elif runs and (each["kind"] == "R" or each["kind"] == "T") and "time_s" in each:
            runs[-1][1].append(each)
    for start, readings in runs:
        yield start, readings, int(next(fitted, 0)) if start["kind"] == "start_filled" else 0


def _points(kind: str, start: SeriesStart, readings: list[Weighing]) -> list[tuple[float, float]]:
    """Return the seconds since the start, and the grams, of one kind of reading."""
    own = (each for each in readings if each["kind"] == kind and "time_s" in start)
    return [(float(x["time_s"]) - float(start["time_s"]), float(x["reading_g"])) for x in own]


def _line(points: list[tuple[float, float]], used: int, least_variance: float = 0.0) -> "Line":
    """Fit a line to the first `used` points, or to all if `used` is 0."""
    from gravibox.crosscheck.regression import fit_line  # slow to import

    early = sorted(points)[: used or None]
    return fit_line([s for s, _ in early], [g for _, g in early], least_variance)


def timed_series(group: Group) -> list[tuple[str, list[Trace]]]:
    """Return a title and traces for each timed series of reference (R) and test (T) readings."""
    found, counts = [], dict[str, int]()
    for start, readings, used in _series(group):
        title = formats.words(start["kind"].removeprefix("start_"))
        counts[title] = counts.get(title, 0) + 1
        traces = (_trace(x, _points(x, start, readings), used * (x == "T")) for x in "RT")
        if drawn := [each for each in traces if each]:
            found.append((title, counts[title], drawn))
    return [(f"{title} {i}" if counts[title] > 1 else title, traces) for title, i, traces in found]


def _trace(kind: str, points: list[tuple[float, float]], used: int) -> Trace | None:
    try:
        line = _line(points, used)
    except BadInput:  # too few readings
        return None
    changes_mg = [(grams - line.intercept) * 1000 for _, grams in points]
    return Trace(kind, [time_s for time_s, _ in points], changes_mg, line.slope * 1000)


def filling_lines(record: Record, group: Group) -> list["Line"]:
    """Return the T line of each filling, in grams as the balance showed them.

    A record keeps no intercept, so each line is fitted again to the readings that its result
    used. Give it only a record that passed the cross-check.
    """
    from gravibox.crosscheck.balance import step_g  # slow to import
    from gravibox.crosscheck.job import rounding_variance

    series = list(_series(group))
    weighed = [each for _, readings, _ in series for each in readings]
    if not weighed:
        return []
    rounding = rounding_variance(float(step_g(record.setup["equipment"]["balance"], weighed)))
    fillings = (each for each in series if each[0]["kind"] == "start_filled")
    return [_line(_points("T", start, own), used, rounding) for start, own, used in fillings]


def line_pressures_kpa(record: Record, groups: Sequence[Group]) -> list[str]:
    """Return the line pressure that each of a meter's runs was evaluated with."""
    usual = record.setup["instrument"].get("line_pressure_kpa", "0")
    flows = [x for group in groups if group.result for x in group.accepted if x["kind"] == "flow"]
    return [each.get("line_pressure_kpa", usual) for each in flows]


def meter_runs(record: Record) -> tuple[list[str], list[list[str]]]:
    """Return headings, and a row for each of a meter's runs with the flow that was measured."""
    rows, shop = [], ShopUnits(record.setup["instrument"])

    def shown(key: str, value: object, usual: str) -> str:
        return shop.figure(key, value) if shop.has(key) else usual

    for group in record.groups:
        if not group.result or "references_l" not in (values := group.result["values"]):
            continue
        durations_s = [float(x["duration_s"]) for x in group.accepted if x["kind"] == "flow"]
        limits = values.get("mpe_runs_pct") or [values.get("mpe_pct", "")] * len(durations_s)
        pressures_kpa = line_pressures_kpa(record, [group])
        for at, reference_l in enumerate(values["references_l"]):
            stray = at + 1 in group.result.get("strays", [])
            flow_l_h, shown_l = (
                3600 * float(reference_l) / durations_s[at],
                values["indicated_l"][at],
            )
            rows.append(
                [
                    f"{formats.text(group.params['label'])}, run {at + 1}"
                    + " (off target)" * stray,
                    shown("flow_l_h", flow_l_h, formats.rounded("flow_l_h", flow_l_h)),
                    shown("line_kpa", pressures_kpa[at], f"{float(pressures_kpa[at]):.0f}"),
                    shown("indicated_l", shown_l, formats.significant(shown_l, 5)),
                    shown("references_l", reference_l, formats.significant(reference_l, 5)),
                    f"{float(values['errors_pct'][at]):+.2f}",
                    limits[at] or formats.MISSING,
                ]
            )
    titles = ["Run", shop.heading("flow_l_h"), shop.heading("line_kpa", "Line pressure")]
    return [
        *titles,
        shop.heading("indicated_l"),
        shop.heading("references_l"),
        "Error (%)",
        "Limit (%)",
    ], rows


def flow_points(record: Record) -> list[FlowPoint]:
    """Return the error at each flow rate, slowest first; empty unless the record is a meter's."""
    found, shop = [], ShopUnits(record.setup["instrument"])
    for group in record.groups:
        error = group.result["estimates"].get("error_pct") if group.result else None
        flow = float(group.params.get("flow_l_h", 0))
        if group.result and error and flow > 0:
            label = formats.text(group.params.get("flow") or group.params["label"])
            values, value = group.result["values"], float(error["value"])
            over = values.get("mpe_pct")
            limits = real(over), real(values.get("mpe_under_pct", over))
            if len(group.result.get("strays", [])) == group.result["n"] and "flow_l_h" in values:
                label, flow = f"not {label}", float(f"{float(values['flow_l_h']):.3g}")
            q2_l_h = float(record.setup["instrument"].get("q2_l_h", 0))
            zone_l_h = q2_l_h if flow >= q2_l_h else 0
            point = FlowPoint(label, flow, value, abs(float(error["U"])), *limits, zone_l_h)
            if "weight" in group.params:  # its rate may be far from the planned one
                point = point._replace(
                    flow_l_h=float(values.get("flow_l_h", flow)), zone_from_l_h=None
                )
            is_rounded = "weight" in group.params or shop.has("flow_l_h")
            rate = shop.figure("flow_l_h", point.flow_l_h) if is_rounded else f"{flow:g}"
            phase = group.params.get("phase", "")
            found.append(point._replace(phase=phase, rate=rate, unit=shop.unit("flow_l_h")))
    return sorted(found, key=lambda point: point.flow_l_h)


def limit_edges(points: Sequence[FlowPoint]) -> list[float]:
    """Return the flows between which each point's limit is drawn.

    OIML's limit steps at Q2. A plan sets none between its flows, so its steps are half way.
    """
    inner = []
    for before, point in pairwise(points):
        if (zone_l_h := point.zone_from_l_h) is None:
            inner.append((before.flow_l_h * point.flow_l_h) ** 0.5)
        else:
            inner.append(zone_l_h if zone_l_h > before.flow_l_h else point.flow_l_h)
    return [points[0].flow_l_h / 1.15, *inner, points[-1].flow_l_h * 1.15]
