"""Recomputing a record of an earlier edition with the current edition of the methods.

ISO/IEC 17025 requires a laboratory to review past work that a fault may have affected. Nothing
here is stored: the record keeps its result.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import count

from typing_extensions import TypedDict

from gravibox.crosscheck import water
from gravibox.crosscheck.inputs import cycles, of_kind
from gravibox.records.editions import NEWEST, edition_of, rules_of
from gravibox.records.model import Group, Record
from gravibox.report import conformity, formats
from gravibox.store.model import Stored
from gravicore import methods
from gravicore.errors import InputError
from gravicore.setup import resolve
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import Cycle, GroupParams, Observation, Quantity, Result, Verdict
from gravicore.shapes.setup import Setup

# The reasons for which the detector of editions 1 and 2 rejected a step without asking anyone.
_DETECTORS_REASONS = (
    "far from the set volume",
    "too slow for a delivery",
    "vessel just lifted or emptied",
    "not drawn from the vessel",
    "no clear level to weigh by",
)
_UNRECORDED = "no reading accounts for it"
# Editions 1 and 2 took these steps for an imported meter test, however coarse its digits were.
_RESOLUTION_INFERRED = "The balance's resolution was taken from the digits of the readings."
_USUAL_REGISTER_L = "0.05"
_POUND_G = Decimal("453.59237")
_SCALE_STEPS_G = (Decimal(1000), _POUND_G, Decimal(100), _POUND_G / 10, Decimal(10), _POUND_G / 100)


def todays_setup(record: Record) -> Setup:
    """Resolve the record's settings again, with current defaults where the laboratory gave none."""
    setup, silent = record.setup, rules_of(record.setup).not_given

    def said(section: Mapping[str, object]) -> dict[str, object]:
        return {key: value for key, value in section.items() if silent.get(key) != value}

    instrument, method = said(setup["instrument"]), said(setup["method"])
    today = resolve(record.procedure, setup["operator"], instrument, method, setup["equipment"])
    if "repeats" not in method:  # it came from a table, which had no plan
        del today["method"]["repeats"]
        today["method"].pop("blanks", None)
        today["points_from"] = "file"
        if record.procedure == "meter":
            _take_coarse_steps(record, today)
    return today


def _take_coarse_steps(record: Record, today: Setup) -> None:
    """Take a scale's and a register's step from the readings, as far as the record shows them."""
    observed = [each for group in record.groups for each in group.observations]
    masses_g = [Decimal(each["reading_g"]) for each in of_kind(observed, "before", "after")]
    steps_g = [x for x in _SCALE_STEPS_G if not any(mass_g % x for mass_g in masses_g)]
    if steps_g and any(note["text"] == _RESOLUTION_INFERRED for note in record.notes):
        today["equipment"]["balance"]["resolution_g"] = f"{steps_g[0]:f}"
    registers = [Decimal(x["register_l"]) for x in observed if "register_l" in x]
    step_l = min((Decimal(1).scaleb(int(x.as_tuple().exponent)) for x in registers), default=0)
    if today["instrument"].get("register_resolution_l") == _USUAL_REGISTER_L and 10 * step_l >= 1:
        today["instrument"]["register_resolution_l"] = f"{step_l:f}"


class Outcome(TypedDict):
    value: DecimalText
    U: DecimalText
    verdict: Verdict | None


class PointDifference(TypedDict):
    label: str
    main: Quantity
    stored: Outcome
    today: Outcome


class SkippedStep(TypedDict):
    """A load that arrived on the pan, and that the box left out without asking the operator."""

    label: str  # of its point
    from_s: DecimalText  # since the run began
    to_s: DecimalText
    mass_g: DecimalText
    reason: str


class Difference(TypedDict):
    """How a record would differ under the current edition; the JSON of `gravibox lookback`."""

    id: str
    instrument: str
    utc: str
    edition: int
    stored_verdict: Verdict | None
    todays_verdict: Verdict | None
    verdict_differs: bool  # the record's, or any point's
    reasons: list[str]
    points: list[PointDifference]  # those that differ; none if today's edition refuses the record
    skipped_steps: list[SkippedStep]
    departures: list[str]  # if it would pass with departures that its verdict did not carry


def difference(stored: Stored) -> Difference | None:
    """Return what would differ in verdicts, departures or rounded figures, or None."""
    record = stored.record
    if edition_of(record.setup) >= NEWEST or not (record.complete and stored.check.agree):
        return None
    departures: list[str] = []
    try:
        today = recomputed(record)
    except InputError as refusal:
        verdict, points, reasons = None, [], [f"Today's edition gives no result: {refusal}"]
    else:
        verdict, points = today.verdict, _points(record, today)
        told = conformity.statements(today)
        if verdict == "pass" and set(today.departures) - _told_then(record):
            departures = told[-1]["departures"]
        if verdict == record.verdict and not (points or departures):
            return None
        reasons = [text for each in told for text in each["reasons"]]
        reasons += [f"Departure: {text}." for text in departures]
    skipped = skipped_steps(record)
    moved = [each["stored"]["verdict"] != each["today"]["verdict"] for each in points]
    return {
        "id": record.id,
        "instrument": record.setup["instrument"]["id"],
        "utc": record.header["utc"],
        "edition": edition_of(record.setup),
        "stored_verdict": record.verdict,
        "todays_verdict": verdict,
        "verdict_differs": verdict != record.verdict or any(moved),
        "reasons": [*map(_sentence, skipped), *reasons],
        "points": points,
        "skipped_steps": skipped,
        "departures": departures,
    }


def _told_then(record: Record) -> set[str]:
    """Return the departures that stood beside the verdict when the record was made."""
    return {"partial-test", "few-deliveries"}.intersection(record.warnings)


def recomputed(record: Record) -> Record:
    setup, method = todays_setup(record), methods.load(record.procedure)
    limits = {_size(each): each.get("limit") for each in method.groups(setup)}
    groups = []
    for group in _todays_groups(record):
        params = group.params.copy()
        if "limit" in params:
            params["limit"] = limits[_size(params)]
        result = method.evaluate(setup, params, group.accepted)
        groups.append(replace(group, params=params, result=result))
    return replace(record, setup=setup, groups=groups)


def _size(params: GroupParams) -> tuple[Decimal, str | None]:
    return Decimal(params.get("volume_ml", 0)), params.get("flow")


def _todays_groups(record: Record) -> Iterator[Group]:
    """Yield the groups with the observations that current firmware would have recorded."""
    last_n = max((x.get("n", 0) for group in record.groups for x in group.observations), default=0)
    numbers = count(last_n + 1)
    for group in record.groups:
        if rules_of(record.setup).every_stroke_counts or not water.is_from_signal(group):
            yield group
            continue
        skipped = {each["n"] for each in _rejected_unasked(group)}
        gaps = {gap.later["n"]: gap for gap in water.gaps(record.setup, group)}
        observations: list[Observation] = []
        for each in cycles(group.observations):
            if each["n"] in gaps:
                observations.append(_as_change(gaps[each["n"]], next(numbers)))
            today = each.copy()
            if each["n"] in skipped:
                today.update({"kind": "change", "doubt": group.rejections[each["n"]]})
            elif each["kind"] == "blank":
                today["still"] = True  # in these editions a blank was a wait with the trap shut
            observations.append(today)
        rejections = {n: reason for n, reason in group.rejections.items() if n not in skipped}
        yield replace(group, observations=observations, rejections=rejections)


def _rejected_unasked(group: Group) -> list[Cycle]:
    """Return the steps that the detector rejected, except those that the operator then counted.

    Such a step is in the record twice, so only the last copy decides.
    """
    observed = cycles(group.observations)
    last = {(x.get("time_s"), x["before_g"], x["reading_g"]): x for x in observed}
    return [x for x in last.values() if group.rejections.get(x["n"]) in _DETECTORS_REASONS]


def _began_s(cycle: Cycle) -> Decimal:
    return Decimal(cycle.get("time_s", 0)) - Decimal(cycle.get("cycle_s", 0))


def _as_change(gap: water.Gap, n: int) -> Cycle:
    from_s = Decimal(gap.earlier.get("time_s", 0))
    to_s = max(from_s, _began_s(gap.later))
    return {
        "n": n,
        "kind": "change",
        "before_g": gap.earlier["reading_g"],
        "reading_g": gap.later["before_g"],
        "time_s": f"{to_s:f}",
        "cycle_s": f"{to_s - from_s:f}",
        "doubt": _UNRECORDED,
    }


def skipped_steps(record: Record) -> list[SkippedStep]:
    if rules_of(record.setup).every_stroke_counts:
        return []
    return [
        {
            "label": group.params["label"],
            "from_s": f"{_began_s(each):f}",
            "to_s": each["time_s"],
            "mass_g": f"{Decimal(each['reading_g']) - Decimal(each['before_g']):f}",
            "reason": each["doubt"],
        }
        for group in _todays_groups(record)
        for each in cycles(group.observations)
        if "doubt" in each
    ]


def _sentence(step: SkippedStep) -> str:
    return (
        f"At {formats.text(step['label'])}, a step of {step['mass_g']} g was skipped between "
        f"{step['from_s']} and {step['to_s']} s: {step['reason']}."
    )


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
    result = str(formats.estimate(name, outcome["value"], outcome["U"], small))
    return f"{result}, {formats.words(outcome['verdict'] or 'no-verdict').lower()}"


def rows(found: Difference) -> list[tuple[str, str, str]]:
    """Return (point, stored result, current result) for display."""
    volumes_ml = [x["stored"]["value"] for x in found["points"] if x["main"] == "volume_ml"]
    small = bool(volumes_ml) and max(map(float, volumes_ml)) < 1.1
    return [
        (
            formats.text(each["label"]),
            _shown(each["main"], each["stored"], small),
            _shown(each["main"], each["today"], small),
        )
        for each in found["points"]
    ]


def by_urgency(found: Iterable[Difference]) -> list[Difference]:
    """Sort changed verdicts before changed uncertainties, and the newest first within each."""
    return sorted(found, key=lambda each: (each["verdict_differs"], each["utc"]), reverse=True)


def headline(found: Difference) -> str:
    then, now = (
        f"“{formats.words(verdict).lower()}”" if verdict else "no verdict"
        for verdict in (found["stored_verdict"], found["todays_verdict"])
    )
    lead = f"Made by edition {found['edition']} of the methods. Under today's edition {NEWEST}"
    if then != now:
        return f"{lead} it would get {now}, not {then}."
    if found["departures"] and not found["verdict_differs"]:
        return f"{lead} it would pass with departures."
    if not found["points"]:
        return f"{lead} it would be refused."
    what = "a point's verdict" if found["verdict_differs"] else "its uncertainty"
    return f"{lead} {what} would differ."
