"""A shop's own test plans, meters in the register, and the valve."""

import json

import pytest

from gravibox.common.errors import BadInput
from gravibox.settings import load_box, load_lab, older_boxes
from gravibox.settings.catalogue import lists_for
from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support.page import Visitor

LAB = """format = 1
[[plan]]
name = "repaired"
flows = [
{flow = "high", rate = "15 gpm", quantity = "100 gal", lowest_pct = 98.5, highest_pct = 101.5},
{flow = "low", rate = "0.25 gpm", lowest_rate = "0.2 gpm", quantity = "1 ft3", runs = 2, \
highest_rate = "60 L/h", lowest_pct = "90 %", highest_pct = 101.5},
]
[[instrument]]\nid = "own"\nprocedure = "meter"\nplan = "repaired"\naccount = "0042"
[[instrument]]\nid = "awwa"\nprocedure = "meter"\nplan = "AWWA-1"
[[instrument]]\nid = "q"\nprocedure = "meter"\nplan = "oiml"\nq1_l_h = 25\nq3_l_h = 2500
[[instrument]]\nid = "twice"\nprocedure = "meter"\nq1_l_h = 25\nq3_l_h = 2500
phases = ["as-found", "as-left"]
"""
# A US gallon is 3.785411784 L, and a cubic foot 28.316846592 L.
LOW = {"flow": "low", "flow_l_h": "56.78117676", "least_l_h": "45.424941408", "repeats": 2}
LOW["most_l_h"] = "60"
LOW |= {"volume_l": "28.316846592", "lower_pct": "-10", "upper_pct": "1.5", "weight": "1"}
WHO = {"signer": "Operator 1", "reason": "From the manual"}


def lab_of(folder, text=LAB):
    (folder / "lab.toml").write_text(text, encoding="utf-8")
    return load_lab(folder)


def test_a_box_gets_own_plans_in_si_and_an_older_one_no_plan(tmp_path):
    lab = lab_of(tmp_path)
    plan, own, awwa, q, _ = map(json.loads, lists_for(lab, "bench-1").catalogue.splitlines())
    assert plan["plan"]["flows"][1] == LOW and plan["plan"]["flow_unit"] == "gpm"
    assert own["instrument"] == plan["plan"] | {
        "id": "own",
        "procedure": "meter",
        "account": "0042",
    }
    assert awwa["instrument"]["plan"] == "awwa-1" and "flows" not in awwa["instrument"]
    assert "plan" not in q["instrument"]
    assert json.loads(lists_for(lab, "bench-1", 2).catalogue) == q


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"15 gpm"', "15", "row 1: rate: write '15' as a number and its unit"),
        ('"100 gal"', '"100 lb"', "'lb' is not one of"),
        ("= 98.5", "= -1.5", "-1.5 is not from 50 to 100"),
        ('"0.2 gpm"', '"0.3 gpm"', "outside its band"),
        ('highest_rate = "60 L/h",', "", "'low' is not the fastest"),
        ("runs = 2", "weight = 2", "give every flow a weight"),
        ('"low"', '"High"', "a name of its own"),
        ('plan = "repaired"', 'plan = "repair"', "no test plan 'repair'.*repaired"),
        ('name = "repaired"', 'name = "OIML"', "choose another name"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(BadInput, match=message):
        lab_of(tmp_path, LAB.replace(old, new))


def test_a_plan_is_entered_on_the_page_and_chosen_for_a_meter(tmp_path, gravibox):
    row = {"flow.1": "<b>low", "rate.1": "0.25 gpm", "quantity.1": "10", "lowest_pct.1": "90"}
    with open_store(tmp_path, create=True) as store:
        visitor = Visitor(create_app(store))
        form = visitor.get("/laboratory/plan")
        refused = visitor.submit(form, name="Repaired", **row, **{"highest_pct.1": "101"}, **WHO)
        assert "Row 1: “Quantity”: write '10' as a number and its unit" in refused.text
        listed = visitor.submit(refused, **{"quantity.1": "10 gal"}, **WHO)
        assert "<b>low: 10 gal at 0.25 gpm, 90 to 101 %" in listed.rows("Test plans")[0]
        new = visitor.get("/laboratory/instrument", procedure="meter")
        assert {"Repaired", "awwa-5/8"} <= set(new.form("plan").inputs["plan"].value_options)
        visitor.submit(new, id="M1", plan="Repaired", test_reason="High bill", **WHO)
        assert load_lab(tmp_path).instruments[0]["reason"] == "High bill"
        form = visitor.get("/laboratory/plan", item="Repaired")
        assert "M1 uses this plan" in visitor.submit(form, **WHO, action="remove").text
        visitor.submit(form, **{"lowest_pct.1": "95"}, **WHO)
        assert "Lowest accuracy 95 %" in visitor.get("/audit").text
    assert "95 to 101" in gravibox("limits", "Repaired", "--data", tmp_path).out
    assert "our own choice" in " ".join(gravibox("limits", "awwa-5/8").out.split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Meter,Account,Size,Plan,Reason\n007,0042,5/8,awwa-5/8,High bill\n",
            {
                "id": "007",
                "account": "0042",
                "size": "5/8",
                "plan": "awwa-5/8",
                "reason": "High bill",
            },
        ),
        ("ID,Type\nM1,Meter\n", {"needs_details": ["q1_l_h", "q3_l_h"]}),
        ("ID,Type,Size,Account\nP1,Pipette,1 mL,0042\n", {"nominal_ml": "1", "account": None}),
    ],
)
def test_a_list_of_meters_is_imported(tmp_path, gravibox, text, expected):
    (tmp_path / "list.csv").write_text(text)
    open_store(tmp_path, create=True).close()
    done = gravibox("instruments", "import", tmp_path / "list.csv", "--data", tmp_path)
    assert done.status == 0, done.err
    [item] = load_lab(tmp_path).instruments
    assert {key: item.get(key) for key in expected} == expected


def test_a_valve_needs_the_tanks_capacity_and_new_firmware(tmp_path):
    (path := tmp_path / "rig.toml").write_text('[valve]\ntank_l = "120 gal"\n')
    settings = load_box(path).to_board()
    assert settings["valve"] == {"tank_l": "454.24941408"}
    with pytest.raises(BadInput, match="needs newer firmware"):
        older_boxes.check_settings(2, settings)
    path.write_text("[valve]\nrise_s = 9\n")
    with pytest.raises(BadInput, match="how much the tank holds"):
        load_box(path)
    path.write_text("[valve]\n")
    assert "valve" not in load_box(path).to_board()
