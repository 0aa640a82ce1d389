"""Conformity: the decision rules of ILAC G8, and when the data cannot decide."""

import math

from gravibox.crosscheck.agreement import EXPANDED_REL, STANDARD_REL, VALUE_REL
from gravibox.crosscheck.cautions import note, of_balance
from gravibox.crosscheck.job import Job
from gravicore.shapes.record import EstimateOf, ValuesOf, Verdict


def decide(
    job: Job,
    estimate: EstimateOf[float],
    error: float,
    size: float,
    limit: float | None,
    *,
    undecidable: bool = False,
    too_scattered: bool = False,
    proven: bool = False,
    nearly_too_scattered: bool = False,
    cannot_fail: bool = False,
) -> Verdict | None:
    """Judge `error`, the small difference between two quantities of about `size`.

    `proven` means that the repeats are too scattered even allowing for the uncertainty.
    """
    if not job.group.get("limit"):
        return None
    found = _on_the_evidence(job, estimate, error, size, limit, undecidable, too_scattered, proven)
    if found in ("fail", "conditional-fail") and cannot_fail:
        found = None
    if found in ("pass", "conditional-pass") and nearly_too_scattered:
        job.warnings.add("scatter-near-limit")
        found = "conditional-pass" if job.method["decision"] == "four-way" else None
    if found == "pass" and limit is not None and job.rules.whole_test:
        note(job, {"accepted-beyond-limit": job.exceeds(abs(error), limit, VALUE_REL * size)})
    note(job, {"no-verdict": found is None})
    return found


def _on_the_evidence(
    job: Job,
    estimate: EstimateOf[float],
    error: float,
    size: float,
    limit: float | None,
    undecidable: bool,
    too_scattered: bool,
    proven: bool,
) -> Verdict | None:
    error, expanded, rule = abs(error), estimate["U"], job.method["decision"]

    def beyond(guard: float) -> bool:
        doubt = VALUE_REL * size + EXPANDED_REL * abs(guard)
        return limit is not None and job.exceeds(error, limit + guard, doubt)

    if limit is not None:
        weighing = 2 * estimate["budget"]["weighing"]
        if job.exceeds(weighing, limit / 3, STANDARD_REL * weighing + 1e-9):
            job.warnings.add("balance-too-coarse")
        undecidable |= job.exceeds(weighing, limit, STANDARD_REL * weighing)
    if limit is not None and job.rules.u_must_meet_limit:
        if job.exceeds(expanded, limit, EXPANDED_REL * expanded):
            job.warnings.add("uncertainty-over-limit")
            undecidable = True
        elif job.exceeds(expanded, limit / 3, EXPANDED_REL * expanded):
            job.warnings.add("uncertainty-large")
    # A stroke may be half counted, so not even a fail is safe.
    if "step-unexplained" in job.warnings:
        return None
    if undecidable or ("no-repeatability" in job.warnings and rule != "simple"):
        return "fail" if proven or beyond(expanded) else None
    hedged = rule == "four-way" and not proven and job.rules.scatter_needs_evidence
    if too_scattered and not hedged:
        return "fail"
    guard = 0.0 if rule == "simple" else float(job.method["guard_factor"]) * expanded
    if rule != "four-way":
        return "fail" if beyond(-guard) else "pass"
    if beyond(guard):
        return "fail"
    if too_scattered or beyond(0):
        return "conditional-fail"
    return "conditional-pass" if beyond(-guard) else "pass"


def of_volume(
    job: Job, estimate: EstimateOf[float], values: ValuesOf[float], step_g: float
) -> Verdict | None:
    limit, size_ml = job.group.get("limit"), estimate["value"]
    if not limit:
        return None
    undecidable = too_scattered = proven = near = False
    if "random_ml" in limit:
        random_ml, sd_ml = float(limit["random_ml"]), values["sd_ml"]
        count, coarse = len(values["volumes_ml"]), step_g > random_ml
        needed = _repeats_needed(job, limit["name"])
        undecidable = count < needed or coarse
        if sd_ml and count < needed:  # the lowest SD that the missing repeats could give
            sd_ml *= math.sqrt((count - 1) / (needed - 1))
        too_scattered = sd_ml is not None and job.exceeds(sd_ml, random_ml, VALUE_REL * size_ml)
        if job.rules.scatter_needs_evidence:
            note(job, {"scatter-not-judged": count < needed, "balance-too-coarse": coarse})
            u_ml = estimate["budget"]["weighing"]
            noisy = coarse or job.exceeds(u_ml, random_ml, STANDARD_REL * u_ml)
            proven = too_scattered and not noisy
        if sd_ml is not None and job.rules.guards_scatter and not undecidable:
            guarded_ml = sd_ml * _guarded_scatter(job, count)
            near = job.exceeds(guarded_ml, random_ml, EXPANDED_REL * guarded_ml)
    middle_ml, half_ml = 0.0, None
    if "mpe_ml" in limit:
        least_ml, most_ml = (
            -float(limit.get("mpe_under_ml", limit["mpe_ml"])),
            float(limit["mpe_ml"]),
        )
        middle_ml, half_ml = (most_ml + least_ml) / 2, (most_ml - least_ml) / 2
        if job.is_check or not job.is_piston:
            of_balance(job, step_g, half_ml)
    figures_ml = [float(str(x)) for key, x in limit.items() if key.endswith("_ml")]
    if job.rules.every_limit and max(figures_ml) > float(job.instrument["nominal_ml"]) / 2:
        job.warnings.add("limit-too-wide")
        undecidable = True
    return decide(
        job,
        estimate,
        values.get("error_ml", 0.0) - middle_ml,
        size_ml,
        half_ml,
        undecidable=undecidable,
        too_scattered=too_scattered,
        proven=proven,
        nearly_too_scattered=near,
    )


def _guarded_scatter(job: Job, count: int) -> float:
    """Return s plus its guard band, over s. A factor of 1 reaches the 95 % upper bound on σ."""
    factor = float(job.method.get("guard_factor", 0))
    if factor <= 0:
        return 1
    from scipy.special import chdtri

    return 1 + factor * (math.sqrt((count - 1) / chdtri(count - 1, 0.95)) - 1)


def _repeats_needed(job: Job, table: str) -> int:
    """Return how many repeats are needed to judge the random error."""
    if not job.rules.scatter_needs_evidence:
        return 2
    if job.is_check:
        return max(job.method.get("repeats", 3), 3)
    return 10 if job.is_piston or table.startswith("iso8655") else 3
