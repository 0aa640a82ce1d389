"""A record whose box result is wrong is flagged, whichever figure it is."""

import copy
from dataclasses import replace
from decimal import Decimal

import pytest

from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES
from tests.support.records import content, make_record
from tests.support.truth import CASES

ONE_POINT = {"delivered": {"points_ml": ["25"]}, "pipette": {"points_ml": ["1"]}}


def problems(procedure="contained", edit=None, **settings):
    check = check_record(parse_record(make_record(procedure, edit=edit, **settings)))
    assert check.agree == (not check.problems)
    return " | ".join(check.problems)


def leaves(tree, path=()):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if isinstance(value, dict | list) and value:
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def wrong(path, value, result):
    """A little more than the tolerance for this kind of figure."""
    if not (isinstance(value, str) and not value[0].isalpha()):
        return {"verdict": "conditional-pass", "warnings": ["room-drift"]}.get(path[0], "7")
    figure, digit = Decimal(value), Decimal(1).scaleb(-len(value.partition(".")[2]))
    name = next(key for key in reversed(path) if isinstance(key, str))
    if name in ("k", "U", "dof"):
        return str(figure * Decimal("1.0003") + 2 * digit)
    if "budget" in path or name == "u" or name.startswith("u_"):
        return str(figure * Decimal("1.000003") + 3 * digit)
    size = abs(figure)
    if name.endswith("_pct") or (name == "value" and path[1] == "error_pct"):
        size += 100
    elif name.startswith(("sd_", "error_")):
        size = abs(Decimal(result["estimates"][result["main"]]["value"]))
    return str(figure + size * Decimal("3e-9") + (0 if name == "mpe_pct" else 3 * digit))


@pytest.mark.parametrize("name", CASES)
def test_every_figure_of_a_result_is_checked(name):
    procedure, instrument = CASES[name]
    instrument = instrument | ONE_POINT.get(procedure, {})
    record = parse_record(make_record(procedure, instrument=instrument, method={"repeats": 2}))
    assert check_record(record).agree
    first, *others = record.groups
    for path, value in leaves(first.result):
        result = holder = copy.deepcopy(first.result)
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = wrong(path, value, first.result)
        altered = replace(record, groups=[replace(first, result=result), *others])
        assert not check_record(altered).agree, path


def test_the_problem_names_the_figure_and_both_values():
    def edit(lines):
        content(lines, "result")["estimates"]["volume_ml"]["value"] = "100.5"

    assert problems(edit=edit).startswith("point 1: volume_ml: box 100.5, host ")


def drop(tag, index=0, count=1):
    def edit(lines):
        at = [n for n, line in enumerate(lines) if line[0] == tag][index]
        del lines[at : at + count]

    return edit


def change(tag, *path, to):
    def edit(lines):
        holder = content(lines, tag)
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = to

    return edit


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (change("group", "limit", "mpe_ml", to="0.2"), "limit: the setup gives mpe_ml 0.1"),
        (change("group", "limit", "name", to="iso1042-b"), "limit: its name"),
        (change("group", "limit", to=None), "limit: the setup gives"),
        (change("group", "volume_ml", to="100.01"), "does not plan"),
        (change("setup", "instrument", "limit", to="unheard-of"), "knows no limit table"),
        (change("setup", "equipment", "water_temp", "correction_c", to="0"), "volume_ml"),
        (change("setup", "method", to=[]), "setup.method is missing or malformed"),
        (change("obs", "reading_g", to="1e99"), "cannot recompute"),
        (change("header", "procedure", to="titration"), "knows no procedure"),
        (change("result", "estimates", to="none"), "result.estimates is missing or malformed"),
        (change("obs", "reading_g", to="NaN"), "reading_g is missing or malformed"),
        (
            lambda lines: content(lines, "result")["estimates"]["volume_ml"]["budget"].clear(),
            "lacks",
        ),
        (drop("obs", 2), "n: box 5, host 4"),
        (drop("result"), "no result here"),
        (lambda lines: lines.insert(-2, ("reject", {"n": 2, "reason": "spill"})), "n: box 5"),
    ],
)
def test_a_record_that_does_not_follow_from_its_setup(edit, cause):
    assert cause in problems(edit=edit)


def test_the_references_own_refusal_keeps_its_words():
    found = problems(edit=change("obs", "reading_g", to="1e99"))
    assert found == "point 1: the host cannot recompute it: a net mass is zero or negative"


def test_a_dropped_warning_is_flagged():
    hidden = change("result", "warnings", to=[])
    assert "warnings" in problems(method={"air_model": "fixed"}, edit=hidden)
    overdue = {"balance": {"due": "2026-01-01"}}
    assert problems(equipment=overdue) == ""
    assert "balance-overdue" in problems(equipment=overdue, run_warnings=False)
    unset = change("header", "clock_trusted", to=False)
    assert "clock-not-set" in problems(edit=unset, run_warnings=False)


def test_a_failing_point_cannot_be_left_out():
    assert "lacks a test point" in problems("delivered", drop("group", 1, 12))


def test_an_abandoned_run_agrees_as_far_as_it_went():
    def abandon(lines):
        del lines[-4:-1]
        content(lines, "end")["status"] = "abandoned"

    assert problems("delivered", abandon) == ""


@pytest.mark.parametrize("name", VOLUME_TABLES | METER_TABLES)
def test_both_sides_read_every_row_of_a_limit_table_alike(name):
    from gravibox.crosscheck.plan import limit_problems
    from tests.support.portable import first_group, setup_for

    table = (VOLUME_TABLES | METER_TABLES)[name]
    procedure = table.get("procedures", ["meter"])[0]
    for row in table["rows"]:
        size = Decimal(row.get("size") or row.get("up_to") or (20000 if "-2-" in name else 200))
        instrument = {"limit": name, "q1_l_h": "56.8", "q2_l_h": "454", "q3_l_h": "3407"}
        if procedure != "meter":
            instrument["nominal_ml"] = f"{size / (1000 if table['unit'] == 'µL' else 1):f}"
            instrument |= {"division_ml": row.get("division"), "channels": 1 + ("multi" in name)}
        setup = setup_for(procedure, instrument)
        group = first_group(procedure, setup)
        assert group["limit"] and limit_problems(setup, group) == []
