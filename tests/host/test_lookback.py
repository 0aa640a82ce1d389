"""Records of edition 1 that today's edition would judge otherwise: listed, shown, and kept."""

import json

import pytest

from gravibox.cli import run
from gravibox.crosscheck.check import check_record
from gravibox.record_format.parse import parse_record
from gravibox.report import lookback
from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support.records import make_record
from tests.support.released import RELEASED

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


@pytest.mark.parametrize("name", RECORDS)
def test_the_reference_confirms_todays_results(name):
    assert check_record(lookback.recomputed(RECORDS[name])).problems == []


def test_the_approver_is_shown_the_difference_and_the_record_keeps_its_result(data, capsys):
    record = RECORDS["pipette-two-deliveries"]
    with open_store(data) as store:
        client = create_app(data, store).test_client()
        for address in (f"/records/{record.id}", f"/review?id={record.id}"):
            assert "it would get no verdict" in client.get(address).text
        assert " checked" not in client.get(f"/review?id={record.id}").text
        page = client.get("/lookback").text
        assert record.id in page and "too few repeats" in page
        assert store.summary(record.id).verdict == "pass"
    for command in (["show", record.id], ["review", record.id], ["review", record.id, record.id]):
        assert run([*command, "--data", str(data)]) == 0
        assert "it would get no verdict" in " ".join(capsys.readouterr().out.split())
