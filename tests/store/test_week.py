"""What a laboratory adds to its records holds on both kinds of store, and through a backup."""

import json

from gravibox.store import Query, open_store
from tests.support.lab import save_item
from tests.support.page import keep
from tests.support.records import make_chain

SIGNED = "--name", "Operator 2", "--reason", "Checked"


def test_jobs_amendments_links_and_numbers(gravibox, place, store, findings, tmp_path):
    def run(*arguments):
        outcome = gravibox(*arguments, *place.options)
        assert outcome.status == 0, outcome.err
        return outcome.out

    save_item(
        place.data, "instrument", {"id": "50%_", "procedure": "contained", "nominal_ml": "100"}
    )
    save_item(place.data, "certificates", {"number": "A_{serial}"})
    found, left = keep(store, place.data, *make_chain(2, instrument={"id": "50%_"}))
    run("jobs", "add", "50%_", "--received", "2026-01-01", "--job", "J")
    run("link", found, left, *SIGNED), run("amend", left, "--serial", "S-77", *SIGNED)
    run("review", "--job", "J", "approve", *SIGNED)
    assert findings(place) == findings(place, "--reindex") == set()

    run("backup", tmp_path / "backup.zip")
    restored = "--data", tmp_path / "restored"
    assert gravibox("restore", tmp_path / "backup.zip", *restored).status == 0
    (line,) = json.loads(gravibox("jobs", "show", "J", "--json", *restored).out)["instruments"]
    assert (line["record"], line["state"]) == (left, "approved")
    with open_store(tmp_path / "restored") as copy:
        for each in (store, copy):
            assert each.numbers("A_") == {"A_1": left}
            assert [x.id for x in each.search(Query(text="s-77")).items] == [left, found]
