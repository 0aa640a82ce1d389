"""Earlier records that today's edition would judge otherwise: listed, shown, and kept."""

import json
from copy import deepcopy

import pytest

from gravibox.cli import run
from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.report import lookback
from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support.records import make_record
from tests.support.released import EACH_RELEASED, RELEASED, unpacked

UNSUPPORTED = ("meter-rough-rig-passed", "pipette-two-deliveries")
RECORDS = {name: parse_record(raw) for name, raw in RELEASED[1].items()}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with open_store(folder, create=True) as store:
        for record in [*RECORDS.values(), parse_record(make_record("meter", box="bench-2"))]:
            store.add(record, check_record(record))
    return folder


def test_the_command_lists_both_results(data, capsys):
    assert run(["lookback", "--verdicts", "--json", "--data", str(data)]) == 0
    found = {each["id"]: each for each in json.loads(capsys.readouterr().out)}
    assert {RECORDS[name].id for name in UNSUPPORTED} <= set(found)
    assert RECORDS["meter-eu"].id not in found and not any("bench-2" in each for each in found)
    meter = found[RECORDS["meter-rough-rig-passed"].id]
    assert (meter["edition"], meter["stored_verdict"], meter["todays_verdict"]) == (1, "pass", None)
    assert "larger than the limit" in meter["reasons"][0]
    assert float(meter["points"][0]["today"]["U"]) == pytest.approx(8, abs=0.3)
    assert run(["lookback", "--data", str(data)]) == 0
    assert "it would get no verdict, not “pass”" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(("edition", "name"), EACH_RELEASED)
def test_the_reference_confirms_todays_results(edition, name):
    record = parse_record(RELEASED[edition][name])
    before = deepcopy(record)
    assert check_record(lookback.recomputed(record)).problems == []
    assert record == before


def test_the_approver_is_shown_the_difference_and_the_record_keeps_its_result(data, capsys):
    record = RECORDS["pipette-two-deliveries"]
    with open_store(data) as store:
        client = create_app(store).test_client()
        for address in (f"/records/{record.id}", f"/review?id={record.id}"):
            assert "it would get no verdict" in client.get(address).text
        assert " checked" not in client.get(f"/review?id={record.id}").text
        page = client.get("/lookback").text
        assert record.id in page and "too few repeats" in page
        assert store.summary(record.id).verdict == "pass"
    for command in (["show", record.id], ["review", record.id], ["review", record.id, record.id]):
        assert run([*command, "--data", str(data)]) == 0
        assert "it would get no verdict" in " ".join(capsys.readouterr().out.split())


# Of edition 2's records that passed: when each skipped step happened in the signal, and its grams
SKIPPED = {
    "recording-short-deliveries": [(38, 0.3), (84, 0.3)],
    "recording-tiny-deliveries": [(49, 0.2), (99, 0.2), (132, 0.2)],
    "recording-long-delivery": [(41, 1.5)],
    "recording-sound-by-hand": [(102, 11.9)],  # its vessel was emptied and put back
    "pipette-step-skipped": [(32, 0.04)],
}


@pytest.fixture(scope="module")
def second_edition(tmp_path_factory):
    folder, ids = tmp_path_factory.mktemp("data"), {}
    with open_store(folder, create=True) as store:
        for name, raw in RELEASED[2].items():
            record = parse_record(raw)
            store.add(record, check_record(record))
            ids[name] = record.id
    return folder, ids


def test_each_pass_with_a_skipped_step_is_listed_with_when_and_how_large(second_edition, gravibox):
    data, ids = second_edition
    listed = json.loads(gravibox("lookback", "--verdicts", "--json", "--data", data).out)
    found = {each["id"]: each for each in listed if each["skipped_steps"]}
    assert set(found) == {ids[name] for name in SKIPPED}  # so not the one that OK counted
    for name, steps in SKIPPED.items():
        each = found[ids[name]]
        assert (each["stored_verdict"], each["todays_verdict"]) == ("pass", None)
        for step, (time_s, mass_g) in zip(each["skipped_steps"], steps, strict=True):
            assert float(step["from_s"]) < time_s < float(step["to_s"])
            assert float(step["mass_g"]) == pytest.approx(mass_g, rel=0.02)
    told = "a step of 0.19913 g was skipped between 38.0 and 62.0 s"
    assert told in " ".join(gravibox("lookback", "--data", data).out.split())
    with open_store(data) as store:
        client = create_app(store).test_client()
        assert told in client.get("/lookback").text
        assert told in client.get(f"/records/{ids['recording-tiny-deliveries']}").text


def test_edition_1_skipped_steps_too_but_a_persons_rejection_is_no_skip():
    record = parse_record(RELEASED[1]["pipette"])
    second, fifth = (record.groups[0].observations[n] for n in (1, 4))
    record.groups[0].rejections[second["n"]] = "Air bubble"
    assert lookback.skipped_steps(record) == []
    record.groups[0].rejections[fifth["n"]] = "too slow for a delivery"
    assert [each["to_s"] for each in lookback.skipped_steps(record)] == [fifth["time_s"]]


def test_an_earlier_editions_blank_was_a_plain_wait_unless_it_came_from_a_table(tmp_path):
    waited = lookback.recomputed(parse_record(RELEASED[2]["pipette"]))
    assert all("trap-loss-assumed" in group.result["warnings"] for group in waited.groups[1:])
    [path] = unpacked(2, "imports", tmp_path).glob("pipette/*.jsonl")
    table = parse_record(path.read_bytes())
    for group in table.groups:
        blank = {"n": 99, "kind": "blank", "before_g": "0", "reading_g": "-0.0001"}
        group.observations = [x | {"cycle_s": "10"} for x in [*group.observations, blank]]
    assert not any("still" in x for g in lookback.recomputed(table).groups for x in g.observations)


# Tests that edition 2 passed, and today's verdict. A text is the departure that a pass would have.
PARTIAL = {
    "one-setting": None,
    "channels-missing": None,
    "room-not-given": None,
    "scatter-at-limit": None,
    "register-whole-litres": None,
    "whole-kilograms": None,
    "multichannel-cap": "fail",
    "burette-span": "fail",
    "two-own-limits": "fail",
    "burette-one-point": "no test at 100 %",
    "coarse-balance": "balance is too coarse",
    "poor-thermometers": "thermometer",
    "negative-guard": "negative guard factor",
    "meter-large-u": "third of the limit",
}


@pytest.mark.parametrize("name", [*PARTIAL, "meter-line-pressure"])
def test_a_pass_of_edition_2_verifies_and_is_listed_if_it_was_not_whole(name, tmp_path):
    record = parse_record((unpacked(2, "partial", tmp_path) / f"{name}.jsonl").read_bytes())
    with open_store(tmp_path / "data", create=True) as store:
        store.add(record, check_record(record))
        stored = store.get(record.id)
    assert stored.check.agree and record.verdict == "pass"
    found = lookback.difference(stored)
    if name not in PARTIAL:
        assert found is None
    elif PARTIAL[name] in (None, "fail"):
        assert found["verdict_differs"] and found["todays_verdict"] == PARTIAL[name]
    else:
        assert found["todays_verdict"] == "pass" and PARTIAL[name] in str(found["departures"])
        assert "the plan has blanks" not in str(found["departures"])
        assert lookback.headline(found).endswith("pass with departures.")
