"""`gravibox status`: each finding raises the alarm, and doing what it says clears it."""

import json
import shlex
import shutil
import time

import pytest

from gravibox.common import clock
from gravibox.web.app import create_app
from tests.support import page
from tests.support.records import make_record
from tests.support.site import Caller

SIGNED = "--name", "Operator 2", "--reason", "Checked"
NETWORK = '[wifi]\nssid = "lab"\npassword = "{}"\n[broker]\nhost = "127.0.0.1"\nport = {}\n'
REPORT = {
    "kind": "status", "firmware": "1", "journal": "0a1b2c3d", "first": 1, "last": 0, "backlog": 0,
    "corrupt": [], "free_bytes": 9, "clock_trusted": True, "versions": {},
}  # fmt: skip


class Watch:
    def __init__(self, site, gravibox):
        self.site, self.gravibox = site, gravibox

    def run(self, *arguments):
        return self.gravibox(*arguments, *self.site.options)

    def document(self):
        outcome, plain = self.run("status", "--json"), self.run("status")
        found = json.loads(outcome.out)
        assert outcome.status == plain.status == bool(found["findings"]) == (not found["ok"])
        assert ("Nothing needs attention" in plain.out) == found["ok"]
        return found

    def kinds(self):
        return sorted({each["kind"] for each in self.document()["findings"]})

    def finding(self, kind):
        return next(each for each in self.document()["findings"] if each["kind"] == kind)

    def follow(self, kind):
        """Run the command that the finding gives."""
        file = str(self.site.folder / "backup.zip")
        outcome = self.run(*shlex.split(self.finding(kind)["command"].replace("FILE", file))[1:])
        assert outcome.status == 0, outcome.err
        return outcome


@pytest.fixture
def watch(site, gravibox):
    return Watch(site, gravibox)


@pytest.fixture
def visitor(store):
    return page.Visitor(create_app(store))


@pytest.fixture
def report(site, store, switch_on):
    """Send a status with these fields, from a link and a sync process that have just started."""

    def send(boot="0" * 24, **fields):
        caller = Caller(switch_on().exchange, "bench-1", *site.keyring.current("bench-1"))
        caller.put(caller.question(REPORT | fields | {"boot": boot}))

    return send


@pytest.fixture
def wait(monkeypatch):
    return lambda days: monkeypatch.setattr(clock, "now_s", lambda: time.time() + days * 86400)


def events(store, action):
    return [each for each in store.events() if each.action == action]


def press(visitor, shown, decision):
    form = shown.html.get_element_by_id(decision).find("form")
    values = dict(form.form_values()) | {"signer": "Operator 2", "reason": "Checked"}
    return page.Seen(visitor.client.post(form.action, data=values, follow_redirects=True))


def test_a_fresh_laboratory_is_well_and_a_wrong_folder_is_bad_input(site, watch):
    assert watch.run("status").status == 2
    site.data.mkdir()
    assert watch.run("status").status == 2
    watch.run("init")
    assert watch.kinds() == [] and not (site.data / "store").exists()
    site.open().close()
    assert watch.kinds() == []


def test_a_box_that_never_reported_is_named_before_there_is_a_store(site, watch):
    watch.run("init")
    site.install()
    assert watch.finding("silent")["text"] == "bench-1: has not reported"


def test_silence_and_an_old_backup(site, root, switch_on, watch, status, wait):
    site.measure(root)
    switch_on().sync()
    assert watch.kinds() == ["backup"]
    watch.follow("backup")
    wait(6)
    assert watch.kinds() == [] and not status()["behind"]
    wait(9)
    assert watch.kinds() == ["backup", "silent"]
    assert status()["behind"] and watch.document()["boxes"] == [status()]
    switch_on().sync()
    watch.follow("backup")
    assert watch.kinds() == []


def test_unsent_records_alarm_but_refused_ones_can_be_acknowledged(site, switch_on, report, watch):
    report(last=1, backlog=1)
    assert watch.kinds() == ["unsent"]
    caller = Caller(switch_on().exchange, "bench-1", *site.keyring.current("bench-1"))
    assert "refused" in caller.send(b"no record\n")
    watch.follow("notice")
    assert watch.kinds() == []


def test_overdue_equipment_alarms_and_an_overdue_instrument_does_not(site, store, watch):
    text = '[[instrument]]\nid = "F"\nprocedure = "contained"\nnominal_ml = 100\ndue = 2020-01-01\n'
    text += '[[equipment]]\nid = "BAL-1"\nkind = "balance"\ndue = {}\n'
    (site.data / "lab.toml").write_text(text.format("2020-01-01"))
    assert watch.kinds() == ["overdue-equipment"] and watch.document()["equipment"][0]["overdue"]
    (site.data / "lab.toml").write_text(text.format(clock.utc_now()[:10]))
    assert watch.kinds() == [] and len(watch.document()["due"]) == 2


def test_equipment_for_a_misspelt_box_alarms(site, report, watch):
    report()
    text = '[[equipment]]\nid = "PT-1"\nkind = "water_temp"\nbox = "{}"\n'
    (site.data / "lab.toml").write_text(text.format("bnech-1"))
    assert "bnech-1, and there is no such box" in watch.finding("settings")["text"]
    (site.data / "lab.toml").write_text(text.format("bench-1"))
    assert watch.kinds() == []


def test_a_flagged_record_alarms_until_it_is_void(site, store, watch):
    (flagged,) = page.keep(store, site.data, make_record(edit=page.wrong_result))
    assert watch.finding("flagged")["subject"] == flagged
    watch.follow("flagged")
    assert "flagged" not in watch.kinds()


@pytest.mark.parametrize("name", ["lab.toml", "boxes/bench-1.toml", "keys/bench-1.json"])
def test_a_mistake_in_a_file_is_named_once(site, switch_on, watch, visitor, name):
    watch.run("init")
    switch_on().sync()
    good = (path := site.data / name).read_bytes()
    path.write_text("[[oops\n")
    (finding,) = watch.document()["findings"]
    assert name in finding["text"] and name in visitor.get("/status").text
    path.write_bytes(good)
    assert watch.kinds() == []


def alter(path):
    path.write_text(path.read_text().replace("contained", "delivered", 1))


DAMAGE = {
    "manifest": lambda data: (data / "store/format.json").write_text("?"),
    "no manifest": lambda data: (data / "store/format.json").unlink(),
    "own state": lambda data: (data / "store/state/store.json").write_text("?"),
    "no store": lambda data: shutil.rmtree(data / "store"),
    "no trail key": lambda data: next(data.glob("keys/trail-*")).unlink(),
    "record": lambda data: alter(next(data.glob("store/records/*.json"))),
    "records": lambda data: next(data.glob("store/records/*.json")).write_text("?"),
}


@pytest.mark.parametrize("what", DAMAGE)
def test_damage_is_a_finding(site, root, watch, what):
    site.measure(root, 2)
    with site.open() as store:
        site.switch_on(store, root).sync()
    watch.follow("backup")
    DAMAGE[what](site.data)
    assert watch.kinds() == ["store"]


@pytest.mark.parametrize("what", ["record", "records"])
@pytest.mark.parametrize("is_repaired", [True, False])
def test_damage_clears_once_repaired_or_signed_off(site, root, switch_on, watch, what, is_repaired):
    site.measure(root, 2)
    switch_on().sync()
    watch.follow("backup")
    DAMAGE[what](site.data)
    assert watch.run("verify").status == 1
    how = ("--repair", site.folder / "backup.zip") if is_repaired else ("--accept", *SIGNED)
    assert watch.run("verify", *how).status == 0
    assert watch.kinds() == []


def test_old_damage_that_a_backup_finds_is_shown(site, root, switch_on, watch, monkeypatch):
    monkeypatch.setattr("gravibox.store.health._RECENT_ENTRIES", 1)
    site.measure(root, 2)
    switch_on().sync()
    watch.follow("backup")
    DAMAGE["record"](site.data)
    assert watch.kinds() == []
    assert watch.run("backup", site.folder / "backup.zip").status == 1
    assert watch.kinds() == ["store"]


def test_edits_count_while_the_box_is_off_and_sync_is_stopped(site, switch_on, status, watch):
    watch.run("init")
    switch_on().sync()
    site.write_settings('site = "North"\n')  # the box is not sent this
    assert (status()["site"], status()["awaiting"], status()["behind"]) == ("North", [], False)
    site.write_settings("[pt100]\nwires = 3\n")
    (site.data / "lab.toml").write_text('[[operator]]\nname = "New"\n')
    watch.run("keys", "rotate", "bench-1")
    assert status()["awaiting"] == ["key", "settings", "catalogue"] and status()["behind"]
    assert watch.kinds() == []
    switch_on().sync()
    assert not status()["behind"]


def test_a_notice_is_acknowledged_and_a_later_one_shows(store, report, watch, status):
    report(crash={"utc": "2026-01-01T00:00:00Z", "reason": "first"})
    watch.follow("notice")
    report(crash={"utc": "2026-01-01T00:00:00Z", "reason": "first"})
    assert watch.kinds() == [] == status()["problems"] and "first" in status()["acknowledged"][0]
    assert "first" in events(store, "acknowledge")[0].reason
    report(crash={"utc": "2026-01-02T00:00:00Z", "reason": "first"})
    assert watch.kinds() == ["notice"]


def test_the_page_acknowledges_only_what_it_showed(report, visitor, watch, store):
    report(crash={"utc": "", "reason": "<b>first</b>"})
    shown = visitor.get("/status")
    assert "<b>first</b>" in shown.text and "--" not in shown.text
    report(crash={"utc": "", "reason": "second"})
    assert press(visitor, shown, "acknowledge-the-notices-of-bench-1").status == 409
    done = press(visitor, visitor.get("/status"), "acknowledge-the-notices-of-bench-1")
    assert "Nothing needs attention" in done.text and watch.kinds() == []
    assert [each.name for each in events(store, "acknowledge")] == ["Operator 2"]


def test_a_retired_box_is_quiet_until_it_reports(site, root, switch_on, report, watch, wait):
    report(last=2, backlog=2)
    wait(9)
    assert "2 unsent records" in watch.follow("silent").err
    assert watch.kinds() == [] and not watch.document()["boxes"][0]["behind"]
    sent = site.measure(root, 2)
    switch_on().sync()
    assert site.stored() == sent and "retired" in watch.kinds()
    watch.run("boxes", "bench-1", "--retire", *SIGNED)
    assert watch.kinds() == ["backup"]
    watch.run("boxes", "bench-1", "--retire", "--undo", *SIGNED)
    wait(18)
    assert "silent" in watch.kinds()


def test_the_page_retires_a_box_and_puts_it_back(report, visitor):
    report(last=2, backlog=2)
    done = press(visitor, visitor.get("/status"), "retire-bench-1")
    assert "2 unsent records" in done.text and "Retired" in done.rows("Boxes")[0]
    assert "Behind" in press(visitor, done, "put-bench-1-back-in-use").rows("Boxes")[0]


@pytest.mark.parametrize(
    "wrong",
    [("--retire", *SIGNED), ("bench-1", "--retire"), ("bench-1", "--undo"), ("b", "--retire")],
)
def test_retiring_needs_a_known_box_a_name_and_a_reason(root, store, watch, wrong):
    assert watch.run("boxes", *wrong).status == 2 and store.events() == []


def test_sent_settings_enter_the_trail_once_and_without_passwords(site, store, switch_on, visitor):
    for password, port in [("first-secret", 1883)] * 2 + [("second-secret", 1884)]:
        site.write_settings(NETWORK.format(password, port))
        switch_on().sync()
    _, second = events(store, "send-settings")
    assert second.details["changes"] == {
        "broker_port": {"old": 1883, "new": 1884},
        "wifi_password": {"old": "(hidden)", "new": "(changed)"},
    }
    assert "1883 → 1884" in visitor.get("/audit").text and "-secret" not in repr(store.events())


def test_a_rollback_alarms_while_it_lasts_and_enters_the_trail_once(
    site, store, switch_on, report, watch, visitor
):
    def send(port):
        site.write_settings(NETWORK.format("first-secret", port))
        return switch_on().sync().journal.id

    journal = send(1)
    for boot, why in ("1" * 8, "refused"), ("1" * 8, "refused"), ("2" * 8, "timed \x1b out"):
        report(boot, journal=journal, rolled_back=why)
    assert watch.kinds() == ["rolled-back"] and len(events(store, "roll-back")) == 1
    assert "(timed out)" in visitor.get("/status").text and "\x1b" not in watch.run("boxes").out
    watch.run("boxes", "bench-1", "--acknowledge", *SIGNED)
    assert watch.kinds() == ["rolled-back"]
    send(2)
    assert watch.kinds() == []
    report("3" * 8, journal=journal, rolled_back="refused")
    assert len(events(store, "roll-back")) == 2


def test_a_correction_is_not_blamed_for_the_old_failure(site, store, switch_on, report):
    report(rolled_back="refused")
    site.write_settings(NETWORK.format("first-secret", 2))
    caller = Caller(switch_on().exchange, "bench-1", *site.keyring.current("bench-1"))
    failing = REPORT | {"rolled_back": "refused"}
    version = caller.put(caller.question(failing))["offers"]["settings"][0]
    caller.put(
        caller.question({"kind": "fetch", "name": "settings", "version": version, "offset": 0})
    )
    caller.put(caller.question(failing))
    assert [each.action for each in store.events()] == ["roll-back", "send-settings"]
    report("1" * 8, rolled_back="refused")
    assert store.events()[-1].action == "roll-back"


def test_the_json_api_gives_what_the_command_does(report, watch, visitor):
    report(last=1, backlog=1)
    headers = {"Authorization": f"Bearer {watch.run('tokens', 'add', 'T').out.strip()}"}
    assert visitor.client.get("/api/v1/status", headers=headers).json == watch.document()
    assert visitor.client.get("/api/v1/status").status_code == 401


def test_replacing_a_broken_box_as_the_manual_says(site, store, root, switch_on, watch, status):
    kept = site.measure(root)
    switch_on().sync()
    site.measure(root, 2)
    box = switch_on()
    box.cable.up = lambda message: [] if b'"part"' in message else [message]
    box.run()  # it reports two records, and breaks before it has sent them
    broken = root.rename(site.folder / "broken")
    assert watch.run("keys", "revoke", "bench-1").status == 0
    assert "key" in watch.kinds()
    kept += site.measure(site.install())
    switch_on().sync()
    assert "which still had 2 to send" in watch.finding("notice")["text"]
    watch.follow("notice")
    watch.follow("backup")
    assert watch.kinds() == [] and site.stored() == kept and watch.run("verify").status == 0
    old = site.switch_on(store, broken)
    old.run()
    assert "revoked" in old.exchange.refusals.last and old.journal.backlog == 2
