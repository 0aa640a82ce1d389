"""Sealed records of simulated calibrations, with results from the integer core."""

import hashlib
from datetime import datetime, timedelta

from gravibox.records.parse import split_seal
from gravibox.records.seal import seal_record
from gravicore import VERSION, methods, warnings
from gravicore.record import FORMAT
from tests.support.truth import simulate

KEY = bytes(range(32))
UTC = "2026-01-02T03:04:05Z"


def make_record(
    procedure="contained", *, seed=0, box="bench-1", journal="0a1b2c3d", seq=1, prev="",
    key_id="k1", key=KEY, utc=UTC, origin="simulated", edit=None, run_warnings=True, **settings,
):  # fmt: skip
    """`settings` go to `simulate`. `edit(lines)` may change the (tag, content) list in place,
    or return a new one, before it is sealed. The end gets the warnings that a box would add."""
    run = simulate(procedure, seed, **settings)
    header = {
        "format": FORMAT,
        "box": box,
        "journal": journal,
        "seq": seq,
        "prev": prev,
        "utc": utc,
        "clock_trusted": True,
        "firmware": VERSION,
        "procedure": procedure,
        "origin": origin,
    }
    lines = [("header", header), ("setup", run.setup)]
    for point in run.points:
        result = methods.load(procedure).evaluate(run.setup, point.params, point.observations)
        lines += [("group", point.params), *(("obs", each) for each in point.observations)]
        lines.append(("result", result))
    ended = _later(utc, float(run.points[-1].observations[-1]["time_s"]))
    lines.append(("end", {"status": "complete", "utc": ended, "warnings": []}))
    if edit is not None and isinstance(edited := edit(lines), list):
        lines = edited
    if run_warnings and lines[-1][1].get("warnings") == [] and "equipment" in lines[1][1]:
        when = lines[0][1].get("utc"), lines[0][1].get("clock_trusted")
        lines[-1][1]["warnings"] = warnings.for_run(lines[1][1], *when)
    return seal_record(lines, key_id, key)


def make_chain(
    count, procedure="contained", *, seed=0, seq=1, prev="", utc=UTC, step_s=3600, **settings
):
    """`count` consecutive records of one journal, `step_s` apart, each from its own seed."""
    chain = []
    for n in range(count):
        position = {"seed": seed + n, "seq": seq + n, "prev": prev, "utc": _later(utc, n * step_s)}
        chain.append(make_record(procedure, **position, **settings))
        prev = hashlib.sha256(split_seal(chain[-1])[0]).hexdigest()
    return chain


def content(lines, tag, index=0):
    """The content of a line, for an `edit`: `content(lines, "result")["n"] = 4`."""
    return [each for name, each in lines if name == tag][index]


def _later(utc, seconds):
    return (datetime.fromisoformat(utc) + timedelta(seconds=seconds)).strftime("%Y-%m-%dT%H:%M:%SZ")
