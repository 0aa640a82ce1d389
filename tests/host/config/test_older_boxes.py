"""The list that a box on the first release's firmware is sent."""

import json

import pytest

from gravibox.config import catalogue_bytes, load_lab
from gravibox.config.catalogue import for_edition_1
from gravibox.errors import BadInput
from tests.support.lab import save_item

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
    assert len(instruments(catalogue_bytes(lab, "bench-1"))) == 5
    sent = instruments(for_edition_1(lab, "bench-1", told.append, []).catalogue)
    assert list(sent) == ["eu", "own", "fixed"]
    assert sent["fixed"] == {"id": "fixed", "procedure": "pipette", "nominal_ml": "0.1"}
    for words in (
        "oiml: limit = oiml-r49-class1",
        "gallons: register_unit",
        "ignores pipette_type",
    ):
        assert any(words in line for line in told), told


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
    assert "slip" not in instruments(for_edition_1(lab, "bench-1", told.append, []).catalogue)
    assert any(hint in line for line in told)
    (tmp_path / "p.csv").write_text("point_ul,net_g,water_temp_c\n10,0.00997,20\n")
    for command in (["check"], ["calc", "pipette", tmp_path / "p.csv", "--instrument", "slip"]):
        refused = gravibox(*command, "--data", tmp_path)
        assert refused.status == 2 and hint in refused.err

    save_item(tmp_path, "operator", {"name": "Operator 1"})
    with pytest.raises(BadInput, match=f"'another'.*{hint}"):
        save_item(tmp_path, "instrument", {"id": "another"} | PIPETTE | size)
    save_item(tmp_path, "instrument", {"id": "slip", "nominal_ml": "100 µL"} | PIPETTE)
    assert gravibox("check", "--data", tmp_path).status == 0
