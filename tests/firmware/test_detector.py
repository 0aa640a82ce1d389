"""The detector and the accountant on signals with a hand's timing, against their true doses."""

import math
import random

import pytest

from gravibox.simulator.bench.chance import Chance
from gravibox.simulator.bench.stroke import Stroke
from gravifw.run import detector, strokes

NG = 10**9
HAND = {"from_vessel": True, "dip_g": 0.02, "dip_s": 1.3, "ramp_s": 4, "pause_s": 6}


class Pan:
    """A balance that logs itself into a detector. It lags, creeps, and lies about stability."""

    def __init__(self, volume_g=0.2, step_g=1e-5, every_ms=100, flag=True, seed=1, **handling):
        self.volume_g, self.step_g, self.every_ms, self.flag = volume_g, step_g, every_ms, flag
        self.noise_g, self.loss_g_s = step_g, step_g / 2
        self.handling = HAND | handling
        self.random, self.chance = random.Random(seed), Chance(seed * 104729)
        self.found = detector.StepDetector(NG // 1000, self.handling["from_vessel"])
        self.found.expect(round(volume_g * NG), round(step_g * NG))
        self.accountant = strokes.Accountant(self.found)
        self.load_g = self.shown_g = 23.0
        self.now_ms, self.moved_ms, self.doses_g = 0, -60000, []

    def log(self, duration_ms, added_g=lambda now_ms: 0):
        end_ms = self.now_ms + duration_ms
        while self.now_ms < end_ms:
            gap_ms = round(self.every_ms * self.random.uniform(0.85, 1.15))
            self.now_ms += gap_ms
            load_g = self.load_g + added_g(self.now_ms)
            if abs(load_g - self.shown_g) > 10 * self.step_g:
                self.moved_ms = self.now_ms
            self.shown_g = load_g + (self.shown_g - load_g) * math.exp(-gap_ms / 60)
            still_ms = self.now_ms - self.moved_ms
            grams = self.shown_g - self.loss_g_s * self.now_ms / 1000
            grams += self.random.gauss(0, self.noise_g) - 5 * self.step_g / 2 ** (still_ms / 2000)
            mark = still_ms > 500 and self.random.random() > 0.25
            mass = round(round(grams / self.step_g) * self.step_g * NG)
            self.found.feed(mass, mark if self.flag else None, self.now_ms)
            self.accountant.follow(False)

    def tare(self, duration_ms=6000):
        self.load_g = self.shown_g = self.loss_g_s * self.now_ms / 1000
        self.moved_ms = -60000
        self.log(duration_ms)

    def play(self, *changes):
        """Each change in g, and how long it stays in ms."""
        for change_g, duration_ms in changes:
            self.put(self.load_g + change_g, duration_ms)
        return self

    def put(self, load_g, duration_ms=6000):
        self.load_g = load_g
        self.log(duration_ms)

    def deliver(self, times=1, ratio=1.0, rest_s=(4, 20)):
        for _ in range(times):
            dose_g = self.volume_g * ratio * self.random.gauss(1, 0.003)
            stroke = Stroke(self.handling, self.chance, dose_g, self.now_ms)
            self.log(stroke.end_ms - self.now_ms, stroke.added_g)
            self.put(self.load_g + stroke.added_g(self.now_ms), 1000 * self.random.uniform(*rest_s))
            self.doses_g.append(dose_g)

    def outcome(self):
        """The masses counted, with evaporation added back, and the doubts about the rest."""
        self.found.finish()
        self.accountant.follow(True)
        counted, doubts = [], []
        for each in self.accountant.findings:
            if each.doubt:
                doubts.append(each.doubt)
            elif each.kind == "delivery":
                counted.append((each.before, each.after))
            elif each.kind == "rest":
                counted[-1:] = [(before, each.after) for before, _ in counted[-1:]]
        return [
            (after[0] - before[0]) / NG + self.loss_g_s * (after[1] - before[1]) / 1000
            for before, after in counted
        ], doubts

    def touches(self):
        return sum(each.kind == "touch" for each in self.accountant.findings)

    def all_counted(self, digits=6):
        within_g = digits * self.step_g + self.volume_g / 5000
        assert self.outcome() == (pytest.approx(self.doses_g, abs=within_g), [])


@pytest.mark.parametrize("from_vessel", [True, False])
@pytest.mark.parametrize("flag", [True, False])
@pytest.mark.parametrize("every_ms", [100, 1000])
@pytest.mark.parametrize(
    ("volume_g", "step_g"), [(0.002, 1e-6), (0.02, 1e-5), (0.2, 1e-5), (1, 1e-4), (10, 1e-4)]
)
def test_every_delivery_is_found(volume_g, step_g, every_ms, flag, from_vessel):
    pan = Pan(volume_g, step_g, every_ms, flag, seed=every_ms, from_vessel=from_vessel, pause_s=7)
    pan.log(6000)
    pan.deliver(6, rest_s=(5, 16))
    pan.all_counted()


def test_the_band_follows_the_noise():
    pan = Pan(0.02, 1e-6)
    pan.noise_g = 3e-5
    pan.log(20000)
    pan.deliver(10)
    pan.all_counted(digits=60)


def test_a_slow_log_follows_an_open_vessel():
    pan = Pan(0.01, 1e-6, 1000, pause_s=7)
    pan.loss_g_s = 1.2e-5
    pan.log(6000)
    pan.deliver(10, rest_s=(6, 12))
    pan.all_counted(digits=15)


def test_a_quick_hand_is_followed():
    pan = Pan(from_vessel=False, dip_s=0.4, ramp_s=0.8)
    pan.log(3000)
    pan.deliver(20, rest_s=(2.8, 3.5))
    pan.all_counted()


def robot(pan, cycles_ms):
    """It never dips its tip."""
    for cycle_ms in cycles_ms:
        pan.doses_g.append(pan.volume_g * pan.random.gauss(1, 0.003))
        pan.put(pan.load_g + pan.doses_g[-1], cycle_ms)


@pytest.mark.parametrize(("cycle_ms", "flag"), [(1600, True), (2000, True), (2100, False)])
def test_a_quick_robot_is_followed_from_its_first_delivery(cycle_ms, flag):
    pan = Pan(step_g=1e-4, flag=flag, from_vessel=False)
    pan.log(cycle_ms)
    robot(pan, [cycle_ms] * 12)
    pan.all_counted()


def test_a_quick_robot_is_found_again_after_a_missed_level():
    pan = Pan(step_g=1e-4, from_vessel=False)
    pan.log(6000)
    robot(pan, [1700, 1700, 300, 1700, 1700, 1700])
    del pan.doses_g[2:4]
    assert pan.outcome() == (pytest.approx(pan.doses_g, abs=6e-4), [strokes.OBJECT])


# Each change in g, and how long it stays in ms
NO_LEVELS = {
    "a log that starts with the tip in": [(0.005, 1500), (0.18, 1500), (0.015, 9000)],
    "a larger volume in stairs": [(0, 9000), *[(0.2, 1000)] * 4, (0.2, 9000)],
}


@pytest.mark.parametrize("case", NO_LEVELS)
def test_what_only_looks_like_a_level_is_not_weighed_by(case):
    pan = Pan(flag="stairs" not in case, from_vessel=False)
    pan.shown_g += NO_LEVELS[case][0][0]
    for change_g, duration_ms in NO_LEVELS[case]:
        pan.put(pan.load_g + change_g, duration_ms)
    counted_g, doubts = pan.outcome()
    assert doubts and not counted_g


def test_two_strokes_do_not_lend_each_other_their_levels():
    pan = Pan(flag=False)
    for change_g, duration_ms in (0, 6000), (-0.2, 6000), (0.2, 1500), (-0.2, 1500), (0.197, 9000):
        pan.put(pan.load_g + change_g, duration_ms)
    assert pan.outcome() == ([], [detector.UNSETTLED] * 2)


@pytest.mark.parametrize("from_vessel", [True, False])
@pytest.mark.parametrize("ratio", [0.3, 0.5, 0.6, 0.85, 1.35, 1.9])
def test_a_bad_pipette_is_measured_and_not_skipped(ratio, from_vessel):
    pan = Pan(from_vessel=from_vessel, pause_s=10)
    pan.log(6000)
    pan.deliver(5, ratio, rest_s=(7, 12))
    pan.all_counted()


def test_with_no_pause_after_the_draw_nothing_is_counted_and_each_is_reported():
    pan = Pan(pause_s=0.3, dip_s=1)
    pan.log(6000)
    pan.deliver(5)
    counted_g, doubts = pan.outcome()
    assert not counted_g and len(doubts) >= 5 and detector.NO_PAUSE in doubts


def test_a_dip_as_long_as_the_pause_is_not_weighed_by():
    pan = Pan(flag=False)
    for change_g, duration_ms in (0, 6000), (-0.217, 2800), (0.017, 2600), (0.2, 9000):
        pan.put(pan.load_g + change_g, duration_ms)
    assert pan.outcome() == ([], [detector.UNSETTLED])


REST = (0, 9000)
ONE_STROKE = {
    "a late blow-out": [(0.196, 5000), (0.004, 9000)],
    "a tip that rests on the wall and pulls": [(-0.01, 400), (0.2, 5500), (0.01, 9000)],
    "a tip that rests on the wall and pushes": [(0.203, 5500), (-0.003, 9000)],
    "a door that is open for long": [(0.002, 3900), (0.196, 3500), (0.004, 2000), (-0.002, 6500)],
    "a finger on the pan beforehand": [(0.2, 2600), (-0.2, 6000), (0.2, 9000)],
    "a hand that leans on the vessel": [(0.45, 5500), (-0.25, 9000)],
    "a slow stroke that starts with a push": [(0.012, 5500), (0.188, 9000)],
    "a slow stroke that starts with a pull": [(-0.012, 5500), (0.212, 9000)],
}


@pytest.mark.parametrize("habit", ONE_STROKE)
def test_a_stroke_in_parts_is_one(habit):
    pan = Pan(from_vessel=False).play(REST, *ONE_STROKE[habit] * 3)
    assert pan.outcome() == (pytest.approx([0.2] * 3, abs=1e-4), [])


DOUBTFUL = {
    "a pause in mid-stroke": ([(0.13, 2000), (0.07, 9000)], strokes.REST),
    "a late part with no sign of a tip": ([(0.185, 6500), (0.015, 9000)], strokes.REST),
    "a long pause in mid-stroke": ([(0.13, 6000), (0.07, 9000)], strokes.REST),
    "a first stroke in two halves": ([(0.1, 6000), (0.1, 9000)], strokes.REST),
    "a very late blow-out": ([(0.196, 12000), (0.004, 9000)], strokes.REST),
    "a tip that rests for long": ([(0.21, 12000), (-0.01, 9000)], strokes.FELL),
    "a drop after a whole stroke": ([(0.2, 6500), (0.006, 9000)], strokes.SMALL),
    "a steady press, then a harder one": ([(1, 1500), (0.2, 1500), (-1.2, 9000)], strokes.OBJECT),
    "an object": ([(28, 9000)], strokes.OBJECT),
    "a load that creeps up": ([(0.00005, 1000)] * 200, strokes.CREPT),
    "a delivery off the pan": ([(-23, 6000), (23.2, 9000)], strokes.LIFTED),
    "a vessel snatched and back heavier": ([(-23, 400), (23.2, 9000)], strokes.LIFTED),
    "a lid on the bare pan": ([(-23, 6000), (0.2, 6000), (9.3, 9000)], strokes.LIFTED),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_what_could_be_either_is_a_doubt(case):
    changes, doubt = DOUBTFUL[case]
    pan = Pan(from_vessel=False).play(REST)
    pan.accountant.mark = pan.found.base.before_the_tip()
    assert doubt in pan.play(*changes, (0.2, 9000)).outcome()[1]


@pytest.mark.parametrize("rest_ms", [2500, 5000, 7000, 12000])
@pytest.mark.parametrize("share", [0.05, 0.1, 0.24, 0.5, 0.8, 1.2, 1.9])
@pytest.mark.parametrize("then", ["another", "a tare", "a lift", "the end"])
def test_a_bad_stroke_always_leaves_a_trace(rest_ms, share, then):
    pan = Pan(from_vessel=False).play(REST, *[(0.2, rest_ms)] * 2, (0.2 * share, rest_ms))
    if then == "a tare":
        pan.tare()
    elif then == "a lift":
        pan.put(0), pan.put(9.5)
    if then != "the end":
        pan.play(*[(0.2, rest_ms)] * 2, REST)
    counted_g, doubts = pan.outcome()
    assert doubts or any(abs(each - 0.2) > 0.009 for each in counted_g)


@pytest.mark.parametrize("rest_ms", [800, 1500, 3000])
def test_a_short_stroke_just_before_an_emptying_leaves_a_trace(rest_ms):
    pan = Pan(from_vessel=False).play(REST, (0.06, rest_ms), (-23.06, 6000), (9.5, 9000))
    counted_g, doubts = pan.outcome()
    assert doubts or counted_g == pytest.approx([0.06], abs=2e-4)


def test_a_short_stroke_just_after_an_emptying_is_no_part_of_the_vessel():
    pan = Pan(from_vessel=False).play(REST, (-23, 6000), (9.5, 2500), (0.06, 9000))
    assert pan.outcome() == (pytest.approx([0.06], abs=2e-4), [])


def test_a_feeble_stroke_drawn_from_the_vessel_is_no_mere_touch():
    assert Pan().play(REST, (-0.02, 6000), (0.02, 9000)).outcome() == ([], [strokes.SMALL])


def test_a_small_stroke_with_a_pause_half_way_is_a_doubt():
    pan = Pan(0.02, from_vessel=False).play(REST, (0.01, 3700), (0.01, 9000))
    assert pan.outcome() == ([], [detector.IN_PARTS])


def test_a_pipette_that_gives_half_is_followed_at_a_quick_pace():
    pan = Pan(from_vessel=False).play(REST, *[(0.1, 3000)] * 8)
    assert pan.outcome() == (pytest.approx([0.1] * 8, abs=1e-4), [])


@pytest.mark.parametrize("rest_ms", [2000, 6000])
def test_a_tare_after_each_delivery_costs_none(rest_ms):
    pan = Pan(from_vessel=False).play(REST)
    for _ in range(4):
        pan.play((0.2, rest_ms)).tare(rest_ms)
    assert pan.outcome() == (pytest.approx([0.2] * 4, abs=1e-4), [])


def test_a_stroke_that_gives_nothing_is_a_touch():
    pan = Pan(from_vessel=False).play(REST, (0.2, 9000), (0.05, 2000), (-0.05, 9000), (0.2, 9000))
    assert pan.outcome() == (pytest.approx([0.2] * 2, abs=1e-4), []) and pan.touches() == 1


def test_drawing_from_the_vessel_must_be_declared():
    pan = Pan(from_vessel=False)
    pan.handling = HAND
    pan.log(6000)
    pan.deliver(5)
    assert set(pan.outcome()[1]) == {strokes.FELL, detector.NO_PAUSE}


# The loads on the pan in turn, from 23 g, and how long each stays in ms
MISHAPS = {
    "lifted": [(0, 6000), (23, 6000)],
    "emptied": [(0, 6000), (9.5, 6000)],
    "sucked empty": [(12, 6000)],
    "poured off": [(0, 500), (22.8, 6000)],
    "knocked": [(23.2, 300), (22.8, 300), (23, 6000)],
    "leant on": [(23.5, 2600), (23, 6000)],
}


@pytest.mark.parametrize("from_vessel", [True, False])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_is_no_delivery_and_costs_none(mishap, from_vessel):
    pan = Pan(from_vessel=from_vessel)
    pan.log(6000)
    for load_g, duration_ms in MISHAPS[mishap]:
        pan.put(load_g, duration_ms)
    pan.deliver(2)
    pan.all_counted()


def test_a_vessel_as_heavy_as_the_draw_is_not_drawn():
    pan = Pan(10, 1e-4)
    pan.load_g = pan.shown_g = 10.3
    pan.loss_g_s = 0
    for load_g in 10.3, 0, 10.3:
        pan.put(load_g, 9000)
    assert pan.outcome() == ([], [strokes.LIFTED])


def test_water_from_elsewhere_is_not_counted_with_draws_from_the_vessel():
    pan = Pan()
    pan.log(6000)
    pan.put(23.2)
    assert pan.outcome() == ([], [strokes.NOT_DRAWN])


def test_a_balance_that_never_says_stable_gives_nothing():
    found = detector.StepDetector(100, False)
    found.expect(20000, 1)
    for tick in range(600):
        found.feed(tick // 200 * 20000, False, 100 * tick)
    assert found.base is None and not found.changes


def test_a_quiet_stretch_leaves_out_the_creep():
    pan = Pan()
    pan.log(6000)
    pan.deliver(1, rest_s=(40, 40))
    start, end = pan.found.quiet
    rate_g_s = (start[0] - end[0]) / NG / (end[1] - start[1]) * 1000
    assert rate_g_s == pytest.approx(pan.loss_g_s, rel=0.15)


def test_a_short_rest_shows_strong_evaporation():
    pan = Pan(from_vessel=False)
    pan.loss_g_s = 4e-5
    pan.deliver(1, rest_s=(12, 12))
    start, end = pan.found.quiet
    rate_g_s = (start[0] - end[0]) / NG / (end[1] - start[1]) * 1000
    assert rate_g_s == pytest.approx(pan.loss_g_s, rel=0.2)
