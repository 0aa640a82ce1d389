"""The numbers behind a record's charts, taken from its observations and results."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gravibox.records.model import Group, Record
from gravibox.report import formats
from gravicore.shapes.record import SeriesStart, Weighing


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
    zone_from_l_h: float  # Q2 for a flow in the upper zone, else 0


def real(value: str | None) -> float | None:
    found = formats.number(value)
    return None if found is None else float(found)


def timed_series(group: Group) -> list[tuple[str, list[Trace]]]:
    """Return a title and traces for each timed series of reference (R) and test (T) readings."""
    values = group.result["values"] if group.result else None
    if values and "test_slopes_g_s" not in values:
        return []  # nothing was extrapolated
    fitted = iter(values.get("fitted_readings", []) if values else [])
    runs: list[tuple[SeriesStart, list[Weighing]]] = []
    for each in group.accepted:
        if each["kind"] == "start_empty" or each["kind"] == "start_filled":
            runs.append((each, []))
        elif runs and (each["kind"] == "R" or each["kind"] == "T") and "time_s" in each:
            runs[-1][1].append(each)
    found, counts = [], dict[str, int]()
    for start, readings in runs:
        title = formats.words(start["kind"].removeprefix("start_"))
        counts[title] = counts.get(title, 0) + 1
        used = {"R": 0, "T": int(next(fitted, 0)) if start["kind"] == "start_filled" else 0}
        if traces := [
            trace for kind in "RT" if (trace := _trace(kind, start, readings, used[kind]))
        ]:
            found.append((title, counts[title], traces))
    return [(f"{title} {i}" if counts[title] > 1 else title, traces) for title, i, traces in found]


def _trace(kind: str, start: SeriesStart, readings: list[Weighing], used: int) -> Trace | None:
    """Fit a line to the first `used` readings of one kind, or to all if `used` is 0."""
    own = [each for each in readings if each["kind"] == kind and "time_s" in start]
    times_s = [float(each["time_s"]) - float(start["time_s"]) for each in own]
    grams = [float(each["reading_g"]) for each in own]
    early = sorted(zip(times_s, grams, strict=True))[: used or None]
    try:
        slope, intercept = statistics.linear_regression(
            [s for s, _ in early], [g for _, g in early]
        )
    except statistics.StatisticsError:
        return None
    return Trace(kind, times_s, [(each - intercept) * 1000 for each in grams], slope * 1000)


def line_pressures_kpa(record: Record, groups: Sequence[Group]) -> list[str]:
    """Return the line pressure that each of a meter's runs was evaluated with."""
    usual = record.setup["instrument"].get("line_pressure_kpa", "0")
    flows = [x for group in groups if group.result for x in group.accepted if x["kind"] == "flow"]
    return [each.get("line_pressure_kpa", usual) for each in flows]


def meter_runs(record: Record) -> tuple[list[str], list[list[str]]]:
    """Return headings, and a row for each of a meter's runs with the flow that was measured."""
    rows = []
    for group in record.groups:
        if not group.result or "references_l" not in (values := group.result["values"]):
            continue
        durations_s = [float(x["duration_s"]) for x in group.accepted if x["kind"] == "flow"]
        limits = values.get("mpe_runs_pct") or [values.get("mpe_pct", "")] * len(durations_s)
        pressures_kpa = line_pressures_kpa(record, [group])
        for at, reference_l in enumerate(values["references_l"]):
            stray = at + 1 in group.result.get("strays", [])
            rows.append(
                [
                    f"{formats.text(group.params['label'])}, run {at + 1}"
                    + " (off target)" * stray,
                    formats.rounded("flow_l_h", 3600 * float(reference_l) / durations_s[at]),
                    f"{float(pressures_kpa[at]):.0f}",
                    formats.significant(values["indicated_l"][at], 5),
                    formats.significant(reference_l, 5),
                    f"{float(values['errors_pct'][at]):+.2f}",
                    limits[at] or formats.MISSING,
                ]
            )
    titles = ["Run", "Flow rate (L/h)", "Line pressure (kPa)", "Indicated (L)", "Reference (L)"]
    return [*titles, "Error (%)", "Limit (%)"], rows


def flow_points(record: Record) -> list[FlowPoint]:
    """Return the error at each flow rate, slowest first; empty unless the record is a meter's."""
    found = []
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
            found.append(FlowPoint(label, flow, value, abs(float(error["U"])), *limits, zone_l_h))
    return sorted(found, key=lambda point: point.flow_l_h)


def limit_edges(points: Sequence[FlowPoint]) -> list[float]:
    """Return the flows between which each point's limit is drawn. The limit steps at Q2."""
    inner = [
        point.zone_from_l_h if point.zone_from_l_h > before.flow_l_h else point.flow_l_h
        for before, point in pairwise(points)
    ]
    return [points[0].flow_l_h / 1.15, *inner, points[-1].flow_l_h * 1.15]
