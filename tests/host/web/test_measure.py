"""The Measure page's rules. tests/host/measure has it at work in a browser."""

import socket
import threading
from contextlib import suppress

import lxml.html
import pytest

from gravibox.lab.accounts import Accounts
from gravibox.web.access import Access
from gravibox.web.app import create_app
from tests.support.network_balance import NetworkBalance
from tests.support.page import Visitor

PASSWORD = "correct horse battery"
FLASK = {"instrument": "F1", "procedure": "contained", "nominal_ml": "10", "water_temp_c": "20"}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"port": "loop://"}, "socket://HOST:PORT"),
        ({"port": "absent-port"}, "no such serial port"),
        ({"procedure": ""}, "not listed"),
        ({"air_temp_c": "21"}, "pressure is missing"),
        ({"settings": "repeats"}, "name = value"),
        ({"family": ""}, "maker"),
        ({"port": ""}, "Type the readings"),
        ({"procedure": "pipette", "nominal_ml": "100"}, "is it 100 µL?"),
        ({"procedure": "pycnometer"}, "“Weights that match it dry (g)”"),
        ({"repeats": "many"}, "“Repeats”"),
    ],
)
def test_a_refused_form_keeps_what_was_typed(visitor, given, cause):
    typed = FLASK | {"signer": "Operator 1", "port": "absent-port", "family": "sics"} | given
    page = visitor.submit(visitor.get("/measure"), **typed)
    assert page.status == 400 and cause in page.text
    assert page.form("instrument").fields["instrument"] == "F1"


def test_a_run_belongs_to_its_operator_and_its_balance_to_the_run(tmp_path, store):
    app = create_app(store, Access(always_login=True))
    first, second = Visitor(app), Visitor(app)
    for name, visitor in (("Operator 1", first), ("Operator 2", second)):
        Accounts(tmp_path).set_password(name, PASSWORD)
        visitor.submit(visitor.get("/"), name=name, password=PASSWORD)
    with NetworkBalance() as balance:
        typed = FLASK | {"port": balance.url, "family": "sics"}
        url = first.submit(first.get("/measure"), **typed).url
        assert "in use for F1" in second.submit(second.get("/measure"), **typed).text
        assert second.submit(second.get(url), serial="1").status == 403
        assert "Operator 1" in second.get("/measure").text
        assert second.submit(second.get(url), serial="1", stop="").status == 200


@pytest.mark.parametrize(
    ("printout", "found"),
    [
        (b"+  12.3456 g  \r\n", {"family": "sbi", "said": "Sartorius"}),
        (b"ST,+012.3456  g\r\n", {"family": "kern", "said": "Kern. It could also be: A&D"}),
    ],
)
def test_the_print_key_names_the_maker_which_is_remembered(visitor, printout, found):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def press_print():
            with server.accept()[0] as line, suppress(OSError):
                line.settimeout(1.5)
                while True:
                    with suppress(TimeoutError):
                        assert not line.recv(1), "nothing may be sent to an unknown balance"
                        return
                    line.sendall(printout)

        threading.Thread(target=press_print, daemon=True).start()
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        page = visitor.submit(visitor.get("/measure"), instrument="F1", port=port, find="")
    assert f"12.3456 g”: {found['said']}" in page.text
    assert page.form("instrument").fields["instrument"] == "F1"
    fields = visitor.get("/measure").form("instrument").fields
    assert (fields["port"], fields["family"]) == (port, found["family"])


@pytest.mark.parametrize(
    ("given", "limit", "said"),
    [
        ({"nominal_ml": "100"}, "ISO 1042:1998, class A", "5 times at 100 mL (±0.1 mL)"),
        ({"nominal_ml": "150"}, "No table", "no verdict"),
        ({"nominal_ml": "150", "mpe_ml": "0,2"}, "No table", "(±0.2 mL)"),
        ({"procedure": "delivered", "nominal_ml": "25"}, "one-mark pipettes", "(±0.03 mL)"),
        (
            {"procedure": "delivered", "nominal_ml": "25", "division_ml": "0,1"},
            "burettes",
            "(±0.05 mL)",
        ),
        ({"procedure": "pipette", "nominal_ml": "100 µL", "channels": "8"}, "multi", "8 channels"),
        (
            {
                "procedure": "pipette",
                "nominal_ml": "0.1",
                "channels": "8",
                "test_channels": "1-3, 8",
            },
            "multi",
            "4 channels",
        ),
        (
            {"procedure": "meter", "plan": "oiml", "q1_l_h": "25", "q3_l_h": "2500"},
            "class 2",
            "Q1, Q2, Q3",
        ),
    ],
)
def test_the_form_proposes_a_limit_and_says_what_it_comes_to(visitor, given, limit, said):
    fields = dict(visitor.get("/measure").form("instrument").form_values()) | given
    part = lxml.html.fromstring(visitor.client.post("/measure/plan", data=fields).text)
    assert limit in part.xpath("string(//option[@selected])")
    assert said in part.xpath("string(//*[@id='outlook'])")
