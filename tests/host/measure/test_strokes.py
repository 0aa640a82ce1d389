"""Recordings with strokes that are not as they should be, and a person's answers for them."""

import hashlib
import itertools
import json
import re

import pytest

from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.store import open_store
from tests.benchmarks.strokes import measured
from tests.support.pipetting import pipetting
from tests.support.released import RELEASED

UL_PER_G = 1003.1  # ISO 8655-6's factor Z at 21 °C and 1013 hPa
GOOD = [0.9965, 0.9972, 0.9969, 0.9975, 0.9961, 0.9970, 0.9966, 0.9973, 0.9968, 0.9971]


@pytest.fixture
def replay(gravibox, tmp_path):
    """Measures a recording of these steps in g, 14 s apart, with a 1000 µL pipette."""

    def run(steps_g, *options, points="1"):
        loads_g = itertools.accumulate(steps_g, initial=12)
        rows = [f"{14 * n + half / 2},{g:.4f}" for n, g in enumerate(loads_g) for half in range(28)]
        (tmp_path / "log.csv").write_text("\n".join(["time,grams", *rows]))
        outcome = gravibox(
            *("measure", "--trace", tmp_path / "log.csv", "--data", tmp_path / "lab", "--json"),
            *("--instrument", "P", "--operator", "Operator 1", "--date", "2026-01-05"),
            *("--nominal", "1", "--limit", "iso8655-2-2022", "--set", f"points_ml={points}"),
            *("--water-temp", "21", "--unattended", *options),
        )
        outcome.record = json.loads(outcome.out or "null")
        assert outcome.record is None or outcome.record["agree"]
        return outcome

    return run


def volumes_ul(outcome, point=0):
    return [1000 * float(x) for x in outcome.record["groups"][point]["box"]["values"]["volumes_ml"]]


def as_ul(masses_g):
    return pytest.approx([each * UL_PER_G for each in masses_g], abs=0.1)


def advised(outcome, option):
    return option, re.search(rf"{option} ([\d.]+)", outcome.err)[1]


@pytest.mark.parametrize("bad_g", [0.05, 0.3, 1.5, 1.9])
def test_a_stroke_of_any_size_counts(replay, bad_g):
    steps_g = [*GOOD[:4], bad_g, *GOOD[4:]]
    outcome = replay(steps_g)
    assert outcome.record["verdict"] == "fail" and volumes_ul(outcome) == as_ul(steps_g[:10])
    assert "deliveries-not-used" in outcome.record["warnings"]


def test_an_object_withholds_the_verdict_until_it_is_explained(replay):
    steps_g = [*GOOD[:4], 28, *GOOD[4:]]
    first = replay(steps_g)
    assert (first.status, first.record["verdict"]) == (0, None)
    assert "+28.0000 g at 73" in first.err and "--reject-step" in first.err
    assert "lack an answer" in first.record["notes"][-1]["text"]
    assert "--" not in str(first.record["notes"])  # the page and the certificate show them
    option, when = advised(first, "--reject-step")
    explained = replay(steps_g, option, f"{when}=a lid, put on")
    assert explained.record["verdict"] == "pass" and volumes_ul(explained) == as_ul(GOOD)
    assert explained.record["groups"][0]["rejected"][0]["reason"] == "a lid, put on"
    assert replay(steps_g, *advised(first, "--count-step")).record["verdict"] == "fail"


def test_a_stroke_in_two_parts_is_never_failed(replay):
    steps_g = [*GOOD[:4], 0.7, GOOD[4] - 0.7, *GOOD[5:]]
    first = replay(steps_g)
    assert first.record["verdict"] is None
    joined = replay(steps_g, *advised(first, "--join-step"))
    assert joined.record["verdict"] == "pass" and volumes_ul(joined) == as_ul(GOOD)


def test_two_strokes_that_ran_together_leave_a_record_with_no_verdict(replay):
    outcome = replay([*GOOD[:7], 2.99])
    assert outcome.status == 1 and "Found 7 of 10" in outcome.err and "at 115" in outcome.err
    outcome = replay([*GOOD[:9], 1.99])
    assert (outcome.status, outcome.record["verdict"]) == (0, None)


def test_pre_wetting_can_be_left_out_by_its_time(replay):
    outcome = replay([0.98, *GOOD], "--reject-step", "17=pre-wetting")
    assert volumes_ul(outcome) == as_ul(GOOD)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--count-step", "500"), "no step at that time"),
        (("--join-step", "17"), "does not fit that step"),
        (("--count-step", "17", "--reject-step", "17.5=x"), "name the same step"),
    ],
)
def test_an_answer_that_fits_no_step_stores_nothing(gravibox, replay, tmp_path, options, cause):
    outcome = replay(GOOD, *options)
    assert outcome.status == 2 and cause in outcome.err
    assert gravibox("records", "--json", "--data", tmp_path / "lab").out.strip() == "[]"


def scaled(share, masses_g=GOOD):
    return [round(share * each, 4) for each in masses_g]


def test_spare_deliveries_do_not_count_at_the_next_volume(replay):
    outcome = replay([*scaled(0.1), 0.0997, *GOOD, 0.997, *scaled(0.5)], points="0.1,1,0.5")
    assert outcome.record["verdict"] == "pass", outcome.err
    assert [volumes_ul(outcome, n) for n in range(3)] == [as_ul(scaled(x)) for x in (0.1, 1, 0.5)]


def test_a_stroke_of_the_earlier_volume_after_a_pause_is_a_doubt(replay):
    outcome = replay([*scaled(0.5), 0, 0.4985, *GOOD], points="0.5,1.0")
    assert "another test point" in outcome.err and outcome.record["verdict"] is None


def test_a_feeble_first_stroke_is_not_hidden_in_the_larger_volume_before(replay):
    steps_g = [0.006, *scaled(0.1)]
    outcome = replay([*GOOD, *steps_g], points="1,0.1")
    assert [volumes_ul(outcome, n) for n in range(2)] == [as_ul(GOOD), as_ul(steps_g[:10])]


def test_volumes_in_another_order_are_not_failed(replay):
    outcome = replay([*scaled(0.1), *scaled(0.5), *GOOD], points="1,0.5,0.1")
    assert not outcome.record or outcome.record["verdict"] is None
    assert "in the order in which they were delivered" in outcome.err


def test_a_pipette_that_always_gives_half_fails_at_three_volumes_too(replay):
    halves_g = [*scaled(0.5), *scaled(0.25), *scaled(0.05)]
    assert replay(halves_g, points="1,0.5,0.1").record["verdict"] == "fail"


HABITS = {
    "a late blow-out": {"blow_out_pct": 2, "blow_out_after_s": 5, "wall_g": 0},
    "a resting tip": {"tip_rests_s": 5},
    "a tare each time": {"tares": True},
    "an emptying": {"emptied_after": 4},
    "an evaporation trap": {"volume_ul": 5, "open_loss_ug_s": 8},
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_sound_pipette_passes_in_any_hand(habit):
    traits = {"volume_ul": 200, "rest_s": 9, "rate_hz": 2, "lingers": 1} | HABITS[habit]
    assert [measured(pipetting(seed, **traits))[0] for seed in range(3)] == ["pass"] * 3


@pytest.mark.slow
def test_a_sample_of_the_benchmark_s_bad_pipettes_fails():
    outcomes = [measured(pipetting(seed, True, rate_hz=2))[0] for seed in range(10)]
    assert set(outcomes) <= {"fail", "no verdict"} and outcomes.count("fail") >= 8


def test_u_covers_the_loss_from_an_open_trap_that_no_blank_measured(gravibox, tmp_path):
    made = pipetting(1, volume_ul=10, blanks=0, open_loss_ug_s=8, rest_s=14, tares=False)
    (tmp_path / "log.csv").write_text(made.csv)
    command = *made.arguments(tmp_path / "log.csv"), "--data", tmp_path, "--json"

    def misses(*options):
        found = json.loads(gravibox(*command, *options).out)["groups"][0]["box"]["estimates"]
        value_ul, expanded_ul = (1000 * float(found["volume_ml"][key]) for key in ("value", "U"))
        return abs(value_ul - sum(made.volumes_ul) / 10) > expanded_ul

    assert misses("--set", "u_trap_g=0") and not misses()


def test_a_recording_that_an_earlier_edition_stored_is_stored_again_only_if_asked(
    gravibox, tmp_path
):
    old = parse_record(RELEASED[2]["recording-short-deliveries"])
    made = pipetting(1, volume_ul=1000, places=5)
    (tmp_path / "log.csv").write_text(made.csv)
    digest = hashlib.sha256(made.csv.encode()).hexdigest()
    raw = re.sub(
        rb"short-deliveries.csv \(SHA-256 \w+", f"log.csv (SHA-256 {digest}".encode(), old.raw
    )
    with open_store(tmp_path, create=True) as store:
        store.add(parse_record(raw), check_record(old))
    command = *made.arguments(tmp_path / "log.csv"), "--date", "2026-12-01", "--data", tmp_path
    first, again = gravibox(*command, "--json"), gravibox(*command, "--json", "--again")
    assert json.loads(first.out)["id"] == old.id and "--again" in first.err
    assert json.loads(again.out)["setup"]["edition"] == 3
