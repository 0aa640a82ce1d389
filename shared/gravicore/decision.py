"""A test point's verdict, by ILAC G8:09/2019. docs/auditing/verdicts.md names the same rules."""

from gravicore import plan
from gravicore.fixed import ONE, SLACK, ZERO, div, mul, parse, root

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.evaluation import Evaluation
    from gravicore.fixed import Fixed
    from gravicore.shapes.record import Limit, Result, Verdict
    from gravicore.shapes.setup import Instrument, Method

_ISO_8655_REPEATS, _FEWEST_REPEATS = 10, 3  # for a random error to be judged


class Evidence:
    """What bears on a point's verdict. The error is measured from the middle of its interval."""

    too_weak = False  # the readings cannot support a pass
    scatter_fails = False  # the random error, or too many of a meter's runs, exceed the limit
    proved = False  # the uncertainty cannot explain that failure
    scatter_in_guard_band = False
    fail_in_doubt = False

    def __init__(self, result: "Result", error: "Fixed", limit: "Fixed | None") -> None:
        self.error, self.limit = abs(error), limit
        self.expanded = parse(result["estimates"][result["main"]]["U"])


def decide(method: "Method", error: "Fixed", limit: "Fixed", expanded: "Fixed") -> "Verdict":
    rule = method["decision"]
    band = ZERO if rule == "simple" else mul(parse(method["guard_factor"]), expanded)
    excess = abs(error) - limit
    if excess <= -band:
        return "pass"
    if rule != "four-way" or excess > band:
        return "fail"
    return "conditional-pass" if excess <= 0 else "conditional-fail"


def judge(run: "Evaluation", result: "Result", found: Evidence) -> None:
    """Set the result's verdict, and the warnings that go with it."""
    rule, limit, expanded = run.method["decision"], found.limit, found.expanded
    too_weak = found.too_weak or ("no-repeatability" in run.warnings and rule != "simple")
    of_mean: "Verdict" = "pass"
    proved = found.proved
    if limit is not None:
        weighing = 2 * parse(result["estimates"][result["main"]]["budget"]["weighing"])
        size = "uncertainty-over-limit" if expanded > limit else "uncertainty-large"
        run.warn({"balance-too-coarse": 3 * weighing > limit, size: 3 * expanded > limit})
        too_weak = too_weak or max(weighing, expanded) > limit
        proved = proved or (too_weak and found.error > limit + expanded)
        of_mean = decide(run.method, found.error, limit, expanded)
    failing = found.scatter_fails or "fail" in of_mean
    hedged = rule == "four-way"

    near = found.scatter_in_guard_band and not (failing or too_weak)
    # Each rule's name, whether it applies, and its verdict. The first that applies decides.
    rules: "tuple[tuple[str, bool, Verdict | None], ...]" = (
        ("doubtful step", "step-unexplained" in run.warnings, None),
        ("doubtful failure", found.fail_in_doubt and (failing or proved), None),
        ("proved failure", proved, "fail"),
        ("weak readings", too_weak, None),
        ("failing mean", of_mean == "fail", "fail"),
        ("failing scatter", found.scatter_fails, "conditional-fail" if hedged else "fail"),
        ("scatter near its limit", near, "conditional-pass" if hedged else None),
        ("decision rule", True, of_mean),
    )
    verdict = [outcome for _, applies, outcome in rules if applies][0]
    run.warn({"scatter-near-limit": near and "step-unexplained" not in run.warnings})
    beyond = verdict == "pass" and limit is not None and found.error > limit
    run.warn({"no-verdict": not verdict, "accepted-beyond-limit": beyond})
    result["verdict"], result["warnings"] = verdict, sorted(run.warnings)


def judge_volume(run: "Evaluation", result: "Result", error: "Fixed", limit: "Limit") -> None:
    found, needed = Evidence(result, error, None), repeats_needed(run.instrument, run.method)
    by_iso_8655 = plan.is_piston(run.instrument) and not plan.is_check(run.method)
    if "mpe_ml" in limit:
        over, under = parse(limit["mpe_ml"]), parse(limit.get("mpe_under_ml", limit["mpe_ml"]))
        found = Evidence(result, error - (over - under) // 2, (over + under) // 2)
        if not by_iso_8655:  # which has its own rule for the balance
            watch_balance(run, (over + under) // 2)
    if "random_ml" in limit:
        _weigh_scatter(run, result, found, parse(limit["random_ml"]), needed)
    widest = max([parse(str(limit.get(key, 0))) for key in ("mpe_ml", "mpe_under_ml", "random_ml")])
    if 2 * widest > parse(run.instrument["nominal_ml"]):  # such as 8 mL, typed for 8 µL
        run.warnings.add("limit-too-wide")
        found.too_weak = True
    judge(run, result, found)


def repeats_needed(instrument: "Instrument", method: "Method") -> int:
    """With fewer, the random error cannot pass."""
    if plan.is_check(method):
        return max(method.get("repeats", 0), _FEWEST_REPEATS)
    return _ISO_8655_REPEATS if plan.is_piston(instrument) else _FEWEST_REPEATS


def watch_balance(run: "Evaluation", limit_g: "Fixed") -> None:
    """MSL's rule: the balance's best accuracy, 2 u, is at most a tenth of the limit."""
    run.warn({"balance-too-coarse": 20 * root(run.balance_variance()) > limit_g + SLACK})


def _weigh_scatter(
    run: "Evaluation", result: "Result", found: Evidence, most: "Fixed", needed: int
) -> None:
    n, s = result["n"], parse(result["values"]["sd_ml"] or "0")
    # A resolution coarser than the limit hides the scatter: ten equal readings prove nothing.
    coarse = run.resolution_g() > most
    noisy = parse(result["estimates"]["volume_ml"]["budget"]["weighing"]) > most
    run.warn({"scatter-not-judged": n < needed, "balance-too-coarse": coarse})
    found.too_weak = coarse or n < needed
    # The missing repeats could only add to the sum of squares.
    found.scatter_fails = (n - 1) * s * s > (max(n, needed) - 1) * most * most
    found.proved = found.scatter_fails and not (coarse or noisy)
    factor = parse(run.method.get("guard_factor", "0"))
    if factor > 0 and not (found.too_weak or found.scatter_fails):
        from gravicore.f_test import scatter_exceeds

        # The guard band is that factor times the way from s to the 95 % bound on σ. The F-test
        # against a million degrees of freedom is the chi-squared test that gives the bound.
        allowed = s + div(most - s, factor)
        clear = scatter_exceeds(allowed * allowed, 1_000_000 * ONE, s * s, (n - 1) * ONE)
        found.scatter_in_guard_band = not clear
