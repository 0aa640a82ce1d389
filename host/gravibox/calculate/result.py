"""What a calculation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Generic

from typing_extensions import TypedDict

from gravibox.report.accuracy import Accuracy
from gravibox.report.conformity import Statement
from gravicore.shapes.record import GroupParams, N, ResultOf, ValuesOf, Verdict
from gravicore.shapes.setup import Equipment, Instrument, Method, SharedRun


class Point(GroupParams, ResultOf[N], Generic[N]):
    """A test point's parameters and its result."""


class Figures(ValuesOf[N], Generic[N], total=False):
    """Which keys are there depends on the calculation (docs/using/files.md)."""

    mean_ml: N
    masses_g: list[N]
    at_water_temp_ml: list[N]
    difference_g: N
    u_difference_g: N
    test_g: N
    u_test_g: N
    test_slope_g_s: N
    u_test_slope_g_s: N
    reference_g: N
    u_reference_g: N
    reference_slope_g_s: N
    agreement_pct: N
    verdict: Verdict | None
    departures: list[str]  # codes
    purpose: str
    conformity: list[Statement]
    accuracy: list[Accuracy]  # of a meter
    points: list[Point[N]]
    groups: "dict[str, Figures[N]]"


class Basis(TypedDict, total=False):
    """Every setting that was used, defaults included."""

    operator: str
    instrument: Instrument
    method: Method
    equipment: Equipment
    edition: int
    meniscus_from: str
    points_from: str
    shared: SharedRun
    start_s: str
    groups: "dict[str, Basis]"


@dataclass(frozen=True)
class Result:
    """One calculation, by the core (`box`, decimal text) and the reference (`host`, floats)."""

    box: Figures[str]
    host: Figures[float]
    setup: Basis
    warnings: list[str]  # codes
    problems: list[str]  # one line for each disagreement
    notes: list[str] = field(default_factory=list)  # what in the input was not used, or assumed

    @property
    def agree(self) -> bool:
        return not self.problems

    def as_json(self) -> dict[str, Figures[str] | Figures[float] | Basis | bool | list[str]]:
        keys = ("box", "host", "agree", "warnings", "problems", "setup")
        return {key: getattr(self, key) for key in keys}


def gather(results: Mapping[str, Result], notes: list[str]) -> Result:
    """Merge a file's results. With groups, `box`, `host` and `setup` each hold `groups`."""
    if only := results.get(""):
        return replace(only, warnings=sorted(only.warnings), notes=notes + only.notes)
    noted: dict[str, list[str]] = {}
    for label, each in results.items():
        for line in each.notes:
            noted.setdefault(line, []).append(label)
    return Result(
        {"groups": {label: each.box for label, each in results.items()}},
        {"groups": {label: each.host for label, each in results.items()}},
        {"groups": {label: each.setup for label, each in results.items()}},
        sorted({code for each in results.values() for code in each.warnings}),
        [f"{label}: {line}" for label, each in results.items() for line in each.problems],
        notes
        + [
            line if len(by) == len(results) else f"{', '.join(by)}: {line}"
            for line, by in noted.items()
        ],
    )
