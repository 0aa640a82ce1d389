"""Installing, the Start menu's entry, updating and uninstalling."""

import shutil

import pytest

from deploy.windows import build
from tests.e2e.first_visit import first_flask
from tests.support.browser import chromium
from tests.windows.wine import DEADLINE_S, until

KEY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\Gravibox"


@pytest.fixture
def page(wine):
    shutil.rmtree(wine.data, ignore_errors=True)
    with chromium() as browser:
        (opened := browser.new_page()).set_default_timeout(1000 * DEADLINE_S)
        yield opened
    wine.run(wine.program / "python.exe", wine.program / "stop.py")


def kept(folder):
    """The files of a data folder, but for those that a running program keeps changing."""
    files = (
        x for x in folder.rglob("*") if x.is_file() and not x.name.startswith(("app", "index"))
    )
    return {path: path.read_bytes() for path in files}


def test_the_licences_are_there_and_wine_s_remedies_are_not_shipped(wine):
    for name in ("python-3", "openssl", "vc14_runtime", "numpy", "pyserial", "gravibox"):
        assert list(wine.program.glob(f"licences/{name}*/*")), name
    for name in ("sitecustomize.py", "bcryptprimitives.dll", "ucrtbase.dll"):
        assert not list(build.PROGRAM.rglob(name))


def test_from_the_start_menu_to_a_certificate_and_stopping(wine, page):
    url = wine.open_from_the_menu()
    assert url == (wine.data / "app-address.txt").read_text().strip()
    assert wine.open_from_the_menu() == url, "a second start only opens the browser"
    first_flask(page, url)
    page.goto(url + "stop")
    page.get_by_role("button", name="Stop Gravibox").click()
    page.get_by_text("Gravibox has stopped").wait_for()
    until(lambda: not wine.is_running())
    assert "Traceback" not in (wine.data / "app.log").read_text()


def test_a_start_that_fails_opens_a_page_that_says_why(wine, page):
    (wine.data / "store").mkdir(parents=True)
    (wine.data / "store/format.json").write_text('{"format": 99}')
    address = wine.open_from_the_menu()
    (told,) = wine.drive.rglob("gravibox-*.html")
    assert address.endswith(told.name)
    assert "a newer gravibox may read it" in told.read_text()
    until(lambda: not wine.is_running())


def test_updating_and_uninstalling_a_running_copy_leave_the_data(wine, page):
    wine.gravibox("demo", "--data", wine.data.relative_to(wine.drive))
    (stale := wine.program / "Lib/site-packages/gravibox/older.py").touch()
    (own := wine.home / "notes.txt").write_text("mine")
    page.goto(wine.open_from_the_menu())
    before = kept(wine.data)

    with wine.started("cmd") as bystander:
        wine.install()
        assert bystander.poll() is None
    assert not wine.is_running() and not stale.exists() and kept(wine.data) == before
    page.goto(wine.open_from_the_menu())
    assert page.locator("tbody tr").count() == 2

    before = kept(wine.data)
    assert "uninstall.exe" in wine.run("reg", "query", KEY, "/v", "UninstallString")
    wine.run(wine.home / "uninstall.exe", "/S")
    until(lambda: list(wine.home.iterdir()) == [own])  # it goes on from a copy of itself
    assert not wine.entry.exists() and not wine.is_running() and kept(wine.data) == before
    wine.run("reg", "query", KEY, status=1)
    wine.install()
    wine.gravibox("verify", "--data", wine.data.relative_to(wine.drive))
