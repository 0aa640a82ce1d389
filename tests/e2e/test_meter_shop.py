"""A shop's day by the shipped plan: from the box's home screen, through sync, to six slips."""

import pytest

from gravibox.simulator.bench import scenarios
from gravibox.store import open_store
from tests.support.page import pdf_pages
from tests.support.simulated import estimate


@pytest.mark.slow
def test_six_meters_with_the_valve_give_six_slips(gravibox, tmp_path):
    data, slips = tmp_path / "lab", tmp_path / "slips.pdf"
    assert gravibox("demo", "--procedure", "meter/shop", "--data", data).status == 0
    with open_store(data) as store:
        records = sorted((each.record for each in store.records()), key=lambda each: each.id)
    [job] = scenarios.scenario("meter/shop")["jobs"]
    gaps = [
        abs(value - scenarios.true_value(job, group.params, at)) / expanded
        for at, record in enumerate(records)
        for group in record.groups
        for value, expanded in [estimate(group)]
    ]
    assert len(gaps) == 18 and sum(each > 1 for each in gaps) <= 3 and max(gaps) < 1.5
    assert [each.verdict for each in records] == ["pass"] * 3 + ["fail"] + ["pass"] * 2
    assert gravibox("slip", records[2].id, "--run", "-o", slips, "--data", data).status == 0
    pages = pdf_pages(slips.read_bytes())
    for record, text in zip(records, pages, strict=True):
        assert record.setup["instrument"]["id"] in text and "gal/min" in text
    assert ["Fail" in text for text in pages] == [n == 3 for n in range(6)]
