"""Verdicts by ILAC G8:09/2019, and when readings cannot decide (docs/auditing/verdicts.md)."""

from gravicore.fixed import ZERO, mul, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.evaluation import Evaluation
    from gravicore.fixed import Fixed
    from gravicore.shapes.record import Limit, Result, Verdict
    from gravicore.shapes.setup import Method

_ISO_8655_REPEATS, _FEWEST_REPEATS = 10, 3  # for a random error to be judged


def decide(method: "Method", error: "Fixed", limit: "Fixed", expanded: "Fixed") -> "Verdict":
    rule = method["decision"]
    band = ZERO if rule == "simple" else mul(parse(method["guard_factor"]), expanded)
    excess = abs(error) - limit
    if excess <= -band:
        return "pass"
    if rule != "four-way" or excess > band:
        return "fail"
    return "conditional-pass" if excess <= 0 else "conditional-fail"


def judge(
    run: "Evaluation",
    result: "Result",
    error: "Fixed",
    limit: "Fixed | None",
    blind: bool = False,
    failed: bool = False,
    proven: bool = False,
) -> None:
    """Set the result's verdict, and the warnings that go with it.

    `blind`: the readings cannot support a pass. `failed`: a criterion other than the mean's error
    is not met. `proven`: the uncertainty cannot explain that failure.
    """
    estimate = result["estimates"][result["main"]]
    expanded, weighing = parse(estimate["U"]), 2 * parse(estimate["budget"]["weighing"])
    blind = blind or ("no-repeatability" in run.warnings and run.method["decision"] != "simple")
    verdict: "Verdict | None" = "pass"
    if limit is not None:
        size = "uncertainty-over-limit" if expanded > limit else "uncertainty-large"
        run.warn({"balance-too-coarse": 3 * weighing > limit, size: 3 * expanded > limit})
        blind = blind or max(weighing, expanded) > limit
        verdict = decide(run.method, error, limit, expanded)
    if "step-unexplained" in run.warnings:  # the weighing may be at fault, so no fail either
        verdict = None
        run.warnings.add("no-verdict")
    elif blind:
        proven = proven or (limit is not None and abs(error) > limit + expanded)
        verdict = "fail" if proven else None
        run.warn({"no-verdict": not proven})
    elif failed and verdict != "fail":
        verdict = "fail" if proven or run.method["decision"] != "four-way" else "conditional-fail"
    result["verdict"] = verdict
    result["warnings"] = sorted(run.warnings)


def judge_volume(run: "Evaluation", result: "Result", error: "Fixed", limit: "Limit") -> None:
    mpe = parse(limit["mpe_ml"]) if "mpe_ml" in limit else None
    if "random_ml" not in limit:
        judge(run, result, error, mpe)
        return
    n, most, s = result["n"], parse(limit["random_ml"]), parse(result["values"]["sd_ml"] or "0")
    piston = run.instrument["procedure"] == "pipette" or limit["name"].startswith("iso8655")
    needed = _ISO_8655_REPEATS if piston else _FEWEST_REPEATS
    # A resolution coarser than the limit hides the scatter: ten equal readings prove nothing.
    coarse = run.resolution_g() > most
    run.warn({"scatter-not-judged": n < needed, "balance-too-coarse": coarse})
    # The missing repeats could only add to the sum of squares.
    failed = (n - 1) * s * s > (max(n, needed) - 1) * most * most
    noisy = parse(result["estimates"]["volume_ml"]["budget"]["weighing"]) > most
    judge(run, result, error, mpe, coarse or n < needed, failed, failed and not (coarse or noisy))
