"""A meter's accuracy as per cent registration: at each flow, and as one weighted figure."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from typing_extensions import TypedDict

from gravibox.records import whole
from gravibox.records.model import Group, Record, by_phase, points_of
from gravibox.report import formats
from gravibox.report.departures import PHASES
from gravibox.report.formats import MISSING, Rounded
from gravibox.report.listing import in_words
from gravibox.report.shop_units import ShopUnits
from gravicore import fixed, stats
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import GroupParams, Result
from gravicore.shapes.setup import Setup

# The budget's lines that are drawn anew at each flow. All others err alike at every flow.
_INDEPENDENT = ("register", "repeatability")


class Weighted(TypedDict):
    accuracy_pct: DecimalText
    U: DecimalText
    k: DecimalText
    weights_pct: dict[str, DecimalText]  # by flow


class Accuracy(TypedDict):
    """One phase, for JSON."""

    phase: str
    flows_pct: dict[str, DecimalText]
    weighted: Weighted | None


class Table(NamedTuple):
    """One phase, for people."""

    title: str  # "As found", "As left" or empty
    headings: list[str]  # the last is the verdict's
    rows: list[list[str]]  # without the verdict
    outcomes: list[str]  # a code for each row; empty if it has no limit
    weighted: str  # a sentence, after any on repeated runs


def accuracy_pct(result: Result) -> DecimalText:
    return f"{100 + Decimal(result['estimates']['error_pct']['value']):f}"


def rounded(result: Result) -> Rounded:
    """Round as the error is rounded, so that the two always differ by exactly 100."""
    found = result["estimates"]["error_pct"]
    error = formats.estimate("error_pct", found["value"], found["U"])
    return error._replace(value=f"{100 + Decimal(error.value):f}")


def limits_pct(result: Result) -> str:
    if not (over := result["values"].get("mpe_pct")):
        return MISSING
    ends = 100 - Decimal(result["values"].get("mpe_under_pct", over)), 100 + Decimal(over)
    return " to ".join(f"{each.normalize():f}" for each in ends)


def weighted(setup: Setup, points: whole.Judged) -> Weighted | None:
    """Return the weighted mean of one phase, or None if a flow is missing or off its band."""
    if _lacking(setup, points):
        return None
    weights = [float(params.get("weight", 1)) for params, _ in points]
    shares = [each / sum(weights) for each in weights]
    errors = [result["estimates"]["error_pct"] for _, result in points]
    pairs, variance = list(zip(shares, errors, strict=True)), 0.0
    for line in {line for each in errors for line in each["budget"]}:
        parts = [share * float(each["budget"].get(line, 0)) for share, each in pairs]
        variance += math.hypot(*parts) ** 2 if line in _INDEPENDENT else sum(parts) ** 2
    # Welch-Satterthwaite, with each flow's own effective degrees of freedom
    spread = sum((share * float(x["u"])) ** 4 / float(x["dof"] or "inf") for share, x in pairs)
    dof = fixed.parse(f"{min(max(variance**2 / spread, 1), 1e5):.6f}") if spread else None
    k = float(fixed.to_text(stats.student_t(dof, setup["method"]["coverage_pct"]), 5))
    expanded = max(k * math.sqrt(variance), float(setup["method"].get("cmc_pct", 0)))
    return Weighted(
        accuracy_pct=f"{100 + sum(share * float(each['value']) for share, each in pairs):.8f}",
        U=formats.significant(f"{expanded:.12f}", 7),
        k=f"{k:.5f}",
        weights_pct={
            params["flow"]: f"{100 * share:.3g}"
            for (params, _), share in zip(points, shares, strict=True)
        },
    )


def _lacking(setup: Setup, points: whole.Judged) -> list[str]:
    # The first edition marks no run as a stray, and only warns.
    warned = (x for x in points if "flow-off-target" in x[1]["warnings"] and "strays" not in x[1])
    return whole.missing_flows(setup["instrument"], points) + [x["flow"] for x, _ in warned]


def phases(record: Record) -> dict[str, list[Group]]:
    """Return a meter's groups by phase. Give it only a record that passed the cross-check."""
    return by_phase(record.groups) if record.procedure == "meter" else {}


def _weighted(record: Record, groups: Sequence[Group]) -> Weighted | None:
    return weighted(record.setup, points_of(groups)) if record.complete else None


def of_record(record: Record) -> list[Accuracy]:
    return [
        Accuracy(
            phase=phase,
            flows_pct={x["flow"]: accuracy_pct(result) for x, result in points_of(groups)},
            weighted=_weighted(record, groups),
        )
        for phase, groups in phases(record).items()
    ]


def sentence(record: Record, groups: Sequence[Group]) -> str:
    """State one phase's weighted accuracy with its weights, or say why there is none."""
    if not (found := _weighted(record, groups)):
        lacking = in_words(map(formats.text, _lacking(record.setup, points_of(groups)) or [""]))
        why = f"no run was made at the right rate for {lacking}"
        return f"No weighted accuracy: {why if record.complete else 'the test is unfinished'}."
    figure = formats.estimate("error_pct", found["accuracy_pct"], found["U"])
    weights = ", ".join(f"{formats.text(x)} {share} %" for x, share in found["weights_pct"].items())
    return f"Weighted accuracy: {figure}, with the weights {weights}. It is not judged."


def tables(record: Record) -> list[Table]:
    shop, found = ShopUnits(record.setup["instrument"]), []
    headings = ["Flow", shop.heading("flow_l_h", "Rate"), shop.heading("references_l", "Water")]
    headings += ["Accuracy (%)", "Error (%)", "U (%)", "Limits (%)", "Verdict"]
    for phase, groups in phases(record).items():
        points = points_of(groups)
        departures = record.departures_of(points)
        outcomes = [
            formats.outcome(result["verdict"], departures) if params.get("limit") else ""
            for params, result in points
        ]
        rows = [_row(shop, *each) for each in points]
        said = [_each_run(*each) for each in points if each[1]["values"]["errors_pct"][1:]]
        said.append(sentence(record, groups))
        found.append(Table(PHASES.get(phase, ""), headings, rows, outcomes, " ".join(said)))
    return found


def _each_run(params: GroupParams, result: Result) -> str:
    """A verdict rests on each run, which their mean would hide."""
    runs = [f"{100 + Decimal(each):.2f}" for each in result["values"]["errors_pct"]]
    return f"The runs at {formats.text(params['flow'])} gave {in_words(runs)} %."


def _row(shop: ShopUnits, params: GroupParams, result: Result) -> list[str]:
    values, strays, figure = result["values"], result.get("strays", []), rounded(result)
    every = list(map(Decimal, values["references_l"]))
    counted = [each for n, each in enumerate(every, 1) if n not in strays]
    water = shop.figure("references_l", sum(counted or every) / len(counted or every))
    return [
        formats.text(params["flow"]),
        shop.figure("flow_l_h", values["flow_l_h"]) + " (off target)" * (not counted),
        f"{result['n']} × " * (result["n"] > 1) + water,
        figure.value,
        f"{Decimal(figure.value) - 100:+f}",
        figure.U,
        limits_pct(result),
    ]
