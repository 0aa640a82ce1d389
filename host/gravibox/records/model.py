"""A record as the host sees it. `raw` is the evidence; the other fields are views of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from gravibox.records import whole
from gravibox.records.editions import rules_of
from gravicore.record import UNCOUNTED, record_id
from gravicore.shapes.record import (
    End,
    GroupParams,
    Header,
    Note,
    Observation,
    Result,
    ResultOf,
    Seal,
    Verdict,
)
from gravicore.shapes.setup import Setup

HostResult = ResultOf[float]

# Worst first: a record's verdict is the worst of its groups'.
VERDICTS: tuple[Verdict, ...] = ("fail", "conditional-fail", "conditional-pass", "pass")


@dataclass
class Group:
    """One test point: its parameters, every observation and the box's result, if it has one."""

    params: GroupParams
    observations: list[Observation] = field(default_factory=list)
    rejections: dict[int, str] = field(default_factory=dict)  # observation number -> reason
    result: Result | None = None
    superseded: set[int] = field(default_factory=set)  # rejected only by being restated

    def add(self, observation: Observation) -> None:
        self.observations.append(observation)
        for number in observation.get("replaces", ()):
            if number not in self.rejections:
                self.rejections[number] = f"restated as reading {observation['n']}"
                self.superseded.add(number)

    @property
    def accepted(self) -> list[Observation]:
        """The readings that were not rejected, in the order of the plan.

        A repeat takes the place of the reading that it replaces. Uncounted readings come last.
        """
        places: dict[int, int] = {}
        for place, each in enumerate(self.observations):
            if each["kind"] not in UNCOUNTED:
                places[each["n"]] = places.get((each.get("replaces") or [0])[0], place)
        kept = [each for each in self.observations if each["n"] not in self.rejections]
        return sorted(kept, key=lambda each: places.get(each["n"], len(self.observations)))

    @property
    def left_out(self) -> list[tuple[Observation, str]]:
        """The rejected readings and their reasons, to be shown beside the verdict."""
        numbers = self.rejections.keys() - self.superseded
        return [(x, self.rejections[x["n"]]) for x in self.observations if x["n"] in numbers]


def points_of(groups: Iterable[Group]) -> whole.Judged:
    return [(group.params, group.result) for group in groups if group.result]


def by_phase(groups: Iterable[Group]) -> dict[str, list[Group]]:
    """Sort the groups that have a result into "as-found", "as-left", and "" for no phase."""
    phases: dict[str, list[Group]] = {}
    for group in groups:
        if group.result:
            phases.setdefault(group.params.get("phase", ""), []).append(group)
    return phases


@dataclass(frozen=True)
class Record:
    raw: bytes
    body: bytes  # what the hash and the HMAC cover: `raw` without its seal line
    header: Header
    setup: Setup
    groups: list[Group]
    notes: list[Note]
    end: End
    seal: Seal
    # Describes each malformed line; only `raw` keeps it.
    misfits: list[str] = field(default_factory=list)

    @property
    def id(self) -> str:
        return record_id(self.header["box"], self.header["journal"], self.header["seq"])

    @property
    def procedure(self) -> str:
        return self.header["procedure"]

    @property
    def complete(self) -> bool:
        return self.end["status"] == "complete"

    @property
    def judged(self) -> whole.Judged:
        """The points that decide the verdict: as-left points supersede as-found ones."""
        groups = [g for g in self.groups if g.params.get("phase") == "as-left"] or self.groups
        return points_of(g for g in groups if g.params.get("limit"))

    @property
    def judged_phases(self) -> dict[str, list[Group]]:
        """Each phase's groups that have a limit. An incomplete run has none."""
        return by_phase(g for g in self.groups if g.params.get("limit")) if self.complete else {}

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict of the judged points; None if the run is incomplete."""
        return self.verdict_of(self.judged)

    def verdict_of(self, judged: whole.Judged) -> Verdict | None:
        found = {result["verdict"] for _, result in judged}
        found |= {verdict for _, verdict in self._findings(judged)}
        # One undecided point leaves the record undecided, unless another point fails.
        if not self.complete or (None in found and "fail" not in found):
            return None
        return next((each for each in VERDICTS if each in found), None)

    def overall(self, judged: whole.Judged) -> list[str]:
        """Return the warnings that apply to a phase's points as a whole."""
        found = self._findings(judged) if self.complete else []
        return list(dict.fromkeys(code for code, _ in found))

    def _findings(self, judged: whole.Judged) -> list[tuple[str, Verdict | None]]:
        found = whole.findings(self.setup, judged)
        return [*found, ("failure-not-retested", None)] if self.not_retested(judged) else found

    def not_retested(self, judged: whole.Judged) -> list[GroupParams]:
        """List the points that failed as found, if `judged` are as left and lack them."""
        if not (judged and judged[0][0].get("phase") == "as-left"):
            return []
        found = points_of(self.groups)
        return whole.not_retested(found, judged) if rules_of(self.setup).whole_test else []

    @property
    def is_check(self) -> bool:
        """Whether it is a routine check, and so no calibration."""
        return whole.is_check(self.setup)

    @property
    def departures(self) -> list[str]:
        """The codes of the departures that go with the verdict. A bare pass has none."""
        return self.departures_of(self.judged)

    def departures_of(self, judged: whole.Judged) -> list[str]:
        of_all = self.end.get("warnings", []) + self.overall(judged)
        codes = (
            whole.departing(self.setup, x, of_all + result["warnings"]) for x, result in judged
        )
        return list(dict.fromkeys(code for each in codes for code in each))

    @property
    def warnings(self) -> list[str]:
        """Every warning code of the run and its groups, once each."""
        codes = list(self.end.get("warnings", []))
        for group in self.groups:
            codes += group.result["warnings"] if group.result else []
        return list(dict.fromkeys(codes + self.overall(self.judged)))


@dataclass(frozen=True)
class Check:
    """The outcome of recomputing a record with the reference."""

    agree: bool
    problems: list[str]  # one line for each disagreement
    host: list[HostResult | None]  # for each group
