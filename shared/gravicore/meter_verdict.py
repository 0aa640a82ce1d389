"""A water meter's verdict at one flow, from its runs and their mean (docs/auditing/verdicts.md)."""

from gravicore import decision
from gravicore.fixed import ONE, SLACK, ZERO, excess, mul, parse, quadrature
from gravicore.meter_run import band_of, side_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.evaluation import Evaluation
    from gravicore.fixed import Fixed
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Instrument

# The tables marked `one_sign`, named here so that a result need not load them all.
ONE_SIGN = ("eu-water-meter", "oiml-r49-class1", "oiml-r49-class2")
_HOT_C = 30 * ONE + SLACK
_AT_Q2 = parse("0.999")  # a flow is not timed well enough to tell this from Q2
_Q4 = parse("1.25")  # times Q3


class Trial:
    """One run of a meter. `step_pct` is the most that rounding can have changed its error."""

    def __init__(
        self, error_pct: "Fixed", flow_l_h: "Fixed", t: "Fixed", step_pct: "Fixed"
    ) -> None:
        self.error_pct, self.flow_l_h, self.t, self.step_pct = error_pct, flow_l_h, t, step_pct

    def stands_for(self, group: "GroupParams") -> bool:
        return not side_of(band_of(group), self.flow_l_h)

    def is_rated(self, instrument: "Instrument", group: "GroupParams") -> bool:
        """Whether the flow is from Q1 to Q4, or within a plan's flows. No other has a limit."""
        if "between" in group:
            return not side_of(group["between"], self.flow_l_h)
        at_q1 = band_of({"label": "", "flow": "Q1", "flow_l_h": instrument["q1_l_h"]})
        q4 = mul(_Q4, parse(instrument["q3_l_h"]))
        return side_of(at_q1, self.flow_l_h) >= 0 and self.flow_l_h <= q4

    def limits_pct(self, instrument: "Instrument", group: "GroupParams") -> "tuple[str, str]":
        """Return the limits (over, under) at the measured flow and temperature."""
        limit = group.get("limit")
        if "between" not in group:
            set_upper = group["flow"] != "Q1"
            upper = self.flow_l_h >= parse(instrument["q2_l_h"])
            upper = upper or (set_upper and self.stands_for(group))
            if upper != set_upper:
                from gravicore import limits  # imported only if needed, to save heap

                limit = limits.for_flow(instrument, "Q3" if upper else "Q1")
        elif not self.stands_for(group):
            return group["between"]["mpe_pct"], group["between"]["mpe_under_pct"]
        assert limit
        over = (self.t > _HOT_C and limit.get("hot_mpe_pct")) or limit["mpe_pct"]
        return over, limit.get("mpe_under_pct", over)


def _too_many(count: int, n: int) -> bool:
    """Two thirds of the runs must be within the limit; of one or two, that is all of them."""
    return 3 * count > n


def judge(
    run: "Evaluation",
    group: "GroupParams",
    result: "Result",
    error: "Fixed",
    trials: "list[Trial]",
    mass_g: "Fixed",
) -> None:
    """Set the verdict. `error` is the mean of the runs at the test flow, or of all if none is."""
    limit, values, instrument = group.get("limit"), result["values"], run.instrument
    if not limit:
        return
    numbers = range(len(trials))
    standing = [at for at in numbers if trials[at].stands_for(group)]
    counted = standing or list(numbers)
    pairs = [each.limits_pct(instrument, group) for each in trials]
    sides = [pair[each.error_pct < 0] for pair, each in zip(pairs, trials)]
    values["mpe_runs_pct"] = sides
    # A pass must meet the tightest of the runs' limits. If no run is at the test flow there is no
    # pass, and a fail must exceed the widest limit.
    pick = min if standing else max
    over, under = pick([pairs[at] for at in counted], key=lambda x: parse(x[0]) + parse(x[1]))
    values["mpe_pct"] = over
    if under != over:
        values["mpe_under_pct"] = under

    beyond = [
        excess(abs(each.error_pct), parse(side)) if each.is_rated(instrument, group) else ZERO
        for each, side in zip(trials, sides)
    ]
    # One run's uncertainty leaves out repeatability, since that scatter is what is being judged.
    lines = result["estimates"]["error_pct"]["budget"]
    expanded = 2 * quadrature([parse(lines[name]) for name in lines if name != "repeatability"])
    outside = [at for at in counted if beyond[at] > 0]
    clearly = [at for at in outside if beyond[at] > expanded + trials[at].step_pct]
    centre, half = (parse(over) - parse(under)) // 2, (parse(over) + parse(under)) // 2
    rated = all(trials[at].is_rated(instrument, group) for at in counted)
    found = decision.Evidence(result, error - centre if rated else ZERO, half)
    found.scatter_fails = _too_many(len(outside), len(counted))
    found.proved = _too_many(len(clearly), len(counted))
    astray = any(beyond[at] for at in numbers if at not in standing)
    found.too_weak = not standing or (astray and not found.scatter_fails)
    run.warn({"runs-outside-limit": any(beyond), "rig-too-uncertain": 3 * expanded > half})
    decision.watch_balance(run, mul(mass_g, half) // 100)

    runs = [trials[at] for at in standing]
    if len(runs) == 2 and not outside and 2 * abs(runs[0].error_pct - runs[1].error_pct) <= half:
        _trust_two_runs(run, found, half, expanded)
    leans = limit["name"] in ONE_SIGN and 2 * abs(error) > half
    if _passes_below_q2(instrument, group, runs):
        fails = decision.decide(run.method, found.error, half, found.expanded) != "pass"
        found.fail_in_doubt = True
        run.warn({"runs-below-q2": leans or fails or found.scatter_fails})
    decision.judge(run, result, found)
    if leans and result["verdict"]:
        result["leans"] = "over" if error > 0 else "under"


def _trust_two_runs(
    run: "Evaluation", found: decision.Evidence, limit: "Fixed", of_one_run: "Fixed"
) -> None:
    """Two runs that agree have a wide U, since k is up to 14. They do no worse than one run."""
    if run.method["decision"] != "simple":
        found.fail_in_doubt = decision.decide(run.method, found.error, limit, of_one_run) == "pass"
    elif of_one_run <= limit < found.expanded:
        found.expanded = of_one_run
        run.warnings.add("judged-by-two-runs")


def _passes_below_q2(instrument: "Instrument", group: "GroupParams", runs: "list[Trial]") -> bool:
    """Whether some runs for Q2 were just below it, and the limits of their own zone would do."""
    # Only the tables with two zones, which meet at Q2, have a limit for hot water.
    if not (group["flow"] == "Q2" and "hot_mpe_pct" in (group["limit"] or ())):
        return False
    below = [each for each in runs if each.flow_l_h < mul(_AT_Q2, parse(instrument["q2_l_h"]))]
    if not below:
        return False
    from gravicore import limits

    lower_zone = limits.for_flow(instrument, "Q1")
    assert lower_zone
    outside = [
        each
        for each in runs
        if abs(each.error_pct)
        > parse(lower_zone["mpe_pct"] if each in below else each.limits_pct(instrument, group)[0])
    ]
    return not _too_many(len(outside), len(runs))
