"""`gravibox app`, as a menu entry would start it."""

import mimetypes
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode, urlsplit
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener, url2pathname

import lxml.html
import pytest

from gravibox.measure.runs import Runs
from gravibox.store.archive import reading
from gravibox.web.app import create_app
from gravibox.web.site import Program
from tests.support import tour
from tests.support.page import Visitor

# As under pythonw. The browser only notes what it is asked to open.
NO_CONSOLE = """
import sys, webbrowser
from pathlib import Path
opened = Path(sys.argv.pop(1))
webbrowser.open = lambda url: opened.write_text(url)
sys.stdout = sys.stderr = None
from gravibox.cli import main
main()
"""


def command(opened, data, broker=0):
    options = ["app", "--data", data, "--listen", f"127.0.0.1:{broker}"]
    return [sys.executable, "-c", NO_CONSOLE, opened, *options]


@contextmanager
def started(tmp_path, broker=0):
    (opened := tmp_path / "opened").write_text("")
    with subprocess.Popen(command(opened, tmp_path / "Mein Labor é", broker)) as process:
        try:
            while not opened.read_text():
                assert process.poll() is None
                time.sleep(0.05)
            yield opened.read_text(), process
        finally:
            process.kill()


def test_it_starts_once_stops_from_the_page_and_keeps_its_port(tmp_path, gravibox):
    data, browser = tmp_path / "Mein Labor é", build_opener(ProxyHandler({}), HTTPCookieProcessor)
    broker = socket.create_server(("127.0.0.1", 0))
    with broker, started(tmp_path, broker.getsockname()[1]) as (url, process):
        assert (data / "app-address.txt").read_text() == url + "\n"
        assert url in (data / "app.log").read_text()
        assert b"Boxes cannot sync" in browser.open(url + "status").read()

        subprocess.run(command(tmp_path / "again", data), check=True)
        assert (tmp_path / "again").read_text() == url

        form = lxml.html.fromstring(browser.open(url + "stop").read()).forms[0]
        answer = browser.open(url + "stop", urlencode(form.form_values()).encode())
        assert b"has stopped" in answer.read() and process.wait(60) == 0
    with started(tmp_path) as (again, _):
        assert again == url
    assert gravibox("backup", tmp_path / "all.zip", "--data", data).status == 0
    with reading(tmp_path / "all.zip") as backup:
        assert backup.modes and not [name for name in backup.modes if name.startswith("app")]


@pytest.mark.slow
def test_it_takes_another_port_if_its_last_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        (tmp_path / "Mein Labor é").mkdir()
        taken = f"http://127.0.0.1:{holder.getsockname()[1]}/"
        (tmp_path / "Mein Labor é" / "app-address.txt").write_text(taken)
        with started(tmp_path) as (url, _):
            assert url != taken and build_opener(ProxyHandler({})).open(url).status == 200


def test_a_page_says_why_it_cannot_start(tmp_path):
    (data := tmp_path / "a <file>").write_text("")
    assert subprocess.run(command(tmp_path / "opened", data)).returncode == 2
    page = Path(url2pathname(urlsplit((tmp_path / "opened").read_text()).path))
    text = lxml.html.fromstring(page.read_bytes()).text_content()
    page.unlink()
    assert "could not start" in text and f"{data}: File exists" in text


def test_stopping_warns_of_a_run_and_leaves_it_to_be_resumed(tmp_path):
    with tour.furnished(tmp_path) as store:
        stopped = threading.Event()
        visitor = Visitor(create_app(store, program=Program(stopped.set)))
        before = visitor.get("/stop")
        tour.open_run(visitor)
        warned = visitor.submit(before, token=before.form("token").fields["token"])
        assert "Operator 1 is measuring FL-100" in warned.text and not Runs(store).unfinished()
        page = visitor.submit(warned, run=warned.form("run").fields["run"])
        assert "has stopped" in page.text and stopped.wait(60)
        assert [run.readings for run in Runs(store).unfinished()] == [1]


def test_a_server_is_not_stopped_from_its_page(visitor):
    assert visitor.get("/stop").status == 404


def test_the_registry_cannot_change_the_scripts_type(store):
    mimetypes.add_type("text/plain", ".js")
    with create_app(store).test_client().get("/static/measure.js") as answer:
        assert answer.mimetype == "text/javascript"
