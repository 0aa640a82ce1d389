"""The Store interface, on both backends."""

import hashlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from gravibox.common.errors import BadInput
from gravibox.records.model import Check
from gravibox.store import NoStore, Query, StoreDamaged
from tests.store.samples import BOX, JOURNAL, abandoned, chain, one, record_id, wrong_result
from tests.support.records import content


def seqs(page):
    return [summary.seq for summary in page.items]


def test_a_record_comes_back_byte_for_byte_after_reopening(place):
    record, check = chain()[0]
    with place.fill([(record, check)]).open(create=False) as store:
        stored = store.get(record.id)
        assert (stored.record.raw, stored.check) == (record.raw, check)
        assert store.get("nothing\0\udc80") is None
        assert store.summary("nothing") is None


def test_reading_commands_name_a_missing_store_and_create_nothing(place, gravibox, tmp_path):
    with pytest.raises(NoStore):
        place.open(create=False)
    for command in (["verify"], ["review"], ["backup", tmp_path / "b.zip"]):
        outcome = gravibox(*command, *place.options)
        assert (outcome.status, "there is no store in" in outcome.err) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_a_duplicate_is_stored_once_and_a_fork_is_kept_apart(store):
    first, other = chain()[0], one(seed=99)
    outcomes = [store.add(*pair) for pair in (first, first, other, other, first)]
    assert outcomes == ["stored", "duplicate", "fork", "fork", "duplicate"]
    assert [stored.record for stored in store.records()] == [first[0]]
    assert [stored.record for stored in store.forks(record_id(1))] == [other[0]]
    assert store.forks(record_id(2)) == []


def test_head_and_gaps_do_not_depend_on_the_order_of_arrival(store):
    assert (store.head(BOX, JOURNAL), store.missing(BOX, JOURNAL)) == (None, [])
    for seq in (7, 2, 4):
        store.add(*chain()[seq - 1])
    store.add(*one(journal="ffffffff", seq=2**31 - 1))
    assert store.head(BOX, JOURNAL) == (7, hashlib.sha256(chain()[6][0].body).hexdigest())
    assert store.missing(BOX, JOURNAL) == [1, 3, 5, 6]
    assert store.missing(BOX, "ffffffff", limit=3) == [1, 2, 3]


def test_search_is_newest_first_and_paged(store):
    for seq in (3, 1, 5, 2, 4):
        store.add(*chain()[seq - 1])
    assert seqs(store.search()) == [5, 4, 3, 2, 1]
    page = store.search(offset=1, limit=2)
    assert (page.total, seqs(page)) == (5, [4, 3])
    assert store.search(offset=10**30) == (5, [])
    assert [stored.record.header["seq"] for stored in store.records()] == [3, 1, 5, 2, 4]


def test_every_filter_and_text_search(store):
    def named(lines):
        content(lines, "setup")["operator"] = "Οδυσσέας Groß"
        content(lines, "setup")["instrument"] |= {"id": "P_7", "customer": "100% O'Example"}

    store.add(*one(seq=1, utc="2026-03-01T23:59:59Z", edit=wrong_result))
    store.add(*one("pycnometer", seq=2, utc="2026-03-02T00:00:00Z", edit=named))
    store.add(*one(seq=3, utc="2026-03-03T12:00:00Z", box="other", origin="box", edit=abandoned))
    for conditions, expected in [
        ({"text": "ΟΔΥΣΣΈΑΣ gross pycno"}, [2]),
        ({"text": "%"}, [2]),
        ({"text": "p_7 o'example"}, [2]),
        ({"text": "b_nch"}, []),
        ({"text": "0a1b2c3d-000003", "operator": ""}, [3]),
        ({"text": "\0\ud800 ? !"}, []),
        ({"procedure": "contained", "box": BOX}, [1]),
        ({"instrument": "P_7", "operator": "Οδυσσέας Groß"}, [2]),
        ({"agree": False}, [1]),
        ({"status": "abandoned", "origin": "box"}, [3]),
        ({"until": "2026-03-01"}, [1]),
        ({"since": "2026-03-02", "until": "2026-03-03T11:59:59Z"}, [2]),
        ({"review": "approved"}, []),
    ]:
        assert seqs(store.search(Query(**conditions))) == expected, conditions
        assert [s.record.header["seq"] for s in store.records(Query(**conditions))] == expected
    assert store.distinct("box") == [BOX, "other"]


@pytest.mark.parametrize("date", ["yesterday", "2026-02-30", "2026-3-1"])
def test_a_bad_date_is_refused(folder, date):
    with folder.open() as store, pytest.raises(BadInput, match="is not a date"):
        store.search(Query(since=date))


def test_a_summary_leads_with_the_largest_volume_and_lists_every_point(store):
    record, check = one("pipette")
    store.add(record, check)
    summary = store.summary(record.id)
    largest = max(record.groups, key=lambda group: float(group.params["volume_ml"])).result
    estimate = largest["estimates"]["volume_ml"]
    assert (summary.main, summary.value, summary.U) == (
        "volume_ml",
        estimate["value"],
        estimate["U"],
    )
    assert (summary.n, summary.sd) == (largest["n"], largest["values"]["sd_ml"])
    assert [p.label for p in summary.points] == [group.params["label"] for group in record.groups]
    assert seqs(store.search(Query(verdict=record.verdict))) == [1]


def test_an_authentic_record_with_strange_content_is_still_kept(store):
    def strange(lines):
        content(lines, "setup")["operator"] = "a\0b\ud800" + "long" * 5000
        content(lines, "setup")["instrument"] |= {"id": "x" * 9000, "description": [1]}
        content(lines, "group")["volume_ml"] = "NaN"
        content(lines, "result").update(main={}, estimates=[], values=7, n="five")

    record, _ = one(edit=strange)
    assert store.add(record, Check(False, ["\0"], [{"dof": float("inf")}])) == "stored"
    assert store.get(record.id).record.raw == record.raw
    assert store.get(record.id).check.host == [{"dof": None}]
    assert store.search().items[0].value is None


def test_states_are_replaced_whole_and_removed(place, store):
    store.put_state("box", "b/../\0", {"old": 1, "seen": 1})
    store.put_state("box", "b/../\0", {"seen": (2,)})
    store.put_state("box", "empty", {})
    store.put_state("box", "gone", {"seen": 3})
    store.put_state("box", "gone", None)
    with place.open() as other:
        assert other.states("box") == {"b/../\0": {"seen": [2]}, "empty": {}}
        assert (other.get_state("box", "gone"), other.states("unused")) == (None, {})
    with pytest.raises(BadInput):
        store.put_state("../keys", "k", {})


def test_events_are_chained_and_paged(store):
    events = [
        store.append_event("edit", f"s{n % 2}", "Operator 1", "", {"n": n}) for n in range(20)
    ]
    assert store.events() == events
    assert [event.prev for event in events] == ["", *(event.sha256 for event in events[:-1])]
    assert store.events("s1") == events[1::2]
    assert store.latest_events(2, 3) == (20, [events[17], events[16], events[15]])
    assert store.latest_events(19, 5) == (20, events[:1])
    assert store.latest_events(25, 5) == (20, [])


def test_a_second_handle_sees_each_write_at_once(place, store):
    with place.open() as other:
        for count, pair in enumerate(chain()[:20], 1):
            writer, reader = (store, other) if count % 2 else (other, store)
            writer.add(*pair)
            assert (reader.search().total, reader.add(*pair)) == (count, "duplicate")


def test_threads_store_each_record_once(store):
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(lambda pair: store.add(*pair), chain()[:10] * 3))
    assert (outcomes.count("stored"), store.search().total) == (10, 10)


def test_a_damaged_record_is_never_served_and_is_mended_when_the_box_sends_it_again(place, store):
    for pair in chain()[:3]:
        store.add(*pair)
    place.overwrite(2, place.entry(2) | {"received_utc": "2020-01-01T00:00:00Z"})
    with pytest.raises(StoreDamaged, match=record_id(2)):
        store.get(record_id(2))
    served = []
    with pytest.raises(StoreDamaged, match=record_id(2)):
        served.extend(stored.record.id for stored in store.records())
    assert served == [record_id(1), record_id(3)]
    assert store.add(*chain()[1]) == "stored"
    assert (store.get(record_id(2)).record, store.search().total) == (chain()[1][0], 3)
