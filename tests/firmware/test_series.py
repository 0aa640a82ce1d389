"""Timed series: their regression, their wrong loads, and a power cut in the middle."""

import re

import numpy as np
import pytest

from gravibox.simulator.bench import scenarios
from gravibox.simulator.display import is_lit
from tests.support.simulated import estimate, regression_of, shown_regression


def pycnometer(**truth):
    scenario = scenarios.scenario("pycnometer")
    scenario["pace_ms"], scenario["balance"]["settle_s"] = 300, 0.3
    scenario["jobs"][0]["method"]["repeats"] = 2
    scenario["jobs"][0]["truth"].update(truth)
    return scenario


def is_true(scenario, group):
    value, expanded = estimate(group)
    return abs(value - scenarios.true_value(scenario["jobs"][0], group.params)) < expanded


def test_each_filling_is_drawn_with_its_rate_and_intercept(simulated):
    box, screens = simulated(pycnometer(evaporation_g_s=1e-4)), []
    for _ in range(2):
        box.stop_at("OK go on")
        screens.append((box.text, box.frame))
        box.press("ok")
    box.go_on()
    [group] = box.records()[0].groups
    for number, (text, frame) in enumerate(screens, 1):
        assert text.startswith(f"Fill {number} 49.9")
        assert shown_regression(text) == regression_of(group, number)
        assert float(re.search(r"(\S+) µg/s", text)[1]) == pytest.approx(-100, rel=0.1)

        # T's line is the lowest thing drawn. It falls straight from the axis, dotted at first.
        series = group.accepted[14 * number :][:14]
        times_s = [float(each["time_s"]) - float(series[0]["time_s"]) for each in series]
        weighed_px = [1 + int(117 * each / times_s[-1]) for each in times_s[2::2]]
        lit = [[y for y in range(8, 40) if is_lit(frame, x, y)] for x in range(128)]
        xs = range(weighed_px[0], weighed_px[-1])
        slope, first_px = np.polyfit(xs, [lit[x][-1] for x in xs], 1)
        assert 12 < 117 * slope < 20 and lit[2][-1] == pytest.approx(first_px, abs=1.5)
        assert lit[3] == [] and all(max(map(len, lit[x - 1 : x + 2])) > 3 for x in weighed_px)


def test_a_series_says_how_long_it_is(simulated):
    box = simulated(pycnometer())
    box.stop_at("Dry the pycnometer")
    assert "13 weighings" in box.text
    box.stop_at("Fill, stopper")
    assert "13 weighings" in box.text


@pytest.mark.parametrize(
    ("name", "first", "length"),
    [
        ("contained", "Weigh it empty", "6 weighings"),
        ("hydrostatic/comparison", "Weigh the reference", "11 weighings"),
        ("pipette", "1/10", "10 deliveries"),
    ],
)
def test_so_does_every_other(simulated, name, first, length):
    box = simulated(scenarios.scenario(name))
    box.stop_at(first)
    assert length in box.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("during", "answer", "rejected"),
    [
        ("dry T2", "Start it again", [1, 2, 3, 4]),
        ("2/2 R1", "Fill again", [29]),
        ("2/2 R7", "Fill again", list(range(29, 42))),
        ("OK go on", "Yes: resume it", []),
        ("OK save", "Show its result", []),
    ],
)
def test_a_power_cut_costs_one_series_at_most(simulated, during, answer, rejected):
    scenario = pycnometer()
    box = simulated(scenario)
    box.stop_at(during)
    for _ in range(2):  # a second cut changes nothing
        box.cut_power()
        box.pick(answer)
        answer = "Yes: resume it" if rejected else answer
    box.go_on()
    [record] = box.records()
    assert record.complete and record.groups[0].rejections == dict.fromkeys(
        rejected, "lost to a restart"
    )
    assert record.groups[0].result["n"] == 2 and is_true(scenario, record.groups[0])


def test_closing_a_run_that_was_cut_short_must_be_confirmed(simulated):
    box = simulated(pycnometer())
    box.stop_at("1/2 T2")
    box.cut_power()
    for label in ("No: close it", "Go back", "No: close it"):
        box.pick(label)
        assert box.records() == []
    box.pick("Close it")
    assert box.records()[0].end["status"] == "interrupted"


def test_a_comparison_starts_again_after_a_power_cut(simulated):
    box = simulated(scenarios.scenario("hydrostatic/comparison"))
    box.stop_at("T 2/5")
    box.cut_power()
    box.pick("Start it again")
    box.go_on()
    [group] = box.records()[0].groups
    assert sorted(group.rejections) == [1, 2, 3] and group.result["n"] == 5


def load(box, grams):
    box.call("hands.follow", "Weigh with no load")
    box.wait(1000)
    box.set("rig.balance.load_g", grams)
    box.press("foot")
    box.wait(3000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "grams", "question"),
    [
        ("dry R1", 161, "is not the weights of 30 g"),
        ("1/2 R1", 79.9, "Filling 1: 79."),
        ("dry T1", 30, "is the weights again"),
        ("2/2 T1", 160, "is far from the weights, 80 g"),
        ("2/2 R3", 79, "is not what the weights weighed before"),
        ("dry T4", 31, "is not what the pycnometer weighed"),
        ("1/2 T2", 80, "is the weights again"),  # only 8 mg from the pycnometer
    ],
)
def test_a_load_that_cannot_be_right_is_asked_about(simulated, step, grams, question):
    scenario = pycnometer()
    box = simulated(scenario)
    box.stop_at(step)
    load(box, grams)
    assert question in box.text
    box.pick("Redo it")
    assert step in box.rows[0]
    box.call("follow")
    box.go_on()
    [group] = box.records()[0].groups
    assert list(group.rejections.values()) == ["Wrong load"] and is_true(scenario, group)


def test_an_empty_pan_is_asked_about_and_the_answer_is_recorded(simulated):
    box = simulated(scenarios.scenario("contained"))
    box.stop_at("Weigh it empty")
    load(box, 0)
    assert "looks like an empty pan" in box.text
    box.pick("Keep it")
    box.press("back")
    box.pick("Abandon the run")
    box.pick("Abandon")
    assert "The operator kept it" in box.records()[0].notes[0]["text"]


def test_a_filling_of_the_wrong_size_is_done_again_whole(simulated):
    scenario = pycnometer(ratio=0.7)
    box = simulated(scenario)
    box.stop_at("Redo it")
    assert re.search(r"Filling 1: 3[45]\.\d+ mL is far", box.text)
    box.pick("Redo it")
    assert "1/2" in box.rows[0] and "Fill, stopper" in box.text


@pytest.mark.slow
@pytest.mark.parametrize("answer", ["Keep it", "Fill again"])
def test_a_warning_names_its_filling(simulated, answer):
    box = simulated(pycnometer() | {"pace_ms": 2000})
    box.stop_at("OK go on")
    box.set("hands._truth", pycnometer(wicking=[1e-4, 22])["jobs"][0]["truth"])
    box.stop_at("Fill again")
    assert "Filling 2: Evaporation slowed" in box.text
    box.pick(answer)
    if answer == "Fill again":
        assert "2/2" in box.rows[0] and "Fill, stopper" in box.text
        return
    box.stop_at("OK save")
    box.press("down")
    assert "! Filling 2: Evaporation slowed" in " ".join(box.pages())
    box.press("ok")
    assert "! Filling 2: Evaporation slowed" in box.text
