"""Charts as SVG or PNG bytes. Importing this module loads matplotlib."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import add
from typing import Literal

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from gravibox.report.control import Limits
from gravibox.report.series import FlowPoint, Trace, limit_edges
from gravibox.report.tables import Estimate

Kind = Literal["svg", "png"]

BLUE, GREY, AMBER, RED = "#1f5f8b", "#66737f", "#a86400", "#b3261e"
MAX_BARS = 16
MAX_SERIES = 12

_STYLE = matplotlib.RcParams(
    {
        "axes.edgecolor": "#aab3bc",
        "axes.formatter.useoffset": False,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 9,
        "font.size": 9,
        "legend.frameon": False,
        "svg.hashsalt": "gravibox",
        "text.color": "#1d2731",
        "text.parse_math": False,
    }
)
# matplotlib's settings and font cache are global, and the page draws from several threads.
_LOCK = threading.Lock()


@contextmanager
def _drawing(output: io.BytesIO, kind: Kind, width_in: float, height_in: float) -> Iterator[Figure]:
    with _LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a glyph that the font lacks, or a label too long to fit
        figure = Figure((width_in, height_in), layout="constrained")
        yield figure
        figure.savefig(output, format=kind, dpi=200, metadata={"Date": None})


def budget(estimate: Estimate, kind: Kind = "svg") -> bytes:
    """Draw each source's share of the variance, with its standard uncertainty beside the bar."""
    parts, output = [part for part in estimate.budget if float(part.u)][:MAX_BARS], io.BytesIO()
    with _drawing(output, kind, 6.6, 0.55 + 0.22 * max(len(parts), 2)) as figure:
        axes = figure.subplots()
        bars = axes.barh(range(len(parts)), [part.share_pct for part in parts], 0.62, color=BLUE)
        axes.bar_label(bars, [f"{part.u} {estimate.rounded.unit}" for part in parts], padding=4)
        axes.set_yticks(range(len(parts)), [part.name[:32] for part in parts])
        axes.set_xticks(range(0, 101, 25))
        axes.set(xlim=(0, 100), xlabel="Share of the variance (%)")
        axes.tick_params(axis="y", length=0)
        axes.invert_yaxis()
    return output.getvalue()


def evaporation(series: Sequence[tuple[str, list[Trace]]], kind: Kind = "svg") -> bytes:
    """Draw a panel for each of `series.timed_series`: readings, and lines back to time zero."""
    series, output = series[:MAX_SERIES], io.BytesIO()
    columns = 2 if len(series) in (1, 2, 4) else 3
    rows = -(-len(series) // columns)
    with _drawing(output, kind, 8, 0.4 + 1.7 * rows) as figure:
        for index, (title, traces) in enumerate(series):
            first = next(iter(figure.axes), None)
            axes = figure.add_subplot(rows, columns, index + 1, sharey=first)
            for trace in traces:
                colour, marker = (BLUE, "o") if trace.kind == "T" else (GREY, "s")
                end_s = max(trace.times_s)
                label = f"{trace.kind}: {trace.slope_mg_s * 1000:z.2f} µg/s"
                axes.plot([0, end_s], [0, trace.slope_mg_s * end_s], color=colour, linewidth=1)
                axes.plot(trace.times_s, trace.changes_mg, marker, color=colour, ms=4, label=label)
            axes.set_title(title[:40], loc="left", fontweight="bold")
            axes.set_xlim(left=0)
            axes.legend(fontsize=8, handletextpad=0.1)
        figure.supxlabel("Time since the start of the series (s)", fontsize=9)
        figure.supylabel("Change from time zero (mg)", fontsize=9)
    return output.getvalue()


def meter_curve(points: Sequence[FlowPoint], kind: Kind = "svg") -> bytes:
    """Draw the error with its expanded uncertainty at each of `series.flow_points`."""
    output = io.BytesIO()
    phases = sorted({point.phase for point in points})
    named = [p for p in points if p.phase == phases[0]]
    flows = [point.flow_l_h for point in named]
    with _drawing(output, kind, 8, 2.8) as figure:
        axes = figure.subplots()
        axes.axhline(0, color="#aab3bc", linewidth=0.8)
        if limited := [p for p in points if p.mpe_pct is not None]:
            edges = limit_edges(limited)
            over = [p.mpe_pct or 0 for p in limited], "Maximum permissible error"
            for steps, label in (over, ([-(p.mpe_under_pct or 0) for p in limited], None)):
                axes.stairs(steps, edges, baseline=None, color=RED, linestyle="--", label=label)
        for phase, colour in zip(phases, (GREY, BLUE)[-len(phases) :], strict=False):
            own = [(p.flow_l_h, p.error_pct, p.expanded_pct) for p in points if p.phase == phase]
            at_l_h, errors, bars = zip(*own, strict=True)
            name = f"Error ± U {phase.replace('-', ' ') if phases[1:] else ''}".strip()
            axes.errorbar(at_l_h, errors, bars, fmt="o-", color=colour, capsize=3, label=name)
        axes.set(xscale="log", xlabel=f"Flow rate ({named[0].unit})")
        axes.set_ylabel("Error of indication (%)")
        beside = axes.secondary_yaxis("right", functions=(partial(add, 100), partial(add, -100)))
        beside.set_ylabel("Accuracy (%)")
        names = [f"{p.label[:16]}\n{p.rate}" for p in named]
        for at in range(1, len(flows)):  # stagger the labels of flows that are close together
            if flows[at] / flows[at - 1] < (flows[-1] / flows[0]) ** (1 / 14):
                names[at] = "\n" * (names[at - 1].count("\n") + 1) + names[at]
        axes.set_xticks(flows, names)
        axes.xaxis.set_minor_locator(NullLocator())
        figure.legend(loc="outside upper right", ncols=3)
    return output.getvalue()


def control_chart(
    dates: Sequence[str],
    values: Sequence[float],
    signals: Sequence[str | None],
    limits: Limits | None,
    baseline: range,
    heading: str,
    tolerance: tuple[float, float] | None = None,
    kind: Kind = "svg",
) -> bytes:
    """Draw values in order of date. `baseline` holds the positions that the limits came from."""
    output = io.BytesIO()
    with _drawing(output, kind, 10, 3.4) as figure:
        axes = figure.subplots()
        if limits:
            if baseline:
                span = baseline[0] - 0.4, baseline[-1] + 0.4
                axes.axvspan(*span, color="#eaf1f6", label="Baseline")
            axes.axhline(limits.mean, color=GREY, linewidth=1, label="Mean")
            lines = (2, AMBER, ":", "Warning limits"), (3, RED, "--", "Control limits")
            for width, colour, dashes, label in lines:
                for sds, name in ((width, label), (-width, None)):
                    height = limits.mean + sds * limits.sd
                    axes.axhline(height, label=name, color=colour, ls=dashes, linewidth=1.1)
        for height, name in zip(tolerance or (), ("Tolerance", None), strict=False):
            axes.axhline(height, label=name, color="#1d2731", linewidth=1.6)
        axes.plot(values, "o-", color=BLUE, linewidth=1, ms=4)
        if marked := [index for index, signal in enumerate(signals) if signal]:
            heights = [values[index] for index in marked]
            axes.plot(marked, heights, "X", color=RED, ms=10, label="Out of control")
        ticks = range(0, len(values), -(-len(values) // 8))
        axes.set_xticks(ticks, [dates[index] for index in ticks])
        axes.yaxis.set_major_locator(MaxNLocator(6))
        axes.ticklabel_format(axis="y", style="plain")
        axes.set(ylabel=heading[:48], xlim=(-0.6, len(values) - 0.4))
        if limits or tolerance:
            figure.legend(loc="outside upper right", ncols=6)
    return output.getvalue()
