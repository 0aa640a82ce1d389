import asyncio
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import lxml.html
import pytest

from gravibox.lab.accounts import Accounts
from gravibox.records.parse import parse_record
from tests.support.barebox import BareBox, hurried_clock
from tests.support.page import serving
from tests.support.site import Site


def test_a_record_from_a_box_appears_on_the_page(tmp_path):
    site = Site(tmp_path)
    with serving(site.data) as served:
        root = site.install(port=served.broker_port)
        record = parse_record(site.measure(root)[0])
        box = BareBox(root, hurried_clock(5))
        assert asyncio.run(box.link_until(box.in_step, 600_000))
        with build_opener(ProxyHandler({})).open(served.url) as response:
            assert record.id in response.read().decode()
        served.process.terminate()
        assert served.process.wait(60) == 0


@pytest.mark.slow
def test_a_login_through_an_announced_proxy(tmp_path):
    public = "https://lab.invalid"  # only ever a header's value
    Accounts(tmp_path).set_password("Operator 2", "ten characters")
    with serving(tmp_path, "--public-url", public) as served:
        headers = {"Host": "lab.invalid", "Origin": public, "X-Forwarded-For": "127.0.0.2"}
        with closing(HTTPConnection(served.url.removeprefix("http://"))) as proxy:
            proxy.request("GET", "/login", headers=headers)
            response = proxy.getresponse()
            fields = dict(lxml.html.fromstring(response.read()).forms[0].fields)
            fields |= {"name": "Operator 2", "password": "ten characters"}
            headers["Cookie"] = response.headers["Set-Cookie"].partition(";")[0]
            headers["Content-Type"] = "application/x-www-form-urlencoded"
            proxy.request("POST", "/login", urlencode(fields), headers)
            response = proxy.getresponse()
    assert (response.status, response.headers["Location"]) == (303, "/")


@pytest.mark.parametrize(
    ("page", "broker", "advice"), [("taken", 0, "--port"), (0, "taken", "--listen")]
)
def test_a_taken_port_is_named_in_one_line(gravibox, tmp_path, page, broker, advice):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        options = ["--port", page and port, "--listen", f"127.0.0.1:{broker and port}"]
        outcome = gravibox("serve", "--data", tmp_path, *options)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert f"127.0.0.1:{port}" in outcome.err and advice in outcome.err
