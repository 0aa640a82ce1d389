import io
import json
import shutil
from pathlib import Path

import openpyxl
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
        ("Pipette", "20-200 mcL, adjustable", "pipette", "0.2", None, "iso8655-2-2022"),
        ("Pipette", "variable (2 - 20 µl)", "pipette", "0.02", None, "iso8655-2-2022"),
        ("Pipette", "8-channel, 30-300uL", "pipette", "0.3", 8, "iso8655-2-2022-multi"),
        ("Pipette", "30-300 uL 12 ch", "pipette", "0.3", 12, "iso8655-2-2022-multi"),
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
        ("P-2;Pipette;;;;20/200 µL;;", "not a volume"),
        ("P-2;Pipette;;;;5 mL ± 0.05 mL;;", "not a volume"),
        ("P\ufffe;Pipette;;;;1 mL;;", "no character"),
        ("P-2;Thermometer;;;;1 mL;;", "an unknown type"),
        ("P-2;Pipette;;;;1 mL;96;", "channels must be from"),
        (";Pipette;;;;1 mL;;", "no id"),
        ("p-1;Pipette;;;;5 mL;;", "row 2 has the id"),
    ],
)
def test_one_bad_row_changes_nothing(register, data, row, message):
    outcome = register(HEAD + ONE + row)
    assert outcome.status == 2 and "row 3" in outcome.err and message in outcome.err
    assert not data.exists()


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
    assert "can be measured: 101." in register(text.replace("Single,", "Multi,")).out
    assert "--date-order" in register("ID,Type,Volume,Due\nA,Flask,5 mL,15-03-28").err


def test_a_type_column_that_holds_the_model(register, data):
    register("Inventarnummer\tGerät\tTyp\tVolumenbereich\n1\tPipette\tV 2\t10 - 100 µl")
    assert load_lab(data).instruments[0]["description"] == "Pipette, V 2"
    assert "an unknown type" in register("ID,Type,Volume\nS,Syringe,100 µL").err


@pytest.mark.parametrize(
    ("header", "kept", "gone"),
    [
        ("Status", "Active", "Inactive"),
        ("Pipette Status", "In Service", "Retired - cracked"),
        ("Active", "Yes", "No"),
        ("In use?", "1", "0"),
        ("Retired", "no", "yes"),
    ],
)
def test_an_instrument_that_is_not_in_use_is_retired(register, data, header, kept, gone):
    outcome = register(f"ID,Type,Range,{header}\nA,Pipette,1 mL,{kept}\nB,Pipette,1 mL,{gone}")
    assert ["retired" in each for each in load_lab(data).instruments] == [False, True]
    assert "not known" not in outcome.out


def test_an_unknown_status_is_named(register):
    assert "'On loan' is not known" in register("ID,Type,Range,Status\nA,Pipette,1 mL,On loan").out


def test_what_a_customer_keeps_track_of_is_read_and_stays_off_the_box(register, data):
    register(
        "Customer: Lab X\n\n"
        "ID,Pipette Type,Pipette Range,Mechanism,Next Calibration Due,Interval (months),Location\n"
        'A,Single Channel,"500 uL, Fixed Volume",Positive,2030-04-30,6,Room 12\n',
        "--accept-limits",
    )
    assert load_lab(data).instruments == [
        {"id": "A", "procedure": "pipette", "description": "Single Channel", "customer": "Lab X"}
        | {"due": "2030-04-30", "interval": "6 months", "room": "Room 12", "nominal_ml": "0.5"}
        | {"pipette_type": "fixed", "displacement": "positive"}
    ]
    sent = lists_for(load_lab(data), "bench-1").catalogue
    assert b"Lab X" in sent and b"Room" not in sent and b"months" not in sent


LACKING = "ID,Type,Brand,Volume\nF,Volumetric flask,Duran,100 mL\nY,Pycnometer,,25 mL\nM,Meter,,\n"


def test_a_row_that_lacks_a_setting_waits_for_it(register, lab, data, visitor):
    assert "need details before they can be measured: Y, M" in register(LACKING).out
    assert b'"M"' not in lists_for(load_lab(data), "bench-1").catalogue
    run = ("--instrument", "M", "--operator", "A", "--water-temp", "20", "--trace")
    (trace := data / "log.csv").write_text("time,grams\n0,1.0\n1,1.0\n")
    assert "needs details" in lab("measure", *run, trace).err
    assert "Q1 (L/h), Q3 (L/h)" in visitor.get("/instrument", id="M").text
    typed = {"instrument": "M", "signer": "A", "water_temp_c": "20", "port": "loop://"}
    refused = visitor.submit(visitor.get("/measure"), **typed).text
    assert "measured: “Minimum flow Q1 (L/h)”, “Permanent flow Q3" in refused
    assert "--" not in refused
    (row,) = visitor.get("/instruments", text="flask").rows("Instruments")
    assert "Volumetric flask, Duran" in row
    register("ID,q1_l_h\nM,25")
    assert load_lab(data).find("instrument", "M")["needs_details"] == ["q3_l_h"]
    form = visitor.get("/laboratory/instrument", item="M")
    visitor.submit(form, q3_l_h="2500", signer="A", reason="From its plate")
    assert b'"M"' in lists_for(load_lab(data), "bench-1").catalogue


def test_one_channels_readings_do_not_supply_the_number_of_channels(register, lab, data):
    register("ID,Type,Range\nP,Multichannel pipette,1 mL")
    (path := data / "r.csv").write_text("net_g,water_temp_c\n0.9971,20\n0.9975,20\n")
    assert "--set channels=" in lab("calc", "pipette", path, "--instrument", "P").err
    assert lab("calc", "pipette", path, "--instrument", "P", "--set", "channels=8").status == 0


def test_a_list_with_no_volumes_is_asked_about_once(register):
    text = "ID,Type,Holds\nA,Pipette,20 µL\nB,Pipette,1 mL"
    assert register(text).err.count("--column volume=HEADER") == 1
    assert "need details" in register(text, "--set", "needs_details=nominal_ml").out
    assert "need details" not in register(text, "--column", "volume=Holds").out


HEADED = "Customer,ID,Type,Range\nLab X,A,Pipette,1 mL\n,B,Pipette,1 mL\n"


@pytest.mark.parametrize(("answer", "jobs"), [("above", 1), ("none", 2)])
def test_a_customer_in_the_first_row_alone_is_asked_about(register, answer, jobs):
    assert f"--blank-customer {answer} if" in register(HEADED).err
    done = register(HEADED, "--blank-customer", answer, "--received", "2026-01-01")
    assert done.out.count("Job ") == jobs


def test_the_page_asks_in_its_own_words_and_each_answer_works(visitor):
    page = preview(visitor, HEADED.replace(" mL", "00"))
    for caption in ("Such volumes are in µL", "An empty cell means the customer above it"):
        assert page.status == 400 and "--" not in page.text
        page = visitor.get(*page.html.xpath(f"//a[text()='{caption}']/@href"))
    assert all("Lab X" in row and "100 µL" in row for row in page.rows("Preview"))


def test_an_older_id_that_no_workbook_can_hold_is_still_exported(lab, data, tmp_path):
    data.mkdir()
    listed = '[[instrument]]\nid = "P\\ufffe"\nprocedure = "pipette"\nnominal_ml = 1\n'
    (data / "lab.toml").write_text(listed)
    assert lab("instruments", "export", path := tmp_path / "out.xlsx").status == 0
    assert openpyxl.load_workbook(path).active["A2"].value == "P\ufffd"
