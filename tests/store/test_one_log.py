"""Settings, jobs and access are events, and an action happens whole or not at all."""

import json
import shutil
import stat

import pytest

from gravibox.store import Store, StoreError
from gravibox.store.index_file import IndexFile
from gravibox.store.shards import SHARD_ENTRIES
from tests.store import processes
from tests.store.samples import Place
from tests.support.lab import acting
from tests.support.office import FAILING_G, PASSWORD, SIGNED, Office, day, flask, opened


def test_an_edit_by_hand_is_an_event_and_a_change_elsewhere_is_written_back(office):
    office.register(flask(), flask("P2"))
    office.retype("mpe_ml = 0.1", "mpe_ml = 0.5  # agreed")
    *_, event = office.events()
    assert (event["name"], event["subject"]) == ("lab.toml", "instrument P1")
    assert event["details"]["changes"] == {"mpe_ml": {"old": "0.1", "new": "0.5"}}
    office.do("instruments", "edit", "P1", "serial=7")
    assert (office.listed("mpe_ml"), office.listed("serial")) == ("0.5", "7")
    assert "# agreed" in office.toml.read_text() and "# as on the door" in office.toml.read_text()
    assert len(office.events()) == event["position"] + 1


def test_a_mistake_by_hand_is_named_and_nothing_of_it_is_taken_in(office):
    office.register(flask())
    record, before = office.measure(), office.events()
    office.retype("mpe_ml = 0.1", "mpe_ml = 0,5")
    assert "decimal point" in office("review", record, "approve", *SIGNED).err
    assert office.events() == before and "0,5" in office.toml.read_text()
    office.step(record, "void")


def test_an_emptied_file_is_refused_and_a_deleted_one_is_written_again(office):
    office.register(flask())
    before = office.events()
    office.toml.write_text("")
    assert "is empty" in office("instruments", "list").err
    office.toml.unlink()
    assert (office.listed("mpe_ml"), office.events()) == ("0.1", before)


def test_a_full_disk_during_an_import_changes_nothing(office, monkeypatch):
    office.register(flask())
    before, append = office.events(), Store.append_event

    def fill_up(store, action, subject, *rest, **more):
        if subject.startswith("job"):
            raise StoreError("No space left on device")
        return append(store, action, subject, *rest, **more)

    monkeypatch.setattr(Store, "append_event", fill_up)
    looser = office.list_file(flask().replace("0.1", "0.9"))
    assert office("instruments", "import", looser, "--received", day(2)).status == 2
    assert (office.listed("mpe_ml"), office.events()) == ("0.1", before)


@pytest.mark.slow
def test_a_kill_during_an_import_leaves_all_of_it_or_none(office):
    """The limit changes in one event and the job starts in the next, which is in another file."""
    office.register(flask())
    outcomes = set()
    for number, kill in enumerate(processes.kills()):
        with office.place.open() as store:
            while store.latest_events(limit=0)[0] % SHARD_ENTRIES != SHARD_ENTRIES - 1:
                store.append_event("note", "filler", "Operator 1")
        limit, rows = f"0.2{number}1", [flask(f"N{number}")]
        path = office.list_file(*(row.replace(",0.1,", f",{limit},") for row in rows))
        command = ["instruments", "import", path, "--received", day(2), *office.place.options]
        job = processes.Job(processes.command, *command, **kill)
        job.finish()
        listed = any(each["mpe_ml"] == limit for each in office.json("instruments", "list"))
        started = f'"N{number}"' in office.do("jobs", "list", "--json")
        assert listed == started == (limit in office.toml.read_text())
        assert listed == (limit in json.dumps(office.events()))
        assert all(each["name"] != "lab.toml" for each in office.events()[1:])
        outcomes.add(listed)
        if not job.killed:
            break
    assert outcomes == {False, True} and office("verify").status == 0


@pytest.mark.parametrize("step", ["amend", "link", "correct"])
def test_a_correction_whose_reissue_fails_is_not_made(office, step):
    office.register(flask(serial="111"))
    found = office.step(office.measure(net_g=FAILING_G, days_ago=2), "review")
    left = office.certified()
    command = {
        "amend": ["amend", left, "--serial", "222"],
        "link": ["link", found, left],
        "correct": ["correct", left, "--water-temp", "20.5"],
    }[step]
    office.retype("[certificates]", '[certificates]\nsigning_key = "absent.p12"')
    before = office.events(), office.ids()
    assert [office(*command, *SIGNED).status for _ in range(2)] == [2, 2]
    assert (office.events(), office.ids()) == before
    office.retype('signing_key = "absent.p12"', "")
    assert "in force is CAL-001/2" in office.do(*command, *SIGNED)
    assert office("verify").status == 0


def test_a_second_amendment_with_the_same_name_and_reason_reissues(office):
    office.register(flask(serial="111"))
    record = office.certified()
    for serial in ("222", "333"):
        office.do("amend", record, "--serial", serial, *SIGNED)
    assert "CAL-001/3" in office.certificate(record) and "333" in office.certificate(record)


def test_access_is_in_the_trail_and_no_hash_is(office):
    office.add_user("Operator 3", "operator")
    office.do("users", "role", "Operator 3", "approver", "--name", "Operator 2")
    office.do("tokens", "add", "LIMS", "--write", "--name", "Operator 2")
    office.do("tokens", "remove", "LIMS", "--name", "Operator 2")
    events = [x for x in office.events() if x["subject"].startswith(("user", "token"))]
    assert [(x["action"], x["subject"], x["name"]) for x in events] == [
        ("add", "user Operator 3", "Operator 1"),
        ("edit", "user Operator 3", "Operator 2"),
        ("add", "token LIMS", "Operator 2"),
        ("remove", "token LIMS", "Operator 2"),
    ]
    (user,) = json.loads((office.place.data / "users.json").read_text())["users"]
    assert user["hash"].rpartition("$")[2] not in json.dumps(events)
    holders = [
        x for x in office.place.data.rglob("*") if x.is_file() and b"scrypt" in x.read_bytes()
    ]
    assert {stat.S_IMODE(each.stat().st_mode) for each in holders} == {0o600}


def test_an_edited_table_is_rebuilt_from_the_trail(office):
    office.register(flask(), options=["--received", day(3)])
    record = office.measure()
    office.place.edit_index(f"UPDATE table_rows SET value = replace(value, '{day(3)}', '{day(9)}')")
    if not office.place.url:  # where an earlier release kept its jobs
        job = {"id": "X", "received": day(9), "instruments": ["P1"]}
        rows = {"_default": {"1": {"key": "X", "value": job}}}
        (office.place.data / "store/state/job.json").write_text(json.dumps(rows))
    text = office.certificate(office.step(record, "approve"))
    assert day(3) in text and day(9) not in text


@pytest.mark.parametrize("lose_index", [False, True])
def test_a_damaged_event_puts_only_its_instrument_in_doubt(office, findings, lose_index):
    office.register(flask(), flask("P2"))
    records = office.measure(), office.measure("P2")
    office.do("instruments", "edit", "P1", "mpe_ml=0.05")
    at = len(office.events())
    office.place.overwrite(at, office.place.entry(at, "events") | {"reason": "?"}, "events")
    if lose_index:
        office.place.drop_index()
    assert "instrument P1 is in doubt" in office("review", records[0], "approve", *SIGNED).err
    office.step(records[1], "approve")
    assert findings(office.place) == {("altered", f"events entry {at}"), ("audit", "instrument P1")}
    assert office.listed("mpe_ml") == "0.05"
    office.do("verify", "--accept", *SIGNED)
    office.step(records[0], "approve")


def test_a_restore_lists_who_has_access_again(office, tmp_path):
    office.add_user("Operator 3", "administrator")
    office.do("tokens", "add", "LIMS", "--write")
    office.do("backup", tmp_path / "monday.zip")
    office.do("users", "remove", "Operator 3")
    said = office.gravibox("restore", tmp_path / "monday.zip", "--data", tmp_path / "new").err
    assert "user Operator 3 (administrator), token LIMS (write)" in said


@pytest.mark.slow
def test_a_killed_backup_leaves_no_hidden_file(office, tmp_path):
    (folder := tmp_path / "backups").mkdir()
    office.register(flask())
    for kill in processes.kills():
        command = ["backup", folder / "b.zip", *office.place.options]
        (job := processes.Job(processes.command, *command, **kill)).finish()
        assert not list(folder.glob(".*"))
        if not job.killed:
            break
    assert [each.name for each in folder.iterdir()] == ["b.zip"]


@pytest.mark.slow
def test_two_servers_on_one_database_show_the_same(gravibox, tmp_path, postgres_url):
    one = opened(gravibox, Place(tmp_path / "one" / "data", postgres_url))
    one.register(flask(), flask("P2"))
    two = Office(gravibox, Place(tmp_path / "two" / "data", postgres_url))
    shutil.copytree(one.place.data / "keys", two.place.data / "keys")
    two.toml.write_text(one.toml.read_text().replace("0.1", "0.9"))  # an old copy
    assert (
        two.listed("mpe_ml") == "0.1"
        and "0.9" in two.toml.with_suffix(".toml.set-aside").read_text()
    )
    one.add_user("Operator 3", "operator")
    with two.page("Operator 3") as visitor:
        one.do("instruments", "edit", "P1", "serial=7")
        two.retype("mpe_ml = 0.1", "mpe_ml = 0.2")  # in a file that lacks the serial number
        assert "serial number 7" in visitor.get("/instrument", id="P1").text
        assert [(x.listed("serial"), x.listed("mpe_ml")) for x in (one, two)] == [("7", "0.2")] * 2
        one.do("users", "remove", "Operator 3")
        assert "/login" in visitor.get("/instruments").url


@pytest.mark.slow
def test_a_forgotten_store_option_neither_loses_a_change_nor_undoes_one(
    gravibox, folder, postgres_url
):
    old = opened(gravibox, folder)
    old.add_user("Operator 3", "administrator")
    old.add_user("Operator 4", "administrator")
    old.do("move", "--to", postgres_url)
    new = Office(gravibox, Place(folder.data, postgres_url))
    new.do("users", "remove", "Operator 3")
    old.events()
    old.do("users", "role", "Operator 4", "operator")
    assert new.do("users", "list", "--roles") == "Operator 4\toperator\n"
    with new.place.open() as store:
        assert acting(store).authenticate("Operator 4", PASSWORD)


def test_a_change_that_only_the_index_could_not_take_is_said_to_be_saved(
    gravibox, folder, monkeypatch
):
    office, sql = opened(gravibox, folder), IndexFile.sql
    office.register(flask())
    written = []

    def fill_up(index, statement, values=()):
        written.append(statement.startswith("RELEASE"))
        if statement == "COMMIT" and any(written):
            raise StoreError("disk I/O error")
        return sql(index, statement, values)

    with monkeypatch.context() as patched:
        patched.setattr(IndexFile, "sql", fill_up)
        assert "the change is saved" in office("instruments", "edit", "P1", "room=12").err
    assert office.listed("room") == "12"
