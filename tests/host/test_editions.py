import pytest

from gravibox.crosscheck.check import check_record
from gravibox.records import editions
from gravibox.records.parse import parse_record
from gravibox.report import lookback
from gravicore import EDITION
from tests.support.records import content, make_record
from tests.support.released import EACH_RELEASED, RELEASED


def test_the_core_follows_the_newest_edition_and_says_so():
    assert editions.edition_of(parse_record(make_record()).setup) == EDITION == editions.NEWEST


@pytest.mark.parametrize(("edition", "name"), EACH_RELEASED)
def test_a_released_record_is_checked_by_its_own_edition(edition, name):
    record = parse_record(RELEASED[edition][name])
    assert editions.edition_of(record.setup) == edition
    assert check_record(record).problems == []
    assert lookback.todays_setup(record)["edition"] == EDITION


def test_an_edition_to_come_is_flagged():
    raw = make_record(edit=lambda lines: content(lines, "setup").update(edition=EDITION + 1))
    assert "knows no edition" in check_record(parse_record(raw)).problems[0]
