"""One calibration has one certificate, and that says all that is known of it."""

import sys

import pytest
from iapws import IAPWS95

from gravibox.records.identity import identity_of
from tests.support.office import FAILING_G, LAB_1, LAB_2, SIGNED, day, flask


@pytest.fixture
def office(office):
    office.register(flask(serial="111"))
    return office


@pytest.fixture
def pair(office):
    found, left = office.measure(net_g=FAILING_G, days_ago=2), office.measure()
    office.do("link", found, left, "--name", "Operator 1", "--reason", "Cleaned")
    return found, office.step(left, "approve")


def correct(office, record, value):
    before = office.ids()
    office.do("correct", record, "--water-temp", value, *SIGNED)
    (new,) = office.ids() - before
    return new


def test_a_corrected_record_takes_the_old_ones_place_and_number(office):
    office.do("jobs", "add", "P1", "--received", day(3), "--job", "J")
    old = office.certified(water_c=24.1)
    office.certificate(old)
    office.do("jobs", "close", "J")
    new = correct(office, old, "21,4")
    volumes = {x["id"]: float(x["value"]) for x in office.json("records")}
    warm, cool = (IAPWS95(T=273.15 + each, P=0.101325).rho for each in (24.1, 21.4))
    expected_ml = 100 * (cool / warm - 1 - 9.9e-6 * 2.7)  # less the glass's own expansion
    assert volumes[old] - volumes[new] == pytest.approx(expected_ml, abs=0.0005)
    checked = office("certificate", "--check", office.folder / "c.xml")
    assert checked.status == 1 and f"replaced with the certificate of {new}" in checked.err
    text = office.certificate(new)
    assert "CAL-001/2" in text and "replaces CAL-001 " in text and f"Corrects record {old}" in text
    assert [office("review", old, x, *SIGNED).status for x in ("reissue", "restore")] == [1, 1]
    assert office.json("jobs", "show", "J")["instruments"][0]["record"] == new
    assert office.ids("CAL-001") == {new}
    assert "CAL-001/3" in office.certificate(correct(office, new, "21.4=21.5"))
    assert "CAL-002" in office.certificate(office.certified(days_ago=0))
    assert office("verify").status == 0


def test_a_correction_that_gives_no_result_changes_nothing(office):
    record = office.certified()
    for value in ("214", "abc", "20", "19=21", ""):
        assert office("correct", record, "--water-temp", value, *SIGNED).status == 2
    assert office.ids() == office.ids("--review", "approved") == {record}


@pytest.mark.parametrize("which", [0, 1])
def test_either_record_of_a_pair_can_be_corrected(office, pair, which):
    new = correct(office, pair[which], "20.2")
    (certified,) = office.ids("--review", "approved")
    text = office.certificate(certified)
    assert "CAL-001/2" in text and new in text and "Cleaned" in text and "As found" in text


def test_the_same_weighings_never_have_two_certificates(office):
    path = office.readings(water_c=24.1)
    first = office.step(office.json(*office.importing(path))[0]["id"], "approve")
    path.write_text(path.read_text().replace("24.1", "21.4"))
    second = office.json(*office.importing(path))[0]["id"]
    assert "same readings" in office("review", second, "approve", *SIGNED).err
    office.step(first, "void")
    office.step(second, "approve")
    assert "same readings" in office("review", first, "reissue", *SIGNED).err


def test_the_same_instrument_day_and_readings_are_one_record(office):
    command = office.importing(office.readings(FAILING_G))
    (first,) = office.json(*command)
    office.do("instruments", "edit", "P1", "description=Now with a stopper")
    assert office.json(*command) == [first | {"new": False}]
    office.do("instruments", "edit", "P1", "mpe_ml=0.5")
    refused = office(*command)
    assert refused.status == 1 and "other settings" in refused.err and len(office.ids()) == 1
    office.step(first["id"], "void")
    assert office.json(*command)[0]["new"]


@pytest.mark.parametrize("which", [0, 1])
def test_amending_one_of_a_pair_corrects_their_certificate(office, pair, which):
    office.do("amend", pair[which], "--serial", "222", *SIGNED)
    assert {each["serial"] for each in office.json("records")} == {"222"}
    assert "CAL-001/2" in office.certificate(
        pair[1]
    ) and "were different" not in office.certificate(pair[1])


@pytest.mark.parametrize("between", ["\n", ", "])
def test_a_customers_new_name_keeps_the_address_unless_it_is_anothers(office, between):
    office.register(flask("Q1", LAB_2))
    record = office.measure()
    office.do("review", record, "approve", *SIGNED, "--customer", f"{LAB_1}{between}2 Sample Road")
    office.do("amend", record, "--customer", "City Hospitals", *SIGNED)
    text = office.certificate(record)
    assert "City Hospitals" in text and "2 Sample Road" in text and LAB_1 not in text
    other = office.measure(days_ago=0)
    office.do("review", other, "approve", *SIGNED, "--customer", f"{LAB_1}{between}2 Sample Road")
    office.do("amend", other, "--customer", LAB_2, *SIGNED)
    assert LAB_2 in office.certificate(other) and "Sample Road" not in office.certificate(other)


@pytest.mark.parametrize("in_job", [False, True])
def test_a_pass_after_an_unreported_failure_is_refused(office, in_job):
    if in_job:
        office.do("jobs", "add", "P1", "--received", day(5))
    found, left = office.measure(net_g=FAILING_G, days_ago=3), office.measure(days_ago=2)
    assert f"link {found}" in office("review", left, "approve", *SIGNED).err
    office.do("link", found, left, *SIGNED)
    office.step(left, "approve", "void")
    again = office.measure()
    assert f"link {found}" in office("review", again, "approve", *SIGNED).err
    office.do("link", found, again, *SIGNED)
    assert "As found" in office.certificate(office.step(again, "approve"))
    office.certified(days_ago=0)
    assert "plain pass" in office("review", left, "reissue", *SIGNED).err


def test_undoing_a_link_does_not_hide_the_failure(office, pair):
    assert "plain pass" in office("link", pair[1], "--undo", *SIGNED).err
    assert "Cleaned" in office.certificate(pair[1])
    office.step(pair[0], "review")
    assert "CAL-001/2" in office.do("link", pair[1], "--undo", *SIGNED)


def test_at_a_terminal_the_link_is_offered(office, monkeypatch):
    office.measure(net_g=FAILING_G, days_ago=2)
    left, answers = office.measure(), iter(["y", "Seal replaced"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: next(answers))
    assert "Seal replaced" in office.certificate(office.step(left, "approve"))


def test_a_pair_that_seems_reversed_is_asked_about(office):
    failed, passed = office.measure(net_g=FAILING_G), office.measure()
    before = office.events()
    assert "--yes" in office("link", passed, failed, *SIGNED).err and office.events() == before
    office.do("link", passed, failed, *SIGNED, "--yes")


def test_a_void_record_reads_as_void_and_can_be_restored(office):
    office.certified(net_g=FAILING_G, days_ago=9)
    office.do("jobs", "add", "P1", "--received", day(3), "--job", "J")
    record = office.certified()
    office.do("jobs", "close", "J")
    office.step(record, "void")
    assert office.json("jobs", "show", "J")["instruments"][0]["state"] == "void"
    with office.page() as visitor:
        for address in (f"/records/{record}", "/job?id=J"):
            assert not visitor.get(address).html.xpath("//main//*[contains(@class, 'good')]")
        assert "Fail" in visitor.get("/instruments").rows("Instruments")[0]
    assert "CAL-002/2" in office.certificate(office.step(record, "restore", "approve"))
    assert office("verify").status == 0


def test_a_customer_amended_while_the_record_is_void_is_on_its_next_certificate(office):
    office.do("customers", "set", LAB_1, "--address", "2 Sample Road")
    office.do("customers", "set", LAB_2, "--address", "3 Other Road")
    record = office.step(office.certified(), "void")
    office.do("amend", record, "--customer", LAB_2, *SIGNED)
    text = office.certificate(office.step(record, "reissue"))
    assert "3 Other Road" in text and "Sample Road" not in text and LAB_1 not in text


def test_verify_finds_a_pair_of_which_an_earlier_release_amended_one(office, pair, findings):
    with office.place.open() as store:
        identity = identity_of(store.get(pair[0]).record) | {"serial": "222"}
        details = {"identity": identity, "changes": {"serial": {"old": "111", "new": "222"}}}
        store.append_event("amend", pair[0], "Operator 2", "Misread", details)
    office.step(pair[1], "reissue")
    assert findings(office.place) == {("outdated", pair[1])}
    office.do("amend", pair[0], "--serial", "222", *SIGNED)
    assert findings(office.place) == set()
