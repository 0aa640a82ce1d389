"""What the box itself shows and does about a whole record's verdict, and about editions."""

import json

import pytest

from gravibox.report.departures import preparation
from gravibox.simulator.bench import scenarios
from gravifw.storage.journal import Journal
from gravifw.wallclock import utc_seconds
from tests.support.released import EDITIONS, RELEASED, unpacked


def meter(name, repeats=1, **instrument):
    scenario = scenarios.scenario(name)
    scenario["jobs"][0]["method"]["repeats"] = repeats
    scenario["jobs"][0]["instrument"].update(instrument)
    return scenario


@pytest.mark.slow
def test_the_display_fails_a_meter_whose_errors_have_one_sign(simulated):
    scenario = meter("meter")
    scenario["jobs"][0]["truth"] = scenario["jobs"][0]["truth"] | {
        "errors_pct": {"Q1": -3.9, "Q2": -1.5, "Q3": -1.5}
    }
    box = simulated(scenario)
    box.stop_at("OK home")
    assert "FAIL" in box.text and "Errors of one sign" in box.text
    [record] = box.records()
    assert [group.result["verdict"] for group in record.groups] == ["pass"] * 3
    assert record.verdict == "fail"


def test_a_register_is_keyed_in_gallons_and_recorded_in_litres(simulated):
    box = simulated(
        meter("meter/register", register_unit="gal", register_resolution_l="0.003785411784")
    )
    box.stop_at("Register before")
    assert "gal" in box.text
    box.key_in("0000100.000")
    box.wait_for("open the", 5000)
    lines = Journal(str(box.root), "").open_lines()
    [typed] = [content for tag, content in lines if content.get("kind") == "register_start"]
    assert float(typed["register_l"]) == pytest.approx(378.5411784, abs=1e-9)


@pytest.mark.parametrize("edition", EDITIONS)
def test_a_run_that_other_firmware_began_is_closed_with_its_readings(simulated, tmp_path, edition):
    scenario = scenarios.scenario("contained")
    lines = [json.loads(each).popitem() for each in RELEASED[edition]["contained"].splitlines()]
    (tmp_path / "flash").mkdir()
    journal = Journal(str(tmp_path / "flash"), scenarios.box_of("contained"))
    journal.begin(lines[0][1], lines[1][1], 10)
    for line in lines[2:5]:
        journal.append(*line)
    box = simulated(scenario)
    box.stop_at("Run closed")
    [record] = box.records()
    assert record.end["status"] == "interrupted" and len(record.groups[0].observations) == 2


def test_a_journal_of_edition_2_keeps_its_records_and_its_open_runs_deliveries(simulated, tmp_path):
    unpacked(2, "journal", tmp_path / "flash")
    box = simulated(scenarios.scenario("pipette"))
    box.stop_at("Run closed")
    *sealed, cut_short = box.records()
    names = "pipette-step-skipped", "pipette-step-counted"
    assert [each.raw for each in sealed] == [RELEASED[2][name] for name in names]
    assert cut_short.end["status"] == "interrupted" and len(cut_short.groups[0].accepted) == 3


def pipette(method=(), **instrument):
    scenario = scenarios.scenario("pipette")
    scenario["jobs"][0]["instrument"].update(instrument)
    scenario["jobs"][0]["method"].update(method)
    return scenario


def test_a_routine_check_on_the_box_takes_under_two_minutes(simulated):
    box = simulated(pipette({"repeats": 10}))
    box.pick("Routine check")
    box.stop_at("OK home")
    assert "PASS" in box.text and "departures" not in box.text and "Check, record 1" in box.text
    [record] = box.records()
    assert utc_seconds(record.end["utc"]) - utc_seconds(record.header["utc"]) < 100
    assert record.is_check and [x.result["n"] for x in record.groups] == [4]


def test_departures_are_told_before_the_run_and_shown_with_the_pass(simulated):
    scenario = pipette({"blanks": 0}, points_ml=["0.1"])
    scenario["equipment"]["balance"]["due"] = "2020-01-01"
    box = simulated(scenario)
    box.stop_at("Warning")
    assert "Balance calibration" in box.text and "Not every volume" in box.text
    for screen in ("OK save", "OK home"):
        box.stop_at(screen)
        assert "PASS with departures" in box.text
    [record] = box.records()
    assert record.departures == ["balance-overdue", "partial-test"]


@pytest.mark.slow
def test_a_plan_of_some_channels_with_a_change_of_tip(simulated):
    method = {"repeats": 4, "blanks": 1, "deliveries_per_tip": 2, "pre_wets": 3}
    plan = {"channels": 24, "test_channels": ["24", "3"], "points_ml": ["0.1"]}
    box = simulated(pipette(method, limit="own", mpe_pct="2", **plan))
    box.stop_at("pre-wet them 3")
    box.stop_at("new, pre-wet tip")
    box.stop_at("OK home")
    assert "PASS" in box.text and "with departures" in box.text
    [record] = box.records()
    assert [group.params["channel"] for group in record.groups] == [3, 24]
    for group in record.groups:
        assert [x.get("pre_wets") for x in group.accepted] == [3, None, 3, None, None]
    assert "after every 2 deliveries, and pre-wetted 3 times" in preparation(record)
