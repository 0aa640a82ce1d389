"""A long register and a job's worklist, on their way to a box."""

import json
from datetime import date

from gravibox.lab.drafts import draft
from gravibox.settings import catalogue, load_lab
from gravifw.link import rounds
from tests.support.lab import acting


def write_register(site, count, description=lambda n: f"Pipette, model {n % 12}"):
    entry = '[[instrument]]\nid = "P-{0}"\nprocedure = "pipette"\nnominal_ml = 1\n'
    entry += 'serial = "SN{0:08}"\ndescription = "{1}"\n'
    text = "".join(entry.format(n, description(n)) for n in range(1, count + 1))
    (site.data / "lab.toml").write_text(text)
    return load_lab(site.data)


def start_job(store, lab, *ids):
    acting(store).start_job(draft(lab, "J-1", "A customer", str(date.today()), ids))


def ids_in(path):
    return [json.loads(line)["instrument"]["id"] for line in path.read_bytes().splitlines()]


def fetches(box):
    return [message for message in box.cable.questions if b'"name":"register"' in message]


def test_five_thousand_arrive_after_the_records_and_across_interruptions(
    site, store, root, switch_on, status
):
    lab, sent = write_register(site, 5000), site.measure(root)
    start_job(store, lab, "P-4999", "P-12")
    register, box = catalogue.lists_for(lab, "bench-1").register, switch_on()
    assert box.run(lambda: len(fetches(box)) > 100, 60) and site.stored() == sent
    assert status()["awaiting"] and not (root / "register.jsonl").exists()
    box = switch_on()
    assert box.run(lambda: box.exchange.tracker.latest and box.exchange.tracker.latest.settled, 99)
    assert (root / "register.jsonl").read_bytes() == register and register.count(b"P-") == 5000
    assert len(fetches(box)) < len(register) / 512 - 90
    assert ids_in(root / "worklist.jsonl") == ["P-4999", "P-12"] and not status()["problems"]


def test_the_rest_of_an_earlier_register_is_not_taken_for_this_one(site, root, switch_on):
    (root / "register.jsonl.new").write_bytes(b"x" * 1024)
    lab, box = write_register(site, 100), switch_on()
    assert box.run((root / "register.jsonl").exists, 60)
    assert (root / "register.jsonl").read_bytes() == catalogue.lists_for(lab, "bench-1").register


def test_what_does_not_fit_is_reported(site, root, switch_on, status, gravibox):
    write_register(site, 2000, lambda n: f"{n:080}")
    site.write_settings("")
    box = switch_on()
    assert box.run((root / "register.jsonl").exists, 99)
    left_out = 2000 - (root / "register.jsonl").read_bytes().count(b'["P-')
    assert left_out and status()["problems"][0].startswith(f"{left_out} instruments do not fit")
    assert f"last {left_out} instruments do not fit" in gravibox("check", "--data", site.data).out


def test_the_first_firmware_gets_the_waiting_ones_first(
    site, store, root, switch_on, status, monkeypatch
):
    monkeypatch.setattr(rounds, "EDITION", 1)
    start_job(store, write_register(site, 1100), "P-1100")
    box = switch_on()
    assert box.run((root / "catalogue.jsonl").exists, 99)
    assert ids_in(root / "catalogue.jsonl") == ["P-1100", *(f"P-{n}" for n in range(1, 500))]
    assert not list(root.glob("[rw]*.jsonl")) and status()["left_out"] == 600
