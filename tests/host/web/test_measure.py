"""The Measure page's rules. tests/host/measure has it at work in a browser."""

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
        ({"family": ""}, "family"),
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
