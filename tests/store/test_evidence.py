"""When the store cannot show that something is so, it does not certify it, and it says why."""

import hashlib
import json
import re
import shutil
import time

import pytest

from gravibox.common import clock
from gravibox.report.certificate import dcc, pdf
from gravibox.store.ledger import digest
from tests.store.samples import Place, chain, one, record_id

ID, OTHER = record_id(1), record_id(2)
SIGNED = ["--name", "Operator 1", "--reason"]
DAY_S = 86400


class Desk:
    """The commands, on one place."""

    def __init__(self, gravibox, place, folder):
        self.gravibox, self.place, self.folder = gravibox, place, folder

    def __call__(self, *arguments):
        return self.gravibox(*arguments, *self.place.options)

    def step(self, *actions, record=ID):
        for action in actions:
            assert self("review", record, action, *SIGNED, f"To {action}").status == 0

    def certificate(self, record=ID, *options):
        """Its bytes, or the refusal."""
        outcome = self("certificate", record, "-o", self.folder / "c.xml", *options)
        return outcome.err if outcome.status else (self.folder / "c.xml").read_bytes()

    def verdict(self, record=ID):
        found = self.certificate(record)
        if isinstance(found, str):
            return "refused"
        return next((x.lower() for x in ("VOID", "DRAFT") if x.encode() in found), "clean")

    def number(self):
        return re.search("uniqueIdentifier>([^<]+)", self.certificate().decode())[1]

    def listed(self):
        return [each["review"] for each in json.loads(self("records", "--json").out)][::-1]

    def checkpoint(self):
        return json.loads(self("verify", "--json").out)["checkpoint"]

    def backup(self, name="monday.zip"):
        assert self("backup", self.folder / name).status == 0
        return self.folder / name

    def restored(self, backup, name="new"):
        new = Desk(self.gravibox, Place(self.folder / name), self.folder)
        assert new("restore", backup).status == 0
        return new

    def forget_witness(self):
        for path in self.place.data.glob("keys/*.tip"):
            path.unlink()


@pytest.fixture
def desk_at(gravibox, tmp_path, monkeypatch):
    monkeypatch.setattr(pdf, "write_pdf", lambda certificate, *_: certificate.number.encode())

    def make(place):
        place.fill(chain()[:2])
        (place.data / "lab.toml").write_text('[laboratory]\nname = "Example laboratory"\n')
        gravibox("review", *place.options)  # takes lab.toml in, as event 1
        return Desk(gravibox, place, tmp_path)

    return make


@pytest.fixture
def desk(desk_at, place):
    return desk_at(place)


@pytest.fixture
def local(desk_at, folder):
    return desk_at(folder)


def rehashed(entry, **changes):
    return entry | changes | {"sha256": digest(entry | changes)}


HARMS = {
    "altered": lambda entry: entry | {"reason": "To voie"},
    "forged": lambda entry: rehashed(entry, action="reissue"),
    "stripped": lambda entry: {key: value for key, value in entry.items() if key != "seal"},
    "deleted": lambda entry: None,
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_void_closes_its_record_whatever_happens_to_the_index(desk, harm):
    desk.step("approve", record=OTHER)
    desk.step("approve", "void")
    desk.place.overwrite(4, HARMS[harm](desk.place.entry(4, "events")), "events")
    for reindex in ([], ["--reindex"]):
        assert desk("verify", *reindex).status == 1
        assert "events entry 4" in desk.certificate() and "--repair" in desk.certificate()
        assert (desk.verdict(OTHER), desk.listed()[0]) == ("clean", "void")
    desk.place.drop_index()
    # An altered event still proves whose it was.
    other = ("clean", "approved") if harm in ("altered", "forged") else ("refused", "in-doubt")
    assert (desk.verdict(), desk.listed()[0]) == ("refused", "in-doubt")
    assert (desk.verdict(OTHER), desk.listed()[1]) == other
    assert desk("review", ID, "reissue", *SIGNED, "Again").status == 1


def test_signing_off_a_lost_void_does_not_revive_the_certificate(desk):
    desk.step("approve", "void")
    desk.place.overwrite(3, None, "events")
    outcome = desk("verify", "--accept", *SIGNED, "Bad disk")
    assert (outcome.status, f"{ID} is now void" in outcome.err) == (0, True)
    desk.place.drop_index()
    assert (desk.verdict(), desk.listed()) == ("void", ["void", "unreviewed"])
    desk.step("reissue")
    assert re.fullmatch(f"{ID}/2-R[0-9A-F]{{5}}", desk.number())
    desk.backup()


@pytest.mark.parametrize("statement", ["DELETE FROM trail", "UPDATE trail SET subject = 'x'"])
def test_an_edited_index_cannot_hide_a_void(desk, statement):
    desk.step("approve", "void")
    desk.place.edit_index(f"{statement} WHERE position = 2")
    assert desk.verdict() == "void"


def test_a_repair_puts_back_what_was_lost_and_keeps_what_came_later(desk):
    desk.step("approve")
    issued = desk.certificate()
    desk.step("void")
    backup = desk.backup()
    desk.step("approve", record=OTHER)
    desk.place.fill(chain()[:3]).overwrite(1, None)
    desk.place.overwrite(3, HARMS["forged"](desk.place.entry(3, "events")), "events")
    desk.place.drop_index()
    (desk.place.data / "keys" / "bench-1.json").unlink()
    outcome = desk("verify", "--repair", backup)
    assert (outcome.status, "key files: 1, records: 1, events: 1" in outcome.err) == (0, True)
    assert desk.listed() == ["void", "approved", "unreviewed"]
    desk.place.spoil_issued()
    assert "--repair" in desk.certificate(ID, "--issue", 1)
    desk("verify", "--repair", backup)
    assert desk.certificate(ID, "--issue", 1) == issued


def test_a_torn_file_is_repaired_after_the_trail_has_stepped_over_it(local):
    local.step("approve", "void")
    backup = local.backup()
    local.place.shard(2, "events").write_text("{")
    local.step("approve", record=OTHER)
    assert local("verify", "--repair", backup).status == 0
    local.place.drop_index()
    assert (local.verdict(), local.verdict(OTHER), local("verify").status) == ("void", "clean", 0)
    assert [x.read_text() for x in local.place.data.glob("store/events/*.damaged-*")] == ["{"]


def test_another_stores_backup_repairs_nothing(local, tmp_path):
    other = Place(tmp_path / "other").fill([one(seed=5)])
    local.gravibox("backup", tmp_path / "other.zip", *other.options)
    assert "is not a backup of" in local("verify", "--repair", tmp_path / "other.zip").err


def test_a_trail_stripped_of_every_seal_does_not_pass_for_an_old_one(local):
    local.step("approve")
    first, second = (HARMS["stripped"](local.place.entry(at, "events")) for at in (1, 2))
    local.place.overwrite(1, first, "events")
    local.place.overwrite(2, rehashed(second, name="Forged"), "events")
    (local.place.data / "store" / "format.json").write_text('{"format": 1}')
    (local.place.data / "store" / "events" / "tip").unlink()
    local.place.drop_index()
    local.forget_witness()
    assert "has sealed one before" in local.certificate()
    assert (local("verify").status, local("verify", "--accept", *SIGNED, "Fine").status) == (1, 2)


def test_without_its_key_a_trail_certifies_nothing_until_someone_vouches_for_it(desk):
    desk.step("approve", "void")
    (key,) = desk.place.data.glob("keys/*.key")
    key.write_bytes(key.read_bytes().replace(b" ", b" 00", 1))
    assert key.name in desk.certificate(OTHER)
    desk.place.fill(chain()[:3])
    assert desk("verify", "--reseal", *SIGNED, "Read through").status == 0
    assert (desk.verdict(), desk.verdict(record_id(3))) == ("void", "draft")


@pytest.mark.parametrize("first", [1, 2, 3])
def test_the_end_of_the_trail_is_missed_even_with_its_tip_and_the_index_gone(desk, first):
    desk.step("approve", "void")
    desk.place.cut(first, "events")
    assert (desk("verify").status, desk.verdict()) == (1, "refused")


def test_an_issued_file_tells_of_its_event(desk):
    desk.step("approve")
    desk.place.cut(2, "events")
    desk.forget_witness()
    assert (desk("verify").status, desk.verdict()) == (1, "refused")


def test_a_boxs_report_tells_of_its_records(desk):
    with desk.place.open() as store:
        report = {"journal": "0a1b2c3d", "last_seq": 3, "backlog": 1, "corrupt": []}
        store.put_state("box", "bench-1", report)
    assert desk("verify").status == 0
    desk.place.cut(2, "records")
    assert "record 2 is gone, although the box had a receipt" in desk("verify").out


def test_only_a_checkpoint_notices_that_everything_went_back_together(desk):
    desk.step("approve")
    early = desk.checkpoint()
    desk.step("void")
    late = desk.checkpoint()
    desk.place.cut(3, "events")
    desk.forget_witness()
    assert (desk("verify", "--checkpoint", early.upper()).status, desk.verdict()) == (0, "clean")
    assert "mistyped" in desk("verify", "--checkpoint", late.replace("-e3", "-e2")).err
    assert (desk("verify", "--checkpoint", late).status, desk.verdict()) == (1, "refused")


def test_a_checkpoint_notices_what_a_restore_lost(local):
    local.step("approve")
    backup = local.backup()
    local.step("void")
    new, kept = local.restored(backup), local.checkpoint()
    assert (new("verify", "--checkpoint", kept).status, new.verdict()) == (1, "refused")
    assert new("verify").status == 1
    assert new("verify", "--accept", *SIGNED, "Known").status == 0
    assert new("verify", "--checkpoint", kept).status == 0


def test_every_issue_stays_the_same_bytes_and_can_be_identified(desk, tmp_path, monkeypatch):
    def check(content):
        (tmp_path / "given").write_bytes(content)
        outcome = desk("certificate", "--check", tmp_path / "given", "--json")
        return outcome.status, json.loads(outcome.out).get("state")

    draft = desk.certificate()
    desk.step("approve")
    first = desk.certificate()
    assert check(first) == (0, "stands")
    desk.step("reissue")
    monkeypatch.setattr(dcc, "write_dcc", lambda *_: b"The layout of a later release")
    second = desk.certificate()
    assert (check(first), check(second)) == ((1, "replaced"), (0, "stands"))
    desk.step("void")
    assert (check(second), check(draft), check(first + b" ")) == ((1, "void"), (1, None), (1, None))
    for copy in (desk, desk.restored(desk.backup())):
        assert [copy.certificate(ID, "--issue", n) for n in (1, 2)] == [first, second]
    assert (
        desk.place.entry(2, "events")["details"]["files"]["xml"]
        == hashlib.sha256(first).hexdigest()
    )


@pytest.mark.parametrize("harm", ["keys", "trail key", "record", "event", "issued", "older"])
def test_a_bad_store_never_overwrites_a_good_backup(desk, harm, tmp_path):
    old = desk.backup("old.zip")
    desk.step("approve")
    backup = desk.backup()
    good, place = backup.read_bytes(), desk.place
    if harm == "older":
        desk = desk.restored(old)
    else:
        {
            "keys": (place.data / "keys" / "bench-1.json").unlink,
            "trail key": next(place.data.glob("keys/*.key")).unlink,
            "record": lambda: place.overwrite(1, None),
            "event": lambda: place.overwrite(2, None, "events"),
            "issued": place.spoil_issued,
        }[harm]()
    outcome = desk("backup", backup)
    assert (outcome.status, "another name" in outcome.err, backup.read_bytes()) == (1, True, good)
    status = int(harm != "older")
    assert desk("backup", tmp_path / "as-is.zip").status == status
    assert desk("backup", "--check", tmp_path / "as-is.zip").status == status
    assert (desk("backup", "--check", backup).status, list(tmp_path.glob(".*.tmp"))) == (0, [])


def test_no_number_is_given_twice_however_often_a_backup_is_restored(desk):
    backup = desk.backup()
    desks = [desk, desk.restored(backup, "one"), desk.restored(backup, "two")]
    for each in desks:
        each.step("approve")
    assert desk.number() == f"{ID}/1"
    assert len({each.number() for each in desks}) == 3
    assert json.loads(desks[1]("review", "--json").out)[1]["action"] == "restore"


def test_a_restore_in_place_keeps_a_revocation_and_knows_what_it_lost(local):
    backup = local.backup()
    local.step("void")
    local.gravibox("keys", "revoke", "bench-1", "--data", local.place.data)
    shutil.rmtree(local.place.data / "store")
    assert local("restore", backup).status == 0
    assert "revoked" in local("keys", "list").out
    assert (local("verify").status, local.verdict()) == (1, "refused")


def test_after_a_move_the_old_store_gives_nothing(local, postgres_url, tmp_path):
    local.step("approve")
    issued = local.certificate()
    assert local("move", "--to", postgres_url).status == 0
    shutil.rmtree(local.place.data / "store" / "state")
    assert "give that as --store" in local.certificate()
    assert [local(*x).status for x in (["verify"], ["backup", tmp_path / "b.zip"])] == [1, 1]
    new = Desk(local.gravibox, Place(local.place.data, postgres_url), tmp_path)
    assert (new.certificate(), (tmp_path / "b.zip").exists()) == (issued, False)


def test_taking_up_a_store_that_had_moved_counts_as_a_restore(local, tmp_path):
    for name in ("second", "third"):
        shutil.copytree(local.place.data / "keys", tmp_path / name / "keys")
        assert local("move", "--to", tmp_path / name).status == 0
    trails = [
        local.gravibox("review", "--json", "--data", tmp_path / x) for x in ("second", "third")
    ]
    assert [[x["action"] for x in json.loads(each.out)] for each in trails] == [
        ["edit"],
        ["edit", "restore"],
    ]


@pytest.mark.parametrize("error_s", [800 * DAY_S, -DAY_S])
def test_a_doubtful_clock_dates_no_certificate_until_someone_confirms_it(
    desk, monkeypatch, error_s
):
    monkeypatch.setattr(clock, "now_s", lambda: time.time() + error_s)
    outcome = desk("review", ID, "approve", *SIGNED, "Checked")
    assert (outcome.status, "clock reads" in outcome.err) == (1, True)
    desk.step("void", record=OTHER)
    assert "clock: this computer" in desk("verify").out
    assert desk("verify", "--accept", *SIGNED, "The clock is right").status == 0
    desk.step("approve")


def test_a_record_from_the_future_is_flagged_and_not_approved(local, findings):
    local.place.fill([one(seq=3, prev=chain()[1][0].seal["sha256"], utc="2099-01-01T00:00:00Z")])
    assert findings(local.place) == {("clock", record_id(3))}
    assert "a clock is wrong" in local("review", record_id(3), "approve", *SIGNED, "Fine").err


def test_an_approval_from_before_its_work_is_flagged(local, findings):
    with local.place.open() as store:
        details = {"record_sha256": chain()[0][0].seal["sha256"]}
        store.append_event("approve", ID, "A", "B", details, utc="2020-01-01T00:00:00Z")
    assert (findings(local.place), "before its work" in local.certificate()) == (
        {("clock", ID)},
        True,
    )
    local.step("reissue")
    assert (findings(local.place), local.verdict()) == (set(), "clean")


@pytest.mark.parametrize("change", ["sha256 = 'x'", "position = -1", "position = NULL"])
def test_a_wrong_mark_in_the_index_never_gets_into_a_ledger(desk, change):
    desk.step("approve")
    desk.place.edit_index(f"UPDATE marks SET {change}")
    desk.place.fill(chain()[:3])
    desk.step("void")
    assert (desk("verify").status, desk.verdict()) == (0, "void")


def test_a_wild_tip_closes_the_store_without_a_long_search(desk):
    desk.place.edit_index("UPDATE marks SET position = 999999999 WHERE ledger = 'events'")
    assert "events entries 2 to 999999999" in desk("verify").out


def test_a_damaged_note_of_the_trails_key_is_made_good(local):
    local.step("approve")
    (local.place.data / "store" / "format.json").write_text('{"format": 2, "trail_key": "0"}')
    assert (local("verify").status, local.verdict()) == (0, "clean")


def test_a_lost_approvals_serial_is_not_given_again(local):
    with (local.place.data / "lab.toml").open("a") as file:
        file.write('[certificates]\nnumber = "C-{serial:4}"\n')
    local.step("approve", record=OTHER)
    local.place.overwrite(2, HARMS["altered"](local.place.entry(2, "events")), "events")
    local.place.drop_index()
    local.step("approve")
    assert local.number() == "C-0002"
