"""The lists that a box of an earlier edition is sent."""

import json
import subprocess
import sys

import pytest

from gravibox.common.errors import BadInput
from gravibox.records.editions import NEWEST
from gravibox.settings import load_lab, older_boxes
from gravibox.settings.catalogue import lists_for, worklist_bytes
from gravibox.store import open_store
from tests.support.lab import acting
from tests.support.micropython import REPO
from tests.support.released import EDITIONS, unpacked

METER = 'procedure = "meter"\nq1_l_h = 25\nq3_l_h = 2500\n'
LAB = f"""format = 1
[[instrument]]\nid = "eu"\n{METER}limit = "eu-water-meter"
[[instrument]]\nid = "oiml"\n{METER}limit = "oiml-r49-class1"
[[instrument]]\nid = "own"\n{METER}limit = "nist-hb44"\nmpe_pct = 2
[[instrument]]\nid = "gallons"\n{METER}register_unit = "gal"\nregister_resolution_l = "0.01 gal"
[[instrument]]\nid = "fixed"\nprocedure = "pipette"\nnominal_ml = "100 µL"\npipette_type = "fixed"
"""


def instruments(catalogue):
    lines = map(json.loads, catalogue.splitlines())
    return {line["instrument"]["id"]: line["instrument"] for line in lines if "instrument" in line}


def test_it_lacks_only_what_that_firmware_cannot_follow_and_the_host_says_so(tmp_path):
    (tmp_path / "lab.toml").write_text(LAB, encoding="utf-8")
    lab, told = load_lab(tmp_path), []
    assert len(instruments(lists_for(lab, "bench-1").catalogue)) == 5
    sent = instruments(lists_for(lab, "bench-1", 1, told.append).catalogue)
    assert list(sent) == ["eu", "own", "fixed"]
    assert sent["fixed"] == {"id": "fixed", "procedure": "pipette", "nominal_ml": "0.1"}
    for words in (
        "oiml: limit = oiml-r49-class1",
        "gallons: register_unit",
        "ignores pipette_type",
    ):
        assert any(words in line for line in told), told


TRAP = f"""{LAB}[[method]]\nname = "trap"\nu_trap_g = 0.0002
[[instrument]]\nid = "small"\nprocedure = "pipette"\nnominal_ml = "2 µL"\nmethod = "trap"
"""


def test_a_setting_that_can_change_a_verdict_keeps_its_entries_from_an_older_box(tmp_path):
    (tmp_path / "lab.toml").write_text(TRAP, encoding="utf-8")
    lab, told, waiting = load_lab(tmp_path), [], ["small", "fixed"]
    sent = lists_for(lab, "bench-1", 2, told.append).catalogue
    assert b"trap" not in sent and len(instruments(sent)) == 5
    assert instruments(sent)["fixed"]["pipette_type"] == "fixed"
    assert told == [
        "bench-1 is not sent method trap: u_trap_g needs newer firmware",
        "bench-1 is not sent instrument small: u_trap_g needs newer firmware",
    ]
    assert list(instruments(worklist_bytes(lab, "bench-1", waiting, 2))) == ["fixed"]
    assert list(instruments(worklist_bytes(lab, "bench-1", waiting, 3))) == waiting


def test_equipment_that_a_box_cannot_follow_keeps_the_whole_list_back(tmp_path, monkeypatch):
    monkeypatch.setitem(older_boxes.ADDED, NEWEST, [older_boxes.Added("balance", "u_rel")])
    balance = '[[equipment]]\nid = "b"\nkind = "balance"\nu_rel = 0.001\n'
    (tmp_path / "lab.toml").write_text(LAB + balance, encoding="utf-8")
    with pytest.raises(BadInput, match="balance: u_rel needs newer firmware"):
        lists_for(load_lab(tmp_path), "bench-1", NEWEST - 1)


def known_to(folder):
    program = [sys.executable, "-I", "-S", REPO / "tests/support/known_settings.py", folder]
    return set(map(tuple, json.loads(subprocess.check_output(program))))


@pytest.mark.parametrize("edition", EDITIONS)
def test_the_host_lists_all_that_a_released_firmware_does_not_know(edition, tmp_path):
    then, now = known_to(unpacked(edition, "firmware", tmp_path)), known_to(REPO / "shared")
    old_keys, old_procedures = {x[:2] for x in then}, {x[3] for x in then if x[2] == "procedure"}

    def is_within_an_old_range(section, key, span):
        low, high = map(float, span.split())
        ranges = [x[3].split() for x in then if x[:3] == (section, key, "range")]
        return any(float(start) <= low and high <= float(end) for start, end in ranges)

    new = set()
    for section, key, kind, fact in now - then:
        if (section, key) not in old_keys:
            new.add((section, key))
        elif kind == "value":
            new.add((section, key, fact))
        elif kind == "range" and not is_within_an_old_range(section, key, fact):
            new.add((section, key, f"the wider range {fact}"))
        elif kind == "procedure" and fact in old_procedures:
            new.add((section, key, f"its use by {fact}"))
    listed = set()
    for section in {x[0] for x in now}:
        for each in older_boxes.added_after(edition, section):
            assert not (each.values and each.ignorable), "a box stops at an unknown value"
            facts = [f"its use by {each.procedure}"] if each.procedure else each.values
            listed |= {(section, each.key, x) for x in facts} or {(section, each.key)}
    # A new key's own choices need no entry: this firmware does not know the key at all.
    listed = {each for each in listed if len(each) == 2 or each[:2] in old_keys}
    assert new == listed, f"ADDED in settings/older_boxes.py must list what edition {edition} lacks"


PIPETTE = {"procedure": "pipette", "limit": "iso8655-2-2022"}


@pytest.mark.parametrize(
    "size",
    [{"nominal_ml": "1000"}, {"nominal_ml": "100"}, {"nominal_ml": "10", "points_ml": ["0.01"]}],
)
def test_a_released_file_with_a_slip_of_the_unit_opens_and_can_be_corrected(
    tmp_path, gravibox, size
):
    given = "".join(f"{key} = {json.dumps(value)}\n" for key, value in (PIPETTE | size).items())
    (tmp_path / "lab.toml").write_text(f'{LAB}[[instrument]]\nid = "slip"\n{given}', "utf-8")
    hint, told = f"is it {size['nominal_ml']} µL?", []
    lab = load_lab(tmp_path)
    assert "slip" not in instruments(lists_for(lab, "bench-1", 1, told.append).catalogue)
    assert any(hint in line for line in told)
    (tmp_path / "p.csv").write_text("point_ul,net_g,water_temp_c\n10,0.00997,20\n")
    for command in (["check"], ["calc", "pipette", tmp_path / "p.csv", "--instrument", "slip"]):
        refused = gravibox(*command, "--data", tmp_path)
        assert refused.status == 2 and hint in refused.err

    with open_store(tmp_path, create=True) as store:
        acting(store).edit("operator", None, {"name": "Operator 7"}, "New")
        with pytest.raises(BadInput, match=f"'another'.*{hint}"):
            acting(store).edit("instrument", None, {"id": "another"} | PIPETTE | size, "New")
        right = dict.fromkeys(size, "") | {"nominal_ml": "100 µL"} | PIPETTE
        acting(store).edit("instrument", "slip", right, "A slip")
    assert gravibox("check", "--data", tmp_path).status == 0
