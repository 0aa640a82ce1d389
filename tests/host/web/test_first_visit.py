"""A laboratory's ordinary life on the page, from an empty folder on."""

import io
import re
import shutil
import threading

import pytest
from PIL import Image

from gravibox.common.errors import CheckFailed
from gravibox.lab.accounts import Accounts
from gravibox.records.keys import Keyring
from gravibox.report.certificate.signature import is_signed
from gravibox.settings import load_lab
from gravibox.store import daily, open_store
from gravibox.web.access import Access
from gravibox.web.app import create_app
from tests.support.lab import acting
from tests.support.page import Visitor, pdf_pages
from tests.support.records import make_chain, make_record
from tests.support.signing import Authority

NAME, CHIEF, PASSWORD = "Example Laboratory", "Administrator 1", "ten characters"


def twice(password):
    return {"password": password, "again": password}


def turn_logins_on(visitor):
    return visitor.submit(visitor.get("/users"), **twice(PASSWORD), signer=CHIEF)


def logged_in(store, name=CHIEF, password=PASSWORD):
    """A visitor to a server that was started anew, with no options. None if they are refused."""
    visitor = Visitor(create_app(store))
    return (
        visitor
        if visitor.submit(visitor.get("/"), name=name, password=password).status == 200
        else None
    )


@pytest.fixture
def elsewhere(tmp_path_factory):
    return tmp_path_factory.mktemp("elsewhere")


def test_an_empty_laboratory_offers_three_ways_in(visitor, keep):
    def ways():
        return visitor.get("/").html.xpath("//*[@class='ways']/a/@href")

    assert ways() == ["/measure?source=simulated", "/measure", "/import"]
    keep(make_record())
    assert ways() == []


def test_the_first_approval_asks_for_the_name_and_no_reason(visitor, keep, tmp_path):
    first, second = (f"/records/{each}" for each in keep(*make_chain(2)))
    typed = {"laboratory_name": NAME, "signer": "Operator 2"}
    assert visitor.submit(visitor.get(first), **typed, action="void").status == 400
    refused = visitor.submit(visitor.get(first), **typed, action="approve", due="2001-01-01")
    assert refused.status == 400 and not load_lab(tmp_path).laboratory.name
    assert visitor.submit(refused, due="", action="approve").status == 200
    text = pdf_pages(visitor.client.get(f"{first}/certificate.pdf").data)[0]
    assert NAME in text and "DRAFT" not in text
    assert load_lab(tmp_path).laboratory.name == NAME
    assert "laboratory_name" not in visitor.get(second).form("reason").fields


def test_approving_together_asks_for_the_name_too(visitor, keep):
    (record,) = keep(make_record())
    visitor.submit(visitor.get("/review"), laboratory_name=NAME, signer="Operator 2", record=record)
    assert NAME in pdf_pages(visitor.client.get(f"/records/{record}/certificate.pdf").data)[0]


def test_logins_stay_on_after_a_restart_until_they_are_turned_off(visitor, store):
    assert visitor.submit(visitor.get("/users"), **twice("short"), signer=CHIEF).status == 400
    typo = visitor.submit(visitor.get("/users"), password=PASSWORD, again="x" * 10, signer=CHIEF)
    assert "differ" in typo.text and "Logins are off" in typo.text
    with pytest.raises(CheckFailed, match="administrator"):
        acting(store).require_logins(True)
    assert "logged in as an administrator" in turn_logins_on(visitor).text
    assert "/login" in Visitor(create_app(store)).get("/").url
    chief = logged_in(store)
    chief.client.post("/users", data={**chief.get("/users").html.forms[1].fields, "logins": "off"})
    assert "/login" not in Visitor(create_app(store)).get("/").url
    trail = [(x.name, x.reason) for x in store.events("logins")]
    assert trail == [(CHIEF, "Logins were turned on"), (CHIEF, "Logins were turned off")]


def test_a_server_that_was_started_with_logins_offers_to_keep_them(store):
    acting(store).set_password(CHIEF, PASSWORD)
    chief = Visitor(create_app(store, Access(always_login=True)))
    page = chief.submit(chief.get("/users"), name=CHIEF, password=PASSWORD)
    assert "Keep logins on" in page.text
    chief.submit(page, token=page.form("token").fields["token"])
    assert "/login" in Visitor(create_app(store)).get("/").url


def test_the_last_administrator_stays(visitor, store, gravibox, tmp_path):
    turn_logins_on(visitor)
    own = visitor.get("/users/edit", name=CHIEF)
    for typed in ({"role": "approver"}, {"role": "administrator", "action": "remove"}):
        assert "no administrator" in visitor.submit(own, **typed).text
    assert gravibox("users", "remove", CHIEF, "--data", tmp_path).status == 1
    new = {"role": "administrator", **twice("another password")}
    assert "already" in visitor.submit(visitor.get("/users/edit"), name=CHIEF, **new).text
    visitor.submit(visitor.get("/users/edit"), name="Administrator 2", **new)
    assert visitor.submit(own, role="approver").status == 200
    assert Accounts(tmp_path).users()[CHIEF].role == "approver"


def test_an_operator_changes_their_own_password_and_nothing_else(visitor, store, elsewhere):
    turn_logins_on(visitor)
    visitor.submit(visitor.get("/users/edit"), name="Operator 2", **twice(PASSWORD))
    operator = logged_in(store, "Operator 2")
    form, new = operator.get("/password"), twice("another password")
    typed = {"token": form.form("token").fields["token"], "folder": elsewhere, "backup": "/x"}
    for url in ("/users", "/users/edit", "/users/token", "/backups", "/restore", "/store"):
        assert operator.client.post(url, data=typed).status_code == 403
    assert operator.submit(form, present="not the one", **new).status == 400
    assert "is changed" in operator.submit(form, present=PASSWORD, **new).text
    assert not logged_in(store, "Operator 2") and logged_in(store, "Operator 2", new["password"])
    assert acting(store).users()["Operator 2"].role == "operator"


def test_a_token_is_shown_once_and_can_be_withdrawn(visitor):
    turn_logins_on(visitor)
    made = visitor.submit(visitor.get("/users/token"), name="LIMS", right="read")
    secret = made.html.get_element_by_id("secret").text

    def status(method):
        headers = {"Authorization": f"Bearer {secret}"}
        return visitor.client.open("/api/v1/jobs", method=method, headers=headers).status_code

    assert (status("GET"), status("POST")) == (200, 403)
    assert secret not in visitor.get("/users").text + visitor.get("/audit").text
    visitor.client.post("/users/token?name=LIMS", data=made.html.forms[0].fields)
    assert status("GET") == 401


def test_a_code_in_the_data_folder_resets_a_password_once(visitor, store, tmp_path):
    turn_logins_on(visitor)
    stranger, new = Visitor(create_app(store)), {"name": CHIEF, **twice("another password")}
    page = stranger.get("/login/forgotten")
    token = page.form("token").fields["token"]
    assert stranger.submit(page, token=token, code="", **new).status == 400
    page = stranger.submit(page, token=token)
    code = re.search("hour: (.*)", (tmp_path / "password-reset.txt").read_text())[1]
    assert str(tmp_path) in page.text and code not in page.text
    assert stranger.submit(page, code="0" * 16, **new).status == 400
    assert stranger.submit(page, code=code, **new | {"name": "Someone"}).status == 400
    assert logged_in(store)
    assert "password is set" in stranger.submit(page, code=code, **new).text
    assert not logged_in(store) and logged_in(store, CHIEF, new["password"])
    token = stranger.get("/").form("token").fields["token"]
    assert stranger.submit(page, token=token, code=code, **new).status == 400


def test_a_backup_restores_into_an_empty_laboratory(visitor, keep, store, tmp_path, elsewhere):
    record = f"/records/{keep(make_record())[0]}"
    visitor.submit(visitor.get(record), laboratory_name=NAME, signer=CHIEF, action="approve")
    Keyring(tmp_path).create("measured")
    turn_logins_on(visitor)
    for bad in ("backups", tmp_path / "backups", "/\0"):
        assert visitor.submit(visitor.get("/backups"), folder=bad).status == 400
    visitor.submit(visitor.get("/backups"), folder=f'"{elsewhere / "backups"}"')
    (backup,) = elsewhere.glob("backups/*")
    assert "not empty" in visitor.get("/restore").text

    with open_store(elsewhere / "new", create=True) as new:
        Keyring(new.data_dir).create("measured")  # as after a run that was given up
        heir = Visitor(create_app(new))

        def restore(content):
            return heir.submit(
                heir.get("/restore"), backup=(io.BytesIO(content), "a.zip"), signer="B"
            )

        assert "a.zip is not a gravibox backup" in restore(bytes(5 << 20)).text
        page = restore(backup.read_bytes())
        assert "Restored 1 record" in page.text and "/login" in page.url
        heir.submit(page, name=CHIEF, password=PASSWORD)
        pdf = f"{record}/certificate.pdf"
        assert heir.client.get(pdf).data == visitor.client.get(pdf).data
        heir.submit(heir.get(record), reason="After the restore", action="reissue")
        assert [x.action for x in new.events()].count("reissue") == 1
        page = heir.get("/store")
        assert "All in order" in heir.submit(page, token=page.form("token").fields["token"]).text


def test_a_failed_or_overdue_daily_backup_shows_on_status(visitor, store, elsewhere, monkeypatch):
    visitor.submit(visitor.get("/backups"), folder=elsewhere, signer=CHIEF)
    assert not daily.daily(store).is_due and "Nothing needs" in visitor.get("/status").text
    store.put_state("backup", "daily", {"folder": str(elsewhere), "utc": "2026-01-01T00:00:00Z"})
    assert "overdue: the last was made on 2026-01-01" in visitor.get("/status").text
    shutil.rmtree(elsewhere)
    with pytest.raises(CheckFailed):
        daily.back_up(store)
    assert f"backup failed: {elsewhere}: no such folder" in visitor.get("/status").text

    elsewhere.mkdir()
    done = threading.Event()
    monkeypatch.setattr(daily, "_thin_out", lambda _: done.set())
    with daily.backing_up(store):
        assert done.wait(120)
    assert list(elsewhere.iterdir()) and "Nothing needs" in visitor.get("/status").text


def test_old_backups_go_only_if_the_newest_holds_all_of_them(store, elsewhere, gravibox):
    acting(store).choose_backup_folder(folder := elsewhere / "backups")
    first = daily.back_up(store).rename(folder / "mine.zip")
    days = [folder / f"gravibox-2026-01-{day:02}-080000.zip" for day in range(1, 14)]
    for path in days:
        shutil.copy(first, path)
    days[2].unlink()
    with open_store(elsewhere / "other", create=True) as other:
        acting(other).require_logins(False)
    gravibox("backup", days[2], "--data", elsewhere / "other")
    newest = daily.back_up(store)
    assert set(folder.iterdir()) == {first, newest, days[0], days[2], *days[4:]}


def test_the_store_is_repaired_from_its_last_backup(visitor, keep, tmp_path, elsewhere):
    keep(*make_chain(2))
    visitor.submit(visitor.get("/backups"), folder=elsewhere, signer=CHIEF)
    (tmp_path / "store/records/000001.json").write_text("damaged")
    page = visitor.get("/store")
    page = visitor.submit(page, token=page.form("token").fields["token"])
    page = visitor.submit(page, backup=page.form("backup").fields["backup"])
    assert "Put back: records: 2" in page.text and "All in order" in page.text


def test_an_uploaded_key_signs_and_outlasts_a_wrong_password(visitor, keep, tmp_path):
    key = io.BytesIO(Authority().pkcs12("secret", "ec")), "ours.pfx"
    page = visitor.get("/laboratory/certificates")
    page = visitor.submit(page, key_file=key, key_password="wrong", signer=CHIEF, reason="New")
    assert page.status == 400 and not list(tmp_path.glob("keys/signing*"))
    assert visitor.submit(page, key_password="secret").status == 200
    assert [path.stat().st_mode & 0o777 for path in tmp_path.glob("keys/signing*")] == [0o600]
    record = f"/records/{keep(make_record())[0]}"
    visitor.submit(visitor.get(record), laboratory_name=NAME, action="approve")
    assert is_signed(visitor.client.get(f"{record}/certificate.pdf").data)


def test_a_refused_form_keeps_its_logo_and_a_refused_logo_its_form(visitor, tmp_path):
    page, huge = visitor.get("/laboratory/laboratory"), io.BytesIO(bytes(5 << 20))
    page = visitor.submit(page, name=NAME, logo=(huge, "photo.jpg"), signer=CHIEF)
    assert "larger than 4 MB" in page.text
    Image.new("RGB", (9, 9)).save(picture := io.BytesIO(), "PNG")
    page = visitor.submit(page, logo=(io.BytesIO(picture.getvalue()), "ours.png"))
    assert page.status == 400 and "Use ours.png" in page.text
    visitor.submit(page, reason="Our logo")
    about = load_lab(tmp_path).laboratory
    assert (about.name, about.logo.read_bytes()) == (NAME, picture.getvalue())
