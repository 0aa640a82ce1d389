import io
import re
import shutil
import stat
from pathlib import Path

import pytest

from gravibox.common.errors import BadInput
from gravibox.lab.accounts import Accounts
from gravibox.web.access import Access
from gravibox.web.app import create_app
from gravibox.web.logins import IDLE_S, WINDOW_S, Logins, Throttled
from tests.support.lab import by_people
from tests.support.page import Visitor
from tests.support.records import make_record

NAME, PASSWORD = "Operator 2", "ten characters"
SAMPLE = Path(__file__).parents[2] / "fixtures" / "users-format-1.json"


@pytest.fixture
def users(tmp_path):
    shutil.copy(SAMPLE, tmp_path / "users.json")
    return Accounts(tmp_path)


@pytest.fixture
def stranger(tmp_path, store, users):
    return Visitor(create_app(store, Access(always_login=True)))


def log_in(visitor, url="/"):
    return visitor.submit(visitor.get(url), name=NAME, password=PASSWORD)


def test_only_loopback_goes_without_a_login():
    assert not any(Access(host).needs_login for host in ("127.0.0.1", "::1", "localhost"))
    assert all(Access(host).needs_login for host in ("0.0.0.0", "::", "*", "", "lab.invalid"))
    assert Access(public_url="https://lab.invalid").needs_login


@pytest.mark.parametrize("url", ["http://lab.invalid", "lab.invalid", "https://lab.invalid/a"])
def test_a_public_url_is_https_without_a_path(url):
    with pytest.raises(BadInput, match="https://NAME"):
        Access(public_url=url)


def test_a_foreign_host_name_or_an_unannounced_proxy_is_refused(visitor):
    def status(**headers):
        return visitor.client.get("/", headers=headers).status_code

    assert status(Host="127.0.0.1:8000") == status(Host="[::1]:8000") == 200
    assert status(Host="lab.invalid") == status(Host="localhost.lab.invalid") == 400
    assert status(**{"X-Forwarded-For": "127.0.0.1"}) == 403


def test_a_form_needs_its_token_and_its_own_origin(visitor, store):
    url, typed = "/laboratory/operator", {"name": "Operator 3", "signer": NAME}
    assert visitor.client.post(url, data=typed | {"token": ""}).status_code == 403
    typed["token"] = visitor.get(url).form("token").fields["token"]
    assert visitor.client.post(url, data=typed | {"token": "é"}).status_code == 403
    for origin, status in [("http://localhost:81", 403), ("null", 403), ("http://localhost", 303)]:
        assert not by_people(store)
        assert (
            visitor.client.post(url, data=typed, headers={"Origin": origin}).status_code == status
        )


def test_every_address_needs_the_login(stranger, keep):
    (record_id,) = keep(make_record())
    app = stranger.client.application
    for rule in app.url_map.iter_rules():
        if rule.endpoint not in ("static", "login.form", "login.forgotten"):
            url = re.sub(r"<any\((\w+).*?>", r"\1", rule.rule).replace("<record_id>", record_id)
            for method in rule.methods:
                answer = stranger.client.open(re.sub("<.*?>", "1", url), method=method)
                if url.startswith("/api/"):
                    assert answer.status_code == 401
                else:
                    assert answer.location.startswith("/login")


def test_the_logged_in_name_signs(stranger, keep, store):
    url = f"/records/{keep(make_record())[0]}"
    refused = stranger.submit(stranger.get(url), name=NAME, password="a wrong password")
    assert (refused.status, refused.form("name").fields["name"]) == (403, NAME)
    page = log_in(stranger, url)
    stranger.submit(page, reason="Read through", action="approve", signer="Someone else")
    assert [event.name for event in by_people(store)] == [NAME]

    cookie = stranger.client.get_cookie(stranger.client.application.config["SESSION_COOKIE_NAME"])
    stranger.client.post("/logout", data={"token": page.form("token").fields["token"]})
    stranger.client.set_cookie(cookie.key, cookie.value)
    assert "/login" in stranger.get(url).url


def test_a_login_leads_only_to_this_page(stranger):
    assert log_in(stranger, "/login?next=//lab.invalid/").url == "http://localhost/"


def test_behind_tls_the_cookie_is_secure(tmp_path, store, users):
    app = create_app(store, Access(public_url="https://lab.invalid"))
    headers = app.test_client().get("/login").headers
    assert all(flag in headers["Set-Cookie"] for flag in ("Secure", "HttpOnly", "SameSite"))
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")


def test_wrong_passwords_are_throttled_for_a_while(users):
    now_s = [0]
    logins = Logins(users, lambda: now_s[0])
    assert [logins.log_in(NAME, "wrong", f"127.0.0.{n}") for n in range(1, 6)] == [None] * 5
    with pytest.raises(Throttled):
        logins.log_in(NAME, PASSWORD, "127.0.0.9")
    now_s[0] += WINDOW_S
    token = logins.log_in(NAME, PASSWORD, "127.0.0.9")
    assert logins.user(token).name == NAME
    now_s[0] += IDLE_S
    assert logins.user(token) is None


def test_a_new_password_ends_old_logins(users):
    logins = Logins(users)
    token = logins.log_in(NAME, PASSWORD, "127.0.0.1")
    users.set_password(NAME, "another password")
    assert token and logins.user(token) is None


def test_the_users_command(gravibox, tmp_path, monkeypatch):
    def add(password):
        monkeypatch.setattr("sys.stdin", io.StringIO(password + "\n"))
        return gravibox("users", "add", NAME, "--data", tmp_path)

    refused = gravibox("serve", "--login", "--port", 0, "--no-sync", "--data", tmp_path)
    assert refused.status == 2 and "gravibox users add" in refused.err
    assert add("short").status == 2
    assert add(PASSWORD).status == 0
    path = tmp_path / "users.json"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and PASSWORD not in path.read_text()
    assert Accounts(tmp_path).authenticate(NAME, PASSWORD)
    assert gravibox("users", "list", "--data", tmp_path).out == f"{NAME}\n"
    assert gravibox("users", "remove", NAME, "--data", tmp_path).status == 0
    assert gravibox("users", "remove", NAME, "--data", tmp_path).status == 2


@pytest.mark.parametrize(
    "role, allowed", [(None, 3), ("administrator", 3), ("approver", 2), ("operator", 1)]
)
def test_each_role_has_its_rights_and_a_format_1_user_has_all(stranger, users, keep, role, allowed):
    (record,) = keep(make_record())
    token = log_in(stranger).form("token").fields["token"]
    if role:
        users.set_role(NAME, role)
    forms = {
        "/laboratory/instrument?procedure=contained": {"id": "FL-1", "nominal_ml": "1"},
        f"/records/{record}": {"action": "approve"},
        "/laboratory/operator": {"name": "Operator 3"},
    }
    statuses = [
        stranger.client.post(url, data=typed | {"token": token, "reason": "x"}).status_code
        for url, typed in forms.items()
    ]
    assert statuses == [303] * allowed + [403] * (3 - allowed)


def test_a_role_outlasts_a_new_password(tmp_path):
    shutil.copy(SAMPLE.with_name("users-format-2.json"), tmp_path / "users.json")
    users = Accounts(tmp_path)
    assert users.authenticate(NAME, PASSWORD)
    users.set_password(NAME, "another password")
    assert users.users()[NAME].role == "operator"
