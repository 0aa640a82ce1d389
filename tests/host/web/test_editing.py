import io
from datetime import UTC, datetime, timedelta

import pytest
from PIL import Image

from gravibox.box.sync import status
from gravibox.records.keys import Keyring
from gravibox.settings import load_lab
from tests.support.lab import by_people, save_item
from tests.support.records import make_record
from tests.support.truth import PROCEDURES

SIGNED = {"signer": "Operator 2", "reason": "New certificate"}
FLASK = {"id": "FL-1", "procedure": "contained", "nominal_ml": "100"}


def test_a_refused_form_keeps_what_was_typed(visitor, store, tmp_path):
    page = visitor.get("/laboratory/instrument", procedure="contained")
    page = visitor.submit(page, id="FL-1", description='"Ωμέγα" <b>', nominal_ml="1,5", **SIGNED)
    assert page.status == 400 and "decimal point" in page.text
    assert not by_people(store) and not load_lab(tmp_path).instruments

    visitor.submit(page, nominal_ml="100")
    assert load_lab(tmp_path).instruments == [FLASK | {"description": '"Ωμέγα" <b>'}]
    (event,) = by_people(store)
    assert (event.action, event.subject, event.name) == ("add", "instrument FL-1", "Operator 2")


def test_a_new_item_never_replaces_its_namesake(visitor, tmp_path):
    save_item(tmp_path, "instrument", FLASK)
    page = visitor.get("/laboratory/instrument", procedure="contained")
    assert "already listed" in visitor.submit(page, id=" FL-1", nominal_ml="5", **SIGNED).text
    assert load_lab(tmp_path).instruments == [FLASK]


def test_an_edit_changes_only_what_was_typed_and_is_audited(visitor, tmp_path):
    save_item(tmp_path, "equipment", {"id": "T-1", "kind": "water_temp", "u_c": "0.05"})
    page = visitor.get("/laboratory/equipment", item="T-1")
    meanwhile = load_lab(tmp_path).equipment[0] | {"correction_c": "0.1"}
    save_item(tmp_path, "equipment", meanwhile)
    assert "reason is required" in visitor.submit(page, u_c="0.02", signer="Operator 2").text
    visitor.submit(page, u_c="0.02", **SIGNED)
    (saved,) = load_lab(tmp_path).equipment
    assert (saved["u_c"], saved["correction_c"]) == ("0.02", "0.1")
    row, *_ = visitor.get("/audit").rows("Audit trail")
    assert row.endswith("T-1 New certificate Standard uncertainty (°C): 0.05 → 0.02")


def test_rename_and_remove(visitor, store, tmp_path):
    visitor.submit(visitor.get("/laboratory/operator"), name="Operator 3", **SIGNED)
    visitor.submit(visitor.get("/laboratory/operator", item="Operator 3"), name="Op 4", **SIGNED)
    assert load_lab(tmp_path).operators == [{"name": "Op 4"}]
    visitor.submit(visitor.get("/laboratory/operator", item="Op 4"), **SIGNED, action="remove")
    assert load_lab(tmp_path).operators == []
    assert [event.action for event in by_people(store)] == ["add", "edit", "remove"]


def test_a_method_in_use_cannot_be_removed(visitor, tmp_path):
    visitor.submit(visitor.get("/laboratory/method"), name="Quick", repeats="2", **SIGNED)
    save_item(tmp_path, "instrument", FLASK | {"method": "Quick"})
    page = visitor.get("/laboratory/method", item="Quick")
    assert "FL-1" in visitor.submit(page, **SIGNED, action="remove").text
    assert load_lab(tmp_path).methods == [{"name": "Quick", "repeats": 2}]


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_an_instrument_entered_on_a_box_can_be_listed(visitor, keep, tmp_path, procedure):
    keep(make_record(procedure, instrument={"id": "X-1"}))
    (link,) = visitor.get("/instrument", id="X-1").html.xpath("//a[.='Add to the list']/@href")
    page = visitor.submit(visitor.get(link), **SIGNED)
    assert page.status == 200, page.text
    assert load_lab(tmp_path).find("instrument", "X-1")["procedure"] == procedure


def test_the_laboratory_details_and_logo(visitor, tmp_path):
    picture = io.BytesIO()
    Image.new("RGB", (40, 20), "blue").save(picture, "JPEG")
    typed = {"name": "Example laboratory", "address": "Line 1\r\nLine 2", **SIGNED}
    page = visitor.get("/laboratory/laboratory")
    page = visitor.submit(page, **typed, logo=(io.BytesIO(b"not a picture"), "logo.png"))
    assert "PNG or JPEG" in page.text
    visitor.submit(page, **typed, logo=(io.BytesIO(picture.getvalue()), "../logo.jpg"))
    visitor.submit(visitor.get("/laboratory/laboratory"), traceability="To the SI", **SIGNED)
    about = load_lab(tmp_path).laboratory
    assert (about.address, about.traceability) == ("Line 1\nLine 2", "To the SI")
    with Image.open(about.logo) as logo:
        assert (about.logo.parent, logo.size) == (tmp_path, (40, 20))


def test_a_broken_file_is_named_and_the_records_stay_open(visitor, tmp_path):
    (tmp_path / "lab.toml").write_text("[[instrument]\n")
    assert "lab.toml" in visitor.get("/laboratory").text
    assert visitor.get("/").status == 200


def test_what_is_due_and_which_boxes_are_behind(visitor, tmp_path):
    def day(offset):
        return (datetime.now(UTC) + timedelta(days=offset)).date().isoformat()

    save_item(tmp_path, "instrument", FLASK | {"due": day(10)})
    save_item(tmp_path, "instrument", FLASK | {"id": "FL-2", "due": day(200)})
    save_item(tmp_path, "equipment", {"id": "BAL-1", "kind": "balance", "due": day(-3)})
    Keyring(tmp_path).create("bench-9")
    page = visitor.get("/status")
    overdue, soon = page.rows("Due")
    assert "BAL-1" in overdue and "overdue" in overdue
    assert "FL-1" in soon and "overdue" not in soon
    (box,) = page.rows("Boxes")
    assert "bench-9" in box and "Never" in box


def test_a_box_is_behind_with_a_backlog_or_after_a_silent_week(visitor, store):
    def report(box, days_ago, backlog):
        seen = (datetime.now(UTC) - timedelta(days=days_ago)).strftime("%Y-%m-%dT%H:%M:%SZ")
        state = status.to_state(status.BoxStatus(box, seen, "mqtt", backlog=backlog))
        store.put_state(status.KIND, box, state)

    report("a", 0, 0), report("b", 0, 3), report("c", 9, 0)
    page = visitor.get("/status")
    in_step, loaded, silent = page.rows("Boxes")
    assert "In step" in in_step and "Behind" in loaded and "Silent" in silent
    assert "2Boxes behind" in page.text


def test_a_limit_is_picked_from_those_of_the_procedure(visitor):
    page = visitor.get("/laboratory/instrument", procedure="contained")
    offered = page.form("limit").inputs["limit"].value_options
    assert "iso1042-a" in offered and not any("8655" in each for each in offered)


def test_a_stale_form_does_not_overwrite_the_same_field(visitor, tmp_path):
    save_item(tmp_path, "instrument", FLASK | {"serial": "1"})
    mine, theirs = (visitor.get("/laboratory/instrument", item="FL-1") for _ in range(2))
    visitor.submit(theirs, serial="2", customer="Theirs", **SIGNED)
    for step in ({"action": "remove"}, {"serial": "3"}):
        refused = visitor.submit(mine, **SIGNED, **step)
        assert refused.status == 400 and "is now '2'" in refused.text
        assert load_lab(tmp_path).instruments == [FLASK | {"serial": "2", "customer": "Theirs"}]
    visitor.submit(refused, **SIGNED)  # now in the knowledge of the other edit
    assert load_lab(tmp_path).instruments == [FLASK | {"serial": "3", "customer": "Theirs"}]


def test_a_stale_empty_letterhead_form_keeps_the_other_persons_details(visitor, tmp_path):
    mine = visitor.get("/laboratory/laboratory")
    save_item(tmp_path, "laboratory", {"name": "Theirs"})
    visitor.submit(mine, country="NZ", **SIGNED)
    about = load_lab(tmp_path).laboratory
    assert (about.name, about.country) == ("Theirs", "NZ")


def test_a_form_sent_twice_is_one_edit(visitor, store, tmp_path):
    save_item(tmp_path, "instrument", FLASK)
    page = visitor.get("/laboratory/instrument", item="FL-1")
    assert [visitor.submit(page, serial="7", **SIGNED).status for _ in range(2)] == [200, 200]
    assert len(by_people(store)) == 1
