import json

import pytest

from gravibox.store import open_store
from tests.support.page import keep
from tests.support.records import make_record


@pytest.fixture
def ids(tmp_path):
    later = make_record("pipette", seq=2, utc="2026-02-01T00:00:00Z")
    with open_store(tmp_path, create=True) as store:
        return keep(store, tmp_path, make_record(instrument={"id": "[red]FL"}), later)


def test_the_list_for_scripts(gravibox, tmp_path, ids):
    def listed(*arguments):
        rows = json.loads(gravibox("records", "--data", tmp_path, "--json", *arguments).out)
        return [(row["id"], row["procedure"], row["agree"]) for row in rows]

    flask, pipette = (ids[0], "contained", True), (ids[1], "pipette", True)
    assert listed() == listed("--agree") == [pipette, flask]
    assert listed("flask") == listed("--until", "2026-01-31") == [flask]
    assert listed("--limit", 1) == listed("--procedure", "pipette") == [pipette]
    assert listed("--flagged") == []


def test_the_list_for_people(gravibox, tmp_path, ids):
    out = gravibox("records", "--data", tmp_path).out
    assert all(text in out for text in (*ids, "[red]FL", "µL"))


def test_show(gravibox, tmp_path, ids):
    out = gravibox("show", ids[0], "--data", tmp_path).out
    assert all(text in out for text in ("Meniscus", "Box and host agree", "unreviewed"))
    shown = json.loads(gravibox("show", ids[0], "--data", tmp_path, "--json").out)
    assert (shown["id"], shown["agree"], shown["review"]) == (ids[0], True, "unreviewed")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["show", "nothing"], "no record 'nothing'"), (["records", "--since", "May"], "not a date")],
)
def test_bad_input_is_one_line(gravibox, tmp_path, ids, arguments, cause):
    outcome = gravibox(*arguments, "--data", tmp_path)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err and outcome.err.count("\n") == 1


def test_the_list_shows_warnings(gravibox, tmp_path):
    with open_store(tmp_path, create=True) as store:
        keep(store, tmp_path, make_record(method={"air_density_kg_m3": "1.2"}))
    assert "Warning: Air density" in gravibox("records", "--data", tmp_path).out
