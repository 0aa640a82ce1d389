"""Conformity: the decision rules of ILAC G8, and when the data cannot decide."""

import math

from gravibox.crosscheck.agreement import EXPANDED_REL, STANDARD_REL, VALUE_REL
from gravibox.crosscheck.cautions import note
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
) -> Verdict | None:
    """Judge `error`, the small difference between two quantities of about `size`.

    `proven` means that the repeats are too scattered even allowing for the uncertainty.
    """
    if not job.group.get("limit"):
        return None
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
        job.warnings.add("no-verdict")
        return None
    if undecidable or ("no-repeatability" in job.warnings and rule != "simple"):
        if proven or beyond(expanded):
            return "fail"
        job.warnings.add("no-verdict")
        return None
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
    undecidable = too_scattered = proven = False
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
    return decide(
        job,
        estimate,
        values.get("error_ml", 0.0),
        size_ml,
        float(limit["mpe_ml"]) if "mpe_ml" in limit else None,
        undecidable=undecidable,
        too_scattered=too_scattered,
        proven=proven,
    )


def _repeats_needed(job: Job, table: str) -> int:
    """Return how many repeats are needed to judge the random error."""
    if not job.rules.scatter_needs_evidence:
        return 2
    return 10 if job.instrument["procedure"] == "pipette" or table.startswith("iso8655") else 3
