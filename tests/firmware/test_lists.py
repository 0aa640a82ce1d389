"""Finding an instrument on the box: a long register, and a job's worklist."""

import pytest

from gravibox.settings import catalogue
from gravibox.settings.lab import LabSettings
from gravibox.simulator.bench import scenarios
from tests.support.registers import keys_towards, register_of


@pytest.fixture
def box(simulated):
    scenario = scenarios.scenario("contained") | {"pace_ms": 40}
    scenario["jobs"][0]["method"]["repeats"] = 2
    made = simulated(scenario)
    made.call("let_go")
    return made


def send(box, lab, waiting=()):
    lists = catalogue.lists_for(lab, "demo-lab")
    (box.root / "catalogue.jsonl").write_bytes(b'{"operator":{"name":"A"}}\n' + lists.catalogue)
    (box.root / "register.jsonl").write_bytes(lists.register)
    (box.root / "worklist.jsonl").write_bytes(catalogue.worklist_bytes(lab, "demo-lab", waiting))
    return lists


def find(box, number):
    """Returns the number of presses."""
    before = box.get("key_presses")
    while box.rows[0] == "Find by id":
        for key in keys_towards(number, box.rows):
            box.press(key)
    return box.get("key_presses") - before


def measure(box):
    box.go_on()
    box.call("let_go")
    box.set("operator.finished", 0)
    box.set("operator.done", False)
    return box.records()[-1].setup["instrument"]


@pytest.mark.parametrize(
    ("number", "pattern"), [(1, "P-{}"), (2743, "NORTH-WING/FLASK/ü-{}"), (5000, "p {:05}")]
)
def test_one_of_five_thousand_is_found_in_a_few_presses(box, number, pattern):
    instruments = register_of(5000, pattern)
    assert not send(box, LabSettings(instruments=instruments)).left_out or len(pattern) > 20
    for label in ("Calibrate", "A", "Find by id"):
        box.pick(label)
    assert find(box, number) <= 20
    assert measure(box).items() >= instruments[-number].items()


def test_the_worklist_is_offered_in_order_even_offline_and_beyond_the_register(box):
    lab = LabSettings(instruments=register_of(12_000))
    assert send(box, lab, ["P-7", "gone", "P-3"]).left_out > 7
    box.pick("Calibrate")
    box.pick("A")
    for name in ("P-7", "P-3"):
        assert box.rows[1] == ">Next: " + name
        box.press("ok")
        assert measure(box)["id"] == name
        box.pick("Calibrate")
    box.pick("Worklist")
    assert box.rows[1:4] == [">P-7", " P-3", ""]
