"""What the setup takes from a file's digits, volumes and date, and what it keeps of a plan."""

import json
from pathlib import Path

import pytest

from tests.support.sheets import written

METER = "meter --set q1_l_h=25 --set q3_l_h=2500"
PIPETTE = "pipette --nominal 1"


@pytest.fixture
def calc(gravibox):
    def run(command, text):
        Path("f.csv").write_text(written(text), encoding="utf-8")
        outcome = gravibox("calc", *command.split(), "f.csv", "--water-temp", "20", "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out) | {"notes": outcome.err}

    return run


def runs(register, mass, *pairs):
    rows = [f"Q3,{shown},{net},150" for shown, net in map(str.split, pairs)]
    return " / ".join([f"flow,indicated_{register},net_{mass},duration_s", *rows])


@pytest.mark.parametrize(
    ("text", "step_l", "step_g"),
    [
        (runs("l", "kg", "100 100", "101 101"), "1", "1000"),
        (runs("l", "kg", "100.2 99.95", "101 101"), "0.1", "10"),
        (runs("l", "kg", "100.25 100.000", "101.05 101.000"), "0.05", "1"),
        (runs("l", "kg", "100.25 99.90000000000001", "101.05 101"), "0.05", "100"),
        (runs("m3", "g", "0.10 99870", "0.11 109920"), "10", "1"),
        (runs("gal", "kg", "26.4 99.9"), "0.3785411784", "100"),
        (runs("ft3", "kg", "4 113.1"), "28.316846592", "100"),
    ],
)
def test_steps_come_from_the_digits_in_the_files_own_unit(calc, text, step_l, step_g):
    setup = calc(METER, text)["setup"]
    assert setup["instrument"]["register_resolution_l"] == step_l
    assert setup["equipment"]["balance"]["resolution_g"] == step_g


def test_a_stated_step_wins_and_contradicting_digits_are_noted(calc):
    stated = f"{METER} --set balance.resolution_g=1 --set register_resolution_l=0.01"
    coarse = calc(stated, runs("l", "kg", "100 100", "101 101"))
    assert coarse["setup"]["equipment"]["balance"]["resolution_g"] == "1"
    assert "step by 1000 g" in coarse["notes"] and "step by 1 L" in coarse["notes"]
    assert "step by 0.1 g" in calc(stated, runs("l", "kg", "100.02 99.9513"))["notes"]
    assert "step by" not in calc(stated, runs("l", "kg", "100.2 99.95"))["notes"]


def test_a_persons_plan_is_kept_whole_and_a_files_is_marked(calc):
    text = "point_ml,net_g / 1,<a*>"
    own = calc(PIPETTE, text)["setup"]
    assert own["points_from"] == "file" and "repeats" not in own["method"]
    planned = calc(f"{PIPETTE} --set points_ml=1,0.5 --set repeats=10", text)["setup"]
    assert planned["instrument"]["points_ml"] == ["1", "0.5"]
    assert "points_from" not in planned and planned["method"]["repeats"] == 10


@pytest.mark.parametrize(
    ("title", "is_overdue"),
    [("Title", True), ("Date: 2020-03-01", False), ("Date: 2020-06-01", True)],
)
def test_equipment_is_overdue_by_the_files_date_or_else_today(calc, title, is_overdue):
    found = calc(f"{PIPETTE} --set balance.due=2020-05-01", f"{title} / n,net_g / #,<a*>")
    assert ("balance-overdue" in found["warnings"]) == is_overdue


@pytest.mark.parametrize(
    ("setting", "status", "said"),
    [
        ("u_trap_g=0.001", 2, "needs timed deliveries"),
        ("draw_from=vessel", 0, "changes nothing here"),
        ("test_channels=1", 2, "no test point with volume_ml 1, channel 2"),
    ],
)
def test_a_setting_that_a_table_cannot_follow_is_not_passed_over(gravibox, setting, status, said):
    Path("f.csv").write_text("channel,net_g\n1,0.9971\n1,0.9969\n2,0.9972\n2,0.9968\n")
    outcome = gravibox("calc", *PIPETTE.split(), "f.csv", "--water-temp=20", "--set", setting)
    assert outcome.status == status and said in " ".join(outcome.err.split())
