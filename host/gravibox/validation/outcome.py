"""Running validation cases through the core and the reference, and what each gave."""

import platform
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

from typing_extensions import TypedDict

from gravibox.common.clock import utc_now
from gravibox.crosscheck.check import check_record
from gravibox.records.model import Record
from gravibox.validation.case import Case
from gravicore import EDITION, VERSION
from gravicore.shapes.record import Result


class Line(TypedDict):
    source: str
    subject: str
    figure: str
    expected: str
    core: str
    reference: str
    ok: bool


@dataclass(frozen=True)
class Report:
    utc: str
    computer: str
    lines: list[Line]

    @property
    def ok(self) -> bool:
        return all(line["ok"] for line in self.lines)

    def as_json(self) -> dict[str, object]:
        about = {"version": VERSION, "edition": EDITION, "utc": self.utc, "computer": self.computer}
        return about | {"ok": self.ok, "results": self.lines}


def of_all(cases: Iterable[Case]) -> Report:
    computer = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return Report(utc_now(), computer, [line for case in cases for line in of_case(case)])


def of_case(case: Case) -> Iterator[Line]:
    def line(figure: str, expected: str, core: str, reference: str) -> Line:
        return {
            "source": case.source,
            "subject": case.subject,
            "figure": figure,
            "expected": expected,
            "core": core,
            "reference": reference,
            "ok": core == reference == expected,
        }

    try:
        record = case.record()
    except Exception as error:  # a damaged installation may raise anything
        yield line("result", "a result", f"{type(error).__name__}: {error}", "not run")
        return
    check = check_record(record)
    if not check.agree:
        yield line("cross-check", "agreement", "see the reference", check.problems[0])
    if all(check.host):
        # The rules on a whole record read a double as they read the core's decimal text.
        results = zip(record.groups, cast(list[Result], check.host), strict=True)
        of_reference = replace(record, groups=[replace(x, result=own) for x, own in results])
        for key, expected in case.expected.items():
            yield line(key, expected, *(_found(x, key, expected) for x in (record, of_reference)))


def _found(record: Record, key: str, like: str) -> str:
    if key == "verdict":
        return record.verdict or "none"
    if key == "departures":
        return " ".join(record.departures) or "none"
    assert record.groups[0].result
    return figure_of(record.groups[0].result, key, like)


def figure_of(result: Result, key: str, like: str) -> str:
    """Return one figure of a result, with as many decimals as `like` has."""
    figures: Mapping[str, object] = {
        **result["values"],
        **{name: estimate["value"] for name, estimate in result["estimates"].items()},
        "U": result["estimates"][result["main"]]["U"],
    }
    value = figures[key]
    value = value[0] if isinstance(value, list) else value
    return f"{float(str(value)):.{len(like.partition('.')[2])}f}"
