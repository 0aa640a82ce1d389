"""Every setting is applied or refused: alone, and beside each other setting of its section."""

import itertools
from decimal import Decimal
from functools import cache

import pytest

from gravibox.calculate.request import Entries, Request
from gravibox.common.errors import BadInput
from gravibox.records import whole
from gravibox.settings.own_limits import FIGURES
from gravibox.settings.schema import settings_of
from gravicore import methods, warnings
from gravicore.decision import decide
from gravicore.errors import InputError
from gravicore.fixed import ONE
from gravicore.setup import EQUIPMENT
from gravifw import procedures
from tests.support.truth import CASES, simulate

# A certificate prints these, which tests/host/report/test_procedures.py checks.
PRINTED = {"id", "name", "description", "serial", "customer", "tip", "certificate"}
PRINTED |= {"liquid", "impurity_record", "account", "size", "reason"}
ELSEWHERE = PRINTED | {"draw_from"}  # which steers the detector: tests/firmware/test_detector.py
ELSEWHERE |= {"flow_unit", "register_unit", "register_digits"}  # these are for the display
# A rough size is only printed, and an error of the balance's span cancels in a ratio.
EXCUSED = {"hydrostatic": {"nominal_ml"}, "tap-water": {"nominal_ml", "u_rel"}}
VALUES = {
    "limit": ["iso1042-b", "iso385-b", "iso8655-2-2022", "iso8655-5", "oiml-r49-class2"],
    "plan": ["awwa-5/8", "awwa-1"],
    "flows": [[{"flow": "a", "flow_l_h": 9, "volume_l": 9, "lower_pct": -1, "upper_pct": 1}]],
    "due": ["2020-01-01"],
    "points_ml": [["0.5"], ["0.25"]],
    "test_channels": [["1"], ["2"]],
    "volumes_l": [["5", "5", "50"]],
    "phases": [["as-left"], ["as-found"]],
    "point_limits": [[{"mpe_pct": "90"}], [{"mpe_pct": "0.0001"}]],
    "budget_lines": [[{"name": "A", "value_pct": "1", "distribution": "normal"}]],
    "loads_g": [["1", "100000"], ["1", "200000"]],
    "corrections_g": [["0", "100"], ["0", "200"]],
    "errors_g": [["0", "100"], ["0", "200"]],
    "expanded_g": [["0.1", "1"], ["0.2", "2"]],
    "min_c": ["30"],
    "max_c": ["10"],
}
# What a setting needs beside it, apart from the condition in its own row
BESIDE = {
    "test_channels": {"channels": 2},
    "division_ml": {"limit": "iso385-b"},
    "pooled_sd_ml": {"pooled_dof": "9"},
    "lower_pct": {"upper_pct": "5"},
    "upper_pct": {"lower_pct": "-5"},
    "lower_ml": {"upper_ml": "5"},
    "upper_ml": {"lower_ml": "-5"},
    "register_unit": {"register_resolution_l": "0.1"},
    "u_vessel_temp_c": {"gamma_per_k": "0.0001"},
}


def values_of(row):
    if row["key"] in VALUES or row["kind"] == "choice":
        return VALUES.get(row["key"], row["allowed"])
    low, high = map(Decimal, row["allowed"])
    shares = ("0.0000000001", "0.0000001", "0.001", "0.3", "0.9999999", "0.9999999999")
    inside = [low + (high - low) * Decimal(share) for share in shares]
    return sorted(
        {f"{int(x) if row['kind'] == 'count' else x:f}".removesuffix(".000000") for x in inside}
    )


@cache
def readings(name):
    """One point's readings, which have no humidity, so that an assumed one counts."""
    procedure, instrument = CASES[name]
    run = simulate(procedure, 1, instrument, {"blanks": 0, "repeats": 3})
    needed = {
        row["key"] for row in settings_of("instrument", procedure) if row["use"].get("required")
    }
    needed |= {"mode", "pulses_per_l"}
    given = {key: x for key, x in run.setup["instrument"].items() if key in needed}
    given.pop("register_resolution_l", None)
    observations = [dict(each) for each in run.points[0].observations]
    for each in observations:
        each.pop("line_pressure_kpa", None)
    dry = [{key: x for key, x in each.items() if key != "humidity_pct"} for each in observations]
    return given, run.points[0].params, (observations, dry)


def outcome(name, settings):
    """All that a run shows or finds with these settings; None if they are refused."""
    procedure, (given, params, series) = CASES[name][0], readings(name)
    method, steps = methods.load(procedure), procedures.load(procedure)
    try:
        setup = Entries(Request(given | settings), procedure, "X").resolve()
        groups = list(method.groups(setup))
        found = [groups, warnings.for_run(setup, "2026-01-01", True), steps.intro(setup, groups[0])]
        found.append(whole.is_check(setup))
        found += [vars(step) for step in steps.plan(setup, groups[0])]
        point = params | {"limit": groups[0].get("limit")}
        found += [method.evaluate(setup, point, each) for each in series]
        if "decision" in setup["method"]:  # which matters only close to a limit
            found += [decide(setup["method"], x * ONE, 10 * ONE, 3 * ONE) for x in range(1, 20)]
        return repr(found)
    except (BadInput, InputError):
        return None


def given_as(section, row, value):
    prefix, use = f"{section}." if section in EQUIPMENT else "", row["use"]
    settings = {prefix + row["key"]: value} | BESIDE.get(row["key"], {})
    if "among" in use:
        settings = {use["when"]: use["among"][0]} | settings
    return settings


def rows_of(section, name):
    procedure = CASES[name][0]
    left_out = ELSEWHERE | EXCUSED.get(procedure, set())
    return [row for row in settings_of(section, procedure) if row["key"] not in left_out]


def is_ignored(name, section, row, others):
    """Whether the setting is accepted, and yet no value of it changes anything."""
    key = next(each for each in given_as(section, row, None) if each.endswith(row["key"]))
    without = {x: value for x, value in given_as(section, row, None).items() if x != key}
    found = {outcome(name, others | without)}
    for value in values_of(row):
        found.add(outcome(name, others | given_as(section, row, value)))
        if len(found) > 1:
            return False
    return None not in found


@pytest.mark.parametrize("name", CASES)
def test_each_setting_changes_something_or_is_refused(name):
    assert outcome(name, {})
    ignored = [
        f"{section} {row['key']}"
        for section in ("instrument", "method", *EQUIPMENT)
        for row in rows_of(section, name)
        if is_ignored(name, section, row, {})
    ]
    assert not ignored, ignored


@pytest.mark.slow
@pytest.mark.parametrize("section", ["instrument", "method"])
@pytest.mark.parametrize("name", ["contained", "pipette", "meter"])
def test_no_setting_hides_another(name, section):
    hidden = [
        f"{row['key']} beside {other['key']}"
        for row, other in itertools.permutations(rows_of(section, name), 2)
        if row["key"] != other["key"]
        and not (row["key"] == "limit" and other["key"] in FIGURES)  # which override it, by design
        and all(
            is_ignored(name, section, row, given_as(section, other, value))
            for value in values_of(other)
            if outcome(name, given_as(section, other, value))
        )
        and any(outcome(name, given_as(section, other, value)) for value in values_of(other))
    ]
    assert not hidden, ", ".join(sorted(set(hidden)))


def test_a_setting_that_is_ignored_is_found(monkeypatch):
    [row] = [each for each in rows_of("instrument", "contained") if each["key"] == "mpe_pct"]
    assert not is_ignored("contained", "instrument", row, {"mpe_ml": "0.1"})
    monkeypatch.setattr("gravicore.limits._tightest", lambda own, *_: own[0].get("mpe_ml"))
    assert is_ignored("contained", "instrument", row, {"mpe_ml": "0.1"})
