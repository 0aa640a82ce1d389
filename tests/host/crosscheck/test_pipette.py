"""A pipette's rules in edition 3, and the audit of its water, against values worked by hand.

Masses are in µg here, on a balance with steps of 1 µg. The test point is 2 µL.
"""

import json
import math
from dataclasses import replace

import pytest

from gravibox import crosscheck
from gravibox.common.errors import BadInput
from gravibox.crosscheck import water
from gravibox.crosscheck.agreement import compare
from gravibox.crosscheck.check import check_record
from gravibox.records.model import Group
from gravibox.records.parse import parse_record
from gravibox.store import open_store
from gravicore import EDITION, methods
from gravicore.errors import InputError
from tests.support.portable import first_group, setup_for
from tests.support.released import RELEASED

ROOM = {"water_temp_c": "20", "air_temp_c": "20", "pressure_hpa": "1013", "humidity_pct": "50"}
ROUNDING_UG2 = 2 / 12  # of the difference of two readings


def grams(mass_ug):
    return f"{mass_ug / 1e6:.6f}"


def step(kind, gain_ug, cycle_s=10, before_ug=0, **more):
    masses = {"before_g": grams(before_ug), "reading_g": grams(before_ug + gain_ug)}
    timed = {"cycle_s": str(cycle_s)} if cycle_s else {}
    return {"kind": kind, **masses, **timed, **ROOM, **more}


def deliveries(gain_ug=2000, cycle_s=15, **more):
    return [step("delivery", gain_ug, cycle_s, **more) for _ in range(10)]


def setup_of(instrument=None, edition=3, **method):
    given = {"nominal_ml": "0.002", "pipette_type": "fixed", "mpe_pct": "10"} | (instrument or {})
    setup = setup_for("pipette", given, method, balance={"resolution_g": "0.000001"})
    return setup | {"edition": edition}


def evaluate(accepted, instrument=None, **method):
    """The reference's result. Where the core has the same edition, it must agree or refuse too."""
    setup, core = setup_of(instrument, **method), methods.load("pipette")
    arguments = setup, first_group("pipette", setup), accepted
    if setup["edition"] != EDITION:
        return crosscheck.evaluate("pipette", *arguments)
    try:
        result = crosscheck.evaluate("pipette", *arguments)
    except BadInput:
        with pytest.raises(InputError):
            core.evaluate(*arguments)
        raise
    assert not list(compare(core.evaluate(*arguments), result))
    return result


RESTS = [step("blank", -10, still=True), step("blank", -14, still=True)]  # 1.2 ± 0.2 µg/s
CYCLES = [step("blank", -52), step("blank", -56), step("blank", -60)]  # 44 ± 4/√3 µg beyond that
QUIET = [step("delivery", 2000, 15, quiet_loss_g=grams(x), quiet_s="10") for x in (10, 14)]
QUIET += deliveries()[2:]
ASSUMED, INFINITE = "trap-loss-assumed", math.inf
# name: observations, the loss in a delivery, each input's u with its degrees of freedom, warnings
EVAPORATION = {
    "rests": (deliveries() + RESTS, 18, [(3, 1), (50, INFINITE)], {ASSUMED}),
    "quiet": (QUIET, 18, [(3, 1), (50, INFINITE)], {ASSUMED, "evaporation-from-quiet"}),
    "none": (deliveries(), 0, [(20, INFINITE), (50, INFINITE)], {ASSUMED, "no-evaporation-blank"}),
    "untimed": (deliveries(cycle_s=None), 0, [(20, INFINITE)], {"no-evaporation-blank"}),
    "cycles": (deliveries() + CYCLES, 84, [(15 * 0.4 / 3**0.5, 2)], set()),
    "both": (deliveries() + RESTS + CYCLES, 62, [(4 / 3**0.5, 2), (5 * 0.2, 1)], set()),
    "cycles and quiet": (QUIET + CYCLES, 62, [(4 / 3**0.5, 2), (5 * 0.2, 1)], set()),
    "one cycle": (
        deliveries() + CYCLES[:1] + RESTS,
        58,
        [((40**2 / 3 + ROUNDING_UG2) ** 0.5, INFINITE), (5 * 0.2, 1)],
        set(),
    ),
    "equal cycles": (
        deliveries(cycle_s=10) + CYCLES[:1] * 2 + RESTS,
        52,
        [((ROUNDING_UG2 / 2) ** 0.5, 1)],
        set(),
    ),
}


@pytest.mark.parametrize("case", EVAPORATION)
def test_evaporation(case):
    accepted, loss_ug, inputs, warnings = EVAPORATION[case]
    result = evaluate(accepted)
    estimate, ml_per_ug = result["estimates"]["volume_ml"], result["values"]["z_ml_g"] / 1e6
    assert result["values"]["evaporation_g"] == pytest.approx(loss_ug / 1e6)
    assert estimate["value"] == pytest.approx((2000 + loss_ug) * ml_per_ug, rel=1e-9)
    u_ug = math.hypot(*(u for u, _ in inputs))
    assert estimate["budget"]["evaporation"] == pytest.approx(u_ug * ml_per_ug)
    # By Welch and Satterthwaite. The deliveries are all equal, so nothing else has a finite dof.
    inverse_dof = sum((u * ml_per_ug / estimate["u"]) ** 4 / dof for u, dof in inputs)
    assert 1 / (estimate["dof"] or INFINITE) == pytest.approx(inverse_dof, abs=1e-5)
    assert {x for x in result["warnings"] if "evaporation" in x or "trap" in x} == warnings


@pytest.mark.parametrize(
    ("nominal_ml", "u_trap_g", "warned"),
    [("0.05", "0.00005", True), ("0.051", "0.00005", False), ("0.05", "0", False)],
)
def test_an_assumed_trap_loss_is_flagged_at_small_volumes(nominal_ml, u_trap_g, warned):
    result = evaluate(deliveries(50_000), {"nominal_ml": nominal_ml}, u_trap_g=u_trap_g)
    assert (ASSUMED in result["warnings"]) == warned


def test_edition_2_takes_every_blank_alike_and_knows_no_trap():
    result = evaluate(deliveries() + RESTS + CYCLES, edition=2)
    assert result["values"]["evaporation_g"] == pytest.approx(15 * (10 + 14 + 168) / 50 / 1e6)
    assert ASSUMED not in evaluate(deliveries(), edition=2)["warnings"]
    for refused in (step("reset", 0), step("delivery", 0)):
        with pytest.raises(BadInput):
            evaluate([*deliveries(), refused], edition=2)


@pytest.mark.parametrize(
    ("kind", "raised"),
    [
        ("change", []),
        ("reset", []),
        ("touch", ["touch-without-water"]),
        ("surplus", ["deliveries-not-used"]),
    ],
)
def test_what_is_not_counted_gives_no_figure(kind, raised):
    balance = {"loads_g": ["1", "2"], "errors_g": ["0", "0"], "expanded_g": ["0.000002", "0.01"]}
    setup = setup_for("pipette", {"nominal_ml": "0.002", "mpe_pct": "10"}, balance=balance)
    arguments = "pipette", setup, first_group("pipette", setup)
    other = {"kind": kind, "before_g": "0", "reading_g": "28.00000001"}  # heavier, and finer
    plain = crosscheck.evaluate(*arguments, deliveries() + CYCLES)
    found = crosscheck.evaluate(*arguments, [*deliveries(), *CYCLES, other])
    assert plain["verdict"] == "pass"
    assert found == plain | {"warnings": sorted(plain["warnings"] + raised)}
    with pytest.raises(BadInput, match="out of order"):
        crosscheck.evaluate(*arguments, [*deliveries(), other, *CYCLES])


@pytest.mark.parametrize(("gain_ug", "verdict"), [(2000, "pass"), (1000, "fail")])
def test_a_doubt_withholds_either_verdict(gain_ug, verdict):
    sound = deliveries(gain_ug) + RESTS
    plain = evaluate(sound)
    assert plain["verdict"] == verdict and "uncertainty-large" in plain["warnings"]
    warnings = sorted([*plain["warnings"], "no-verdict", "step-unexplained"])
    on_a_delivery = [sound[0] | {"doubt": ""}, *sound[1:]]
    for accepted in (on_a_delivery, [*sound, step("change", 300, doubt="late")]):
        assert evaluate(accepted) == plain | {"verdict": None, "warnings": warnings}
    unlimited = evaluate(on_a_delivery, {"mpe_pct": None})["warnings"]
    assert "step-unexplained" in unlimited and "no-verdict" not in unlimited


@pytest.mark.parametrize("gain_ug", [0, -100])
def test_an_empty_stroke_is_a_reading(gain_ug):
    result = evaluate([step("delivery", gain_ug), *deliveries()[1:]], {"random_pct": "2"})
    mean_ug = result["estimates"]["volume_ml"]["value"] / result["values"]["z_ml_g"] * 1e6
    assert (result["verdict"], mean_ug) == ("fail", pytest.approx(1800 + gain_ug / 10))


def test_a_loss_is_no_delivery():
    with pytest.raises(BadInput, match="more than noise"):
        evaluate([step("delivery", -101), *deliveries()[1:]])
    with pytest.raises(BadInput, match="mean net mass"):
        evaluate(deliveries(0))


def point(*observations, rejected=(), first_n=1, **params):
    """Observations in the record's order, 10 s apart unless they say otherwise."""
    group = Group({"label": "", "volume_ml": "0.002", "phase": "as-found"} | params)
    group.rejections.update(dict.fromkeys(rejected, "Spill or drop"))
    for n, each in enumerate(observations, first_n):
        group.add({"n": n, "time_s": str(10 * n)} | each)
    return group


def audit(group, *earlier):
    return list(water.problems(setup_of(), group, earlier))


def stroke(before_ug, gain_ug=2000, kind="delivery", **more):
    return step(kind, gain_ug, before_ug=before_ug, **more)


def test_the_level_may_rise_by_4_per_cent_and_ten_steps_between_observations():
    assert audit(point(stroke(0), stroke(2090), stroke(-5000))) == []
    assert audit(point(stroke(0), stroke(2091))) == [
        "0.000091 g arrived between readings 1 and 2, which the record does not account for"
    ]
    assert audit(point(stroke(0), stroke(2091, -10, "blank")))


def test_rejected_and_uncounted_water_is_accounted_for():
    group = point(stroke(0), stroke(2000), stroke(4000, 500, "change"), stroke(4500), rejected=[2])
    assert audit(group) == []


def test_a_restated_observation_neither_opens_a_gap_nor_hides_one():
    late = stroke(0, 2300, replaces=[1], time_s="10")
    assert audit(point(stroke(0), stroke(2000), late, stroke(4000))) == []
    assert audit(point(stroke(0), stroke(2000), late, stroke(4100)))
    # After a tare, the level that it starts from is above the latest.
    tared = stroke(5000), stroke(7000, -7000, "reset")
    assert audit(point(*tared, stroke(5000, replaces=[1], time_s="10"))) == []
    assert audit(point(*tared, stroke(5000, replaces=[1]), rejected=[1]))  # a repeat is audited


def test_a_copied_blank_must_be_its_original():
    original = stroke(9000, -10, "blank", still=True)
    first, copy = point(stroke(7000), original), original | {"copy_of": 2}
    assert audit(point(stroke(0), copy, first_n=3), first) == []
    changes = {"before_g": "1"}, {"reading_g": "1"}, {"cycle_s": "9"}, {"still": False}
    for change in (*changes, {"copy_of": 1}, {"copy_of": 4}):
        assert "is no copy" in audit(point(stroke(0), copy | change, first_n=3), first)[0]
    for params in ({"phase": "as-left"}, {"volume_ml": "0.001"}):
        assert "is no copy" in audit(point(stroke(0), copy, first_n=3, **params), first)[0]


def test_a_gap_is_a_disagreement_only_from_edition_3_on():
    record = parse_record(RELEASED[2]["recording-tiny-deliveries"])
    assert check_record(record).agree
    method = record.setup["method"] | {"u_trap_g": "0"}
    relabelled = replace(record, setup=record.setup | {"edition": 3, "method": method})
    problems = check_record(relabelled).problems
    assert any("does not account for" in each for each in problems)


def test_a_table_with_times_is_not_taken_for_a_signal(gravibox, tmp_path):
    rows = [f"delivery,{2 * n},{2 * n + 0.997},10,{20 * n},20" for n in range(10)]
    rows = ["kind,before_g,after_g,cycle_s,time_s,water_temp_c", *rows, "blank,30,29.999,10,220,20"]
    (tmp_path / "p.csv").write_text("\n".join(rows))
    options = "--nominal", "1", "--instrument", "P", "--operator", "A", "--date", "2026-01-31"
    outcome = gravibox(
        "import", "pipette", tmp_path / "p.csv", *options, "--data", tmp_path / "lab", "--json"
    )
    with open_store(tmp_path / "lab") as store:
        stored = store.get(json.loads(outcome.out)[0]["id"])
    assert stored.check.agree and not water.is_from_signal(stored.record.groups[0])
