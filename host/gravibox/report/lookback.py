"""What today's edition of the methods makes of a record of an earlier one.

ISO/IEC 17025 has a laboratory look back at work that a fault may have touched. Nothing here is
stored: the record keeps its result.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from typing_extensions import TypedDict

from gravibox.editions import NEWEST, edition_of, rules_of
from gravibox.record_format.model import Record
from gravibox.report import conformity, labels
from gravibox.store.model import Stored
from gravicore import methods
from gravicore.errors import InputError
from gravicore.setup import resolve
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import Quantity, Result, Verdict
from gravicore.shapes.setup import Setup


def todays_setup(record: Record) -> Setup:
    """The same entries, with today's defaults for all that they did not say."""
    setup, silent = record.setup, rules_of(record.setup).not_given

    def said(section: Mapping[str, object]) -> dict[str, object]:
        return {key: value for key, value in section.items() if silent.get(key) != value}

    instrument, method = said(setup["instrument"]), said(setup["method"])
    return resolve(record.procedure, setup["operator"], instrument, method, setup["equipment"])


class Outcome(TypedDict):
    value: DecimalText
    U: DecimalText
    verdict: Verdict | None


class PointDifference(TypedDict):
    label: str
    main: Quantity
    stored: Outcome
    today: Outcome


class Difference(TypedDict):
    """Also the JSON of `gravibox lookback`."""

    id: str
    instrument: str
    utc: str
    edition: int
    stored_verdict: Verdict | None
    todays_verdict: Verdict | None
    verdict_differs: bool  # the record's, or any point's
    reasons: list[str]
    points: list[PointDifference]  # those that differ; none if today's edition refuses the record


def difference(stored: Stored) -> Difference | None:
    """None if the verdicts, and each result and U as a certificate rounds them, are the same."""
    record = stored.record
    if edition_of(record.setup) >= NEWEST or not (record.complete and stored.check.agree):
        return None
    try:
        today = recomputed(record)
    except InputError as refusal:
        verdict, points, reasons = None, [], [f"Today's edition gives no result: {refusal}"]
    else:
        verdict, points = today.verdict, _points(record, today)
        if verdict == record.verdict and not points:
            return None
        reasons = [text for each in conformity.statements(today) for text in each["reasons"]]
    moved = [each["stored"]["verdict"] != each["today"]["verdict"] for each in points]
    return {
        "id": record.id,
        "instrument": record.setup["instrument"]["id"],
        "utc": record.header["utc"],
        "edition": edition_of(record.setup),
        "stored_verdict": record.verdict,
        "todays_verdict": verdict,
        "verdict_differs": verdict != record.verdict or any(moved),
        "reasons": reasons,
        "points": points,
    }


def recomputed(record: Record) -> Record:
    setup, method = todays_setup(record), methods.load(record.procedure)
    list(method.groups(setup))  # a table may refuse the instrument now
    groups = [
        replace(group, result=method.evaluate(setup, group.params, group.accepted))
        for group in record.groups
    ]
    return replace(record, setup=setup, groups=groups)


def _points(record: Record, today: Record) -> list[PointDifference]:
    found: list[PointDifference] = []
    for old, new in zip(record.groups, today.groups, strict=True):
        if old.result and new.result:
            for name in old.result["estimates"]:
                pair = _outcome(old.result, name), _outcome(new.result, name)
                if _shown(name, pair[0], False) != _shown(name, pair[1], False):
                    label = old.params["label"]
                    found.append(
                        {"label": label, "main": name, "stored": pair[0], "today": pair[1]}
                    )
    return found


def _outcome(result: Result, name: Quantity) -> Outcome:
    estimate = result["estimates"][name]
    return {"value": estimate["value"], "U": estimate["U"], "verdict": result["verdict"]}


def _shown(name: Quantity, outcome: Outcome, small: bool) -> str:
    result = str(labels.estimate(name, outcome["value"], outcome["U"], small))
    return f"{result}, {labels.words(outcome['verdict'] or 'no-verdict').lower()}"


def rows(found: Difference) -> list[tuple[str, str, str]]:
    """(point, as stored, today) for people."""
    volumes_ml = [x["stored"]["value"] for x in found["points"] if x["main"] == "volume_ml"]
    small = bool(volumes_ml) and max(map(float, volumes_ml)) < 1.1
    return [
        (
            labels.text(each["label"]),
            _shown(each["main"], each["stored"], small),
            _shown(each["main"], each["today"], small),
        )
        for each in found["points"]
    ]


def by_urgency(found: Iterable[Difference]) -> list[Difference]:
    """Verdicts before uncertainties, and the newest first."""
    return sorted(found, key=lambda each: (each["verdict_differs"], each["utc"]), reverse=True)


def headline(found: Difference) -> str:
    then, now = (
        f"“{labels.words(verdict).lower()}”" if verdict else "no verdict"
        for verdict in (found["stored_verdict"], found["todays_verdict"])
    )
    lead = f"Made by edition {found['edition']} of the methods. Under today's edition {NEWEST}"
    if then != now:
        return f"{lead} it would get {now}, not {then}."
    if not found["points"]:
        return f"{lead} it would be refused."
    what = "a point's verdict" if found["verdict_differs"] else "its uncertainty"
    return f"{lead} {what} would differ."
