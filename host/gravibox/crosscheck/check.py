"""Recomputing a whole record from its raw observations."""

import json

from gravibox.common.errors import BadInput
from gravibox.crosscheck import evaluate, water
from gravibox.crosscheck.agreement import compare
from gravibox.crosscheck.plan import flow_problems, limit_problems, run_problems
from gravibox.records.editions import rules_of
from gravibox.records.model import Check, Group, HostResult, Record

MAX_PROBLEMS = 50
_MAX_PROBLEM_CHARS = 200


def check_record(record: Record) -> Check:
    """Recompute a record. Never raises: content that cannot be used counts as a disagreement."""
    problems = list(record.misfits)
    if record.complete and not record.groups:
        problems.append("a complete record has no results")
    hosts = []
    for index, group in enumerate(record.groups, 1):
        try:
            host, found = _check_group(record, group)
            if record.procedure == "pipette" and rules_of(record.setup).every_stroke_counts:
                found += water.problems(record.setup, group, record.groups[: index - 1])
        except Exception as error:  # the content is authentic, but may be anything
            host, found = None, [_failure(error)]
        hosts.append(host)
        problems += [_one_line(f"point {index}: {each}") for each in found]
    if record.complete and record.groups:
        try:
            problems += run_problems(record)
        except Exception as error:
            problems.append(_one_line(_failure(error)))
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"and {len(problems) - MAX_PROBLEMS} more"]
    return Check(not problems, problems, hosts)


def _check_group(record: Record, group: Group) -> tuple[HostResult | None, list[str]]:
    if group.result is None:
        return None, ["the record is complete, but has no result here"] if record.complete else []
    arguments = record.procedure, record.setup, group.params, group.accepted
    host = evaluate(*arguments)
    json.dumps(host, allow_nan=False)  # an overflow must not reach the store
    problems = compare(group.result, host)
    # A value within rounding of a threshold may rightly fall on either side of it.
    for lean in (1, -1) if problems else ():
        other = evaluate(*arguments, lean)
        if not compare(group.result, other):
            host, problems = other, []
            break
    problems += flow_problems(record.setup, group.params)
    return host, problems + limit_problems(record.setup, group.params)


def _failure(error: Exception) -> str:
    cause = error if isinstance(error, BadInput) else f"{type(error).__name__}: {error}"
    return f"the host cannot recompute it: {cause}"


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text[:_MAX_PROBLEM_CHARS])
