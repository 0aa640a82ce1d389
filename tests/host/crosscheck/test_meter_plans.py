"""A meter's test plan: the reference against the core, and the verdict of the whole record."""

import random
from collections import Counter

import pytest

from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.report import conformity
from tests.support.records import content, make_record

AWWA = {"plan": "awwa-5/8"}
SOUND = {"high": 0.2, "intermediate": 0.4, "low": -1}


def meter(instrument=AWWA, errors_pct=SOUND, **settings):
    raw = make_record("meter", instrument=instrument, errors_pct=errors_pct, **settings)
    return parse_record(raw)


def own_flows(dice):
    flows = []
    for rate in dice.sample([15, 60, 400, 900, 3000, 9000, 20000, 50000], dice.randint(1, 8)):
        flow = {"flow": f"at {rate}", "flow_l_h": str(rate), "volume_l": "40"}
        flow |= {"lower_pct": dice.choice(["-5", "-1.5", "0"]), "repeats": dice.randint(1, 3)}
        flow |= {"upper_pct": dice.choice(["1", "1.50"]), "weight": dice.choice(["1", "2.5"])}
        ends = {"least_l_h": str(rate * 8 // 10), "most_l_h": str(rate * 12 // 10)}
        flows.append(flow | {key: ends[key] for key in dice.sample([*ends], dice.randint(0, 2))})
    return flows


def test_box_and_host_agree_on_any_plan_at_any_rate():
    seen = Counter()
    for seed in range(120):
        dice = random.Random(seed)
        instrument = {"plan": dice.choice(["awwa-5/8", "awwa-2", "awwa-1"])}
        names = ["high", "intermediate", "low"]
        if seed % 2:
            instrument = {"plan": dice.choice(["shop", "awwa-1"]), "flows": own_flows(dice)}
            names = [each["flow"] for each in instrument["flows"]]
        instrument["register_unit"] = dice.choice(["gal", "ft3", "L"])
        instrument["phases"] = dice.choice([None, ["as-left"], ["as-found", "as-left"]])
        shares = [1, 1, 1, 1, 0.01, 0.5, 3, 20]
        record = meter(
            instrument,
            {name: dice.choice([0.3, -0.5, 1.2, -3, -7, 4]) for name in names},
            rates={name: dice.choices(shares, k=dice.randint(1, 3)) for name in names},
            method={"repeats": dice.choice([None, 2]), "decision": dice.choice([None, "four-way"])},
            seed=seed,
        )
        assert check_record(record).problems == [], seed
        seen.update([record.verdict, *record.warnings])
    expected = ["pass", "fail", None, "flows-missing", "few-repeats", "runs-outside-limit"]
    assert [each for each in expected if not seen[each]] == []


@pytest.mark.parametrize(
    ("key", "value"),
    [("least_l_h", "1"), ("most_l_h", "9999"), ("volume_l", "3"), ("repeats", 2), ("weight", "9")],
)
def test_a_flow_that_does_not_follow_from_the_plan_is_flagged(key, value):
    record = meter(edit=lambda lines: content(lines, "group", 2).update({key: value}))
    assert any(f"point 3: {key}: the setup gives" in x for x in check_record(record).problems)


@pytest.mark.parametrize("change", [{"mpe_under_pct": "10"}, {"name": "awwa-1"}])
def test_so_is_another_limit(change):
    record = meter(edit=lambda lines: content(lines, "group", 2)["limit"].update(change))
    assert any("point 3: limit" in each for each in check_record(record).problems)


@pytest.mark.parametrize(
    ("low_pct", "low_share", "verdict"),
    [(-4, 1, "pass"), (-4, 0.92, "pass"), (-7, 0.96, "fail"), (2, 1, "fail")]
    + [(0, 1.3, None), (-4, 2, None), (-7, 2, "fail"), (-7, 0.5, None)],
)
def test_the_low_flow_must_be_in_its_band_and_from_95_to_101(low_pct, low_share, verdict):
    record = meter(errors_pct=SOUND | {"low": low_pct}, rates={"low": [low_share]})
    assert check_record(record).agree and record.verdict == verdict
    if verdict is None:
        assert "this has none at low" in " ".join(conformity.lines(record))


def test_the_high_flow_is_whatever_the_supply_gives_above_the_next():
    assert meter(rates={"high": [0.6]}).verdict == "pass"
    assert meter(rates={"high": [0.1]}).verdict is None


def test_a_flow_that_failed_as_found_must_be_tested_as_left():
    phases = AWWA | {"phases": ["as-found", "as-left"]}
    errors_pct = {"low as-found": -8}
    assert meter(phases, errors_pct).verdict == "pass"

    def without_the_last(lines):
        return lines[: max(at for at, (tag, _) in enumerate(lines) if tag == "group")] + lines[-1:]

    record = meter(phases, errors_pct, edit=without_the_last, origin="imported")
    assert check_record(record).agree and record.verdict is None
    assert "failure-not-retested" in record.warnings
    assert not check_record(meter(phases, errors_pct, edit=without_the_last)).agree
