from concurrent.futures import ThreadPoolExecutor

import pytest

from gravibox.common.errors import BadInput
from gravibox.settings import load_lab, write_lab_template
from gravibox.settings.lab import name_of
from gravibox.settings.schema import SECTIONS
from gravibox.store import open_store
from tests.support.lab import acting


def save_item(data, section, item, replacing=None):
    with open_store(data, create=True) as store:
        lab, name = acting(store), replacing or (item and name_of(section, item))
        lab.edit(section, name if replacing or lab.item(section, name) else None, item, "Why")


def update_item(data, section, name, changes):
    save_item(data, section, changes, replacing=name)


def remove_item(data, section, name):
    save_item(data, section, None, replacing=name)


def text(data):
    return (data / "lab.toml").read_text(encoding="utf-8")


def test_a_change_touches_only_its_own_lines(data):
    before = text(data)
    changes = {"serial": "", "customer": "Example", "u_meniscus_ml": "0.005"}
    update_item(data, "instrument", "flask-100", changes)
    expected = before.replace('serial = "0042"\n', "").replace("0.0040", "0.005")
    assert text(data) == expected.replace("03-01\n", '03-01\ncustomer = "Example"\n')


def test_saving_each_item_unchanged_changes_nothing(data):
    before, lab = text(data), load_lab(data)
    for section in SECTIONS:
        for item in lab.items(section):
            save_item(data, section, item)
    assert text(data) == before


def test_every_item_can_be_added_to_an_empty_or_a_new_file(data, tmp_path):
    lab = load_lab(data)
    write_lab_template(tmp_path / "template")
    for folder in (tmp_path / "absent", tmp_path / "template"):
        save_item(folder, "laboratory", {"name": "Example", "country": "nz"})
        for section in ("limit", "method", "instrument", "equipment", "operator"):
            for item in lab.items(section):
                save_item(folder, section, item)
        copy = load_lab(folder)
        assert all(copy.items(section) == lab.items(section) for section in SECTIONS)
        assert (copy.laboratory.name, copy.laboratory.country) == ("Example", "NZ")


def test_an_item_added_apart_from_its_kind_can_be_changed_and_removed(data):
    before = load_lab(data)
    save_item(data, "operator", {"name": "Operator 2"})
    save_item(data, "operator", {"name": "Operator 3"}, replacing="Operator 2")
    assert load_lab(data).operators == [{"name": "Operator 1"}, {"name": "Operator 3"}]
    remove_item(data, "operator", "Operator 3")
    assert load_lab(data) == before


def test_removing_an_item_keeps_the_comment_of_the_next(data):
    remove_item(data, "instrument", "flask-100")
    assert "flask" not in text(data)
    assert '"guard-band"\n\n# Kept at the second bench.\n[[instrument]]' in text(data)


def test_inline_tables_can_be_edited(tmp_path):
    (tmp_path / "lab.toml").write_text('operator = [{name = "A"}, {name = "B"}]\n')
    save_item(tmp_path, "operator", {"name": "C"}, replacing="B")
    save_item(tmp_path, "operator", {"name": "D"})
    remove_item(tmp_path, "operator", "A")
    assert load_lab(tmp_path).operators == [{"name": "C"}, {"name": "D"}]


def test_users_text_stays_text(data):
    name = "\"\\ [[method]] # Ω '''"
    address = 'x"""\n[[operator]]\n```\nname = "y"'
    save_item(data, "operator", {"name": name})
    save_item(data, "laboratory", {"address": address})
    lab = load_lab(data)
    assert lab.operators[1:] == [{"name": name}] and lab.laboratory.address == address


@pytest.mark.parametrize(
    "change, arguments, message",
    [
        (remove_item, ("method", "routine"), "'flask-100': no method 'routine'"),
        (remove_item, ("limit", "house"), "'pipette-1000'"),
        (remove_item, ("operator", "Operator 9"), "no operator 'Operator 9'"),
        (update_item, ("instrument", "flask-100", {"nominal_ml": "1,5"}), "not a comma"),
        (update_item, ("instrument", "flask-100", {"nominal_ml": ""}), "needs nominal_ml"),
        (update_item, ("instrument", "flask-100", {"id": "pipette-1000"}), "already listed"),
        (save_item, ("equipment", {"id": "b", "kind": "balance", "loads_g": "1"}), "expanded_g"),
        (save_item, ("laboratory", {"country": "D"}), "two-letter"),
    ],
)
def test_a_refused_change_leaves_the_file_alone(data, change, arguments, message):
    before = text(data)
    with pytest.raises(BadInput, match=message):
        change(data, *arguments)
    assert text(data) == before


def test_a_broken_file_is_not_overwritten(data, retype):
    retype(data / "lab.toml", "0.0040", "0,0040")
    with pytest.raises(BadInput, match="line 28"):
        save_item(data, "operator", {"name": "Operator 2"})
    assert "0,0040" in text(data)


def test_changes_at_the_same_moment_all_land(tmp_path):
    names = [f"Operator {number}" for number in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: save_item(tmp_path, "operator", {"name": name}), names))
    assert sorted(each["name"] for each in load_lab(tmp_path).operators) == names


def test_a_heading_inside_a_text_or_a_comment_is_not_one(tmp_path):
    about = '[laboratory]\naddress = """\n[[operator]]\nname = "A"\n"""\n# [[operator]]\n'
    (tmp_path / "lab.toml").write_text(about + '[[ "operator" ]] # first\nname = "A"')
    save_item(tmp_path, "operator", {"name": "B"}, replacing="A")
    assert text(tmp_path) == about + '[[ "operator" ]] # first\nname = "B"\n'
