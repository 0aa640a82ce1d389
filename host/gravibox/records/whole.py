"""Rules on one phase of a record as a whole: what it covers, its errors together, its departures.

They apply from edition 2. They read the box's results, which the cross-check confirms. The box has
its own code for its display, in `gravicore.whole` and `gravicore.departures`.
"""

import itertools
from collections.abc import Iterator, Sequence
from decimal import Decimal

from gravibox.records.editions import rules_of
from gravicore.limit_tables import METER_PLANS
from gravicore.shapes.record import GroupParams, Result, Verdict
from gravicore.shapes.setup import Instrument, Method, Setup

Judged = Sequence[tuple[GroupParams, Result]]

FAILING = ("fail", "conditional-fail")
# ISO 8655-6 tests at these shares of the nominal volume. Half may be "about half".
_SHARES = {"100 %": ("0.999", "1"), "50 %": ("0.4", "0.6"), "10 %": ("0", "0.101")}
_GRADUATED = ("iso385", "iso835", "astm-e287")

# The warnings that are departures (docs/auditing/verdicts.md)
_OF_ANY_TEST = {
    *("balance-overdue", "thermometer-overdue", "air-sensor-overdue", "load-beyond-certificate"),
    *("partial-test", "few-repeats", "rig-too-uncertain", "accepted-beyond-limit"),
    *("room-range", "water-range", "runs-too-small"),
}
_OF_ISO_8655 = {
    *("room-drift", "water-air-differ", "air-density-assumed", "humidity-assumed"),
    *("balance-too-coarse", "thermometer-too-uncertain", "few-deliveries", "few-pre-wets"),
    "other-liquid",
}
_NEEDS_BLANKS_ML = Decimal("0.05")


def flows_of(instrument: Instrument) -> list[str]:
    """List a meter's test flows by name, in the order in which they are run."""
    if "plan" not in instrument:
        return ["Q1", "Q2", "Q3"]
    shipped = METER_PLANS[instrument["plan"]]["flows"] if instrument["plan"] in METER_PLANS else []
    return [x["flow"] for x in instrument.get("flows", [])] or [x["flow"] for x in shipped]


def missing_flows(instrument: Instrument, judged: Judged) -> list[str]:
    """List the test flows that have no run at the right flow rate."""
    stood = {
        params.get("flow")
        for params, result in judged
        if len(result.get("strays", [])) < len(result["values"].get("errors_pct", []))
    }
    return [flow for flow in flows_of(instrument) if flow not in stood]


def one_sign(instrument: Instrument, judged: Judged) -> bool:
    leanings = {result.get("leans") for _, result in judged}
    return not missing_flows(instrument, judged) and leanings in ({"over"}, {"under"})


def is_check(setup: Setup) -> bool:
    return setup["method"].get("purpose") == "check"


def is_piston(instrument: Instrument, judged: Judged = ()) -> bool:
    names = [limit["name"] for params, _ in judged if (limit := params.get("limit"))]
    names.append(instrument.get("limit", ""))
    return instrument.get("procedure") == "pipette" or any(x[:7] == "iso8655" for x in names)


def _tested_ml(judged: Judged, channel: int) -> list[Decimal]:
    return [Decimal(x["volume_ml"]) for x, _ in judged if x.get("channel", 1) == channel]


def untested(instrument: Instrument, judged: Judged) -> dict[int, list[str]]:
    """Map each channel to the shares of the nominal volume at which it still needs a test."""
    shares = {"100 %": _SHARES["100 %"]}
    if is_piston(instrument, judged):
        shares = shares if instrument.get("pipette_type") == "fixed" else _SHARES
    elif "division_ml" in instrument or instrument.get("limit", "").startswith(_GRADUATED):
        shares["up to 50 %"] = ("0", "0.5")
    nominal_ml, lacking = Decimal(instrument["nominal_ml"]), {}
    for channel in range(1, instrument.get("channels", 1) + 1):
        tested = [each / nominal_ml for each in _tested_ml(judged, channel)]
        lacking[channel] = [
            name
            for name, (low, high) in shares.items()
            if not any(Decimal(low) <= share <= Decimal(high) for share in tested)
        ]
    return {channel: names for channel, names in lacking.items() if names}


def unmeasured(setup: Setup, judged: Judged) -> dict[int, list[Decimal]]:
    """Map each channel of the plan to its planned volumes that the record lacks, largest first."""
    instrument = setup["instrument"]
    planned = instrument["points_ml"]
    if "points_from" in setup:  # nobody planned the file's volumes, unless they have own limits
        rows = instrument.get("point_limits", [])
        planned = [x["point_ml"] for x in rows if "point_ml" in x] or [instrument["nominal_ml"]]
        planned = [max(planned, key=Decimal)] if is_check(setup) else planned
    channels = instrument.get("test_channels") or range(1, instrument.get("channels", 1) + 1)
    lacking = {
        channel: sorted(set(map(Decimal, planned)) - set(_tested_ml(judged, channel)), reverse=True)
        for channel in sorted(int(Decimal(each)) for each in channels)
    }
    return {channel: volumes for channel, volumes in lacking.items() if volumes}


def uncovered(setup: Setup, judged: Judged) -> dict[int, Decimal]:
    """Map each channel that cannot pass to the volume that it lacks: the largest of the plan."""
    if not is_piston(setup["instrument"]):
        return {}
    return {
        channel: lacking[0]
        for channel, lacking in unmeasured(setup, judged).items()
        if lacking[0] * Decimal("0.999") > max(_tested_ml(judged, channel), default=0)
    }


def not_retested(found: Judged, left: Judged) -> list[GroupParams]:
    """List the points that failed as found, and have no test as left."""

    def place(params: GroupParams) -> tuple[Decimal, int, str | None]:
        return Decimal(params.get("volume_ml", 0)), params.get("channel", 1), params.get("flow")

    retested = {place(params) for params, _ in left}
    failed = (params for params, result in found if result["verdict"] in FAILING)
    return [params for params in failed if place(params) not in retested]


def failed(setup: Setup, judged: Judged) -> list[str]:
    """List the labels of the points that fail, by themselves or by their span to another."""
    pairs = [pair for verdict, *pair in spans(setup["method"], judged) if verdict in FAILING]
    return [
        params["label"]
        for params, result in judged
        if result["verdict"] in FAILING or any(params in pair for pair in pairs)
    ]


def spans(method: Method, judged: Judged) -> Iterator[tuple[Verdict, GroupParams, GroupParams]]:
    """Judge the difference between the errors of each two points of a burette."""
    factor = max(Decimal(method.get("guard_factor", 0)), Decimal(0))
    points = [
        (params, limit, Decimal(result["values"]["error_ml"]), result["estimates"]["volume_ml"])
        for params, result in judged
        if (limit := params.get("limit")) and "span_ml" in limit and result["verdict"]
    ]
    for (one, limit, error, its), (other, _, theirs, others) in itertools.combinations(points, 2):
        over_ml = abs(error - theirs) - Decimal(limit["span_ml"])
        guard_ml = factor * (Decimal(its["U"]) ** 2 + Decimal(others["U"]) ** 2).sqrt()
        if over_ml + guard_ml <= 0:
            continue
        if method["decision"] != "four-way" or over_ml > guard_ml:
            yield "fail", one, other
        else:
            yield "conditional-fail" if over_ml > 0 else "conditional-pass", one, other


def findings(setup: Setup, judged: Judged) -> list[tuple[str, Verdict | None]]:
    """Return the warnings on one phase's points, each with the best verdict that it allows."""
    instrument, rules = setup["instrument"], rules_of(setup)
    found: list[tuple[str, Verdict | None]] = []
    if not (judged and rules.meters_by_runs):
        return found
    if any("flow" in params for params, _ in judged):
        if missing_flows(instrument, judged):
            found.append(("flows-missing", None))
        if one_sign(instrument, judged):
            in_doubt = any("runs-below-q2" in result["warnings"] for _, result in judged)
            found.append(("errors-one-sign", None if in_doubt else "fail"))
        return found
    if "points_ml" not in instrument:
        return found  # it has only one mark
    if not rules.whole_test:
        partial = is_piston(instrument, judged) and untested(instrument, judged)
        return [("partial-test", "pass")] if partial else []
    if unmeasured(setup, judged) or (untested(instrument, judged) and not is_check(setup)):
        found.append(("partial-test", "pass"))
    if uncovered(setup, judged):
        found.append(("plan-not-covered", None))
    return found + [("span-too-wide", verdict) for verdict, _, _ in spans(setup["method"], judged)]


def departing(setup: Setup, params: GroupParams, codes: Sequence[str]) -> list[str]:
    """Return those warnings that keep a pass at this point from being a bare pass."""
    instrument, departures = setup["instrument"], set(_OF_ANY_TEST)
    if instrument.get("displacement") == "air":
        departures.add("air-density-assumed")
    if setup["method"].get("blanks") and rules_of(setup).whole_test:
        departures.add("no-evaporation-blank")
    if is_piston(instrument) and not is_check(setup):
        departures |= _OF_ISO_8655
        if Decimal(params.get("volume_ml", 0)) <= _NEEDS_BLANKS_ML:
            departures.add("no-evaporation-blank")
    return [code for code in codes if code in departures]
