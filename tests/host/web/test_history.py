import json
import statistics

import pytest

from gravibox.lab.histories import history_of
from gravibox.records.parse import parse_record
from gravibox.settings import load_lab
from gravibox.settings.catalogue import lists_for
from gravibox.store.migrations import migrate
from tests.support.lab import acting, by_people, save_item
from tests.support.page import abandon, wrong_result
from tests.support.records import make_chain, make_record


def volumes(raw, group=0):
    return [float(each) for each in parse_record(raw).groups[group].result["values"]["volumes_ml"]]


def test_only_sound_records_are_charted(keep, store):
    sound, void, flagged, abandoned, simulated = keep(
        make_record(seq=1, origin="box"),
        make_record(seq=2, origin="box"),
        make_record(seq=3, origin="box", edit=wrong_result),
        make_record(seq=4, origin="box", edit=abandon),
        make_record(seq=5),
    )
    acting(store, "Operator 2").review(void, "void", "Wrong flask")
    history = history_of(store, "FL-100")
    assert [entry.summary.id for entry in history.tracks[0].entries] == [sound]
    reasons = [history.left_out[each] for each in (void, flagged, abandoned, simulated)]
    assert reasons == ["void", "flagged", "abandoned", "simulated"]


def test_a_chosen_baseline_sets_the_limits_and_exposes_a_shift(visitor, keep, store):
    raws = make_chain(8)
    ids = keep(*raws, make_record(seq=9, utc="2026-06-01T00:00:00Z", bias=0.003))
    page = visitor.get("/instrument", id="FL-100")
    # The shifted run is in the automatic baseline, and so widens the limits that judge it.
    assert "Beyond a control limit" not in page.text

    signed = {"action": "baseline", "signer": "Operator 2", "reason": "Before the repair"}
    page = visitor.submit(page, first=ids[5], last=ids[7], **signed)
    assert (page.status, page.form("first").fields["first"]) == (400, ids[5])
    assert "at least 5" in page.text and not by_people(store)

    page = visitor.submit(page, first=ids[1], last=ids[7], **signed)
    means = [statistics.mean(volumes(raw)) for raw in raws[1:]]
    limits = history_of(store, "FL-100").tracks[0].limits
    assert limits.mean == pytest.approx(statistics.mean(means), abs=1e-8)
    assert limits.sd == pytest.approx(statistics.stdev(means), abs=1e-8)
    assert "Out of control Beyond a control limit" in page.rows("History")[0]
    assert [(each.action, each.name) for each in by_people(store)] == [
        ("set-baseline", "Operator 2")
    ]
    assert "Out of control" in visitor.client.get(page.html.xpath("//main//img/@src")[0]).text


def test_a_baseline_of_format_1_is_read(keep, store):
    ids = keep(*make_chain(7))
    first, last = ["2026-01-02T04:04:05Z", ids[1]], ["2026-01-02T08:04:05Z", ids[5]]
    store.put_state("baseline", "FL-100", {"format": 1, "first": first, "last": last})
    store.backend.set_format(2)
    migrate(store)
    assert history_of(store, "FL-100").tracks[0].baseline == range(1, 6)


def test_each_test_point_has_its_own_chart(visitor, keep, store):
    keep(*make_chain(2, "pipette", instrument={"id": "a/../b?"}))
    history = history_of(store, "a/../b?")
    charted = [[entry.value for entry in track.entries] for track in history.tracks]
    assert charted == [pytest.approx([size_ul] * 2, rel=0.02) for size_ul in (1000, 500, 100)]
    link = visitor.get("/instruments").html.xpath("//td[1]/a/@href")[0]
    assert "µL" in visitor.get(link + "&point=2").rows("History")[0]


def test_pooled_repeatability_reaches_the_catalogue(visitor, keep, store, tmp_path):
    raws = [make_record(seq=n, seed=n, method={"repeats": n + 2}) for n in (1, 2, 3)]
    keep(*raws)
    assert "Add the instrument to the list" in visitor.get("/instrument", id="FL-100").text
    save_item(tmp_path, "instrument", {"id": "FL-100", "procedure": "contained", "nominal_ml": 100})

    page = visitor.get("/instrument", id="FL-100")
    assert visitor.submit(page, pooled="1 1", action="pool", signer="Operator 2").status == 400
    shown = page.form("pooled").fields["pooled"]
    visitor.submit(page, pooled=shown, action="pool", signer="Operator 2")

    sent = json.loads(lists_for(load_lab(tmp_path), "bench-1").catalogue)["instrument"]
    squares = sum((v - statistics.mean(run)) ** 2 for run in map(volumes, raws) for v in run)
    assert float(sent["pooled_sd_ml"]) == pytest.approx((squares / 9) ** 0.5, rel=5e-3)
    assert sent["pooled_dof"] == "9"
    assert by_people(store)[0].details["changes"]["pooled_dof"] == {"old": None, "new": "9"}
