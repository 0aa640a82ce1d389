"""Importing again a file that an earlier release imported. The fixture holds what it stored."""

import json
from pathlib import Path

import pytest

from gravibox.calculate import layouts
from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.store import open_store
from tests.support.released import EDITIONS, unpacked


@pytest.fixture(params=layouts.names())
def released(request, edition):
    """The arguments of that import, and the ids that it gave."""
    unpacked(edition, "imports", ".")
    records = [parse_record(path.read_bytes()) for path in Path(request.param).glob("*.jsonl")]
    with open_store(Path("gravibox-data"), create=True) as store:
        for record in records:
            store.add(record, check_record(record))
    arguments = json.loads(Path(request.param, "arguments.json").read_text())
    return ["import", *arguments], {record.id for record in records}


@pytest.mark.parametrize("edition", EDITIONS)
def test_it_adds_nothing_unless_it_is_asked_to_or_a_setting_differs(gravibox, released):
    command, ids = released

    def imported(*more):
        return {(x["id"], x["new"]) for x in json.loads(gravibox(*command, *more, "--json").out)}

    assert imported() == {(each, False) for each in ids}
    assert "--again" in gravibox(*command).out
    assert all(new for _, new in imported("--set", "coverage_pct=95"))
    again = imported("--again")
    assert all(new and each not in ids for each, new in again)
    shown = gravibox("show", min(again)[0], "--json").out
    assert any(each in shown for each in ids)
    assert imported() == {(each, False) for each, _ in again}
