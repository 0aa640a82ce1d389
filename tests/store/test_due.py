"""Due dates that follow approvals, and what an instrument's history shows."""

import csv
import io
from datetime import UTC, datetime

import pytest
from icalendar import Calendar

from gravibox.common import clock
from tests.support import office as paperwork
from tests.support.office import FAILING_G, LAB_1, LAB_2, SIGNED, SOUND_G, flask

OVERDUE = "2027-08-09"


@pytest.fixture(autouse=True)
def today(monkeypatch):
    """The work is of 31 August, the day before, unless a test says otherwise."""

    class Then(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime(2027, 9, 1, 12, tzinfo=UTC)

    monkeypatch.setattr(clock, "now_s", lambda: Then.now().timestamp())
    monkeypatch.setattr(paperwork, "datetime", Then)
    monkeypatch.setattr("gravibox.calculate.storing.datetime", Then)


def test_a_pass_moves_the_date_a_failure_leaves_it_and_a_void_takes_it_back(office):
    office.register(flask(due=OVERDUE, months=6))
    office.certified(net_g=FAILING_G, days_ago=2)
    record = office.measure()
    assert office.listed("due") == OVERDUE
    dates = []
    for action in ("approve", "void", "reissue"):
        office.step(record, action)
        dates.append(office.listed("due"))
    assert dates == ["2028-02-29", OVERDUE, "2028-02-29"]
    office.do("review", record, "reissue", *SIGNED, "--due", "2027-12-24")
    office.register(flask(due=OVERDUE, months=6))  # the customer sends the old list again
    assert office.listed("due") == "2027-12-24"


def test_the_latest_work_decides_and_a_date_set_by_a_person_stays(office):
    office.register(flask(months=12))
    earlier, later = office.measure(days_ago=31), office.certified()
    office.step(earlier, "approve")
    assert office.listed("due") == "2028-08-31"
    office.step(later, "void")
    assert office.listed("due") == "2028-08-01"
    office.do("instruments", "edit", "P1", "due=2028-01-01")
    office.do("amend", earlier, "--serial", "7", *SIGNED)
    office.step(earlier, "void")
    assert office.listed("due") == "2028-01-01"


def test_an_amendment_takes_the_date_to_the_right_instrument(office):
    office.register(flask(due=OVERDUE, months=12), flask("P2", due=OVERDUE, months=12))
    office.do("amend", office.certified(), "--instrument", "P2", *SIGNED)
    assert (office.listed("due"), office.listed("due", "P2")) == (OVERDUE, "2028-08-31")


@pytest.mark.parametrize(
    "setting, due",
    [
        ("description=Example V-100 flask", "2027-11-30"),
        ("description=Example V-1000 flask", OVERDUE),
        ("interval=2 years", "2029-08-31"),
        ("interval=when used", OVERDUE),
    ],
)
def test_the_interval_may_be_in_words_or_its_models(office, setting, due):
    office.toml.write_text(
        office.toml.read_text() + '[[model]]\nname = "v-100"\ninterval_months = 3\n'
    )
    office.register(flask(due=OVERDUE))
    office.do("instruments", "edit", "P1", setting)
    office.certified()
    assert office.listed("due") == due


def test_what_is_due_is_the_same_everywhere(office):
    balance = '[[equipment]]\nid = "B1"\nkind = "balance"\ndue = 2027-10-01\n'
    office.toml.write_text(office.toml.read_text() + balance)
    office.register(
        flask(due=OVERDUE), flask("=P2", LAB_2, due="2027-12-01"), flask("P3", due="2028-01-01")
    )
    command = "instruments", "list", "--due-before", "2027-12-01"
    assert [each["id"] for each in office.json(*command)] == ["P1", "B1", "=P2"]
    assert [each["id"] for each in office.json(*command, "--customer", LAB_1)] == ["P1"]
    assert "no customer" in office(*command, "--customer", "City Hospital").err
    reader, writer = (office.do("tokens", "add", *x).strip() for x in (["A"], ["B", "--write"]))
    with office.page() as visitor:
        assert "23 days overdue" in visitor.get("/status").text
        assert len(visitor.get("/status", before="2027-12-01").rows("Due")) == 3
        table = visitor.client.get("/status/due.csv?before=2027-12-01").text
        assert [row[2] for row in csv.reader(io.StringIO(table))][1:] == ["P1", "B1", "'=P2"]
    with office.page(login=True) as visitor:
        get = visitor.client.get
        answer = get("/api/v1/due?before=2027-12-01", headers={"Authorization": f"Bearer {reader}"})
        assert answer.json["items"] == office.json(*command)
        entries = Calendar.from_ical(get(f"/api/v1/due.ics?token={reader}").data).events
        assert [str(x.start) for x in entries] == [
            OVERDUE,
            "2027-10-01",
            "2027-12-01",
            "2028-01-01",
        ]
        refused = f"due.ics?token={writer}", "due.ics", f"due?token={reader}"
        assert [get(f"/api/v1/{each}").status_code for each in refused] == [403, 401, 401]


def test_a_history_gives_the_change_the_tolerance_and_a_trend(office):
    office.register(flask())
    records = [office.measure(net_g=SOUND_G + 0.01 * n, days_ago=9 - n) for n in range(5)]
    with office.page() as visitor:
        assert (
            "steady" not in visitor.get("/instrument", id="P1").text + visitor.get("/status").text
        )
        records.append(office.measure(net_g=SOUND_G + 0.06))
        page = visitor.get("/instrument", id="P1")
        assert "Change since last time: +0.020 mL since 2027-08-27" in page.text
        assert "six results rise steadily" in page.text
        assert "Tolerance" in visitor.client.get(page.html.xpath("//main//img/@src")[0]).text
        assert "P1: The last six results rise steadily" in visitor.get("/status").text
        office.step(records[-1], "void")
        assert "Control charts" not in visitor.get("/status").text


def test_an_editors_old_copy_does_not_put_the_date_back(office):
    office.register(flask(serial="111", due=OVERDUE, months=12))
    old = office.toml.read_text()
    office.certified()
    office.toml.write_text(old.replace("111", "112"))
    assert (office.listed("serial"), office.listed("due")) == ("112", "2028-08-31")


@pytest.mark.parametrize("cell", ["12", "12.0", "1.2E+01", "12 months", "Annual"])
def test_a_customers_column_of_intervals(office, cell):
    path = office.list_file(flask(due=OVERDUE, months=cell))
    path.write_text(path.read_text().replace("interval_months", "Interval (months)"))
    office.do("instruments", "import", path)
    assert office.json("instruments", "list", "--due-before", OVERDUE)[0]["interval_months"] == 12
