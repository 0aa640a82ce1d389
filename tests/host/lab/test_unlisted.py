"""Instruments that were entered on a box join the register, with the settings from a record."""

import json

import pytest

from gravibox.lab.actor import Actor, Forbidden
from gravibox.lab.laboratory import Laboratory
from gravibox.lab.listing import listing
from gravibox.lab.register.recorded import settings_from
from gravibox.records.parse import parse_record
from gravibox.settings.lab import LabSettings, clean_item
from gravibox.store.model import Stored
from tests.support.lab import acting, save_item
from tests.support.records import make_record
from tests.support.released import EACH_RELEASED, RELEASED

KEYED_IN = {"id": "F01", "nominal_ml": "100", "gamma_per_k": "0.0000099", "limit": "iso1042-a"}
LISTED = KEYED_IN | {"procedure": "contained"}


def flask(seq=1, origin="box", method=None, **changed):
    instrument = KEYED_IN | {"description": None} | changed
    utc = f"2026-01-{seq:02}T09:00:00Z"
    return make_record(seq=seq, utc=utc, origin=origin, instrument=instrument, method=method)


def register(lab):
    return json.loads(lab("instruments", "list", "--json").out)


def test_the_command_offers_them_and_adds_what_the_operator_entered(lab, keep, store):
    ids = keep(flask(), flask(2), flask(3, id="F02"), flask(4, "simulated", id="DEMO"))
    assert "not listed: DEMO, F01, F02" in lab("instruments", "list").err
    assert "Nothing was changed" in lab("instruments", "add").out and register(lab) == []
    assert lab("instruments", "add", "--all").status == 0
    assert register(lab) == [LISTED, LISTED | {"id": "F02"}]
    lists = listing(store)
    owners = [lists.instrument(lists.owner(store.summary(each))) for each in ids]
    assert [each and each["id"] for each in owners] == ["F01", "F01", "F02", None]
    assert any(ids[1] in event.reason for event in store.events())


def test_settings_come_from_no_void_or_simulated_record(lab, keep, store):
    _, void, _ = keep(flask(), flask(2, nominal_ml="50"), flask(3, "simulated", nominal_ml="25"))
    acting(store).review(void, "void", "Mistyped")
    lab("instruments", "add", "f01")
    assert register(lab) == [LISTED]


def test_an_amended_id_and_a_listed_method_are_taken(lab, keep, store, data):
    save_item(data, "method", {"name": "Quick", "repeats": 3})
    (record,) = keep(flask(method={"name": "Quick", "repeats": 3}))
    acting(store).amend(record, {"instrument": "F10"}, "Mistyped")
    lab("instruments", "add", "--all")
    assert register(lab) == [LISTED | {"id": "F10", "method": "Quick"}]


def test_tap_water_is_not_quietly_taken_for_pure_water(lab, keep, visitor):
    tap = {"water": "tap", "impurity_factor": "1.0002", "u_impurity_factor": "0.00001"}
    pure, other = keep(flask(), flask(2, id="F02", method=tap))
    assert lab("instruments", "add").out.count("with tap water") == 1
    for record in (pure, other):
        form = visitor.get("/laboratory/instrument", record=record)
        assert ("with tap water" in form.text) == (record == other)


def test_two_customers_get_an_instrument_each(lab, keep):
    keep(flask(customer="Lab X"), flask(2, customer="Lab Y"), flask(3))
    lab("instruments", "add", "F01")
    assert [each["customer"] for each in register(lab)] == ["Lab X", "Lab Y"]


@pytest.mark.parametrize(("name", "cause"), [("F1", "names 'F1'"), ("F02", "already listed")])
def test_one_mistake_adds_nothing(lab, keep, data, name, cause):
    save_item(data, "instrument", LISTED | {"id": "F02"})
    keep(flask())
    refused = lab("instruments", "add", "F01", name)
    assert refused.status == 2 and cause in refused.err and len(register(lab)) == 1


@pytest.mark.parametrize("start", ["/instruments", "/instrument?id=F01", "/records/{}"])
def test_each_page_leads_to_the_filled_in_form(lab, keep, visitor, start):
    (record,) = keep(flask())
    offer = "//a[contains(@href, 'record=')]/@href"
    (url,) = visitor.get(start.format(record)).html.xpath(offer)
    saved = visitor.submit(visitor.get(url), signer="Zoë")
    assert register(lab) == [LISTED] and record in saved.text
    assert not visitor.get(start.format(record)).html.xpath(offer)


def test_the_limit_is_an_approvers_to_list(keep, store):
    (record,) = keep(flask())
    item = settings_from(LabSettings(), store.get(record))
    with pytest.raises(Forbidden, match="limit"):
        Laboratory(store, Actor("Zoë", "operator")).edit("instrument", None, item, "New")
    Laboratory(store, Actor("Zoë", "operator")).edit(
        "instrument", None, item | {"limit": ""}, "New"
    )


@pytest.mark.parametrize(("edition", "name"), EACH_RELEASED)
def test_the_instrument_of_any_released_record_can_be_listed(edition, name):
    record, lab = parse_record(RELEASED[edition][name]), LabSettings()
    item = clean_item("instrument", settings_from(lab, Stored(record, None, "")))
    today = lab.resolve(item, {}, {}, "")["instrument"]
    for key in ("nominal_ml", "gamma_per_k", "limit", "mpe_ml", "mpe_pct", "mode", "q3_l_h"):
        assert today.get(key) == record.setup["instrument"].get(key)
    assert item.get("u_meniscus_ml") != "0"  # which meant "not stated" in edition 1
