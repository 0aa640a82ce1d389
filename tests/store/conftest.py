import json

import pytest

from gravibox.report.certificate import pdf
from tests.store.samples import Place
from tests.support.office import opened
from tests.support.postgres import postgres_server, postgres_url  # noqa: F401


@pytest.fixture
def folder(tmp_path):
    return Place(tmp_path / "data")


@pytest.fixture(params=["tinydb", pytest.param("postgresql", marks=pytest.mark.slow)])
def place(request, folder):
    """Runs a test once on each backend."""
    if request.param == "tinydb":
        return folder
    return Place(folder.data, request.getfixturevalue("postgres_url"))


@pytest.fixture
def store(place):
    with place.fill([]).open() as opened:
        yield opened


@pytest.fixture
def findings(gravibox):
    """The (kind, subject) of every problem that `gravibox verify` finds in a place."""

    def verify(place, *options):
        outcome = gravibox("verify", *place.options, "--json", *options)
        problems = json.loads(outcome.out)["problems"]
        assert outcome.status == (1 if problems else 0)
        return {(each["kind"], each["subject"]) for each in problems}

    return verify


@pytest.fixture
def office(gravibox, place, monkeypatch):
    monkeypatch.setattr(pdf, "write_pdf", lambda certificate, *_: certificate.number.encode())
    return opened(gravibox, place)
