import io
import json
import shutil
from pathlib import Path

import pytest

from gravibox.settings import load_lab
from gravibox.settings.catalogue import lists_for
from tests.support.lab import save_item

HEAD = "Asset ID;Type;Manufacturer;Model;Serial No.;Nominal volume;Channels;Customer\n"
ONE = "P-1;Pipette;Example;V-1000;0042;1000 µL;1;Müller AG\n"
LISTED = {
    "id": "P-1",
    "procedure": "pipette",
    "description": "Example V-1000",
    "serial": "0042",
    "customer": "Müller AG",
    "nominal_ml": "1",
}


def test_a_register_is_listed_and_its_limit_only_proposed(register, lab):
    outcome = register(HEAD + ONE)
    assert "1 added" in outcome.out and "NOT applied: iso8655-2-2022" in outcome.out
    assert json.loads(lab("instruments", "list", "--json").out) == [LISTED]
    assert "1 changed" in register(HEAD + ONE, "--accept-limits").out
    assert json.loads(lab("instruments", "list", "--json").out) == [
        LISTED | {"limit": "iso8655-2-2022"}
    ]


def test_a_repeat_changes_nothing_and_an_update_only_its_cells(register, data, store):
    register(HEAD + ONE, "--set", "tip=Blue")
    before = (data / "lab.toml").read_text()
    assert "0 added, 0 changed, 1 unchanged" in register(HEAD + ONE).out
    assert (data / "lab.toml").read_text() == before and len(store.events()) == 1
    assert "0042 → 0043" in register("ID,Serial number,Customer\np-1,0043,\n").out
    assert (data / "lab.toml").read_text() == before.replace("0042", "0043")
    assert store.events()[1].details["changed"] == {
        "P-1": {"serial": {"old": "0042", "new": "0043"}}
    }


@pytest.mark.parametrize(
    "kind, volume, procedure, nominal_ml, channels, limit",
    [
        ("Pipette", "100-1000 µL", "pipette", "1", None, "iso8655-2-2022"),
        ("Kolbenhubpipette", "0,5 – 10 μl", "pipette", "0.01", None, "iso8655-2-2022"),
        ("pipettor", "0.1 uL to 2.5 uL", "pipette", "0.0025", None, "iso8655-2-2022"),
        ("Pipette", "1.000 µl", "pipette", "1", None, "iso8655-2-2022"),
        ("Pipette", "5,000 µL", "pipette", "5", None, "iso8655-2-2022"),
        ("Pipette", "10 000ul", "pipette", "10", None, "iso8655-2-2022"),
        ("Multichannel", "8 x 300 µL", "pipette", "0.3", 8, "iso8655-2-2022-multi"),
        ("12-channel pipette", "200 µL", "pipette", "0.2", 12, "iso8655-2-2022-multi"),
        ("Volumetric pipette", "25 mL", "delivered", "25", None, "iso648-a"),
        ("Messkolben Klasse B", "1 L", "contained", "1000", None, "iso1042-b"),
        ("Volumetric flask", "123 mL", "contained", "123", None, None),
        ("Burette", "50 ml", "delivered", "50", None, "iso385-a"),
        ("Bottle-top dispenser", "5-50 mL", "pipette", "50", None, "iso8655-5"),
    ],
)
def test_types_and_volumes_as_people_write_them(
    register, data, kind, volume, procedure, nominal_ml, channels, limit
):
    assert register(f"ID;Type;Volume\nA;{kind};{volume}", "--accept-limits").err == ""
    (item,) = load_lab(data).instruments
    found = [item.get(key) for key in ("procedure", "nominal_ml", "channels", "limit")]
    assert found == [procedure, nominal_ml, channels, limit]


def test_a_german_register_in_a_code_page(register, data):
    text = (
        "Prüfmittelliste Labor 2\r\n\r\n"
        "Inv.-Nr.;Bezeichnung;Serien-Nr.;Nennvolumen [µl];Kanäle;Kunde;Nächste Kalibrierung\r\n"
        "0815;Pipette variabel;A 1;200;8-Kanal;Müller AG;31.03.2030\r\n"
    )
    assert register(text, encoding="cp1252").status == 0
    assert load_lab(data).instruments == [
        {"id": "0815", "procedure": "pipette", "due": "2030-03-31", "serial": "A 1"}
        | {"description": "Pipette variabel", "customer": "Müller AG"}
        | {"nominal_ml": "0.2", "channels": 8}
    ]
    russian = register(HEAD + "P-2;Pipette;;;;1 mL;;Лаборатория", encoding="cp1251")
    assert russian.status == 2 and "--encoding" in russian.err


@pytest.mark.parametrize(
    "row, message",
    [
        ("P-2;Pipette;;;;1000;;", "no known unit"),
        ("P-2;Pipette;;;;1000 mL;;", "is the unit µL"),
        ("P-2;Flask;;;;1.000 mL;;", "fraction or thousands"),
        ("P-2;Pipette;;;;large;;", "not a volume"),
        ("P-2;Pipette;;;;;;", "needs nominal_ml"),
        ("P-2;Thermometer;;;;1 mL;;", "an unknown type"),
        ("P-2;Multichannel pipette;;;;1 mL;;", "number of its channels"),
        ("P-2;Pipette;;;;1 mL;96;", "channels must be from"),
        (";Pipette;;;;1 mL;;", "no id"),
        ("p-1;Pipette;;;;5 mL;;", "row 2 has the id"),
    ],
)
def test_one_bad_row_changes_nothing(register, data, row, message):
    outcome = register(HEAD + ONE + row)
    assert outcome.status == 2 and "row 3" in outcome.err and message in outcome.err
    assert not data.exists()


def test_another_customers_pipette_does_not_take_over_an_id(register, data):
    register(HEAD + ONE)
    assert "another instrument" in register(HEAD + "P-1;Pipette;;;77;200 µL;1;Other").err
    assert load_lab(data).instruments == [LISTED]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_imports_as_the_same_instruments(lab, gravibox, data, tmp_path, kind):
    shutil.copytree(Path(__file__).parents[2] / "fixtures" / "settings-format-1", data)
    fresh = shutil.copytree(data, tmp_path / "fresh")
    text = (fresh / "lab.toml").read_text()
    (fresh / "lab.toml").write_text(
        text.replace('id = "flask', 'id = "x').replace('"pipette-', '"y')
    )
    odd = {"id": "=1+1", "customer": "-;@", "points_ml": ["1", "0.25"], "mpe_pct": "0.5"}
    save_item(data, "instrument", LISTED | odd | {"retired": "2026-01-02", "channels": 8})
    meter = {"id": "M", "procedure": "meter", "q3_l_h": "2500", "q1_l_h": "25", "q2_l_h": "40"}
    save_item(data, "instrument", meter | {"pulses_per_l": "10", "volumes_l": ["10", "10", "100"]})
    assert lab("instruments", "export", path := tmp_path / f"out.{kind}").status == 0
    assert "4 unchanged" in lab("instruments", "import", path).out
    assert gravibox("instruments", "import", path, "--data", fresh).err == ""
    wanted = load_lab(data).instruments
    wanted[0] = wanted[0] | {"u_meniscus_ml": "0.004"}  # a spreadsheet keeps no trailing zero
    assert load_lab(fresh).instruments[2:] == wanted


def test_a_retired_instrument_leaves_the_lists_until_it_is_put_back(register, lab, data):
    register(HEAD + ONE)
    assert lab("instruments", "retire", "P-1", "--reason", "Dropped").status == 0
    assert "stays so" in register(HEAD + ONE).out
    assert lab("instruments", "list", "--json").out.strip() == "[]"
    assert "P-1" in lab("instruments", "list", "--all").out
    assert b"P-1" not in lists_for(load_lab(data), "bench-1").catalogue
    lab("instruments", "retire", "P-1", "--undo")
    assert load_lab(data).instruments == [LISTED]


def preview(visitor, text):
    return visitor.submit(
        visitor.get("/instruments/import"), file=(io.BytesIO(text.encode()), "r.csv")
    )


def test_the_page_previews_and_then_imports_once(visitor, data, store):
    page = preview(visitor, HEAD + ONE)
    assert "ISO 8655-2" in page.rows("Proposed limits")[0] and not load_lab(data).instruments
    for _ in range(2):
        done = visitor.submit(page, signer="A", received="2026-01-01", limits="accept")
        assert done.status == 200 and done.rows("Worklist")[0].endswith("Waiting")
    assert load_lab(data).instruments == [LISTED | {"limit": "iso8655-2-2022"}]
    assert [event.action for event in store.events()] == ["import", "add"]


def test_a_preview_from_before_someones_edit_imports_nothing(visitor, data):
    page = preview(visitor, HEAD + ONE)
    save_item(data, "instrument", theirs := LISTED | {"serial": "9"})
    assert "changed since the preview" in visitor.submit(page, signer="A").text
    assert load_lab(data).instruments == [theirs]


def test_the_page_takes_the_unit_that_a_file_lacks(visitor):
    page = preview(visitor, "ID;Type;Volume\n<b>;Pipette;200")
    assert page.status == 400 and "no known unit" in page.text
    (row,) = visitor.get(page.url, unit="µL").rows("Preview")
    assert row.startswith("<b> Added") and "200 µL" in row


@pytest.mark.parametrize(
    "header", ["Nominal (M L)", "Vol. [ml]", "Nominal volume in mL", "nominal_ml"]
)
def test_the_unit_in_a_header(register, data, header):
    register(f"ID,Type,{header}\nA,Flask,1.00E+02")
    assert load_lab(data).instruments[0]["nominal_ml"] == "100"


def test_a_bench_inventory_with_no_types(register, data):
    text = (
        "#,Pipette ID,Brand,Model,Volume range (µL),Single/Multi,Next due,Status\n"
        "1,101,Example,V-200,20-200,Single,03/04/30,In use\n"
        "2,102,Example,Fix 10,10,Single,03/25/30,Retired\n"
    )
    assert "taken as piston pipettes" in register(text + "Checked by: A,,,,,,,\n").out
    first, second = load_lab(data).instruments
    assert (first["nominal_ml"], first["due"], "retired" in first) == ("0.2", "2030-03-04", False)
    assert second["pipette_type"] == "fixed" and "retired" in second
    assert "number of its channels" in register(text.replace("Single,", "Multi,")).err
    assert "--date-order" in register("ID,Type,Volume,Due\nA,Flask,5 mL,15-03-28").err


def test_a_type_column_that_holds_the_model(register, data):
    register("Inventarnummer\tGerät\tTyp\tVolumenbereich\n1\tPipette\tV 2\t10 - 100 µl")
    assert load_lab(data).instruments[0]["description"] == "Pipette, V 2"
    assert "an unknown type" in register("ID,Type,Volume\nS,Syringe,100 µL").err
