"""Customers, and instruments that keep who they are."""

import csv
import io
import json

import pytest

from gravibox.settings import load_lab
from gravibox.settings.catalogue import lists_for
from tests.support.office import FAILING_G, LAB_1, LAB_2, SIGNED, day, flask
from tests.support.page import Seen, keep
from tests.support.records import make_record

FIRST, SECOND = f"P1 @ {LAB_1}", f"P1 @ {LAB_2}"


def states(office, job="J"):
    return {x["id"]: x["state"] for x in office.json("jobs", "show", job)["instruments"]}


@pytest.fixture
def twins(office):
    office.register(flask(serial="111", months=12), options=["--received", day(3), "--job", "J"])
    office.register(
        flask("P1", LAB_2, "222", months=6), options=["--received", day(3), "--job", "K"]
    )
    return office


def test_two_customers_each_have_a_p1(twins):
    assert [twins.listed("serial", name) for name in (FIRST, SECOND)] == ["111", "222"]
    asked = twins(*twins.importing(twins.readings()))
    assert asked.status == 2 and "2 customers have a 'P1'" in asked.err
    record = twins.certified(SECOND)
    assert LAB_2 in twins.certificate(record) and LAB_1 not in twins.certificate(record)
    assert (states(twins), states(twins, "K")) == ({"P1": "waiting"}, {"P1": "issued"})
    assert [bool(twins.listed("due", name)) for name in (FIRST, SECOND)] == [False, True]
    with twins.page() as visitor:
        assert [len(visitor.get("/instrument", id=x).rows("History")) for x in (FIRST, SECOND)] == [
            0,
            1,
        ]
        assert len(visitor.get("/instrument", id="P1").rows("Instruments")) == 2


def test_a_box_tells_them_apart_and_its_record_says_p1(twins):
    lines = lists_for(load_lab(twins.place.data), "bench-1").catalogue.splitlines()
    sent = [json.loads(line)["instrument"] for line in lines]
    assert [each["id"] for each in sent] == ["P1 @ CHL1", "P1 @ CHL2"]
    own = {key: value for key, value in sent[1].items() if key != "procedure"}
    with twins.place.open() as store:
        raw = make_record(instrument=own, utc=f"{day(1)}T09:00:00Z")
        (record,) = keep(store, twins.place.data, raw)
    assert (states(twins), states(twins, "K")) == ({"P1": "waiting"}, {"P1": "measured"})
    assert twins.ids("--instrument", SECOND) == {record} and not twins.ids("--instrument", FIRST)
    assert "CHL2" not in twins.certificate(record)


@pytest.mark.parametrize("answer, owners", [("new", [LAB_1, "Lab One"]), ("moved", ["Lab One"])])
def test_an_import_asks_before_it_moves_an_instrument(office, answer, owners):
    office.register(flask(serial="111"))
    other = flask("P1", "Lab One", "111")
    assert "--other-customer moved" in office("instruments", "import", office.list_file(other)).err
    assert office.listed("customer") == LAB_1
    office.register(other, options=["--other-customer", answer])
    assert [each["customer"] for each in office.json("instruments", "list")] == owners


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_renamed_instrument_keeps_its_history_and_its_job(office, by_hand):
    office.register(flask(serial="111"), options=["--received", day(3), "--job", "J"])
    record = office.measure()
    office.retype('"P1"', '"P9"') if by_hand else office.do("instruments", "edit", "P1", "id=P9")
    office.register(flask(serial="555"))  # another takes the old id
    office.measure()
    assert office.json("jobs", "show", "J")["instruments"][0]["record"] == record
    assert states(office) == {"P9": "measured"}
    with office.page() as visitor:
        pages = [visitor.get("/instrument", id=name) for name in ("P9", "P1")]
    assert [[record in row for row in x.rows("History")] for x in pages] == [[True], [False]]


def test_a_job_refuses_another_customers_instrument_and_a_retired_one_leaves(office):
    office.register(flask(), flask("P2"), flask("P3"), flask("Q1", LAB_2))
    start = "jobs", "add", "--received", day(3), "--job", "J", "--customer", LAB_1
    assert f"belongs to '{LAB_2}'" in office(*start, "P1", "Q1").err
    office.do(*start)
    assert office("jobs", "edit", "J", "--add", "Q1").status == 2
    assert office("jobs", "edit", "J", "--customer", LAB_2).status == 2
    office.measure("P3", FAILING_G)
    office.do("instruments", "retire", "P2", "P3")
    assert states(office) == {"P1": "waiting", "P3": "failed"}


def test_a_customer_is_found_exactly_whoever_named_them(office):
    office.register(flask(), flask("P2", LAB_2), flask("P3", ""), flask("P4", ""), flask("P5"))
    office.do("jobs", "add", "P3", "--customer", LAB_1, "--received", day(3))
    own, other, by_job, at_approval, moved = (office.measure(f"P{n}") for n in range(1, 6))
    office.do("review", at_approval, "approve", *SIGNED, "--customer", f"{LAB_1}, 2 Sample Road")
    office.do("review", moved, "approve", *SIGNED, "--customer", f"{LAB_2}\n3 Sample Road")
    wanted = {own, by_job, at_approval}
    assert office.ids("--customer", LAB_1.upper()) == wanted
    assert office.ids("--customer", LAB_2) == {other, moved} and not office.ids(
        "--customer", "City"
    )
    assert office.ids("hospital") == wanted | {other, moved}
    assert {
        x["id"] for x in csv.DictReader(io.StringIO(office.do("export", "--customer", LAB_1)[1:]))
    } == wanted
    with office.page() as visitor:
        rows = visitor.get("/", customer=LAB_1).rows("Records")
    assert [LAB_1 in row for row in rows] == [True] * 3
    office.do("customers", "set", LAB_1, "--rename", "Pathology")
    assert (
        office.ids("--customer", "Pathology") == wanted and office.listed("customer") == "Pathology"
    )


def test_a_certificate_has_its_customers_address_and_its_number_finds_it(office):
    office.register(flask())
    office.do("customers", "set", LAB_1, "--address", "2 Sample Road", "--address", "Example Town")
    record = office.certified()
    assert "2 Sample Road" in office.certificate(record)
    assert office.ids("cal-001") == {record}
    with office.page() as visitor:
        assert visitor.get("/", text="CAL-001").url.endswith(record)


def test_the_page_counts_a_failure_as_found_and_hides_void_records(office):
    def fail_as_found(lines):
        lines[2][1]["limit"] |= {"mpe_ml": "0.0000001"}
        next(x for tag, x in lines if tag == "result")["verdict"] = "fail"

    phases = {"phases": ["as-found", "as-left"], "points_ml": ["1"]}
    with office.place.open() as store:
        raw = make_record("pipette", instrument=phases, edit=fail_as_found)
        (repaired,) = keep(store, office.place.data, raw)
    office.register(flask())
    void = office.step(office.measure(), "void")
    assert office.ids("--verdict", "pass") == {repaired, void}
    with office.page() as visitor:
        found = [
            visitor.get("/", **x).rows("Records")
            for x in ({"verdict": "fail"}, {"verdict": "pass"})
        ]
        assert [len(rows) for rows in found] == [1, 0]
        assert (
            "Show 1 void" in visitor.get("/").text
            and len(visitor.get("/", void="yes").rows("Records")) == 2
        )
        assert void in visitor.client.get("/export.csv").text
        assert void not in visitor.client.get("/export.csv?columns=readable").text


def test_the_export_for_people(office):
    office.register(flask())
    found, left = office.measure(net_g=FAILING_G, days_ago=2), office.measure()
    office.do("link", found, left, *SIGNED)
    office.step(left, "approve")
    with office.place.open() as store:
        keep(store, office.place.data, make_record("pipette"))
    first, second, pipette, *_ = csv.DictReader(io.StringIO(office.do("export", "--readable")[1:]))
    for row, volume_ml in ((first, 100.3), (second, 100)):
        assert (row["Certificate"], row["Customer"], row["Unit"]) == ("CAL-001", LAB_1, "mL")
        assert row["Overall verdict"].startswith("As found: Fail; As left: Pass")
        assert float(row["Result"]) == pytest.approx(volume_ml, abs=0.005)
        assert (float(row["Lowest error allowed"]), float(row["Highest error allowed"])) == (
            -0.1,
            0.1,
        )
    assert (pipette["Unit"], float(pipette["Result"])) == ("µL", pytest.approx(1000, rel=0.01))


def test_lists_show_the_customer_the_size_and_the_limit(office):
    office.register(flask(), flask("P2").replace("0.1", ""))
    with office.page() as visitor:
        limited, free = visitor.get("/instruments").rows("Instruments")
        assert f"{LAB_1} · 100 mL · no limit" in visitor.get("/instrument", id="P2").text
    assert LAB_1 in limited and "100 mL" in limited and "0.1 mL" in limited and "no limit" in free
    assert "no limit" in office.do("instruments", "list")


def test_several_balances_need_no_box_and_what_cannot_be_used_is_refused(office):
    typed = {"signer": "Operator 2", "reason": "New"}
    office.gravibox("init", "--data", office.place.data)
    with office.page() as visitor:
        form = visitor.get("/laboratory/equipment", kind="balance")
        for name in ("B1", "B2"):
            assert "Saved" in visitor.submit(form, id=name, u_g="0.0002", **typed).text
        assert "bench-1 measures with no calibration for its balance" in visitor.get("/status").text
        table = {"loads_g": "50, 100", "errors_g": "0.0001", "expanded_g": "0.0002, 0.0003"}
        assert visitor.submit(form, id="B3", **table, **typed).status == 400
        rules = visitor.get("/laboratory/certificates")
        assert "cannot be used" in visitor.submit(rules, signing_key="lab.toml", **typed).text
    lab = load_lab(office.place.data)
    assert (len(lab.equipment), lab.equipment_for("bench-1")) == (2, {})
    assert "signing_key" not in lab.certificates


def test_an_amendment_does_not_pass_a_record_from_one_p1_to_the_other(twins):
    record = twins.certified(SECOND)
    due = twins.listed("due", SECOND)
    assert "which P1" in twins("amend", record, "--customer", LAB_1, *SIGNED).err
    twins.do("amend", record, "--customer", "Laboratory 2", *SIGNED)
    assert [twins.listed("due", name) for name in (FIRST, SECOND)] == [None, due]
    twins.do("amend", record, "--instrument", FIRST, *SIGNED)
    assert [bool(twins.listed("due", name)) for name in (FIRST, SECOND)] == [True, False]


def test_an_instrument_that_changes_hands_leaves_its_job(office):
    office.register(flask(), flask("P2"), options=["--received", day(3), "--job", "J"])
    office.do("instruments", "edit", "P1", f"customer={LAB_2}")
    record = office.certified()
    assert states(office) == {"P2": "waiting"} and day(3) not in office.certificate(record)
    office.do("jobs", "add", "P1", "--received", day(3), "--job", "K")
    assert list(states(office, "K")) == ["P1"]


def test_an_old_list_and_old_readings_find_a_renamed_instrument(office):
    office.register(flask(serial="111"))
    office.do("instruments", "edit", "P1", "id=P9")
    office.register(flask(serial="111"))
    assert [each["id"] for each in office.json("instruments", "list")] == ["P9"]
    assert office.ids("--instrument", "P9") | {office.measure()} == office.ids("--instrument", "P9")


def test_a_customer_who_is_renamed_by_hand_keeps_their_instruments(office):
    office.do("customers", "set", LAB_1, "--address", "2 Sample Road")
    office.register(flask())
    office.retype(f'name = "{LAB_1}"', 'name = "Pathology"')
    assert office.listed("customer") == "Pathology" and len(office.json("customers", "list")) == 1


def test_an_earlier_releases_job_keeps_another_customers_instrument(office):
    office.register(flask(), flask("Q1", LAB_2))
    job = {"id": "J", "customer": LAB_1, "received": day(3), "instruments": ["P1", "Q1"]}
    with office.place.open() as store, store.exclusive():
        store.put_state("job", "J", job)
        store.backend.set_format(2)
    record = office.certified("Q1")
    assert states(office) == {"P1": "waiting", "Q1": "approved"}
    assert LAB_2 in office.certificate(record) and LAB_1 not in office.certificate(record)


def naming(path, customer):
    path.write_text(f"Customer: {customer}\n{path.read_text()}")
    return path


def test_readings_for_another_customer_are_asked_about_and_take_nothing_of_the_listed_one(office):
    office.register(flask(serial="A000"), flask("Q1", LAB_2))
    for customer in (LAB_2, "Nobody Ltd"):
        asked = office(*office.importing(naming(office.readings(), customer)))
        assert asked.status == 2 and f"listed for '{LAB_1}'" in asked.err
    office.do(*office.importing(naming(office.readings(), LAB_1.upper())))
    assert "A000" not in office.certificate(office.measure(options=["--set", f"customer={LAB_2}"]))


def test_an_old_id_and_an_old_name_find_the_customers_own_instrument(twins):
    twins.do("instruments", "edit", SECOND, "id=U-1")
    twins.do("customers", "set", LAB_2, "--rename", "University")
    for customer in ("University", LAB_2):
        (stored,) = twins.json(*twins.importing(naming(twins.readings(), customer)))
        assert stored["instrument"] == "U-1"
        assert "222" in twins.certificate(stored["id"]) and LAB_1 not in twins.certificate(
            stored["id"]
        )


def test_readings_uploaded_on_a_jobs_page_are_its_customers(twins):
    lines = twins.readings().read_text().splitlines()
    rows = [
        f"instrument,operator,date,{lines[0]}",
        *(f"P1,Operator 1,{day(1)},{x}" for x in lines[1:]),
    ]
    with twins.page() as visitor:
        sent = dict(visitor.get("/job", id="K").form("file").form_values())
        sent["file"] = io.BytesIO("\n".join(rows).encode()), "readings.csv"
        preview = Seen(visitor.client.post("/import", data=sent, follow_redirects=True))
        visitor.submit(preview, customer=LAB_2, action="import")
    assert (states(twins), states(twins, "K")) == ({"P1": "waiting"}, {"P1": "measured"})


def test_a_removed_instruments_records_do_not_pass_to_the_other_p1(twins):
    twins.measure(SECOND)
    with twins.page() as visitor:
        form = visitor.get("/laboratory/instrument", item=SECOND)
        visitor.submit(form, reason="Sold", signer="Operator 2", action="remove")
        assert " 0 Never" in visitor.get("/instruments").rows("Instruments")[0]
        (link,) = visitor.get("/job", id="K").html.xpath("//a[@class='name']/@href")
        assert len(visitor.get(link).rows("History")) == 1
