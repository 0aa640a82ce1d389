"""A small seeded form of `python -m tests.soak.fleet`."""

import pytest

from tests.soak.fleet import soak
from tests.support.postgres import postgres_server, postgres_url  # noqa: F401


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["tinydb", "postgresql"])
def test_each_record_is_stored_exactly_once(tmp_path, request, backend):
    shared = backend == "postgresql"
    store = {"url": request.getfixturevalue("postgres_url"), "hosts": 2} if shared else {}
    tally, problems = soak(tmp_path, boxes=5, records=75, kills=1, **store)
    assert (tally["stored"], problems) == (75, [])
    faults = ("dropped", "repeated", "reordered", "Host kills", "Mosquitto kills")
    assert all(tally[fault] for fault in faults), tally


def test_a_receipt_before_the_record_is_stored_is_noticed(tmp_path):
    _, problems = soak(tmp_path, boxes=2, records=6, kills=0, program="tests.soak.hasty_host")
    assert "box-00 had a receipt for 1 before it was held" in problems
