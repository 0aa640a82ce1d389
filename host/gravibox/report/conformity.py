"""A record's statement of conformity in plain words: what it covers, and why it is as it is."""

from decimal import Decimal

from typing_extensions import TypedDict

from gravibox.records import whole
from gravibox.records.editions import rules_of
from gravibox.records.incidents import incidents
from gravibox.records.model import Group, Record, points_of
from gravibox.report import accuracy, departures, formats
from gravibox.report.departures import PHASES
from gravibox.report.incidents import described, sentences
from gravibox.report.listing import channels, in_words, on_channels, volume
from gravibox.report.shop_units import ShopUnits
from gravicore.limit_tables import METER_TABLES
from gravicore.shapes.record import GroupParams, Result, Verdict

# Warnings that only point to incidents, which reports list in full anyway.
OF_INCIDENTS = ("step-unexplained", "touch-without-water", "deliveries-not-used")
# Warnings that a statement of conformity already covers.
TOLD = (
    *("flows-missing", "errors-one-sign", "partial-test", "scatter-not-judged", *OF_INCIDENTS),
    *("plan-not-covered", "span-too-wide", "scatter-near-limit", "judged-by-two-runs"),
    *("failure-not-retested", "limit-too-wide"),
)


class Statement(TypedDict):
    phase: str  # as-found, as-left, or empty
    verdict: Verdict | None
    scope: str
    reasons: list[str]  # why it failed, has no verdict, or passed only in part
    failed: list[str]  # the labels of the points that failed
    departures: list[str]  # from the plan or the method's conditions; a bare pass has none
    incidents: list[str]  # the readings that were rejected, are doubtful, or were not counted


def statements(record: Record) -> list[Statement]:
    """Return a statement for each phase that has a limit."""
    return [_statement(record, phase, groups) for phase, groups in record.judged_phases.items()]


def _statement(record: Record, phase: str, groups: list[Group]) -> Statement:
    judged = points_of(groups)
    return {
        "phase": phase,
        "verdict": record.verdict_of(judged),
        "scope": _scope(record, judged),
        "reasons": _reasons(record, groups, judged),
        "failed": whole.failed(record.setup, judged),
        "departures": departures.of_phase(record, judged),
        "incidents": sentences(record, groups),
    }


def lines(record: Record) -> list[str]:
    """Return the statements as sentences, without the incidents, for the terminal and the page."""
    found, said = statements(record), []
    for each in found:
        phase = f"{PHASES[each['phase']]}: " if found[1:] else ""
        departed = [f"Departure: {text}." for text in each["departures"]]
        said += [phase + x for x in (*each["reasons"], each["scope"], *departed) if x]
    return said


def _scope(record: Record, judged: whole.Judged) -> str:
    instrument, small = record.setup["instrument"], formats.is_small(record)
    if record.procedure == "meter":
        missing = whole.missing_flows(instrument, judged)
        flows = [formats.text(x) for x in whole.flows_of(instrument) if x not in missing]
        return f"The test covers {in_words(flows)}." if flows else ""
    if "points_ml" not in instrument:
        return ""  # the instrument has only one mark
    by_volume: dict[str, list[int]] = {}
    for params, _ in judged:
        by_volume.setdefault(volume(params["volume_ml"], small), []).append(
            params.get("channel", 1)
        )
    if instrument.get("channels", 1) == 1:
        covered = in_words(by_volume)
    elif len({tuple(sorted(each)) for each in by_volume.values()}) == 1:
        covered = f"{in_words(by_volume)}, on {channels(next(iter(by_volume.values())))}"
    else:
        covered = "; ".join(f"{size} on {channels(each)}" for size, each in by_volume.items())
    nominal = volume(instrument["nominal_ml"], small)
    if record.verdict_of(judged) in (None, *whole.FAILING):
        return f"The test covers {covered}."
    if whole.untested(instrument, judged):
        return f"The verdict holds for {covered} alone, not for the whole {nominal} instrument."
    return f"The verdict holds for {covered}."


def _reasons(record: Record, groups: list[Group], judged: whole.Judged) -> list[str]:
    places: dict[tuple[str, str], list[str]] = {}
    for group, (params, result) in zip(groups, judged, strict=True):
        for reason in _of_point(record, group, result):
            places.setdefault(reason, []).append(formats.text(params["label"]))
    found = [f"{lead} at {in_words(at)}: {why}." for (lead, why), at in places.items()]
    limits = [limit for params, _ in judged if (limit := params.get("limit"))]
    if not any("mpe_ml" in each or "mpe_pct" in each for each in limits):
        found.append("Only the random error has a limit, so the systematic error is not judged.")
    elif record.procedure == "pipette" and not any("random_ml" in each for each in limits):
        found.append("Only the systematic error has a limit, so the random error is not judged.")
    codes = record.overall(judged)
    if "flows-missing" in codes:
        meter = record.setup["instrument"]
        needed, missing = map(in_words, (whole.flows_of(meter), whole.missing_flows(meter, judged)))
        found.append(
            formats.text(f"A meter needs runs at {needed} to pass, and this has none at {missing}.")
        )
    if "errors-one-sign" in codes:
        lead = "The meter fails"
        if ("errors-one-sign", None) in whole.findings(record.setup, judged):
            lead = "No verdict until Q2 is tested at Q2 or above"
        found.append(f"{lead}: its errors have one sign, and none is within half its limit.")
    if "plan-not-covered" in codes and record.verdict_of(judged) is None:
        found.append(_not_covered(record, judged))
    if lacking := record.not_retested(judged):
        where = in_words(formats.text(x["label"]).removesuffix(" as-found") for x in lacking)
        found.append(f"It failed as found at {where}, and was not tested there again.")
    errors_ml = {x["label"]: Decimal(y["values"].get("error_ml", 0)) for x, y in judged}
    for verdict, one, other in whole.spans(record.setup["method"], judged):
        lead = "Conditional pass" if verdict == "conditional-pass" else "Failed"
        guarded = "" if record.setup["method"]["decision"] == "simple" else " and its guard band"
        span_ml = formats.significant(abs(errors_ml[one["label"]] - errors_ml[other["label"]]), 2)
        found.append(
            f"{lead} between {formats.text(one['label'])} and {formats.text(other['label'])}: "
            f"the two errors differ by {span_ml} mL, which is not within the limit{guarded}."
        )
    return found


def _not_covered(record: Record, judged: whole.Judged) -> str:
    lacking = whole.uncovered(record.setup, judged)
    size = volume(f"{max(lacking.values()).normalize():f}", formats.is_small(record))
    where = on_channels(record.setup["instrument"], lacking)
    return (
        f"No verdict: there is no test at {size}{where}. To pass without one, the instrument's "
        "settings must name the test volumes and channels."
    )


def _why_failed(params: GroupParams, result: Result) -> list[str]:
    values, limit, found = result["values"], params.get("limit"), []
    assert limit
    if "runs-outside-limit" in result["warnings"] and "weight" in params:
        which = "runs registered" if values["errors_pct"][1:] else "the accuracy is"
        found.append(f"{which} outside {accuracy.limits_pct(result)} %")
    elif "runs-outside-limit" in result["warnings"]:
        found.append("runs exceed the limit for the flow at which they were made")
    if "mpe_ml" in limit:
        error_ml = Decimal(values["error_ml"])
        side_ml = limit.get("mpe_under_ml", limit["mpe_ml"]) if error_ml < 0 else limit["mpe_ml"]
        found += ["the systematic error exceeds its limit"] * (abs(error_ml) > Decimal(side_ml))
    if (sd_ml := values.get("sd_ml")) and Decimal(sd_ml) > Decimal(limit.get("random_ml", sd_ml)):
        found.append("the random error exceeds its limit")
    return found or ["the error is within the guard band of its limit"]


def _of_point(record: Record, group: Group, result: Result) -> list[tuple[str, str]]:
    """Return (lead, reason) pairs that explain one point's failure or missing verdict."""
    params, codes, strays, found = group.params, result["warnings"], result.get("strays", []), []
    astray = len(strays) == len(result["values"].get("errors_pct", [None]))
    if strays:
        rates = [result["values"]["flows_l_h"][n - 1] for n in strays]
        which = "no run stands for it" if astray else f"run {in_words(strays)} is not in the mean"
        found.append(("Off target", f"{_outside_band(record, params, rates)}, so {which}"))
    if result["verdict"] in whole.FAILING:
        found += [("Failed", why) for why in _why_failed(params, result)]
    if "scatter-near-limit" in codes:
        lead = "Conditional pass" if result["verdict"] else "No verdict"
        found.append(
            (lead, "the random error is in its guard band; more repeats would narrow that")
        )
    if "judged-by-two-runs" in codes:
        cause = "two runs say little about the scatter, so each was judged with the rig's own U"
        found.append(("U is wide", cause))
    if "trap-loss-assumed" in codes:
        found.append(("U is widened", "no blank measured the loss with the evaporation trap open"))
    if result["verdict"] is not None:
        return found
    if doubtful := [each for each in incidents(record, [group]) if each.what == "doubtful"]:
        # The scatter and U may be large only because of these steps, so neither is blamed.
        steps = in_words(f"the {described(each, formats.is_small(record))}" for each in doubtful)
        return [*found, ("No verdict", f"nobody has explained {steps}")]
    simple = record.setup["method"]["decision"] == "simple"
    causes = {
        _too_uncertain(result): "uncertainty-over-limit" in codes,
        "the limit is over half the nominal volume, so it is probably in the wrong unit": (
            "limit-too-wide" in codes
        ),
        "there are too few repeats to judge the random error": "scatter-not-judged" in codes,
        "one repeat leaves U without its repeatability": "no-repeatability" in codes and not simple,
        "a run away from the test flow exceeds its limit": bool(strays)
        and "runs-outside-limit" in codes,
        "the runs were just below Q2, where the limit is wider; repeat them at Q2 or above": (
            "runs-below-q2" in codes
        ),
    }
    why = [text for text, holds in causes.items() if holds]
    if not (why or astray or simple) and "flow" in params and result["n"] == 2:
        why = ["two runs leave the guard band too wide, and a third would narrow it"]
    if not (why or astray or "scatter-near-limit" in codes):
        few = result["n"] < 2 and "balance-too-coarse" not in codes
        why = ["one repeat cannot show the scatter" if few else "the balance is too coarse"]
    return found + [("No verdict", text) for text in why]


def _outside_band(record: Record, params: GroupParams, rates_l_h: list[str]) -> str:
    shop, key = ShopUnits(record.setup["instrument"]), "flow_l_h"
    if not (shop.has(key) or "weight" in params):
        rates, band = [formats.rounded(key, x) for x in rates_l_h], formats.text(params["flow_l_h"])
        return f"{in_words(rates)} L/h is outside the band of the test flow of {band} L/h"
    least, most = (
        x in params and shop.figure(key, params.get(x)) for x in ("least_l_h", "most_l_h")
    )
    band = (
        f"{least} to {most}"
        if least and most
        else f"at least {least}"
        if least
        else f"up to {most}"
    )
    band = (
        band if "weight" in params else f"the test flow of {shop.figure(key, params['flow_l_h'])}"
    )
    rates = [shop.figure(key, each) for each in rates_l_h]
    return f"{in_words(rates)} {shop.unit(key)} is outside the band of {band} {shop.unit(key)}"


def _too_uncertain(result: Result) -> str:
    """Say that U exceeds the limit, and name the main cause so that a repeat can do better."""
    estimate = result["estimates"][result["main"]]
    largest = max(estimate["budget"], key=lambda line: Decimal(estimate["budget"][line]))
    cause = f"its largest source is the {formats.name(largest).lower()}"
    if "raised-to-cmc" in result["warnings"]:
        cause = "it is the laboratory's CMC"
    elif largest == "repeatability" and result["n"] == 2 and Decimal(estimate["k"]) > 3:
        cause = "two repeats say little about the scatter, and a third would narrow U"
    elif largest == "evaporation" and "no-evaporation-blank" in result["warnings"]:
        cause += ", which no blank measured"
    return f"the expanded uncertainty U is larger than the limit; {cause}"


def limit_of(params: GroupParams, result: Result) -> Decimal | None:
    """Return the limit of the error. If it differs by sign, return half of the interval."""
    values, limit = result["values"], params.get("limit")
    if "mpe_pct" in values:
        over = values["mpe_pct"]
        return (Decimal(over) + Decimal(values.get("mpe_under_pct", over))) / 2
    if not (limit and "mpe_ml" in limit):
        return None
    return (Decimal(limit["mpe_ml"]) + Decimal(limit.get("mpe_under_ml", limit["mpe_ml"]))) / 2


def uncertainty_ratio(record: Record) -> str:
    """Return a sentence on the largest ratio of U to its limit, or "" if no error has a limit."""
    ratios = [
        (
            Decimal(group.result["estimates"][group.result["main"]]["U"]) / limit,
            group.params["label"],
        )
        for group in record.groups
        if group.result and (limit := limit_of(group.params, group.result))
    ]
    if not ratios:
        return ""
    ratio, label = max(ratios)
    shown = formats.significant(ratio, 2)
    text = f"at most {shown} (at {formats.text(label)})" if ratios[1:] else shown
    text = f"U/L, the expanded uncertainty over the limit, is {text}"
    return text + (", which is more than the recommended third." if 3 * ratio > 1 else ".")


def decision_rule(record: Record) -> str:
    method = record.setup["method"]
    rule, factor = method["decision"], method.get("guard_factor")
    if rule == "simple":
        text = "Simple acceptance (ILAC G8): a point passes if its error is within the limit."
    elif rule == "guard-band":
        text = (
            f"Guard band w = {factor} × U (ILAC G8): a point passes if its error is within the "
            "limit less w."
        )
    else:
        text = (
            f"Four-way statement with a guard band w = {factor} × U (ILAC G8): pass within the "
            "limit less w, conditional pass up to the limit, conditional fail up to the limit "
            "plus w, and fail beyond."
        )
    limits = [limit for group in record.groups if (limit := group.params.get("limit"))]
    rules = rules_of(record.setup)
    if record.is_check:  # its report names no standard
        text = text.replace(" (ILAC G8)", "")
    if any("random_ml" in limit for limit in limits):
        text += " The standard deviation must not exceed its own limit"
        if rules.guards_scatter and Decimal(factor or 0) > 0:
            text += f", less {factor} × its distance to its upper bound at 95 %."
        else:
            text += "." if rule == "simple" else ", which has no guard band."
    if any("span_ml" in limit for limit in limits):
        text += " The limit also holds for the difference between the errors at any two points."
    if rules.meters_by_runs:
        if record.procedure == "meter":
            text += " Two thirds of the runs at each flow must be within the limit too."
        if any(x["name"] in METER_TABLES and "one_sign" in METER_TABLES[x["name"]] for x in limits):
            text += " Of errors that all have one sign, one must be within half its limit."
    if rules.u_must_meet_limit:
        two = ", unless it has two runs that agree" * ("judged-by-two-runs" in record.warnings)
        text += f" No point passes if U exceeds its limit{two}."
    return f"{text} {uncertainty_ratio(record)}".strip()
